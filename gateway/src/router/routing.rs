//! From an output to the queues.

use std::fmt::Display;
use std::time::Duration;

use devsgw_adapters::Frame;
use devsgw_codecs::Value;
use devsgw_codecs::user_text::excerpt;

use super::counters::Place;
use super::earliest;
use super::state::{Alarm, Router};
use super::{Incident, IncidentKind};
use crate::plan::steps::Verdict;
use crate::plan::{CouplingId, DeadlineId, InputId, Message, Origin, OutputId, Reason};

/// A message that has come through this many gateways is taken to be going round in a ring.
const MAX_HOPS: u8 = 8;

/// Whether a value turns a switch on. The undefined value does not.
pub(super) fn is_true(value: &Value) -> bool {
    value.as_f64().is_some_and(|number| number.abs() > 0.0)
}

/// What is known of a value's way to this gateway.
#[derive(Clone, Copy, Default)]
pub struct Arrival {
    /// How many gateways it came through.
    pub hops: u8,
    /// How long its frame waited to be read.
    pub waited: Duration,
    /// How long ago another gateway first sent it, if it has been sent again.
    pub age: Duration,
    /// What is left of a `max_age` that another gateway gave it.
    pub time_left: Option<Duration>,
    /// Whether the gateway that sent it says that no source answers for it.
    pub is_unanswered: bool,
    /// Whether `devsgw send` speaks in the component's place.
    pub is_operators: bool,
    /// Whether a broker had kept it. Then it is no sign of life, and no source answers for it.
    pub is_retained: bool,
}

impl Arrival {
    fn expiry(&self, now: Duration, max_age: Option<Duration>) -> Option<Duration> {
        let own = max_age.map(|age| (now + age).saturating_sub(self.age.max(self.waited)));
        earliest([own, self.time_left.map(|left| now + left)])
    }
}

impl Router {
    /// Takes a component's output. The outputs up to the next [`end_bag`](Self::end_bag) are one bag.
    pub fn receive(&mut self, output: OutputId, value: &Value, arrival: Arrival) {
        if arrival.is_retained {
            return self.route(output, value, Arrival { is_unanswered: true, ..arrival });
        }
        self.safety.heard(output, self.now);
        self.heard(self.plan.outputs[output].component, arrival.waited);
        self.route(output, value, arrival);
        for position in 0..self.answers[output].len() {
            let deadline = self.answers[output][position];
            self.count_misses(deadline);
            self.responses[deadline].answered(self.now);
        }
    }

    /// Routes a value of an output without taking it for a sign of life.
    pub fn route(&mut self, id: OutputId, value: &Value, arrival: Arrival) {
        let (now, output) = (self.now, &self.plan.outputs[id]);
        self.counters.received(now, id, value);
        let refused = [
            (self.stopping, Reason::Shutdown),
            (arrival.hops >= MAX_HOPS, Reason::HopLimit),
            (output.couplings.is_empty() && !output.is_switch, Reason::Uncoupled),
        ];
        if let Some((_, reason)) = refused.into_iter().find(|(applies, _)| *applies) {
            let cause = "it has come through 8 gateways: do their couplings form a ring?";
            return self.counters.dropped(now, Place::Output(id), reason, cause, Frame::default());
        }
        if output.is_switch {
            self.thrown.push((id, is_true(value), !arrival.is_unanswered));
        }
        for position in 0..output.couplings.len() {
            let output = &self.plan.outputs[id];
            let (coupling_id, part) = output.couplings[position];
            let coupling = &self.plan.couplings[coupling_id];
            let to = coupling.to;
            let origin = match self.safety.origin(coupling_id, id) {
                _ if arrival.is_unanswered => Origin::Nobody,
                Origin::Nobody if arrival.is_operators => Origin::Operator,
                origin => origin,
            };
            let mut message = Message {
                value: self.inputs[to].spare.pop().unwrap_or_default(),
                source: Some(output.port.clone()),
                part,
                bag: self.bag,
                hops: arrival.hops,
                priority: coupling.priority,
                arrived: now,
                expires: arrival.expiry(now, coupling.max_age),
                origin,
                is_repeat: false,
            };
            message.value.clone_from(value);
            self.counters.inputs[to].taken += 1;
            if !self.safety.is_on(coupling_id) {
                self.discard(to, message, Reason::SwitchedOff);
            } else if self.safety.is_barred(coupling_id, &message) {
                self.discard(to, message, self.void_reason());
            } else {
                // That one moved no actuator, so `on_change` must let the same value through again.
                let (state, is_unanswered) =
                    (&mut self.couplings[coupling_id], origin == Origin::Nobody);
                if std::mem::replace(&mut state.was_unanswered, is_unanswered) && !is_unanswered {
                    state.steps.iter_mut().for_each(|step| step.forget());
                }
                self.run_steps(coupling_id, 0, message);
            }
        }
    }

    /// Closes the current bag, and only now throws its switches: it was routed as one.
    pub fn end_bag(&mut self) {
        self.bag += 1;
        if !self.thrown.is_empty() {
            self.safety.throw(&self.thrown);
            self.thrown.clear();
            self.obey();
        }
    }

