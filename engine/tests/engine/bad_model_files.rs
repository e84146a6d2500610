use devsgw_engine::*;

use crate::support::*;

#[test]
fn all_mistakes_of_a_file_are_reported_with_their_places() {
    let text = "[top]\ncomponents : gen@Generator q@Quue cpu@CPU g@Graph\nout : done\n\
        Link : out@gen in@q\nLink : ouy@cpu done\nLink : out@gen in@cpv\n\
        [gen]\nperoid : 1s\n[cpu]\npreparation : soon\n[g]\nsource : g.cdd";
    let error = ma(text, &[("g.cdd", "[g]\nstate : idle\ninitial : idel")]).unwrap_err();
    let expected = [
        "g.cdd:3:11: unknown state `idel`: did you mean `idle`?",
        "model.ma:2:30: unknown class `Quue`: did you mean `Queue`?",
        "model.ma:5:8: in `cpu`, unknown output `ouy`: did you mean `out`?",
        "model.ma:6:16: unknown component `cpv`: did you mean `cpu`?",
        "model.ma:10:1: parameter `preparation`: `soon` is not a time",
    ];
    assert_eq!(error.problems().len(), expected.len(), "{error}");
    for (problem, expected) in error.problems().iter().zip(expected) {
        assert!(problem.to_string().starts_with(expected), "{problem}");
    }
    let slip = "model.ma:8:1: unknown parameter `peroid`: did you mean `period`?";
    assert!(error.warnings().iter().map(Problem::to_string).eq([slip]));
    let place = error.problems()[2].place.as_ref().unwrap();
    assert_eq!((place.text.as_str(), place.width), ("Link : ouy@cpu done", 7));
}

#[test]
fn what_is_not_supported_is_refused_by_name_and_line() {
    for (text, expected) in [
        ("#include <rules.inc>\n[top]", "1:1: write `#include(name)`"),
        ("[top]\nin : a #Macro(ports)", "2:15: unknown macro `ports`"),
        ("[top]\ncomponents : life\n[life]\ntype : cell", "4:8: `[life]` is a Cell-DEVS model"),
        ("[top]\ntype : cell", "2:8: `[top]` is a Cell-DEVS model"),
        ("[top]\ncomponents : a\n[a]\ncomponents : a", "4:14: `a` contains itself"),
        ("[top]\ncomponents : a", "2:14: `a` has no section"),
        ("[top]\nin : a\nlink : a", "3:8: a link has a source and a destination"),
        ("[top]\ncomponents : a@ggad", "2:14: a state graph needs `source : FILE.cdd`"),
        ("[top]\ncomponents : a@X\n[a]\nsource : gone.cdd", "4:10: there is no file `gone.cdd`"),
        ("[top]\n[next", "2:1: expected a section"),
        ("", "1:1: there is no `[top]` section"),
    ] {
        assert_refused(ma(text, &[]), expected);
    }
}

#[test]
fn mistakes_in_a_state_graph_are_refused_with_their_places() {
    for (line, expected) in [
        ("ext : a a lss(x, 1)?1", "6:11: unknown function `lss`: did you mean `less`?"),
        ("ext : a a add(x)?1", "6:11: `add` takes 2 arguments, not 1"),
        ("ext : a a any(x)", "6:17: expected `?`, but the line ends"),
        ("ext : a a any(x)?1 {x = 1;}", "6:21: unknown variable `x`"),
        ("ext : a a any(x)?1 {v = v+1;}", "6:25: `v+1` is not a number; there are no operators"),
        ("int : a a y!1", "4:9: `a` has an `int` rule but no line with its lifetime"),
        ("v : 1,5", "6:5: `1,5` is not a number"),
        ("var : X", "6:7: `X` is declared twice"),
    ] {
        assert_refused(
            cdd(&format!("in : x\nout : y\nvar : v\nstate : a\ninitial : a\n{line}")),
            expected,
        );
    }
}

