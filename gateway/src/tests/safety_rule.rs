//! Each clause of the safety rule, in one gateway.

use super::*;
use crate::router::Halt;

fn rig(names: &[&str], couplings: &str) -> Rig {
    Rig::new(&programs(names, "", couplings))
}

const GATED: &str = "{ from: a.a, to: motor.y, when: s.s_on }";
const CHOSEN: &str =
    "{ from: a.a, to: motor.y, unless: s.s_on }, { from: b.b, to: motor.y, when: s.s_on }";

#[test]
fn only_the_source_whose_value_stands_matters() {
    let mut rig = rig(&["a", "b"], "a.a -> motor.y, b.b -> motor.y");
    assert_eq!(
        rig.play(&[(0, "a=1"), (100, "b=2"), (400, "b_on=1")]),
        ["0 y 1", "100 y 2", "900 y 0"]
    );
    assert_eq!(rig.why(), "b went down: silent for 500ms");
}

#[test]
fn a_value_that_was_dropped_does_not_hide_the_one_that_stands() {
    let mut rig = rig(&["a", "b"], "a.a -> motor.y, { from: b.b, to: motor.y, max_age: 10ms }");
    rig.send("a=1").stalled = true;
    rig.at(100).send("b=2").at(200).stalled = false;
    assert_eq!(rig.play(&[(400, "b_on=1")]), ["0 y 1", "500 y 0"]);
}

#[test]
fn switching_a_coupling_off_takes_its_value_back() {
    let mut rig = rig(&["a", "s"], GATED);
    assert_eq!(
        rig.play(&[(0, "s_on=1"), (1, "a=5"), (100, "s_on=0"), (101, "a=0")]),
        ["1 y 5", "100 y 0"]
    );
    assert_eq!(rig.why(), "s.s_on switched its coupling off");
}

#[test]
fn a_dead_mans_switch_on_up_takes_the_value_back() {
    let mut rig = rig(&["a", "s"], "{ from: a.a, to: motor.y, when: s.$up }");
    assert_eq!(rig.play(&[(0, "s=1"), (300, "a=5")]), ["300 y 5", "500 y 0"]);
}

#[test]
fn a_backup_may_drive_while_the_owner_of_up_is_down() {
    let mut rig = rig(&["a", "b"], "a.a -> motor.y, { from: b.b, to: motor.y, unless: a.$up }");
    assert_eq!(rig.play(&[(0, "a=5"), (600, "b=7")]), ["0 y 5", "500 y 0", "600 y 7", "1100 y 0"]);
}

#[test]
fn a_switch_does_not_outlive_its_owner_nor_come_back_with_it() {
    let mut rig = rig(&["a", "s"], GATED);
    let bags =
        [(0, "s_on=1"), (400, "a=5"), (600, "s=1"), (700, "a=6"), (800, "s_on=1"), (900, "a=7")];
    assert_eq!(rig.play(&bags), ["400 y 5", "500 y 0", "900 y 7", "1300 y 0"]);
}

#[test]
fn a_hand_over_sends_no_failsafe_but_two_bags_do() {
    let start =
        [(0, "s_on=0; b_on=1"), (1, "a=5"), (100, "s_on=1"), (200, "b=7"), (450, "s=1; b_on=1")];
    assert_eq!(rig(&["a", "b", "s"], CHOSEN).play(&start), ["1 y 5", "200 y 7", "950 y 0"]);

    let two =
        "{ from: a.a, to: motor.y, unless: s.s_on }, { from: b.b, to: motor.y, when: b.b_on }";
    let bags = [(0, "s_on=0"), (1, "a=5"), (100, "s_on=1"), (100, "b_on=1")];
    assert_eq!(rig(&["a", "b", "s"], two).play(&bags), ["1 y 5", "100 y 0"]);
}

