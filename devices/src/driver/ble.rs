//! The vendor's BLE firmware: proximity comes as notifications, and only the speed can be set.

use std::time::Duration;

use super::action::{Action, Discard, Trouble};
use super::reading::Reading;
use super::robot::{Robot, Session};
use crate::wire::{Firmware, Protocol, speed_bytes, words};

const NOTIFICATION_LEN: usize = 16;

pub(super) struct Ble {
    /// When the next notification must have come. `None` once the link has been given up.
    deadline: Option<Duration>,
    /// What to report if the deadline passes.
    suspicion: Trouble,
    speed: [i16; 2],
    /// Writes are not acknowledged, so each notification is answered with the speed.
    write_is_due: bool,
    /// This firmware hides the step counters, so turns and moves go by the clock.
    reckoned: [f64; 2],
    reckoned_at: Duration,
}

impl Ble {
    pub fn new(robot: &Robot, now: Duration) -> Self {
        Self {
            deadline: Some(now + robot.first_packet_timeout()),
            suspicion: Trouble::NoReply(Protocol::Ble),
            speed: [0, 0],
            write_is_due: true,
            reckoned: [0.0; 2],
            reckoned_at: now,
        }
    }

    fn reckon(&mut self, robot: &mut Robot, now: Duration) {
        let seconds = now.saturating_sub(self.reckoned_at).as_secs_f64();
        self.reckoned = [0, 1].map(|i| self.reckoned[i] + f64::from(self.speed[i]) * seconds);
        self.reckoned_at = now;
        robot.odometry.steps = self.reckoned.map(|steps| steps.round() as i64);
        // Never at rest here: a turn ends with a notification, so that `done` has a reading.
        robot.follow_steps(now, false);
    }
}

impl Session for Ble {
    fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]) {
        if self.deadline.is_none() {
            return;
        }
        let reading = Reading { proximity: Some(words(bytes)), ..Reading::default() };
        if bytes.len() != NOTIFICATION_LEN || !reading.is_plausible() {
            self.suspicion = Trouble::Gibberish(Protocol::Ble);
            return robot.tell(Action::Discarded(Discard::Damaged));
        }
        self.suspicion = Trouble::NoReply(Protocol::Ble);
        self.deadline = Some(now + robot.settings.reply_timeout);
        self.write_is_due = true;
        robot.come_up(Firmware::Epuck2, now);
        self.reckon(robot, now);
        let done = robot.follow_steps(now, self.speed == [0, 0]);
        let polled = robot.take_poll(now);
        robot.publish(&reading, polled, done);
    }

    fn advance(&mut self, robot: &mut Robot, now: Duration) {
        if self.deadline.take_if(|deadline| *deadline <= now).is_some() {
            robot.give_up_link(self.suspicion);
        }
        let speed = robot.motion.wheels();
        if self.deadline.is_some()
            && (std::mem::take(&mut self.write_is_due) || speed != self.speed)
        {
            self.reckon(robot, now);
            self.speed = speed;
            robot.tell(Action::Write(speed_bytes(speed).to_vec()));
        }
    }

    fn next_wake(&self, _robot: &Robot) -> Option<Duration> {
        self.deadline
    }
}
