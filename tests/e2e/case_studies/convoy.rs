use super::trace::{Trace, apart};
use crate::harness::{Lab, Process, eventually, free_address, repo};

/// Metres; a little less than a robot's width.
const BOUND: f64 = 0.07;

/// Where a robot belongs once all have made so many steps, from the route's geometry alone.
fn ideal(robot: usize, steps: usize) -> [f64; 2] {
    let start = [1.4 - 0.095 * robot.saturating_sub(steps) as f64, 0.2];
    (0..steps.saturating_sub(robot)).fold(start, |[x, y], step| {
        let heading = (30.0 * (step / 3) as f64).to_radians();
        [x + 0.095 * heading.cos(), y + 0.095 * heading.sin()]
    })
}

fn convoy(steps: usize) -> Lab {
    Lab::example("convoy").env("STEPS", steps)
}

fn simulate(lab: &Lab, seconds: usize, seed: u64) -> Trace {
    let options = ["--until", &format!("{seconds}s"), "--seed", &seed.to_string()];
    Trace::of(lab, "convoy/convoy.yaml", &options)
}

fn steps_of_the_last(trace: &Trace) -> f64 {
    *trace.values("pilot9.report").last().unwrap()
}

/// The largest distance of a robot from its place, when the route is done.
fn worst_error(trace: &Trace, steps: usize) -> f64 {
    assert_eq!(steps_of_the_last(trace), steps as f64);
    let error = |robot| apart(trace.place(&format!("robot{robot}")), ideal(robot, steps));
    (0..10).map(error).fold(0.0, f64::max)
}

#[test]
fn the_formation_error_stays_bounded_under_noise() {
    for (steps, seed) in [(12, 1), (24, 2), (36, 3)] {
        let trace = simulate(&convoy(steps), 3 * steps + 15, seed);
        let error = worst_error(&trace, steps);
        assert!(error < BOUND, "{error} m after {steps} steps");
        assert!((0..10).all(|robot| trace.figure(&format!("robot{robot}"), "collisions") == 0.0));
    }
}

#[test]
fn without_corrections_the_same_noise_breaks_the_bound() {
    let trace = simulate(&convoy(36).env("GAIN", 0), 123, 3);
    assert!(worst_error(&trace, 36) > 2.0 * BOUND);
}

#[test]
fn lost_tokens_do_not_stall_the_line() {
    let trace = simulate(&convoy(6).env("LOSS", "60%"), 60, 0);
    assert!(worst_error(&trace, 6) < BOUND);
    assert_eq!(steps_of_the_last(&simulate(&convoy(6).env("LOSS", "100%"), 30, 0)), 0.0);
}

#[test]
fn the_same_seed_gives_the_same_trace() {
    let [first, again, other] = [7, 7, 8].map(|seed| simulate(&convoy(3), 15, seed));
    assert!(first.outputs == again.outputs && first.table == again.table);
    assert_ne!(first.on("pilot5.move"), other.on("pilot5.move"));
}

const REAL_STEPS: usize = 2;

fn run(lab: &Lab, overlays: &[&str], options: &[&str]) -> Process {
    let names = ["convoy"].iter().chain(overlays);
    let files: Vec<_> = names.map(|name| repo(&format!("examples/convoy/{name}.yaml"))).collect();
    let files: Vec<_> = files.iter().map(String::as_str).collect();
    lab.start(&[&["run"], &files[..], options].concat())
}

fn run_front_and_rear(lab: Lab, overlays: &[&str]) -> [Process; 2] {
    let lab = lab.env("FRONT", free_address()).env("REAR", free_address());
    ["front", "rear"].map(|node| run(&lab, overlays, &["--node", node]))
}

/// A step takes three moves: the run, the turn and the correction.
fn wait_for_steps(gateway: &Process, robots: std::ops::Range<usize>) {
    for robot in robots {
        gateway.wait_count(&format!("robot{robot}.done"), "/taken", 3 * REAL_STEPS as u64);
    }
}

fn assert_in_place(robot: usize, place: [f64; 2]) {
    assert!(apart(place, ideal(robot, REAL_STEPS)) < BOUND, "robot{robot} is at {place:?}");
}

fn assert_arrive(gateway: &Process, robots: std::ops::Range<usize>) {
    wait_for_steps(gateway, robots.clone());
    for robot in robots {
        let figures = &gateway.component(&format!("robot{robot}"))["figures"];
        let place = ["true_x_metres", "true_y_metres"].map(|it| figures[it].as_f64().unwrap());
        assert_in_place(robot, place);
    }
}

#[test]
fn it_runs_in_real_time() {
    assert_arrive(&run(&convoy(REAL_STEPS), &[], &[]), 0..10);
}

#[test]
fn it_runs_split_over_two_nodes() {
    let [front, _rear] = run_front_and_rear(convoy(REAL_STEPS), &["nodes"]);
    assert_arrive(&front, 0..10);
}

#[test]
fn it_runs_with_robots_in_other_processes() {
    let (hall, addresses) = (repo("examples/convoy/arena.yaml"), [free_address(), free_address()]);
    let lab = convoy(REAL_STEPS).env("ROBOT8", &addresses[0]).env("ROBOT9", &addresses[1]);
    let robots = [(8, "0.64,0.2,0"), (9, "0.545,0.2,0")].map(|(robot, at)| {
        let address = &addresses[robot - 8];
        (robot, lab.start(&["epuck-sim", "--tcp", address, "--at", at, "--arena", &hall]))
    });
    let [front, rear] = run_front_and_rear(lab, &["nodes", "rear-robots"]);
    assert_arrive(&front, 0..8);
    wait_for_steps(&rear, 8..10);
    for (robot, process) in robots {
        let at_rest =
            || Some(process.output().lines().last()?.split_once("wheels 0 0 at ")?.1.into());
        let place: String = eventually(|| process.output(), at_rest);
        let (x, y) = place.split_once(' ').unwrap();
        assert_in_place(robot, [x, y].map(|it| it.parse().unwrap()));
    }
}
