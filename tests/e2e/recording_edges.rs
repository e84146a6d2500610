//! A recording's file is safe from other commands and failed starts, and holds what went wrong.

use std::collections::BTreeSet;
use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use nix::sys::stat::Mode;

use crate::harness::*;
use crate::sockets::*;

const OLD: &str = "an earlier run";
const PLAYED: &str = "version: 1\ncomponents: { jobs: { events: jobs.ev } }";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("echo.yaml", format!("version: 1\n{}", echo("stdio: {}")))
        .write("played.yaml", PLAYED)
        .write("jobs.ev", "00:00:00:000 job 7");
    lab
}

fn text(lab: &Lab, name: &str) -> String {
    std::fs::read_to_string(lab.path(name)).unwrap()
}

/// All but the control sockets.
fn names(lab: &Lab) -> BTreeSet<std::ffi::OsString> {
    let entries = std::fs::read_dir(lab.path("")).unwrap();
    entries.map(|it| it.unwrap().file_name()).filter(|it| it != "run").collect()
}

/// An export without its heading and its times.
fn rows(lab: &Lab, args: &[&str]) -> Vec<String> {
    let csv = lab.run(&[&["export"], args].concat()).ok();
    csv.lines().skip(1).map(|line| line.split_once(',').unwrap().1.to_owned()).collect()
}

fn in_shell(lab: &Lab, script: &str) -> Ended {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_devsgw")]).current_dir(lab.path(""));
    shell.env("DEVSGW_RUNTIME_DIR", lab.path("run")).stdout(Stdio::null()).stderr(Stdio::piped());
    lab.adopt(&mut shell).wait()
}

#[test]
fn no_command_writes_a_live_recording_under_any_of_its_names() {
    let (lab, fixture) = (lab(), repo("tests/fixtures/format-1.mcap"));
    let mut gateway = lab.start(&["run", "echo.yaml", "--record", "live.mcap"]);
    gateway.type_line("x,1");
    let has_first = || rows(&lab, &["live.mcap"]).contains(&"tool,y,input,1".into()).then_some(());
    eventually(|| "the live file to be readable".into(), has_first);
    symlink("live.mcap", lab.path("soft")).unwrap();
    std::fs::hard_link(lab.path("live.mcap"), lab.path("hard")).unwrap();
    for name in ["live.mcap", "soft", "hard"] {
        for command in [
            &["run", "played.yaml", "--record"][..],
            &["simulate", "played.yaml", "--record"],
            &["demo", "--no-ui", "--record"],
            &["export", &fixture, "-o"],
            &["init", "-o"],
        ] {
            for force in [&[name, "--force"][..], &[name]] {
                lab.run(&[command, force].concat()).fails(2, &[name, "is being recorded"]);
            }
        }
    }
    lab.run(&["adapters", "kit"]).ok();
    std::fs::remove_file(lab.path("kit/c/devsgw.h")).unwrap();
    std::fs::hard_link(lab.path("live.mcap"), lab.path("kit/c/devsgw.h")).unwrap();
    lab.run(&["adapters", "kit", "--force"]).fails(2, &["devsgw.h is being recorded"]);

    gateway.type_line("x,2");
    gateway.wait_output("y,2");
    gateway.stop().ok();
    assert_eq!(rows(&lab, &["live.mcap", "tool.y"]), ["tool,y,input,1", "tool,y,input,2"]);
}

#[test]
fn a_killed_gateway_leaves_no_lock() {
    let lab = lab();
    let gateway = lab.start(&["run", "echo.yaml", "--record", "r.mcap"]);
    gateway.signal(Signal::SIGKILL);
    gateway.wait();
    lab.run(&["simulate", "played.yaml", "--record", "r.mcap", "--force"]).ok();
}

