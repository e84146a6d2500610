//! The count of every message, and the log of those that were dropped through a mistake.

use std::collections::VecDeque;
use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{Frame, RateLimit};
use devsgw_codecs::Value;
use devsgw_codecs::user_text::printable;

use crate::durations::Durations;
use crate::feed::{Feed, Happening, Refusal};
use crate::message::{Message, Reason};
use crate::plan::Plan;

const RECENT_REFUSALS: usize = 20;
const BYTES_KEPT: usize = 96;
const BYTES_LOGGED: usize = 16;

/// One port's figures.
#[derive(Clone, Default)]
pub struct Tally {
    /// For an output, the messages received; for an input, those routed toward it.
    pub taken: u64,
    pub sent: u64,
    dropped: [u64; Reason::ALL.len()],
    pub last: Option<Value>,
    /// The time through the gateway.
    pub transit: Durations,
}

impl Tally {
    pub fn drops(&self) -> impl Iterator<Item = (Reason, u64)> {
        Reason::ALL.iter().copied().zip(self.dropped).filter(|(_, count)| *count > 0)
    }

    pub fn count_drop(&mut self, reason: Reason) {
        self.dropped[reason as usize] += 1;
    }
}

/// Whose page of the books a drop goes on.
#[derive(Clone, Copy)]
pub enum Account {
    Output(usize),
    Input(usize),
    /// For a frame that names no port.
    Component(usize),
}

pub struct Books {
    plan: Arc<Plan>,
    pub outputs: Vec<Tally>,
    pub inputs: Vec<Tally>,
    pub components: Vec<Tally>,
    pub recent_refusals: VecDeque<(Duration, Refusal)>,
    pub feed: Feed,
    /// One for each component and reason, so that one fault's flood hides no other.
    logs: Vec<[RateLimit; Reason::ALL.len()]>,
}

impl Books {
    pub fn new(plan: &Arc<Plan>) -> Self {
        Self {
            outputs: vec![Tally::default(); plan.outputs.len()],
            inputs: vec![Tally::default(); plan.inputs.len()],
            components: vec![Tally::default(); plan.components.len()],
            recent_refusals: VecDeque::new(),
            feed: Feed::default(),
            logs: plan.components.iter().map(|_| Default::default()).collect(),
            plan: plan.clone(),
        }
    }

    pub fn received(&mut self, now: Duration, output: usize, value: &Value) {
        let tally = &mut self.outputs[output];
        tally.taken += 1;
        tally.last.get_or_insert_default().clone_from(value);
        self.feed.publish(now, value, |value| {
            Happening::Output(self.plan.outputs[output].port.clone(), value)
        });
    }

    /// Takes the message's value, and leaves the one before it for its memory to be reused.
    pub fn sent(&mut self, now: Duration, input: usize, message: &mut Message) {
        let port = &self.plan.inputs[input].port;
        self.feed.publish(now, &message.value, |value| {
            Happening::Input(port.clone(), value, message.source.clone())
        });
        let tally = &mut self.inputs[input];
        tally.sent += 1;
        tally.transit.record(now.saturating_sub(message.arrived));
        std::mem::swap(tally.last.get_or_insert_default(), &mut message.value);
    }

    /// Counts something that arrived and never became a message.
    pub fn refuse(
        &mut self,
        now: Duration,
        account: Account,
        reason: Reason,
        cause: impl Display,
        frame: Frame<'_>,
    ) {
        self.tally(account).taken += 1;
        self.dropped(now, account, reason, cause, frame);
    }

    /// Counts a drop. `cause` is read only if the reason is a fault.
    pub fn dropped(
        &mut self,
        now: Duration,
        account: Account,
        reason: Reason,
        cause: impl Display,
        frame: Frame<'_>,
    ) {
        self.tally(account).count_drop(reason);
        if reason.is_fault() {
            self.report(now, account, reason, &cause, frame);
        }
    }

    fn tally(&mut self, account: Account) -> &mut Tally {
        match account {
            Account::Output(output) => &mut self.outputs[output],
            Account::Input(input) => &mut self.inputs[input],
            Account::Component(component) => &mut self.components[component],
        }
    }

    #[cold]
    fn report(
        &mut self,
        now: Duration,
        account: Account,
        reason: Reason,
        cause: &dyn Display,
        frame: Frame<'_>,
    ) {
        let (component, port) = match account {
            Account::Output(at) => {
                (self.plan.outputs[at].component, Some(&self.plan.outputs[at].port))
            }
            Account::Input(at) => {
                (self.plan.inputs[at].component, Some(&self.plan.inputs[at].port))
            }
            Account::Component(component) => (component, None),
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
