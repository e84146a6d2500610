//! A turn and a straight run, measured in steps.

use std::time::Duration;

use super::settings::Settings;

/// Steps by which a leg may miss its goal: 1.4° or 0.6 mm.
const TOLERANCE: f64 = 5.0;
/// A link with much jitter would otherwise rock the robot to and fro for ever.
const MAX_RUNS: u8 = 3;
/// Slow enough that the link's jitter hardly matters, in steps a second.
const CREEP_SPEED: f64 = 100.0;

/// While the wheels run, the steps are read at least this often, whatever the period.
const CHECK_PERIOD: Duration = Duration::from_millis(200);
/// A run is given up if over this long it makes under [`LEAST_PROGRESS`] of its steps.
const WATCH_TIME: Duration = Duration::from_millis(600);
const LEAST_PROGRESS: f64 = 0.25;
/// A slow run is watched until it should have made this many.
const WATCH_STEPS: f64 = 8.0;
/// For runs that are too short to watch. One may be blind because its start was lost.
const MAX_BLIND_RUNS: u8 = 2;

/// How a manoeuvre ends by itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Done,
    /// The counters do not follow the wheels.
    Stuck,
}

/// A turn on the spot or a straight run.
#[derive(Clone, Copy)]
struct Leg {
    /// The direction of each wheel when `steps` is positive.
    wheels: [i16; 2],
    steps: f64,
    speed: i16,
}

/// The wheels turning, from one standstill to the next.
struct Run {
    /// Signed, along the leg.
    speed: i16,
    brakes_at: Option<Duration>,
    measured_at: Duration,
    /// For how long its progress has been watched, and how many steps were left before that.
    watched: Duration,
    left_before: f64,
}

impl Run {
    /// Returns whether the counters keep up.
    fn measured(&mut self, at: Duration, left: f64) -> bool {
        let speed = f64::from(self.speed);
        // The stop will be as long on its way as the request for this reading was.
        self.brakes_at = Some(at + Duration::from_secs_f64((left / speed).max(0.0)));
        // A long gap between readings is the link's doing, and may have held back the start too.
        self.watched += at.saturating_sub(self.measured_at).min(CHECK_PERIOD);
        self.measured_at = at;
        let expected = speed.abs() * self.watched.as_secs_f64();
        if self.watched < WATCH_TIME || expected < WATCH_STEPS {
            return true;
        }
        let made = (self.left_before - left) * speed.signum();
        (self.watched, self.left_before) = (Duration::ZERO, left);
        made >= expected * LEAST_PROGRESS
    }
}

/// Each leg is measured from a standstill to a standstill, so that neither a lost reply nor the
/// link's delay changes its length.
pub(super) struct Manoeuvre {
    leg: Leg,
    next_leg: Option<Leg>,
    origin: Option<[i64; 2]>,
    /// How often the wheels have been started for this leg, and how often without a step to show.
    runs: u8,
    blind_runs: u8,
    /// `None` while waiting for a reading at rest.
    run: Option<Run>,
}

impl Manoeuvre {
    pub fn new(radians: f64, metres: f64, settings: &Settings) -> Self {
        let Settings { geometry, turn_speed, cruise_speed, .. } = *settings;
        let turn = Leg {
            wheels: [-1, 1],
            steps: radians / geometry.radians_per_step(),
            speed: turn_speed,
        };
        let ahead =
            Leg { wheels: [1, 1], steps: metres / geometry.metres_per_step(), speed: cruise_speed };
        Self::of_legs(turn, Some(ahead))
    }

    fn of_legs(leg: Leg, next_leg: Option<Leg>) -> Self {
        Self { leg, next_leg, origin: None, runs: 0, blind_runs: 0, run: None }
    }

    pub fn wheels(&self) -> [i16; 2] {
        let speed = self.run.as_ref().map_or(0, |run| run.speed);
        self.leg.wheels.map(|direction| direction * speed)
    }

    pub fn awaits_rest(&self) -> bool {
        self.run.is_none()
    }

    pub fn brakes_at(&self) -> Option<Duration> {
        self.run.as_ref()?.brakes_at
    }

    pub fn next_check(&self) -> Option<Duration> {
        Some(self.run.as_ref()?.measured_at + CHECK_PERIOD)
    }

    pub fn tick(&mut self, now: Duration) {
        self.run.take_if(|run| run.brakes_at.is_some_and(|at| at <= now));
    }

    /// The wheels were stopped behind its back; it goes on from where they are.
    pub fn interrupted(&mut self) {
        (self.run, self.runs, self.blind_runs) = (None, self.runs.min(1), 0);
    }

    /// Takes the step counts that were asked for at `at`.
    pub fn measured(&mut self, at: Duration, steps: [i64; 2], at_rest: bool) -> Option<Ending> {
        if self.run.is_none() && !at_rest {
            return None;
        }
        let origin = *self.origin.get_or_insert(steps);
        let along =
            |wheel: usize| (steps[wheel] - origin[wheel]) * i64::from(self.leg.wheels[wheel]);
        let left = self.leg.steps - (along(0) + along(1)) as f64 / 2.0;
        if let Some(run) = &mut self.run {
            return (!run.measured(at, left)).then_some(Ending::Stuck);
        }
        let (tolerance, limit) = match self.runs {
            0 => (0.5, f64::INFINITY),
            _ => (TOLERANCE, CREEP_SPEED.max(4.0 * left.abs())),
        };
        if left.abs() > tolerance {
            self.blind_runs += u8::from(self.runs > 0 && steps == origin);
            if self.blind_runs == MAX_BLIND_RUNS {
                return Some(Ending::Stuck);
            }
            if self.runs < MAX_RUNS {
                self.runs += 1;
                self.run = Some(Run {
                    speed: f64::from(self.leg.speed).min(limit).copysign(left) as i16,
                    brakes_at: None,
                    measured_at: at,
                    watched: Duration::ZERO,
                    left_before: left,
                });
                return None;
            }
        }
        let Some(next_leg) = self.next_leg else { return Some(Ending::Done) };
        *self = Self::of_legs(next_leg, None);
        self.measured(at, steps, at_rest)
    }
}
