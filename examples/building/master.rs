//! Hands out the scheduled set points, and restarts a subcontroller that reports an error.

use std::path::PathBuf;
use std::time::Duration;

use devsgw::engine::{
    Activity, Atomic, Bag, Cancel, Context, Out, Outputs, Parameters, Setup, Value,
};

use crate::floor::ROOMS;

const PERIOD: Duration = Duration::from_secs(600);

/// Reads one period's set points. A file can be slow to answer, so this is not a transition's work.
struct LookUp {
    path: PathBuf,
    period: usize,
}

impl LookUp {
    fn row(&self, schedule: &str) -> Result<Value, String> {
        let rows: Vec<_> =
            schedule.lines().filter(|it| !it.starts_with('#') && !it.trim().is_empty()).collect();
        let row = rows.iter().cycle().nth(self.period).unwrap_or(&"");
        match row.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>() {
            Ok(degrees) if degrees.len() == ROOMS && degrees.iter().all(|it| it.is_finite()) => {
                Ok(degrees.into_iter().collect())
            }
            _ => Err(format!("{}: `{row}` is not {ROOMS} numbers", self.path.display())),
        }
    }
}

impl Activity for LookUp {
    fn run(self, _: &Cancel) -> Result<Value, String> {
        let text = std::fs::read_to_string(&self.path);
        self.row(&text.map_err(|error| format!("{}: {error}", self.path.display()))?)
    }

    fn simulate(self) -> (Duration, Result<Value, String>) {
        (Duration::from_secs(2), self.row(include_str!("schedule.txt")))
    }
}

pub struct Master {
    set_point: Out,
    path: PathBuf,
    set_points: Vec<f64>,
    /// The rooms that are about to be sent their set point.
    due: Vec<usize>,
    periods_begun: u32,
}

impl Master {
    pub fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        setup.input("error");
        Self {
            set_point: setup.output("set_point"),
            path: parameters.path("schedule").unwrap_or_else(|| "schedule.txt".into()),
            set_points: Vec::new(),
            due: Vec::new(),
            periods_begun: 0,
        }
    }
}

impl Atomic for Master {
    fn start(&mut self, cx: &mut Context<'_>) {
        cx.hold(Duration::ZERO);
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        for &room in &self.due {
            outputs.send(self.set_point, [room as f64, self.set_points[room]]);
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.due.clear();
        if cx.now() >= PERIOD * self.periods_begun {
            let period = self.periods_begun as usize;
            cx.start_activity(LookUp { path: self.path.clone(), period }, Some(PERIOD));
            self.periods_begun += 1;
        }
        cx.hold(PERIOD * self.periods_begun - cx.now());
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        self.due.extend(bag.iter().filter_map(|(_, room)| Some(room.as_i64()? as usize)));
        for (_, outcome) in bag.finished() {
            match outcome {
                Ok(row) => {
                    let row = row.as_list().unwrap_or_default();
                    self.set_points = row.iter().filter_map(Value::as_f64).collect();
                    self.due = (0..ROOMS).collect();
                }
                Err(error) => cx.fail(error),
            }
        }
        cx.hold(Duration::ZERO);
    }
}
