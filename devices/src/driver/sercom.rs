//! Sercom: one request in flight, and a fresh handshake after anything unexpected.

mod batch;
mod handshake;

use std::time::Duration;

use self::batch::{Batch, Told};
use self::handshake::{Dialect, Handshake, Outcome};
use super::action::{Action, Discard, Trouble};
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
    round_trip: Duration,
}

impl Sercom {
    pub fn new(now: Duration) -> Self {
        let state = State::Greeting(Handshake::new(now, false));
        Self { state, failures: 0, banner_seen: 0, round_trip: Duration::ZERO }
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
        let wake_sensors = matches!(&self.state,
            State::Polling { in_flight: Some(batch), .. } if batch.could_switch_sensors_off);
        robot.tell(Action::Discarded(why));
        robot.motion.interrupted();
        robot.odometry.doubt_counters();
        self.state = State::Greeting(Handshake::new(now, wake_sensors));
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

    /// A poll waits for the end of a turn rather than have its reply delay the stop.
    fn poll_time(&self, robot: &Robot) -> Duration {
        let poll = robot.next_poll;
        let brake = robot.motion.brakes_at();
        brake.filter(|&at| poll < at && at < poll + self.round_trip).unwrap_or(poll)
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
                match batch.received(bytes, *dialect) {
                    Ok(None) => {}
                    Ok(Some(reading)) => {
                        let done = reading.counters.is_some_and(|counters| {
                            robot.odometry.update(
                                counters,
                                batch.sent,
                                now,
                                robot.settings.geometry,
                            );
                            batch.measures && robot.follow_steps(batch.sent, batch.speed == [0, 0])
                        });
                        robot.publish(&reading, batch.polls, done);
                        self.round_trip = now.saturating_sub(batch.sent);
                        *in_flight = None;
                    }
                    Err(why) => self.resynchronise(robot, now, why),
                }
            }
        }
    }

    fn advance(&mut self, robot: &mut Robot, now: Duration) {
        if let State::Polling { in_flight: Some(batch), .. } = &self.state
            && now >= batch.sent + robot.settings.reply_timeout
        {
            self.resynchronise(robot, now, Discard::Timeout);
        }
        let poll_is_due = now >= self.poll_time(robot);
        match &mut self.state {
            State::Greeting(handshake) => {
                let outcome = handshake.advance(robot, now);
                self.conclude(robot, now, outcome);
            }
            State::Polling { dialect, told, in_flight: in_flight @ None } => {
                if poll_is_due || told.is_behind(robot) || robot.motion.awaits_rest() {
                    let polls = robot.take_poll(now);
                    *in_flight = Some(Batch::send(robot, told, *dialect, polls, now));
                }
            }
            State::Polling { .. } => {}
        }
    }

    fn next_wake(&self, robot: &Robot) -> Option<Duration> {
        Some(match &self.state {
            State::Greeting(handshake) => handshake.deadline,
            State::Polling { in_flight: Some(batch), .. } => {
                batch.sent + robot.settings.reply_timeout
            }
            State::Polling { in_flight: None, .. } => self.poll_time(robot),
        })
    }
}
