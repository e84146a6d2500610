use super::*;

fn rig(steps: &str) -> Rig {
    let couplings = format!("{{ from: a.x, to: b.y, steps: [{steps}] }}, a.$up -> b.up");
    Rig::new(&pair(
        "{ x: i32 }, timeout: 500ms",
        "{ y: { type: i32, failsafe: 0 }, up: bool }",
        &couplings,
    ))
}

#[test]
fn silence_sends_the_failsafe_once_and_a_message_brings_it_back() {
    let expected = [
        "0 up false",
        "700 up true",
        "700 y 1",
        "1100 y 2",
        "1600 y 0",
        "1600 up false",
        "5000 up true",
        "5000 y 3",
        "5500 y 0",
        "5500 up false",
    ];
    assert_eq!(rig("").play(&[(700, "x=1"), (1100, "x=2"), (5000, "x=3")]), expected);
}

#[test]
fn after_a_failsafe_on_change_lets_the_same_command_through() {
    let mut rig = rig("on_change");
    let commands: Vec<_> = rig
        .play(&[(0, "x=1"), (400, "x=1"), (2000, "x=1")])
        .iter()
        .filter(|it| it.contains(" y "))
        .collect();
    assert_eq!(commands, ["0 y 1", "900 y 0", "2000 y 1", "2500 y 0"]);
}

#[test]
fn a_delayed_command_does_not_undo_the_failsafe() {
    let mut rig = rig("delay: 1s");
    assert_eq!(rig.play(&[(0, "x=1")]), ["0 up false", "0 up true", "500 y 0", "500 up false"]);
    assert_eq!(rig.drops("y"), ["failsafe 1"]);
}

#[test]
fn stopping_sends_the_failsafe_and_takes_nothing_more() {
    let mut rig = rig("");
    rig.send("x=1").at(100).router.stop();
    assert_eq!(rig.play(&[(101, "x=2")])[2..], ["0 y 1", "100 y 0"]);
}

#[test]
fn a_deadline_counts_late_and_missing_answers() {
    let b = "{ y: i32 }, outputs: { z: i32 }, deadline: { from: y, to: z, within: 20ms }";
    let mut rig = Rig::new(&pair("{ x: i32 }", b, "a.x -> b.y"));
    rig.play(&[(0, "x=1"), (20, "z=1"), (100, "x=2"), (150, "z=2"), (200, "x=3")]);
    let responses = &rig.router.responses[0];
    assert_eq!((responses.met, responses.missed), (1, 2));
    let [worst] = responses.times.quantiles([1.0]).unwrap();
    assert!((0.050..0.051).contains(&worst), "{worst}");
}
