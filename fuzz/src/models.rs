//! What must hold for any model file, accepted or not.

use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_engine::{LoadError, Problem, Simulation};

use crate::{assert_fit_for_a_log, assert_of_type};

const STEPS: usize = 60;

/// A refusal names at least one problem and at most 100, each at a place that exists.
pub fn check_refusal(error: &LoadError) {
    assert!((1..=100).contains(&error.problems().len()));
    check_places(error.problems());
}

fn check_places(problems: &[Problem]) {
    for problem in problems {
        assert_fit_for_a_log(problem);
        if let Some(place) = problem.place.as_ref().filter(|place| place.text.len() < 1000) {
            let columns = 1..=place.text.chars().count() + 1;
            assert!(place.line >= 1 && columns.contains(&place.column), "{problem:?}");
        }
    }
}

/// A model is either refused properly, or runs the same way twice.
pub fn check_model(load: impl Fn() -> Result<Simulation, LoadError>) {
    match load() {
        Ok(simulation) => {
            check_places(simulation.warnings());
            assert_eq!(run(simulation), run(load().unwrap()));
        }
        Err(error) => check_refusal(&error),
    }
}

/// Feeds the inputs, does a bounded number of steps, and returns what happened.
fn run(mut simulation: Simulation) -> Vec<String> {
    let values = [1.0.into(), 0.0.into(), f64::NAN.into(), Value::from([0.01; 8])];
    for port in 0..simulation.inputs().len().min(8) {
        for (second, value) in (0..).zip(&values) {
            // A typed port refuses some of them.
            let _ = simulation.inject(Duration::from_secs(second), port, value.clone());
        }
    }
    let ports = simulation.outputs().to_vec();
    let mut history = Vec::new();
    for _ in 0..STEPS {
        let (before, announced) = (simulation.now(), simulation.next_time());
        match simulation.step() {
            Ok(Some(step)) => {
                assert!(step.time >= before && Some(step.time) == announced);
                for (port, value) in step.outputs {
                    ports[*port].value_type.iter().for_each(|ty| assert_of_type(value, ty));
                }
                history.push(format!("{step:?}"));
            }
            Ok(None) => break,
            Err(error) => {
                assert_fit_for_a_log(&error);
                history.push(error.to_string());
                break;
            }
        }
    }
    history
}
