use super::*;

#[test]
fn what_waits_in_steps_and_queues_survives_with_its_counts() {
    let delayed = "{ from: a.x, to: b.y, steps: [delay: 100ms] }";
    let mut rig = Rig::new(&pair("{ x: i32 }", "{ y: i32 }", delayed));
    rig.stalled = true;
    rig.send("x=1").at(150).send("x=2");
    rig.reload(&pair(
        "{ new: i32, x: i32 }",
        "{ first: i32, y: i32 }",
        &format!("a.new -> b.first, {delayed}"),
    ));
    assert_eq!(rig.play(&[]), ["150 y 1", "250 y 2"]);
    assert_eq!(rig.router.counters.inputs.raw[1].taken, 2);
}

#[test]
fn an_input_that_loses_its_source_gets_its_failsafe() {
    let file = |couplings| pair("{ x: i32 }", "{ y: { type: i32, failsafe: 0 } }", couplings);
    let mut rig = Rig::new(&file("{ from: a.x, to: b.y, steps: [throttle: 1s] }"));
    rig.send("x=1; x=2").at(10);
    rig.reload(&file(""));
    assert_eq!(rig.play(&[]), ["0 y 1", "10 y 0"]);
    assert_eq!(rig.drops("y"), ["reload 1"]);
}

fn delayed(time: &str) -> String {
    programs(&["a"], "", &format!("{{ from: a.a, to: motor.y, steps: [delay: {time}] }}"))
}

#[test]
fn editing_a_delay_that_holds_the_stop_still_stops() {
    let mut rig = Rig::new(&delayed("100ms"));
    rig.send("a=5").at(200).send("a=0").at(210).reload(&delayed("90ms"));
    assert_eq!(rig.at(400).delivered, ["100 y 5", "210 y 0"]);
    assert_eq!(rig.why(), "a reload changed its coupling");
}

#[test]
fn editing_a_step_that_holds_nothing_is_no_cause_and_the_value_keeps_its_source() {
    let mut rig = Rig::new(&delayed("100ms"));
    rig.send("a=5").at(200).reload(&delayed("90ms"));
    assert_eq!(rig.play(&[]), ["100 y 5", "500 y 0"]);
}

#[test]
fn a_reload_that_adds_a_switch_or_a_need_applies_it_to_the_value_that_stands() {
    for (a, coupling) in
        [("a", "{ from: a.a, to: motor.y, when: b.b_on }"), ("a needs: b", "a.a -> motor.y")]
    {
        let mut rig = Rig::new(&programs(&["a", "b"], "", "a.a -> motor.y"));
        rig.send("a=5").at(10).reload(&programs(&[a, "b"], "", coupling));
        assert_eq!(rig.at(20).delivered, ["0 y 5", "10 y 0"]);
    }
}

#[test]
fn a_reload_that_adds_a_failsafe_knows_whose_value_stands() {
    let file = |keys| pair("{ x: i32 }, timeout: 500ms", keys, "a.x -> b.y");
    let mut rig = Rig::new(&file("{ y: i32 }"));
    rig.send("x=5").at(10).reload(&file("{ y: { type: i32, failsafe: 0 } }"));
    assert_eq!(rig.play(&[]), ["0 y 5", "500 y 0"]);
}

#[test]
fn a_hold_outlasts_a_reload() {
    let mut rig = Rig::new(&delayed("100ms"));
    rig.router.halt(crate::router::Halt::Held);
    assert_eq!(rig.at(10).reload(&delayed("1ms")).play(&[(20, "a=5")]), ["0 y 0"]);
}
