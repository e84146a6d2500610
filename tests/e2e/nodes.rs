//! One file, run as two nodes. Each has a folder of its own, so only the network joins them.

use nix::sys::signal::Signal;

use crate::harness::*;

/// The node `desk` runs `pilot`, and `lab` runs `rig`. Both are typed at and read by the test.
pub const PARTS: &str = "components:
  pilot: { node: desk, stdio: {}, outputs: { x: i32, y: i32 }, inputs: { back: i32 } }
  rig:
    node: lab
    stdio: {}
    outputs: { back: i32 }
    inputs: { motor: { type: i32, failsafe: -1 }, lamp: i32 }
couplings: [pilot.x -> rig.motor, pilot.y -> rig.lamp, rig.back -> pilot.back]";

/// The top of a file with the nodes `desk` and `lab`.
pub struct Network(String);

impl Network {
    /// No pause of a busy machine loses a node.
    pub fn patient(keys: &str) -> Self {
        Self::new(&format!("{keys}, timeout: 1h"))
    }

    pub fn new(keys: &str) -> Self {
        let (desk, lab) = (free_address(), free_address());
        Self(format!(
            "nodes: {{ desk: {{ address: {desk} }}, lab: {{ address: {lab} }} }}\nnetwork: {{ {keys} }}\n"
        ))
    }

    pub fn file(&self, parts: &str) -> String {
        format!("version: 1\n{}{parts}\n", self.0)
    }

    pub fn machine(&self, parts: &str) -> Lab {
        let machine = Lab::new();
        machine.write("system.yaml", self.file(parts));
        machine
    }

    pub fn start(&self, node: &str, parts: &str) -> Process {
        start(&self.machine(parts), node)
    }

    /// `desk` and `lab`, once they have met.
    fn pair(&self, parts: &str) -> (Process, Process) {
        let (desk, lab) = (self.start("desk", parts), self.start("lab", parts));
        meet(&desk, &lab);
        (desk, lab)
    }
}

pub fn start(machine: &Lab, node: &str) -> Process {
    machine.start(&["run", "system.yaml", "--node", node])
}

pub fn meet(desk: &Process, lab: &Process) {
    desk.wait_up("rig", true);
    lab.wait_up("pilot", true);
}

/// Sends `value` each way.
pub fn converse(desk: &mut Process, lab: &mut Process, value: i32) {
    desk.type_line(&format!("x,{value}"));
    lab.wait_output(&format!("motor,{value}\n"));
    lab.type_line(&format!("back,{value}"));
    desk.wait_output(&format!("back,{value}\n"));
}

/// `hold` waits only so long for the other node's answer, which a busy machine may delay.
fn hold_all(node: &Process) {
    let held = || (node.lab.run(&["hold"]).status == 0).then_some(());
    eventually(|| format!("a hold of all nodes\n{}", node.log()), held);
}

/// Makes a test for each transport out of each function.
macro_rules! on_both_transports {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[test]
            fn udp() {
                super::$test("transport: udp");
            }

            #[test]
            #[cfg(feature = "zenoh")]
            fn zenoh() {
                super::$test("transport: zenoh");
            }
        }
    )*};
}

on_both_transports!(
    nodes_start_and_restart_in_any_order,
    a_late_node_gets_a_retained_value_once_and_a_switch,
    a_retained_value_reaches_no_input_without_retain,
    a_stop_that_cannot_be_read_closes_its_coupling,
    a_stop_that_was_never_said_leaves_its_coupling_open,
    names_that_disagree_are_reported,
    steps_apply_once_and_order_holds,
    the_outputs_of_one_instant_stay_one_bag,
    up_when_and_gather_cross,
    needs_crosses,
    a_killed_node_takes_its_components_down,
    a_hold_on_one_node_holds_the_other,
    a_hold_names_a_lost_node_and_reaches_it_later,
    files_that_disagree_say_so_until_a_reload,
    a_small_disagreement_is_never_called_too_long,
    top_shows_all_components_and_the_round_trip,
);

