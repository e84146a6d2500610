//! `repeat` and `retain`: sending again what stands on an input.

use super::state::{Alarm, Router};
use crate::plan::{InputId, Message};

impl Router {
    /// Keeps the latest message for an input, whether it was delivered or found nobody.
    #[inline]
    pub(super) fn keep(&mut self, id: InputId, message: &Message, was_delivered: bool) {
        let input = &self.plan.inputs[id];
        for rival in &input.rivals {
            (self.inputs[*rival].kept, self.inputs[*rival].is_superseded) = (None, true);
        }
        if input.repeat.is_none() && !input.retain {
            return;
        }
        let state = &mut self.inputs[id];
        state.is_superseded = false;
        state.repeats_at = input.repeat.map(|period| self.now + period);
        self.timers.arm(Alarm::Repeat(id), state.repeats_at);
        if !message.is_failsafe() {
            // `max_age` bounds the wait for a first delivery only.
            let expires = message.expires.filter(|_| !was_delivered);
            let is_repeat = message.is_repeat || was_delivered;
            state.kept = Some(Message { expires, is_repeat, ..message.clone() });
        }
    }

    pub(super) fn repeat(&mut self, id: InputId) {
        let (input, state) = (&self.plan.inputs[id], &mut self.inputs[id]);
        let Some(period) = input.repeat.filter(|_| !self.stopping && !state.is_superseded) else {
            return;
        };
        let is_due = state.repeats_at.is_none_or(|at| at <= self.now);
        if is_due {
            state.repeats_at = Some(self.now + period);
        }
        self.timers.arm(Alarm::Repeat(id), state.repeats_at);
        if is_due && !self.send_kept(id) && self.safety.failsafe_cause(id).is_some() {
            self.send_failsafe(id, true);
        }
    }

    pub fn send_retained(&mut self, id: InputId) {
        if self.plan.inputs[id].retain {
            self.send_kept(id);
        }
    }

    pub fn has_retained(&self, id: InputId) -> bool {
        let kept = self.inputs[id].kept.as_ref().filter(|_| self.plan.inputs[id].retain);
        kept.is_some_and(|kept| !self.safety.is_void(id, kept))
    }

    /// Says whether a value is on its way now.
    fn send_kept(&mut self, id: InputId) -> bool {
        let (input, state) = (&self.plan.inputs[id], &mut self.inputs[id]);
        if self.endpoints[input.endpoint].queue.has_value_for(input.slot) {
            return true;
        }
        state.kept.take_if(|kept| {
            self.safety.is_void(id, kept) || kept.expires.is_some_and(|at| at < self.now)
        });
        let Some(kept) = state.kept.clone() else { return false };
        self.counters.inputs[id].taken += 1;
        self.enqueue(id, Message { bag: self.bag, arrived: self.now, ..kept });
        true
    }
}
