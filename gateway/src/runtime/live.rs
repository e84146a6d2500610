//! A gateway on the wall clock.
//!
//! Whichever thread has news takes the gateway's lock, routes, and sends. So a datagram is never
//! handed from one thread to another, and nothing needs an inbox that could overflow.

use std::hash::{BuildHasher, RandomState};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context as _, anyhow, bail};
use devsgw_adapters::{Context, Event, LinkSettings, Opened, Program, Sink};
use parking_lot::{Condvar, Mutex, MutexGuard};
use tokio::sync::Notify;

use super::Status;
use super::gateway::{EndpointHandle, Gateway, OpenLink};
use super::install::Part;
use crate::endpoints;
use crate::endpoints::{Action, Caller};
use crate::plan::{Changes, Plan, Reuse, Table};
use crate::router::Halt;

/// At shutdown, how long queues get to empty and then links to close: together under a second.
const DRAIN_TIME: Duration = Duration::from_millis(300);
const CLOSE_TIME: Duration = Duration::from_millis(450);
const START_TIME: Duration = Duration::from_millis(500);
/// For how long after a suspension what the links deliver is taken for what waited meanwhile.
const BACKLOG_TIME: Duration = Duration::from_millis(200);

struct State {
    gateway: Gateway,
    /// When the timer thread means to wake.
    armed: Option<Duration>,
    closed: bool,
}

pub struct Live {
    state: Mutex<State>,
    timer: Condvar,
    epoch: Instant,
    /// The date of the gateway's time zero.
    pub started: SystemTime,
    handles: AtomicUsize,
    /// Told when the gateway's own code has panicked.
    pub broke: Notify,
}

struct EndpointSink(Weak<Live>, EndpointHandle);

impl Sink for EndpointSink {
    fn deliver<'a>(&self, events: &mut dyn Iterator<Item = Event<'a>>) {
        let Some(live) = self.0.upgrade() else { return };
        live.with(|gateway| {
            for event in events {
                gateway.event(self.1, event);
                gateway.set_time(live.now());
                gateway.dispatch();
            }
        });
    }
}

impl Live {
    /// A gateway with nothing in it yet, so that watchers can be there before the first message.
    pub fn new() -> anyhow::Result<Arc<Self>> {
        let live = Arc::new(Self {
            state: Mutex::new(State { gateway: Gateway::default(), armed: None, closed: false }),
            timer: Condvar::new(),
            epoch: Instant::now(),
            started: SystemTime::now(),
            handles: AtomicUsize::new(0),
            broke: Notify::new(),
        });
        let timed = live.clone();
        std::thread::Builder::new().name("timers".into()).spawn(move || timed.keep_time())?;
        Ok(live)
    }

    fn now(&self) -> Duration {
        self.epoch.elapsed()
    }

    /// Acts on the gateway, then sends what that caused. Gives `None` after a panic.
    pub fn with<T>(&self, act: impl FnOnce(&mut Gateway) -> T) -> Option<T> {
        let now = self.now();
        let mut state = self.state.lock();
        let outcome = self.act(&mut state.gateway, now, act);
        let next = state.gateway.next_wake();
        if next.is_some_and(|next| state.armed.is_none_or(|armed| next < armed)) {
            state.armed = next;
            self.timer.notify_one();
        }
        // Handing the lock straight on keeps a flooded link from starving the others.
        MutexGuard::unlock_fair(state);
        outcome
    }

