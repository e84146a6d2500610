//! A model's own thread, so that a slow transition holds up nothing else.

use std::sync::Arc;
use std::time::{Duration, Instant};

use devsgw_engine::{Lag, RealTime};
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::Caller;
use super::model_turn::{Arrival, Turn};
use crate::router::Durations;

/// Inputs beyond these wait in the gateway's queue, under its policy.
const WINDOW: usize = 64;
/// Recordings get the lag of every late turn, and of one turn in this time while all is well.
const LAG_PERIOD: Duration = Duration::from_millis(100);
/// Ample for the shipped classes and state graphs. Every stack counts against `ulimit -v`.
const SMALL_STACK: usize = 512 << 10;
/// What a thread must leave of the address space, so that the gateway can still run and stop.
const HEADROOM: usize = 128 << 20;

#[derive(Default)]
pub struct ThreadState {
    inputs: Vec<Arrival>,
    /// Set by the endpoint when it found no room, so that the thread tells it when there is.
    wants_room: bool,
    /// When the turn began that is under way.
    pub busy_since: Option<Instant>,
    /// Set by the endpoint when it gave up on that turn.
    pub stuck: bool,
    pub failure: Option<String>,
    pub lag: Lag,
    pub lateness: Durations,
    activity_ended: bool,
    closed: bool,
}

#[derive(Default)]
struct Shared {
    state: Mutex<ThreadState>,
    changed: Condvar,
}

/// Dropping it ends the thread, once the model returns.
pub struct ModelThread(Arc<Shared>);

impl ModelThread {
    /// `started` is the instant of model time zero.
    pub fn spawn(
        model: RealTime,
        started: Instant,
        spin: Duration,
        has_own_classes: bool,
        caller: Caller,
    ) -> std::io::Result<Self> {
        let mut room = Vec::<u8>::new();
        room.try_reserve_exact(HEADROOM).map_err(|_| std::io::ErrorKind::OutOfMemory)?;
        drop(std::hint::black_box(room));
        let shared = Arc::new(Shared::default());
        let (woken, own) = (shared.clone(), shared.clone());
        let model = model.with_threads(move || {
            woken.state.lock().activity_ended = true;
            woken.changed.notify_one();
        });
        let thread = std::thread::Builder::new().name("model".into());
        let thread = if has_own_classes { thread } else { thread.stack_size(SMALL_STACK) };
        thread.spawn(move || own.run(model, started, spin, &caller))?;
        Ok(Self(shared))
    }

    pub fn state(&self) -> MutexGuard<'_, ThreadState> {
        self.0.state.lock()
    }

    /// Whether `more` inputs would fill the window. If so, the thread posts when it has made room.
    pub fn lacks_room(&self, more: usize) -> bool {
        let mut state = self.state();
        let full = state.inputs.len() + more >= WINDOW;
        state.wants_room |= full;
        full
    }

    pub fn give(&self, mut inputs: Vec<Arrival>) {
        self.state().inputs.append(&mut inputs);
        self.0.changed.notify_one();
    }
}

impl Drop for ModelThread {
    fn drop(&mut self) {
        self.state().closed = true;
        self.0.changed.notify_one();
    }
}

impl Shared {
    fn run(&self, mut model: RealTime, started: Instant, spin: Duration, caller: &Caller) {
        let (mut inputs, mut next_lag_note) = (Vec::new(), started);
        loop {
            let due = model.next_wake().and_then(|at| started.checked_add(at));
            let mut state = self.wait(due, spin);
            if state.closed {
                return;
            }
            let now = Instant::now();
            std::mem::swap(&mut inputs, &mut state.inputs);
            let wants_room = !inputs.is_empty() && std::mem::take(&mut state.wants_room);
            (state.busy_since, state.activity_ended) = (Some(now), false);
            drop(state);

            let mut turn = Turn::take(&mut model, now - started, inputs.drain(..));

            let mut state = self.state.lock();
            let (lag, mut noted_lag) = (model.lag(), None);
            if lag.steps > state.lag.steps {
                state.lateness.record(lag.last);
                if lag.late_steps > state.lag.late_steps || now >= next_lag_note {
                    // Of the steps of one turn, the first has waited longest.
                    let first =
                        due.map_or(Duration::ZERO, |due| now.saturating_duration_since(due));
                    noted_lag = Some(if lag.worst > state.lag.worst {
                        lag.worst
                    } else {
                        first.max(lag.last).min(lag.worst)
                    });
                    next_lag_note = now + LAG_PERIOD;
                }
            }
            (state.busy_since, state.lag, state.failure) = (None, lag, turn.failure.clone());
            let was_stuck = std::mem::take(&mut state.stuck);
            drop(state);
            if was_stuck || wants_room || noted_lag.is_some() || !turn.is_empty() {
                (caller.act)(&mut |cx| {
                    if was_stuck {
                        cx.alive();
                    }
                    turn.deliver(cx);
                    noted_lag.into_iter().for_each(|lag| cx.note_lag(lag));
                });
            }
            if turn.failure.is_some() {
                return;
            }
        }
    }

    /// Sleeps until there is news or it is `spin` before `due`, and spins for the rest.
    fn wait(&self, due: Option<Instant>, spin: Duration) -> MutexGuard<'_, ThreadState> {
        let mut state = self.state.lock();
        while state.inputs.is_empty() && !state.activity_ended && !state.closed {
            match due.map(|due| due.saturating_duration_since(Instant::now())) {
                None => self.changed.wait(&mut state),
                Some(Duration::ZERO) => break,
                Some(left) if left <= spin => {
                    MutexGuard::unlocked(&mut state, std::hint::spin_loop)
                }
                Some(left) => drop(self.changed.wait_for(&mut state, left - spin)),
            }
        }
        state
    }
}
