//! What a router keeps when its file changes. Things are the same if they have the same name.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::routing::is_true;
use super::state::{Alarm, Router};
use crate::plan::{
    ComponentId, Coupling, CouplingId, Deadline, DeadlineId, EndpointId, Input, InputId, Output,
    OutputId, Plan, Reason, Table,
};

/// Pairs of an old id and a new one.
fn matches<Id: From<usize> + Copy>(
    old: &Plan,
    new: &Plan,
    keys: impl Fn(&Plan) -> Table<Id, String>,
) -> Vec<(Id, Id)> {
    let mut known: HashMap<_, _> =
        keys(old).into_iter_enumerated().map(|(id, key)| (key, id)).collect();
    keys(new).iter_enumerated().filter_map(|(new, key)| Some((known.remove(key)?, new))).collect()
}

fn coupling_keys(plan: &Plan) -> Table<CouplingId, String> {
    let key = |coupling: &Coupling| {
        let from: Vec<_> = coupling.from.iter().map(|from| &plan.outputs[*from].port).collect();
        format!("{from:?} {:?} {:?}", plan.inputs[coupling.to].port, coupling.steps)
    };
    plan.couplings.iter().map(key).collect()
}

impl Router {
    /// Queues the failsafe of each input that `plan` would leave without one of its sources.
    pub fn prepare_for(&mut self, plan: &Plan) {
        let pair = |(output, input, _): (&Output, &Input, _)| {
            (output.port.to_string(), input.port.to_string())
        };
        let staying: HashSet<_> = plan.connections().map(pair).collect();
        let old = self.plan.clone();
        let orphans = old
            .connections()
            .filter(|it| !staying.contains(&pair(*it)))
            .map(|(.., coupling)| coupling.to);
        let mut orphans: Vec<_> = orphans.collect();
        orphans.sort_unstable();
        orphans.dedup();
        orphans.into_iter().for_each(|input| self.fail_safe(input));
        self.end_bag();
    }

    /// Switches to `plan`. `kept` pairs each old endpoint that goes on with its new id.
    pub fn switch_to(&mut self, plan: &Arc<Plan>, kept: &[(EndpointId, EndpointId)]) {
        let mut old = std::mem::replace(self, Self::new(plan));
        let before = old.plan.clone();
        (self.now, self.bag) = (old.now, old.bag);

        for (from, to) in matches(&before, plan, coupling_keys) {
            self.couplings[to].steps = std::mem::take(&mut old.couplings[from].steps);
            self.timers.arm(Alarm::Steps(to), Some(self.now));
            if old.inputs[before.couplings[from].to].last_writer == Some(from) {
                self.inputs[plan.couplings[to].to].last_writer = Some(to);
            }
        }
        old.couplings.keys().for_each(|coupling| old.abandon(coupling, Reason::Reload));

        let inputs = matches::<InputId>(&before, plan, |plan| {
            plan.inputs.iter().map(|it| it.port.to_string()).collect()
        });
        for (from, to) in &inputs {
            self.counters.inputs[*to] = std::mem::take(&mut old.counters.inputs[*from]);
            self.inputs[*to].owes_failsafe = old.inputs[*from].owes_failsafe;
        }
        let inputs: HashMap<_, _> = inputs.into_iter().collect();
        for (endpoint, state) in before.endpoints.iter().zip(&mut old.endpoints) {
            while let Some((slot, message)) = state.queue.pop() {
                if let Some(input) = inputs.get(&endpoint.inputs[slot]) {
                    self.enqueue(*input, message);
                }
            }
        }
        for (from, to) in matches::<OutputId>(&before, plan, |plan| {
            plan.outputs.iter().map(|it| it.port.to_string()).collect()
        }) {
            self.counters.outputs[to] = std::mem::take(&mut old.counters.outputs[from]);
            let thrown = self.counters.outputs[to].last.as_ref().is_some_and(is_true);
            self.outputs[to].switch = self.outputs[to].switch.map(|_| thrown);
        }
        let deadline_keys = |plan: &Plan| {
            let key = |it: &Deadline| {
                format!("{} {}", plan.inputs[it.input].port, plan.outputs[it.output].port)
            };
            plan.deadlines.iter().map(key).collect()
        };
        for (from, to) in matches::<DeadlineId>(&before, plan, deadline_keys) {
            self.responses[to] = std::mem::take(&mut old.responses[from]);
            self.timers.arm(Alarm::Deadline(to), Some(self.now));
        }
        for (from, to) in kept {
            self.endpoints[*to].connected = old.endpoints[*from].connected;
            self.endpoints[*to].queue.opens_at = old.endpoints[*from].queue.opens_at;
        }
        for (from, to) in matches::<ComponentId>(&before, plan, |plan| {
            plan.components.iter().map(|it| it.name.clone()).collect()
        }) {
            self.counters.components[to] = std::mem::take(&mut old.counters.components[from]);
            self.presence[to] = std::mem::take(&mut old.presence[from]);
            self.timers.arm(Alarm::Silence(to), Some(self.now));
        }
        (self.counters.feed, self.counters.recent_refusals) =
            (old.counters.feed, old.counters.recent_refusals);
    }
}
