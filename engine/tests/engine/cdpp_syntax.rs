//! Files that CD++ takes, however untidy: what they do, and what is said of them.

use devsgw_engine::*;

use crate::support::*;

const BUFFER: &str = "[top]\ncomponents : buf@Queue\nin : job\nout : sent\n\
    Link : job in@buf\nLink : out@buf sent\n[buf]\npreparation : 0:0:3:0\n";
const JOB: &str = "0:0:2:0 job 8";
const SENT: &str = "00:00:05:000 sent 8";

#[track_caller]
fn assert_warns(warnings: &[Problem], expected: &[&str]) {
    let said: Vec<_> = warnings.iter().map(Problem::to_string).collect();
    assert_eq!(said.len(), expected.len(), "{said:#?}");
    for (said, expected) in said.iter().zip(expected) {
        assert!(said.contains(expected), "expected {expected:?} in {said:?}");
    }
}

fn buffer_with(old: &str, new: &str) -> Simulation {
    assert!(BUFFER.contains(old), "{old}");
    ma(&BUFFER.replacen(old, new, 1), &[]).unwrap_or_else(|error| panic!("{new}: {error}"))
}

#[test]
fn free_layout_changes_nothing_and_needs_no_warning() {
    for (old, new) in [
        ("components : buf", "components : spare@CPU\n\tbuf"),
        ("components :", "components\n:"),
        ("[top]\n", "[top] "),
        ("in : job\nout : sent", "in:job out:sent"),
        ("out : sent", "out :\n  sent"),
        ("job in@buf\nLink :", "job in@buf"),
        ("job in@buf", "job\n% the queue\nin@buf"),
        ("job in@buf", "job@TOP in@buf"),
        ("out@buf sent", "out@buf sent%done"),
        ("0:0:3:0", "0:0:3:0%three"),
        ("0:0:3:0", "\n0:0:3:0"),
        ("0:0:3:0", "00 : 00 : 03 : 000"),
        ("0:0:3:0", "00:00:03"),
        ("0:0:3:0", "3 s"),
    ] {
        let model = buffer_with(old, new);
        assert_warns(model.warnings(), &[]);
        assert_eq!(rows(model, JOB), [SENT], "{new}");
    }
}

#[test]
fn a_likely_slip_runs_with_a_warning_at_its_place() {
    for (old, new, warning) in [
        ("[top]", "A buffer\n[top]", "1:1: this is ignored: it stands before"),
        ("[buf]", "[buf]\nwaits a bit", "8:1: this is ignored: expected `key : value`"),
        ("[buf]", "Link :\n[buf]", "7:1: this link is empty"),
        ("[buf]", "lnk : job sent\n[buf]", "7:1: unknown key `lnk`: did you mean `link`?"),
        ("[buf]", "//Link : job sent\n[buf]", "7:1: this is ignored, but `//`"),
        ("[buf]", "Link : in@buf sent\n[buf]", "7:8: this link is ignored: its source"),
        ("Link : job", "// Link : job", "5:1: `//` starts no comment in CD++, so this line counts"),
        ("Link : job", "[Top]\nLink : job", "5:2: the section `[Top]` is written twice"),
        ("in : job", "out : job", "5:8: `job` is listed after `out`, but linked as an input"),
        ("out : sent", "in : sent", "6:16: `sent` is listed after `in`, but linked as an output"),
        ("in : job", "in : job JOB", "3:10: the input `JOB` is declared twice"),
        ("in : job", "in : job , other", "3:10: the input `,` is ignored"),
        ("in : job", "in : job\nunused", "4:1: `unused` continues the list after `in`"),
        ("buf@Queue", "buf@CPU buf@Queue", "2:14: this is ignored: a later component"),
        ("0:0:3:0", "0:0:3:0\nsize : 4", "9:1: unknown parameter `size`"),
        ("0:0:3:0", "0:0:3:0\npreparation : 9s", "9:1: `preparation` is set twice"),
        ("0:0:3:0", "0:0:3:0 or so", "8:1: parameter `preparation`: what follows `0:0:3:0`"),
        ("0:0:3:0", "0:0:3:0 // or so", "8:23: this is ignored, but `//`"),
        ("0:0:3:0", "0:0:2:0:1000", "`0:0:2:0:1000` is read as 00:00:03:000"),
    ] {
        let model = buffer_with(old, new);
        assert_warns(model.warnings(), &[warning]);
        assert_eq!(rows(model, JOB), [SENT], "{new}");
    }
    let misspelt = buffer_with("[buf]", "[bif]");
    assert_warns(misspelt.warnings(), &["7:2: unknown component `bif`: did you mean `buf`?"]);
}

#[test]
fn a_component_may_feed_itself() {
    let model = buffer_with("[buf]", "Link : out@buf done@buf\n[buf]");
    assert_warns(model.warnings(), &[]);
    assert_eq!(rows(model, "0:0:2:0 job 8\n0:0:3:0 job 9"), [SENT, "00:00:08:000 sent 9"]);
}

#[test]
fn a_link_that_is_written_twice_carries_twice() {
    let model = buffer_with("[buf]", "Link : out@buf sent\n[buf]");
    assert_warns(model.warnings(), &["7:8: this link is written twice"]);
    assert_eq!(rows(model, JOB), [SENT, SENT]);
}

#[test]
fn a_short_time_starts_with_hours_but_only_in_a_file() {
    let model = buffer_with("0:0:3:0", "2");
    assert_warns(model.warnings(), &["`2` is read as 02:00:00:000"]);
    assert_eq!(rows(model, JOB), ["02:00:02:000 sent 8"]);
    assert_refused(class("Queue", &[("preparation", "2")]), "`2` is not a time");
    let events = Events::parse("0:0:7 a 1\n0:1:500 a 1\n1:30 a 1").unwrap();
    assert!(events.iter().map(|it| it.time).eq([ms(7000), ms(560_000), ms(5_400_000)]));
    assert_warns(events.warnings(), &["2:1: `0:1:500` is read as 00:09:20", "3:1: `1:30` is"]);
}

