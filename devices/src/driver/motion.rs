//! What the wheels should be doing: commands, and turns and moves measured in steps.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};
use std::time::Duration;

use super::settings::Settings;

const STOP: usize = 0;

/// The turn and the ring LEDs of each command, in the order of [`crate::COMMANDS`].
const EFFECTS: [(Option<f64>, u8); 7] = [
    (None, 0),
    (None, 1 << 0),
    (Some(FRAC_PI_4), 1 << 7),
    (Some(FRAC_PI_2), 1 << 6),
    (Some(-FRAC_PI_4), 1 << 1),
    (Some(-FRAC_PI_2), 1 << 2),
    (Some(PI), 1 << 4),
];

/// Steps by which a leg may miss its goal: 1.4° or 0.6 mm.
const TOLERANCE: f64 = 5.0;
/// A link with much jitter would otherwise rock the robot to and fro for ever.
const MAX_RUNS: u8 = 3;
/// Slow enough that the link's jitter hardly matters, in steps a second.
const CREEP_SPEED: f64 = 100.0;

/// A turn on the spot or a straight run.
#[derive(Clone, Copy)]
struct Leg {
    /// The direction of each wheel when `steps` is positive.
    wheels: [i16; 2],
    steps: f64,
    speed: i16,
}

/// A turn, then a straight run. Each leg is measured from a standstill to a standstill, so that
/// neither a lost reply nor the link's delay changes its length.
struct Manoeuvre {
    leg: Leg,
    next_leg: Option<Leg>,
    origin: Option<[i64; 2]>,
    /// How often the wheels have been started for this leg.
    runs: u8,
    /// Signed, along the leg; 0 while waiting for a reading at rest.
    speed: i16,
    brakes_at: Option<Duration>,
}

impl Manoeuvre {
    fn new(leg: Leg, next_leg: Option<Leg>) -> Self {
        Self { leg, next_leg, origin: None, runs: 0, speed: 0, brakes_at: None }
    }

    fn brake(&mut self) {
        self.speed = 0;
        self.brakes_at = None;
    }

    /// Returns whether the manoeuvre is complete.
    fn measured(&mut self, at: Duration, steps: [i64; 2], at_rest: bool) -> bool {
        if self.speed == 0 && !at_rest {
            return false;
        }
        let origin = *self.origin.get_or_insert(steps);
        let along =
            |wheel: usize| (steps[wheel] - origin[wheel]) * i64::from(self.leg.wheels[wheel]);
        let left = self.leg.steps - (along(0) + along(1)) as f64 / 2.0;
        if self.speed != 0 {
            // The stop will be as long on its way as the request for this reading was.
            let seconds = (left / f64::from(self.speed)).max(0.0);
            self.brakes_at = Some(at + Duration::from_secs_f64(seconds));
            return false;
        }
        let (tolerance, limit) = match self.runs {
            0 => (0.5, f64::INFINITY),
            _ => (TOLERANCE, CREEP_SPEED.max(4.0 * left.abs())),
        };
        if left.abs() > tolerance && self.runs < MAX_RUNS {
            self.runs += 1;
            self.speed = f64::from(self.leg.speed).min(limit).copysign(left) as i16;
            return false;
        }
        let Some(next_leg) = self.next_leg else { return true };
        *self = Self::new(next_leg, None);
        self.measured(at, steps, at_rest)
    }
}

#[derive(Default)]
pub(super) struct Motion {
    /// The speeds when there is no manoeuvre.
    steady: [i16; 2],
    manoeuvre: Option<Manoeuvre>,
    /// The command that is being carried out.
    command: Option<usize>,
    /// The latest other command that came during a commanded turn.
    queued: Option<usize>,
    /// The ring LEDs, which show the command until they are set otherwise.
    pub ring: u8,
}

impl Motion {
    pub fn wheels(&self) -> [i16; 2] {
        let Some(manoeuvre) = &self.manoeuvre else { return self.steady };
        manoeuvre.leg.wheels.map(|direction| direction * manoeuvre.speed)
    }

    pub fn needs_steps(&self) -> bool {
        self.manoeuvre.is_some()
    }

    /// Whether a manoeuvre can go no further until the steps are read at rest.
    pub fn awaits_rest(&self) -> bool {
        self.manoeuvre.as_ref().is_some_and(|manoeuvre| manoeuvre.speed == 0)
    }

    pub fn brakes_at(&self) -> Option<Duration> {
        self.manoeuvre.as_ref()?.brakes_at
    }

    pub fn stop(&mut self) {
        self.set_speed([0, 0]);
    }

    pub fn set_speed(&mut self, steady: [i16; 2]) {
        let ring = if self.command.is_some() { 0 } else { self.ring };
        *self = Self { steady, ring, ..Self::default() };
    }

    pub fn start_move(&mut self, radians: f64, metres: f64, settings: &Settings) {
        let Settings { geometry, turn_speed, cruise_speed, .. } = *settings;
        let turn = Leg {
            wheels: [-1, 1],
            steps: radians / geometry.radians_per_step(),
            speed: turn_speed,
        };
        let run =
            Leg { wheels: [1, 1], steps: metres / geometry.metres_per_step(), speed: cruise_speed };
        self.stop();
        self.manoeuvre = Some(Manoeuvre::new(turn, Some(run)));
    }

    /// A controller answers every frame, also those taken halfway round. If its answers cut a
    /// turn short, no turn would have the angle in its name; so only `STOP` does.
    pub fn command(&mut self, command: usize, settings: &Settings) {
        let repeated = self.command == Some(command);
        if command != STOP && self.command.is_some() && self.manoeuvre.is_some() {
            self.queued = (!repeated).then_some(command);
            return;
        }
        let (turn, ring) = EFFECTS[command];
        let ring = if repeated { self.ring } else { ring };
        match turn {
            Some(radians) => self.start_move(radians, 0.0, settings),
            None if command == STOP => self.stop(),
            None => self.set_speed([settings.cruise_speed; 2]),
        }
        self.command = Some(command);
        self.ring = ring;
    }

    pub fn tick(&mut self, now: Duration) {
        if let Some(manoeuvre) = &mut self.manoeuvre
            && manoeuvre.brakes_at.is_some_and(|at| at <= now)
        {
            manoeuvre.brake();
        }
    }

    /// The wheels were stopped behind this plan's back; it goes on from where they are.
    pub fn interrupted(&mut self) {
        if let Some(manoeuvre) = &mut self.manoeuvre {
            manoeuvre.brake();
            manoeuvre.runs = manoeuvre.runs.min(1);
        }
    }

    /// Takes the step counts that were asked for at `at`. Returns whether a manoeuvre ended.
    pub fn measured(
        &mut self,
        at: Duration,
        steps: [i64; 2],
        at_rest: bool,
        settings: &Settings,
    ) -> bool {
        let done = self.manoeuvre.as_mut().is_some_and(|plan| plan.measured(at, steps, at_rest));
        if done {
            let queued = self.queued;
            self.stop();
            if let Some(command) = queued {
                self.command(command, settings);
            }
        }
        done
    }
}