#[test]
fn no_damage_to_a_file_causes_a_panic() {
    let graph = "[g]\nin : x\nout : y\nvar : v\nstate : a b\ninitial : a\nb : 0:0:1:0\n\
        ext : a b less(x[0], 2)?1 {v = add(v, 1);}\nint : b a y![v, pi]";
    let model = "[top]\ncomponents : g@G\nin : x\nLink : x x@g\n[g]\nsource : g.cdd\nv : 2";
    let events = "0:0:1:0:0.5 0:0:2.5 x y [1,[2]] # c";
    assert!(ma(model, &[("g.cdd", graph)]).is_ok() && Events::parse(events).is_ok());
    for text in [graph, model, events] {
        for (at, insert) in
            (0..text.len()).flat_map(|at| "é\u{a0}\n:[]#@(.".chars().map(move |c| (at, c)))
        {
            let damaged = format!("{}{insert}{}", &text[..at], &text[at + 1..]);
            let errors = [
                cdd(&damaged).err(),
                ma(&damaged, &[("g.cdd", graph)]).err(),
                Events::parse(&damaged).err(),
            ];
            assert!(
                errors.iter().flatten().all(|it| !it.to_string().contains("panicked")),
                "{damaged}"
            );
        }
    }
}

#[test]
fn files_past_the_limits_are_refused() {
    let nested = |levels: usize, components: &dyn Fn(usize) -> String| {
        let sections =
            (0..levels).map(|n| format!("[a{n}]\n{0}\n[b{n}]\n{0}\n", components(n + 1)));
        format!(
            "[top]\n{}\n{}[a{levels}]\n[b{levels}]",
            components(0),
            sections.collect::<String>()
        )
    };
    assert_refused(ma(&nested(600, &|n| format!("components : a{n}")), &[]), "limit of 500 levels");
    assert_refused(ma(&nested(60, &|n| format!("components : a{n} b{n}")), &[]), "limit of 8 MiB");
    assert_refused(ma(&"% comment\n".repeat(200_000), &[]), "limit of 1 MiB");
    let calls = format!("state : a\ninitial : a\next : a a {}1", "not(".repeat(100_000));
    assert_refused(cdd(&calls), "limit of 64");
    assert_refused(Events::parse(&format!("0:0:0:0 a {}", "[".repeat(100_000))), "limit of 16");
    assert_eq!(Events::parse(&"x\n".repeat(100_000)).unwrap_err().problems().len(), 100);
}

#[test]
fn parameters_given_to_the_loader_are_checked() {
    let error = class("Generator", &[("Perod", "1s")]).unwrap_err();
    assert_eq!(error.problems()[0].parameter.as_deref(), Some("Perod"));
    assert_refused(class("Generator", &[("distribution", "normal"), ("mean", "1")]), "`deviation`");
    let registry = Registry::new();
    let loader = Loader::new(&registry).parameter("cpv.preparation", "1s");
    assert_refused(loader.ma_text("[top]\ncomponents : cpu@CPU", &[]), "did you mean `cpu`?");
}

struct Inert;
impl Atomic for Inert {}

#[test]
fn declared_types_reach_the_top_ports_and_are_checked() {
    let mut registry = Registry::new();
    registry.atomic("Typed", |setup, _| {
        setup.typed_input("Count", "u8".parse().unwrap());
        setup.typed_output("label", Type::String);
        Inert
    });
    let mut simulation = Loader::new(&registry).class("typed").unwrap();
    assert_eq!(simulation.input("COUNT").unwrap().name, "Count");
    assert_eq!(simulation.outputs()[0].value_type, Some(Type::String));
    assert_eq!(simulation.inject(ms(0), 0, 3.0), Ok(()));
    assert!(matches!(simulation.inject(ms(0), 0, 256), Err(InputError::WrongType(_))));
    let text = "[top]\ncomponents : a@Typed b@Typed\nLink : label@a count@b";
    assert_refused(
        Loader::new(&registry).ma_text(text, &[]),
        "`a.label` sends string, but `b.Count` takes u8",
    );
}
