//! `examples/line-follower`, and the arena's keys that it builds on.

use std::collections::BTreeSet;

use crate::case_studies::trace::{Trace, apart};
use crate::harness::*;

const START: [f64; 2] = [0.5, 0.2];
/// Places on the track, counter-clockwise from the start and back to it.
const CHECKPOINTS: [[f64; 2]; 6] =
    [[0.8, 0.2], [1.0, 0.45], [0.8, 0.625], [0.4, 0.625], [0.2, 0.45], START];
const SENSING: &str = "  - robot.floor -> follower.floor";

/// The example with some of its text replaced, and with the robot's odometry in its trace.
fn example(changes: &[(&str, &str)]) -> Lab {
    let names = ["gateway.yaml", "track.yaml", "follower.cdd"];
    let read = |name| std::fs::read_to_string(repo(&format!("examples/line-follower/{name}")));
    let mut texts = names.map(|name| read(name).unwrap());
    let odometer = [
        ("components:", "components:\n  odometer: { events: none.ev, inputs: { pose: f64x3 } }"),
        ("couplings:", "couplings:\n  - robot.pose -> odometer.pose"),
    ];
    for (old, new) in changes.iter().chain(&odometer) {
        let text = texts.iter_mut().find(|text| text.contains(old)).expect(old);
        *text = text.replace(old, new);
    }
    let lab = Lab::new();
    for (name, text) in names.into_iter().zip(texts).chain([("none.ev", String::new())]) {
        lab.write(name, text);
    }
    lab
}

fn simulate(lab: &Lab, seed: u32, until: &str) -> Trace {
    let ended =
        lab.run(&["simulate", "gateway.yaml", "--until", until, "--seed", &seed.to_string()]);
    Trace { table: ended.stderr.clone(), outputs: ended.ok() }
}

/// `simulate` tells the true place only at its end. But a robot slips only as it starts from rest,
/// so its true path is its odometry, turned and stretched. A short run shows by how much, and the
/// true end of the whole run proves it.
fn true_path(lab: &Lab, seed: u32, start: [f64; 2], until: &str) -> Vec<[f64; 2]> {
    let (short, whole) = (simulate(lab, seed, "20s"), simulate(lab, seed, until));
    let polar = |x: f64, y: f64| (x.hypot(y), y.atan2(x));
    let ([x, y], (_, believed)) = (short.place("robot"), short.on("robot.pose").pop().unwrap());
    let (truly, believed) = (polar(x - start[0], y - start[1]), polar(believed[0], believed[1]));
    let corrected = whole.on("robot.pose").into_iter().map(|(_, pose)| {
        let (far, angle) = polar(pose[0], pose[1]);
        let (far, angle) = (far * truly.0 / believed.0, angle + truly.1 - believed.1);
        [start[0] + far * angle.cos(), start[1] + far * angle.sin()]
    });
    let path: Vec<_> = corrected.collect();
    let error = apart(path[path.len() - 1], whole.place("robot"));
    assert!(error < 0.02, "seed {seed}: the path ends {error} m from the true place");
    assert_eq!(whole.figure("robot", "collisions"), 0.0, "seed {seed}");
    path
}

/// A lap passes every checkpoint in turn, and none out of turn.
fn laps(path: &[[f64; 2]]) -> usize {
    let near = |&place| CHECKPOINTS.iter().position(|&it| apart(it, place) < 0.03);
    let mut passed: Vec<_> = path.iter().filter_map(near).collect();
    passed.dedup();
    let in_turn = passed.windows(2).take_while(|pair| pair[1] == (pair[0] + 1) % CHECKPOINTS.len());
    in_turn.count() / CHECKPOINTS.len()
}

fn does_ten_laps(changes: &[(&str, &str)], seeds: u32) {
    let lab = example(changes);
    let ends = (0..seeds).map(|seed| {
        let path = true_path(&lab, seed, START, "10min");
        assert!(laps(&path) >= 10, "seed {seed}: {} laps", laps(&path));
        format!("{:.2?}", path[path.len() - 1])
    });
    assert!(ends.collect::<BTreeSet<_>>().len() > seeds as usize / 2, "the seeds change little");
}

#[test]
fn ten_laps_on_each_of_twenty_seeds() {
    does_ten_laps(&[], 20);
}

