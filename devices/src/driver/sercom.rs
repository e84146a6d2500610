//! Sercom: one request in flight, and a fresh handshake after anything unexpected.

mod batch;
mod handshake;
mod preparation;
mod told;

use std::time::Duration;

use self::batch::{Answer, Batch, Purpose};
use self::handshake::{Dialect, Handshake, Outcome};
use self::told::Told;
use super::action::{Action, Discard, Trouble};
use super::reading::Reading;
use super::robot::{Robot, Session};

const BANNER: &[u8] = b"WELCOME to the SerCom";

/// One failed handshake may be one more lost byte; two in a row mean that the robot is gone.
const FAILURES_UNTIL_DOWN: u32 = 2;
const FAILURES_UNTIL_RECONNECT: u32 = 8;

enum State {
    Greeting(Handshake),
    Polling { dialect: Dialect, told: Told, in_flight: Option<Batch> },
}

pub(super) struct Sercom {
    state: State,
    /// Handshakes that failed in a row.
    failures: u32,
    /// How much of [`BANNER`] the latest bytes spell.
    banner_seen: usize,
    /// How long the latest period's reading took.
    round_trip: Duration,
    /// Readings take turns with other requests, so that neither crowds the other out.
    has_just_read: bool,
    /// What was due by then and is not done waits for a manoeuvre's brake.
    advanced_at: Duration,
}

impl Sercom {
    pub fn new(now: Duration) -> Self {
        let state = State::Greeting(Handshake::new(now, false));
        Self {
            state,
            failures: 0,
            banner_seen: 0,
            round_trip: Duration::ZERO,
            has_just_read: false,
            advanced_at: now,
        }
    }

    fn sees_banner(&mut self, bytes: &[u8]) -> bool {
        bytes.iter().any(|&byte| {
            let goes_on = BANNER.get(self.banner_seen) == Some(&byte);
            self.banner_seen =
                if goes_on { self.banner_seen + 1 } else { (byte == BANNER[0]).into() };
            self.banner_seen == BANNER.len()
        })
    }

    /// The robot stays up and keeps its orders, which are sent again afterwards.
    fn resynchronise(&mut self, robot: &mut Robot, now: Duration, why: Discard) {
        let doubts_sensors = matches!(&self.state,
            State::Polling { in_flight: Some(batch), .. } if batch.could_switch_sensors_off);
        robot.tell(Action::Discarded(why));
        robot.motion.interrupted();
        robot.odometry.doubt_counters();
        self.state = State::Greeting(Handshake::new(now, doubts_sensors));
    }

    fn conclude(&mut self, robot: &mut Robot, now: Duration, outcome: Option<Outcome>) {
        match outcome {
            None => {}
            Some(Ok(dialect)) => {
                self.failures = 0;
                self.state = State::Polling { dialect, told: Told::default(), in_flight: None };
                robot.come_up(dialect.firmware, now);
            }
            Some(Err(trouble)) => {
                self.failures += 1;
                if self.failures >= FAILURES_UNTIL_DOWN {
                    robot.go_down(trouble);
                }
                if self.failures.is_multiple_of(FAILURES_UNTIL_RECONNECT) {
                    robot.tell(Action::Reconnect);
                }
            }
        }
    }

    /// What to ask next. Nothing is asked whose reply would make a manoeuvre brake late.
    fn next_purpose(&self, robot: &Robot, now: Duration) -> Option<Purpose> {
        let State::Polling { dialect: to, told, in_flight: None } = &self.state else {
            return None;
        };
        // Any other new speed takes its turn, or a joystick would crowd out all else.
        let has_new_speed = told.speed != robot.motion.wheels();
        if has_new_speed && (robot.motion.wheels() == [0, 0] || robot.motion.needs_steps()) {
            return Some(Purpose::Read);
        }
        let has_time = |time| robot.motion.can_wait_until(now + self.round_trip + time);
        if !has_time(Duration::ZERO) {
            return None;
        }
        let wants_picture = to.has_camera && robot.picture_is_due(now);
        let other = if let Some(sound) = robot.orders.sound {
            Some(Purpose::Sound(sound))
        } else if told.lacks_colours(robot) {
            Some(Purpose::Colours)
        } else {
            (wants_picture && has_time(robot.settings.camera.time(to.firmware)))
                .then_some(Purpose::Picture)
        };
        let must_read = has_new_speed
            || now >= robot.next_poll
            || told.lacks_leds(robot)
            || robot.motion.awaits_rest()
            || robot.motion.next_check().is_some_and(|check| check <= now);
        let read = must_read.then_some(Purpose::Read);
        if self.has_just_read { other.or(read) } else { read.or(other) }
    }

