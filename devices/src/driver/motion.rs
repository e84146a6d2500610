//! What the wheels should be doing: a steady speed, a command, or a turn and a move.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};
use std::time::Duration;

use super::manoeuvre::{Ending, Manoeuvre};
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
        self.manoeuvre.as_ref().map_or(self.steady, Manoeuvre::wheels)
    }

    pub fn needs_steps(&self) -> bool {
        self.manoeuvre.is_some()
    }

    /// Whether a manoeuvre can go no further until the steps are read at rest.
    pub fn awaits_rest(&self) -> bool {
        self.manoeuvre.as_ref().is_some_and(Manoeuvre::awaits_rest)
    }

    pub fn brakes_at(&self) -> Option<Duration> {
        self.manoeuvre.as_ref()?.brakes_at()
    }

    /// When a manoeuvre that runs next needs the steps.
    pub fn next_check(&self) -> Option<Duration> {
        self.manoeuvre.as_ref()?.next_check()
    }

    /// Whether the link may be busy until then, without making a manoeuvre brake late.
    pub fn can_wait_until(&self, time: Duration) -> bool {
        !self.needs_steps() || self.awaits_rest() || self.brakes_at().is_some_and(|at| at >= time)
    }

    pub fn stop(&mut self) {
        self.set_speed([0, 0]);
    }

    pub fn set_speed(&mut self, steady: [i16; 2]) {
        let ring = if self.command.is_some() { 0 } else { self.ring };
        *self = Self { steady, ring, ..Self::default() };
    }

    pub fn start_move(&mut self, radians: f64, metres: f64, settings: &Settings) {
        self.stop();
        self.manoeuvre = Some(Manoeuvre::new(radians, metres, settings));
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
        if let Some(manoeuvre) = &mut self.manoeuvre {
            manoeuvre.tick(now);
        }
    }

    /// The wheels were stopped behind this plan's back; it goes on from where they are.
    pub fn interrupted(&mut self) {
        if let Some(manoeuvre) = &mut self.manoeuvre {
            manoeuvre.interrupted();
        }
    }

    /// Takes the step counts that were asked for at `at`.
    pub fn measured(
        &mut self,
        at: Duration,
        steps: [i64; 2],
        at_rest: bool,
        settings: &Settings,
    ) -> Option<Ending> {
        let ending = self.manoeuvre.as_mut()?.measured(at, steps, at_rest)?;
        let queued = self.queued.filter(|_| ending == Ending::Done);
        self.stop();
        if let Some(command) = queued {
            self.command(command, settings);
        }
        Some(ending)
    }
}