#[test]
fn a_value_that_was_handed_over_needs_both_sources_until_the_new_one_speaks() {
    for alive in ["a_on=1", "b_on=1"] {
        let both = format!("s=1; {alive}");
        let bags = [(0, "s_on=0; b_on=1; a=5"), (100, "s_on=1"), (400, &both)];
        assert_eq!(rig(&["a", "b", "s"], CHOSEN).play(&bags), ["0 y 5", "500 y 0"]);
    }
}

#[test]
fn needs_pass_through_any_number_of_components_and_may_form_a_circle() {
    let mut rig =
        rig(&["a needs: b", "b needs: [c, a]", "c"], "{ from: a.a, to: [motor.y, motor.z] }");
    let bags =
        [(0, "c=1; b=1"), (1, "a=5"), (400, "a=6; b=1"), (600, "a=7"), (700, "c=1"), (701, "a=8")];
    let got = rig.play(&bags).iter().filter(|it| it.contains(" y ")).collect::<Vec<_>>();
    assert_eq!(got, ["1 y 5", "400 y 6", "500 y 0", "701 y 8", "900 y 0"]);
    assert!(
        rig.delivered.contains(&"600 z 7".into()),
        "an input without a failsafe takes everything"
    );
}

#[test]
fn values_that_are_refused_are_no_sign_of_life() {
    for (bad, steps) in [
        ("a=nan", ""),
        ("a=0.5", "on_change"),
        ("a=nan", "clamp: { max: 9 }, on_change"),
        ("a=3", "map: { 5: 5 }"),
    ] {
        let mut rig =
            rig(&["a"], &format!("{{ from: a.a, to: motor.y, steps: [{steps}] }}, a.a -> motor.z"));
        let bags = [(0, "a=5"), (100, bad), (400, bad), (700, bad), (800, "a=5")];
        let got = rig.play(&bags).iter().filter(|it| it.contains(" y ")).collect::<Vec<_>>();
        assert_eq!(got, ["0 y 5", "600 y 0", "800 y 5", "1300 y 0"], "{bad} {steps}");
    }
}

#[test]
fn one_refused_value_among_good_ones_or_other_signs_of_life_is_no_cause() {
    for good in ["a=5", "a_on=1"] {
        let mut rig =
            rig(&["a"], "{ from: a.a, to: motor.y, steps: [clamp: { max: 9 }, on_change] }");
        rig.play(&[(0, "a=5"), (100, "a=nan"), (400, good), (800, good)]);
        assert_eq!(
            rig.delivered.iter().filter(|it| it.ends_with(" 0")).collect::<Vec<_>>(),
            ["1300 y 0"]
        );
    }
}

#[test]
fn nonsense_to_a_component_in_the_way_takes_back_that_ones_value() {
    let mut rig = rig(&["a", "m needs: a"], "a.a -> m.m_in, m.m -> motor.y");
    let bags =
        [(0, "a=1; m=5"), (100, "a=nan; m_on=1"), (400, "a=nan; m_on=1"), (700, "a=nan; m=5")];
    assert_eq!(rig.play(&bags), ["0 y 5", "0 m_in 1", "600 y 0"]);
    assert_eq!(rig.why(), "for 500ms, a sent only values that m.m_in refuses");
}

#[test]
fn a_hold_lets_nothing_through_and_its_release_brings_nothing_back() {
    let mut rig = rig(&["a"], "{ from: a.a, to: motor.y, steps: [on_change] }");
    rig.send("a=5").at(10).router.halt(Halt::Held);
    rig.at(20).send("a=6").router.inject(0.into(), 7.into());
    rig.at(30).router.lift(Halt::Held);
    assert_eq!(rig.play(&[(40, "a=5")]), ["0 y 5", "10 y 0", "40 y 5", "540 y 0"]);
    assert_eq!(rig.drops("y"), ["held 2"]);
}

#[test]
fn a_slow_pace_does_not_hold_up_a_failsafe() {
    let inputs = "{ y: { type: i32, failsafe: 0 } }, pace: 10s";
    let mut rig = Rig::new(&pair("{ x: i32 }, timeout: 500ms", inputs, "a.x -> b.y"));
    assert_eq!(rig.play(&[(0, "x=5")]), ["0 y 5", "500 y 0"]);
}

