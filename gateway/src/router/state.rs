//! What the router remembers, laid out so that a message touches only its own ports.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use devsgw_codecs::Value;

use super::Timers;
use super::counters::Counters;
use super::queue::Queue;
use super::response::Responses;
use crate::plan::Plan;
use crate::plan::steps::Step;

/// Takes outputs, applies the couplings, and queues inputs. It does no I/O and reads no clock.
pub struct Router {
    pub plan: Arc<Plan>,
    pub counters: Counters,
    pub responses: Vec<Responses>,
    /// The latest time that it was told.
    pub(super) now: Duration,
    pub(super) outputs: Vec<OutputState>,
    pub(super) inputs: Vec<InputState>,
    pub(super) couplings: Vec<CouplingState>,
    pub(super) presence: Vec<Presence>,
    pub(super) endpoints: Vec<EndpointState>,
    /// The endpoints that may have something to send.
    pub(super) ready: VecDeque<usize>,
    pub(super) timers: Timers,
    pub(super) bag: u64,
    /// Switches that the current bag throws once it has been routed.
    pub(super) thrown: Vec<(usize, bool)>,
    pub(super) stopping: bool,
}

#[derive(Clone, Default)]
pub(super) struct OutputState {
    /// Each coupling from it, and which of that coupling's sources it is.
    pub(super) couplings: Vec<(usize, usize)>,
    pub(super) deadlines: Vec<usize>,
    /// Its position, if any coupling is switched by it.
    pub(super) switch: Option<bool>,
}

#[derive(Clone, Default)]
pub(super) struct InputState {
    pub(super) couplings: Vec<usize>,
    pub(super) deadlines: Vec<usize>,
    /// Values of messages that have left, kept for their memory.
    pub(super) spare: Vec<Value>,
    /// Goes up whenever the destination may lack the last value that was meant for it.
    pub(super) epoch: u64,
    /// The coupling that last gave it a value.
    pub(super) last_writer: Option<usize>,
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
#[derive(Clone, Copy)]
pub(super) enum Alarm {
    Silence(usize),
    Steps(usize),
    Pace(usize),
    Deadline(usize),
}

impl Alarm {
    pub(super) fn key(self) -> usize {
        match self {
            Self::Silence(component) => 4 * component,
            Self::Steps(coupling) => 4 * coupling + 1,
            Self::Pace(endpoint) => 4 * endpoint + 2,
            Self::Deadline(deadline) => 4 * deadline + 3,
        }
    }

    pub(super) fn from_key(key: usize) -> Self {
        [Self::Silence, Self::Steps, Self::Pace, Self::Deadline][key % 4](key / 4)
    }
}

impl Router {
    /// Every component starts down, until its endpoints say that they are there.
    pub fn new(plan: &Arc<Plan>) -> Self {
        let mut outputs = vec![OutputState::default(); plan.outputs.len()];
        let mut inputs = vec![InputState::default(); plan.inputs.len()];
        for (index, coupling) in plan.couplings.iter().enumerate() {
            for (part, from) in coupling.from.iter().enumerate() {
                outputs[*from].couplings.push((index, part));
            }
            inputs[coupling.to].couplings.push(index);
            if let Some(switch) = coupling.switch {
                outputs[switch.output].switch = Some(false);
            }
        }
        for (index, deadline) in plan.deadlines.iter().enumerate() {
            inputs[deadline.input].deadlines.push(index);
            outputs[deadline.output].deadlines.push(index);
        }
        let counts = [
            plan.components.len(),
            plan.couplings.len(),
            plan.endpoints.len(),
            plan.deadlines.len(),
        ];
        let endpoint =
            |inputs| EndpointState { queue: Queue::new(inputs), is_ready: false, connected: false };
        Self {
            counters: Counters::new(plan),
            responses: vec![Responses::default(); plan.deadlines.len()],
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
            ],
            endpoints: plan.endpoints.iter().map(|it| endpoint(it.inputs.len())).collect(),
            ready: VecDeque::new(),
            timers: Timers::new(4 * counts.into_iter().max().unwrap_or(0)),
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
        while let Some(key) = self.timers.pop(self.now) {
            match Alarm::from_key(key) {
                Alarm::Silence(component) => self.review(component, None),
                Alarm::Steps(coupling) => self.release(coupling),
                Alarm::Pace(endpoint) => self.mark_ready(endpoint),
                Alarm::Deadline(index) => {
                    let next =
                        self.responses[index].expire(self.now, self.plan.deadlines[index].within);
                    self.timers.arm(key, next);
                }
            }
        }
    }
}
