use devsgw_engine::*;

use crate::support::*;

fn ring(react: fn(&mut Context<'_>, Bag<'_>) -> Vec<Value>) -> Simulation {
    let build = |top: &mut Coupled<'_>| {
        top.input("in");
        top.atomic("ping", script(react));
        top.atomic("listener", script(|_, _| Vec::new()));
        top.coupled("far", |far| {
            far.input("in");
            far.output("out");
            far.atomic("pong", script(react));
            far.couple("in", "pong.in");
            far.couple("pong.out", "out");
        });
        top.couple("in", "ping.in");
        top.couple("ping.out", "listener.in");
        top.couple("ping.out", "far.in");
        top.couple("far.out", "ping.in");
    };
    Simulation::build(0, build).unwrap()
}

#[test]
fn a_zero_time_loop_names_the_models_in_it() {
    assert_eq!(
        failure(ring(echo), "2s in 1"),
        "zero-time loop at 00:00:02:000: `ping`, `far.pong`"
    );
}

#[test]
fn a_loop_that_multiplies_its_messages_is_stopped() {
    let doubling = ring(|cx, bag| [echo(cx, bag), echo(cx, bag)].concat());
    assert!(failure(doubling, "2s in 1").contains("messages, the limit"));
}

#[test]
fn a_panic_names_its_model_and_the_simulation_stays_stopped() {
    let mut simulation = scripted(|_, _| panic!("no wheels"));
    simulation.inject(ms(5), 0, 1).unwrap();
    simulation.step().unwrap();
    let error = simulation.step().unwrap_err();
    assert_eq!(error.to_string(), "`model` failed at 00:00:00:005: it panicked: no wheels");
    assert_eq!(simulation.step(), Err(error));
}

#[test]
fn a_circle_of_bare_couplings_is_refused() {
    let text = "[top]\ncomponents : a b\nin : x\nLink : x x@a\nLink : y@a x@b\nLink : y@b x@a\n\
        [a]\nin : x\nout : y\nLink : x y\n[b]\nin : x\nout : y\nLink : x y";
    assert_refused(ma(text, &[]), "couplings form a circle through `a.x`");
}

#[test]
fn a_watchdog_that_is_fed_for_long_fires_once() {
    let watchdog = "in : x\nout : y\nstate : on off\ninitial : on\non : 1h\n\
        ext : on on any(x)?1\nint : on off y!1";
    let events: String = (1..=1000).map(|n| format!("{n}ms x 1\n")).collect();
    assert_eq!(rows(cdd(watchdog).unwrap(), &events), ["01:00:01:000 y 1"]);
}

#[test]
fn a_simulation_can_move_to_a_thread_of_its_own() {
    let registry = Registry::new();
    std::thread::scope(|scope| {
        let loading = scope.spawn(|| Loader::new(&registry).class("CPU"));
        let simulation = loading.join().unwrap().unwrap();
        let running = scope.spawn(|| rows(simulation, "0s in 4"));
        assert_eq!(running.join().unwrap(), ["00:00:01:000 out 4"]);
    });
}