#[test]
fn events_may_share_a_line_or_span_several() {
    let events = "0:0:1:0 in 1  0:0:2:0 in 2\n0:0:3:0\nin\n3 0:0:4:0 in\n4";
    let expected = [1, 2, 3, 4].map(|it| format!("00:00:0{it}:000 out {it}"));
    assert_eq!(rows(scripted(echo), events), expected);
    assert_refused(Events::parse("0:0:1:0 in\n0:0:2:0 in 2"), "1:1: an event is");
}

#[test]
fn a_class_in_rust_still_gets_the_whole_line() {
    struct Sign;
    impl Atomic for Sign {}
    let mut registry = Registry::new();
    registry.atomic("Sign", |_, parameters| {
        assert_eq!(parameters.text("words").unwrap(), "50% off at 12:30");
        assert_eq!(parameters.text("url").unwrap(), "http://localhost:80/a#b");
        Sign
    });
    let text = "[top]\ncomponents : s@Sign\n[s]\n\
        words : 50% off at 12:30 % a comment\nurl : http://localhost:80/a#b";
    assert_warns(Loader::new(&registry).ma_text(text, &[]).unwrap().warnings(), &[]);
}

#[test]
fn macros_are_written_out_and_blamed_in_their_own_file() {
    let macros =
        "#BeginMacro(Wait)\n0:0:3:0\n#EndMacro\n#BeginMacro(way)\nLink : job in@buf\n#EndMacro";
    let text =
        BUFFER.replace("0:0:3:0", "#Macro(wait)").replace("Link : job in@buf", "#macro(WAY)");
    let text = format!("#include(parts.inc)\n{text}");
    assert_eq!(rows(ma(&text, &[("parts.inc", macros)]).unwrap(), JOB), [SENT]);
    let wrong = macros.replace("in@buf", "in@bug");
    assert_refused(ma(&text, &[("parts.inc", &wrong)]), "parts.inc:5:12: unknown component `bug`");
    assert_refused(ma(&text, &[]), "model.ma:1:10: there is no file `parts.inc`");
    let unneeded = buffer_with("[top]", "#include(gone.inc)\n[top]");
    assert_warns(unneeded.warnings(), &["1:10: there is no file `gone.inc`"]);
    let big = format!("#BeginMacro(m)\n{}#EndMacro", "select : x\n".repeat(10_000));
    let many = format!("#include(m.inc)\n[top]\n{}", "#Macro(m)\n".repeat(10_000));
    assert_refused(ma(&many, &[("m.inc", &big)]), "limit of 8 MiB");
}

#[test]
fn own_classes_make_one_error_with_the_cure() {
    let refusal = |components: &str, rest: &str| {
        let text = format!("[top]\ncomponents : {components}\nin : x\n{rest}");
        let error = ma(&text, &[]).unwrap_err();
        assert_eq!((error.problems().len(), error.warnings().len()), (1, 0), "{error}");
        assert!(error.to_string().contains("CD++ adapter (`devsgw init cdpp`)"), "{error}");
        error.to_string()
    };
    let said = refusal("a@Pump b@Valve c@pump", "Link : x go@a\nLink : y@a z@b\n[b]\nsource : 4");
    assert!(said.starts_with("model.ma:2:16: unknown classes `Pump`, `Valve`:"), "{said}");
    for class in ["ProcessorOne", "Queue2", "GPU"] {
        assert!(!refusal(&format!("a@{class}"), "").contains("did you mean"), "{class}");
    }
    assert!(refusal("a@Generater", "").contains("did you mean `Generator`?"));
    let said = refusal(
        "q@Queue c@CPU p@Pump",
        "Link : x push@q\nLink : top@q in2@c\n[c]\ndistribution : mine\nsize : 2",
    );
    assert!(said.contains("`Queue` seems to be a class of your own"), "{said}");
    assert!(said.contains("`CPU` seems to be a class of your own"), "{said}");
}

#[test]
fn a_state_with_a_lifetime_and_no_int_rule_waits() {
    let graph = "[Top]\nin:part \nout:made \nstate:idle work \ninitial:idle\n\
        ext:idle work And(Equal(part,3),Less(part,9))?1\nint:work idle made!part \n\
        idle:01:00:00:00\nwork:00:30:00:00";
    let model = cdd(graph).unwrap();
    assert_warns(model.warnings(), &["model.cdd:8:1: `idle` has a lifetime but no `int` rule"]);
    let (lines, _) = execute(run(model, "0:10:0:0 part 3\n5:0:0:0 part 3")).unwrap();
    assert_eq!(lines, ["00:40:00:000 made 3", "05:30:00:000 made 3"]);
    let mut idle = cdd(graph).unwrap();
    idle.step().unwrap();
    assert_eq!(idle.next_time(), None);
    let twice = "[top]\ncomponents : a@ggad b@ggad\n[a]\nsource : g.cdd%one\n[b]\nsource : g.cdd";
    assert_warns(ma(twice, &[("g.cdd", graph)]).unwrap().warnings(), &["g.cdd:8:1: `idle`"]);
}

#[test]
fn a_named_file_is_found_in_any_case() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("LINE.MA");
    std::fs::write(&model, "[top]\ncomponents : a@ggad\n[a]\nsource : Drill.CDD").unwrap();
    std::fs::write(folder.path().join("drill.cdd"), "state : s\ninitial : s").unwrap();
    Loader::new(&Registry::new()).file(model).unwrap();
}