#[test]
fn frames_that_waited_longer_than_the_timeout_move_nothing() {
    let mut rig = rig(&["a"], "a.a -> motor.y");
    rig.send("a=5").router.set_time(Duration::from_secs(5));
    let output = rig.router.plan.outputs.position(|it| it.port.name == "a").unwrap();
    for (waited, value) in [(4900, 6.0), (600, 7.0), (400, 8.0)] {
        let arrival = Arrival { waited: Duration::from_millis(waited), ..Arrival::default() };
        rig.router.receive(output, &value.into(), arrival);
        rig.drain();
    }
    assert_eq!(rig.play(&[]), ["0 y 5", "5000 y 0", "5000 y 8", "5100 y 0"]);
}

#[test]
fn a_switch_before_a_component_that_needs_the_source_takes_that_ones_value_back() {
    let gated = |switch| format!("{{ from: a.a, to: m.m_in, when: {switch} }}, m.m -> motor.y");
    for (switch, fault, at) in
        [("s.s_on", "s_on=0", 400), ("s.s_on", "a_on=1", 500), ("s.$up", "a_on=1", 500)]
    {
        let mut rig = rig(&["a", "m needs: a", "s"], &gated(switch));
        rig.play(&[
            (0, "s_on=1; a_on=1"),
            (1, "a=1; m=5"),
            (400, "a_on=1; m_on=1"),
            (400, fault),
            (600, "m=5"),
        ]);
        rig.delivered.retain(|it| it.contains(" y "));
        assert_eq!(rig.delivered, ["1 y 5".to_owned(), format!("{at} y 0")], "{switch} {fault}");
    }
}

#[test]
fn a_component_may_be_switched_from_one_needed_source_to_another() {
    let couplings = "{ from: a.a, to: m.m_in, when: s.s_on }, { from: b.b, to: m.m_in, when: b.b_on }, m.m -> motor.y";
    let mut rig = rig(&["a", "b", "m needs: [a, b]", "s"], couplings);
    rig.play(&[
        (0, "s_on=1; b_on=0"),
        (1, "a=1; m=5"),
        (2, "s_on=0"),
        (3, "b_on=1"),
        (4, "m=6"),
        (5, "b=2"),
        (6, "m=7"),
    ]);
    rig.delivered.retain(|it| it.contains(" y "));
    assert_eq!(rig.delivered, ["1 y 5", "2 y 0", "6 y 7", "501 y 0"]);
}

#[test]
fn a_hand_over_to_a_source_of_nonsense_ends_in_the_failsafe() {
    let alive = "a=0; b=nan; s=1";
    let bags =
        [(0, "s_on=0; b_on=1; a=5"), (100, "s_on=1"), (200, alive), (600, alive), (900, alive)];
    assert_eq!(rig(&["a", "b", "s"], CHOSEN).play(&bags), ["0 y 5", "700 y 0"]);
}

#[test]
fn what_a_needed_source_said_before_it_fell_does_not_arrive_after_it_returns() {
    let mut rig = rig(&["a", "m needs: a"], "{ from: a.a, to: m.m_in, steps: [delay: 1s] }");
    assert_eq!(rig.play(&[(0, "a=5"), (800, "a_on=1")]), [""; 0]);
}

#[test]
fn a_gathered_part_waits_for_the_others_but_not_beyond_its_own_source() {
    let gathering = || rig(&["a", "b"], "{ gather: [a.a, b.b], to: motor.y, steps: [pick: 0] }");
    assert_eq!(gathering().play(&[(0, "a=5"), (100, "b=1")]), ["100 y 5", "500 y 0"]);
    assert_eq!(gathering().play(&[(0, "a=5"), (800, "a_on=1"), (900, "b=1")]), ["1300 y 0"]);
}
