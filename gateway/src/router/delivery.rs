//! From the queues to the endpoints.

use std::fmt::Display;
use std::time::Duration;

use devsgw_adapters::Frame;

use super::counters::Place;
use super::queue::Entry;
use super::state::{Alarm, EndpointState, Router};
use crate::plan::{EndpointId, InputId, Reason};

/// No pace is slower than this at shutdown, so that the failsafes leave in time.
const LAST_PACE: Duration = Duration::from_millis(10);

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
    pub fn peek(&mut self, endpoint: EndpointId) -> Option<&Entry> {
        while self.endpoints[endpoint].queue.front()?.1.expires.is_some_and(|at| at < self.now) {
            self.not_sent(endpoint, Reason::TooOld);
        }
        let queue = &self.endpoints[endpoint].queue;
        if queue.opens_at > self.now {
            self.timers.arm(Alarm::Pace(endpoint), Some(queue.opens_at));
            return None;
        }
        queue.front()
    }

    pub fn sent(&mut self, endpoint: EndpointId) {
        let (plan, queue) = (&self.plan.endpoints[endpoint], &mut self.endpoints[endpoint].queue);
        let Some((slot, mut message)) = queue.pop() else { return };
        let input = plan.inputs[slot];
        let pace = plan.pace.unwrap_or_default();
        queue.opens_at = self.now + if self.stopping { pace.min(LAST_PACE) } else { pace };
        for index in &self.inputs[input].deadlines {
            self.responses[*index].asked(self.now);
            self.timers
                .arm(Alarm::Deadline(*index), Some(self.now + self.plan.deadlines[*index].within));
        }
        self.counters.sent(self.now, input, &mut message);
        self.recycle(input, message);
    }

    pub fn not_sent(&mut self, endpoint: EndpointId, reason: Reason) {
        if let Some((slot, message)) = self.endpoints[endpoint].queue.pop() {
            self.discard(self.plan.endpoints[endpoint].inputs[slot], message, reason);
        }
    }

    /// The endpoint can do nothing with this value.
    pub fn refused(&mut self, endpoint: EndpointId, cause: impl Display) {
        if let Some((slot, _)) = self.endpoints[endpoint].queue.pop() {
            let place = Place::Input(self.plan.endpoints[endpoint].inputs[slot]);
            self.counters.dropped(self.now, place, Reason::Unfit, cause, Frame::default());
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
        for EndpointState { queue, .. } in &mut self.endpoints {
            queue.opens_at = queue.opens_at.min(self.now + LAST_PACE);
        }
        self.couplings.keys().for_each(|coupling| self.abandon(coupling, Reason::Shutdown));
        self.inputs.keys().for_each(|input| self.fail_safe(input));
        self.end_bag();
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