    /// Takes a value for an input from outside the couplings.
    pub fn inject(&mut self, input: InputId, value: Value) {
        let (priority, origin) = (self.plan.inputs[input].priority, Origin::Operator);
        self.counters.inputs[input].taken += 1;
        self.inputs[input].epoch += 1;
        let (bag, arrived) = (self.bag, self.now);
        self.enqueue(
            input,
            Message { value, bag, priority, arrived, origin, ..Message::default() },
        );
        self.end_bag();
    }

    /// Counts a deadline's misses up to now, and sends `$late` for each.
    fn count_misses(&mut self, id: DeadlineId) {
        let (deadline, before) = (&self.plan.deadlines[id], self.responses[id].missed);
        let next = self.responses[id].expire(self.now, deadline.within);
        self.timers.arm(Alarm::Deadline(id), next);
        for _ in before..self.responses[id].missed {
            let (input, output) =
                (&self.plan.inputs[deadline.input].port, &self.plan.outputs[deadline.output].port);
            self.counters.feed.publish_incident(self.now, || {
                Incident::new(
                    IncidentKind::MissedDeadline,
                    &input.component,
                    deadline.within.as_secs_f64(),
                )
                .on_port(&output.name, format_args!("no answer to {}", input.name))
            });
        }
        let Some(late) = self.plan.components[self.plan.inputs[deadline.input].component].late
        else {
            return;
        };
        for _ in before..self.responses[id].missed {
            self.route(late, &Value::Bool(true), Arrival::default());
        }
    }

    pub(super) fn expire(&mut self, deadline: DeadlineId) {
        self.count_misses(deadline);
        self.end_bag();
    }

    fn run_steps(&mut self, coupling: CouplingId, first: usize, mut message: Message) {
        let (input, state) = (self.plan.couplings[coupling].to, &mut self.couplings[coupling]);
        if state.epoch != self.inputs[input].epoch {
            state.epoch = self.inputs[input].epoch;
            state.steps.iter_mut().for_each(|step| step.forget());
        }
        // A message that a step held across a reload still has the coupling's old id.
        if let Origin::Coupling(id, _) = &mut message.origin {
            *id = coupling;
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

    pub(super) fn enqueue(&mut self, id: InputId, mut message: Message) {
        let input = &self.plan.inputs[id];
        if let Some(Err(error)) = input.port.ty.as_ref().map(|ty| ty.convert(&mut message.value)) {
            let source = message.source.as_ref().map(|source| format!(" from {source}"));
            return self.refuse(
                id,
                &message,
                format_args!("{error}{}", source.unwrap_or_default()),
            );
        }
        let endpoint = input.endpoint;
        self.inputs[id].lacks_value &= message.is_failsafe() || message.origin == Origin::Nobody;
        if let Some((evicted, reason)) =
            self.endpoints[endpoint].queue.push(input.slot, input.queue, message)
        {
            self.discard(id, evicted, reason);
        }
        self.mark_ready(endpoint);
    }

    /// Counts a value that does not fit its input.
    pub(super) fn refuse(&mut self, input: InputId, message: &Message, cause: impl Display) {
        self.counters.dropped(
            self.now,
            Place::Input(input),
            Reason::Unfit,
            cause,
            Frame::default(),
        );
        self.note_drop(input, message, Reason::Unfit);
    }

    pub(super) fn discard(&mut self, input: InputId, message: Message, reason: Reason) {
        let cause = std::fmt::from_fn(|f| match reason {
            Reason::QueueFull => f.write_str("messages come faster than it takes them"),
            _ => write!(f, "a step cannot take {}", excerpt(&message.value.to_string())),
        });
        self.counters.dropped(self.now, Place::Input(input), reason, cause, Frame::default());
        self.note_drop(input, &message, reason);
        self.recycle(input, message);
    }

    pub(super) fn note_drop(&mut self, input: InputId, message: &Message, reason: Reason) {
        // `loss` stands for the network, of whose losses the gateway would not know.
        if matches!(
            reason,
            Reason::SwitchedOff | Reason::TooOld | Reason::QueueFull | Reason::NoPeer
        ) {
            self.inputs[input].epoch += 1;
        }
        self.inputs[input].lacks_value |= matches!(reason, Reason::TooOld | Reason::QueueFull);
        if reason == Reason::NoPeer {
            self.keep(input, message, false);
            self.safety.value_missed(input, message);
            self.obey();
        }
        match message.origin {
            Origin::Failsafe => {
                self.safety.failsafe_missed(input);
                self.endpoints[self.plan.inputs[input].endpoint].has_open_failsafe = true;
            }
            Origin::Coupling(coupling, _) if matches!(reason, Reason::Unfit | Reason::Unmapped) => {
                self.note_refusal(coupling);
            }
            _ => {}
        }
    }

    pub(super) fn recycle(&mut self, input: InputId, message: Message) {
        let spare = &mut self.inputs[input].spare;
        if spare.len() < 4 {
            spare.push(message.value);
        }
    }
}
