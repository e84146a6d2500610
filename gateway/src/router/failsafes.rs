//! Bringing the safety rule its news, and carrying out its orders.

use std::collections::HashSet;

use super::safety::{Cause, Halt, Order, Word};
use super::state::{Alarm, Router};
use super::{Incident, IncidentKind};
use crate::plan::{CouplingId, EndpointId, InputId, Message, Origin, OutputId, Reason};

impl Router {
    #[inline]
    pub(super) fn obey(&mut self) {
        for order in self.safety.take_orders() {
            match order {
                Order::Recall(coupling) => self.recall(coupling),
                Order::StartAfresh(coupling) => self.start_afresh(coupling),
                Order::SendFailsafe(input) => self.send_failsafe(input, false),
                Order::Tell(input) => {
                    let endpoint = self.plan.inputs[input].endpoint;
                    self.endpoints[endpoint].has_news = true;
                    self.mark_ready(endpoint);
                }
            }
        }
        if !self.unprompted.is_empty() {
            self.prompt_models();
        }
    }

    /// What a source said before it lapsed must not arrive after the failsafe and undo it.
    fn recall(&mut self, coupling: CouplingId) {
        let id = self.plan.couplings[coupling].to;
        if self.plan.inputs[id].failsafe.is_none() && self.plan.inputs[id].is_toward_gateway {
            // It goes on, marked: the next gateway may have inputs without a failsafe.
            return self.couplings[coupling].steps.iter_mut().for_each(|step| step.clear());
        }
        let reason = self.void_reason();
        self.abandon(coupling, reason);
        let input = &self.plan.inputs[id];
        let is_void = |message: &Message| self.safety.is_void(id, message);
        for _ in 0..self.endpoints[input.endpoint].queue.purge(input.slot, is_void) {
            self.counters.inputs[id].count_drop(reason);
        }
    }

    fn start_afresh(&mut self, coupling: CouplingId) {
        self.couplings[coupling].steps.iter_mut().for_each(|step| step.forget());
        self.inputs[self.plan.couplings[coupling].to].lacks_value = true;
        self.unprompted.push(coupling);
    }

    /// A model may speak only when spoken to, so those that it needs must be heard afresh as well.
    fn prompt_models(&mut self) {
        if self.starting {
            return;
        }
        let mut couplings = std::mem::take(&mut self.unprompted);
        let (plan, mut prompted) = (self.plan.clone(), HashSet::new());
        while let Some(coupling) = couplings.pop() {
            let sources =
                plan.couplings[coupling].from.iter().map(|it| plan.outputs[*it].component);
            let sources = sources.filter(|source| prompted.insert(*source));
            for needed in sources.flat_map(|source| &plan.components[source].needed_couplings) {
                self.couplings[*needed].steps.iter_mut().for_each(|step| step.forget());
                self.inputs[plan.couplings[*needed].to].lacks_value = true;
                couplings.push(*needed);
            }
        }
    }

    /// What a message counts under when nobody answers for it.
    pub fn void_reason(&self) -> Reason {
        if self.safety.is_halted(Halt::Held) { Reason::Held } else { Reason::Failsafe }
    }

    /// Tells recordings if the input has come to stand at its failsafe, or has left it.
    pub(super) fn note_failsafe(&mut self, id: InputId) {
        let (cause, port) = (self.safety.failsafe_cause(id), &self.plan.inputs[id].port);
        if std::mem::replace(&mut self.inputs[id].is_noted_safe, cause.is_some()) != cause.is_some()
        {
            self.counters.feed.publish_incident(self.now, || {
                Incident::new(IncidentKind::Failsafe, &port.component, cause.is_some().into())
                    .on_port(&port.name, cause.map(Cause::to_string).unwrap_or_default())
            });
        }
    }

    pub(super) fn send_failsafe(&mut self, id: InputId, is_repeat: bool) {
        self.note_failsafe(id);
        let input = &self.plan.inputs[id];
        let Some(value) = input.failsafe.clone() else { return };
        if self.endpoints[input.endpoint].queue.has_failsafe_for(input.slot) {
            return;
        }
        self.counters.inputs[id].taken += 1;
        // The least urgent of its couplings', so that on the network it overtakes none of theirs.
        let priorities = input.couplings.iter().map(|it| self.plan.couplings[*it].priority);
        let priority = priorities.max().unwrap_or(input.priority);
        let (bag, arrived, origin) = (self.bag, self.now, Origin::Failsafe);
        self.enqueue(
            id,
            Message { value, bag, priority, arrived, origin, is_repeat, ..Message::default() },
        );
    }

    /// An input, or a step before it, could do nothing with a value of this coupling.
    pub(super) fn note_refusal(&mut self, coupling: CouplingId) {
        if let Some(due) = self.safety.refused(coupling, self.now) {
            // Only a value that reaches the input shows that the source makes sense again.
            self.couplings[coupling].steps.iter_mut().for_each(|step| step.forget());
            // One that has waited for its destination since before is no such value.
            let kept = self.inputs[self.plan.couplings[coupling].to].kept.as_mut();
            if let Some(kept) = kept.filter(|it| it.origin.coupling() == Some(coupling)) {
                kept.is_repeat = true;
            }
            self.timers.arm(Alarm::Refusals(coupling), Some(due));
        }
    }

