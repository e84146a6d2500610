//! The router with its endpoints: all of a gateway but its threads and its clock.

use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{Context as LinkContext, Event, Link};
use devsgw_devices::{Arena, RobotId};

use super::programs::Programs;
use super::stalls::Stalls;
use crate::endpoints::{Action, Context, Endpoint};
use crate::plan::{EndpointId, Plan, Table};
use crate::router::{Router, Timers, earliest};

/// How often endpoints take turns before others get the gateway: some can feed each other for ever.
const MAX_TURNS: usize = 4096;

/// Names an endpoint to its threads. Unlike its id, this outlasts a change of the file.
#[derive(Clone, Copy)]
pub struct EndpointHandle(pub usize);

/// An open link.
pub struct OpenLink {
    /// Gone once the gateway has closed.
    pub link: Option<Box<dyn Link>>,
    pub context: Arc<LinkContext>,
    pub(super) connected: bool,
    /// As of when the link was closed.
    pub(super) overruns: u64,
    /// How many frames it had lost when its failsafes were last followed up.
    pub(super) lost: u64,
    /// Whether the frames that it delivers may have waited through the latest stall.
    pub(super) has_backlog: bool,
}

impl OpenLink {
    pub fn new(link: Box<dyn Link>, context: Arc<LinkContext>) -> Self {
        Self {
            link: Some(link),
            context,
            connected: false,
            overruns: 0,
            lost: 0,
            has_backlog: false,
        }
    }

    /// Closes the link, and gives what to wait on for that to be complete.
    pub(super) fn close(&mut self) -> Arc<LinkContext> {
        self.overruns = self.link.take().map_or(self.overruns, |link| link.overruns());
        self.context.clone()
    }
}

pub(super) struct Installed {
    pub(super) handle: EndpointHandle,
    pub(super) endpoint: Box<dyn Endpoint>,
    pub(super) link: Option<OpenLink>,
    pub(super) unflushed: bool,
}

pub struct Gateway {
    pub plan: Arc<Plan>,
    pub router: Router,
    pub(super) endpoints: Table<EndpointId, Installed>,
    /// By handle.
    pub(super) ids: Vec<Option<EndpointId>>,
    pub(super) timers: Timers<EndpointId>,
    /// For the endpoints whose failsafes have not arrived yet.
    pub(super) follow_ups: Timers<EndpointId>,
    pub(super) stalls: Stalls,
    pub programs: Programs,
    /// What went wrong with the parts that reloads have taken away.
    pub(super) past_failures: Vec<String>,
    pub(super) arena: Option<(Arena, Vec<RobotId>)>,
    unflushed: Vec<EndpointId>,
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
            endpoints: Table::new(),
            ids: Vec::new(),
            timers: Timers::default(),
            follow_ups: Timers::default(),
            stalls: Stalls::default(),
            programs: Programs::default(),
            past_failures: Vec::new(),
            arena: None,
            unflushed: Vec::new(),
            behind: false,
        }
    }
}

