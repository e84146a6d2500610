//! No robot is left driving when its controller is beside another gateway.

use nix::sys::signal::Signal;

use crate::harness::*;
use crate::lossy::{Lossy, kind};
use crate::sockets::*;

/// Only a broken link makes a gateway with this timeout give up, however slow the machine is.
const PATIENT: &str = "timeout: 1h";
const STATE: u8 = 4;
const RESEND: u8 = 5;

/// `epuck-sim`, and the gateway beside it.
struct Near {
    robot: Process,
    gateway: Process,
}

impl Near {
    fn start(link: &str) -> Self {
        let lab = Lab::new();
        let robot = lab.start(&["epuck-sim", "--pty", "tty"]);
        let gateway = lab.gateway(
            "near.yaml",
            &format!(
                "components:
  robot: {{ device: epuck, serial: {{ path: tty }}, reply_timeout: 10s }}
  far: {{ {link}, envelope: native, outputs: {{ speed: i16x2 }} }}
couplings: [far.speed -> robot.speed]"
            ),
        );
        gateway.wait_up("robot", true);
        Self { robot, gateway }
    }

    fn behind_lossy(keys: &str) -> (Self, Lossy, String) {
        let address = free_address();
        let lossy = Lossy::before(&address);
        let link = format!("udp: {{ peer: {} }}", lossy.address());
        (Self::start(&format!("udp: {{ listen: {address} }}, {keys}")), lossy, link)
    }

    fn drive_from(&self, far: &mut Process) {
        far.wait_up("near", true);
        far.type_line("speed,300 -300");
        self.robot.wait_wheels("300 -300");
    }
}

/// A gateway whose controller is its standard input.
fn far(link: &str, input: &str, steps: &str) -> Process {
    gateway(&format!(
        "components:
  controller: {{ stdio: {{}}, outputs: {{ speed: i16x2 }} }}
  near: {{ {link}, envelope: native, {PATIENT}, inputs: {{ speed: {input} }} }}
couplings: [{{ from: controller.speed, to: near.speed, steps: [{steps}] }}]"
    ))
}

/// The listening and the calling end of a link.
fn ends(transport: &str) -> (String, String) {
    let address = free_address();
    let end = |udp, other| match transport {
        "udp" => format!("udp: {{ {udp}: {address} }}"),
        "tcp" => format!("tcp: {{ {other}: {address} }}"),
        _ => format!("zenoh: {{ prefix: lab, {other}: tcp/{address} }}"),
    };
    (end("listen", "listen"), end("peer", "connect"))
}

#[test]
fn the_controller_beside_the_other_gateway_exits() {
    for transport in ["udp", "tcp", "zenoh"] {
        let (listens, calls) = ends(transport);
        let (near, mut far) =
            (Near::start(&format!("{listens}, {PATIENT}")), far(&calls, "i16x2", ""));
        near.drive_from(&mut far);
        far.child.stdin = None;
        near.robot.wait_wheels("0 0");
        near.gateway.wait_failsafe("robot.speed", "at another gateway, controller went down");
        assert!(near.gateway.component("far")["down"].is_null());
    }
}

#[test]
fn the_rule_passes_through_a_chain_of_all_transports_and_a_model() {
    let ((first, calls_first), (second, calls_second), (third, calls_third)) =
        (ends("tcp"), ends("zenoh"), ends("udp"));
    let near = Near::start(&format!("{third}, {PATIENT}"));
    let relay = |from: &str, to: &str, model: &str, couplings: &str| {
        let lab = Lab::new();
        lab.write("pass.cdd", "[pass]\nin: x\nout: y\nvar: v\nstate: idle busy\ninitial: idle\nidle: infinite\nbusy: 0:0:0:0\next: idle busy any(x)?1 {v = x;}\nint: busy idle y!v\n");
        let relay = lab.gateway(
            "relay.yaml",
            &format!(
                "components:
  before: {{ {from}, envelope: native, {PATIENT}, outputs: {{ speed: i16x2 }} }}
  after: {{ {to}, envelope: native, {PATIENT}, inputs: {{ speed: i16x2 }} }}
  {model}
couplings: [{couplings}]"
            ),
        );
        relay.wait_up("after", true);
        relay
    };
    let through_model = "{ from: before.speed, to: model.x, steps: [pick: 0] }, \
        { from: model.y, to: after.speed, steps: [map: { 300: [300, -300] }] }";
    let _second =
        relay(&second, &calls_third, "model: { model: pass.cdd, needs: before }", through_model);
    let _first = relay(&first, &calls_second, "", "before.speed -> after.speed");
    let mut far = far(&calls_first, "i16x2", "");
    near.drive_from(&mut far);

    far.lab.run(&["hold"]).ok();
    near.robot.wait_wheels("0 0");
    far.lab.run(&["release"]).ok();
    near.drive_from(&mut far);

    far.child.stdin = None;
    near.robot.wait_wheels("0 0");
    near.gateway.wait_failsafe("robot.speed", "controller went down");
}

