//! The `devsgw` command line, with the pilot of one robot in Hu's convoy.

use std::time::Duration;

use devsgw::engine::{Atomic, Bag, Context, In, Out, Outputs, Parameters, Registry, Setup, Value};

/// Metres between the centres of neighbours. It is also the length of a step, so that each robot
/// steps into the place that the one ahead has left.
const SPACING: f64 = 0.095;
const DIAMETER: f64 = 0.074;
/// What `distance` reads with nothing in sight.
const RANGE: f64 = 0.07;
/// The forward sensors, and where they look in degrees to the left.
const SENSORS: [(usize, f64); 4] = [(6, 46.0), (7, 17.0), (0, -17.0), (1, -46.0)];
/// A report is repeated this often, so a lost one only delays the line.
const REPEAT: Duration = Duration::from_millis(250);

/// How many steps a robot has made, and the turn that came before the last of them.
#[derive(Clone, Copy, Default)]
struct Report {
    steps: f64,
    turn: f64,
}

#[derive(Clone, Copy, Debug)]
enum Phase {
    Waiting,
    Stepping,
    Turning,
    Correcting,
}

struct Pilot {
    from_ahead: In,
    from_behind: In,
    distance: In,
    done: In,
    report: Out,
    drive: Out,
    /// The length of the route, which only the leader knows.
    route: Option<f64>,
    is_last: bool,
    /// The share of a correction that is made. All of it would amplify noise down the line.
    gain: f64,
    phase: Phase,
    is_done: bool,
    own: Report,
    ahead: Report,
    behind: Report,
    /// The turn that the route has before the next step.
    next_turn: f64,
    order: Option<[f64; 2]>,
    repeat_at: Duration,
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_list().unwrap_or_default().iter().filter_map(Value::as_f64).collect()
}

/// The move that faces the robot ahead and restores the spacing, if that robot is in sight.
fn correction(distances: &[f64]) -> Option<[f64; 2]> {
    let (mut weight, mut moment, mut gap) = (0.0, 0.0, RANGE);
    for (sensor, degrees) in SENSORS {
        let distance = *distances.get(sensor)?;
        weight += RANGE - distance;
        moment += (RANGE - distance) * degrees;
        gap = gap.min(distance);
    }
    (gap < RANGE).then(|| [(moment / weight).to_radians(), gap + DIAMETER - SPACING])
}

impl Pilot {
    fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        Self {
            from_ahead: setup.input("ahead"),
            from_behind: setup.input("behind"),
            distance: setup.input("distance"),
            done: setup.input("done"),
            report: setup.output("report"),
            drive: setup.output("move"),
            route: parameters.number("route"),
            is_last: parameters.get("last").unwrap_or(false),
            gain: parameters.number("gain").unwrap_or(0.8),
            phase: Phase::Waiting,
            is_done: false,
            own: Report::default(),
            ahead: Report::default(),
            behind: Report::default(),
            next_turn: 0.0,
            order: None,
            repeat_at: Duration::ZERO,
        }
    }

    /// The place ahead is free, and the robot behind has caught up.
    fn may_step(&self) -> bool {
        self.route.unwrap_or(self.ahead.steps) > self.own.steps
            && (self.is_last || self.behind.steps >= self.own.steps)
    }

    /// The leader bends left after every third step. A follower is told where the route bends.
    fn route_turn(&self) -> f64 {
        match self.route {
            Some(_) if (self.own.steps + 1.0) % 3.0 == 0.0 => 30f64.to_radians(),
            Some(_) => 0.0,
            None => self.ahead.turn,
        }
    }

    /// Acts only on a reading, which also shows that the robot is up.
    fn sense(&mut self, distances: &[f64], now: Duration) {
        let done = std::mem::take(&mut self.is_done);
        match self.phase {
            Phase::Waiting if self.may_step() => {
                (self.phase, self.order) = (Phase::Stepping, Some([0.0, SPACING]));
            }
            Phase::Stepping if done => {
                (self.phase, self.order) = (Phase::Turning, Some([self.route_turn(), 0.0]));
            }
            Phase::Turning if done => {
                let seen = correction(distances).filter(|_| self.route.is_none());
                let order = seen.unwrap_or_default().map(|it| it * self.gain);
                (self.phase, self.order) = (Phase::Correcting, Some(order));
            }
            Phase::Correcting if done => {
                let own = Report { steps: self.own.steps + 1.0, turn: self.next_turn };
                self.next_turn = self.route_turn();
                (self.phase, self.own, self.repeat_at) = (Phase::Waiting, own, now);
            }
            _ => {}
        }
    }
}

impl Atomic for Pilot {
    fn output(&self, outputs: &mut Outputs<'_>) {
        match self.order {
            Some(order) => outputs.send(self.drive, order),
            None => outputs.send(self.report, [self.own.steps, self.own.turn]),
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        if self.order.take().is_none() {
            self.repeat_at = cx.now() + REPEAT;
        }
        cx.hold(self.repeat_at.saturating_sub(cx.now()));
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        for (port, value) in bag.iter() {
            match numbers(value)[..] {
                [steps, turn] if port == self.from_ahead => self.ahead = Report { steps, turn },
                [steps, turn] if port == self.from_behind => self.behind = Report { steps, turn },
                _ => {}
            }
        }
        // A link may split the robot's bag, so `done` waits for the next reading.
        self.is_done |= bag.on(self.done).next().is_some();
        if let Some(distances) = bag.on(self.distance).last() {
            self.sense(&numbers(distances), cx.now());
        }
        let due = if self.order.is_some() { cx.now() } else { self.repeat_at };
        cx.hold(due.saturating_sub(cx.now()));
    }

    fn describe(&self) -> String {
        format!("{:?} after {} steps", self.phase, self.own.steps)
    }
}

fn main() -> std::process::ExitCode {
    let mut registry = Registry::new();
    registry.atomic("Pilot", Pilot::new);
    devsgw::main(registry)
}
