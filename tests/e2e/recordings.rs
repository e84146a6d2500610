//! `--record`, `replay` and `export`.

use std::process::Command;

use nix::sys::signal::Signal;

use crate::harness::*;
use crate::sockets::*;

/// The value columns of an export.
fn values(lab: &Lab, args: &[&str]) -> Vec<String> {
    let csv = lab.run(&[&["export"], args].concat()).ok();
    csv.lines().skip(1).map(|line| line.splitn(5, ',').last().unwrap().to_owned()).collect()
}

#[test]
fn the_first_released_format_opens_whole() {
    let csv = Lab::new().run(&["export", &repo("tests/fixtures/format-1.mcap")]).ok();
    assert_eq!(csv, std::fs::read_to_string(repo("tests/fixtures/format-1.csv")).unwrap());
}

#[test]
fn a_recorded_demo_replayed_into_the_controller_gives_the_same_commands() {
    let lab = Lab::new();
    let demo = lab.start(&["demo", "--no-ui", "--record", "demo.mcap"]);
    demo.wait_output("TURN");
    demo.stop().ok();
    let file = repo("examples/epuck/gateway.yaml");
    lab.run(&[
        "replay",
        "demo.mcap",
        &file,
        "-c",
        "robot",
        "--speed",
        "4",
        "--record",
        "again.mcap",
    ])
    .ok();
    let [before, after] =
        ["demo.mcap", "again.mcap"].map(|it| values(&lab, &[it, "controller.OutMotor"]));
    // The demo may have ended between a frame and its answer.
    assert!(
        before.iter().any(|command| command != "1") && after.starts_with(&before),
        "{before:?}\n{after:?}"
    );
    assert_eq!(after.len(), values(&lab, &["demo.mcap", "robot.distance"]).len());
    lab.run(&["replay", "demo.mcap", &file, "-c", "robto"]).fails(2, &["did you mean `robot`?"]);
}

#[test]
fn an_exported_event_file_makes_the_model_repeat_its_output_log() {
    let lab = Lab::new();
    lab.run(&[
        "simulate",
        &repo("examples/epuck/gateway.yaml"),
        "--until",
        "20s",
        "--record",
        "run.mcap",
    ])
    .ok();
    lab.run(&["export", "run.mcap", "controller", "-o", "in.ev"]).ok();
    let logged = lab.run(&["export", "run.mcap", "controller", "--outputs", "--format", "ev"]).ok();
    let simulated =
        lab.run(&["simulate", &repo("examples/epuck/controller.cdd"), "-e", "in.ev"]).ok();
    assert_eq!((simulated.lines().count(), simulated), (400, logged.to_lowercase()));
}

#[test]
fn no_file_is_overwritten_unasked() {
    let lab = Lab::new();
    lab.write("g.yaml", format!("version: 1\n{}", echo("stdio: {}"))).write("precious", "kept");
    lab.run(&["run", "g.yaml", "--record", "precious"]).fails(2, &["precious exists", "--force"]);
    lab.run(&["export", &repo("tests/fixtures/format-1.mcap"), "-o", "precious"])
        .fails(2, &["precious exists"]);
    lab.run(&["export", "precious"]).fails(2, &["cannot read the recording precious"]);
    lab.run(&["init", "-o", "precious"]).fails(2, &["precious exists"]);
    assert_eq!(std::fs::read(lab.path("precious")).unwrap(), b"kept");
    lab.run(&["run", "g.yaml", "--record", "precious", "--force", "--for", "1ms"])
        .fails(0, &["recorded"]);
}

#[test]
fn a_killed_gateways_recording_can_be_read_and_so_can_a_cut_one() {
    let lab = Lab::new();
    let mut gateway = lab
        .write("g.yaml", format!("version: 1\n{}", echo("stdio: {}")))
        .start(&["run", "g.yaml", "--record", "r.mcap"]);
    for (count, line) in [(1, "x,1"), (2, "x,2")] {
        gateway.type_line(line);
        let is_written = || lab.run(&["export", "r.mcap"]).stdout.matches(",y,").count() == count;
        eventually(|| "the recording to grow".into(), || is_written().then_some(()));
    }
    gateway.signal(Signal::SIGKILL);
    gateway.wait();
    assert_eq!(values(&lab, &["r.mcap", "tool.y"]), ["1", "2"]);
    let whole = std::fs::read(lab.path("r.mcap")).unwrap();
    let cut =
        lab.write("cut.mcap", &whole[..whole.len() - 20]).run(&["export", "cut.mcap", "tool.y"]);
    assert_eq!(cut.stdout.lines().count(), 3);
    cut.fails(0, &["cut off"]);
}

#[test]
fn a_full_disk_stops_the_recording_and_not_the_routing() {
    let (lab, tool, address) = (Lab::new(), Udp::new(), free_address());
    lab.write(
        "g.yaml",
        format!("version: 1\n{}", echo(&format!("udp: {{ listen: {address} }}, envelope: text"))),
    );
    let mut limited = Command::new("sh");
    limited.args([
        "-c",
        "ulimit -f 16; exec \"$0\" run g.yaml --record r.mcap",
        env!("CARGO_BIN_EXE_devsgw"),
    ]);
    limited
        .current_dir(lab.path(""))
        .env("DEVSGW_RUNTIME_DIR", lab.path("run"))
        .stderr(std::process::Stdio::piped());
    let gateway = lab.adopt(&mut limited);
    gateway.wait_log("ready");
    let exchange = || {
        tool.send(&address, "x,1");
        assert_eq!(tool.text(), "y,1");
    };
    (0..1000).for_each(|_| exchange());
    gateway.wait_log("the recording has stopped, and routing goes on: cannot write r.mcap");
    exchange();
    gateway.stop().fails(1, &["1001"]);
    assert_eq!(lab.run(&["export", "r.mcap"]).stderr, "", "what was written is a whole file");
}
