//! What to make of a WiFi or BLE stream that stops.

use std::time::Duration;

use super::action::{Action, Trouble};
use super::robot::Robot;
use crate::wire::RADIO_PAUSE;

/// One bad byte can spoil two of the radio's exchanges, and so can a calibration.
const LONGEST_PAUSE: Duration = RADIO_PAUSE.saturating_mul(5).checked_div(2).unwrap();

enum State {
    /// Nothing has come yet.
    Awaited,
    Flowing,
    /// The robot stays up and keeps its orders, but nobody sees where it drives.
    Paused,
    GivenUp,
}

pub(super) struct Silence {
    state: State,
    deadline: Duration,
}

impl Silence {
    pub fn new(robot: &Robot, now: Duration) -> Self {
        Self { state: State::Awaited, deadline: now + robot.settings.reply_timeout + LONGEST_PAUSE }
    }

    pub fn is_paused(&self) -> bool {
        matches!(self.state, State::Paused)
    }

    pub fn is_given_up(&self) -> bool {
        matches!(self.state, State::GivenUp)
    }

    pub fn next_wake(&self) -> Option<Duration> {
        (!self.is_given_up()).then_some(self.deadline)
    }

    pub fn heard(&mut self, robot: &Robot, now: Duration) {
        (self.state, self.deadline) = (State::Flowing, now + robot.settings.reply_timeout);
    }

    /// The radio has been given something to do that makes it pause.
    pub fn expect_pause(&mut self) {
        self.deadline += LONGEST_PAUSE;
    }

    pub fn give_up(&mut self, robot: &mut Robot, trouble: Trouble) {
        self.state = State::GivenUp;
        robot.give_up_link(trouble);
    }

    /// `suspicion` is the cause, if what has come points to one.
    pub fn check(&mut self, robot: &mut Robot, now: Duration, suspicion: Option<Trouble>) {
        let cause = match self.state {
            _ if now < self.deadline => return,
            State::GivenUp => return,
            State::Flowing => {
                (self.state, self.deadline) = (State::Paused, self.deadline + LONGEST_PAUSE);
                robot.motion.interrupted();
                return robot.tell(Action::Warning(Trouble::RadioPaused));
            }
            State::Awaited => Trouble::NoReply(robot.settings.protocol),
            State::Paused => Trouble::FellSilent,
        };
        self.give_up(robot, suspicion.unwrap_or(cause));
    }
}
