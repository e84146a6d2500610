//! Programs that the gateway starts: `program` and `restart`.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::{Pid, getpgid};

use crate::harness::*;
use crate::sockets::*;

/// Says who it is, and stays.
const STAYS: &str = "echo \"pid $$\" >&2; exec sleep 600";
/// It and its child say who they are, and ignore SIGTERM.
const STUBBORN: &str = "trap '' TERM; sleep 600 & echo \"pid $!\" >&2; echo \"pid $$\" >&2; wait";

/// `ctl`, with these keys, drives a motor whose failsafe is 0.
fn file(keys: &str, motor: &Udp) -> String {
    format!(
        "version: 1
components:
  ctl: {{ {keys}, envelope: text, outputs: {{ speed: i32 }} }}
  motor:
    udp: {{ peer: {} }}
    codec: text
    inputs: {{ speed: {{ type: i32, failsafe: 0 }} }}
couplings: [ctl.speed -> motor.speed]",
        motor.address()
    )
}

/// Runs `script` as the program of `ctl`.
fn run(script: &str, keys: &str, motor: &Udp) -> Process {
    let lab = Lab::new();
    lab.write("ctl.sh", script);
    lab.write("g.yaml", file(&format!("program: [sh, ctl.sh], {keys}"), motor));
    lab.start(&["run", "g.yaml"])
}

/// Waits until so many processes have said who they are.
fn pids(gateway: &Process, count: usize) -> Vec<Pid> {
    gateway.wait_log_times(": pid ", count);
    let log = gateway.log();
    let numbers = log.lines().filter_map(|line| line.split_once(": pid ")?.1.parse().ok());
    numbers.map(Pid::from_raw).collect()
}

/// An orphan that nobody has reaped yet is not running.
fn is_running(pid: Pid) -> bool {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
    kill(pid, None).is_ok() && !status.contains("State:\tZ")
}

fn wait_gone(pids: &[Pid]) {
    eventually(
        || format!("the end of {pids:?}"),
        || (!pids.iter().copied().any(is_running)).then_some(()),
    );
}

fn wait_for_datagram(motor: &Udp, text: &str) {
    while motor.text() != text {}
}

fn reload(gateway: &Process, yaml: String) {
    let done = gateway.log().matches("reloaded").count();
    gateway.lab.write("g.yaml", yaml);
    gateway.signal(Signal::SIGHUP);
    gateway.wait_log_times("reloaded", done + 1);
}

#[test]
fn two_programs_talk_through_their_pipes_from_the_files_folder() {
    let lab = Lab::new();
    lab.write("in/first.sh", "#!/bin/sh\necho \"x,$(cat number)\"; exec sleep 600");
    std::fs::set_permissions(lab.path("in/first.sh"), PermissionsExt::from_mode(0o755)).unwrap();
    lab.write("in/number", "7");
    lab.write("in/second.sh", "read -r line; echo \"$line $1 $PYTHONUNBUFFERED\"; cat");
    let gateway = lab.gateway(
        "in/g.yaml",
        "components:
  first: { program: [./first.sh], stdio: {}, outputs: { x: i32 } }
  second:
    program: [sh, second.sh, '$HOME; *']
    stdio: {}
    inputs: { y: { type: i32, retain: true } }
couplings: [first.x -> second.y]",
    );
    gateway.wait_log("second: y,7 $HOME; * 1");
    assert!(gateway.log().contains("first (program ./first.sh, stdio)"));
    assert_eq!(gateway.stop().ok(), "");
}

#[test]
fn what_a_program_wrote_before_its_exit_is_delivered_though_a_child_holds_the_pipe() {
    let motor = Udp::new();
    let script = "sleep 600 & echo \"pid $!\" >&2; seq -f speed,%g 3000 > all; exec cat all";
    let gateway = run(script, "stdio: {}", &motor);
    gateway.wait_log("ctl is down: its program exited with status 0");
    assert_eq!(gateway.port("ctl.speed")["taken"], 3000);
    assert_eq!(gateway.port("motor.speed")["sent"], 3001);
    gateway.wait_failsafe("motor.speed", "status 0");
    wait_gone(&pids(&gateway, 1));
    gateway.stop().ok();
}