#[test]
fn ten_laps_when_readings_are_late_or_lost() {
    let steps = "[{ delay: { time: 60ms, jitter: 20ms } }, { loss: 5% }]";
    let late = format!("  - {{ from: robot.floor, to: follower.floor, steps: {steps} }}");
    does_ten_laps(&[(SENSING, &late)], 5);
}

#[test]
fn ten_laps_where_white_reads_800_or_1000() {
    for scale in ["{ by: 0.833, offset: 50 }", "{ by: 1.167, offset: -50 }"] {
        let steps = format!("[{{ scale: {scale} }}, {{ delay: 60ms }}]");
        let scaled = format!("  - {{ from: robot.floor, to: follower.floor, steps: {steps} }}");
        does_ten_laps(&[(SENSING, &scaled)], 3);
    }
}

#[test]
fn it_finds_the_line_again_after_each_sharp_corner() {
    let lab = example(&[("round: 0.12", "round: 0")]);
    let readings = simulate(&lab, 0, "60s").on("robot.floor");
    assert!(readings.iter().any(|(_, floor)| floor == &[900.0; 3]), "it never lost the line");
    for seed in 0..5 {
        assert!(laps(&true_path(&lab, seed, START, "4min")) >= 3, "seed {seed}");
    }
}

#[test]
fn put_down_beside_the_line_it_finds_it() {
    let lab = example(&[(
        "at: [0.5, 0.2], heading: 0, angle_noise: 40",
        "at: [0.6, 0.35], angle_noise: 57",
    )]);
    for seed in 0..10 {
        let trace = simulate(&lab, seed, "3min");
        let readings = trace.on("robot.floor");
        assert_eq!(readings[0].1, [900.0; 3]);
        let mut last_two_minutes = readings.iter().filter(|(time, _)| *time > 60.0);
        assert!(last_two_minutes.all(|(_, floor)| floor.iter().any(|&it| it < 550.0)), "{seed}");
        assert!(trace.figure("robot", "travelled_metres") > 8.0, "seed {seed}");
    }
}

#[test]
fn without_a_line_it_gives_up_and_stands() {
    let lab =
        example(&[("arena: track.yaml", "arena: { size: [3, 3] }"), ("[0.5, 0.2]", "[1.5, 1.5]")]);
    let [early, late] = ["1min", "2min"].map(|until| simulate(&lab, 0, until));
    assert!(early.figure("robot", "travelled_metres") > 1.0);
    assert_eq!(early.place("robot"), late.place("robot"));
}

#[test]
fn the_real_robot_s_files_leave_no_gap_in_the_safety_rule() {
    let [base, overlay] =
        ["gateway", "real-robot"].map(|name| repo(&format!("examples/line-follower/{name}.yaml")));
    let ended = Lab::new().run(&["check", &base, &overlay]);
    assert_eq!((ended.status, &*ended.stderr), (0, ""));
}

#[test]
fn mistakes_in_an_arena_are_named() {
    for (arena, said) in [
        ("lines: [{ width: 0.02 }]", "`points` is missing"),
        ("lines: [{ points: [0.1, 0.2] }]", "expected a list of 2 numbers"),
        ("lines: [{ round: 0.1, radius: 0.2 }]", "`round` and `radius` do not go together"),
        ("lines: [{ points: [[0, 0], [20, 0]] }]", "line 1 lies outside the arena"),
        ("patches: [{ at: [0, 0] }]", "either `size` or `radius`"),
        ("patches: [{ at: [0, 0], radius: 1, darkness: 50 }]", "a number from 0 to 1"),
        ("patches: [{ at: [0, 0], radius: 1, darkness: 1, colour: red }]", "keep one of them"),
        ("circles: [{ at: [0, 0], radius: 1, colour: reed }]", "`reed` is not a colour"),
        ("circles: [{ at: [0, 0], radius: 1, color: red }]", "`colour`"),
        ("boxes:\n    - at: [0, 0]\n      size: [1, 1]\n      colour: #ff0000", "in quotes"),
        ("lamps: [{ at: [0, 0] }, { at: [0, 0], brightness: -1 }]", "lamp 2 must have"),
    ] {
        let file =
            format!("version: 1\narena:\n  {arena}\ncomponents: {{ it: {{ stdio: {{}} }} }}");
        Lab::new().write("g.yaml", file).run(&["check", "g.yaml"]).fails(2, &[said]);
    }
}
