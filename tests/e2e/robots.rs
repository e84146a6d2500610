//! The e-puck: the case study, and that the wheels stop whatever happens.

use std::collections::BTreeSet;

use nix::sys::signal::Signal;

use crate::harness::*;
use crate::sockets::*;

fn drives_well_in(arena: &str) {
    let lab = Lab::new();
    lab.write("g.yaml", format!(
        "version: 1
arena: {}
components:
  robot: {{ device: epuck, simulated: {{}} }}
  controller: {{ model: {} }}
  odometer: {{ events: none.ev, inputs: {{ pose: f64x3 }} }}
couplings: [robot.distance -> controller.InIR, controller.OutMotor -> robot.command, robot.pose -> odometer.pose]",
        repo(&format!("examples/epuck/arenas/{arena}.yaml")),
        repo("examples/epuck/controller.cdd")
    )).write("none.ev", "");
    let mut commands = BTreeSet::new();
    for seed in 0..20 {
        let ended =
            lab.run(&["simulate", "g.yaml", "--until", "10min", "--seed", &seed.to_string()]);
        let values =
            |port| ended.stdout.lines().filter_map(move |line| Some(line.split_once(port)?.1));
        commands.extend(values(" controller.OutMotor ").map(String::from));
        // Without a collision no wheel slips, so odometry is the truth.
        let seconds = values(" robot.pose ")
            .step_by(20)
            .map(|pose| serde_json::from_str::<[f64; 3]>(pose).unwrap());
        let seconds: Vec<_> = seconds.collect();
        assert_eq!(seconds.len(), 600);
        for window in seconds.windows(30) {
            let reach = window
                .iter()
                .map(|[x, y, _]| (x - window[0][0]).hypot(y - window[0][1]))
                .fold(0.0, f64::max);
            assert!(
                reach > 0.15,
                "seed {seed}: stuck within {reach} m of {:?} for 30 s",
                window[0]
            );
        }
        ended.fails(0, &["robot: collisions 0,"]);
    }
    assert_eq!(Vec::from_iter(commands), ["1", "2", "3", "4", "5", "6"]);
}

#[test]
fn ten_minutes_in_the_room_over_twenty_seeds() {
    drives_well_in("room");
}

#[test]
fn ten_minutes_among_the_pillars_over_twenty_seeds() {
    drives_well_in("pillars");
}

#[test]
fn ten_minutes_in_the_maze_over_twenty_seeds() {
    drives_well_in("maze");
}

#[test]
fn the_demo_needs_no_file_and_sums_up() {
    let demo = Lab::new().start(&["demo", "--no-ui"]);
    demo.wait_output("obstacle at");
    demo.signal(Signal::SIGINT);
    let said = demo.wait().ok();
    for part in [
        "distance travelled  0.",
        "MOVE_FORWARD",
        "collisions          0",
        "round-trip time     p50",
    ] {
        assert!(said.contains(part), "{said}");
    }
}

#[test]
fn the_case_study_runs_in_two_processes_over_udp_and_over_zenoh() {
    for variant in [&[""][..], &["", "-zenoh"]] {
        let lab = Lab::new()
            .env("ROBOT_GATEWAY", free_address())
            .env("CONTROLLER_GATEWAY", free_address())
            .env("ZENOH", free_address());
        let [robot, controller] = ["robot", "controller"].map(|side| {
            let files: Vec<_> = variant
                .iter()
                .map(|suffix| repo(&format!("examples/epuck/{side}{suffix}.yaml")))
                .collect();
            lab.start(&["run"].into_iter().chain(files.iter().map(|it| &**it)).collect::<Vec<_>>())
        });
        robot.wait_count("robot.command", "/sent", 10);
        assert!(robot.component("robot")["figures"]["travelled_metres"].as_f64().unwrap() > 0.0);
        controller.signal(Signal::SIGKILL);
        robot.wait_up("controller", false);
        assert_eq!(robot.port("robot.command")["last"], "STOP");
    }
}

/// A robot in a process of its own, a gateway that drives it, and a pilot over TCP.
struct Drive {
    robot: Process,
    gateway: Process,
    pilot: Tcp,
}

impl Drive {
    /// Returns once the wheels turn.
    fn start(served_as: &[&str], link: &str) -> Self {
        let (lab, address) = (Lab::new(), free_address());
        let robot = lab.start(&[&["epuck-sim"], served_as].concat());
        let gateway = lab.gateway(
            "g.yaml",
            &format!(
                "components:
  robot: {{ device: epuck, {link} }}
  pilot: {{ tcp: {{ listen: {address} }}, envelope: text, outputs: {{ speed: i16x2 }} }}
couplings: [pilot.speed -> robot.speed]"
            ),
        );
        let mut pilot = Tcp::connect(&address);
        gateway.wait_up("robot", true);
        pilot.send("speed,300 -300\n");
        robot.wait_output("wheels 300 -300");
        Self { robot, gateway, pilot }
    }

    fn on_pty() -> Self {
        Self::start(&["--pty", "tty"], "serial: { path: tty }")
    }
}

#[test]
fn the_wheels_stop_when_the_gateway_is_told_to_end() {
    let address = free_address();
    for (served_as, link, signal) in [
        (&["--pty", "tty"][..], "serial: { path: tty }".to_owned(), Signal::SIGINT),
        (
            &["--pty", "tty", "--firmware", "epuck1"],
            "serial: { path: tty }".to_owned(),
            Signal::SIGTERM,
        ),
        (&["--tcp", &address], format!("tcp: {{ connect: {address} }}"), Signal::SIGTERM),
    ] {
        let Drive { robot, gateway, pilot: _pilot } = Drive::start(served_as, &link);
        gateway.signal(signal);
        gateway.wait().ok();
        robot.wait_output("wheels 0 0");
    }
}

#[test]
fn the_wheels_stop_when_the_pilot_goes_down() {
    let Drive { robot, gateway: _gateway, pilot } = Drive::on_pty();
    drop(pilot);
    robot.wait_output("wheels 0 0");
}

#[test]
fn a_robot_left_driving_by_a_killed_gateway_is_stopped_by_the_next() {
    let Drive { robot, gateway, pilot: _pilot } = Drive::on_pty();
    gateway.signal(Signal::SIGKILL);
    let lab = gateway.lab.clone();
    gateway.wait();
    assert!(!robot.output().contains("wheels 0 0"), "the firmware has no dead-man timer");
    let _next = lab.start(&["run", "g.yaml"]);
    robot.wait_output("wheels 0 0");
}

#[test]
fn no_command_from_before_or_during_a_lost_link_is_replayed() {
    let Drive { robot, gateway, mut pilot } = Drive::on_pty();
    robot.stop().ok();
    gateway.wait_up("robot", false);
    pilot.send("speed,111 111\n");
    gateway.wait_count("robot.speed", "/dropped/no_peer", 1);
    let robot = gateway.lab.start(&["epuck-sim", "--pty", "tty"]);
    gateway.wait_up("robot", true);
    pilot.send("speed,222 222\n");
    robot.wait_output("wheels 222 222");
    assert_eq!(robot.output().lines().count(), 1, "{}", robot.output());
}

#[test]
fn a_robot_that_never_answers_is_asked_about_its_selector() {
    let lab = Lab::new();
    let _silent = crate::field_faults::plug_in(&lab, "tty");
    lab.gateway("g.yaml", "components:\n  robot: { device: epuck, serial: { path: tty } }")
        .wait_log("selector");
}
