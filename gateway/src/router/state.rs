//! What the router remembers, laid out so that a message touches only its own ports.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use devsgw_codecs::Value;

use super::Timers;
use super::counters::Counters;
use super::queue::Queue;
use super::response::Responses;
use crate::plan::steps::Step;
use crate::plan::{
    ComponentId, CouplingId, DeadlineId, EndpointId, InputId, OutputId, Plan, Table, beside,
};

/// Takes outputs, applies the couplings, and queues inputs. It does no I/O and reads no clock.
pub struct Router {
    pub plan: Arc<Plan>,
    pub counters: Counters,
    pub responses: Table<DeadlineId, Responses>,
    /// The latest time that it was told.
    pub(super) now: Duration,
    pub(super) outputs: Table<OutputId, OutputState>,
    pub(super) inputs: Table<InputId, InputState>,
    pub(super) couplings: Table<CouplingId, CouplingState>,
    pub(super) presence: Table<ComponentId, Presence>,
    pub(super) endpoints: Table<EndpointId, EndpointState>,
    /// The endpoints that may have something to send.
    pub(super) ready: VecDeque<EndpointId>,
    pub(super) timers: Timers<Alarm>,
    pub(super) bag: u64,
    /// Switches that the current bag throws once it has been routed.
    pub(super) thrown: Vec<(OutputId, bool)>,
    pub(super) stopping: bool,
}

#[derive(Clone, Default)]
pub(super) struct OutputState {
    /// Each coupling from it, and which of that coupling's sources it is.
    pub(super) couplings: Vec<(CouplingId, usize)>,
    pub(super) deadlines: Vec<DeadlineId>,
    /// Its position, if any coupling is switched by it.
    pub(super) switch: Option<bool>,
}

#[derive(Clone, Default)]
pub(super) struct InputState {
    pub(super) couplings: Vec<CouplingId>,
    pub(super) deadlines: Vec<DeadlineId>,
    /// Values of messages that have left, kept for their memory.
    pub(super) spare: Vec<Value>,
    /// Goes up whenever the destination may lack the last value that was meant for it.
    pub(super) epoch: u64,
    /// The coupling that last gave it a value.
    pub(super) last_writer: Option<CouplingId>,
    /// Whether its failsafe found nobody there, and nothing has come for it since.
    pub(super) owes_failsafe: bool,
}

pub(super) struct CouplingState {
    pub(super) steps: Vec<Box<dyn Step>>,
    /// The input's epoch when the steps last ran.
    pub(super) epoch: u64,
}

#[derive(Clone, Default)]
pub(super) struct Presence {
    pub(super) up: bool,
    pub(super) last_heard: Option<Duration>,
    /// Whether it has spoken since its failsafes were last sent. It can, with one link of two down.
    pub(super) spoke: bool,
    /// Why it is down.
    pub(super) cause: String,
}

pub(super) struct EndpointState {
    pub(super) queue: Queue,
    pub(super) is_ready: bool,
    pub(super) connected: bool,
}

/// What a timer is for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Alarm {
    Silence(ComponentId),
    Steps(CouplingId),
    Pace(EndpointId),
    Deadline(DeadlineId),
}

impl From<Alarm> for usize {
    /// A number of its own, and a small one.
    fn from(alarm: Alarm) -> Self {
        let (kind, id): (usize, usize) = match alarm {
            Alarm::Silence(component) => (0, component.into()),
            Alarm::Steps(coupling) => (1, coupling.into()),
            Alarm::Pace(endpoint) => (2, endpoint.into()),
            Alarm::Deadline(deadline) => (3, deadline.into()),
        };
        4 * id + kind
    }
}

impl Router {
    /// Every component starts down, until its endpoints say that they are there.
    pub fn new(plan: &Arc<Plan>) -> Self {
        let mut outputs: Table<_, OutputState> = beside(&plan.outputs);
        let mut inputs: Table<_, InputState> = beside(&plan.inputs);
        for (index, coupling) in plan.couplings.iter_enumerated() {
            for (part, from) in coupling.from.iter().enumerate() {
                outputs[*from].couplings.push((index, part));
            }
            inputs[coupling.to].couplings.push(index);
            if let Some(switch) = coupling.switch {
                outputs[switch.output].switch = Some(false);
            }
        }
        for (index, deadline) in plan.deadlines.iter_enumerated() {
            inputs[deadline.input].deadlines.push(index);
            outputs[deadline.output].deadlines.push(index);
        }
        let endpoint =
            |inputs| EndpointState { queue: Queue::new(inputs), is_ready: false, connected: false };
        Self {
            counters: Counters::new(plan),
            responses: beside(&plan.deadlines),
            now: Duration::ZERO,
            outputs,
            inputs,
            couplings: plan
                .couplings
                .iter()
                .map(|it| CouplingState { steps: it.steps.clone(), epoch: 0 })
                .collect(),
            presence: vec![
                Presence { cause: "not heard from yet".into(), ..Presence::default() };
                plan.components.len()
            ]
            .into(),
            endpoints: plan.endpoints.iter().map(|it| endpoint(it.inputs.len())).collect(),
            ready: VecDeque::new(),
            timers: Timers::default(),
            bag: 0,
            thrown: Vec::new(),
            stopping: false,
            plan: plan.clone(),
        }
    }

    pub fn now(&self) -> Duration {
        self.now
    }

    /// Threads read the clock before they get their turn, so an earlier time may come later.
    pub fn set_time(&mut self, now: Duration) {
        self.now = self.now.max(now);
    }

    pub fn next_wake(&self) -> Option<Duration> {
        self.timers.next()
    }

    /// Does all that is due.
    pub fn advance(&mut self) {
        while let Some(alarm) = self.timers.pop(self.now) {
            match alarm {
                Alarm::Silence(component) => self.review(component, None),
                Alarm::Steps(coupling) => self.release(coupling),
                Alarm::Pace(endpoint) => self.mark_ready(endpoint),
                Alarm::Deadline(index) => {
                    let next =
                        self.responses[index].expire(self.now, self.plan.deadlines[index].within);
                    self.timers.arm(alarm, next);
                }
            }
        }
    }
}