#[test]
fn a_death_sends_the_failsafe_on_udp_without_a_timeout_and_late_datagrams_change_nothing() {
    let (motor, sender, address) = (Udp::new(), Udp::new(), free_address());
    let gateway = run(STAYS, &format!("udp: {{ listen: {address} }}"), &motor);
    let program = pids(&gateway, 1)[0];
    sender.send(&address, "speed,5");
    wait_for_datagram(&motor, "5");
    kill(program, Signal::SIGKILL).unwrap();
    assert_eq!(motor.text(), "0");
    sender.send(&address, "speed,6");
    gateway.wait_count("ctl.speed", "/taken", 2);
    assert_eq!(gateway.component("ctl")["down"], "its program was killed by SIGKILL");
    gateway.wait_failsafe("motor.speed", "SIGKILL");
    gateway.stop().fails(1, &["error: ctl: its program was killed by SIGKILL"]);
}

#[test]
#[cfg(feature = "web")]
fn a_failure_shows_in_healthz_until_a_reload_starts_the_program_again() {
    let (lab, motor, page) = (Lab::new(), Udp::new(), free_address());
    let health = || {
        let (mut stream, mut answer) = (TcpStream::connect(&page).unwrap(), String::new());
        write!(stream, "GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n").unwrap();
        stream.read_to_string(&mut answer).unwrap();
        answer
    };
    let yaml = file("program: [sh, ctl.sh], stdio: {}", &motor);
    lab.write("g.yaml", &yaml).write("ctl.sh", "printf 'oh\\033[2J no' >&2; exit 3");
    let gateway = lab.start(&["run", "g.yaml", "--ui", &page]);
    gateway.wait_log("ctl is down: its program exited with status 3");
    gateway.wait_log(r"ctl: oh\u{1b}[2J no");
    assert!(health().contains("503") && health().contains("ctl: its program exited with status 3"));
    lab.write("ctl.sh", STAYS);
    reload(&gateway, yaml);
    gateway.wait_up("ctl", true);
    assert!(health().contains("200 OK"));
    gateway.stop().fails(1, &["error: ctl: its program exited with status 3"]);
}

#[test]
fn on_failure_restarts_until_a_success_and_no_value_outlasts_its_process() {
    let motor = Udp::new();
    let script = "echo >> runs; n=$(($(wc -l < runs))); echo speed,$n; [ $n = 3 ]";
    let gateway = run(script, "stdio: {}, restart: on-failure", &motor);
    wait_for_datagram(&motor, "1");
    assert_eq!([(); 5].map(|()| motor.text()), ["0", "2", "0", "3", "0"]);
    let ended = gateway.stop();
    assert_eq!(ended.stderr.matches("starts again").count(), 2, "{}", ended.stderr);
    ended.ok();
}

#[test]
fn a_program_that_has_finished_is_owed_no_failsafe() {
    let gateway = gateway(
        "components:
  source: { model: Generator, wait: true }
  plant: { program: [head, -n, 1], stdio: {}, inputs: { x: { type: i32, failsafe: -1 } } }
couplings: [source.out -> plant.x]",
    );
    gateway.wait_log("plant is down: its program exited with status 0");
    gateway.stop().ok();
}

#[test]
fn always_restarts_after_a_success_too() {
    let gateway = run("echo \"pid $$\" >&2", "stdio: {}, restart: always", &Udp::new());
    pids(&gateway, 2);
    gateway.stop().ok();
}