#[test]
fn the_datagrams_with_the_failsafe_and_with_the_news_are_lost() {
    let (near, lossy, link) = Near::behind_lossy(PATIENT);
    let mut far = far(&link, "{ type: i16x2, failsafe: [0, 0] }", "");
    near.drive_from(&mut far);
    lossy.lose_first_of_each_kind();
    far.child.stdin = None;
    near.robot.wait_wheels("0 0");
    assert!(lossy.lost() >= 2);
}

#[test]
fn the_one_datagram_with_the_stop_is_lost_behind_on_change() {
    let (near, lossy, link) = Near::behind_lossy(PATIENT);
    let mut far = far(&link, "i16x2", "on_change");
    near.drive_from(&mut far);
    lossy.lose_first_of_each_kind();
    far.type_line("speed,0 0");
    near.robot.wait_wheels("0 0");
    assert!(lossy.lost() >= 2, "the message and its first resend");
    assert_eq!(near.gateway.wait_count("robot.speed", "/sent", 2), 2);
    assert!(near.gateway.port("robot.speed")["failsafe"].is_null());
}

#[test]
fn the_other_gateway_restarts_within_the_timeout_and_without_a_controller() {
    let (near, _lossy, link) = Near::behind_lossy(PATIENT);
    let mut first = far(&link, "i16x2", "");
    near.drive_from(&mut first);
    drop(first);
    let _second = far(&link, "i16x2", "");
    near.robot.wait_wheels("0 0");
    near.gateway.wait_failsafe("robot.speed", "far restarted");
}

#[test]
fn the_other_gateway_restarts_on_another_port() {
    let (listens, calls) = ends("udp");
    let (near, mut first) =
        (Near::start(&format!("{listens}, timeout: 2s")), far(&calls, "i16x2", ""));
    near.drive_from(&mut first);
    drop(first);
    let _second = far(&calls, "i16x2", "");
    near.robot.wait_wheels("0 0");
}

#[test]
fn a_frozen_gateway_on_zenoh_is_given_up_after_the_default_timeout() {
    let (listens, calls) = ends("zenoh");
    let (near, mut far) = (Near::start(&listens), far(&calls, "i16x2", ""));
    near.drive_from(&mut far);
    far.signal(Signal::SIGSTOP);
    near.robot.wait_wheels("0 0");
    near.gateway.wait_log("far is down: silent for 1s");
}

#[test]
fn a_gateway_that_cannot_hear_this_one_cannot_leave_a_value_standing() {
    let (address, elsewhere) = (free_address(), Udp::new());
    let near = Near::start(&format!(
        "udp: {{ listen: {address}, peer: {} }}, timeout: 1s",
        elsewhere.address()
    ));
    let mut far = gateway(&format!(
        "components:
  controller: {{ stdio: {{}}, outputs: {{ speed: i16x2 }} }}
  near: {{ udp: {{ peer: {address} }}, envelope: native, inputs: {{ speed: i16x2 }} }}
couplings: [controller.speed -> near.speed]"
    ));
    far.type_line("speed,300 -300");
    near.gateway.wait_failsafe("robot.speed", "far did not confirm its `speed`");
}

#[test]
fn damaged_and_replayed_state_frames_are_counted_and_lift_no_failsafe() {
    let (near, lossy, link) = Near::behind_lossy(PATIENT);
    let mut far = far(&link, "i16x2", "");
    lossy.lose(|frame| kind(frame) == 0);
    near.drive_from(&mut far);
    far.child.stdin = None;
    near.robot.wait_wheels("0 0");
    drop(far);
    let recorded: Vec<_> =
        lossy.seen().into_iter().filter(|it| matches!(kind(it), STATE | RESEND)).collect();
    assert!(recorded.iter().any(|frame| kind(frame) == RESEND));

    // The same gateway gets them, and then one that has restarted and never saw them.
    let Near { robot, gateway } = near;
    let (lab, mut gateway) = (gateway.lab.clone(), gateway);
    for _ in 0..2 {
        let dropped = |gateway: &Process| {
            let sum = |counts: &serde_json::Value| {
                counts
                    .as_object()
                    .into_iter()
                    .flatten()
                    .filter_map(|(_, it)| it.as_u64())
                    .sum::<u64>()
            };
            sum(&gateway.component("far")["dropped"]) + sum(&gateway.port("far.speed")["dropped"])
        };
        let mut expected = dropped(&gateway);
        for frame in &recorded {
            lossy.inject(frame);
            // The kind is left alone: as another kind, it is no state frame.
            for at in (0..frame.len()).filter(|at| !(10..=13).contains(at)) {
                let mut damaged = frame.clone();
                damaged[at] ^= 0x10;
                lossy.inject(&damaged);
                expected += 1;
            }
            expected += 1;
            eventually(
                || gateway.component("far").to_string(),
                || (dropped(&gateway) >= expected).then_some(()),
            );
        }
        gateway.wait_log("a gateway's state frame is damaged");
        gateway.stop().ok();
        gateway = lab.start(&["run", "near.yaml"]);
        gateway.wait_up("robot", true);
    }
    assert_eq!(robot.output().lines().count(), 2, "{}", robot.output());
}

