use super::trace::Trace;
use crate::harness::Lab;

#[test]
fn it_reverses_for_the_whole_second_and_turns_to_alternating_sides() {
    let trace = Trace::of(&Lab::new(), "robocart/robocart.yaml", &["--until", "35s"]);
    assert_eq!(trace.values("bumper.touch"), [216.0, 0.0].repeat(4));
    assert_eq!(trace.values("cart.speed"), [-500.0; 4]);
    assert_eq!(trace.values("cart.command"), [1, 3, 1, 5, 1, 3, 1, 5, 1].map(f64::from));

    let (touches, commands) = (trace.times("bumper.touch"), trace.times("cart.command"));
    for (touch, turn) in touches.chunks(2).zip(commands[1..].chunks(2)) {
        assert!(touch[1] < turn[0], "the bumper is released during the reverse");
        assert!((turn[0] - touch[0] - 1.0).abs() < 1e-9, "{touch:?} {turn:?}");
    }
    assert!(trace.figure("robot", "travelled_metres") > 1.9);
    assert_eq!(trace.figure("robot", "collisions"), 0.0);
}