impl Gateway {
    pub(super) fn visit(
        &mut self,
        id: EndpointId,
        act: impl FnOnce(&mut dyn Endpoint, &mut Context<'_>),
    ) {
        let installed = &mut self.endpoints[id];
        let link = installed.link.as_mut().and_then(|link| link.link.as_mut());
        if link.is_some() && !std::mem::replace(&mut installed.unflushed, true) {
            self.unflushed.push(id);
        }
        let (router, arena) = (&mut self.router, &mut self.arena);
        act(&mut *installed.endpoint, &mut Context::new(id, &self.plan, router, link, arena));
        self.timers.arm(id, installed.endpoint.next_wake());
    }

    /// Threads read the clock before they get their turn, so an earlier time may come later.
    #[inline]
    pub fn set_time(&mut self, now: Duration) {
        if self.stalls.is_stall(self.router.now(), now) {
            let links = self.endpoints.iter_mut().filter_map(|it| it.link.as_mut());
            links.for_each(|link| link.has_backlog = true);
        }
        self.router.set_time(now);
    }

    fn find(&self, handle: EndpointHandle) -> Option<EndpointId> {
        *self.ids.get(handle.0)?
    }

    pub fn event(&mut self, handle: EndpointHandle, event: Event<'_>) {
        let Some(id) = self.find(handle) else { return };
        let Some(link) = &mut self.endpoints[id].link else { return };
        let (event, waited) = match event {
            Event::Waited(frame, waited) => (Event::Received(frame), waited),
            Event::Received(_) if link.has_backlog => {
                (event, self.stalls.wait_at(self.router.now()))
            }
            Event::Drained => return link.has_backlog = false,
            Event::Rerouted => {
                self.router.rerouted(id, link.context.fault());
                self.router.mark_ready(id);
                (Event::Writable, Duration::ZERO)
            }
            Event::Connected | Event::Disconnected(_) | Event::Writable => {
                if !matches!(event, Event::Writable) {
                    link.connected = matches!(event, Event::Connected);
                }
                self.router.mark_ready(id);
                (event, Duration::ZERO)
            }
            _ => (event, Duration::ZERO),
        };
        self.visit(id, |endpoint, cx| {
            cx.set_waited(waited);
            endpoint.event(event, cx);
        });
    }

    /// Runs an action for an endpoint's thread.
    pub fn act(&mut self, handle: EndpointHandle, action: Action<'_>) {
        if let Some(id) = self.find(handle) {
            self.visit(id, |_, cx| action(cx));
            self.router.mark_ready(id);
        }
    }

    /// Does what is due. Each endpoint gets one turn, and those of one instant all come before
    /// any input is delivered, so that simultaneous outputs reach a model as one bag.
    pub fn tick(&mut self) {
        self.router.advance();
        let now = self.router.now();
        let due: Vec<_> = std::iter::from_fn(|| self.timers.pop(now)).collect();
        for id in due {
            self.visit(id, |endpoint, cx| endpoint.wake(cx));
        }
        while let Some(id) = self.follow_ups.pop(now) {
            self.retry_failsafes(id);
        }
        self.stalls.tick(now);
    }

    /// Lets the endpoints take what waits for them.
    pub fn dispatch(&mut self) {
        self.behind = (0..MAX_TURNS + self.endpoints.len()).all(|_| {
            let ready = self.router.next_ready();
            ready.inspect(|id| self.visit(*id, |endpoint, cx| endpoint.drain(cx))).is_some()
        });
    }

    /// Makes the links send what they have gathered.
    pub fn flush(&mut self) {
        for position in 0..self.unflushed.len() {
            let id = self.unflushed[position];
            let installed = &mut self.endpoints[id];
            installed.unflushed = false;
            if let Some(link) = installed.link.as_mut().and_then(|it| it.link.as_mut()) {
                link.flush();
            }
            self.follow_up(id);
        }
        self.unflushed.clear();
    }

    pub fn next_wake(&self) -> Option<Duration> {
        earliest([
            self.router.next_wake(),
            self.timers.next(),
            self.follow_ups.next(),
            self.stalls.next_wake(),
            self.behind.then(|| self.router.now()),
        ])
    }

    pub fn is_behind(&self) -> bool {
        self.behind
    }

    pub fn is_playing(&self) -> bool {
        self.endpoints.iter().any(|installed| installed.endpoint.is_playing())
    }

    /// Drops what still waits and closes the links. The counters stay readable.
    pub fn close(&mut self) -> Vec<Arc<LinkContext>> {
        self.router.close();
        for id in self.endpoints.keys() {
            self.visit(id, |endpoint, cx| endpoint.close(cx));
            self.follow_up(id);
            // A failsafe that a link still holds would pass for written once the link is gone.
            if self.router.has_open_failsafe(id) {
                self.router.give_up_link(id);
            }
        }
        self.ids.clear();
        self.endpoints.iter_mut().filter_map(|it| it.link.as_mut()).map(OpenLink::close).collect()
    }
}