    /// A value of this output could not even be read.
    pub fn output_refused(&mut self, output: OutputId) {
        for position in 0..self.plan.outputs[output].couplings.len() {
            self.note_refusal(self.plan.outputs[output].couplings[position].0);
        }
    }

    pub(super) fn review_refusals(&mut self, coupling: CouplingId) {
        let next = self.safety.review_refusals(coupling, self.now);
        self.timers.arm(Alarm::Refusals(coupling), next);
        if self.safety.is_refusing(coupling) {
            let kept = &mut self.inputs[self.plan.couplings[coupling].to].kept;
            kept.take_if(|kept| kept.origin.coupling() == Some(coupling));
        }
        self.obey();
    }
}

/// The gateway itself.
impl Router {
    pub fn halt(&mut self, halt: Halt) {
        self.safety.halt(halt);
        self.inputs.iter_mut().zip(&self.plan.inputs).for_each(|(state, input)| {
            state.kept.take_if(|_| input.failsafe.is_some());
        });
        self.obey();
        self.end_bag();
    }

    pub fn lift(&mut self, halt: Halt) {
        self.safety.lift(halt);
        self.obey();
    }

    pub fn is_halted(&self, halt: Halt) -> bool {
        self.safety.is_halted(halt)
    }

    #[cfg(feature = "web")]
    pub fn is_on(&self, coupling: CouplingId) -> bool {
        self.safety.is_on(coupling)
    }

    pub fn failsafe_cause(&self, input: InputId) -> Option<&Cause> {
        self.safety.failsafe_cause(input)
    }

    pub fn is_undelivered(&self, input: InputId) -> bool {
        self.safety.is_undelivered(input)
    }
}

/// Links, which may lose a failsafe after taking it.
impl Router {
    pub fn has_open_failsafe(&self, endpoint: EndpointId) -> bool {
        self.endpoints[endpoint].has_open_failsafe
    }

    pub fn is_in_link(&self, input: InputId) -> bool {
        self.safety.is_in_link(input)
    }

    /// The link has lost frames, or else has written all that it took.
    pub fn link_done(&mut self, endpoint: EndpointId, has_lost: bool) {
        let inputs = &self.plan.endpoints[endpoint].inputs;
        inputs.iter().for_each(|input| self.safety.link_done(*input, has_lost));
        self.endpoints[endpoint].has_open_failsafe =
            inputs.iter().any(|it| self.safety.is_missed(*it));
    }

    pub fn give_up_link(&mut self, endpoint: EndpointId) {
        for input in &self.plan.endpoints[endpoint].inputs {
            if self.safety.is_in_link(*input) {
                self.safety.failsafe_missed(*input);
            }
        }
    }

    /// Sends the missed failsafes again, of those inputs that the endpoint `can_reach` by their slot.
    pub fn retry_failsafes(&mut self, endpoint: EndpointId, can_reach: impl Fn(usize) -> bool) {
        for (slot, input) in self.plan.endpoints[endpoint].inputs.iter().enumerate() {
            if self.safety.is_missed(*input) && can_reach(slot) {
                self.safety.came_back(*input);
            }
        }
        self.obey();
    }
}

/// Other gateways.
impl Router {
    pub fn set_output(&mut self, output: OutputId, down: Option<Cause>) {
        self.safety.set_output(output, down);
        self.obey();
    }

    pub fn set_output_off(&mut self, output: OutputId, is_off: bool) {
        self.safety.set_output_off(output, is_off);
        self.obey();
    }

    pub fn output_withdrawn(&mut self, output: OutputId, cause: Cause) {
        self.safety.output_withdrawn(output, cause);
        self.obey();
    }

    /// Whether the word on one of the endpoint's inputs has changed since the last call.
    pub fn take_news(&mut self, endpoint: EndpointId) -> bool {
        std::mem::take(&mut self.endpoints[endpoint].has_news)
    }

    pub fn word(&self, input: InputId) -> Word {
        let mut word = self.safety.word(input);
        // The other node puts the component's name in front itself.
        let why_down = self.plan.inputs[input].mirrors.and_then(|it| self.why_down(it));
        if let Some((silence, why)) = word.silence.as_mut().zip(why_down) {
            silence.cause = Cause::new(why);
        }
        word
    }

    /// The destination lacks the latest value, so `on_change` must let the next one through.
    pub fn want_value(&mut self, input: InputId) {
        for position in 0..self.plan.inputs[input].couplings.len() {
            self.start_afresh(self.plan.inputs[input].couplings[position]);
        }
        self.prompt_models();
    }

    /// Whether an input here waits for this output to say again what it has said.
    pub fn is_wanted(&self, output: OutputId) -> bool {
        let waits = |(coupling, _): &(CouplingId, _)| {
            self.inputs[self.plan.couplings[*coupling].to].lacks_value
                && self.safety.admits(*coupling)
        };
        self.safety.is_withdrawn(output) || self.plan.outputs[output].couplings.iter().any(waits)
    }
}
