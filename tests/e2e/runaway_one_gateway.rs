//! No robot is left driving by a switch, a model, a reload or nonsense in its own gateway.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use nix::sys::signal::Signal;

use crate::harness::*;
use crate::sockets::*;

/// A model that gives whatever it gets, or with another `answer` nothing.
fn model(answer: &str) -> String {
    format!(
        "[pass]\nin: x\nout: y\nvar: v\nstate: idle busy\ninitial: idle\nidle: infinite\nbusy: 0:0:0:0\n\
         ext: idle busy any(x)?1 {{v = x;}}\nint: busy idle {answer}\n"
    )
}

/// A robot, its gateway, and the programs `pilot` and `deadman` on TCP.
struct Drive {
    robot: Process,
    gateway: Process,
    pilot: Option<Tcp>,
    deadman: Option<Tcp>,
    components: String,
}

impl Drive {
    /// Returns once the pilot's `command,1` has started the wheels.
    fn start(pilot_keys: &str, couplings: &str) -> Self {
        let (lab, pilot, deadman) = (Lab::new(), free_address(), free_address());
        let robot = lab.write("pass.cdd", model("y!v")).start(&["epuck-sim", "--pty", "tty"]);
        let components = format!(
            "components:
  robot: {{ device: epuck, serial: {{ path: tty }}, reply_timeout: 10s }}
  pilot: {{ tcp: {{ listen: {pilot} }}, envelope: text, outputs: {{ command: f64 }}, {pilot_keys} }}
  deadman: {{ tcp: {{ listen: {deadman} }}, envelope: text, outputs: {{ on: bool }} }}
  model: {{ model: pass.cdd, needs: pilot }}"
        );
        let gateway = lab.gateway("g.yaml", &format!("{components}\ncouplings: [{couplings}]"));
        let (mut pilot, mut deadman) = (Tcp::connect(&pilot), Tcp::connect(&deadman));
        deadman.send("on,1\n");
        gateway.wait_count("deadman.on", "/taken", 1);
        gateway.wait_up("robot", true);
        pilot.send("command,1\n");
        robot.wait_output("wheels 500 500");
        Self { robot, gateway, pilot: Some(pilot), deadman: Some(deadman), components }
    }

    fn reload(&self, couplings: &str) {
        self.gateway
            .lab
            .write("g.yaml", format!("version: 1\n{}\ncouplings: [{couplings}]", self.components));
        self.gateway.signal(Signal::SIGHUP);
    }

    fn expect_stop(&self, why: &str) {
        self.robot.wait_wheels("0 0");
        self.gateway.wait_failsafe("robot.command", why);
    }
}

const DIRECT: &str = "pilot.command -> robot.command";
const SWITCHED: &str = "{ from: pilot.command, to: robot.command, when: deadman.on }";
const THROUGH_MODEL: &str = "pilot.command -> model.x, model.y -> robot.command";

#[test]
fn its_coupling_is_switched_off() {
    let mut drive = Drive::start("", SWITCHED);
    drive.deadman.as_mut().unwrap().send("on,0\n");
    drive.expect_stop("deadman.on switched its coupling off");
}

#[test]
fn the_owner_of_its_switch_goes_down() {
    for (coupling, why) in [
        (SWITCHED, "deadman went down"),
        (&SWITCHED.replace(".on", ".$up"), "deadman.$up switched"),
    ] {
        let mut drive = Drive::start("", coupling);
        drive.deadman = None;
        drive.expect_stop(why);
    }
}

#[test]
fn the_controller_behind_a_model_dies() {
    let mut drive = Drive::start("", THROUGH_MODEL);
    drive.pilot = None;
    drive.expect_stop("pilot went down");
}

#[test]
fn a_reload_replaces_the_model_by_one_that_says_nothing() {
    let drive = Drive::start("", THROUGH_MODEL);
    drive.gateway.lab.write("pass.cdd", model(""));
    drive.reload(THROUGH_MODEL);
    drive.expect_stop("a reload replaced model");
}

#[test]
fn a_reload_edits_a_delay_that_holds_the_stop() {
    let delayed =
        |time| format!("{{ from: pilot.command, to: robot.command, steps: [delay: {time}] }}");
    let mut drive = Drive::start("", &delayed("1ms"));
    drive.reload(&delayed("1h"));
    drive.gateway.wait_log("reloaded");
    drive.pilot.as_mut().unwrap().send("command,0\n");
    drive.gateway.wait_count("pilot.command", "/taken", 2);
    assert!(drive.gateway.port("robot.command")["failsafe"].is_null());
    drive.reload(&delayed("2h"));
    drive.expect_stop("a reload changed its coupling");
}

#[test]
fn the_controller_sends_only_values_that_the_robot_refuses() {
    for nonsense in ["nan", "0.5", "99"] {
        let mut drive = Drive::start("timeout: 1s", DIRECT);
        let mut refuse = || {
            drive.pilot.as_mut().unwrap().send(format!("command,{nonsense}\n"));
            drive.robot.output().contains("wheels 0 0").then_some(())
        };
        eventually(|| "a stop".into(), &mut refuse);
    }
}