#[test]
fn a_start_that_fails_leaves_the_old_file_and_no_new_one() {
    let (lab, taken) = (lab(), Udp::new());
    let page = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let page_address = page.local_addr().unwrap().to_string();
    let with = |keys: &str| format!("version: 1\n{}", echo(keys));
    lab.write(
        "busy.yaml",
        with(&format!("udp: {{ listen: {} }}, envelope: text", taken.address())),
    )
    .write("program.yaml", with("stdio: {}, program: ./absent"))
    .write("model.yaml", "version: 1\ncomponents: { m: { model: absent.cdd } }")
    .write("spin.cdd", "[spin]\nstate: s\ninitial: s\nint: s s\ns: 00:00:00:000")
    .write("spin.yaml", "version: 1\ncomponents: { m: { model: spin.cdd } }")
    .write("old.mcap", OLD);
    symlink("nowhere.mcap", lab.path("dangling.mcap")).unwrap();
    let before = names(&lab);
    for (command, status, cause) in [
        (&["run", "busy.yaml"][..], 1, "in use"),
        (&["run", "program.yaml"], 1, "was not found"),
        (&["run", "model.yaml"], 2, "absent.cdd"),
        #[cfg(feature = "web")]
        (&["run", "echo.yaml", "--ui", &page_address], 1, "in use"),
        (&["simulate", "busy.yaml"], 2, "no real links"),
        (&["simulate", "spin.yaml"], 1, "error: m"),
    ] {
        for target in [
            &["old.mcap", "--force"][..],
            &["new.mcap"],
            &["new.mcap", "--force"],
            &["dangling.mcap", "--force"],
        ] {
            lab.run(&[command, &["--record"], target].concat()).fails(status, &[cause]);
            assert_eq!((&*text(&lab, "old.mcap"), &names(&lab)), (OLD, &before), "{command:?}");
        }
    }
}

#[test]
fn a_start_on_a_full_disk_leaves_the_old_file_and_no_new_one() {
    let lab = lab();
    let before = names(lab.write("old.mcap", OLD));
    for command in ["run", "simulate"] {
        for target in ["old.mcap", "new.mcap"] {
            let script =
                format!("ulimit -f 0; exec \"$0\" {command} played.yaml --record {target} --force");
            let ended = in_shell(&lab, &script);
            assert!(ended.status > 0 && ended.stderr.contains("cannot write"), "{ended:?}");
            assert_eq!((&*text(&lab, "old.mcap"), &names(&lab)), (OLD, &before));
        }
    }
}

#[test]
fn a_good_start_replaces_a_longer_file_and_has_the_first_message() {
    let lab = lab();
    lab.write("r.mcap", OLD.repeat(10_000));
    let gateway = lab.start(&["run", "played.yaml", "--record", "r.mcap", "--force"]);
    gateway.wait_count("jobs.job", "/taken", 1);
    gateway.stop().ok();
    assert_eq!(rows(&lab, &["r.mcap", "jobs.job"]), ["jobs,job,output,7"]);
    assert!(std::fs::read(lab.path("r.mcap")).unwrap().ends_with(b"MCAP0\r\n"));
}

#[test]
fn no_output_replaces_an_input() {
    let lab = lab();
    lab.run(&["simulate", "played.yaml", "--record", "r.mcap"]).ok();
    std::fs::hard_link(lab.path("r.mcap"), lab.path("hard")).unwrap();
    for command in [
        &["run", "played.yaml", "--record", "played.yaml"][..],
        &["simulate", "played.yaml", "--record", "./jobs.ev"],
        &["replay", "r.mcap", "played.yaml", "-c", "jobs", "--record", "hard"],
        &["export", "r.mcap", "-o", "hard"],
    ] {
        lab.run(&[command, &["--force"]].concat()).fails(2, &["is read as"]);
    }
    in_shell(&lab, "exec \"$0\" run echo.yaml --record jobs.ev --force < jobs.ev")
        .fails(2, &["standard input"]);
    assert_eq!(text(&lab, "played.yaml"), PLAYED);
    assert_eq!(text(&lab, "jobs.ev"), "00:00:00:000 job 7");
    assert_eq!(rows(&lab, &["r.mcap", "jobs.job"]), ["jobs,job,output,7"]);
}

#[test]
fn a_pipe_and_a_folder_are_refused_and_the_null_device_is_shared() {
    let lab = lab();
    nix::unistd::mkfifo(&lab.path("pipe"), Mode::S_IRWXU).unwrap();
    let record = |target| ["run", "echo.yaml", "--record", target, "--force"];
    lab.run(&record("pipe")).fails(2, &["pipe is a pipe"]);
    lab.run(&record(".")).fails(2, &["is a folder"]);
    let both = [lab.start(&record("/dev/null")), lab.start(&record("/dev/null"))];
    both.into_iter().for_each(|gateway| gateway.stop().fails(0, &["recorded"]));
}

