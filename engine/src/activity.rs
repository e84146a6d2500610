//! Work that a model starts beside itself: a thread in real time, its twin in virtual time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use devsgw_codecs::Value;

use crate::error::panic_message;
use crate::graph::NodeId;
use crate::time::{NEVER, Nanos, nanos};

/// Each may be a thread.
const MAX_RUNNING: usize = 1024;

/// Work that takes time, in two forms. The model that starts it does not know which one runs.
pub trait Activity: Send + 'static {
    /// Does the work, on a thread of its own. It should return soon once it is cancelled.
    fn run(self, cancel: &Cancel) -> Result<Value, String>;

    /// The twin for virtual time: how long the work would take, and what it would give.
    fn simulate(self) -> (Duration, Result<Value, String>);
}

/// Names one started activity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ActivityId(u64);

/// Why an activity gave no value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ActivityError {
    /// It returned this error, or could not be started.
    #[error("{0}")]
    Failed(String),
    /// It panicked with this message.
    #[error("the activity panicked: {0}")]
    Panicked(String),
    /// Its deadline came first, and it was cancelled.
    #[error("the activity missed its deadline")]
    DeadlineMissed,
}

pub(crate) type Outcome = Result<Value, ActivityError>;

/// Tells a running activity that nobody waits for its result any more.
#[derive(Debug, Default)]
pub struct Cancel {
    cancelled: Mutex<bool>,
    changed: Condvar,
}

impl Cancel {
    /// Whether it was cancelled, missed its deadline, or lost its model or simulation.
    pub fn is_cancelled(&self) -> bool {
        self.wait(Duration::ZERO)
    }

    /// Sleeps for `time`, or less if cancelled meanwhile. Returns whether it is cancelled.
    pub fn wait(&self, time: Duration) -> bool {
        let flag = self.cancelled.lock().unwrap_or_else(PoisonError::into_inner);
        let woken = self.changed.wait_timeout_while(flag, time, |cancelled| !*cancelled);
        *woken.unwrap_or_else(PoisonError::into_inner).0
    }
}

/// What the simulation and an activity's thread share.
#[derive(Default)]
struct Shared {
    cancel: Cancel,
    outcome: OnceLock<Outcome>,
}

struct Running {
    id: ActivityId,
    owner: NodeId,
    deadline: Nanos,
    finish: Nanos,
    shared: Arc<Shared>,
}

impl Running {
    fn due(&self) -> Nanos {
        self.deadline.min(self.finish)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let cancel = &self.shared.cancel;
        *cancel.cancelled.lock().unwrap_or_else(PoisonError::into_inner) = true;
        cancel.changed.notify_all();
    }
}

#[derive(Default)]
pub(crate) struct Activities {
    running: Vec<Running>,
    started: u64,
    /// Present in real time only, and called when a thread has its result.
    pub waker: Option<Arc<dyn Fn() + Send + Sync>>,
}

fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, ActivityError> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|it| ActivityError::Panicked(panic_message(&*it)))
}

impl Activities {
    /// The id, and an error if the limit is reached.
    pub fn start(
        &mut self,
        owner: NodeId,
        now: Nanos,
        deadline: Nanos,
        activity: impl Activity,
    ) -> (ActivityId, Option<String>) {
        self.started += 1;
        let id = ActivityId(self.started);
        if self.running.len() == MAX_RUNNING {
            return (id, Some(format!("more than the limit of {MAX_RUNNING} activities at once")));
        }
        let shared = Arc::new(Shared::default());
        let known = match self.waker.clone() {
            Some(waker) => spawn(activity, shared.clone(), waker)
                .err()
                .map(|error| (Duration::ZERO, Err(ActivityError::Failed(error.to_string())))),
            None => Some(match guarded(|| activity.simulate()) {
                Ok((time, result)) => (time, result.map_err(ActivityError::Failed)),
                Err(panicked) => (Duration::ZERO, Err(panicked)),
            }),
        };
        let finish = known.map_or(NEVER, |(time, outcome)| {
            shared.outcome.get_or_init(|| outcome);
            now.saturating_add(nanos(time))
        });
        self.running.push(Running { id, owner, deadline, finish, shared });
        (id, None)
    }

    pub fn cancel(&mut self, owner: NodeId, id: ActivityId) {
        self.running.retain(|it| (it.owner, it.id) != (owner, id));
    }

    pub fn cancel_all(&mut self, mut is_gone: impl FnMut(NodeId) -> bool) {
        self.running.retain(|it| !is_gone(it.owner));
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    pub fn next_due(&self) -> Nanos {
        self.running.iter().map(Running::due).min().unwrap_or(NEVER)
    }

    /// Gives the time `now` to the results that threads have left since the last call.
    pub fn stamp_finished(&mut self, now: Nanos) {
        for running in &mut self.running {
            if running.finish == NEVER && running.shared.outcome.get().is_some() {
                running.finish = now;
            }
        }
    }

    pub fn take_due(&mut self, now: Nanos, mut deliver: impl FnMut(NodeId, ActivityId, Outcome)) {
        for ended in self.running.extract_if(.., |it| it.due() <= now) {
            let outcome = ended.shared.outcome.get().filter(|_| ended.finish <= ended.deadline);
            let outcome = outcome.cloned().unwrap_or(Err(ActivityError::DeadlineMissed));
            deliver(ended.owner, ended.id, outcome);
        }
    }
}

fn spawn(
    activity: impl Activity,
    shared: Arc<Shared>,
    waker: Arc<dyn Fn() + Send + Sync>,
) -> std::io::Result<()> {
    let work = move || {
        let outcome = guarded(|| activity.run(&shared.cancel))
            .and_then(|result| result.map_err(ActivityError::Failed));
        shared.outcome.get_or_init(|| outcome);
        waker();
    };
    std::thread::Builder::new().name("activity".into()).spawn(work).map(drop)
}