fn nodes_start_and_restart_in_any_order(transport: &str) {
    for order in [["desk", "lab"], ["lab", "desk"]] {
        let network = Network::patient(transport);
        let mut nodes = order.map(|node| network.start(node, PARTS));
        if order[0] == "lab" {
            nodes.reverse();
        }
        let [mut desk, mut lab] = nodes;
        meet(&desk, &lab);
        converse(&mut desk, &mut lab, 1);

        desk.stop().ok();
        lab.wait_output("motor,1\nmotor,-1\n");
        let mut desk = network.start("desk", PARTS);
        meet(&desk, &lab);
        converse(&mut desk, &mut lab, 2);

        lab.stop().ok();
        desk.wait_up("rig", false);
        let mut lab = network.start("lab", PARTS);
        meet(&desk, &lab);
        converse(&mut desk, &mut lab, 3);
    }
}

fn a_late_node_gets_a_retained_value_once_and_a_switch(transport: &str) {
    let parts = "components:
  pilot: { node: desk, stdio: {}, outputs: { x: i32, open: bool } }
  rig:
    node: lab
    stdio: {}
    outputs: { own: i32 }
    inputs: { kept: { type: i32, retain: true }, gated: i32 }
couplings:
  - pilot.x -> rig.kept
  - { from: rig.own, to: rig.gated, when: pilot.open }";
    let network = Network::patient(transport);
    let mut desk = network.start("desk", parts);
    desk.type_line("x,7");
    desk.type_line("open,true");
    desk.wait_count("pilot.open", "/taken", 1);
    let mut lab = network.start("lab", parts);
    lab.wait_output("kept,7\n");
    lab.wait_count("pilot.open", "/taken", 1);
    lab.type_line("own,3");
    lab.wait_output("gated,3\n");
    desk.type_line("x,8");
    lab.wait_output("kept,8\n");
    assert_eq!(lab.port("pilot.x")["taken"], 2);
}

fn a_retained_value_reaches_no_input_without_retain(transport: &str) {
    let parts = "components:
  pilot: { node: desk, stdio: {}, outputs: { x: i32 } }
  rig: { node: lab, stdio: {}, inputs: { kept: { type: i32, retain: true }, motor: { type: i32, failsafe: 0 } } }
couplings: [pilot.x -> rig.kept, pilot.x -> rig.motor]";
    let network = Network::patient(transport);
    let mut desk = network.start("desk", parts);
    desk.type_line("x,7");
    desk.wait_count("pilot.x", "/taken", 1);
    let lab = network.start("lab", parts);
    lab.wait_output("kept,7\n");
    desk.type_line("x,8");
    lab.wait_output("kept,8\n");
    lab.wait_output("motor,8\n");
    assert!(!lab.output().contains("motor,7"), "{}", lab.output());
}

const STOP: &str = "components:
  pilot: { node: desk, stdio: {}, outputs: { stop: bool } }
  rig: { node: lab, stdio: {}, outputs: { own: i32 }, inputs: { motor: { type: i32, failsafe: 0 }, seen: i32 } }
couplings:
  - { from: rig.own, to: rig.motor, unless: pilot.stop }
  - rig.own -> rig.seen";

fn a_stop_that_cannot_be_read_closes_its_coupling(transport: &str) {
    let network = Network::patient(transport);
    let mut desk = network.start("desk", &STOP.replace("stop: bool", "stop: i32"));
    desk.type_line("stop,1");
    desk.wait_count("pilot.stop", "/taken", 1);
    let mut lab = network.start("lab", STOP);
    lab.wait_log("disagrees");
    lab.wait_up("pilot", true);
    lab.type_line("own,5");
    lab.wait_output("seen,5\n");
    assert!(!lab.output().contains("motor,5"), "{}", lab.output());
}

fn a_stop_that_was_never_said_leaves_its_coupling_open(transport: &str) {
    let (_desk, mut lab) = Network::patient(transport).pair(STOP);
    lab.type_line("own,5");
    lab.wait_output("motor,5\n");
}

fn names_that_disagree_are_reported(transport: &str) {
    let parts = |names| {
        format!(
            "components:
  pilot: {{ node: desk, stdio: {{}}, outputs: {{ x: {{ type: i32, names: {{ {names} }} }} }} }}
  rig: {{ node: lab, stdio: {{}}, inputs: {{ x: i32 }} }}
couplings: [pilot.x -> rig.x]"
        )
    };
    let network = Network::patient(transport);
    let _desk = network.start("desk", &parts("STOP: 0"));
    let lab = network.start("lab", &parts("STOP: 1"));
    lab.wait_log("`pilot.x` is i32 with { STOP: 1 } here, and i32 with { STOP: 0 } there");
}

