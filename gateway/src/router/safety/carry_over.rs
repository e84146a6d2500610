//! What the rule remembers across a reload.

use super::{Safety, Standing};
use crate::plan::{Changes, OutputId};

impl Safety {
    /// Goes on from where `old` was. [`resume`](Self::resume) follows, once all else has moved.
    pub fn take_over(&mut self, old: Self, changes: &Changes) {
        (self.halts, self.latest_term) = (old.halts, old.latest_term);
        self.orders.clear();
        for (from, to) in changes.components.pairs() {
            self.components[to] = old.components[from].clone();
        }
        for (from, to) in changes.outputs.pairs() {
            self.outputs[to] = old.outputs[from].clone();
            // Only the endpoint that heard this would ever hear the opposite.
            self.outputs[to].down.take_if(|_| !changes.keeps_link_of_output(from));
            self.outputs[to].is_off &= changes.keeps_link_of_output(from);
        }
        for (from, to) in changes.couplings.pairs() {
            let state = &mut self.couplings[to];
            *state = old.couplings[from].clone();
            state.heir = state.heir.and_then(|heir| changes.couplings.new_id(heir));
            // The new review must look afresh at what was not followed, and ignore what no longer is.
            state.lapse.take_if(|_| !old.plan.is_followed(from) || !self.plan.is_followed(to));
        }
        for (from, to) in changes.inputs.pairs() {
            let (state, input) = (&mut self.inputs[to], &self.plan.inputs[to]);
            *state = old.inputs[from].clone();
            if let Standing::Value(origin) = &mut state.standing {
                *origin = changes.origin(*origin);
            }
            state.failsafe.take_if(|_| input.failsafe.is_none());
            if input.failsafe != old.plan.inputs[from].failsafe {
                self.came_back(to);
            }
        }
    }

    pub fn resume(&mut self) {
        self.review();
    }

    /// A switch that a reload adds has the position of its output's latest value.
    pub fn set_position(&mut self, output: OutputId, position: bool) {
        self.outputs[output].position = position;
    }
}
