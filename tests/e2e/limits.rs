//! The stated limits under a cap of 2 GB: below one the input works, and past it the refusal names it.

use std::process::{Command, Stdio};

use crate::harness::{Ended, Lab};

const MIB: usize = 1 << 20;
const ECHO: &str =
    "in : x\nout : y\nstate : a b\ninitial : a\nb : 0s\next : a b any(x)?1\nint : b a y!x";
/// Says once how many messages came at the start.
const COUNTER: &str = "in : x\nout : y\nvar : n\nstate : a b\ninitial : a\na : 1s\n\
    ext : a a any(x)?1 { n = add(n, 1); }\nint : a b y!n";

fn lab() -> Lab {
    let lab = Lab::new();
    lab.write("echo.cdd", ECHO).write("counter.cdd", COUNTER);
    lab
}

fn capped_command(lab: &Lab, args: &[&str]) -> Command {
    let mut command = Command::new("prlimit");
    command.args(["--as=2000000000", env!("CARGO_BIN_EXE_devsgw")]).args(args);
    command.current_dir(lab.path("")).env("DEVSGW_RUNTIME_DIR", lab.path("run"));
    command.stdout(Stdio::piped());
    command
}

fn capped(lab: &Lab, args: &[&str]) -> Ended {
    let output = capped_command(lab, args).output().expect("prlimit, of util-linux");
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let status = output.status.code().unwrap_or(-1);
    Ended { status, stdout: text(output.stdout), stderr: text(output.stderr) }
}

fn each(count: usize, text: &str) -> String {
    (0..count).map(|n| text.replace("{n}", &n.to_string())).collect()
}

/// As many whole copies as fit.
fn fill(text: &str, bytes: usize) -> String {
    text.repeat(bytes / text.len())
}

fn tuple(items: usize) -> String {
    format!("0 [{}1]\n", "1,".repeat(items - 1))
}

fn model(lab: &Lab, ma: &str, events: &str) -> Ended {
    lab.write("m.ma", ma).write("e.ev", events);
    capped(lab, &["simulate", "m.ma", "-e", "e.ev", "--until", "1s"])
}

fn graph(name: &str, events: &str) -> Ended {
    capped(lab().write("e.ev", events), &["simulate", name, "-e", "e.ev"])
}

fn gateway(lab: &Lab, yaml: &str) -> Ended {
    capped(
        lab.write("g.yaml", format!("version: 1\n{yaml}")),
        &["simulate", "g.yaml", "--until", "1s"],
    )
}

/// A model whose input goes to `count` components of a class.
fn fanned(count: usize, class: &str) -> String {
    format!(
        "[top]\nin : in\n{}",
        each(count, &format!("components : c{{n}}@{class}\nLink : in in@c{{n}}\n"))
    )
}

/// Couplings from each of 448 outputs to each of `count` inputs.
fn mesh(count: usize, more: &str) -> String {
    let components = each(448, "  c{n}: { model: CPU }\n");
    let (from, to) = (each(448, "c{n}.out, "), each(count, "c{n}.in, "));
    format!("components:\n{components}couplings: [{{ from: [{from}], to: [{to}], {more} }}]")
}

#[test]
fn an_empty_event_file_gets_a_warning() {
    let lab = lab();
    for text in ["", "% only this\n\n"] {
        lab.write("e.ev", text);
        capped(&lab, &["check", "e.ev"]).fails(0, &["warning: this file has no events", "e.ev"]);
        graph("echo.cdd", text).fails(0, &["warning: this file has no events"]);
        gateway(&lab, "components: { e: { events: e.ev } }").fails(0, &["this file has no events"]);
    }
}

#[test]
fn files_past_their_sizes_are_refused() {
    let lab = lab();
    for (name, mib) in [("a.ev", 64), ("a.ma", 1), ("a.cdd", 1), ("a.yaml", 4)] {
        std::fs::File::create(lab.path(name)).unwrap().set_len((mib * MIB + 1) as u64).unwrap();
        capped(&lab, &["check", name]).fails(2, &[&format!("limit of {mib} MiB")]);
    }
}

#[test]
fn answers_to_many_inputs_of_one_instant_are_no_loop() {
    assert_eq!(graph("echo.cdd", &"0 1\n".repeat(110_000)).ok().lines().count(), 110_000);
}