fn steps_apply_once_and_order_holds(transport: &str) {
    let (mut desk, lab) = Network::patient(transport).pair(
        "components:
  pilot: { node: desk, stdio: {}, outputs: { x: i32 }, inputs: { own: i32 } }
  rig: { node: lab, stdio: {}, inputs: { tens: i32, plain: f64 } }
couplings:
  - { from: pilot.x, to: [rig.tens, pilot.own], steps: [scale: 10] }
  - pilot.x -> rig.plain",
    );
    (1..=20).for_each(|x| desk.type_line(&format!("x,{x}")));
    lab.wait_output("plain,20.0\n");
    desk.wait_output("own,200\n");
    let lines = |line: fn(i32) -> String| (1..=20).map(line).collect::<String>();
    assert_eq!(lab.output(), lines(|x| format!("tens,{x}0\nplain,{x}.0\n")));
    assert_eq!(desk.output(), lines(|x| format!("own,{x}0\n")));
    assert_eq!(desk.port("node lab.pilot.x")["sent"], 20, "an output crosses once for all uses");
}

/// A switch takes effect after its bag, so the `x` beside `open` passes only if the bag is cut.
fn the_outputs_of_one_instant_stay_one_bag(transport: &str) {
    let parts = "components:
  pilot: { node: desk, events: script.ev, wait: true }
  rig: { node: lab, stdio: {}, inputs: { all: f64, gated: f64 } }
couplings:
  - { from: pilot.x, to: rig.gated, when: pilot.open }
  - pilot.x -> rig.all";
    let network = Network::patient(transport);
    let [_desk, lab] = ["desk", "lab"].map(|node| {
        let machine = network.machine(parts);
        machine.write("script.ev", "00:00:00:000 open 1\n00:00:00:000 x 1.5\n00:00:00:001 x 2.5\n");
        start(&machine, node)
    });
    lab.wait_output("all,2.5\n");
    assert_eq!(lab.output(), "all,1.5\ngated,2.5\nall,2.5\n");
}

fn up_when_and_gather_cross(transport: &str) {
    let (mut desk, mut lab) = Network::patient(transport).pair(
        "components:
  pilot: { node: desk, stdio: {}, outputs: { x: i32, open: bool } }
  rig:
    node: lab
    stdio: {}
    outputs: { own: i32 }
    inputs: { there: bool, both: i32x2, gated: { type: i32, failsafe: -1 } }
couplings:
  - pilot.$up -> rig.there
  - { gather: [pilot.x, rig.own], to: rig.both }
  - { from: rig.own, to: rig.gated, when: pilot.open }",
    );
    lab.wait_output("there,1\n");
    desk.type_line("x,1");
    lab.type_line("own,2");
    lab.wait_output("both,1 2\n");
    desk.type_line("open,true");
    lab.wait_count("pilot.open", "/taken", 1);
    lab.type_line("own,3");
    lab.wait_output("gated,3\n");
    assert!(!lab.output().contains("gated,2"), "{}", lab.output());

    desk.child.stdin = None;
    lab.wait_failsafe("rig.gated", "pilot");
    let after = || lab.output().split_once("gated,3\n")?.1.contains("there,0\n").then_some(());
    eventually(|| format!("pilot's $up to be false in:\n{}", lab.output()), after);
    assert!(lab.component("node desk")["down"].is_null());
}

fn needs_crosses(transport: &str) {
    let (mut desk, mut lab) = Network::patient(transport).pair(
        "components:
  pilot: { node: desk, stdio: {}, outputs: { x: i32 } }
  rig:
    node: lab
    stdio: {}
    needs: [pilot]
    outputs: { own: i32 }
    inputs: { motor: { type: i32, failsafe: -1 } }
couplings: [rig.own -> rig.motor]",
    );
    lab.type_line("own,5");
    lab.wait_output("motor,5\n");
    desk.child.stdin = None;
    lab.wait_output("motor,5\nmotor,-1\n");
    lab.wait_failsafe("rig.motor", "pilot");
}

