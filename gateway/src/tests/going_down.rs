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
    let responses = &rig.router.responses.raw[0];
    assert_eq!((responses.met, responses.missed), (1, 2));
    let [worst] = responses.times.quantiles([1.0]).unwrap();
    assert!((0.050..0.051).contains(&worst), "{worst}");
}

const FAILSAFE: &str = "{ y: { type: i32, failsafe: 0 }, z: i32 }";

#[test]
fn a_component_with_one_link_of_two_down_reaches_only_inputs_without_a_failsafe() {
    let outputs = "{ x: i32, w: { type: i32, tcp: { connect: 127.0.0.1:4 } } }, timeout: 500ms";
    let mut rig = Rig::new(&pair(outputs, FAILSAFE, "a.x -> b.y, a.x -> b.z"));
    rig.send("x=5").at(50).router.endpoint_down(1.into(), "refused");
    assert_eq!(rig.play(&[(100, "x=6")]), ["0 y 5", "0 z 5", "50 y 0", "100 z 6"]);
    assert_eq!(rig.drops("y"), ["failsafe 1"]);
}

#[test]
fn a_failsafe_goes_ahead_of_a_slow_queue() {
    let inputs = format!("{FAILSAFE}, pace: 1s");
    let mut rig = Rig::new(&pair("{ x: i32, w: i32 }", &inputs, "a.x -> b.y, a.w -> b.z"));
    rig.send("x=5; w=1; w=2").router.stop();
    assert_eq!(rig.play(&[])[..2], ["0 y 5", "10 y 0"]);
}

#[test]
fn a_gathered_part_does_not_outlive_its_source() {
    let inputs = "{ y: { type: i32x2, failsafe: [0, 0] } }, outputs: { w: i32 }";
    let mut rig =
        Rig::new(&pair("{ x: i32 }, timeout: 500ms", inputs, "{ gather: [a.x, b.w], to: b.y }"));
    assert_eq!(rig.play(&[(0, "x=500"), (600, "w=7")]), ["500 y [0, 0]"]);
}

#[test]
fn a_failsafe_that_found_nobody_is_sent_when_the_destination_returns() {
    let mut rig = Rig::new(&pair("{ x: i32 }, timeout: 500ms", FAILSAFE, "a.x -> b.y"));
    rig.send("x=5").stalled = true;
    rig.router.endpoint_down(1.into(), "closed");
    rig.at(600).router.not_sent(1.into(), crate::plan::Reason::NoPeer);
    rig.at(900).router.endpoint_up(1.into());
    assert_eq!(rig.play(&[]), ["0 y 5", "900 y 0"]);
}
