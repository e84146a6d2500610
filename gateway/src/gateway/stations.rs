//! Passing events and time to the endpoints, and letting them send.

use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{Context, Event, Link};
use devsgw_devices::{Arena, RobotId};

use crate::endpoint::{Action, Cx, Endpoint};
use crate::plan::Plan;
use crate::router::Router;
use crate::timers::{Timers, earliest};

/// How often endpoints take turns before others get the gateway: some can feed each other for ever.
const MAX_TURNS: usize = 4096;

/// Names an endpoint to its threads. Unlike its index, this outlasts a change of the file.
#[derive(Clone, Copy)]
pub struct StationId(pub usize);

/// An open link.
pub struct Attachment {
    /// Gone once the gateway has closed.
    pub link: Option<Box<dyn Link>>,
    pub context: Arc<Context>,
    pub(super) connected: bool,
    /// As of when the link was closed.
    pub(super) overruns: u64,
}

impl Attachment {
    pub fn new(link: Box<dyn Link>, context: Arc<Context>) -> Self {
        Self { link: Some(link), context, connected: false, overruns: 0 }
    }

    /// Closes the link, and gives what to wait on for that to be complete.
    pub(super) fn close(&mut self) -> Arc<Context> {
        self.overruns = self.link.take().map_or(self.overruns, |link| link.overruns());
        self.context.clone()
    }
}

pub(super) struct Station {
    pub(super) id: StationId,
    pub(super) endpoint: Box<dyn Endpoint>,
    pub(super) attachment: Option<Attachment>,
    pub(super) unflushed: bool,
}

pub struct Gateway {
    pub plan: Arc<Plan>,
    pub router: Router,
    pub(super) stations: Vec<Station>,
    /// By station id.
    pub(super) index_of: Vec<Option<usize>>,
    pub(super) timers: Timers,
    pub(super) arena: Option<(Arena, Vec<RobotId>)>,
    unflushed: Vec<usize>,
    /// Whether endpoints were left with work because their turns ran out.
    behind: bool,
}

impl Default for Gateway {
    /// One with nothing in it. Starting is installing the first plan.
    fn default() -> Self {
        let plan = Arc::default();
        Self {
            router: Router::new(&plan),
            plan,
            stations: Vec::new(),
            index_of: Vec::new(),
            timers: Timers::new(0),
            arena: None,
            unflushed: Vec::new(),
            behind: false,
        }
    }
}

impl Gateway {
    pub(super) fn visit(&mut self, index: usize, act: impl FnOnce(&mut dyn Endpoint, &mut Cx<'_>)) {
        let station = &mut self.stations[index];
        let link = station.attachment.as_mut().and_then(|attachment| attachment.link.as_mut());
        if link.is_some() && !std::mem::replace(&mut station.unflushed, true) {
            self.unflushed.push(index);
        }
        let (router, arena) = (&mut self.router, &mut self.arena);
        act(&mut *station.endpoint, &mut Cx { index, plan: &self.plan, router, link, arena });
        self.timers.arm(index, station.endpoint.next_wake());
    }

    fn find(&self, id: StationId) -> Option<usize> {
        *self.index_of.get(id.0)?
    }

    pub fn event(&mut self, id: StationId, event: Event<'_>) {
        let Some(index) = self.find(id) else { return };
        if let (Event::Connected | Event::Disconnected(_) | Event::Writable, Some(attachment)) =
            (&event, &mut self.stations[index].attachment)
        {
            if !matches!(event, Event::Writable) {
                attachment.connected = matches!(event, Event::Connected);
            }
            self.router.mark_ready(index);
        }
        self.visit(index, |endpoint, cx| endpoint.event(event, cx));
    }

    /// Runs an action for an endpoint's thread.
    pub fn act(&mut self, id: StationId, action: Action<'_>) {
        if let Some(index) = self.find(id) {
            self.visit(index, |_, cx| action(cx));
            self.router.mark_ready(index);
        }
    }

    /// Does what is due. Each endpoint gets one turn, and those of one instant all come before
    /// any input is delivered, so that simultaneous outputs reach a model as one bag.
    pub fn tick(&mut self) {
        self.router.advance();
        let now = self.router.now();
        let due: Vec<_> = std::iter::from_fn(|| self.timers.pop(now)).collect();
        for index in due {
            self.visit(index, |endpoint, cx| endpoint.wake(cx));
        }
    }

    /// Lets the endpoints take what waits for them.
    pub fn dispatch(&mut self) {
        self.behind = (0..MAX_TURNS + self.stations.len()).all(|_| {
            let ready = self.router.next_ready();
            ready.inspect(|index| self.visit(*index, |endpoint, cx| endpoint.drain(cx))).is_some()
        });
    }

    /// Makes the links send what they have gathered.
    pub fn flush(&mut self) {
        for index in self.unflushed.drain(..) {
            let station = &mut self.stations[index];
            station.unflushed = false;
            if let Some(link) = station.attachment.as_mut().and_then(|it| it.link.as_mut()) {
                link.flush();
            }
        }
    }

    pub fn next_wake(&self) -> Option<Duration> {
        earliest([
            self.router.next_wake(),
            self.timers.next(),
            self.behind.then(|| self.router.now()),
        ])
    }

    pub fn is_behind(&self) -> bool {
        self.behind
    }

    pub fn is_playing(&self) -> bool {
        self.stations.iter().any(|station| station.endpoint.is_playing())
    }

    /// Drops what still waits and closes the links. The books stay readable.
    pub fn close(&mut self) -> Vec<Arc<Context>> {
        self.router.close();
        self.index_of.clear();
        self.stations
            .iter_mut()
            .filter_map(|it| it.attachment.as_mut())
            .map(Attachment::close)
            .collect()
    }
}
