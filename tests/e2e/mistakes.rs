//! What `check` says.

use crate::harness::*;

fn check(yaml: impl AsRef<[u8]>) -> Ended {
    Lab::new().write("g.yaml", yaml).run(&["check", "g.yaml"])
}

#[test]
fn all_mistakes_are_reported_at_once_with_place_line_and_cure() {
    let file = "version: 1
components:
  driver:
    udp: { listen: 127.0.0.1:5000, per: 127.0.0.1:5001 }
    envelope: network-msg
    timeout: 500
    outputs:
      OutIR: { id: 1, type: doublex8 }
      y: { id: 1, type: f64 }
    inputs:
      InMotor: { id: 2, type: i32, failsafe: 0.5 }
  other:
    udp: { listen: 0.0.0.0:5000 }
    outputs: { no: f64, on: string }
    inputs: { 1: f64x2 }
couplings:
  - driver.InMotor -> other.no
  - drivr.y -> other.1
  - other.on -> driver.InMoter
  - other.no -> other.1
";
    let expected = [
        ("unknown key `per`", "4:36", "did you mean `peer`?"),
        ("the duration `500` has no unit: write `500ms`", "6:14", "    timeout: 500"),
        ("unknown type `doublex8`", "8:29", "did you mean `f64x8`?"),
        ("duplicate port id 1", "9:16", "`OutIR` has it too"),
        ("`0.5` is not a valid i32", "11:46", "^^^"),
        ("two links want the UDP address 0.0.0.0:5000", "13:5", "`driver`"),
        ("`on` cannot be told apart from `no`", "14:25", "set `envelope`"),
        ("runs the wrong way", "17:5", "did you mean `other.no -> driver.InMotor`?"),
        ("there is no component `drivr`", "18:5", "did you mean `driver`?"),
        ("`driver` has no input `InMoter`", "19:24", "did you mean `InMotor`?"),
        ("cannot convert to f64x2", "20:5", "`gather`"),
    ];
    let lab = Lab::new();
    let [checked, run] =
        ["check", "run"].map(|command| lab.write("g.yaml", file).run(&[command, "g.yaml"]));
    assert_eq!((checked.status, run.status, &checked.stderr), (2, 2, &run.stderr));
    let findings: Vec<_> = checked.stderr.split("\n\n").collect();
    assert_eq!(findings.len(), expected.len() + 1, "{}", checked.stderr);
    for (finding, (message, place, cure)) in findings.into_iter().zip(expected) {
        assert!(
            [message, &format!("g.yaml:{place}\n"), cure].iter().all(|part| finding.contains(part)),
            "{finding}"
        );
    }
}

