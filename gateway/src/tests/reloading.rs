use super::*;

fn reload(rig: &mut Rig, yaml: &str) {
    let plan = Arc::new(plan(yaml));
    let changes = crate::plan::Changes::between(&rig.router.plan, &plan, &[]);
    rig.router.prepare_for(&changes);
    rig.router.switch_to(&plan, &changes);
    plan.endpoints.keys().for_each(|endpoint| rig.router.endpoint_up(endpoint));
}

#[test]
fn what_waits_in_steps_and_queues_survives_with_its_counts() {
    let delayed = "{ from: a.x, to: b.y, steps: [delay: 100ms] }";
    let mut rig = Rig::new(&pair("{ x: i32 }", "{ y: i32 }", delayed));
    rig.stalled = true;
    rig.send("x=1").at(150).send("x=2");
    reload(
        &mut rig,
        &pair(
            "{ new: i32, x: i32 }",
            "{ first: i32, y: i32 }",
            &format!("a.new -> b.first, {delayed}"),
        ),
    );
    assert_eq!(rig.play(&[]), ["150 y 1", "250 y 2"]);
    assert_eq!(rig.router.counters.inputs.raw[1].taken, 2);
}

#[test]
fn an_input_that_loses_its_source_gets_its_failsafe() {
    let file = |couplings| pair("{ x: i32 }", "{ y: { type: i32, failsafe: 0 } }", couplings);
    let mut rig = Rig::new(&file("{ from: a.x, to: b.y, steps: [throttle: 1s] }"));
    rig.send("x=1; x=2").at(10);
    reload(&mut rig, &file(""));
    assert_eq!(rig.play(&[]), ["0 y 1", "10 y 0"]);
    assert_eq!(rig.drops("y"), ["reload 1"]);
}
