//! Up and down, and the failsafes.

use devsgw_codecs::Value;
use devsgw_codecs::user_text::printable;

use super::state::{Alarm, Router};
use crate::plan::{ComponentId, EndpointId, InputId, Message, Reason};

impl Router {
    pub fn is_up(&self, component: ComponentId) -> bool {
        self.presence[component].up
    }

    pub fn why_down(&self, component: ComponentId) -> Option<&str> {
        Some(&self.presence[component])
            .filter(|presence| !presence.up)
            .map(|presence| &*presence.cause)
    }

    /// Whether every component that this one is coupled to, either way, is up.
    pub fn neighbours_are_up(&self, component: ComponentId) -> bool {
        let own = &self.plan.components[component];
        let fed = own.outputs.iter().flat_map(|output| &self.outputs[*output].couplings);
        let fed =
            fed.map(|(coupling, _)| self.plan.inputs[self.plan.couplings[*coupling].to].component);
        let feeding = own.inputs.iter().flat_map(|input| &self.inputs[*input].couplings);
        let feeding = feeding.flat_map(|coupling| &self.plan.couplings[*coupling].from);
        fed.chain(feeding.map(|output| self.plan.outputs[*output].component))
            .all(|other| self.is_up(other))
    }

    /// A valid frame or output came from the component.
    #[inline]
    pub fn heard(&mut self, component: ComponentId) {
        let presence = &mut self.presence[component];
        presence.last_heard = Some(self.now);
        if !presence.up {
            self.review(component, None);
        }
    }

    /// An endpoint stands in the way no longer. That is no sign of life by itself.
    #[inline]
    pub fn endpoint_up(&mut self, endpoint: EndpointId) {
        if !std::mem::replace(&mut self.endpoints[endpoint].connected, true) {
            self.review(self.plan.endpoints[endpoint].component, None);
        }
    }

    pub fn endpoint_down(&mut self, endpoint: EndpointId, cause: &str) {
        self.endpoints[endpoint].connected = false;
        self.review(self.plan.endpoints[endpoint].component, Some(cause));
    }

    /// Sends `$up` for the components that start down, so that every `$up` has a first value.
    pub fn announce(&mut self) {
        for component in self.presence.keys() {
            if self.counters.outputs[self.plan.components[component].up].last.is_none() {
                self.send_up(component);
            }
        }
    }

    pub(super) fn review(&mut self, index: ComponentId, cause: Option<&str>) {
        let (component, presence) = (&self.plan.components[index], &mut self.presence[index]);
        let connected =
            component.endpoints.iter().all(|endpoint| self.endpoints[*endpoint].connected);
        let silent_at =
            presence.last_heard.zip(component.timeout).map(|(heard, timeout)| heard + timeout);
        let up =
            connected && (component.timeout.is_none() || silent_at.is_some_and(|at| self.now < at));
        let is_silent = silent_at.is_some_and(|at| at <= self.now);
        self.timers.arm(Alarm::Silence(index), silent_at.filter(|_| !is_silent));
        if let Some(cause) = cause {
            presence.cause = printable(cause);
        } else if presence.up && !up {
            let silence = component.timeout.filter(|_| connected);
            presence.cause =
                silence.map_or("not connected".into(), |it| format!("silent for {it:?}"));
        }
        match (std::mem::replace(&mut presence.up, up), up) {
            _ if self.stopping => {}
            (false, true) => self.rise(index),
            (true, false) => {
                tracing::warn!("{} is down: {}", component.name, presence.cause);
                self.fail_those_fed_by(index);
                self.send_up(index);
            }
            (false, false) if presence.spoke && (is_silent || cause.is_some()) => {
                self.fail_those_fed_by(index);
                self.end_bag();
            }
            _ => {}
        }
    }

    fn rise(&mut self, component: ComponentId) {
        tracing::info!("{} is up", self.plan.components[component].name);
        for input in self.plan.components[component].inputs.clone() {
            // It may have restarted, and lost the values that `on_change` will not repeat.
            self.inputs[input].epoch += 1;
            if self.inputs[input].owes_failsafe {
                self.fail_safe(input);
            }
        }
        // Models and event files may be waiting for this.
        self.endpoints.keys().for_each(|endpoint| self.mark_ready(endpoint));
        self.send_up(component);
    }

    fn fail_those_fed_by(&mut self, component: ComponentId) {
        self.presence[component].spoke = false;
        let outputs = self.plan.components[component].outputs.iter();
        let couplings = outputs.flat_map(|output| &self.outputs[*output].couplings);
        let mut fed: Vec<_> = couplings.map(|(it, _)| (self.plan.couplings[*it].to, *it)).collect();
        // A coupling that is off counts only while its last value still stands.
        fed.retain(|(input, coupling)| {
            let counts =
                self.is_on(*coupling) || self.inputs[*input].last_writer == Some(*coupling);
            counts && self.plan.inputs[*input].failsafe.is_some()
        });
        fed.sort_unstable();
        // What it said before must not arrive after the failsafe and undo it.
        fed.iter().for_each(|(_, coupling)| self.abandon(*coupling, Reason::Failsafe));
        fed.dedup_by_key(|(input, _)| *input);
        fed.into_iter().for_each(|(input, _)| self.fail_safe(input));
    }

    fn send_up(&mut self, component: ComponentId) {
        self.route(self.plan.components[component].up, &Value::Bool(self.is_up(component)), 0);
        self.end_bag();
    }

    /// Queues an input's failsafe, if it has one, in place of whatever waits for that input.
    pub(super) fn fail_safe(&mut self, index: InputId) {
        let input = &self.plan.inputs[index];
        let Some(value) = input.failsafe.clone() else { return };
        let counts = &mut self.counters.inputs[index];
        (0..self.endpoints[input.endpoint].queue.purge(input.slot))
            .for_each(|_| counts.count_drop(Reason::Failsafe));
        counts.taken += 1;
        self.inputs[index].epoch += 1;
        // The least urgent of its couplings', so that on the network it overtakes none of theirs.
        let priorities =
            self.inputs[index].couplings.iter().map(|it| self.plan.couplings[*it].priority);
        let priority = priorities.max().unwrap_or(input.priority);
        let (bag, arrived) = (self.bag, self.now);
        self.enqueue(
            index,
            Message { value, bag, priority, arrived, is_failsafe: true, ..Message::default() },
        );
    }
}