#[test]
fn commands_that_waited_through_a_freeze_are_too_old() {
    for link in ["udp", "tcp"] {
        let (address, udp) = (free_address(), Udp::new());
        let gateway = gateway(&format!(
            "components:
  pilot: {{ {link}: {{ listen: {address} }}, envelope: text, outputs: {{ x: i32 }} }}
  motor: {{ stdio: {{}}, inputs: {{ y: i32 }} }}
couplings: [{{ from: pilot.x, to: motor.y, max_age: 100ms }}]"
        ));
        let mut tcp = (link == "tcp").then(|| Tcp::connect(&address));
        let mut send =
            |line| tcp.as_mut().map_or_else(|| udp.send(&address, line), |tcp| tcp.send(line));
        gateway.wait_up("pilot", true);
        gateway.signal(Signal::SIGSTOP);
        let freeze = || std::thread::sleep(std::time::Duration::from_millis(1000));
        freeze();
        (0..20).for_each(|_| send("x,1\n"));
        freeze();
        gateway.signal(Signal::SIGCONT);
        gateway.wait_count("motor.y", "/dropped/too_old", 20);
        eventually(
            || "a fresh command".into(),
            || (send("x,2\n"), gateway.output().contains("y,2").then_some(())).1,
        );
        assert!(!gateway.output().contains("y,1"));
    }
}

fn health(page: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(page).unwrap(), String::new());
    write!(stream, "GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

fn wait_health(page: &str, parts: [&str; 2]) {
    eventually(
        || health(page),
        || parts.iter().all(|part| health(page).contains(part)).then_some(()),
    );
}

#[test]
fn a_failsafe_that_finds_nobody_shows_in_the_health_and_is_sent_when_someone_comes() {
    let (lab, page, motor) =
        (Lab::new(), free_address(), TcpListener::bind(free_address()).unwrap());
    let address = motor.local_addr().unwrap();
    lab.write("g.yaml", format!(
        "version: 1
components:
  pilot: {{ stdio: {{}}, outputs: {{ x: i32 }} }}
  motor: {{ tcp: {{ connect: {address} }}, codec: text, inputs: {{ y: {{ type: i32, failsafe: 0 }} }} }}
couplings: [pilot.x -> motor.y]"
    ));
    let mut gateway = lab.start(&["run", "g.yaml", "--ui", &page]);
    let mut connection = Tcp::accept(&motor);
    gateway.wait_up("motor", true);
    gateway.type_line("x,5");
    assert_eq!(connection.line(), "5");
    drop((motor, connection));
    gateway.wait_up("motor", false);
    wait_health(&page, ["200", "ok"]);

    gateway.child.stdin = None;
    wait_health(&page, ["503", "the failsafe of motor.y could not be delivered"]);
    let motor = TcpListener::bind(address).unwrap();
    let mut connection = Tcp::accept(&motor);
    assert_eq!(connection.line(), "0");
    wait_health(&page, ["200", "ok"]);
    gateway.stop().ok();
}

#[test]
fn ending_the_run_while_the_robots_link_is_down_is_a_failure() {
    let Drive { robot, gateway, pilot: _pilot, .. } = Drive::start("", DIRECT);
    drop(robot);
    gateway.wait_up("robot", false);
    gateway.signal(Signal::SIGINT);
    gateway.wait().fails(
        1,
        &[
            "the failsafe of robot.command could not be delivered: robot is down",
            "may still be moving",
        ],
    );
}

#[test]
fn a_model_that_failed_shows_in_the_health_and_a_reload_starts_it_again() {
    let (lab, page) = (Lab::example("faulty-models"), free_address());
    lab.write(
        "g.yaml",
        "version: 1
components:
  model: { model: Fragile, stuck_after: 60s }
  desk: { stdio: {}, outputs: { ask: i32 }, inputs: { answer: i32 } }
couplings: [desk.ask -> model.in, model.out -> desk.answer]",
    );
    let mut gateway = lab.start(&["run", "g.yaml", "--ui", &page]);
    gateway.type_line("ask,13");
    wait_health(&page, ["503", "it panicked: an unlucky number"]);
    gateway.signal(Signal::SIGHUP);
    wait_health(&page, ["200", "ok"]);
    gateway.type_line("ask,5");
    gateway.wait_output("answer,5");
    gateway.stop().fails(1, &["error: model: ", "an unlucky number"]);
}

#[test]
fn a_replayed_controller_goes_down_where_it_did() {
    let lab = Lab::new();
    lab.write(
        "g.yaml",
        "version: 1
components:
  pilot: { stdio: {}, outputs: { x: i32 }, inputs: { y: { type: i32, failsafe: 0 } } }
couplings: [pilot.x -> pilot.y]",
    );
    let mut recorded = lab.start(&["run", "g.yaml", "--record", "run.mcap"]);
    recorded.type_line("x,5");
    recorded.child.stdin = None;
    recorded.wait_failsafe("pilot.y", "pilot went down");
    recorded.stop().ok();
    let replay = lab.run(&["replay", "run.mcap", "g.yaml", "-c", "pilot"]);
    replay.fails(0, &["pilot is down: it went down in the recording"]);
}
