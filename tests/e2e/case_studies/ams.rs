use crate::harness::{Ended, Lab, free_address, repo};

/// The rows of the thesis.
const NORMAL: &str = include_str!("../../../examples/ams/normal.out");

fn file(name: &str) -> String {
    repo(&format!("examples/ams/{name}"))
}

fn simulate(model: &str, events: &str, more: &[&str]) -> Ended {
    Lab::example("ams").run(&[&["simulate", &file(model), "-e", &file(events)], more].concat())
}

#[test]
fn the_normal_run_gives_the_fifteen_rows_and_meets_both_deadlines() {
    let ended = simulate("ams.ma", "normal.ev", &[]);
    assert!(ended.stderr.contains("deadlines: 2 met, 0 missed"), "{}", ended.stderr);
    assert_eq!((ended.ok().as_str(), NORMAL.lines().count()), (NORMAL, 15));
}

#[test]
fn five_columns_show_the_deadlines() {
    let rows = NORMAL.lines().map(|row| match row.split_once(' ').unwrap() {
        (time, "bella 1") => format!("{time} 00:00:05:300 Succeeded bella 1\n"),
        (time, "bellb 1") => format!("{time} 00:00:10:300 Succeeded bellb 1\n"),
        (time, output) => format!("{time} No deadline {output}\n"),
    });
    assert_eq!(simulate("ams.ma", "normal.ev", &["--five-columns"]).ok(), rows.collect::<String>());
}

#[test]
fn the_collision_has_both_outcomes() {
    for (confluent, rows, bell) in [(true, 8, "03:550"), (false, 7, "04:550")] {
        let parameter = format!("cu.confluent={confluent}");
        let ended = simulate("collision.ma", "collision.ev", &["-p", &parameter]);
        ended.fails(1, &["1 met, 1 missed (1 never answered)"]);
        assert_eq!(ended.stdout.lines().count(), rows);
        assert_eq!(ended.stdout.contains("led2 1"), confluent);
        assert!(ended.stdout.ends_with(&format!("00:00:{bell} bella 1\n")), "{}", ended.stdout);
    }
}

/// At its own speed, the order of the rows has a margin of a second.
#[test]
fn three_gateways_give_the_same_rows_in_the_same_order() {
    let links = ["PANEL", "CONTROLLER", "ZENOH"];
    let lab = links.iter().fold(Lab::example("ams"), |lab, name| lab.env(name, free_address()));
    let [_conveyors, controller] =
        ["conveyors.yaml", "controller.yaml"].map(|name| lab.start(&["run", &file(name)]));
    controller.wait_up("conveyors", true);
    let panel = lab.start(&["run", &file("panel.yaml")]);
    panel.wait_output("bellB");
    let figures = panel.component("operator")["figures"].clone();
    let judged =
        ["deadlines_met", "deadlines_missed"].map(|it| figures[it].as_f64().unwrap_or(0.0));
    assert_eq!(judged[0] + judged[1], 2.0, "{figures}");

    let rows = NORMAL.lines().map(|row| row.split_once(' ').unwrap().1.replace(' ', ",") + "\n");
    assert_eq!(panel.stop().stdout.to_lowercase(), rows.collect::<String>());
}
