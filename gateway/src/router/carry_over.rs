//! What a router keeps when its file changes.

use std::sync::Arc;

use super::routing::is_true;
use super::safety::Cause;
use super::state::{Alarm, Router};
use crate::plan::{Changes, CouplingId, Plan, Reason, Reuse};

impl Router {
    /// Applies the safety rule to what the `changes` end, while the old links can still be told.
    pub fn prepare_for(&mut self, changes: &Changes) {
        let holds_messages = |coupling: CouplingId| {
            self.couplings[coupling].steps.iter().any(|it| it.due().is_some())
        };
        let is_ended = |it: &CouplingId| {
            // What an edited step holds is lost, and may have been a stop.
            changes.couplings.new_id(*it).is_none()
                || (changes.steps.new_id(*it).is_none() && holds_messages(*it))
        };
        let ended: Vec<_> = self.couplings.keys().filter(is_ended).collect();
        ended.iter().for_each(|coupling| self.abandon(*coupling, Reason::Reload));
        self.safety.end_couplings(&ended, &Cause::new("a reload changed its coupling"));
        for (id, component) in self.plan.components.iter_enumerated() {
            let is_moved = |output| {
                changes.outputs.new_id(output).is_some() && !changes.keeps_link_of_output(output)
            };
            if component.outputs.iter().copied().any(is_moved) {
                let cause = Cause::new(format_args!("a reload replaced {}", component.name));
                self.safety.component_replaced(id, cause);
            }
        }
        for (id, input) in self.plan.inputs.iter_enumerated() {
            if self.plan.endpoints[input.endpoint].link.is_some()
                && !changes.keeps_link_of_input(id)
            {
                self.safety.leave(id);
            }
        }
        self.obey();
        self.end_bag();
    }

    pub fn switch_to(&mut self, plan: &Arc<Plan>, changes: &Changes) {
        let mut old = std::mem::replace(self, Self::new(plan));
        (self.now, self.bag) = (old.now, old.bag);
        self.holds = std::mem::take(&mut old.holds);
        let now = Some(self.now);

        for (from, to) in changes.steps.pairs() {
            self.couplings[to].steps = std::mem::take(&mut old.couplings[from].steps);
            self.timers.arm(Alarm::Steps(to), now);
        }
        changes.couplings.pairs().for_each(|(_, to)| self.timers.arm(Alarm::Refusals(to), now));
        old.couplings.keys().for_each(|coupling| old.abandon(coupling, Reason::Reload));
        self.safety.take_over(old.safety, changes);

        for (from, to) in changes.inputs.pairs() {
            self.counters.inputs[to] = std::mem::take(&mut old.counters.inputs[from]);
            let (before, state) = (&mut old.inputs[from], &mut self.inputs[to]);
            (state.lacks_value, state.repeats_at) = (before.lacks_value, before.repeats_at);
            (state.is_superseded, state.is_noted_safe) =
                (before.is_superseded, before.is_noted_safe);
            let is_kept = plan.inputs[to].repeat.is_some() || plan.inputs[to].retain;
            state.kept = before.kept.take().filter(|_| is_kept);
            state.kept.iter_mut().for_each(|kept| kept.origin = changes.origin(kept.origin));
            self.timers.arm(Alarm::Repeat(to), now);
        }
        for (endpoint, state) in old.plan.endpoints.iter().zip(&mut old.endpoints) {
            while let Some((slot, mut message)) = state.queue.pop() {
                message.origin = changes.origin(message.origin);
                if let Some(input) = changes.inputs.new_id(endpoint.inputs[slot]) {
                    self.enqueue(input, message);
                }
            }
        }
        for (from, to) in changes.outputs.pairs() {
            self.counters.outputs[to] = std::mem::take(&mut old.counters.outputs[from]);
            self.safety
                .set_position(to, self.counters.outputs[to].last.as_ref().is_some_and(is_true));
        }
        for (from, to) in changes.deadlines.pairs() {
            self.responses[to] = std::mem::take(&mut old.responses[from]);
            self.timers.arm(Alarm::Deadline(to), now);
        }
        for (state, reuse) in self.endpoints.iter_mut().zip(&changes.endpoints) {
            (state.has_news, state.has_open_failsafe) = (true, true);
            if let Reuse::All(from) = reuse {
                state.connected = old.endpoints[*from].connected;
                state.fault = old.endpoints[*from].fault.take();
                state.queue.last_sent = old.endpoints[*from].queue.last_sent;
            }
        }
        for (from, to) in changes.components.pairs() {
            self.counters.components[to] = std::mem::take(&mut old.counters.components[from]);
            self.presence[to] = std::mem::take(&mut old.presence[from]);
            self.timers.arm(Alarm::Silence(to), now);
        }
        self.counters.feed = old.counters.feed;
        self.counters.recent_refusals = old.counters.recent_refusals;
        self.safety.resume();
        self.obey();
        for (from, to) in changes.components.pairs() {
            // Nobody would ever say that it is down, if its new node has never heard of it.
            let is_moved = !changes.keeps_link_of_output(old.plan.components[from].up);
            if plan.components[to].elsewhere.is_some() && is_moved {
                self.presence[to].cause = "a reload changed the way to it".into();
                self.set_up(to, false);
            }
        }
    }
}
