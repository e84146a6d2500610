//! What an endpoint may ask of the gateway and tell it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use devsgw_adapters::{Event, Frame, Link, Readiness};
use devsgw_codecs::Value;
use devsgw_devices::{Arena, RobotId};

use crate::plan::{self, Plan, Reason};
use crate::router::{Place, Router};

/// Lets another thread act as its endpoint.
#[derive(Clone)]
pub struct Caller {
    /// The instant from which the gateway's time counts.
    pub epoch: Instant,
    /// Runs an action in the endpoint's place, unless the endpoint is gone.
    pub act: Arc<dyn Fn(Action<'_>) + Send + Sync>,
}

pub type Action<'a> = &'a mut dyn FnMut(&mut Context<'_>);

/// What an endpoint may touch.
pub struct Context<'a> {
    pub index: usize,
    pub plan: &'a Plan,
    pub router: &'a mut Router,
    pub link: Option<&'a mut Box<dyn Link>>,
    pub arena: &'a mut Option<(Arena, Vec<RobotId>)>,
}

impl<'a> Context<'a> {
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
                self.router.counters.refuse(
                    self.now(),
                    Place::Output(output),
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
        self.router.counters.feed.publish_frame(self.now(), self.name(), incoming, bytes);
    }

    /// Counts what a link turned away before it could be decoded.
    pub fn count_refusal(&mut self, event: Event<'_>) {
        let (now, place) = (self.now(), Place::Component(self.own().component));
        match event {
            Event::Unframed(frame, error) => {
                self.router.counters.refuse(now, place, Reason::Undecodable, error, frame)
            }
            Event::Stranger(frame) => {
                let cause = "the sender is not in `allow_from`, or is one connection too many";
                self.router.counters.refuse(now, place, Reason::NotAllowed, cause, frame);
            }
            _ => {}
        }
    }
}
