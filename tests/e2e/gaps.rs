//! What `check` says where a file leaves a gap in the safety rule, or misuses its keys.

use crate::harness::*;

fn check(components: &str, couplings: &str) -> Ended {
    let robot = "robot: { device: epuck, simulated: {} }";
    let motor = "motor: { udp: { peer: 127.0.0.1:9 }, inputs: { y: { type: i32, failsafe: 0, optional: true } } }";
    let file = format!(
        "version: 1\ncomponents: {{ {robot}, {motor}, {components} }}\ncouplings: [{couplings}]"
    );
    Lab::new().write("g.yaml", file).run(&["check", "g.yaml"])
}

fn is_silent(ended: Ended) {
    assert_eq!((ended.status, &*ended.stderr), (0, ""));
}

#[test]
fn a_source_that_can_never_be_seen_to_go_down() {
    for (link, fate) in [
        ("udp: { listen: 127.0.0.1:1 }", "dies"),
        ("tcp: { listen: 127.0.0.1:1 }", "freezes or is cut off"),
        ("serial: { path: tty }, codec: text", "freezes or is cut off"),
        ("zenoh: { connect: tcp/127.0.0.1:1 }", "freezes or is cut off"),
    ] {
        let ctl = |keys| format!("ctl: {{ {link}, outputs: {{ x: i32 }}, {keys} }}");
        for (coupling, harm) in [
            ("ctl.x -> robot.command", "`robot` will drive on"),
            ("ctl.x -> motor.y", "`motor.y` will not get its failsafe"),
            (
                "{ from: robot.done, to: motor.y, when: ctl.x }",
                "`motor.y` will not get its failsafe",
            ),
        ] {
            let message = format!("if `ctl` {fate}, nothing will notice, and {harm}");
            check(&ctl(""), coupling).fails(0, &[&message, "`timeout: 500ms`"]);
            is_silent(check(&ctl("timeout: 1s"), coupling));
        }
    }
}

#[test]
fn a_model_in_the_way_without_needs() {
    let file = |ctl: &str, first: &str, second: &str| {
        let model =
            |keys| format!("{{ model: {}, {keys} }}", repo("examples/epuck/controller.cdd"));
        let ctl =
            format!("ctl: {{ udp: {{ listen: 127.0.0.1:1 }}, outputs: {{ x: f64x8 }}, {ctl} }}");
        check(
            &format!("{ctl}, first: {}, second: {}", model(first), model(second)),
            "ctl.x -> first.InIR, first.OutMotor -> second.InIR, second.OutMotor -> robot.command",
        )
    };
    file("timeout: 1s", "", "")
        .fails(0, &["if `first` goes down, the model `second` stays up", "`needs: [first]`"]);
    file("timeout: 1s", "", "needs: first")
        .fails(0, &["if `ctl` goes down, the model `first` stays up", "`needs: [ctl]`"]);
    file("", "needs: ctl", "needs: first").fails(0, &["if `ctl` dies, nothing will notice"]);
    is_silent(file("timeout: 1s", "needs: ctl", "needs: first"));
    is_silent(file("", "", "needs: []"));
}

#[test]
fn slips_with_the_rules_keys() {
    let ctl = |keys: &str| format!("ctl: {{ stdio: {{}}, {keys} }}");
    for (keys, coupling, parts) in [
        (
            "outputs: { x: i32 }, needs: [robt]",
            "",
            &["there is no component `robt`", "did you mean `robot`?"][..],
        ),
        (
            "outputs: { x: i32 }, needs: robot.done",
            "",
            &["names components, not ports: write `robot`"],
        ),
        ("outputs: { x: i32 }, needs: ctl", "", &["`ctl` cannot need itself"]),
        (
            "inputs: { x: { type: i32, repeat: 0s } }",
            "",
            &["expected a duration of 100us or more, found `0s`"],
        ),
        ("inputs: { x: { type: i32, retain: 1s } }", "", &["expected `true` or `false`"]),
        ("outputs: { x: { type: i32, repeat: 1s } }", "", &["this applies to inputs only"]),
        ("outputs: { x: i32 }", "ctl.$late -> motor.y", &["`ctl` has no `deadline`"]),
    ] {
        let ended = check(&ctl(keys), coupling);
        ended.fails(2, parts);
        ended.fails(2, &["g.yaml:"]);
    }
}

#[test]
fn a_repeat_that_would_outlive_its_source() {
    let file = |keys| {
        format!(
            "me: {{ stdio: {{}}, outputs: {{ x: i32 }}, inputs: {{ y: {{ type: i32, repeat: 1s, {keys} }} }} }}"
        )
    };
    check(&file(""), "me.x -> me.y")
        .fails(0, &["`me.y` gets its last value again and again", "a `failsafe`"]);
    is_silent(check(&file("failsafe: 0"), "me.x -> me.y"));
}
