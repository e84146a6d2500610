//! The vendor's BLE firmware: proximity comes as notifications, and only the speed can be set.
//!
//! It hides the step counters, so turns and moves are reckoned. The radio hands the speed on once
//! a cycle, just before it notifies. So a speed that answers a notification lasts one whole cycle,
//! whatever the link's delay, and a run ends with one slower cycle for the steps that are left.

use std::time::Duration;

use super::action::{Action, Discard, Trouble};
use super::reading::Reading;
use super::robot::{Robot, Session};
use super::silence::Silence;
use crate::wire::{Firmware, Protocol, signed_words, speed_bytes};

const NOTIFICATION_LEN: usize = 16;
/// The radio's exchange with the processor, and its rest of 50 ms.
const CYCLE: Duration = Duration::from_millis(66);
/// A stop is trusted this many notifications later: time for one lost write, or a slow link.
const CYCLES_TO_REST: u8 = 4;

pub(super) struct Ble {
    silence: Silence,
    is_garbled: bool,
    /// The speed last written, and whether that was for a manoeuvre's run.
    told: Option<[i16; 2]>,
    is_running: bool,
    /// The speed of the cycle that began with the latest notification.
    applied: [i16; 2],
    cycles_at_rest: u8,
    reckoned: [f64; 2],
    notified_at: Duration,
}

impl Ble {
    pub fn new(robot: &Robot, now: Duration) -> Self {
        Self {
            silence: Silence::new(robot, now),
            is_garbled: false,
            told: None,
            is_running: false,
            applied: [0, 0],
            cycles_at_rest: 0,
            reckoned: [0.0; 2],
            notified_at: now,
        }
    }

    /// Gives the steps at the end of the cycle that begins now, which no write can change.
    fn reckon(&mut self, now: Duration) -> [i64; 2] {
        let after = |steps: [f64; 2], speed: [i16; 2], time: Duration| {
            [0, 1].map(|wheel| steps[wheel] + f64::from(speed[wheel]) * time.as_secs_f64())
        };
        self.reckoned = after(self.reckoned, self.applied, now.saturating_sub(self.notified_at));
        (self.applied, self.notified_at) = (self.told_speed(), now);
        after(self.reckoned, self.applied, CYCLE).map(|steps| steps.round() as i64)
    }

    fn write(&mut self, robot: &mut Robot, speed: [i16; 2]) {
        self.told = Some(speed);
        self.is_running = robot.motion.brakes_at().is_some();
        if speed != [0, 0] {
            self.cycles_at_rest = 0;
        }
        robot.tell(Action::Write(speed_bytes(speed).to_vec()));
    }
}

impl Session for Ble {
    fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]) {
        if self.silence.is_given_up() {
            return;
        }
        let reading = Reading { proximity: Some(signed_words(bytes)), ..Reading::default() };
        self.is_garbled = bytes.len() != NOTIFICATION_LEN || !reading.is_plausible();
        if self.is_garbled {
            return robot.tell(Action::Discarded(Discard::Damaged));
        }
        self.silence.heard(robot, now);
        robot.come_up(Firmware::Epuck2, now);
        robot.odometry.steps = self.reckon(now);
        self.cycles_at_rest = self.cycles_at_rest.saturating_add((self.applied == [0, 0]).into());
        let done = robot.follow_steps(now, self.cycles_at_rest >= CYCLES_TO_REST);
        // A run that has only now begun learns when it brakes.
        robot.follow_steps(now, false);
        let polled = robot.take_poll(now);
        robot.publish(&reading, polled, done);

        // Writes are not acknowledged, so each notification is answered with the speed.
        let left = robot.motion.brakes_at().map_or(CYCLE, |at| at.saturating_sub(now).min(CYCLE));
        let share = left.div_duration_f64(CYCLE);
        let speed = robot.motion.wheels().map(|speed| (f64::from(speed) * share).round() as i16);
        self.write(robot, speed);
    }

    fn advance(&mut self, robot: &mut Robot, now: Duration) {
        self.silence.check(
            robot,
            now,
            self.is_garbled.then_some(Trouble::Gibberish(Protocol::Ble)),
        );
        let is_paused = self.silence.is_paused();
        let keeps_the_cycle = self.is_running && robot.motion.needs_steps() && !is_paused;
        let speed = if is_paused { [0, 0] } else { robot.motion.wheels() };
        if !self.silence.is_given_up() && !keeps_the_cycle && self.told != Some(speed) {
            self.write(robot, speed);
        }
    }

    fn next_wake(&self, _robot: &Robot) -> Option<Duration> {
        self.silence.next_wake()
    }

    fn told_speed(&self) -> [i16; 2] {
        self.told.unwrap_or_default()
    }
}
