//! An e-puck. The same driver speaks to a link or to the arena.

use std::any::Any;
use std::fmt::Display;
use std::time::Duration;

use devsgw_adapters::{Event, Frame, RateLimit, Readiness};
use devsgw_devices::{Action, Driver, InputError, SettingsError, Trouble};

use super::{Context, Endpoint, Figures, Waiting, count};
use crate::plan::{Reason, Robot};
use crate::router::earliest;

pub struct RobotEndpoint {
    driver: Driver,
    simulated: Option<usize>,
    /// When the simulated robot next does something by itself.
    arena_wake: Option<Duration>,
    /// What was last said to be wrong, which is not said again.
    trouble: String,
    /// Whether a failsafe waits in the driver for the reply that is under way.
    owes_stop: bool,
    discarded_replies: Incidents,
    radio_pauses: Incidents,
    abandoned_moves: Incidents,
    missed_periods: u64,
    unsent_requests: u64,
}

/// Something that can happen again and again: each time is counted, and some are logged.
#[derive(Default)]
struct Incidents {
    count: u64,
    log: RateLimit,
}

impl Incidents {
    fn note(&mut self, what: impl Display, cx: &Context<'_>) {
        self.count += 1;
        if let Some(more) = self.log.allow(cx.now()) {
            tracing::warn!("{}: {what}{more}", cx.name());
        }
    }
}

impl RobotEndpoint {
    pub fn new(robot: &Robot) -> Result<Self, SettingsError> {
        Ok(Self {
            driver: Driver::new(robot.settings.clone())?,
            simulated: robot.simulated,
            trouble: String::new(),
            owes_stop: false,
            arena_wake: None,
            discarded_replies: Incidents::default(),
            radio_pauses: Incidents::default(),
            abandoned_moves: Incidents::default(),
            missed_periods: 0,
            unsent_requests: 0,
        })
    }

    fn act(&mut self, cx: &mut Context<'_>) {
        while let Some(action) = self.driver.next_action() {
            match action {
                Action::Write(request) => self.write(&request, cx),
                Action::Outputs(bag) => {
                    bag.into_iter().for_each(|(slot, value)| cx.emit(slot, value));
                    cx.end_bag();
                }
                Action::Up(firmware) => {
                    tracing::debug!("{}: {firmware}", cx.name());
                    self.trouble.clear();
                    if let Some(robot) = self.simulated {
                        cx.set_robot_instant(robot, false);
                    }
                    cx.alive();
                }
                Action::Down(trouble) => {
                    let (cause, was_up) = (trouble.to_string(), cx.is_up());
                    cx.down(&cause);
                    if !was_up && cause != self.trouble {
                        tracing::warn!("{}: {cause}", cx.name());
                    }
                    self.trouble = cause;
                }
                Action::Warning(pause @ Trouble::RadioPaused) => self.radio_pauses.note(pause, cx),
                Action::Warning(stuck @ Trouble::StepsStandStill) => {
                    self.abandoned_moves.note(stuck, cx);
                }
                Action::Warning(trouble) => tracing::warn!("{}: {trouble}", cx.name()),
                Action::Reconnect if self.simulated.is_some() => {
                    self.driver.disconnected(cx.now());
                    self.driver.connected(cx.now());
                }
                Action::Reconnect => cx.reconnect(),
                Action::Discarded(discard) => self.discarded_replies.note(discard, cx),
                Action::MissedPeriods(missed) => self.missed_periods += missed,
                _ => {}
            }
        }
    }

    fn write(&mut self, request: &[u8], cx: &mut Context<'_>) {
        self.owes_stop = false;
        // On a stalled link the request times out, and the driver starts over.
        if self.simulated.is_some() || cx.readiness(0) == Readiness::Ready {
            cx.send(Frame { bytes: request, ..Frame::default() });
        } else {
            self.unsent_requests += 1;
        }
        self.ask_arena(request, cx);
    }

    fn ask_arena(&mut self, request: &[u8], cx: &mut Context<'_>) {
        let Some(robot) = self.simulated else { return };
        let reply;
        (reply, self.arena_wake) = cx.ask_arena(robot, request);
        if !reply.is_empty() {
            cx.show_frame(true, &reply);
            self.driver.received(cx.now(), &reply);
        }
    }
}

impl Endpoint for RobotEndpoint {
    fn take_over(&mut self, old: Box<dyn Endpoint>) {
        if let Ok(old) = (old as Box<dyn Any>).downcast::<Self>() {
            self.driver.take_over(&old.driver);
        }
    }

    fn start(&mut self, cx: &mut Context<'_>) {
        if let Some(robot) = self.simulated {
            // So all simulated robots come up at one instant, whatever they have to prepare.
            cx.set_robot_instant(robot, true);
            self.event(Event::Connected, cx);
        }
    }

    fn event(&mut self, event: Event<'_>, cx: &mut Context<'_>) {
        match event {
            Event::Received(frame) => {
                cx.show_frame(true, frame.bytes);
                self.driver.received(cx.now(), frame.bytes);
            }
            Event::Connected => self.driver.connected(cx.now()),
            Event::Disconnected(cause) => {
                cx.down(cause);
                self.driver.disconnected(cx.now());
                // The link has said why, and better than the driver can.
                while self.driver.next_action().is_some() {}
            }
            refusal => cx.count_refusal(refusal),
        }
        self.act(cx);
    }

    fn drain(&mut self, cx: &mut Context<'_>) {
        let now = cx.now();
        while let Some(Waiting { slot, message, .. }) = cx.peek() {
            let outcome = if message.is_failsafe() && Robot::moves(slot) && self.driver.is_up() {
                self.driver.stop(now);
                self.owes_stop = true;
                Ok(())
            } else {
                self.driver.input(now, slot, &message.value)
            };
            match outcome {
                Ok(()) => cx.sent(),
                Err(InputError::NotReady) => cx.not_sent(Reason::NoPeer),
                Err(InputError::Unsupported) => cx.refused_silently(),
                Err(error) => cx.refused(error),
            }
        }
        self.act(cx);
    }

    fn next_wake(&self) -> Option<Duration> {
        earliest([self.driver.next_wake(), self.arena_wake])
    }

    fn wake(&mut self, cx: &mut Context<'_>) {
        if self.arena_wake.is_some_and(|at| at <= cx.now()) {
            self.ask_arena(&[], cx);
        }
        self.driver.tick(cx.now());
        self.act(cx);
    }

    fn is_settled(&self, _now: Duration) -> bool {
        !self.owes_stop || !self.driver.is_driving()
    }

    fn figures(&self, _now: Duration, figures: &mut Figures) {
        count(figures, "discarded_replies", self.discarded_replies.count);
        count(figures, "radio_pauses", self.radio_pauses.count);
        count(figures, "abandoned_moves", self.abandoned_moves.count);
        count(figures, "frames_not_sent", self.unsent_requests);
        count(figures, "missed_periods", self.missed_periods);
    }
}
