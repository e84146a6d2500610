//! The count of every message, and the log of those that were dropped through a mistake.

use std::collections::VecDeque;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{Frame, RateLimit};
use devsgw_codecs::Value;
use devsgw_codecs::user_text::printable;

use super::Durations;
use super::feed::{Feed, Happening, Refusal};
use crate::plan::{ComponentId, InputId, Message, OutputId, Plan, Reason, Table, beside};

const RECENT_REFUSALS: usize = 20;
const BYTES_KEPT: usize = 96;
const BYTES_LOGGED: usize = 16;

/// One port's figures.
#[derive(Clone, Default)]
pub struct Counts {
    /// For an output, the messages received; for an input, those routed toward it.
    pub taken: u64,
    pub sent: u64,
    dropped: [u64; Reason::ALL.len()],
    pub last: Option<Value>,
    /// The time through the gateway.
    pub transit: Durations,
}

impl Counts {
    pub fn drops(&self) -> impl Iterator<Item = (Reason, u64)> {
        Reason::ALL.iter().copied().zip(self.dropped).filter(|(_, count)| *count > 0)
    }

    pub fn count_drop(&mut self, reason: Reason) {
        self.dropped[reason as usize] += 1;
    }
}

/// Where a drop is counted.
#[derive(Clone, Copy)]
pub enum Place {
    Output(OutputId),
    Input(InputId),
    /// For a frame that names no port.
    Component(ComponentId),
}

pub struct Counters {
    plan: Arc<Plan>,
    pub outputs: Table<OutputId, Counts>,
    pub inputs: Table<InputId, Counts>,
    pub components: Table<ComponentId, Counts>,
    pub recent_refusals: VecDeque<(Duration, Refusal)>,
    pub feed: Feed,
    /// One for each component and reason, so that one fault's flood hides no other.
    logs: Table<ComponentId, [RateLimit; Reason::ALL.len()]>,
}

impl Counters {
    pub fn new(plan: &Arc<Plan>) -> Self {
        Self {
            outputs: beside(&plan.outputs),
            inputs: beside(&plan.inputs),
            components: beside(&plan.components),
            recent_refusals: VecDeque::new(),
            feed: Feed::default(),
            logs: beside(&plan.components),
            plan: plan.clone(),
        }
    }

    pub fn received(&mut self, now: Duration, output: OutputId, value: &Value) {
        let counts = &mut self.outputs[output];
        counts.taken += 1;
        counts.last.get_or_insert_default().clone_from(value);
        self.feed.publish(now, value, |value| {
            Happening::Output(self.plan.outputs[output].port.clone(), value)
        });
    }

    /// Takes the message's value, and leaves the one before it for its memory to be reused.
    pub fn sent(&mut self, now: Duration, input: InputId, message: &mut Message) {
        let port = &self.plan.inputs[input].port;
        self.feed.publish(now, &message.value, |value| {
            Happening::Input(port.clone(), value, message.source.clone())
        });
        let counts = &mut self.inputs[input];
        counts.sent += 1;
        counts.transit.record(now.saturating_sub(message.arrived));
        std::mem::swap(counts.last.get_or_insert_default(), &mut message.value);
    }

    /// Counts something that arrived and never became a message.
    pub fn refuse(
        &mut self,
        now: Duration,
        place: Place,
        reason: Reason,
        cause: impl Display,
        frame: Frame<'_>,
    ) {
        self.counts(place).taken += 1;
        self.dropped(now, place, reason, cause, frame);
    }

    /// Counts a drop. `cause` is read only if the reason is a fault.
    pub fn dropped(
        &mut self,
        now: Duration,
        place: Place,
        reason: Reason,
        cause: impl Display,
        frame: Frame<'_>,
    ) {
        self.counts(place).count_drop(reason);
        if reason.is_fault() {
            self.report(now, place, reason, &cause, frame);
        }
    }

    fn counts(&mut self, place: Place) -> &mut Counts {
        match place {
            Place::Output(output) => &mut self.outputs[output],
            Place::Input(input) => &mut self.inputs[input],
            Place::Component(component) => &mut self.components[component],
        }
    }

    #[cold]
    fn report(
        &mut self,
        now: Duration,
        place: Place,
        reason: Reason,
        cause: &dyn Display,
        frame: Frame<'_>,
    ) {
        let (component, port) = match place {
            Place::Output(at) => {
                (self.plan.outputs[at].component, Some(&self.plan.outputs[at].port))
            }
            Place::Input(at) => (self.plan.inputs[at].component, Some(&self.plan.inputs[at].port)),
            Place::Component(component) => (component, None),
        };
        let refusal = Refusal {
            component: self.plan.components[component].name.clone(),
            port: port.map(|port| port.name.clone()),
            reason,
            cause: printable(&cause.to_string()),
            origin: frame.origin,
            bytes: frame.bytes[..frame.bytes.len().min(BYTES_KEPT)].to_vec(),
            length: frame.bytes.len(),
        };
        if let Some(more) = self.logs[component][reason as usize].allow(now) {
            tracing::warn!("{}{more}", refusal.describe(BYTES_LOGGED));
        }
        self.feed.publish_refusal(now, &refusal);
        if self.recent_refusals.len() == RECENT_REFUSALS {
            self.recent_refusals.pop_front();
        }
        self.recent_refusals.push_back((now, refusal));
    }
}
