//! Warnings for what is legal, and hardly meant.

use crate::harness::*;

const FILE: &str = "version: 1
arena: { size: [1, 2] }
components:
  a:
    udp: { listen: 127.0.0.1:5000, peer: 127.0.0.1:5001 }
    timeout: 500ms
    outputs: { x: { type: i32 } }
    inputs: { y: i32 }
  b: { tcp: { connect: 127.0.0.1:5002 }, envelope: native, heartbeat: 1s, timeout: 4s, inputs: { y: i32 } }
couplings: [{ from: a.x, to: [a.y, b.y], steps: [loss: 1%] }]
";

/// It passes `check`, and fails with `--deny-warnings`.
#[track_caller]
fn warns(lab: &Lab, files: &[&str], parts: &[&str]) {
    let ended = lab.run(&[&["check"], files].concat());
    ended.fails(0, parts);
    assert_eq!(ended.stderr.matches("warning:").count(), 1, "{}", ended.stderr);
    lab.run(&[&["check", "--deny-warnings"], files].concat()).fails(2, &["--deny-warnings"]);
}

#[test]
fn each_doubt_has_its_line_and_its_cure() {
    let cases = [
        ("500ms", "500m", ":6:", "write `500ms` for milliseconds"),
        ("4s", "4 m", ":9:", "`4m` is 4 minutes"),
        ("500ms", "0.5ms", ":6:", "check the unit"),
        ("{ type: i32 }", "{ id: 1, type: i32 }", ":7:", "set `envelope: network-msg`"),
        ("1%", "1", ":10:", "write `1%`"),
        ("1%", "{ rate: 1.0 }", ":10:", "drops every message"),
        ("[1, 2]", "[100, 80]", ":2:", "write `[1, 0.8]`"),
        ("[1, 2]", "[1,5]", ":2:", "write `[1.5, 1.5]`"),
        ("127.0.0.1:5001", "0.0.0.0:5001", ":5:", "write `127.0.0.1:5001`"),
        ("127.0.0.1:5002", "'[::]:5002'", ":9:", "no machine to send to"),
        (":5001 }", ":5001, ttl: 4 }", ":5:", "needs a multicast group"),
        (":5002 }", ":5002, allow_from: 10.0.0.1 }", ":9:", "needs `listen`"),
        ("500ms", "500ms\n    heartbeat: 1ms", ":7:", "only gateways have heartbeats"),
        ("timeout: 4s", "timeout: 1s", ":9:", "between two heartbeats"),
    ];
    for (right, doubtful, line, cure) in cases {
        let lab = Lab::new();
        warns(lab.write("g.yaml", FILE.replace(right, doubtful)), &["g.yaml"], &[line, cure]);
    }
}

#[test]
fn what_is_plainly_meant_gets_no_warning() {
    let cases = [
        ("", ""),
        ("500ms", "500min"),
        ("1%", "100%"),
        ("[1, 2]", "[100.0, 80.0]"),
        ("[1, 2]", "[3,2]"),
    ];
    for (usual, meant) in cases {
        let lab = Lab::new();
        lab.write("g.yaml", FILE.replacen(usual, meant, 1));
        lab.run(&["check", "--deny-warnings", "g.yaml"]).ok();
    }
}

#[test]
fn an_empty_file_gets_a_warning() {
    let lab = Lab::new();
    lab.write("empty.yaml", "# to do\n").write("g.yaml", FILE);
    warns(&lab, &["g.yaml", "empty.yaml"], &["empty.yaml:", "changes nothing"]);
    lab.write("g.yaml", FILE.replace("{ size: [1, 2] }", "empty.yaml"));
    warns(&lab, &["g.yaml"], &["empty.yaml:", "arena file is empty"]);
    lab.write("none.ev", "");
    warns(&lab, &["none.ev"], &["no events"]);
    lab.run(&["check", "empty.yaml"]).fails(2, &["this file is empty"]);
}

#[test]
fn an_arena_file_can_be_checked_by_itself() {
    let lab = Lab::new();
    lab.write("good.yaml", "size: [1.5, 1]").write("far.yaml", "size: [150, 100]");
    assert_eq!(lab.run(&["check", "good.yaml"]).ok(), "good.yaml: ok, an arena of 1.5 by 1 m\n");
    warns(&lab, &["far.yaml"], &["write `[1.5, 1]`"]);
    lab.write("bad.yaml", "boxes: [{ at: [1, 1] }]");
    lab.run(&["check", "bad.yaml"]).fails(2, &["`size` is missing", "bad.yaml cannot be used"]);
}
