//! What a link's threads share with the gateway.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use tokio::runtime::{Builder, Runtime};

use crate::link::{Event, OpenError, Sink};
use crate::program::pipes::WeakPipes;
use crate::rate_limit::RateLimit;

/// How often a link looks whether its names, addresses and interfaces are still the same.
pub(crate) const NETWORK_WATCH: Duration = Duration::from_millis(500);

/// One thread serves all byte streams. A gateway that has none never starts it.
pub(crate) fn runtime() -> Result<&'static Runtime, OpenError> {
    static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
        Builder::new_multi_thread().worker_threads(1).thread_name("streams").enable_all().build()
    });
    RUNTIME.as_ref().map_err(|error| OpenError::Other(format!("cannot start a thread: {error}")))
}

/// A link's name, its way to the gateway, and its count of lost frames.
pub struct Context {
    name: String,
    sink: Box<dyn Sink>,
    created: Instant,
    awaits_address: AtomicBool,
    pub(crate) yielding: AtomicBool,
    pub(crate) reports_drained: AtomicBool,
    pub(crate) has_state_channel: AtomicBool,
    /// Set by a link that a program's thread serves.
    pub(crate) pipes: OnceLock<WeakPipes>,
    /// How much longer than others the link may take to close.
    pub(crate) closing_time: OnceLock<Duration>,
    lacks_receipt: AtomicBool,
    lost: AtomicU64,
    loss_log: Mutex<RateLimit>,
    latest_trouble: Mutex<String>,
    /// By channel.
    faults: Mutex<BTreeMap<usize, String>>,
    pub(crate) starting: Pending,
    pub(crate) working: Pending,
}

impl Context {
    /// `name` starts each of the link's log lines.
    pub fn new(name: String, sink: Box<dyn Sink>) -> Arc<Self> {
        Arc::new(Self {
            name,
            sink,
            created: Instant::now(),
            awaits_address: AtomicBool::new(false),
            yielding: AtomicBool::new(false),
            reports_drained: AtomicBool::new(false),
            has_state_channel: AtomicBool::new(false),
            pipes: OnceLock::new(),
            closing_time: OnceLock::new(),
            lacks_receipt: AtomicBool::new(false),
            lost: AtomicU64::new(0),
            loss_log: Mutex::default(),
            latest_trouble: Mutex::default(),
            faults: Mutex::default(),
            starting: Pending::default(),
            working: Pending::default(),
        })
    }

    /// Makes an address in use a reason to wait: the link that this one replaces still holds it.
    pub fn await_address(&self) {
        self.awaits_address.store(true, Relaxed);
    }

    /// Gives a Zenoh link the [`STATE_CHANNEL`](crate::STATE_CHANNEL). Call it before opening.
    pub fn use_state_channel(&self) {
        self.has_state_channel.store(true, Relaxed);
    }

    /// Makes the link deliver one frame at a time, so that more urgent ones never wait for a batch.
    pub fn set_yielding(&self, yielding: bool) {
        self.yielding.store(yielding, Relaxed);
    }

    /// How many frames the link took and then could not send.
    pub fn lost(&self) -> u64 {
        self.lost.load(Relaxed)
    }

    /// Why the link cannot work, whoever may be at its other end.
    pub fn fault(&self) -> Option<String> {
        self.faults.lock().values().next().cloned()
    }

    /// Why its latest try to connect has failed.
    pub fn latest_trouble(&self) -> Option<String> {
        Some(self.latest_trouble.lock().clone()).filter(|it| !it.is_empty())
    }

    /// Whether the link has closed without the receipt that it wanted for its farewell.
    pub fn lacks_receipt(&self) -> bool {
        self.lacks_receipt.load(Relaxed)
    }

    pub(crate) fn miss_receipt(&self) {
        self.lacks_receipt.store(true, Relaxed);
        tracing::warn!("{}: the last stop was not confirmed", self.name);
    }

    /// Waits until a started link hears what it should, or until `deadline`.
    pub fn wait_started(&self, deadline: Instant) {
        self.starting.wait(deadline);
    }

    /// Waits until a dropped link has sent its last and let go of its addresses, or until `deadline`.
    pub fn wait_closed(&self, deadline: Instant) {
        self.working.wait(deadline + self.closing_time.get().copied().unwrap_or_default());
    }