    fn act<T>(
        &self,
        gateway: &mut Gateway,
        now: Duration,
        act: impl FnOnce(&mut Gateway) -> T,
    ) -> Option<T> {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            gateway.set_time(now);
            let outcome = act(gateway);
            gateway.set_time(self.now());
            gateway.dispatch();
            gateway.flush();
            outcome
        }));
        outcome.inspect_err(|_| self.broke.notify_one()).ok()
    }

    fn keep_time(&self) {
        let mut state = self.state.lock();
        while !state.closed {
            self.act(&mut state.gateway, self.now(), Gateway::tick);
            state.armed = state.gateway.next_wake();
            match state.armed.and_then(|at| self.epoch.checked_add(at)) {
                Some(at) if at <= Instant::now() => MutexGuard::bump(&mut state),
                Some(at) => drop(self.timer.wait_until(&mut state, at)),
                None => self.timer.wait(&mut state),
            }
        }
    }

    pub fn plan(&self) -> Arc<Plan> {
        self.state.lock().gateway.plan.clone()
    }

    pub fn status(&self) -> Status {
        self.with(Gateway::status).unwrap_or_default()
    }

    /// Switches to `plan`; on return its listeners are open. If that fails, the present one goes on untouched.
    pub fn apply(self: &Arc<Self>, plan: Plan) -> anyhow::Result<()> {
        let look = |gateway: &mut Gateway| (gateway.plan.clone(), gateway.broken());
        let (old, broken) = self.with(look).context("the gateway broke")?;
        let changes = Changes::between(&old, &plan, &broken);
        let programs = self.prepare_programs(&plan, &changes)?;
        let stays = |id| changes.endpoints.iter().any(|it| it.old_id() == Some(id));
        let leaving = old.endpoints.iter_enumerated().filter(|(id, _)| !stays(*id));
        let freed: Vec<_> = leaving
            .filter_map(|(_, endpoint)| endpoint.link.as_ref())
            .flat_map(LinkSettings::claims)
            .collect();

        let (mut parts, mut starts) = (Table::new(), Vec::new());
        for (endpoint, reuse) in plan.endpoints.iter().zip(changes.endpoints.iter().copied()) {
            let name = &plan.components[endpoint.component].name;
            let handle = EndpointHandle(self.handles.fetch_add(1, Relaxed));
            let sender_id = new_id();
            let create = || {
                endpoints::create(
                    &endpoint.kind,
                    &plan.registry,
                    Some(self.caller(handle)),
                    sender_id,
                )
                .context(name.clone())
            };
            parts.push(match (reuse, &endpoint.link) {
                (Reuse::All(id), _) => Part::Kept(id),
                (Reuse::Link(id), _) => Part::OnOldLink(id, create()?),
                (Reuse::Nothing, None) => Part::New(handle, create()?, None),
                (Reuse::Nothing, Some(settings)) => {
                    let context = Context::new(
                        name.clone(),
                        Box::new(EndpointSink(Arc::downgrade(self), handle)),
                    );
                    if settings
                        .claims()
                        .iter()
                        .any(|claim| freed.iter().any(|it| it.overlaps(claim)))
                    {
                        context.await_address();
                    }
                    if endpoint.has_state_channel() {
                        context.use_state_channel();
                    }
                    let Opened { link, start } =
                        settings.open(&context).map_err(|error| anyhow!("{name}: {error}"))?;
                    starts.push((start, context.clone()));
                    Part::New(handle, create()?, Some(OpenLink::new(link, context)))
                }
            });
        }
        let install = |gateway: &mut Gateway| {
            if gateway.router.is_halted(Halt::Stopping) {
                bail!("the gateway is stopping");
            }
            gateway.programs.arriving = programs;
            let closing = gateway.install(plan.into(), &changes, parts)?;
            Ok((closing, std::mem::take(&mut gateway.programs.leaving)))
        };
        let (closing, ending) = self.with(install).context("the gateway broke")??;
        wait_for_all(&closing, CLOSE_TIME, Context::wait_closed);
        Program::end_all(&ending);
        let started: Vec<_> =
            starts.into_iter().map(|(start, context)| (start(), context).1).collect();
        wait_for_all(&started, START_TIME, Context::wait_started);
        self.with(Gateway::start_programs);
        Ok(())
    }

    fn caller(self: &Arc<Self>, handle: EndpointHandle) -> Caller {
        let live = Arc::downgrade(self);
        let act = move |action: Action<'_>| {
            live.upgrade().and_then(|live| live.with(|gateway| gateway.act(handle, action)));
        };
        Caller { epoch: self.epoch, act: Arc::new(act) }
    }

    /// Waits until the queues are empty and the links have written all, but not for long.
    fn settle(&self) {
        let deadline = Instant::now() + DRAIN_TIME;
        while self.with(Gateway::is_settled) == Some(false) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Presses the emergency stop, and says which failsafes have not been delivered soon after.
    pub fn hold(&self) -> Option<Vec<String>> {
        self.with(|gateway| gateway.router.hold(new_id()))?;
        self.settle();
        self.with(|gateway| gateway.unstopped())
    }

    /// Gives whether the emergency stop was pressed.
    pub fn release(&self) -> Option<bool> {
        self.with(|gateway| gateway.router.release_hold())
    }

    /// Sends the failsafes, before the process is stopped for a while.
    pub fn suspend(&self) {
        self.with(|gateway| gateway.router.halt(Halt::Suspended));
        self.settle();
    }

    /// Takes values again, once those that waited during the suspension have been dropped.
    pub fn resume(&self) {
        std::thread::sleep(BACKLOG_TIME);
        self.with(|gateway| gateway.router.lift(Halt::Suspended));
    }

    /// Sends the failsafes, closes the links, ends the programs, and gives the final figures.
    pub fn stop(&self) -> Status {
        if self.state.lock().closed {
            return self.status();
        }
        self.with(|gateway| gateway.router.stop());
        self.settle();
        self.state.lock().closed = true;
        self.timer.notify_one();
        wait_for_all(
            &self.with(Gateway::close).unwrap_or_default(),
            CLOSE_TIME,
            Context::wait_closed,
        );
        // Taken first, since a program's failure goes with it.
        let status = self.status();
        Program::end_all(&self.with(|gateway| gateway.programs.take_all()).unwrap_or_default());
        status
    }
}

/// A number that no other gateway, and no earlier run of this one, has drawn.
fn new_id() -> u64 {
    RandomState::new().hash_one(SystemTime::now())
}

fn wait_for_all(contexts: &[Arc<Context>], at_most: Duration, wait: fn(&Context, Instant)) {
    let deadline = Instant::now() + at_most;
    contexts.iter().for_each(|context| wait(context, deadline));
}
