use super::*;

fn rig(from: &str, to: &str, steps: &str) -> Rig {
    Rig::new(&pair(
        &format!("{{ x: {from} }}"),
        &format!("{{ y: {to} }}"),
        &format!("{{ from: a.x, to: b.y, steps: [{steps}] }}"),
    ))
}

#[test]
fn value_steps_give_the_right_value_or_a_counted_refusal() {
    let named = "{ type: i32, names: { STOP: 0, GO: 1 } }";
    for (from, to, steps, value, expected) in [
        ("f64", "i32", "", "3.000000", "0 y 3"),
        ("f64", "i32", "", "3.5", "unfit 1"),
        ("f64", "i32", "round", "-3.5", "0 y -4"),
        ("f64", "u8", "round", "256", "unfit 1"),
        ("f64", "f32", "round", "0.123456789", "0 y 0.12345679"),
        ("i16x2", "f64x2", "scale: { by: 0.5, offset: 1 }", "4 -4", "0 y [3, -1]"),
        (
            "f64x2",
            "i16x2",
            "scale: 1000, clamp: { min: -900, max: 900 }, round",
            "0.1234 -7",
            "0 y [123, -900]",
        ),
        ("f64", "f64", "clamp: { max: 1 }", "nan", "unfit 1"),
        ("string", named, "map: { halt: STOP, go: GO }", "go", "0 y GO"),
        ("string", named, "map: { halt: STOP }", "go", "unmapped 1"),
        (named, "i16x2", "map: { GO: [500, 500], else: [0, 0] }", "7", "0 y [0, 0]"),
        ("f64x3", "f64", "pick: 2", "1 2 3", "0 y 3"),
        ("{ p: u8, q: f64 }", "{ q: f64, p: u8 }", "pick: [q, p]", "1 2.5", "0 y {q: 2.5, p: 1}"),
    ] {
        let mut rig = rig(from, to, steps);
        let delivered = rig.play(&[(0, &format!("x={value}"))]).to_vec();
        assert_eq!([delivered, rig.drops("y")].concat(), [expected], "{steps}");
    }
}

#[test]
fn on_change_measures_from_the_last_value_that_passed_and_refreshes() {
    let mut rig = rig("f64", "f64", "on_change: { tolerance: 0.5, refresh: 1s }");
    let bags = [
        (0, "x=1"),
        (10, "x=1.3"),
        (20, "x=1.6"),
        (1019, "x=1.6"),
        (1020, "x=1.6"),
        (1030, "x=nan"),
        (1040, "x=nan"),
    ];
    assert_eq!(rig.play(&bags), ["0 y 1", "20 y 1.6", "1020 y 1.6", "1030 y NaN"]);
    assert_eq!(rig.drops("y"), ["unchanged 3"]);
}

#[test]
fn throttle_keeps_the_latest() {
    let mut rig = rig("i32", "i32", "throttle: 100ms");
    assert_eq!(
        rig.play(&[(0, "x=1"), (10, "x=2"), (20, "x=3"), (150, "x=4"), (400, "x=5")]),
        ["0 y 1", "100 y 3", "200 y 4", "400 y 5"]
    );
    assert_eq!(rig.drops("y"), ["merged 1"]);
}

#[test]
fn debounce_waits_for_a_value_to_stand_even_if_it_is_repeated() {
    let bags = [(0, "x=1"), (5, "x=0"), (10, "x=1"), (20, "x=1"), (100, "x=0")];
    assert_eq!(rig("i32", "i32", "debounce: 20ms").play(&bags), ["30 y 1", "120 y 0"]);
}

/// The times and values that arrive when 0 to 999 are sent a millisecond apart.
fn counted(steps: &str) -> Vec<(u64, u64)> {
    let mut rig = rig("u64", "u64", steps);
    (0..1000).for_each(|count| _ = rig.at(count).send(&format!("x={count}")));
    let arrival = |line: &String| {
        line.split_once(" y ").map(|(at, value)| (at.parse().unwrap(), value.parse().unwrap()))
    };
    rig.play(&[]).iter().filter_map(arrival).collect()
}

#[test]
fn delay_keeps_order_unless_told_otherwise() {
    assert!(counted("delay: 20ms").into_iter().eq((20..).zip(0..1000)));
    for reorder in [false, true] {
        let arrivals =
            counted(&format!("delay: {{ time: 20ms, jitter: 10ms, reorder: {reorder} }}"));
        assert_eq!(arrivals.len(), 1000);
        assert!(arrivals.iter().all(|(at, sent)| (10..=30).contains(&(at - sent))));
        assert_eq!(arrivals.is_sorted_by_key(|(_, sent)| *sent), !reorder);
    }
}

#[test]
fn loss_takes_its_share_and_follows_its_seed() {
    let arrivals = counted("loss: { rate: 25%, seed: 1 }");
    assert!((700..800).contains(&arrivals.len()), "{}", arrivals.len());
    assert_eq!(arrivals, counted("loss: { rate: 0.25, seed: 1 }"));
    assert_ne!(arrivals, counted("loss: { rate: 0.25, seed: 2 }"));
}

#[test]
fn gather_waits_for_every_part_and_spread_keeps_their_order() {
    let mut rig =
        Rig::new(&pair("{ p: u8, q: f64 }", "{ y: f64x2 }", "{ gather: [a.p, a.q], to: b.y }"));
    assert_eq!(rig.play(&[(0, "q=1"), (1, "q=2"), (2, "p=3"), (3, "p=4")]), ["2 y [3, 2]"]);
    assert_eq!(rig.drops("y"), ["merged 3"]);
    let mut rig =
        Rig::new(&pair("{ x: f64x2 }", "{ p: u8, q: f64 }", "{ from: a.x, spread: [b.p, b.q] }"));
    assert_eq!(rig.play(&[(0, "x=1 2.5")]), ["0 p 1", "0 q 2.5"]);
}

#[test]
fn a_switch_takes_effect_after_its_bag() {
    let couplings = "{ from: a.x, to: b.on, when: a.s }, { from: a.x, to: b.off, unless: a.s }";
    let mut rig = Rig::new(&pair("{ x: i32, s: bool }", "{ on: i32, off: i32 }", couplings));
    let bags = [(0, "x=1"), (1, "s=1; x=2"), (2, "x=3"), (3, "s=0"), (4, "x=4")];
    assert_eq!(rig.play(&bags), ["0 off 1", "1 off 2", "2 on 3", "4 off 4"]);
    assert_eq!(rig.drops("on"), ["switched_off 3"]);
}
