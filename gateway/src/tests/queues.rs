use super::*;

fn stalled(inputs: &str, couplings: &str) -> Rig {
    Rig { stalled: true, ..Rig::new(&pair("{ x: i32, urgent: i32 }", inputs, couplings)) }
}

#[test]
fn each_policy_keeps_what_it_says() {
    for (queue, kept, drops) in [
        ("2", &["0 y 3", "0 y 4"][..], "queue_full 2"),
        ("{ depth: 2, policy: drop_newest }", &["0 y 1", "0 y 2"], "queue_full 2"),
        ("keep_latest", &["0 y 4"], "merged 3"),
    ] {
        let mut rig = stalled(&format!("{{ y: {{ type: i32, queue: {queue} }} }}"), "a.x -> b.y");
        assert_eq!(rig.play(&[(0, "x=1; x=2; x=3; x=4")]), kept);
        assert_eq!(rig.drops("y"), [drops]);
    }
}

#[test]
fn the_urgent_go_first_and_are_dropped_last() {
    let mut rig = stalled(
        "{ y: { type: i32, queue: 2 } }",
        "a.x -> b.y, { from: a.urgent, to: b.y, priority: real_time }",
    );
    assert_eq!(rig.play(&[(0, "x=1; urgent=9; x=2; x=3")]), ["0 y 9", "0 y 3"]);
}

#[test]
fn order_holds_across_the_ports_of_a_component() {
    let mut rig = stalled("{ y: i32, z: i32 }", "a.x -> b.y, a.urgent -> b.z");
    assert_eq!(rig.play(&[(0, "x=1; urgent=2"), (0, "x=3")]), ["0 y 1", "0 z 2", "0 y 3"]);
}

#[test]
fn max_age_drops_what_waited_too_long() {
    let mut rig = stalled("{ y: i32 }", "{ from: a.x, to: b.y, max_age: 50ms }");
    assert_eq!(rig.play(&[(0, "x=1"), (10, "x=2"), (60, "x=3")]), ["60 y 2", "60 y 3"]);
    assert_eq!(rig.drops("y"), ["too_old 1"]);
}

#[test]
fn pace_spaces_messages_out() {
    let mut rig = Rig::new(&pair("{ x: i32 }", "{ y: i32 }, pace: 5ms", "a.x -> b.y"));
    assert_eq!(
        rig.play(&[(0, "x=1; x=2"), (1, "x=3"), (100, "x=4")]),
        ["0 y 1", "5 y 2", "10 y 3", "100 y 4"]
    );
}

#[test]
fn memory_bounds_a_queue_before_its_depth_does() {
    let mut rig =
        Rig::new(&pair("{ x: string }", "{ y: { type: string, queue: 65536 } }", "a.x -> b.y"));
    rig.stalled = true;
    let bag = format!("x={}", "a".repeat(60_000));
    (0..400).for_each(|_| _ = rig.send(&bag));
    assert_eq!(rig.play(&[]).len(), 280);
    assert_eq!(rig.drops("y"), ["queue_full 120"]);
}