    pub(crate) fn awaits_address(&self) -> bool {
        self.awaits_address.load(Relaxed)
    }

    /// Fails if `error` should stop the gateway from starting.
    pub(crate) fn judge(&self, error: Option<OpenError>) -> Result<(), OpenError> {
        match error {
            Some(OpenError::InUse(_)) if self.awaits_address() => Ok(()),
            Some(error) => Err(error),
            None => Ok(()),
        }
    }

    pub(crate) fn tell(&self, event: Event<'_>) {
        self.tell_all(std::iter::once(event));
    }

    pub(crate) fn tell_all<'a>(&self, mut events: impl Iterator<Item = Event<'a>>) {
        self.sink.deliver(&mut events);
    }

    pub(crate) fn lose(&self, frames: usize, cause: impl Display) {
        if frames == 0 {
            return;
        }
        self.lost.fetch_add(frames as u64, Relaxed);
        if let Some(more) = self.loss_log.lock().allow(self.created.elapsed()) {
            tracing::warn!("{}: {frames} frame(s) not sent: {cause}{more}", self.name);
        }
    }

    /// Logs why the link is not working, once for as long as the cause stays the same.
    pub(crate) fn trouble(&self, cause: impl Display) {
        let (cause, mut latest) = (cause.to_string(), self.latest_trouble.lock());
        if *latest != cause {
            tracing::warn!("{}: {cause}; still trying", self.name);
            *latest = cause;
        }
    }

    pub(crate) fn forget_trouble(&self) {
        self.latest_trouble.lock().clear();
    }

    #[cfg(feature = "zenoh")]
    pub(crate) fn warn(&self, advice: &str) {
        tracing::warn!("{}: {advice}", self.name);
    }

    /// Says whether the link's [`fault`](Self::fault) has changed, which calls for [`Event::Rerouted`].
    pub(crate) fn note_fault(&self, channel: usize, fault: Option<String>) -> bool {
        let mut faults = self.faults.lock();
        let before = faults.values().next().cloned();
        match fault {
            Some(fault) => faults.insert(channel, fault),
            None => faults.remove(&channel),
        };
        let now = faults.values().next();
        let has_changed = now != before.as_ref();
        if has_changed {
            now.map_or_else(|| self.forget_trouble(), |fault| self.trouble(fault));
        }
        has_changed
    }

    pub(crate) fn connected(&self) {
        self.forget_trouble();
        self.tell(Event::Connected);
    }

    /// Runs `work` on a new thread that [`wait_closed`](Self::wait_closed) waits for.
    pub(crate) fn spawn_thread(&self, name: &str, work: impl FnOnce() + Send + 'static) {
        let working = self.working.enter();
        let spawned = std::thread::Builder::new().name(name.to_owned()).spawn(move || {
            work();
            drop(working);
        });
        if let Err(error) = spawned {
            tracing::error!("{}: cannot start a thread: {error}", self.name);
        }
    }

    /// The same for a task.
    pub(crate) fn spawn_task(
        &self,
        runtime: &Runtime,
        work: impl Future<Output = ()> + Send + 'static,
    ) {
        let working = self.working.enter();
        runtime.spawn(async move {
            work.await;
            drop(working);
        });
    }
}

/// Counts unfinished work.
#[derive(Default)]
pub(crate) struct Pending(Arc<(Mutex<usize>, Condvar)>);

/// One piece of work, finished when this is dropped.
pub(crate) struct Entered(Arc<(Mutex<usize>, Condvar)>);

impl Pending {
    pub(crate) fn enter(&self) -> Entered {
        *self.0.0.lock() += 1;
        Entered(self.0.clone())
    }

    pub(crate) fn wait(&self, deadline: Instant) {
        self.0.1.wait_while_until(&mut self.0.0.lock(), |count| *count > 0, deadline);
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        *self.0.0.lock() -= 1;
        self.0.1.notify_all();
    }
}

/// The pauses between tries: doubling from 50 ms to one second.
#[derive(Default)]
pub(crate) struct Backoff(Duration);

impl Backoff {
    pub(crate) fn next(&mut self) -> Duration {
        self.0 = (self.0 * 2).clamp(Duration::from_millis(50), Duration::from_secs(1));
        self.0
    }
}
