use nix::sys::stat::Mode;

use super::trace::Trace;
use crate::harness::{Lab, eventually, free_address, repo};

const FILE: &str = "building/building.yaml";

/// At speed 1, the printed times are the models' own.
fn building() -> Lab {
    Lab::example("building").env("SPEED", 1)
}

fn temperatures(trace: &Trace, seconds: f64) -> Vec<f64> {
    trace.on("floor.temperatures").into_iter().find(|(time, _)| *time == seconds).unwrap().1
}

#[test]
fn the_rooms_follow_the_schedule_unless_a_guest_overrides_it() {
    let trace = Trace::of(&building(), FILE, &["--until", "6000s"]);
    for (period, base) in [18, 20, 22, 21, 19, 17, 19, 22, 20, 18].into_iter().enumerate() {
        let reached = temperatures(&trace, 600.0 * (period + 1) as f64);
        assert_eq!(reached.len(), 10);
        for (room, degrees) in reached.into_iter().enumerate() {
            let wanted = match (room, period) {
                (0, 1..=3) => 26.0,
                _ => f64::from(base) + room as f64 / 2.0,
            };
            assert!((degrees - wanted).abs() < 0.7, "room {room}, period {period}: {degrees}");
        }
    }
}

#[test]
fn a_silent_sensor_is_an_error_and_the_master_restarts_its_subcontroller() {
    let trace = Trace::of(&building(), FILE, &["--until", "1700s"]);
    // The last reading is at 1490 s, and the next at 1560 s.
    let errors = [1504.0, 1518.0, 1532.0, 1546.0, 1560.0];
    assert_eq!(trace.on("control.error"), errors.map(|time| (time, vec![3.0])));
    let (restarts, commands) = (trace.on("control.set_point"), trace.on("control.command"));
    for time in errors {
        assert!(restarts.contains(&(time, vec![3.0, 23.5])));
        assert!(commands.contains(&(time, vec![3.0, 0.0])));
    }
    assert!(commands.iter().any(|(time, command)| *time == 1570.0 && command[0] == 3.0));
}

#[test]
fn a_reading_before_its_window_is_an_error() {
    let lab = Lab::example("building");
    let events = ["10", "20", "23"].map(|time| format!("{time}s temperatures [20]\n"));
    lab.write("early.ev", events.concat());
    let outputs = lab.run(&["simulate", "Control", "-e", "early.ev", "--until", "30s"]).ok();
    let errors: Vec<_> = outputs.lines().filter(|line| line.ends_with("error 0")).collect();
    assert_eq!(errors, ["00:00:23:000 error 0"]);
}

#[test]
fn the_activity_is_a_twin_in_virtual_time_and_a_thread_in_real_time() {
    let lab = building();
    let lab = lab.clone().env("SCHEDULE", lab.path("pipe").display());
    nix::unistd::mkfifo(&lab.path("pipe"), Mode::S_IRWXU).unwrap();
    let trace = Trace::of(&lab, FILE, &["--until", "5s"]);
    assert_eq!(trace.on("control.set_point")[0], (2.0, vec![0.0, 18.0]));

    // Reading the pipe blocks, and the model goes on taking inputs: more than wait for a thread.
    lab.write("busy.ev", (0..200).map(|ms| format!("{ms}ms wish [0, 0]\n")).collect::<String>());
    lab.write("busy.yaml", "components: { guest: { events: busy.ev } }");
    let gateway = lab.start(&["run", &repo(&format!("examples/{FILE}")), "busy.yaml"]);
    gateway.wait_count("control.guest", "/sent", 200);
    assert_eq!(gateway.port("control.set_point")["taken"], 0);
    lab.write("pipe", "31 ".repeat(10));
    gateway.wait_count("control.set_point", "/taken", 10);
    assert!(gateway.port("control.set_point")["last"].as_str().unwrap().contains("31"));
}

#[test]
fn the_control_heats_a_floor_on_another_node() {
    let lab = Lab::example("building").env("ROOMS", free_address()).env("OFFICE", free_address());
    let lab = lab.clone().env("SCHEDULE", lab.path("warm.txt").display());
    lab.write("warm.txt", "19 ".repeat(10));
    let (file, nodes) = (repo(&format!("examples/{FILE}")), repo("examples/building/nodes.yaml"));
    let [floor, _control] =
        ["rooms", "office"].map(|node| lab.start(&["run", &file, &nodes, "--node", node]));
    // From 16 degrees that is 150 s of heating, which only a fast clock fits into the patience.
    let tap = lab.spawn(&["tap", "--gateway", &floor.child.id().to_string(), "floor.temperatures"]);
    let is_warm = |line: &str| {
        let rooms = line.split(['[', ']']).nth(1).unwrap_or_default().split(',');
        let degrees = rooms.filter_map(|it| it.trim().parse::<f64>().ok());
        degrees.filter(|it| (it - 19.0).abs() < 0.5).count() == 10
    };
    eventually(|| tap.output() + &tap.log(), || tap.output().lines().any(is_warm).then_some(()));
}