#[test]
fn each_unworkable_component_is_refused() {
    let udp = "udp: { listen: 127.0.0.1:1, peer: 127.0.0.1:2 }";
    for (component, expected) in [
        ("outputs: { x: i32 }".to_owned(), "has no link"),
        ("udp: { listen: 5000 }, outputs: { x: i32 }".into(), "write host:port"),
        ("udp: { listen: 127.0.0.1:1 }, inputs: { x: i32 }".into(), "add `peer`"),
        (
            "udp: { listen: \"${DEVSGW_UNSET}\" }, outputs: { x: i32 }".into(),
            "DEVSGW_UNSET is not set",
        ),
        (
            format!("{udp}, tcp: {{ listen: 127.0.0.1:3 }}, outputs: {{ x: i32 }}"),
            "there is a `udp` link too",
        ),
        (format!("{udp}, envelope: network-msg, outputs: {{ x: i32 }}"), "needs an id"),
        (
            format!(
                "{udp}, envelope: {{ network-msg: {{ size: 8 }} }}, outputs: {{ x: {{ id: 1, type: f64 }} }}"
            ),
            "needs 12 bytes",
        ),
        (format!("{udp}, framing: line, outputs: {{ x: i32 }}"), "remove `framing`"),
        (format!("{udp}, outputs: {{ x: {{ s: string, n: u8 }} }}"), "must come last"),
        (format!("{udp}, outputs: {{ x: {{ tpye: i32 }} }}"), "did you mean `type`?"),
        (format!("{udp}, outputs: {{ x: {{ type: i32, failsafe: 0 }} }}"), "inputs only"),
        (
            format!("{udp}, inputs: {{ x: {{ type: u8, names: {{ BIG: 256 }} }} }}"),
            "256 does not fit u8",
        ),
        (format!("{udp}, speed: 2, outputs: {{ x: i32 }}"), "`speed` does not apply"),
        (
            "tcp: { listen: 127.0.0.1:1 }, framing: line, outputs: { x: i32 }".into(),
            "cannot carry these binary frames",
        ),
        ("zenoh: { prefix: a }, outputs: { x: i32 }".into(), "could reach nobody"),
        ("zenoh: { connect: 127.0.0.1:7447 }, outputs: { x: i32 }".into(), "write `tcp/host:port`"),
        ("device: epuck".into(), "the robot has no link"),
        ("device: epuck, rfcomm: { address: e-puck }".into(), "`devsgw scan`"),
        ("device: epuck, simulated: { at: [9, 9] }".into(), "g.yaml:3:3"),
        ("model: Generater".into(), "did you mean `Generator`?"),
        ("model: absent.ma".into(), "absent.ma"),
    ] {
        check(format!("version: 1\ncomponents:\n  a: {{ {component} }}\n")).fails(2, &[expected]);
    }
}

#[test]
fn each_step_is_checked_against_its_types() {
    for (coupling, expected) in [
        ("from: a.s, to: a.n, steps: [scale: 2]", "needs numbers, and gets string"),
        ("from: a.v, to: a.n, steps: [pick: 2]", "from 0 to 1"),
        ("from: a.r, to: a.n, steps: [pick: z]", "there is no field `z`"),
        ("from: a.s, to: a.n, steps: [map: { go: 1.5 }]", "`1.5` is not a valid i32"),
        ("from: a.v, to: a.n, steps: [throttle]", "needs options"),
        ("from: a.v, spread: [a.n, a.n, a.n]", "f64x2 cannot be spread over 3 inputs"),
        ("from: a.r, to: a.r", "`pick: [y, x]`"),
        ("from: a.r, to: a.r, steps: [pick: [x, y]]", "`x` stands elsewhere"),
        ("from: a.r, to: a.r, steps: [round]", "`x` stands elsewhere"),
        ("from: a.v, to: a.r, scale: 2", "write `steps: [scale: …]`"),
        ("from: a.v, to: a.r, when: a.s", "a switch is a boolean or a number"),
        ("from: a.v, to: a.r, steps: [loss: 150%]", "expected a share"),
    ] {
        let ports = "outputs: { s: string, v: f64x2, r: { x: f64, y: f64 } }, inputs: { n: i32, r: { y: f64, x: f64 } }";
        check(format!("version: 1\ncomponents:\n  a: {{ stdio: {{}}, {ports} }}\ncouplings: [{{ {coupling} }}]")).fails(2, &[expected]);
    }
}

#[test]
fn warnings_say_what_could_go_wrong_and_leave_the_status_at_zero() {
    let file = |link: &str| {
        format!(
            "version: 1
components:
  robot: {{ device: epuck, simulated: {{}} }}
  pilot: {{ envelope: text, outputs: {{ go: i32, spare: i32, fine: {{ type: i32, optional: true }} }}, {link} }}
couplings: [pilot.go -> robot.command]"
        )
    };
    let (open, unwatched) = (
        "anyone who can reach 0.0.0.0:5000 can move the robot",
        "if `pilot` dies, nothing will notice",
    );
    check(file("udp: { listen: 0.0.0.0:5000 }"))
        .fails(0, &["`pilot.spare` is coupled to nothing", open, unwatched]);
    let guarded = check(file("udp: { listen: 0.0.0.0:5000, allow_from: 127.0.0.1 }, timeout: 1s"));
    assert_eq!(guarded.stderr.matches("warning:").count(), 1, "{}", guarded.stderr);
}