#[test]
fn a_program_that_cannot_run_is_one_message_and_nothing_is_started() {
    let lab = Lab::new();
    lab.write("plain", "").write("lost", "#!/no/such/python\n").write("dos", "#!/bin/sh\r\n");
    for script in ["lost", "dos"] {
        std::fs::set_permissions(lab.path(script), PermissionsExt::from_mode(0o755)).unwrap();
    }
    for (word, cure) in [
        ("no-such-simulator", "install it"),
        ("./absent", "correct the path"),
        ("./plain", "chmod +x"),
        ("plain", "write `./plain`"),
        ("./lost", "needs /no/such/python"),
        ("./dos", "Windows line ends"),
    ] {
        let yaml = format!(
            "version: 1
components:
  good: {{ program: [touch, started], stdio: {{}}, outputs: {{ x: i32 }} }}
  bad: {{ program: [{word}], stdio: {{}}, inputs: {{ y: i32 }} }}
couplings: [good.x -> bad.y]"
        );
        lab.write("g.yaml", yaml).run(&["check", "g.yaml"]).ok();
        let ended = lab.run(&["run", "g.yaml"]);
        ended.fails(1, &[&format!("bad: the program `{word}`"), cure]);
        assert_eq!(ended.stderr.lines().count(), 1, "{}", ended.stderr);
        assert!(!lab.path("started").exists());
    }
}

#[test]
fn a_reload_keeps_replaces_and_ends_a_program() {
    let (motor, link) = (Udp::new(), format!("udp: {{ listen: {} }}", free_address()));
    let gateway = run(STAYS, &link, &motor);
    let with = |keys: &str| file(&format!("{keys}, {link}"), &motor);
    let first = pids(&gateway, 1)[0];

    gateway.lab.write("g.yaml", with("program: [./absent]"));
    gateway.signal(Signal::SIGHUP);
    gateway.wait_log("the previous version goes on");
    reload(&gateway, with("program: [sh, ctl.sh], restart: always"));
    assert!(is_running(first));
    kill(first, Signal::SIGTERM).unwrap();
    let second = pids(&gateway, 2)[1];

    reload(&gateway, with("program: [sh, ctl.sh, other]"));
    assert!(!is_running(second));
    let third = pids(&gateway, 3)[2];
    gateway.wait_up("ctl", true);

    reload(&gateway, file(&link, &motor));
    assert!(!is_running(third));
    gateway.wait_up("ctl", true);
    gateway.stop().ok();
}

#[test]
fn ctrl_c_reaches_a_program_as_its_failsafe_and_then_sigterm() {
    let (lab, address) = (Lab::new(), free_address());
    let script = "trap 'echo \"ended after $(tail -n 1)\"; exit 9' TERM; echo \"pid $$\"";
    lab.write("motor.sh", format!("sleep 600 & {script}; wait"));
    let yaml = format!(
        "version: 1
components:
  ctl: {{ udp: {{ listen: {address} }}, codec: text, outputs: {{ speed: i32 }} }}
  motor: {{ program: [sh, motor.sh], stdio: {{}}, inputs: {{ speed: {{ type: i32, failsafe: 0 }} }} }}
couplings: [ctl.speed -> motor.speed]"
    );
    lab.write("g.yaml", yaml);
    let gateway = lab.adopt(lab.command(&["run", "g.yaml"]).process_group(0));
    let program = pids(&gateway, 1)[0];
    assert_eq!(getpgid(Some(program)), Ok(program));
    gateway.wait_log("motor is up");
    Udp::new().send(&address, "5");
    gateway.wait_count("motor.speed", "/sent", 1);
    killpg(Pid::from_raw(gateway.child.id() as i32), Signal::SIGINT).unwrap();
    gateway.wait().fails(0, &["motor: ended after speed,0"]);
}

