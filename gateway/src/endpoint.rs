//! What an endpoint is to the gateway: the place where messages become frames, or a model's inputs.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use devsgw_adapters::{Event, Frame, Link, Readiness};
use devsgw_codecs::Value;
use devsgw_devices::{Arena, RobotId};

use crate::message::Reason;
use crate::plan::{self, Plan};
use crate::router::{Account, Router};

/// A component's own figures, by name. Those that end in `_seconds` are times; the rest are counts.
pub type Figures = BTreeMap<String, f64>;

/// Like the router, an endpoint reads no clock and waits for nothing.
pub trait Endpoint: Send {
    fn start(&mut self, cx: &mut Cx<'_>);

    /// Something happened on its link.
    fn event(&mut self, _event: Event<'_>, _cx: &mut Cx<'_>) {}

    /// Takes from its queue what it can.
    fn drain(&mut self, cx: &mut Cx<'_>);

    fn next_wake(&self) -> Option<Duration>;

    /// May be called early.
    fn wake(&mut self, cx: &mut Cx<'_>);

    fn figures(&self, _now: Duration, _figures: &mut Figures) {}

    /// Whether it has more to say whatever it is told: a script that has not ended.
    fn is_playing(&self) -> bool {
        false
    }
}

/// Lets another thread act as its endpoint.
#[derive(Clone)]
pub struct Post {
    /// The instant from which the gateway's time counts.
    pub epoch: Instant,
    /// Runs an action in the endpoint's place, unless the endpoint is gone.
    pub act: Arc<dyn Fn(Action<'_>) + Send + Sync>,
}

pub type Action<'a> = &'a mut dyn FnMut(&mut Cx<'_>);

/// What an endpoint may touch.
pub struct Cx<'a> {
    pub index: usize,
    pub plan: &'a Plan,
    pub router: &'a mut Router,
    pub link: Option<&'a mut Box<dyn Link>>,
    pub arena: &'a mut Option<(Arena, Vec<RobotId>)>,
}

impl<'a> Cx<'a> {
    pub fn now(&self) -> Duration {
        self.router.now()
    }

    pub fn own(&self) -> &'a plan::Endpoint {
        &self.plan.endpoints[self.index]
    }

    pub fn name(&self) -> &'a str {
        &self.plan.components[self.own().component].name
    }

    /// The endpoint has shown that it is there.
    pub fn alive(&mut self) {
        self.router.heard(self.own().component);
        self.router.endpoint_up(self.index);
    }

    /// Routes a value that may not have the type of its output yet.
    pub fn emit(&mut self, slot: usize, mut value: Value) {
        let output = self.own().outputs[slot];
        match self.plan.outputs[output].port.ty.as_ref().map(|ty| ty.convert(&mut value)) {
            Some(Err(error)) => {
                self.router.books.refuse(
                    self.now(),
                    Account::Output(output),
                    Reason::Unfit,
                    error,
                    Frame::default(),
                );
            }
            _ => self.router.receive(output, &value, 0),
        }
    }

    pub fn readiness(&self, channel: usize) -> Readiness {
        self.link.as_ref().map_or(Readiness::NoPeer, |link| link.readiness(channel))
    }

    pub fn send(&mut self, frame: Frame<'_>) {
        self.show_frame(false, frame.bytes);
        if let Some(link) = &mut self.link {
            link.send(frame);
        }
    }

    pub fn show_frame(&mut self, incoming: bool, bytes: &[u8]) {
        self.router.books.feed.publish_frame(self.now(), self.name(), incoming, bytes);
    }

    /// Counts what a link turned away before it could be decoded.
    pub fn count_refusal(&mut self, event: Event<'_>) {
        let (now, account) = (self.now(), Account::Component(self.own().component));
        match event {
            Event::Unframed(frame, error) => {
                self.router.books.refuse(now, account, Reason::Undecodable, error, frame)
            }
            Event::Stranger(frame) => {
                let cause = "the sender is not in `allow_from`, or is one connection too many";
                self.router.books.refuse(now, account, Reason::NotAllowed, cause, frame);
            }
            _ => {}
        }
    }
}

/// Adds to a figure, unless there is nothing to add.
pub fn count(figures: &mut Figures, name: &str, count: u64) {
    if count > 0 {
        *figures.entry(name.to_owned()).or_default() += count as f64;
    }
}