#[test]
fn what_models_keep_is_bounded() {
    model(&lab(), &fanned(400, "Queue"), &tuple(65_535))
        .fails(1, &["more values than the limit of 20000000"]);
}

#[test]
fn what_one_step_sends_is_bounded() {
    let lab = lab();
    lab.write("many.cdd", ECHO.replace("y!x", &"y!x ".repeat(2000))).write("e.ev", tuple(65_535));
    capped(&lab, &["simulate", "many.cdd", "-e", "e.ev"])
        .fails(1, &["over 20000000 values, the limit"]);
    model(&lab, &fanned(4000, "CPU"), &"0 1\n".repeat(10_001))
        .fails(1, &["over 40000000 messages, the limit"]);
}

#[test]
fn flattening_is_bounded() {
    let ma = |links| {
        let (outer, inner) =
            ("Link : out@g in@s\n".repeat(links), "Link : in in@c\n".repeat(links));
        format!("[top]\ncomponents : g@CPU s\n{outer}[s]\nin : in\ncomponents : c@CPU\n{inner}")
    };
    model(&lab(), &ma(3161), "").ok();
    model(&lab(), &ma(3162), "").fails(2, &["limit of 10000000 couplings"]);
}

#[test]
fn deep_models_and_many_ports_work_up_to_their_limits() {
    let lab = lab();
    let deep = |levels: usize| {
        let nested: String =
            (1..levels).map(|n| format!("components : a{n:0199}\n[a{n:0199}]\n")).collect();
        format!("[top]\n{nested}components : {}", each(2000, "g{n}@Generator "))
    };
    model(&lab, &deep(499), "").ok();
    model(&lab, &deep(502), "").fails(2, &["limit of 500 levels"]);
    let wide = |ports| format!("[top]\nin : {}", each(ports, "p{n} "));
    model(&lab, &wide(1024), "0 P1023 1").ok();
    model(&lab, &wide(1025), "").fails(2, &["limit of 1024 ports"]);
}

#[test]
fn what_lists_and_aliases_multiply_into_is_bounded() {
    let lab = lab();
    let map = format!("steps: {{ map: {{ {} }} }}", each(1024, "{n}: 1, "));
    gateway(&lab, &mesh(446, &map)).fails(2, &["`steps` and `gather`", "limit of 5000000"]);
    let bomb: String =
        (0..25).map(|n| format!("x-{}: &a{} [*a{n}, *a{n}]\n", n + 1, n + 1)).collect();
    gateway(&lab, &format!("x-0: &a0 [1]\n{bomb}")).fails(2, &["limit of 64 MiB"]);
    for levels in [40, 4000] {
        gateway(&lab, &format!("x-0: {}{}", "[".repeat(levels), "]".repeat(levels)))
            .fails(2, &["limit of 32"]);
    }
}

#[test]
fn a_thousand_robots_drive() {
    let robots = |count| {
        let all = each(count, "  r{n}: { device: epuck, simulated: true }\n");
        format!("arena: {{ size: [10, 10] }}\ncomponents:\n{all}")
    };
    gateway(&lab(), &robots(1000)).ok();
    gateway(&lab(), &robots(1001)).fails(2, &["an arena holds 1000"]);
}

#[test]
fn a_thousand_models_get_their_threads() {
    let lab = lab();
    lab.write(
        "g.yaml",
        format!("version: 1\ncomponents:\n{}", each(1000, "  c{n}: { model: CPU }\n")),
    );
    let gateway = lab.adopt(capped_command(&lab, &["run", "g.yaml"]).stderr(Stdio::piped()));
    gateway.wait_log("ready");
    let ended = gateway.stop();
    assert!(ended.status == 0 && !ended.stderr.contains("cannot start"), "{}", ended.stderr);
}

#[test]
fn all_queues_and_all_delays_together_are_bounded() {
    let lab = lab();
    lab.write("e.ev", tuple(20_000).repeat(24));
    let (models, inputs) = (each(150, "  m{n}: { model: counter.cdd }\n"), each(150, "m{n}.x, "));
    for steps in ["[]", "[delay: 1ms]"] {
        let yaml = format!(
            "components:\n  e: {{ events: e.ev }}\n{models}couplings: [{{ from: e.in, to: [{inputs}], steps: {steps} }}]"
        );
        gateway(&lab, &yaml).fails(0, &["queue_full"]);
    }
}