#[test]
fn a_script_that_is_too_early_and_names_that_disagree_are_warned_of() {
    let lab = Lab::new();
    lab.write("s.ev", "00:00:00:000 go 1\n").write(
        "g.yaml",
        "version: 1
components:
  robot: { device: epuck, simulated: {} }
  script: { events: s.ev, outputs: { go: { type: i32, names: { STOP: 1 } } } }
couplings: [script.go -> robot.command]",
    );
    lab.run(&["check", "g.yaml"])
        .fails(0, &["give it `wait: true`", "`STOP` is 1 on `script.go` and 0 on `robot.command`"]);
    lab.run(&["run", "s.ev"]).fails(2, &["is not a gateway file"]);
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let text = "# café\nversion: 1\ncomponents:\n  moteur_é: { stdio: {}, inputs: { y: i32 }, outputs: { x: i32 } }\ncouplings: [moteur_é.x -> moteur_é.y]\n";
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let legacy = text.chars().map(|c| c as u8).collect();
    let lab = Lab::new();
    let graph = |bytes: Vec<u8>| lab.write("g.yaml", bytes).run(&["graph", "g.yaml"]).ok();
    let clean = graph(text.into());
    assert!(clean.contains("moteur_é"));
    for saved in [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        legacy,
    ] {
        assert_eq!(graph(saved), clean);
    }
}

#[test]
fn what_pasting_brings_along_is_named() {
    check("version:\u{a0}1\ncomponents: {}\n")
        .fails(2, &["this line holds a no-break space", "g.yaml:1:9"]);
    check("```yaml\nversion: 1\n```\n").fails(2, &["a fence from a Markdown page"]);
    check("version: 1\ncomponents:\n\ta: {}\n").fails(2, &["not tabs"]);
}

#[test]
fn variables_work_inside_braces_and_are_never_read_as_yaml() {
    let lab = Lab::new().env("PORT", 1234).env("SLY", "a, b: }");
    lab.write(
        "g.yaml",
        "version: 1 # ${UNSET}
components:
  a: { udp: { listen: ${HOST:-127.0.0.1}:${PORT} }, outputs: { x: i32 } }
  ${SLY}: { serial: { path: $${PORT} }, outputs: { x: i32 } }",
    );
    let graph = lab.run(&["graph", "g.yaml", "--format", "dot"]).ok();
    assert!(
        graph.contains("udp on 127.0.0.1:1234") && graph.contains(r"a, b: }\nserial ${PORT}"),
        "{graph}"
    );
}

#[test]
fn an_overlay_moves_a_component_and_its_mistakes_name_it() {
    let (lab, base) = (Lab::new(), repo("examples/epuck/gateway.yaml"));
    lab.write("sub/lab.yaml", "components:\n  robot: { serial: { path: tty } }\n");
    assert!(lab.run(&["graph", &base, "sub/lab.yaml"]).ok().contains("e-puck, serial sub/tty"));
    lab.run(&["simulate", &base, "sub/lab.yaml"]).fails(2, &["`robot` (e-puck, serial sub/tty)"]);
    lab.write("bad.yaml", "components:\n  robto: { simulated: {} }\ncouplings: []\n");
    lab.run(&["check", &base, "bad.yaml"]).fails(
        2,
        &["bad.yaml:2:3", "did you mean `robot`?", "bad.yaml:3:1", "changes no coupling"],
    );
}

#[test]
fn a_mistake_in_a_model_is_shown_in_the_models_file() {
    let lab = Lab::new();
    lab.write("m.ma", "[top]\ncomponents : g@Nonesuch\n")
        .write("g.yaml", "version: 1\ncomponents:\n  m: { model: m.ma }\n");
    for command in [["check", "g.yaml"], ["simulate", "m.ma"]] {
        lab.run(&command).fails(2, &["m.ma:2:", "components : g@Nonesuch"]);
    }
}
