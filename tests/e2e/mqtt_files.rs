//! What `check` says of `mqtt` links. `tests/peers/test_mqtt.py` runs them against a broker.

use crate::harness::*;

/// `sim` has these keys, and drives a robot.
fn file(link: &str, keys: &str) -> String {
    format!(
        "version: 1
components:
  robot: {{ device: epuck, simulated: {{}} }}
  sim:
    mqtt: {{ {link} }}
    outputs: {{ go: i32 }}
    {keys}
couplings: [sim.go -> robot.command]
"
    )
}

fn check(link: &str, keys: &str) -> (bool, String) {
    let ended = Lab::new().write("gateway.yaml", file(link, keys)).run(&["check", "gateway.yaml"]);
    (ended.status == 0, ended.stderr)
}

const LOCAL: &str = "broker: 127.0.0.1:1883";

#[test]
fn mistakes_are_refused_with_their_cause() {
    for (link, keys, said) in [
        ("qos: 3", "", "from 0 to 2"),
        ("prefix: a/+", "", "wildcards"),
        ("topic: $share/a/b", "", "the broker's own"),
        ("keepalive: 1500ms", "", "whole seconds"),
        ("password_env: PATH", "", "no password without a user"),
        ("user: a, password_env: DEVSGW_NOT_SET", "", "is not set"),
        ("tls: true", "", "tls: { ca: FILE }"),
        ("tls: { ca: none.pem }", "", "cannot read none.pem"),
        ("tls: { ca: gateway.yaml }", "", "holds no certificate"),
        ("tls: { ca: a, key: b }", "", "go together"),
        ("", "envelope: native", "does not go over MQTT"),
        ("", "framing: line", "keeps frames apart"),
        ("topic: one", "inputs: { x: i32 }", "would come back as an output"),
        (
            "",
            "inputs: { x: { type: i32, mqtt: { broker: localhost:1883, topic: sim/output/go } } }",
            "would come back as an output",
        ),
        ("", "inputs: { x: { type: i32, mqtt: { take_retained: true } } }", "the other direction"),
        (
            "",
            "inputs: { x: { type: i32, mqtt: { topic: sim/input/y, qos: 1 } }, y: i32 }",
            "stands twice",
        ),
        (
            "client_id: a",
            "inputs: { x: { type: i32, mqtt: { user: b } } }",
            "each would end the other",
        ),
    ] {
        let (is_fine, stderr) = check(&format!("{LOCAL}, {link}"), keys);
        assert!(!is_fine && stderr.contains(said), "{link} {keys}:\n{stderr}");
    }
}

#[test]
fn a_variable_in_a_password_s_wrong_place_is_not_shown() {
    let secret = env!("CARGO_PKG_NAME");
    for link in [
        "broker: 'mqtt://a:x${CARGO_PKG_NAME:-devsgw}x@127.0.0.1:1883'",
        "broker: 127.0.0.1:1883, user: a, password_env: 'x${CARGO_PKG_NAME:-devsgw}x'",
        "broker: 127.0.0.1:1883, user: a, password: 'x${CARGO_PKG_NAME:-devsgw}x'",
    ] {
        let (is_fine, stderr) = check(link, "");
        assert!(!is_fine && !stderr.contains(&format!("x{secret}x")), "{stderr}");
    }
}

#[test]
fn gaps_are_warned_of() {
    let motors = |second: &str| {
        let motor = "type: i32, failsafe: 0, optional: true";
        format!("timeout: 1s\n    inputs: {{ a: {{ {motor} }}, b: {{ {motor}, {second} }} }}")
    };
    let retaining = format!("{LOCAL}, retain: true");
    for (link, keys, said) in [
        (LOCAL, "", "if `sim` dies, nothing will notice"),
        (&format!("{LOCAL}, take_retained: true"), "timeout: 1s", "will not reach `robot.command`"),
        (&retaining, &motors(""), "the broker keeps the last command for `sim.b`"),
        ("broker: 192.0.2.1:1883", "timeout: 1s", "anyone who can reach 192.0.2.1:1883"),
        ("broker: 192.0.2.1:1883, user: a, password_env: PATH", "timeout: 1s", "unencrypted"),
    ] {
        let (is_fine, stderr) = check(link, keys);
        assert!(is_fine && stderr.contains(said), "{link} {keys}:\n{stderr}");
    }
    assert_eq!(check(&retaining, &motors("mqtt: { client_id: b }")), (true, String::new()));
}

#[test]
fn an_overlay_takes_the_link_s_place_in_a_simulation() {
    let lab = Lab::new();
    lab.write("gateway.yaml", file(&format!("{LOCAL}, user: a, password_env: DEVSGW_NOT_SET"), ""));
    lab.write("go.ev", "00:00:01:000 go 1\n");
    lab.write("script.yaml", "components: { sim: { events: go.ev } }");
    lab.run(&["simulate", "gateway.yaml", "script.yaml", "--until", "2s"]).ok();
}
