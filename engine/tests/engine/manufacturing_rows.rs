//! The manufacturing system against the rows that the E-CD++ thesis prints.

use devsgw_engine::*;

use crate::support::*;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/ams");

fn load(model: &str, parameters: &[(&str, &str)]) -> Simulation {
    let mut registry = Registry::new();
    crate::ams_models::register(&mut registry);
    let loader = parameters.iter().fold(Loader::new(&registry), |it, p| it.parameter(p.0, p.1));
    loader.file(format!("{FOLDER}/{model}")).unwrap()
}

fn events(name: &str) -> Events {
    Events::load(format!("{FOLDER}/{name}")).unwrap()
}

fn simulate(simulation: Simulation, file: &str) -> (Vec<String>, String) {
    let (rows, summary) = execute(Run::new(simulation, &events(file)).unwrap()).unwrap();
    (rows, summary.deadlines.to_string())
}

fn normal() -> Vec<&'static str> {
    include_str!("../../../examples/ams/normal.out").lines().collect()
}

#[test]
fn the_normal_run_gives_the_fifteen_rows() {
    let (rows, deadlines) = simulate(load("ams.ma", &[]), "normal.ev");
    assert_eq!(rows, normal());
    assert_eq!(deadlines, "deadlines: 2 met, 0 missed; worst response time 00:00:03:250");
}

#[test]
fn a_sloppy_clock_gives_the_same_rows() {
    let mut clock = SloppyClock { now: ms(0), overshoot: ms(7) };
    let run = Run::new(load("ams.ma", &[]), &events("normal.ev")).unwrap();
    let (rows, summary) = execute(run.on_clock(&mut clock, Pace::default())).unwrap();
    assert_eq!(rows, normal());
    assert_eq!(summary.lag.unwrap().worst, ms(7));
    assert_eq!(summary.deadlines.worst_response(), Some(ms(3257)));
}

#[test]
fn the_confluent_function_stops_at_the_colliding_station() {
    let (rows, deadlines) = simulate(load("collision.ma", &[]), "collision.ev");
    let stop = ["stn_disp_a 21", "led2 1", "dirn_disp_a 0", "led2 0", "led3 0", "bella 1"];
    assert_eq!(rows[..2], normal()[..2]);
    assert_eq!(rows[2..], stop.map(|row| format!("00:00:03:550 {row}")));
    assert!(deadlines.starts_with("deadlines: 1 met, 1 missed (1 never answered)"));
}

#[test]
fn internal_first_ignores_the_colliding_press() {
    let (rows, _) = simulate(load("collision.ma", &[("cu.confluent", "false")]), "collision.ev");
    let stop = ["stn_disp_a 31", "dirn_disp_a 0", "led3 0", "bella 1"];
    assert_eq!(rows[..3], [normal()[0], normal()[1], "00:00:03:550 stn_disp_a 21"]);
    assert_eq!(rows[3..], stop.map(|row| format!("00:00:04:550 {row}")));
    assert_eq!(simulate(load("collision.ma", &[]), "collision-ignored.ev").0, rows);
}

#[test]
fn the_two_halves_give_the_rows_of_the_whole() {
    let mut halves = [load("controller.ma", &[]), load("conveyors.ma", &[])];
    events("normal.ev").inject_into(&mut halves[0]).unwrap();
    let mut rows = Vec::new();
    while let Some((_, turn)) = (0..2).filter_map(|it| Some((halves[it].next_time()?, it))).min() {
        let step = halves[turn].step().unwrap().unwrap();
        let (time, outputs) = (step.time, step.outputs.to_vec());
        for (port, value) in outputs {
            let name = halves[turn].outputs()[port].name.to_lowercase();
            match halves[1 - turn].input(&name).map(|port| port.index) {
                Some(input) => halves[1 - turn].inject(time, input, value).unwrap(),
                None => rows.extend(format_event(time, &name, &value)),
            }
        }
    }
    assert_eq!(rows, normal());
}
