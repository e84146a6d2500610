//! From an output to the queues.

use devsgw_adapters::Frame;
use devsgw_codecs::Value;
use devsgw_codecs::user_text::excerpt;

use super::counters::Place;
use super::earliest;
use super::state::{Alarm, Router};
use crate::plan::steps::Verdict;
use crate::plan::{CouplingId, InputId, Message, OutputId, Reason};

/// A message that has come through this many gateways is taken to be going round in a ring.
const MAX_HOPS: u8 = 8;

/// Whether a value turns a switch on. The undefined value does not.
pub(super) fn is_true(value: &Value) -> bool {
    value.as_f64().is_some_and(|number| number.abs() > 0.0)
}

impl Router {
    /// Takes a component's output. The outputs up to the next [`end_bag`](Self::end_bag) are one bag.
    pub fn receive(&mut self, output: OutputId, value: &Value, hops: u8) {
        let now = self.now;
        let component = self.plan.outputs[output].component;
        self.presence[component].spoke = true;
        self.heard(component);
        self.route(output, value, hops);
        for index in &self.outputs[output].deadlines {
            self.responses[*index].answered(now, self.plan.deadlines[*index].within);
        }
    }

    /// Routes a value of an output without taking it for a sign of life.
    pub fn route(&mut self, output: OutputId, value: &Value, hops: u8) {
        let (now, place, state) = (self.now, Place::Output(output), &self.outputs[output]);
        self.counters.received(now, output, value);
        let unused = state.couplings.is_empty() && state.switch.is_none();
        let refused = [
            (self.stopping, Reason::Shutdown),
            (hops >= MAX_HOPS, Reason::HopLimit),
            (unused, Reason::Uncoupled),
        ];
        if let Some((_, reason)) = refused.into_iter().find(|(applies, _)| *applies) {
            let cause = "it has come through 8 gateways: do their couplings form a ring?";
            return self.counters.dropped(now, place, reason, cause, Frame::default());
        }
        if state.switch.is_some() {
            self.thrown.push((output, is_true(value)));
        }
        for position in 0..state.couplings.len() {
            let (index, part) = self.outputs[output].couplings[position];
            let coupling = &self.plan.couplings[index];
            let mut message = Message {
                value: self.inputs[coupling.to].spare.pop().unwrap_or_default(),
                source: Some(self.plan.outputs[output].port.clone()),
                part,
                bag: self.bag,
                hops,
                priority: coupling.priority,
                arrived: now,
                expires: coupling.max_age.map(|age| now + age),
                is_failsafe: false,
            };
            message.value.clone_from(value);
            self.counters.inputs[coupling.to].taken += 1;
            if self.is_on(index) {
                self.run_steps(index, 0, message);
            } else {
                self.discard(coupling.to, message, Reason::SwitchedOff);
            }
        }
    }

    /// Closes the current bag, and only now throws its switches: it was routed as one.
    pub fn end_bag(&mut self) {
        self.bag += 1;
        for (output, position) in self.thrown.drain(..) {
            self.outputs[output].switch = Some(position);
        }
    }

    pub fn is_on(&self, coupling: CouplingId) -> bool {
        let switch = self.plan.couplings[coupling].switch;
        switch.is_none_or(|switch| self.outputs[switch.output].switch == Some(switch.on_when))
    }

    /// Takes a value for an input from outside the couplings.
    pub fn inject(&mut self, input: InputId, value: Value) {
        let priority = self.plan.inputs[input].priority;
        self.counters.inputs[input].taken += 1;
        self.inputs[input].epoch += 1;
        self.enqueue(
            input,
            Message { value, bag: self.bag, priority, arrived: self.now, ..Message::default() },
        );
        self.end_bag();
    }

    fn run_steps(&mut self, coupling: CouplingId, first: usize, mut message: Message) {
        let (input, state) = (self.plan.couplings[coupling].to, &mut self.couplings[coupling]);
        if state.epoch != self.inputs[input].epoch {
            state.epoch = self.inputs[input].epoch;
            state.steps.iter_mut().for_each(|step| step.forget());
        }
        for step in &mut state.steps[first..] {
            let verdict = step.take(self.now, message);
            self.timers.arm(Alarm::Steps(coupling), step.due());
            message = match verdict {
                Verdict::Pass(message) => message,
                Verdict::Hold => return,
                Verdict::Drop(message, reason) => return self.discard(input, message, reason),
            };
        }
        self.inputs[input].last_writer = Some(coupling);
        self.enqueue(input, message);
    }

    /// Moves on what a coupling's steps have held until now.
    pub(super) fn release(&mut self, coupling: CouplingId) {
        // The last step first: what it holds is older than what the others would hand it.
        for position in (0..self.couplings[coupling].steps.len()).rev() {
            loop {
                let step = &mut self.couplings[coupling].steps[position];
                let due = step.due().filter(|due| *due <= self.now);
                let Some(message) = due.and_then(|_| step.release(self.now)) else { break };
                self.run_steps(coupling, position + 1, message);
            }
        }
        let next = earliest(self.couplings[coupling].steps.iter().map(|step| step.due()));
        self.timers.arm(Alarm::Steps(coupling), next);
    }

    /// Drops what a coupling's steps hold.
    pub(super) fn abandon(&mut self, coupling: CouplingId, reason: Reason) {
        let counts = &mut self.counters.inputs[self.plan.couplings[coupling].to];
        for step in &mut self.couplings[coupling].steps {
            while step.release(self.now).is_some() {
                counts.count_drop(reason);
            }
            step.clear();
        }
    }

    pub(super) fn enqueue(&mut self, index: InputId, mut message: Message) {
        let input = &self.plan.inputs[index];
        if let Some(Err(error)) = input.port.ty.as_ref().map(|ty| ty.convert(&mut message.value)) {
            let source =
                message.source.as_ref().map(|source| format!(" from {source}")).unwrap_or_default();
            let cause = format_args!("{error}{source}");
            return self.counters.dropped(
                self.now,
                Place::Input(index),
                Reason::Unfit,
                cause,
                Frame::default(),
            );
        }
        let endpoint = input.endpoint;
        self.inputs[index].owes_failsafe = false;
        if let Some((evicted, reason)) =
            self.endpoints[endpoint].queue.push(input.slot, input.queue, message)
        {
            self.discard(index, evicted, reason);
        }
        self.mark_ready(endpoint);
    }

    pub(super) fn discard(&mut self, input: InputId, message: Message, reason: Reason) {
        let cause = std::fmt::from_fn(|f| match reason {
            Reason::QueueFull => f.write_str("messages come faster than it takes them"),
            _ => write!(f, "a step cannot take {}", excerpt(&message.value.to_string())),
        });
        self.counters.dropped(self.now, Place::Input(input), reason, cause, Frame::default());
        // `loss` stands for the network, of whose losses the gateway would not know.
        if matches!(
            reason,
            Reason::SwitchedOff | Reason::TooOld | Reason::QueueFull | Reason::NoPeer
        ) {
            self.inputs[input].epoch += 1;
        }
        self.inputs[input].owes_failsafe |= message.is_failsafe && reason == Reason::NoPeer;
        self.recycle(input, message);
    }

    pub(super) fn recycle(&mut self, input: InputId, message: Message) {
        let spare = &mut self.inputs[input].spare;
        if spare.len() < 4 {
            spare.push(message.value);
        }
    }
}
