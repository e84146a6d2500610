//! Slips as the commands show them. `gateway/src/tests/slips` has every kind.

use crate::harness::*;

#[test]
fn a_file_with_a_slip_never_runs_and_stays_as_it_is() {
    let text = "version: 1\ncomponents:\n  robot:\n    device:epuck\n    simulated: {}\n";
    let lab = Lab::new();
    lab.write("g.yaml", text);
    for command in ["check", "run", "simulate"] {
        let said = ["a space is missing after the colon", "g.yaml:4:12", "4 |     device: epuck"];
        lab.run(&[command, "g.yaml"]).fails(2, &said);
    }
    assert_eq!(std::fs::read_to_string(lab.path("g.yaml")).unwrap(), text);
}

#[test]
fn slips_in_a_file_its_overlay_and_its_arena_are_named_together() {
    let lab = Lab::new();
    lab.write("g.yaml", "version = 1\narena: a.yaml\ncomponents:\n  r: { device: epuck }\n")
        .write("over.yaml", "components:\n\tr: { simulated: {} }\n")
        .write("a.yaml", "size: [1,2, 0,8]\n");
    let ended = lab.run(&["check", "g.yaml", "over.yaml"]);
    assert_eq!(ended.stderr.matches(" --> ").count(), 3, "{}", ended.stderr);
    ended.fails(2, &["g.yaml:1:", "over.yaml:2:", "a.yaml:1:", "1 | size: [1.2, 0.8]"]);
    lab.run(&["epuck-sim", "--tcp", &free_address(), "--arena", "a.yaml"])
        .fails(2, &["decimal comma", "1 | size: [1.2, 0.8]"]);
}

#[test]
fn a_program_and_its_argument_in_one_word_are_warned_of() {
    let file = "version: 1\ncomponents:\n  a: { stdio: {}, program: [python3 run.py], outputs: { x: i32 } }";
    let ended = Lab::new().write("g.yaml", file).run(&["check", "g.yaml"]);
    ended.fails(0, &["write `program: [python3, run.py]`"]);
}

#[test]
fn a_copy_that_kept_its_name_is_the_only_error() {
    let file = "version: 1
components:
  one: { device: epuck, simulated: {}, needs: [two] }
  one: { device: epuck, simulated: {} }
couplings: [one.done -> two.body_led]";
    let ended = Lab::new().write("g.yaml", file).run(&["check", "g.yaml"]);
    ended.fails(2, &["duplicate key `one`", "g.yaml:4:"]);
    assert!(!ended.stderr.contains("no component"), "{}", ended.stderr);
}

#[test]
fn a_default_without_its_dash_is_shown_with_it() {
    let file = "version: 1\ncomponents:\n  a: { udp: { listen: '${AT:127.0.0.1:1}' }, outputs: { x: u8 } }";
    let ended = Lab::new().write("g.yaml", file).run(&["check", "g.yaml"]);
    ended.fails(2, &["write `${AT:-127.0.0.1:1}`"]);
}
