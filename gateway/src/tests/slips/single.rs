//! Slips over several lines, several slips in a file, and what the search must not do.

use std::cell::Cell;

use super::{check, mended};
use crate::yaml::{Item, Node, Report, read_naming_slips};

const GOOD: &str = "version: 1
arena:
  circles:
    - { at: [0.5, 0.3], radius: 0.05 }
components:
  robot:
    device: epuck
    simulated: { at: [0.2, 0.2] }
  controller:
    udp:
      listen: 127.0.0.1:5000
      peer: 127.0.0.1:5001
    envelope: network-msg
    timeout: 500ms
    inputs:
      InIR: { id: 1, type: f64x8 }
    outputs:
      OutMotor: { id: 2, type: i32 }
      Speed: { id: 3, type: f64x2 }
couplings:
  - robot.distance -> controller.InIR
  - controller.OutMotor -> robot.command
  - from: controller.Speed
    to: robot.speed
    steps: [scale: 1.5, round]
";

type Replacements<'a> = &'a [(&'a str, &'a str)];

/// What is said of `GOOD` with these replacements, and whether it loads.
fn typed(slips: Replacements<'_>) -> (bool, Vec<String>) {
    let text = slips.iter().fold(GOOD.to_owned(), |text, (good, bad)| {
        assert!(text.contains(good), "{good}");
        text.replace(good, bad)
    });
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("g.yaml");
    std::fs::write(&file, text).unwrap();
    std::fs::write(folder.path().join("test.ev"), "00:00:01:000 go 1\n").unwrap();
    let (loads, mut said) = check(&[file]);
    said.retain(|it| loads || it.starts_with("error"));
    (loads, said)
}

