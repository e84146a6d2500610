//! `repeat`, `retain` and `$late`.

use super::*;
use crate::plan::Reason;

fn rig(keys: &str) -> Rig {
    Rig::new(&programs(&["a"], keys, "a.a -> motor.y"))
}

/// The motor's link ends, and what comes for it until `millis` finds nobody.
fn away(rig: &mut Rig, bag: Option<&str>, millis: u64) {
    rig.router.endpoint_down(0.into(), "closed");
    rig.stalled = true;
    bag.into_iter().for_each(|bag| _ = rig.send(bag));
    rig.router.not_sent(0.into(), Reason::NoPeer);
    rig.at(millis).router.not_sent(0.into(), Reason::NoPeer);
    rig.stalled = false;
    rig.router.endpoint_up(0.into());
}

#[test]
fn repeat_fills_each_pause_with_the_value_that_stands_and_then_with_the_failsafe() {
    let mut rig = rig("repeat: 200ms");
    rig.at(1000).send("a=5").at(1250).send("a=6");
    let expected =
        ["1000 y 5", "1200 y 5", "1250 y 6", "1450 y 6", "1650 y 6", "1750 y 0", "1950 y 0"];
    assert_eq!(rig.at(2000).delivered, expected);
}

#[test]
fn repeat_does_not_undo_a_failsafe_for_nonsense() {
    let mut rig = rig("repeat: 400ms");
    rig.send("a=5").at(10).send("a=nan").at(450).send("a=nan").at(900).send("a=nan");
    assert_eq!(rig.at(1000).delivered, ["0 y 5", "400 y 5", "510 y 0", "910 y 0"]);
}

#[test]
fn retain_gives_a_component_that_comes_up_the_latest_value() {
    for (missed, expected) in [(None, "100 y 5"), (Some("a=6"), "100 y 6")] {
        let mut rig = rig("retain: true");
        away(rig.send("a=5"), missed, 100);
        assert_eq!(rig.at(200).delivered, ["0 y 5", expected]);
    }
}

#[test]
fn without_retain_or_without_its_source_no_old_value_comes_back() {
    let mut plain = rig("");
    away(plain.send("a=5"), Some("a=6"), 100);
    assert_eq!(plain.at(200).delivered, ["0 y 5"]);

    let mut orphaned = rig("retain: true");
    away(orphaned.send("a=5"), Some("a=6"), 700);
    assert_eq!(orphaned.at(800).delivered, ["0 y 5", "700 y 0"]);
}

#[test]
fn a_failsafe_that_was_delivered_is_sent_again_when_the_destination_comes_back() {
    let mut rig = rig("");
    away(rig.send("a=5").at(600), None, 700);
    assert_eq!(rig.play(&[]), ["0 y 5", "500 y 0", "700 y 0"]);
}

#[test]
fn late_is_sent_at_each_miss() {
    let b =
        "{ y: i32, late: bool }, outputs: { z: i32 }, deadline: { from: y, to: z, within: 20ms }";
    let mut rig = Rig::new(&pair("{ x: i32 }", b, "a.x -> b.y, b.$late -> b.late"));
    rig.play(&[(0, "x=1"), (20, "z=1"), (100, "x=2"), (150, "z=2"), (200, "x=3")]);
    rig.delivered.retain(|it| it.contains("late"));
    assert_eq!(rig.delivered, ["120 late true", "220 late true"]);
}

#[test]
fn of_a_robots_inputs_only_the_one_that_was_last_given_something_repeats() {
    let mut rig = Rig::new(
        "components:
  a: { stdio: {}, outputs: { speed: i16x2, command: i32 } }
  robot: { device: epuck, simulated: {}, inputs: { speed: { repeat: 100ms }, command: { repeat: 100ms } } }
couplings: [a.speed -> robot.speed, a.command -> robot.command]",
    );
    rig.send("speed=9 9").at(150).send("command=0");
    let expected = ["0 speed [9, 9]", "100 speed [9, 9]", "150 command STOP", "250 command STOP"];
    assert_eq!(rig.at(300).delivered, expected);
}