#[test]
fn a_message_is_not_sent_again_past_its_max_age() {
    let address = free_address();
    let lossy = Lossy::before(&address);
    let near = gateway(&format!(
        "components:
  far: {{ udp: {{ listen: {address} }}, envelope: native, {PATIENT}, outputs: {{ x: i32, y: i32 }} }}
  me: {{ stdio: {{}}, inputs: {{ x: i32, y: i32 }} }}
couplings: [far.x -> me.x, far.y -> me.y]"
    ));
    let mut far = gateway(&format!(
        "components:
  me: {{ stdio: {{}}, outputs: {{ x: i32, y: i32 }} }}
  near: {{ udp: {{ peer: {} }}, envelope: native, {PATIENT}, inputs: {{ x: i32, y: i32 }} }}
couplings: [{{ from: me.x, to: near.x, max_age: 100ms }}, me.y -> near.y]",
        lossy.address()
    ));
    far.wait_up("near", true);
    lossy.lose(|_| true);
    far.type_line("x,1\ny,2");
    let lost_bags = || lossy.seen().iter().filter(|frame| kind(frame) == 0).count();
    eventually(|| "two lost bags".into(), || (lost_bags() == 2).then_some(()));
    // No machine can make `x` younger than this.
    std::thread::sleep(std::time::Duration::from_millis(101));
    lossy.lose(|_| false);
    near.wait_output("y,2");
    assert_eq!(near.stop().ok(), "y,2\n");
}

#[test]
fn the_gateway_beside_the_robot_warns_of_a_source_that_the_other_cannot_watch() {
    let (listens, calls) = ends("udp");
    let near = Near::start(&listens);
    let far = gateway(&format!(
        "components:
  controller: {{ udp: {{ listen: {} }}, outputs: {{ speed: i16x2 }} }}
  near: {{ {calls}, envelope: native, inputs: {{ speed: i16x2 }} }}
couplings: [controller.speed -> near.speed]",
        free_address()
    ));
    near.gateway.wait_log("if the source of far.speed dies, nothing will notice");
    assert!(!far.log().contains("warning"));
    far.lab
        .run(&["check", "gateway.yaml"])
        .fails(0, &["a robot behind `near` would drive on", "`timeout: 500ms`"]);
}

#[test]
fn a_port_that_a_reload_brings_back_gets_no_old_message() {
    let (listens, calls) = ends("udp");
    let file = |ports: &str| {
        let couplings = ports
            .split(", ")
            .map(|it| format!("far.{0} -> me.{0}", &it[..1]))
            .collect::<Vec<_>>()
            .join(", ");
        format!(
            "version: 1
components:
  far: {{ {listens}, envelope: native, {PATIENT}, outputs: {{ {ports} }} }}
  me: {{ stdio: {{}}, inputs: {{ {ports} }} }}
couplings: [{couplings}]"
        )
    };
    let near = Lab::new().write("g.yaml", file("x: i32, y: i32")).start(&["run", "g.yaml"]);
    let mut far = gateway(&format!(
        "components:
  me: {{ stdio: {{}}, outputs: {{ x: i32, y: i32 }} }}
  near: {{ {calls}, envelope: native, {PATIENT}, inputs: {{ x: i32, y: i32 }} }}
couplings: [me.x -> near.x, me.y -> near.y]"
    ));
    far.type_line("x,1");
    near.wait_output("x,1");
    for (times, ports) in [(1, "y: i32"), (2, "x: i32, y: i32")] {
        near.lab.write("g.yaml", file(ports));
        near.signal(Signal::SIGHUP);
        near.wait_log_times("reloaded", times);
    }
    far.type_line("y,2");
    near.wait_count("far.x", "/dropped/stale", 1);
    assert_eq!(near.stop().ok(), "x,1\ny,2\n");
}
