//! The robot's keys and ports, from a gateway file.

use nix::sys::signal::Signal;

use crate::harness::*;

fn file(robot: &str, couplings: &str) -> String {
    format!(
        "version: 1
arena: {{ boxes: [{{ at: [0.8, 0.5], size: [0.1, 0.1], colour: red }}] }}
components:
  robot: {{ device: epuck, {robot} }}
  me: {{ events: me.ev, inputs: {{ x: {{}} }} }}
couplings: [{couplings}]"
    )
}

fn simulate(robot: &str, couplings: &str, events: &str) -> Ended {
    let lab = Lab::new();
    lab.write("g.yaml", file(robot, couplings)).write("me.ev", events);
    lab.run(&["simulate", "g.yaml", "--until", "3s"])
}

const HERE: &str = "simulated: { at: [0.5, 0.5], ir_noise: 0 }";

#[test]
fn the_camera_has_its_own_size_mode_and_period() {
    let cases = [
        (&*format!("{HERE}, camera: {{}}"), "40x40 rgb8", 3),
        (
            &format!("{HERE}, camera: {{ size: [64, 16], mode: grey, period: 500ms }}"),
            "64x16 mono8",
            6,
        ),
        (&format!("{HERE}, camera: {{ size: [8, 4], rotate: -90 }}"), "4x8 rgb8", 3),
        ("simulated: { protocol: wifi }, camera: { period: 250ms }", "160x120 rgb8", 12),
    ];
    for (robot, picture, count) in cases {
        let trace = simulate(robot, "", "").ok();
        assert_eq!(trace.matches(&format!("robot.camera {picture}\n")).count(), count, "{trace}");
    }
}

#[test]
fn check_refuses_a_picture_that_does_not_fit_and_a_table_that_is_no_curve() {
    let cases = [
        ("serial: { path: tty }, camera: { size: [160, 120] }", "fits is [52, 39]"),
        ("simulated: { firmware: epuck1 }, camera: { size: [48, 36] }", "e-puck 1 holds 3453"),
        ("tcp: { connect: 127.0.0.1:9 }, camera: { size: [640, 480] }", "fits is [160, 120]"),
        ("simulated: {}, camera: { size: [40] }", "2 numbers"),
        ("simulated: {}, camera: { size: [40.5, 40] }", "whole number"),
        ("simulated: {}, camera: { mode: rgb }", "colour"),
        ("simulated: {}, camera: { rotate: 45 }", "90, 180 or 270"),
        ("simulated: { firmware: epuck1, protocol: wifi }", "neither WiFi nor BLE"),
        ("simulated: {}, distance_table: [[0.01, 2000], [0.05, 100]]", "write [2000, 0.01]"),
        ("simulated: {}, distance_table: [2000, 0.01]", "a list of rows"),
    ];
    for (robot, cause) in cases {
        let lab = Lab::new();
        lab.write("g.yaml", file(robot, "")).write("me.ev", "");
        lab.run(&["check", "g.yaml"]).fails(2, &[cause, "g.yaml:4:"]);
    }
}

#[test]
fn a_distance_table_replaces_the_curve() {
    let robot =
        "simulated: { at: [0.683, 0.5], ir_noise: 0 }, distance_table: [[35, 0.3], [435, 0.1]]";
    let trace = simulate(robot, "robot.distance -> me.x", "").ok();
    assert!(trace.contains(",0.3,0.3,0.3,0.3,0.2355,"), "{trace}");
}

#[test]
fn simulated_robots_come_up_together_whatever_they_prepare() {
    let lab = Lab::new();
    lab.write("me.ev", "00:00:00:031 go [100, 100]").write(
        "g.yaml",
        "version: 1
components:
  old: { device: epuck, simulated: { firmware: epuck1 } }
  new: { device: epuck, simulated: {}, camera: {} }
  me: { events: me.ev, inputs: { x: {} } }
couplings: [me.go -> old.speed, me.go -> new.speed, new.time_of_flight -> me.x]",
    );
    let ended = lab.run(&["simulate", "g.yaml", "--until", "1031ms"]);
    assert_eq!(ended.stderr.matches("travelled_metres 0.01").count(), 2, "{}", ended.stderr);
}

#[test]
fn a_port_that_the_robot_lacks_gets_one_warning_and_its_values_are_counted() {
    let events: String = (0..3)
        .map(|second| format!("00:00:0{second}:500 rgb [1,1,1,1,1,1,1,1,1,1,1,1]\n"))
        .collect();
    let robot = "simulated: { firmware: epuck1 }";
    let said = simulate(robot, "me.rgb -> robot.rgb_leds, robot.button -> me.x", &events).stderr;
    for once in ["cannot take `rgb_leds`", "cannot report `button`", "unfit 3"] {
        assert_eq!(said.matches(once).count(), 1, "{said}");
    }
    assert_eq!(said.matches("WARN").count(), 2, "{said}");
}

#[test]
fn velocities_that_are_refused_are_no_sign_of_life() {
    let lab = Lab::new();
    let robot = lab.start(&["epuck-sim", "--pty", "tty"]);
    let mut gateway = lab.gateway(
        "g.yaml",
        "components:
  robot: { device: epuck, serial: { path: tty } }
  me: { stdio: {}, timeout: 2s, outputs: { v: f64x2 } }
couplings: [me.v -> robot.velocity]",
    );
    gateway.wait_up("robot", true);
    gateway.type_line("v,0.05 0");
    robot.wait_wheels("388 388");
    eventually(
        || robot.output(),
        || {
            gateway.type_line("v,nan 0");
            robot.output().contains("wheels 0 0").then_some(())
        },
    );
    gateway.wait_count("robot.velocity", "/dropped/unfit", 1);
    assert!(!gateway.log().contains("me is down"), "{}", gateway.log());
}

#[test]
fn a_reload_does_not_calibrate_an_epuck_1_against_a_wall() {
    let lab = Lab::new();
    let _robot =
        lab.start(&["epuck-sim", "--pty", "tty", "--firmware", "epuck1", "--at", "0.84,0.5,0"]);
    for link in ["serial: { path: tty }", "simulated: { firmware: epuck1, at: [0.84, 0.5] }"] {
        let file = |far: &str| {
            format!(
                "version: 1
components:
  robot: {{ device: epuck, {link}, cruise_speed: 1000, reply_timeout: 10s, distance_table: [[500, 0], [499, {far}]] }}
  me: {{ stdio: {{}}, outputs: {{ go: f64x2 }}, inputs: {{ distance: f64x8, done: bool }} }}
couplings: [me.go -> robot.move, robot.distance -> me.distance, robot.done -> me.done]"
            )
        };
        let mut gateway = lab.write("g.yaml", file("0.1")).start(&["run", "g.yaml"]);
        gateway.wait_up("robot", true);
        gateway.type_line("go,0 0.113");
        gateway.wait_output("done,");
        lab.write("g.yaml", file("0.2"));
        gateway.signal(Signal::SIGHUP);
        gateway.wait_output(" 0.2 ");
        let said = gateway.output();
        assert!(said.lines().last().unwrap().starts_with("distance,0.0 "), "{link}: {said}");
    }
}
