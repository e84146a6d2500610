//! `devsgw hold` and `devsgw release`.

use crate::harness::*;

const FILE: &str = "components:
  me: { stdio: {}, outputs: { x: i32 }, inputs: { motor: { type: i32, failsafe: -1 }, lamp: i32 } }
couplings: [{ from: me.x, to: [me.motor, me.lamp] }]";

#[test]
fn a_hold_stops_every_gateway_until_it_is_released() {
    let lab = Lab::new();
    let mut gateways = ["a.yaml", "b.yaml"].map(|name| lab.gateway(name, FILE));
    lab.run(&["hold"]).fails(0, &["a.yaml: held", "b.yaml: held"]);
    for gateway in &mut gateways {
        gateway.type_line("x,5");
        gateway.wait_output("motor,-1\nlamp,5\n");
    }
    lab.run(&["send", "me.motor", "7", "-g", "a.yaml"])
        .fails(1, &["dropped (held)", "devsgw release"]);
    let top = lab.run(&["top", "-g", "a.yaml"]).ok();
    assert!(top.starts_with("the emergency stop is pressed"), "{top}");
    assert!(top.contains("at its failsafe: the emergency stop was pressed"), "{top}");

    lab.run(&["release", "-g", "a.yaml"]).fails(0, &["a.yaml: released"]);
    for (gateway, expected) in
        gateways.iter_mut().zip(["lamp,5\nmotor,6\nlamp,6\n", "lamp,5\nlamp,6\n"])
    {
        gateway.type_line("x,6");
        gateway.wait_output(expected);
    }
    lab.run(&["release"]).fails(0, &["b.yaml: released"]);
}

#[test]
fn a_release_with_nothing_held_is_refused_and_lifts_nothing() {
    let lab = Lab::new();
    lab.run(&["hold"]).fails(2, &["no gateway of this user is running"]);
    let mut gateway = lab.gateway("a.yaml", FILE);
    gateway.type_line("x,5");
    gateway.child.stdin = None;
    gateway.wait_failsafe("me.motor", "me went down");
    lab.run(&["release"]).fails(2, &["nothing is held"]);
    gateway.wait_failsafe("me.motor", "me went down");
}

#[test]
fn a_hold_stops_a_robot_that_only_send_has_moved() {
    let lab = Lab::new();
    let robot = lab.start(&["epuck-sim", "--pty", "tty"]);
    let gateway = lab.gateway(
        "g.yaml",
        "components:\n  robot: { device: epuck, serial: { path: tty }, reply_timeout: 10s }",
    );
    gateway.wait_up("robot", true);
    lab.run(&["send", "robot.speed", "200", "-200"]).ok();
    robot.wait_wheels("200 -200");
    lab.run(&["hold"]).ok();
    robot.wait_wheels("0 0");
    lab.run(&["send", "robot.command", "MOVE_FORWARD"]).fails(1, &["held"]);

    lab.run(&["release"]).ok();
    lab.run(&["send", "robot.speed", "100", "-100"]).ok();
    robot.wait_wheels("100 -100");
    drop(robot);
    gateway.wait_up("robot", false);
    lab.run(&["hold"]).fails(1, &["the failsafe of robot.speed could not be delivered"]);
}
