//! From the queues to the endpoints.

use std::fmt::Display;
use std::time::Duration;

use devsgw_adapters::Frame;

use super::counters::Place;
use super::queue::Entry;
use super::safety::Halt;
use super::state::{Alarm, Router};
use crate::plan::{EndpointId, InputId, Message, Reason};

/// No pace is slower than this at shutdown, so that the failsafes leave in time.
const LAST_PACE: Duration = Duration::from_millis(10);
/// Nor than this for a failsafe at any time. It is still slower than any profile's.
pub const FAILSAFE_PACE: Duration = Duration::from_millis(50);

impl Router {
    /// Says that an endpoint should look at its queue.
    pub fn mark_ready(&mut self, endpoint: EndpointId) {
        if !std::mem::replace(&mut self.endpoints[endpoint].is_ready, true) {
            self.ready.push_back(endpoint);
        }
    }

    pub fn next_ready(&mut self) -> Option<EndpointId> {
        self.ready.pop_front().inspect(|endpoint| self.endpoints[*endpoint].is_ready = false)
    }

    /// The next message for an endpoint, unless its pace makes it wait. It stays in the queue
    /// until [`sent`](Self::sent), [`not_sent`](Self::not_sent) or [`refused`](Self::refused).
    /// With it comes whether its source still answers for it.
    pub fn peek(&mut self, endpoint: EndpointId) -> Option<(&Entry, bool)> {
        loop {
            let (slot, message) = self.endpoints[endpoint].queue.front()?;
            if message.expires.is_some_and(|at| at < self.now) {
                self.not_sent(endpoint, Reason::TooOld);
            } else if self.safety.is_void(self.plan.endpoints[endpoint].inputs[*slot], message) {
                self.not_sent(endpoint, self.void_reason());
            } else if let Some(at) = self.opens_at(endpoint, message).filter(|at| *at > self.now) {
                self.timers.arm(Alarm::Pace(endpoint), Some(at));
                return None;
            } else {
                break;
            }
        }
        let entry = self.endpoints[endpoint].queue.front()?;
        let input = self.plan.endpoints[endpoint].inputs[entry.0];
        Some((entry, self.safety.is_answered(input, &entry.1)))
    }

    /// When a paced endpoint may get this message.
    fn opens_at(&self, endpoint: EndpointId, message: &Message) -> Option<Duration> {
        let pace = self.plan.endpoints[endpoint].pace?;
        let pace = match message.is_failsafe() && !message.is_repeat {
            _ if self.stopping => pace.min(LAST_PACE),
            true => pace.min(FAILSAFE_PACE),
            false => pace,
        };
        Some(self.endpoints[endpoint].queue.last_sent? + pace)
    }

    pub fn sent(&mut self, endpoint: EndpointId) {
        let state = &mut self.endpoints[endpoint];
        let Some((slot, mut message)) = state.queue.pop() else { return };
        let input = self.plan.endpoints[endpoint].inputs[slot];
        state.queue.last_sent = Some(self.now);
        state.has_open_failsafe |= message.is_failsafe();
        for index in &self.inputs[input].deadlines {
            self.responses[*index].asked(self.now);
            self.timers
                .arm(Alarm::Deadline(*index), Some(self.now + self.plan.deadlines[*index].within));
        }
        self.safety.sent(input, &message);
        if self.inputs[input].is_noted_safe {
            self.note_failsafe(input);
        }
        self.keep(input, &message, true);
        self.counters.sent(self.now, input, &mut message);
        self.recycle(input, message);
        self.obey();
    }

    pub fn not_sent(&mut self, endpoint: EndpointId, reason: Reason) {
        if let Some((slot, message)) = self.endpoints[endpoint].queue.pop() {
            self.discard(self.plan.endpoints[endpoint].inputs[slot], message, reason);
        }
    }

    /// The endpoint can do nothing with this value.
    pub fn refused(&mut self, endpoint: EndpointId, cause: impl Display) {
        if let Some((slot, message)) = self.endpoints[endpoint].queue.pop() {
            self.refuse(self.plan.endpoints[endpoint].inputs[slot], &message, cause);
        }
    }

    pub fn refused_silently(&mut self, endpoint: EndpointId) {
        if let Some((slot, message)) = self.endpoints[endpoint].queue.pop() {
            let input = self.plan.endpoints[endpoint].inputs[slot];
            self.counters.inputs[input].count_drop(Reason::Unfit);
            self.note_drop(input, &message, Reason::Unfit);
        }
    }

    /// A message that was counted as sent did not arrive after all.
    pub fn retract(&mut self, input: InputId, reason: Reason, cause: impl Display) {
        let counts = &mut self.counters.inputs[input];
        counts.sent = counts.sent.saturating_sub(1);
        self.counters.dropped(self.now, Place::Input(input), reason, cause, Frame::default());
    }

    pub fn has_waiting(&self) -> bool {
        self.endpoints.iter().any(|endpoint| endpoint.queue.front().is_some())
    }

    /// Takes no more outputs, and queues every failsafe.
    pub fn stop(&mut self) {
        self.stopping = true;
        self.couplings.keys().for_each(|coupling| self.abandon(coupling, Reason::Shutdown));
        self.halt(Halt::Stopping);
        self.endpoints.keys().for_each(|endpoint| self.mark_ready(endpoint));
    }

    /// Drops whatever still waits.
    pub fn close(&mut self) {
        for endpoint in self.endpoints.keys() {
            while self.endpoints[endpoint].queue.front().is_some() {
                self.not_sent(endpoint, Reason::Shutdown);
            }
        }
    }
}