#[test]
fn neither_a_program_nor_its_child_outlives_the_gateway() {
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let gateway = run(STUBBORN, "stdio: {}", &Udp::new());
        let family = pids(&gateway, 2);
        assert!(family.iter().copied().all(is_running));
        gateway.signal(signal);
        gateway.wait();
        wait_gone(&family);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_program_does_not_inherit_ignored_signals() {
    let gateway = run("grep SigIgn /proc/self/status >&2", "stdio: {}", &Udp::new());
    gateway.wait_log("SigIgn:");
    let log = gateway.log();
    let mask = log.split("SigIgn:").nth(1).unwrap().split_whitespace().next().unwrap();
    let ignored = u64::from_str_radix(mask, 16).unwrap();
    for signal in [Signal::SIGTTIN, Signal::SIGTTOU, Signal::SIGPIPE] {
        assert_eq!(ignored >> (signal as i32 - 1) & 1, 0, "{signal}");
    }
}

#[test]
fn a_robot_behind_a_link_may_be_a_program() {
    let (address, devsgw) = (free_address(), env!("CARGO_BIN_EXE_devsgw"));
    let gateway = gateway(&format!(
        "components:
  robot:
    device: epuck
    tcp: {{ connect: {address} }}
    program: ['{devsgw}', epuck-sim, --tcp, '{address}']"
    ));
    gateway.wait_up("robot", true);
    gateway.stop().ok();
}

#[test]
fn only_run_starts_a_program() {
    let (lab, motor) = (Lab::new(), Udp::new());
    lab.write("x.ev", "0s x 1\n");
    let yaml = format!(
        "version: 1
components:
  script: {{ events: x.ev, outputs: {{ x: i32 }} }}
  tool: {{ program: [touch, started], udp: {{ peer: {} }}, inputs: {{ y: i32 }} }}
couplings: [script.x -> tool.y]",
        motor.address()
    );
    let recorder = lab.write("g.yaml", yaml).start(&["run", "g.yaml", "--record", "r.mcap"]);
    recorder.wait_log("exited with status 0");
    recorder.wait_count("script.x", "/taken", 1);
    recorder.stop().ok();
    std::fs::remove_file(lab.path("started")).unwrap();

    lab.run(&["check", "g.yaml"]).ok();
    lab.run(&["graph", "g.yaml"]).ok();
    lab.run(&["simulate", "g.yaml"]);
    lab.run(&["replay", "r.mcap", "g.yaml", "-c", "script"]).ok();
    assert!(!lab.path("started").exists());
}

#[test]
fn check_names_the_cure_for_each_misuse() {
    let (lab, link) = (Lab::new(), "stdio: {}, outputs: { x: i32 }");
    for (keys, words) in [
        (format!("{link}, program: python3 run.py"), "write `program: [python3, run.py]`"),
        (format!("{link}, program: make && ./a"), r#"`program: [sh, -c, "make && ./a"]`"#),
        (format!("{link}, program: []"), "`program` names nothing"),
        (format!("{link}, restart: always"), "`restart` needs `program`"),
        (format!("{link}, program: [a], restart: on_failure"), "`on-failure`"),
        ("model: Queue, program: [a]".into(), "`program` does not apply to a model"),
        ("events: x.ev, program: [a]".into(), "`program` does not apply to an event file"),
        ("device: epuck, simulated: {}, program: [a]".into(), "a simulated robot has no program"),
    ] {
        lab.write("g.yaml", format!("version: 1\ncomponents:\n  it: {{ {keys} }}"));
        lab.run(&["check", "g.yaml"]).fails(2, &["g.yaml:3", words]);
    }
}

#[test]
fn check_warns_that_only_a_timeout_shows_a_freeze() {
    let (lab, motor, warning) = (Lab::new(), Udp::new(), "if `ctl` freezes without exiting");
    for link in ["stdio: {}", "udp: { listen: 127.0.0.1:5000 }"] {
        lab.write("g.yaml", file(&format!("program: [a], {link}"), &motor));
        lab.run(&["check", "g.yaml"]).fails(0, &[warning]);
        lab.write("g.yaml", file(&format!("program: [a], {link}, timeout: 1s"), &motor));
        assert_eq!(lab.run(&["check", "g.yaml"]).stderr, "");
    }
}

#[test]
fn an_overlay_drops_the_program_only_with_another_place() {
    let lab = Lab::new();
    lab.write("g.yaml", file("program: [./absent], restart: always, stdio: {}", &Udp::new()));
    lab.write("slow.yaml", "components: { ctl: { timeout: 5s } }");
    lab.run(&["run", "g.yaml", "slow.yaml"]).fails(1, &["the program `./absent`"]);
    let moved = format!("components: {{ ctl: {{ udp: {{ listen: {} }} }} }}", free_address());
    lab.write("moved.yaml", moved).start(&["run", "g.yaml", "moved.yaml"]).stop().ok();
}
