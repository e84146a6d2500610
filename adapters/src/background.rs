//! Calls that may hang, such as the look-up of a name, made where nobody has to wait for them.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

/// How long opening a link waits for such calls. The link's own threads wait for the rest.
pub(crate) const OPEN_TIME: Duration = Duration::from_millis(300);
/// How often a waiting thread looks whether its link has been closed.
#[cfg(feature = "zenoh")]
const GLANCE: Duration = Duration::from_millis(20);

/// A call on a thread of its own, which closing a link does not wait for.
pub(crate) struct Background<T>(Arc<(Mutex<Option<T>>, Condvar)>);

impl<T: Clone + Send + 'static> Background<T> {
    pub(crate) fn start(name: &str, call: impl FnOnce() -> T + Send + 'static) -> io::Result<Self> {
        let shared = Arc::new((Mutex::new(None), Condvar::new()));
        let background = Self(shared.clone());
        std::thread::Builder::new().name(name.to_owned()).spawn(move || {
            let outcome = call();
            *shared.0.lock() = Some(outcome);
            shared.1.notify_all();
        })?;
        Ok(background)
    }

    /// Its outcome, if that comes by `deadline`.
    pub(crate) fn wait_until(&self, deadline: Instant) -> Option<T> {
        let (outcome, done) = &*self.0;
        let mut outcome = outcome.lock();
        done.wait_while_until(&mut outcome, |outcome| outcome.is_none(), deadline);
        outcome.clone()
    }

    /// Its outcome, if that comes before the link is closed.
    #[cfg(feature = "zenoh")]
    pub(crate) fn wait_unless(&self, is_closed: impl Fn() -> bool) -> Option<T> {
        loop {
            let outcome = self.wait_until(Instant::now() + GLANCE);
            if outcome.is_some() || is_closed() {
                return outcome;
            }
        }
    }
}

impl<T> Clone for Background<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// A flag that is cheap to read, and can be waited for.
#[derive(Default)]
pub(crate) struct Latch {
    is_set: AtomicBool,
    lock: Mutex<()>,
    changed: Condvar,
}

impl Latch {
    pub(crate) fn set(&self) {
        let _held = self.lock.lock();
        self.is_set.store(true, Relaxed);
        self.changed.notify_all();
    }

    pub(crate) fn is_set(&self) -> bool {
        self.is_set.load(Relaxed)
    }

    /// Says whether it is set by the end of `time`.
    pub(crate) fn wait(&self, time: Duration) -> bool {
        self.changed.wait_while_for(&mut self.lock.lock(), |()| !self.is_set(), time);
        self.is_set()
    }
}

/// Sleeps for `time`, or until the link is closed.
#[cfg(feature = "zenoh")]
pub(crate) fn sleep_unless(time: Duration, is_closed: impl Fn() -> bool) {
    let end = Instant::now() + time;
    while Instant::now() < end && !is_closed() {
        std::thread::sleep(GLANCE);
    }
}
