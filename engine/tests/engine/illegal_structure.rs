//! Variable structure.

use devsgw_engine::*;

use crate::support::*;

/// A model that makes change number `n` when it receives `n`.
fn changing(change: fn(i64, &mut Coupled<'_>)) -> Simulation {
    scripted(move |cx, bag| {
        for number in bag.iter().filter_map(|it| it.1.as_i64()) {
            cx.restructure(move |parent| change(number, parent));
        }
        Vec::new()
    })
}

#[test]
fn a_model_starts_when_it_is_added_and_is_silent_once_removed() {
    let simulation = changing(|number, parent| match number {
        0 => parent.remove("lane"),
        _ => {
            parent.coupled("lane", |lane| {
                lane.output("out");
                Registry::new().instantiate(lane, "gen", "Generator", &[("period", "2s")]);
                lane.couple("gen.out", "out");
            });
            parent.couple("lane.out", "out");
        }
    });
    let rows = rows(simulation, "1s in 1\n4s in 0\n4.5s in 1\n6s in 0\n7s in 1\n7s in 0");
    assert_eq!(rows, ["00:00:01:000 out 0", "00:00:03:000 out 1", "00:00:04:500 out 0"]);
}

#[test]
fn a_change_waits_for_the_end_of_the_step() {
    let simulation = changing(|number, parent| match number {
        1 => {
            parent.atomic("echo", script(echo));
            parent.couple("in", "echo.in");
            parent.couple("echo.out", "out");
        }
        2 => parent.uncouple("in", "echo.in"),
        _ => {}
    });
    assert_eq!(rows(simulation, "1s in 1\n2s in 2\n3s in 3"), ["00:00:02:000 out 2"]);
}

/// Answers on `out<n>` what it receives on `in<n>`.
struct Switchboard(Vec<String>);

impl Atomic for Switchboard {
    fn output(&self, outputs: &mut Outputs<'_>) {
        self.0.iter().for_each(|port| outputs.send_by_name(port, 1));
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        self.0 = bag.iter().map(|it| cx.port_name(it.0).replace("in", "out")).collect();
        cx.hold(ms(1));
    }
}

#[test]
fn ports_come_and_go_with_their_couplings() {
    let change = |number, parent: &mut Coupled<'_>| match number {
        1 => {
            parent.atomic("board", |_| Switchboard(Vec::new()));
            parent.input("board.in3");
            parent.output("board.out3");
            parent.couple("in", "board.in3");
            parent.couple("board.out3", "out");
        }
        2 => parent.remove_input("board.in3"),
        3 => parent.input("board.in3"),
        4 => parent.remove_output("board.out3"),
        _ => parent.remove("model"),
    };
    let events = "1s in 1\n2s in 2\n3s in 3\n4s in 5\n5s in 1";
    assert_eq!(rows(changing(change), events), ["00:00:02:001 out 1"]);
    assert!(failure(changing(change), "1s in 1\n2s in 4").contains("unknown output `out3`"));
}

#[test]
fn an_illegal_change_names_its_author_and_its_cause() {
    let change = |number, parent: &mut Coupled<'_>| match number {
        0 => parent.remove("modle"),
        1 => drop(parent.atomic("MODEL", script(echo))),
        2 => parent.couple("in", "model.in"),
        3 => parent.uncouple("in", "out"),
        4 => parent.output("extra"),
        _ => parent.remove_input("in"),
    };
    let causes = [
        "unknown component `modle`: did you mean `model`?",
        "the component `MODEL` exists already",
        "the coupling from `top.in` to `model.in` exists already",
        "the coupling from `top.in` to `top.out` does not exist",
        "the output `extra` of `top` cannot be added: the top model's ports are fixed once it runs",
        "`in` is not the port of a component",
    ];
    for (number, cause) in causes.iter().enumerate() {
        let expected =
            format!("`model` made an illegal change of structure at 00:00:01:000: {cause}");
        assert_eq!(failure(changing(change), &format!("1s in {number}")), expected);
    }
}
