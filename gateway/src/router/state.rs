//! What the router remembers, laid out so that a message touches only its own ports.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use devsgw_codecs::Value;

use super::counters::Counters;
use super::nodes::Holds;
use super::queue::Queue;
use super::response::Responses;
use super::safety::Safety;
use super::{Incident, Timers};
use crate::plan::steps::Step;
use crate::plan::{
    Backlog, ComponentId, CouplingId, DeadlineId, EndpointId, InputId, Message, OutputId, Plan,
    Table, beside,
};

/// Takes outputs, applies the couplings, and queues inputs. It does no I/O and reads no clock.
pub struct Router {
    pub plan: Arc<Plan>,
    pub counters: Counters,
    pub(super) safety: Safety,
    pub responses: Table<DeadlineId, Responses>,
    /// The latest time that it was told.
    pub(super) now: Duration,
    /// The deadlines that each output answers.
    pub(super) answers: Table<OutputId, Vec<DeadlineId>>,
    pub(super) inputs: Table<InputId, InputState>,
    pub(super) couplings: Table<CouplingId, CouplingState>,
    pub(super) presence: Table<ComponentId, Presence>,
    pub(super) endpoints: Table<EndpointId, EndpointState>,
    /// The endpoints that may have something to send.
    pub(super) ready: VecDeque<EndpointId>,
    pub(super) timers: Timers<Alarm>,
    pub(super) bag: u64,
    /// Switches that the current bag throws once it has been routed.
    pub(super) thrown: Vec<(OutputId, bool, bool)>,
    pub(super) stopping: bool,
    /// Set while many components come up at once, so that the rule looks at them all in one go.
    pub(super) starting: bool,
    /// Couplings that start afresh, whose models have not been prompted yet.
    pub(super) unprompted: Vec<CouplingId>,
    pub(super) holds: Holds,
}

#[derive(Clone, Default)]
pub(super) struct InputState {
    pub(super) deadlines: Vec<DeadlineId>,
    /// Values of messages that have left, kept for their memory.
    pub(super) spare: Vec<Value>,
    /// Goes up whenever the destination may lack the last value that was meant for it.
    pub(super) epoch: u64,
    /// Whether no value has come for it since it was left without one.
    pub(super) lacks_value: bool,
    /// With `repeat` or `retain`: the latest message for it, and when to repeat what stands.
    pub(super) kept: Option<Message>,
    pub(super) repeats_at: Option<Duration>,
    /// Whether one of its rivals has had a message since.
    pub(super) is_superseded: bool,
    /// Whether recordings were last told that it stands at its failsafe.
    pub(super) is_noted_safe: bool,
}

pub(super) struct CouplingState {
    pub(super) steps: Vec<Box<dyn Step>>,
    /// The input's epoch when the steps last ran.
    pub(super) epoch: u64,
    /// Whether nobody answered for the latest value that the steps saw.
    pub(super) was_unanswered: bool,
}

#[derive(Clone, Default)]
pub(super) struct Presence {
    pub(super) up: bool,
    pub(super) last_heard: Option<Duration>,
    /// Set while a reload tells a new endpoint of an old connection.
    pub(super) is_resuming: bool,
    /// Whether its program is not running, which keeps it down whatever arrives.
    pub(super) awaits_program: bool,
    /// Why it is down.
    pub(super) cause: String,
}

#[derive(Default)]
pub(super) struct EndpointState {
    pub(super) queue: Queue,
    pub(super) is_ready: bool,
    pub(super) connected: bool,
    /// Why its link cannot work, which keeps its component down whatever arrives.
    pub(super) fault: Option<String>,
    /// Whether the word on one of its inputs has changed.
    pub(super) has_news: bool,
    /// Whether one of its failsafes is in its link, or was missed.
    pub(super) has_open_failsafe: bool,
}

/// Why a component is down before anything else is known.
pub(super) const NOT_HEARD: &str = "not heard from yet";

/// What a timer is for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Alarm {
    Silence(ComponentId),
    Steps(CouplingId),
    Pace(EndpointId),
    Deadline(DeadlineId),
    Refusals(CouplingId),
    Repeat(InputId),
}

impl From<Alarm> for usize {
    /// A number of its own, and a small one.
    fn from(alarm: Alarm) -> Self {
        let (kind, id): (usize, usize) = match alarm {
            Alarm::Silence(component) => (0, component.into()),
            Alarm::Steps(coupling) => (1, coupling.into()),
            Alarm::Pace(endpoint) => (2, endpoint.into()),
            Alarm::Deadline(deadline) => (3, deadline.into()),
            Alarm::Refusals(coupling) => (4, coupling.into()),
            Alarm::Repeat(input) => (5, input.into()),
        };
        6 * id + kind
    }
}

impl Router {
    /// Every component starts down, until its endpoints say that they are there.
    pub fn new(plan: &Arc<Plan>) -> Self {
        let mut answers: Table<_, Vec<_>> = beside(&plan.outputs);
        let mut inputs: Table<_, InputState> = beside(&plan.inputs);
        for (index, deadline) in plan.deadlines.iter_enumerated() {
            inputs[deadline.input].deadlines.push(index);
            answers[deadline.output].push(index);
        }
        let backlog = Backlog::default();
        let endpoint = |inputs| EndpointState {
            queue: Queue::new(inputs, backlog.clone()),
            ..EndpointState::default()
        };
        Self {
            counters: Counters::new(plan),
            responses: beside(&plan.deadlines),
            now: Duration::ZERO,
            answers,
            safety: Safety::new(plan),
            inputs,
            couplings: plan
                .couplings
                .iter()
                .map(|it| CouplingState {
                    steps: it.steps.clone(),
                    epoch: 0,
                    was_unanswered: false,
                })
                .collect(),
            presence: vec![
                Presence { cause: NOT_HEARD.into(), ..Presence::default() };
                plan.components.len()
            ]
            .into(),
            endpoints: plan.endpoints.iter().map(|it| endpoint(it.inputs.len())).collect(),
            ready: VecDeque::new(),
            timers: Timers::default(),
            bag: 0,
            thrown: Vec::new(),
            stopping: false,
            starting: false,
            unprompted: Vec::new(),
            holds: Holds::default(),
            plan: plan.clone(),
        }
    }

    pub fn deadlines_of(&self, input: InputId) -> &[DeadlineId] {
        &self.inputs[input].deadlines
    }

    pub fn now(&self) -> Duration {
        self.now
    }

    /// `incident` is called only while something records.
    pub fn note(&mut self, incident: impl FnOnce() -> Incident) {
        self.counters.feed.publish_incident(self.now, incident);
    }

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
                Alarm::Deadline(deadline) => self.expire(deadline),
                Alarm::Refusals(coupling) => self.review_refusals(coupling),
                Alarm::Repeat(input) => self.repeat(input),
            }
        }
    }
}
