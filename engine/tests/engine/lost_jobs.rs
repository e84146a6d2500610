//! The shipped classes.

use devsgw_engine::*;

use crate::support::*;

#[test]
fn the_transducer_sees_a_slow_processor_lose_every_other_job() {
    let text = "[top]\ncomponents : g@Generator p@Processor t@Transducer\nout : rate load\n\
        Link : out@g in@p\nLink : out@g arrived@t\nLink : out@p solved@t\n\
        Link : throughput@t rate\nLink : cpuusage@t load\n\
        [p]\ndistribution : constant\nvalue : 1.5\n[t]\nfrequence : 20s\ntimeUnit : 1s";
    let (rows, _) = execute(run(ma(text, &[]).unwrap(), "").until(ms(20_000))).unwrap();
    assert_eq!(rows, ["00:00:20:000 rate 0.5", "00:00:20:000 load 5.75"]);
}

#[test]
fn the_transducer_gives_the_mean_number_of_unsolved_jobs() {
    let transducer = class("Transducer", &[("frecuence", "10s"), ("timeUnit", "5s")]).unwrap();
    let events = "0s arrived 1\n2s arrived 2\n6s solved 1\n6s arrived 3";
    let (rows, _) = execute(run(transducer, events).until(ms(10_000))).unwrap();
    assert_eq!(rows, ["00:00:10:000 throughput 0.5", "00:00:10:000 cpuusage 1.8"]);
}

#[test]
fn a_new_job_replaces_a_cpus_job_but_not_a_processors() {
    let outputs = |name| rows(class(name, &[("preparation", "5s")]).unwrap(), "0s 1.5\n3s 2.5");
    assert_eq!(outputs("CPU"), ["00:00:08:000 out 2"]);
    assert_eq!(outputs("Processor"), ["00:00:05:000 out 1.5"]);
}

#[test]
fn chi_has_the_mean_and_the_variance_of_its_degrees_of_freedom() {
    for degrees in [0.5, 3.0] {
        let given = [("distribution", "chi"), ("degreesfreedom", &degrees.to_string())];
        let mut generator = class("Generator", &given).unwrap();
        let mut next = || generator.step().unwrap().unwrap().time.as_secs_f64();
        let times: Vec<_> = (0..40_000).map(|_| next()).collect();
        let mean_of = |power| {
            let gaps = times.windows(2).map(|pair| (pair[1] - pair[0]).powi(power));
            gaps.sum::<f64>() / times.len() as f64
        };
        let (mean, variance) = (mean_of(1), mean_of(2) - mean_of(1).powi(2));
        assert!((mean / degrees - 1.0).abs() < 0.05, "{mean}");
        assert!((variance / degrees - 2.0).abs() < 0.2, "{variance}");
    }
}

#[test]
fn the_queue_waits_for_done_and_pauses_on_stop() {
    let queue = class("Queue", &[("preparation", "1s")]).unwrap();
    let events = "0s in 1\n0.5s in 2\n5s done 1\n5.25s stop 1\n7s in 3\n8s stop 0\n20s done 1";
    assert_eq!(
        rows(queue, events),
        ["00:00:01:000 out 1", "00:00:08:750 out 2", "00:00:21:000 out 3"]
    );
}

#[test]
fn the_generator_counts_until_it_is_stopped() {
    let generator = class("Generator", &[("initial", "5"), ("increment", "2")]).unwrap();
    assert_eq!(rows(generator, "1.5s stop 1"), ["00:00:00:000 out 5", "00:00:01:000 out 7"]);
}

#[test]
fn distributions_have_their_means_and_ignore_other_models() {
    for distribution in ["exponential", "poisson", "normal\ndeviation : 0.5"] {
        let jobs = |neighbour: &str| {
            let text = format!(
                "[top]\ncomponents : {neighbour} g@Generator\nout : out\nLink : out@g out\n\
                 [g]\nmean : 2\ndistribution : {distribution}"
            );
            let simulation = Loader::new(&Registry::new()).seed(4).ma_text(&text, &[]).unwrap();
            rows_until(simulation)
        };
        assert!((4750..5250).contains(&jobs("").len()), "{distribution}");
        assert_eq!(jobs(""), jobs("other@Generator"));
    }
}

fn rows_until(simulation: Simulation) -> Vec<String> {
    execute(run(simulation, "").until(ms(10_000_000))).unwrap().0
}