#[test]
fn missed_deadlines_and_failsafes_are_exported_on_request() {
    let lab = Lab::new();
    let file = "version: 1
components:
  jobs: { events: jobs.ev }
  cpu:
    model: cpu.cdd
    deadline: [{ from: job, to: done, within: 100ms }, { from: job, to: done, within: 5s }]
couplings: [jobs.job -> cpu.job, cpu.done -> jobs.done]";
    let cpu = "[cpu]\nin: job\nout: done\nstate: idle busy\ninitial: idle\n\
        ext: idle busy Value(job)?1\nint: busy idle done!1\nidle: infinite\nbusy: 00:00:01:000";
    let jobs = "00:00:01:000 00:00:01:500 job done 1\n00:00:03:000 00:00:03:250 job done 2";
    lab.write("g.yaml", file).write("cpu.cdd", cpu).write("jobs.ev", jobs);
    lab.run(&["simulate", "g.yaml", "--until", "4s", "--record", "r.mcap"]).fails(1, &["missed"]);
    assert_eq!(
        lab.run(&["export", "r.mcap", "--incidents"]).ok(),
        "time,kind,component,port,value,detail
1.100000001,missed_deadline,cpu,done,0.1,no answer to job
2.000000000,missed_deadline,jobs,done,0.5,\"line 1: done by 00:00:01:500: missed, answered at 00:00:02:000\"
3.100000001,missed_deadline,cpu,done,0.1,no answer to job
4.000000000,missed_deadline,jobs,done,0.25,\"line 2: done by 00:00:03:250: missed, never answered\"
"
    );
    assert_eq!(rows(&lab, &["r.mcap", "cpu", "--incidents"]).len(), 2);
    lab.run(&["export", "r.mcap", "cpv", "--incidents"]).fails(2, &["did you mean `cpu`?"]);
    let plain = lab.run(&["export", "r.mcap"]).ok();
    assert!(
        plain.starts_with("time,component,port,direction,value\n") && !plain.contains("missed")
    );

    let file = "version: 1
components:
  tool: { stdio: {}, outputs: { x: i32 }, inputs: { y: { type: i32, failsafe: -1 } } }
couplings: [tool.x -> tool.y]";
    let mut gateway =
        lab.write("safe.yaml", file).start(&["run", "safe.yaml", "--record", "s.mcap"]);
    gateway.type_line("x,1");
    gateway.wait_output("y,1");
    lab.run(&["hold"]).ok();
    lab.run(&["release"]).ok();
    gateway.type_line("x,2");
    gateway.wait_output("y,2");
    gateway.stop().ok();
    let incidents = rows(&lab, &["s.mcap", "--incidents"]);
    let [held, left, stopped] = &incidents[..] else { panic!("{incidents:?}") };
    assert!(held.starts_with("failsafe,tool,y,1,") && held.contains("emergency stop"), "{held}");
    assert_eq!(left, "failsafe,tool,y,0,");
    assert!(stopped.starts_with("failsafe,tool,y,1,"), "{stopped}");
}

#[test]
fn the_lag_of_a_frozen_model_is_recorded() {
    let lab = Lab::new();
    let file =
        "version: 1\ncomponents: { clock: { model: Generator, parameters: { period: 20ms } } }";
    let gateway = lab.write("g.yaml", file).start(&["run", "g.yaml", "--record", "r.mcap"]);
    gateway.wait_count("clock.out", "/taken", 2);
    gateway.signal(Signal::SIGSTOP);
    // The lag itself: a noisy machine only makes it longer.
    std::thread::sleep(std::time::Duration::from_millis(200));
    gateway.signal(Signal::SIGCONT);
    let taken = gateway.wait_count("clock.out", "/taken", 1);
    gateway.wait_count("clock.out", "/taken", taken + 20);
    let worst = gateway.component("clock")["figures"]["worst_lag_seconds"].as_f64().unwrap();
    let until = gateway.wait_count("clock.out", "/taken", 1) + 1;
    gateway.wait_count("clock.out", "/taken", until);
    gateway.stop().ok();
    let incidents = rows(&lab, &["r.mcap", "--incidents"]);
    assert!(incidents.contains(&format!("lag,clock,,{worst},")), "{worst} in {incidents:?}");
}