fn a_killed_node_takes_its_components_down(transport: &str) {
    let (mut desk, lab) = Network::new(transport).pair(PARTS);
    // With the usual timeout, a busy machine may lose the node before the test does.
    let drives = || {
        desk.type_line("x,5");
        lab.output().ends_with("motor,5\n").then_some(())
    };
    eventually(|| format!("the motor to run\n{}", lab.log()), drives);
    desk.signal(Signal::SIGKILL);
    lab.wait_up("node desk", false);
    lab.wait_up("pilot", false);
    lab.wait_log("pilot is down: its node desk");
    let stopped = || lab.output().ends_with("motor,-1\n").then_some(());
    eventually(|| format!("the failsafe in:\n{}", lab.output()), stopped);
}

fn a_hold_on_one_node_holds_the_other(transport: &str) {
    let (mut desk, mut lab) = Network::patient(transport).pair(PARTS);
    converse(&mut desk, &mut lab, 5);
    hold_all(&desk);
    assert!(lab.lab.run(&["top"]).ok().starts_with("the emergency stop is pressed"));
    lab.wait_output("motor,5\nmotor,-1\n");
    lab.lab.run(&["send", "rig.motor", "6"]).fails(1, &["held"]);
    desk.type_line("x,6");
    desk.type_line("y,6");
    lab.wait_output("lamp,6\n");

    // Any node may end it.
    lab.lab.run(&["release"]).ok();
    desk.wait_log("the emergency stop is released");
    converse(&mut desk, &mut lab, 7);
    assert!(!lab.output().contains("motor,6"), "{}", lab.output());
}

fn a_hold_names_a_lost_node_and_reaches_it_later(transport: &str) {
    let network = Network::new(transport);
    let (desk, lab) = network.pair(PARTS);
    drop(lab);
    desk.wait_up("node lab", false);
    desk.lab.run(&["hold"]).fails(1, &["is held, but node lab does not answer"]);
    let lab = network.start("lab", PARTS);
    lab.wait_log("the emergency stop is pressed");
    desk.lab.run(&["release"]).ok();
    lab.wait_log("the emergency stop is released");
}

/// `desk` takes `pilot.x` for an `f64`, and `lab` for an `i32`.
fn disagreeing(network: &Network) -> (Process, Process) {
    let desk = network.start("desk", &PARTS.replace("x: i32", "x: f64"));
    let lab = network.start("lab", PARTS);
    desk.wait_log(
        "node lab disagrees with this one: the output `pilot.x` is f64 here, and i32 there",
    );
    lab.wait_log(
        "node desk disagrees with this one: the output `pilot.x` is i32 here, and f64 there",
    );
    (desk, lab)
}

fn files_that_disagree_say_so_until_a_reload(transport: &str) {
    // A node hears of the other's reload at a heartbeat.
    let network = Network::new(&format!("{transport}, timeout: 20s"));
    let (mut desk, mut lab) = disagreeing(&network);
    meet(&desk, &lab);
    desk.type_line("x,1");
    desk.type_line("y,2");
    lab.wait_output("lamp,2\n");
    assert!(!lab.output().contains("motor,1"), "{}", lab.output());
    let shows_it = |node: &Process| node.lab.run(&["top"]).ok().contains("the files disagree");
    assert!(shows_it(&desk) && shows_it(&lab));

    lab.lab.write("system.yaml", network.file(&PARTS.replace("x: i32", "x: f64")));
    lab.signal(Signal::SIGHUP);
    [&desk, &lab].into_iter().for_each(|node| node.wait_log("agrees with this one again"));
    meet(&desk, &lab);
    converse(&mut desk, &mut lab, 3);
    assert!(!shows_it(&desk) && !shows_it(&lab));
}

fn a_small_disagreement_is_never_called_too_long(transport: &str) {
    let (desk, lab) = disagreeing(&Network::patient(transport));
    let logs = desk.log() + &lab.log();
    assert!(!logs.contains("too long to compare"), "{logs}");
}

