//! `epuck-sim` with several robots.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;

use crate::harness::*;

/// Starts it, and gives each `ready:` line without that word.
fn serve(lab: &Lab, robots: usize, args: &[&str]) -> (Process, Vec<String>) {
    let sim = lab.spawn(&[&["epuck-sim", "--robots", &robots.to_string()], args].concat());
    sim.wait_log_times("ready: ", robots);
    let log = sim.log();
    (sim, log.lines().filter_map(|line| line.strip_prefix("ready: ")).map(String::from).collect())
}

/// A gateway for a pasted line. It takes speeds, and prints what is ahead and how far the wheels drove.
fn drive(lab: &Lab, line: &str) -> Process {
    let (name, _) = line.split_once(':').unwrap();
    let gateway = lab.gateway(
        &format!("{name}.yaml"),
        &format!(
            "components:
  {line}
  me: {{ stdio: {{}}, outputs: {{ speed: i16x2 }}, inputs: {{ ahead: f64, driven: f64 }} }}
couplings:
  - me.speed -> {name}.speed
  - {{ from: {name}.distance, to: me.ahead, steps: [{{ pick: 0 }}] }}
  - {{ from: {name}.pose, to: me.driven, steps: [{{ pick: 0 }}] }}"
        ),
    );
    gateway.wait_up(name, true);
    gateway
}

fn wait_for(gateway: &Process, port: &str, test: impl Fn(f64) -> bool) {
    let latest =
        || gateway.output().lines().rev().find_map(|it| it.strip_prefix(port))?.parse().ok();
    eventually(
        || format!("a value of {port} in:\n{}", gateway.output()),
        || latest().filter(|it| test(*it)),
    );
}

#[test]
fn two_robots_see_and_hit_each_other() {
    for served_as in [["--tcp", "127.0.0.1:0"], ["--pty", "tty"]] {
        let lab = Lab::new();
        let places = ["--at", "0.4,0.5,0", "--at", "0.604,0.5,180"];
        let (sim, lines) = serve(&lab, 2, &[&served_as[..], &places].concat());
        let [mut first, mut second] = [0, 1].map(|at| drive(&lab, &lines[at]));
        wait_for(&second, "ahead,", |metres| metres > 0.06);
        first.type_line("speed,1000 1000");
        sim.wait_output(" robot1 wheels 1000 1000 at ");
        [&first, &second].into_iter().for_each(|it| wait_for(it, "ahead,", |metres| metres < 0.02));
        // The steps go on while it is blocked, and the gap was 0.13 m.
        wait_for(&first, "driven,", |metres| metres > 0.16);
        second.type_line("speed,-100 100");
        sim.wait_output(" robot2 wheels -100 100 at 0.604 0.500");
        let log = sim.stop().stderr;
        assert!(log.contains("robot1: travelled 0.13 m, collisions 1\n"), "{log}");
        assert!(log.contains("robot2: travelled 0.00 m, collisions 1\n"), "{log}");
        assert!(lab.path("tty1").read_link().is_err() && lab.path("tty2").read_link().is_err());
    }
}

#[test]
fn ports_count_up_and_one_robot_has_no_name() {
    let (lab, port) = (Lab::new(), free_port());
    let line = |port| {
        format!("{{ device: epuck, protocol: wifi, tcp: {{ connect: \"127.0.0.1:{port}\" }} }}")
    };
    let (_sim, lines) = serve(&lab, 3, &["--tcp", &format!("127.0.0.1:{port}")]);
    assert_eq!(lines, [0, 1, 2].map(|at| format!("robot{}: {}", at + 1, line(port + at))));
    let alone =
        lab.run(&["epuck-sim", "--tcp", &format!("127.0.0.1:{}", port + 3), "--for", "1ms"]);
    assert_eq!(
        alone.stderr,
        format!("ready: {}\ntravelled 0.00 m, collisions 0\n", line(port + 3))
    );
}

#[test]
fn a_host_that_does_not_read_holds_up_no_other_robot() {
    let lab = Lab::new();
    let (sim, lines) = serve(&lab, 2, &["--pty", "tty"]);
    let mut options = OpenOptions::new();
    options.write(true).custom_flags(nix::libc::O_NOCTTY | nix::libc::O_NONBLOCK);
    let mut deaf = options.open(lab.path("tty1")).unwrap();
    eventually(
        || format!("the replies to pile up:\n{}", sim.log()),
        || {
            // The version is a long reply to a short request.
            let _ = deaf.write(&b"V\r".repeat(8));
            sim.log().contains("warning: robot1: the host does not read").then_some(())
        },
    );
    let mut other = drive(&lab, &lines[1]);
    other.type_line("speed,200 -200");
    sim.wait_output("robot2 wheels 200 -200");
    sim.stop().fails(0, &["bytes of replies were dropped"]);
}

#[test]
fn what_cannot_be_served_is_refused() {
    let lab = Lab::new();
    lab.write("taken2", "kept");
    for (args, status, cause) in [
        ("--robots 0", 2, "--robots is from 1 to 32"),
        ("--robots 33", 2, "--robots is from 1 to 32"),
        ("--robots 2 --at 0.5,0.5,0", 2, "give one for each robot"),
        ("--at 0.2,0.2,0 --at 0.5,0.5,0", 2, "give one for each robot"),
        ("--robots 2 --at 0.2,0.2 --at 0,0.5,0.5,0", 2, "--at takes three numbers"),
        (
            "--robots 2 --at 0.5,0.5,0 --at 0.52,0.5,0",
            2,
            r#""robot2" would start inside robot "robot1""#,
        ),
        ("--robots 2 --tcp 127.0.0.1:65535", 2, "would pass 65535"),
        ("--robots 2 --pty taken", 1, "cannot make the link taken2"),
    ] {
        let args: Vec<_> =
            ["epuck-sim", "--for", "1ms"].into_iter().chain(args.split(' ')).collect();
        let ended = lab.run(&args);
        assert!(!ended.stderr.contains("ready:"), "{}", ended.stderr);
        ended.fails(status, &[cause]);
    }
    assert!(lab.path("taken1").read_link().is_err());
    assert_eq!(std::fs::read(lab.path("taken2")).unwrap(), b"kept");
}
