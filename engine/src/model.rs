//! What an atomic model implements, and what it is handed.

use std::any::Any;
use std::fmt::Display;
use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_codecs::user_text::printable;

use crate::activity::{Activities, Activity, ActivityError, ActivityId};
use crate::error::unknown;
use crate::graph::{Direction, Graph, NodeId, PortId};
use crate::mail::{Letter, Mail};
use crate::routes::Routes;
use crate::time::{NEVER, Nanos, finite, nanos};

/// An atomic model of Parallel DEVS.
///
/// The time advance is set with [`Context::hold`]. Without that, a model is passive after
/// `start` and `internal`, and keeps its schedule after `external`.
#[allow(unused_variables)]
pub trait Atomic: Send + 'static {
    /// Runs once, when the simulation starts or the model joins it.
    fn start(&mut self, cx: &mut Context<'_>) {}

    /// The output function, called just before an internal or confluent transition.
    fn output(&self, outputs: &mut Outputs<'_>) {}

    /// The internal transition: the time that was held has passed.
    fn internal(&mut self, cx: &mut Context<'_>) {}

    /// The external transition: a bag of inputs has arrived.
    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {}

    /// Both at once. By default the internal transition comes first.
    #[inline]
    fn confluent(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        self.internal(cx);
        cx.last = cx.now;
        self.external(cx, bag);
    }

    /// The state in a few words, for the trace.
    fn describe(&self) -> String {
        String::new()
    }
}

/// An input port of an atomic model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct In(pub(crate) PortId);

/// An output port of an atomic model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Out(pub(crate) PortId);

/// What models have asked of the engine during a step.
#[derive(Default)]
pub(crate) struct Requests {
    pub failure: Option<(NodeId, String)>,
    /// Opaque here, since a change builds models and so is defined on top of this file.
    pub changes: Vec<(NodeId, Box<dyn Any + Send>)>,
    pub activities: Activities,
}

impl Requests {
    #[cold]
    fn fail(&mut self, node: NodeId, reason: &dyn Display) {
        self.failure.get_or_insert_with(|| (node, printable(&reason.to_string())));
    }
}

/// A model's view of the engine during a transition.
pub struct Context<'a> {
    pub(crate) node: NodeId,
    pub(crate) now: Nanos,
    pub(crate) last: Nanos,
    pub(crate) next: Nanos,
    pub(crate) graph: &'a Graph,
    pub(crate) requests: &'a mut Requests,
}

impl<'a> Context<'a> {
    /// Model time since the start.
    #[inline]
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.now)
    }

    /// The time since this model's last transition.
    #[inline]
    pub fn elapsed(&self) -> Duration {
        Duration::from_nanos(self.now - self.last)
    }

    /// The time until the next internal transition, or `None` if passive.
    #[inline]
    pub fn remaining(&self) -> Option<Duration> {
        finite(self.next).map(|next| next - self.now())
    }

    /// Schedules the next output and internal transition, `time` from now.
    #[inline]
    pub fn hold(&mut self, time: Duration) {
        self.next = self.now.saturating_add(nanos(time));
    }

    /// Drops the schedule: the model waits for input.
    #[inline]
    pub fn passivate(&mut self) {
        self.next = NEVER;
    }

    /// The name of an input, for ports that were added while running.
    pub fn port_name(&self, port: In) -> &'a str {
        self.graph.ports.get(port.0 as usize).map_or("", |port| &port.name)
    }

    /// Stops the simulation at the end of this step, with an error that names this model.
    pub fn fail(&mut self, reason: impl Display) {
        self.requests.fail(self.node, &reason);
    }

    /// Starts an activity, whose outcome arrives in [`Bag::finished`].
    /// The `deadline` is model time from now. The model's own schedule is left alone.
    pub fn start_activity(
        &mut self,
        activity: impl Activity,
        deadline: Option<Duration>,
    ) -> ActivityId {
        let deadline = deadline.map_or(NEVER, |time| self.now.saturating_add(nanos(time)));
        let (id, refusal) = self.requests.activities.start(self.node, self.now, deadline, activity);
        if let Some(reason) = refusal {
            self.fail(reason);
        }
        id
    }

    /// Cancels an activity of this model. No later bag has its outcome.
    pub fn cancel_activity(&mut self, id: ActivityId) {
        self.requests.activities.cancel(self.node, id);
    }
}

/// The inputs of one transition, in the order in which they were sent.
#[derive(Clone, Copy)]
pub struct Bag<'a> {
    pub(crate) mail: &'a Mail,
    pub(crate) node: NodeId,
}

impl<'a> Bag<'a> {
    #[inline]
    fn letters(self) -> &'a [Letter] {
        &self.mail.inboxes[self.node as usize]
    }

    /// Every message, with its port.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = (In, &'a Value)> {
        self.letters().iter().map(|it| (In(it.port), &self.mail.values[it.value as usize]))
    }

    /// Whether there are neither messages nor outcomes.
    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.letters().is_empty() && self.finished().next().is_none()
    }

    /// The values on one port.
    #[inline]
    pub fn on(self, port: In) -> impl Iterator<Item = &'a Value> {
        self.iter().filter(move |message| message.0 == port).map(|message| message.1)
    }

    /// The activities of this model that have just ended.
    pub fn finished(self) -> impl Iterator<Item = (ActivityId, &'a Result<Value, ActivityError>)> {
        self.mail.finished.iter().filter(move |it| it.0 == self.node).map(|it| (it.1, &it.2))
    }
}

/// Where the output function puts its messages.
pub struct Outputs<'a> {
    pub(crate) node: NodeId,
    pub(crate) graph: &'a Graph,
    pub(crate) routes: &'a Routes,
    pub(crate) mail: &'a mut Mail,
    pub(crate) requests: &'a mut Requests,
    pub(crate) traced: Option<&'a mut Vec<(PortId, Value)>>,
}

impl Outputs<'_> {
    /// Sends a value.
    #[inline]
    pub fn send(&mut self, port: Out, value: impl Into<Value>) {
        match self.routes.from(self.node, port.0) {
            Some(targets) if self.traced.is_none() && !self.mail.is_full() => {
                self.mail.post(targets, value);
            }
            _ => self.send_with_care(port, value.into()),
        }
    }

    #[cold]
    fn send_with_care(&mut self, port: Out, value: Value) {
        let Some(targets) = self.routes.from(self.node, port.0) else {
            return self.fail("it sent on a port of another model");
        };
        if self.mail.is_full() {
            return self.fail(self.mail.why_full());
        }
        if let Some(traced) = &mut self.traced {
            traced.push((port.0, value.clone()));
        }
        self.mail.post(targets, value);
    }

    /// Sends on a port that was added while running, and so has no handle.
    pub fn send_by_name(&mut self, port: &str, value: impl Into<Value>) {
        let graph = self.graph;
        match graph.find_port(self.node, Direction::Output, port) {
            Some(id) => self.send(Out(id), value),
            None => {
                let known = graph.ports_of(self.node, Direction::Output);
                self.fail(unknown("output", port, known.map(|id| graph.port(id).name.as_str())));
            }
        }
    }

    /// As [`Context::fail`].
    pub fn fail(&mut self, reason: impl Display) {
        self.requests.fail(self.node, &reason);
    }
}