#[test]
#[ignore = "minutes in a debug build"]
fn the_largest_event_files_are_played() {
    let at_once = "0:0:0:0 x 1\n".repeat(5_500_000);
    assert_eq!(graph("counter.cdd", &at_once).ok(), "00:00:01:000 y 5500000\n");
    let shortest = fill("0 1\n", 64 * MIB);
    assert_eq!(graph("echo.cdd", &shortest).ok().lines().count(), 16 * MIB);
    let lab = lab();
    lab.write("e.ev", shortest);
    let yaml =
        "components: { e: { events: e.ev }, m: { model: counter.cdd } }\ncouplings: [e.in -> m.x]";
    gateway(&lab, yaml).fails(0, &["16777216"]);
    lab.write("e.ev", fill("0 0 x y 1\n", 64 * MIB));
    capped(&lab, &["simulate", "echo.cdd", "-e", "e.ev"]).fails(0, &["6710886 met"]);
}

#[test]
#[ignore = "a minute in a debug build"]
fn tuples_and_event_files_together_are_bounded() {
    assert_eq!(graph("echo.cdd", &tuple(4_000_000)).ok().matches(',').count(), 3_999_999);
    graph("echo.cdd", &tuple(4_000_001)).fails(2, &["limit of 4000000"]);
    let lab = lab();
    let played =
        "components: { e: { events: e.ev }, m: { model: echo.cdd } }\ncouplings: [e.in -> m.x]";
    gateway(lab.write("e.ev", tuple(2_000_000).repeat(8)), played).ok();
    gateway(lab.write("e.ev", tuple(2_000_001)), played).fails(2, &["limit of 2000000"]);
    lab.write("e.ev", format!("0 1\n%{}", "x".repeat(60 * MIB)));
    let files = |count| format!("components:\n{}", each(count, "  e{n}: { events: e.ev }\n"));
    gateway(&lab, &files(2)).ok();
    gateway(&lab, &files(3)).fails(2, &["bytes in all event files than the limit of 134217728"]);
    gateway(lab.write("e.ev", each(1_000_001, "0 p{n} 1\n")), &files(1))
        .fails(2, &["ports than the limit of 1000000"]);
}

#[test]
#[ignore = "minutes in a debug build"]
fn the_largest_models_run() {
    let lab = lab();
    let crowd = |groups| {
        let (sections, cpus) = (each(groups, "[a{n}]\ncomponents : s\n"), each(800, "{n}@CPU "));
        format!("[top]\ncomponents : {}\n{sections}[s]\ncomponents : {cpus}", each(groups, "a{n} "))
    };
    model(&lab, &crowd(1246), "").ok();
    model(&lab, &crowd(1247), "").fails(2, &["limit of 1000000 models"]);
    let ports: String = (0..1024).map(|n| format!("p{n:0199} ")).collect();
    lab.write("wide.cdd", format!("in : {ports}\nstate : a\ninitial : a"));
    let wide = |count| {
        format!(
            "[top]\ncomponents : {}\n{}",
            each(count, "c{n}@GGAD "),
            each(count, "[c{n}]\nsource : wide.cdd\n")
        )
    };
    model(&lab, &wide(3907), "").fails(2, &["limit of 4000000 ports"]);
    model(&lab, &wide(3906), "").ok();
    gateway(&lab, "components: { a: { model: m.ma }, b: { model: m.ma } }")
        .fails(2, &["memory of all models"]);
    model(&lab, &fanned(20, "Queue"), &"0 1\n".repeat(1_000_000)).ok();
    model(&lab, &fanned(1, "Queue"), &"0 1\n".repeat(1_000_001))
        .fails(1, &["limit of 1000000 jobs"]);
}

#[test]
#[ignore = "a minute in a debug build"]
fn the_largest_gateway_files_run() {
    let lab = lab();
    gateway(&lab, &mesh(446, "")).ok();
    gateway(&lab, &mesh(447, "")).fails(2, &["couplings than the limit of 200000"]);
    gateway(&lab, &format!("components:\n{}", each(170_000, " c{n}: {model: CPU}\n"))).ok();
}