    fn take_reading(&mut self, robot: &mut Robot, now: Duration, batch: &Batch, reading: &Reading) {
        let done = reading.counters.is_some_and(|counters| {
            robot.odometry.update(counters, batch.sent, now, robot.settings.geometry);
            batch.measures && robot.follow_steps(batch.sent, batch.speed == [0, 0])
        });
        robot.publish(reading, batch.polls, done);
        if batch.polls {
            self.round_trip = now.saturating_sub(batch.sent);
        }
    }
}

impl Session for Sercom {
    fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]) {
        if self.sees_banner(bytes) {
            robot.calibrated = false;
            if robot.firmware().is_some() {
                robot.go_down(Trouble::Rebooted);
                self.state = State::Greeting(Handshake::new(now, false));
                return;
            }
        }
        match &mut self.state {
            State::Greeting(handshake) => {
                let outcome = handshake.received(robot, now, bytes);
                self.conclude(robot, now, outcome);
            }
            State::Polling { in_flight, dialect, .. } => {
                let Some(batch) = in_flight else {
                    return self.resynchronise(robot, now, Discard::Damaged);
                };
                match batch.received(robot, now, bytes, *dialect) {
                    Ok(None) => {}
                    Ok(Some(answer)) => match (answer, in_flight.take()) {
                        (Answer::Reading(reading), Some(batch)) => {
                            self.take_reading(robot, now, &batch, &reading);
                        }
                        (Answer::Picture(picture), Some(batch)) => {
                            robot.publish_picture(picture, batch.sent);
                        }
                        _ => {}
                    },
                    Err(why) => self.resynchronise(robot, now, why),
                }
            }
        }
    }

    fn advance(&mut self, robot: &mut Robot, now: Duration) {
        self.advanced_at = now;
        match &self.state {
            State::Polling { in_flight: Some(batch), .. } if now >= batch.deadline => {
                self.resynchronise(robot, now, Discard::Timeout);
            }
            // The robot reads nothing while it calibrates, so a handshake stops it first.
            State::Polling { in_flight: None, .. } if robot.orders.calibrate => {
                robot.motion.interrupted();
                self.state = State::Greeting(Handshake::new(now, false));
            }
            _ => {}
        }
        if let State::Greeting(handshake) = &mut self.state {
            let outcome = handshake.advance(robot, now);
            self.conclude(robot, now, outcome);
        }
        let purpose = self.next_purpose(robot, now);
        if let (Some(purpose), State::Polling { dialect, told, in_flight }) =
            (purpose, &mut self.state)
        {
            self.has_just_read = purpose == Purpose::Read;
            *in_flight = Some(Batch::send(purpose, robot, told, *dialect, now));
        }
    }

    fn next_wake(&self, robot: &Robot) -> Option<Duration> {
        match &self.state {
            State::Greeting(handshake) => Some(handshake.deadline),
            State::Polling { in_flight: Some(batch), .. } => Some(batch.deadline),
            State::Polling { dialect, .. } => {
                let picture = dialect.has_camera.then_some(robot.next_picture);
                let motion = [robot.motion.next_check(), robot.motion.brakes_at()];
                let due = [Some(robot.next_poll), picture].into_iter().chain(motion).flatten();
                Some(due.filter(|at| *at > self.advanced_at).min().unwrap_or(self.advanced_at))
            }
        }
    }

    fn told_speed(&self) -> [i16; 2] {
        match &self.state {
            State::Greeting(_) => [0, 0],
            State::Polling { told, .. } => told.speed,
        }
    }
}