fn top_shows_all_components_and_the_round_trip(transport: &str) {
    let (desk, _lab) = Network::patient(transport).pair(PARTS);
    let top = || desk.lab.run(&["top"]).ok();
    let shown = eventually(top, || Some(top()).filter(|it| it.contains("round_trip")));
    for part in ["pilot up", "rig up", "on lab", "node lab up"] {
        assert!(shown.contains(part), "no `{part}` in:\n{shown}");
    }
    let graph = desk.lab.run(&["graph", "system.yaml", "--live"]).ok();
    for part in ["<br>this node", "<br>up, round trip ", "\"pilot<br>stdio<br>up\""] {
        assert!(graph.contains(part), "no `{part}` in:\n{graph}");
    }
}

#[test]
fn an_overlay_brings_the_nodes() {
    let network = Network::patient("transport: udp");
    let base = PARTS.replace("node: desk, ", "").replace("    node: lab\n", "");
    let places = "components: { pilot: { node: desk }, rig: { node: lab } }";
    let [mut desk, mut lab] = ["desk", "lab"].map(|node| {
        Lab::new()
            .write("base.yaml", format!("version: 1\n{base}"))
            .write("places.yaml", format!("{}{places}", network.0))
            .start(&["run", "base.yaml", "places.yaml", "--node", node])
    });
    meet(&desk, &lab);
    converse(&mut desk, &mut lab, 1);
}

#[test]
fn the_whole_file_runs_in_one_process_and_in_virtual_time() {
    let machine = Network::new("transport: udp").machine(
        "components:
  pilot: { node: desk, events: script.ev, wait: true }
  robot: { node: lab, device: epuck, simulated: {} }
couplings: [pilot.go -> robot.command]",
    );
    machine.write("script.ev", "00:00:00:010 go 1\n");
    let whole = machine.start(&["run", "system.yaml"]);
    whole.wait_count("robot.command", "/sent", 1);
    assert!(!whole.log().contains("node "), "{}", whole.log());

    machine.write("script.ev", "00:01:00:000 go 1\n");
    machine.run(&["simulate", "system.yaml", "--until", "61s", "--record", "run.mcap"]).ok();
    machine.run(&["export", "run.mcap", "robot", "-o", "robot.ev"]).ok();
    let events = std::fs::read_to_string(machine.path("robot.ev")).unwrap();
    // The script starts once the robot has identified itself.
    let is_it = |line: &str| line.starts_with("00:01:00:") && line.ends_with(" command 1");
    assert!(events.lines().any(is_it), "{events}");
}

#[test]
fn an_unknown_node_is_not_run() {
    let machine = Network::new("transport: udp").machine(PARTS);
    machine
        .run(&["run", "system.yaml", "--node", "lap"])
        .fails(2, &["there is no node `lap`", "did you mean `lab`?"]);
    machine
        .write("one.yaml", "version: 1\ncomponents: { robot: { device: epuck, simulated: {} } }");
    machine.run(&["run", "one.yaml", "--node", "lab"]).fails(2, &["run it without --node"]);
}

#[test]
fn check_names_the_line_and_the_cure() {
    const SOUND: &str = "version: 1
nodes:
  desk: { address: 127.0.0.1:7400 }
  lab: { address: 127.0.0.1:7401 }
network: { transport: udp }
components:
  robot: { node: lab, device: epuck, simulated: {} }
";
    let machine = Lab::new();
    machine.write("s.yaml", SOUND).run(&["check", "s.yaml"]).ok();
    for (sound, mistake, line, cause, cure) in [
        ("node: lab", "node: lap", 7, "there is no node `lap`", "did you mean `lab`?"),
        ("node: lab, ", "", 7, "`robot` has no node", "as in `node: desk`"),
        ("7401", "7400", 4, "`desk` and `lab` have the same address", "another port"),
        ("7401", "7401, ssh: pi@lab.test", 3, "`lab` runs on another machine", "on the network"),
        ("udp", "udp, tls: keys", 5, "`udp` has no TLS", "use `transport: zenoh`"),
        ("address: 127.0.0.1:7401", "", 4, "`lab` has no address", "add `address:"),
        ("127.0.0.1:7401", "0.0.0.0:7401", 4, "no other node can reach", "its machine's own"),
    ] {
        machine.write("s.yaml", SOUND.replace(sound, mistake));
        machine.run(&["check", "s.yaml"]).fails(2, &[&format!("s.yaml:{line}:"), cause, cure]);
    }
}
