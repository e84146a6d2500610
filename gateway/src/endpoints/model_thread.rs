//! A model's own thread, so that a slow transition holds up nothing else.

use std::sync::Arc;
use std::time::{Duration, Instant};

use devsgw_engine::{Lag, RealTime};
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::runner::{Arrival, Turn};
use crate::durations::Durations;
use crate::endpoint::Post;

/// Inputs beyond these wait in the gateway's queue, under its policy.
const WINDOW: usize = 64;

#[derive(Default)]
pub struct Mail {
    inputs: Vec<Arrival>,
    /// Set by the endpoint when it found no room, so that the thread tells it when there is.
    wants_room: bool,
    /// When the turn began that is under way.
    pub busy_since: Option<Instant>,
    /// Set by the endpoint when it gave up on that turn.
    pub stuck: bool,
    pub failed: bool,
    pub lag: Lag,
    pub lateness: Durations,
    activity_ended: bool,
    closed: bool,
}

#[derive(Default)]
struct Mailbox {
    mail: Mutex<Mail>,
    bell: Condvar,
}

/// Dropping it ends the thread, once the model returns.
pub struct ModelThread(Arc<Mailbox>);

impl ModelThread {
    /// `started` is the instant of model time zero.
    pub fn spawn(
        model: RealTime,
        started: Instant,
        spin: Duration,
        post: Post,
    ) -> std::io::Result<Self> {
        let mailbox = Arc::new(Mailbox::default());
        let (woken, shared) = (mailbox.clone(), mailbox.clone());
        let model = model.with_threads(move || {
            woken.mail.lock().activity_ended = true;
            woken.bell.notify_one();
        });
        std::thread::Builder::new()
            .name("model".into())
            .spawn(move || shared.run(model, started, spin, &post))?;
        Ok(Self(mailbox))
    }

    pub fn mail(&self) -> MutexGuard<'_, Mail> {
        self.0.mail.lock()
    }

    /// Whether `more` inputs would fill the window. If so, the thread posts when it has made room.
    pub fn lacks_room(&self, more: usize) -> bool {
        let mut mail = self.mail();
        let full = mail.inputs.len() + more >= WINDOW;
        mail.wants_room |= full;
        full
    }

    pub fn give(&self, mut inputs: Vec<Arrival>) {
        self.mail().inputs.append(&mut inputs);
        self.0.bell.notify_one();
    }
}

impl Drop for ModelThread {
    fn drop(&mut self) {
        self.mail().closed = true;
        self.0.bell.notify_one();
    }
}

impl Mailbox {
    fn run(&self, mut model: RealTime, started: Instant, spin: Duration, post: &Post) {
        let mut inputs = Vec::new();
        loop {
            let mut mail =
                self.wait(model.next_wake().and_then(|at| started.checked_add(at)), spin);
            if mail.closed {
                return;
            }
            let now = Instant::now();
            std::mem::swap(&mut inputs, &mut mail.inputs);
            let wants_room = !inputs.is_empty() && std::mem::take(&mut mail.wants_room);
            (mail.busy_since, mail.activity_ended) = (Some(now), false);
            drop(mail);

            let mut turn = Turn::take(&mut model, now - started, inputs.drain(..));

            let mut mail = self.mail.lock();
            if model.lag().steps > mail.lag.steps {
                mail.lateness.record(model.lag().last);
            }
            (mail.busy_since, mail.lag, mail.failed) = (None, model.lag(), turn.failure.is_some());
            let was_stuck = std::mem::take(&mut mail.stuck);
            drop(mail);
            if was_stuck || wants_room || !turn.is_empty() {
                (post.act)(&mut |cx| {
                    if was_stuck {
                        cx.alive();
                    }
                    turn.deliver(cx);
                });
            }
            if turn.failure.is_some() {
                return;
            }
        }
    }

    /// Sleeps until there is mail or it is `spin` before `due`, and spins for the rest.
    fn wait(&self, due: Option<Instant>, spin: Duration) -> MutexGuard<'_, Mail> {
        let mut mail = self.mail.lock();
        while mail.inputs.is_empty() && !mail.activity_ended && !mail.closed {
            match due.map(|due| due.saturating_duration_since(Instant::now())) {
                None => self.bell.wait(&mut mail),
                Some(Duration::ZERO) => break,
                Some(left) if left <= spin => MutexGuard::unlocked(&mut mail, std::hint::spin_loop),
                Some(left) => drop(self.bell.wait_for(&mut mail, left - spin)),
            }
        }
        mail
    }
}
