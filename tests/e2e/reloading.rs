//! A changed file, applied to a running gateway.

use nix::sys::signal::Signal;

use crate::harness::*;
use crate::sockets::*;

fn file(tcp: &str, udp: &str, steps: &str) -> String {
    format!(
        "version: 1
components:
  steady: {{ tcp: {{ listen: {tcp} }}, envelope: text, outputs: {{ x: i32 }}, inputs: {{ y: i32 }} }}
  tool: {{ udp: {{ {udp} }}, envelope: text, outputs: {{ x: i32 }}, inputs: {{ y: i32 }} }}
couplings: [steady.x -> steady.y, {{ from: tool.x, to: tool.y, steps: [{steps}] }}]"
    )
}

fn reload(gateway: &Process, yaml: String, says: &str) {
    let before = gateway.log().matches(says).count();
    gateway.lab.write("g.yaml", yaml);
    gateway.signal(Signal::SIGHUP);
    gateway.wait_log_times(says, before + 1);
}

#[test]
fn links_that_did_not_change_stay_open_and_lose_nothing() {
    let (lab, tcp, tool, udp) = (Lab::new(), free_address(), Udp::new(), free_address());
    let gateway =
        lab.write("g.yaml", file(&tcp, &format!("listen: {udp}"), "")).start(&["run", "g.yaml"]);
    let (mut steady, (done, finished)) = (Tcp::connect(&tcp), std::sync::mpsc::channel::<()>());
    let traffic = std::thread::spawn(move || {
        for count in (0..).take_while(|_| finished.try_recv().is_err()) {
            steady.send(format!("x,{count}\n"));
            assert_eq!(steady.line(), format!("y,{count}"));
        }
    });
    for factor in 2..12 {
        // Every other time the UDP link changes too, and has to take over its own address.
        let link = format!("listen: {udp}, recv_buffer: {}", 100_000 + factor / 2);
        reload(&gateway, file(&tcp, &link, &format!("scale: {factor}")), "reloaded");
        tool.send(&udp, "x,10");
        assert_eq!(tool.text(), format!("y,{}", 10 * factor));
    }
    done.send(()).unwrap();
    traffic.join().unwrap();
    assert_eq!(gateway.port("tool.x")["taken"], 10);
}

#[test]
fn a_bad_file_or_a_port_in_use_is_reported_and_the_old_file_goes_on() {
    let (lab, tcp, tool, udp) = (Lab::new(), free_address(), Udp::new(), free_address());
    let link = format!("listen: {udp}");
    let gateway = lab.write("g.yaml", file(&tcp, &link, "")).start(&["run", "g.yaml"]);
    reload(&gateway, file(&tcp, &link, "scael: 2"), "the previous version goes on");
    reload(
        &gateway,
        file(&tcp, &format!("listen: {}", tool.address()), "scale: 2"),
        "the previous version goes on",
    );
    tool.send(&udp, "x,1");
    assert_eq!(tool.text(), "y,1");
    gateway.stop().fails(0, &["did you mean `scale`?", "is in use"]);
}

#[test]
fn watch_restarts_an_edited_model_and_keeps_the_state_of_one_that_is_not() {
    let counter = |step| {
        format!(
            "[c]\nin: x\nout: y\nvar: n\nstate: idle busy\ninitial: idle\nidle: infinite\nbusy: 0:0:0:0\n\
             ext: idle busy any(x)?1 {{n = add(n, {step});}}\nint: busy idle y!n\n"
        )
    };
    let file = "version: 1
components:
  me: { stdio: {}, outputs: { x: i32 }, inputs: { a: i32, b: i32 } }
  a: { model: a.cdd }
  b: { model: b.cdd }
couplings: [{ from: me.x, to: [a.x, b.x] }, a.y -> me.a, b.y -> me.b]";
    let lab = Lab::new();
    let mut gateway = lab
        .write("a.cdd", counter(1))
        .write("b.cdd", counter(1))
        .write("g.yaml", file)
        .start(&["run", "g.yaml", "--watch"]);
    gateway.type_line("x,0");
    ["a,1\n", "b,1\n"].into_iter().for_each(|line| gateway.wait_output(line));
    lab.write("b.cdd", counter(100));
    gateway.wait_log("reloaded");
    gateway.type_line("x,0");
    ["a,2\n", "b,100\n"].into_iter().for_each(|line| gateway.wait_output(line));
}