#[test]
fn each_slip_gets_one_error_with_its_line_its_cause_and_the_mended_line() {
    assert_eq!(typed(&[]), (true, Vec::new()));
    let script = "  script:\n    events: \"C:\\Users\\ana\\test.ev\"\ncouplings:";
    let steps = " [scale: 1.5, round]";
    let as_list =
        [("  robot:\n", "  - name: robot\n"), ("  controller:\n", "  - name: controller\n")];
    let no_dashes = [("  - robot", "  robot"), ("  - con", "  con"), ("  - from", "  from")];
    let table: &[(Replacements<'_>, usize, &str, &str)] = &[
        (
            &[("id: 1, type: f", "id:1, type:f")],
            16,
            "after the colon",
            "      InIR: { id: 1, type: f64x8 }",
        ),
        (&[("timeout: ", "timeout:")], 14, "after the colon", "    timeout: 500ms"),
        (&[("timeout", "  timeout")], 14, "too far: by 6 spaces, where 4", "    timeout: 500ms"),
        (&[("    timeout", "\ttimeout")], 14, "not tabs", "    timeout: 500ms"),
        (&[("1.5", "1,5")], 25, "decimal comma", "    steps: [scale: 1.5, round]"),
        (&[("500ms", "0,5s")], 14, "decimal comma", "    timeout: 0.5s"),
        (&[("0.5, 0.3", "0,5, 0,3")], 4, "decimal comma", "    - { at: [0.5, 0.3], radius: 0.05 }"),
        (&[("0.5, 0.3", "0,5; 0,3")], 4, "decimal comma", "    - { at: [0.5, 0.3], radius: 0.05 }"),
        (&[("0.05", "0,05")], 4, "decimal comma", "    - { at: [0.5, 0.3], radius: 0.05 }"),
        (&no_dashes, 21, "starts with a dash", "  - controller.OutMotor -> robot.command"),
        (
            &[("  - con", "    con")],
            22,
            "lacks its dash",
            "  - controller.OutMotor -> robot.command",
        ),
        (&[("- con", "-con")], 22, "after the dash", "  - controller.OutMotor -> robot.command"),
        (
            &[("InIR\n  - ", "InIR, ")],
            21,
            "a dash of its own",
            "  - controller.OutMotor -> robot.command",
        ),
        (
            &[("distance ->", "distance:")],
            21,
            "this arrow",
            "  - robot.distance -> controller.InIR",
        ),
        (&[("    to:", "  - to:")], 24, "starts a new item", "    to: robot.speed"),
        (
            &[(steps, "\n      scale: 1.5\n      round:")],
            26,
            "a list belongs here",
            "      - round:",
        ),
        (
            &[(steps, " { scale: 1.5, round }")],
            25,
            "a list belongs here",
            "    steps: [ scale: 1.5, round ]",
        ),
        (&as_list, 6, "a map belongs here", "  controller:"),
        (
            &[("      InIR: { ", "      - { name: InIR, ")],
            16,
            "a map belongs",
            "      InIR: { id: 1, type: f64x8 }",
        ),
        (&[("components:", "// comment\ncomponents:")], 5, "starts with `#`", "# comment"),
        (&[("version", "% comment\nversion")], 1, "starts with `#`", "# comment"),
        (&[("127.0.0.1:5001", "“127.0.0.1:5001”")], 12, "curly", "      peer: \"127.0.0.1:5001\""),
        (&[("couplings:", script)], 21, "Windows path", "    events: \"test.ev\""),
        (&[("peer: ", "peer: udp://")], 12, "no URL", "      peer: 127.0.0.1:5001"),
        (&[("peer: 127.0.0.1", "peer: $PEER")], 12, "`${NAME}`", "      peer: ${PEER}:5001"),
        (&[(":5001", ": 5001")], 12, "no space", "      peer: 127.0.0.1:5001"),
        (&[("couplings:\n", "")], 20, "`couplings:` is missing", "couplings:"),
        (
            &[("      listen", "    listen"), ("      peer", "    peer")],
            11,
            "too little",
            "      peer: 127.0.0.1:5001",
        ),
        (
            &[("    timeout: 500ms\n", ""), ("      peer", "      timeout: 1s\n      peer")],
            12,
            "further out",
            "    timeout: 1s",
        ),
        (
            &[("{ id: 1, type: f64x8 }", "id: 1, type: f64x8")],
            16,
            "in braces",
            "      InIR: { id: 1, type: f64x8 }",
        ),
        (&[("f64x8", "f64[8]")], 16, "`f64x8`", "      InIR: { id: 1, type: f64x8 }"),
        (
            &[("from: controller.Speed\n    to:", "controller.Speed ->")],
            23,
            "`from` and `to`",
            "    to: robot.speed",
        ),
    ];
    let wrong = table.iter().filter_map(|(slips, line, cause, offer)| {
        let (loads, said) = typed(slips);
        let is_right = matches!(&said[..], [only] if !loads
            && only.contains(&format!("g.yaml:{line}:"))
            && only.lines().next().unwrap().contains(cause)
            && mended(only).contains(offer));
        (!is_right).then(|| format!("==== {slips:?}\n{}", said.join("\n")))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn other_mistakes_are_still_reported_beside_slips_at_their_own_lines() {
    let (loads, said) = typed(&[
        ("0.05", "0,05"),
        ("    device", "\tdevice"),
        ("      peer", "       peer"),
        ("500ms", "500 // half a second"),
        ("type: i32", "type: uint8_t"),
        ("InIR\n  - ", "InIR, "),
        ("robot.speed", "robot.sped"),
    ]);
    let expected = [
        ("decimal comma", "4:"),
        ("not tabs", "7:"),
        ("indented too far", "12:"),
        ("has no unit", "14:14"),
        ("starts with `#`", "14:18"),
        ("did you mean `u8`?", "18:32"),
        ("a dash of its own", "21:"),
        ("did you mean `speed`?", "23:15"),
    ];
    assert!(!loads && said.len() == expected.len(), "{}", said.join("\n"));
    for (finding, (cause, place)) in said.iter().zip(expected) {
        assert!(
            finding.contains(cause) && finding.contains(&format!("g.yaml:{place}")),
            "{finding}"
        );
    }
}

#[test]
fn a_habit_is_named_on_every_line() {
    for (good, bad, cause) in [
        ("\n    ", "\n\t", "not tabs"),
        (": ", " = ", "not by `=`"),
        (": ", ":", "after the colon"),
    ] {
        let (_, said) = typed(&[(good, bad)]);
        let expected =
            GOOD.split_inclusive('\n').filter(|it| format!("\n{it}").contains(good)).count();
        assert!(
            said.len() == expected && said.iter().all(|it| it.contains(cause)),
            "{}",
            said.join("\n")
        );
    }
}

#[test]
fn what_is_no_slip_keeps_its_own_error() {
    for (good, bad, cause) in [
        ("0.05", "5cm", "lengths are in metres"),
        ("    timeout", "    Timeout", "did you mean `timeout`?"),
        ("    timeout: 500ms", "    colour: red", "unknown key `colour`"),
        ("listen: 127.0.0.1:", "listen: ", "write host:port"),
        ("\n      listen: 127.0.0.1:5000\n      peer:", "", "there are `listen`, `peer`"),
        ("      peer: 127.0.0.1:5001", "      peer: 127.0.0.1:5001\n      port: 5", "is one value"),
        ("\n      InIR: { id: 1, type: f64x8 }", " [InIR]", "expected a map"),
        ("version: 1\n", "", "`version` is missing"),
    ] {
        let (_, said) = typed(&[(good, bad)]);
        assert!(matches!(&said[..], [only] if only.contains(cause)), "{}", said.join("\n"));
    }
}

#[test]
fn two_outputs_without_an_envelope_are_shown_their_layout() {
    let (_, said) = typed(&[("    envelope: network-msg\n", "")]);
    let layout = "sends: [fields: [OutMotor, Speed]]";
    assert!(said[0].contains(layout), "{}", said[0]);
    let layouts = format!("{layout}\n    expects: [fields: [InIR]]");
    let ids = ["id: 1, ", "id: 2, ", "id: 3, "].map(|id| (id, ""));
    assert!(typed(&[&ids[..], &[("envelope: network-msg", &layouts)]].concat()).0);
}

#[test]
fn a_slip_that_passes_as_text_is_warned_of_and_keeps_its_meaning() {
    let with = |path: &str| {
        let board = format!(
            "  board:\n    serial:\n      path: {path}\n    envelope: text\n    outputs: {{ x: {{ type: i32, optional: true }} }}\ncouplings:"
        );
        typed(&[("couplings:", &board)])
    };
    for (path, offer) in [
        ("/dev/ttyACM0 // the Uno", "/dev/ttyACM0 # the Uno"),
        ("/dev/ttyACM0;", "/dev/ttyACM0"),
        ("“/dev/ttyACM0”", "\"/dev/ttyACM0\""),
        ("$BOARD", "${BOARD}"),
    ] {
        let (loads, said) = with(path);
        assert!(loads && said.len() == 1 && said[0].starts_with("warning"), "{said:?}");
        assert_eq!(mended(&said[0]), [format!("      path: {offer}")]);
    }
    for meant in ["\"/dev/a // b\"", "$${BOARD}", "${DEVSGW_UNSET:-a;}", "a--b"] {
        assert_eq!(with(meant), (true, Vec::new()));
    }
}

/// How often a file whose values must be numbers is read, and how often something is loaded for it.
fn readings(text: &str) -> (usize, usize) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let (readings, loads) = (Cell::new(0), Cell::new(0));
    let (value, _) = read_naming_slips(|report: &Report| {
        readings.set(readings.get() + 1);
        report.once("model".into(), || loads.set(loads.get() + 1));
        let tree = Node::load(file.path(), None, report)?;
        Item::new(&tree, report).entries()?.iter().for_each(|(.., it)| _ = it.number());
        Some(())
    });
    assert_eq!(value.is_some(), readings.get() == 1);
    (readings.get(), loads.get())
}

#[test]
fn trials_load_nothing_twice_give_no_result_and_are_few_for_a_large_file() {
    assert_eq!(readings("a: 1.5\n"), (1, 1));
    assert_eq!(readings("a: 1,5\n"), (2, 1));
    let slips: String = (0..50).map(|it| format!("a{it}: 1,5,x\n")).collect();
    let large = slips + &format!("# {}\n", "x".repeat(1000)).repeat(2000);
    assert!((2..=5).contains(&readings(&large).0));
}
