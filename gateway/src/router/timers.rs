//! Wake-up times for numbered things.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

/// At most one timer a key. Moving one later costs nothing: it fires early, and is armed again.
pub struct Timers {
    heap: BinaryHeap<Reverse<(Duration, usize)>>,
    armed: Vec<Option<Duration>>,
}

impl Timers {
    pub fn new(keys: usize) -> Self {
        Self { heap: BinaryHeap::with_capacity(keys), armed: vec![None; keys] }
    }

    /// Makes `key` fire at `at` or before.
    #[inline]
    pub fn arm(&mut self, key: usize, at: Option<Duration>) {
        if let Some(at) = at.filter(|at| self.armed[key].is_none_or(|armed| *at < armed)) {
            self.armed[key] = Some(at);
            self.heap.push(Reverse((at, key)));
        }
    }

    pub fn next(&self) -> Option<Duration> {
        self.heap.peek().map(|Reverse((at, _))| *at)
    }

    /// A key that is due at `now`.
    pub fn pop(&mut self, now: Duration) -> Option<usize> {
        while self.next()? <= now {
            let Reverse((at, key)) = self.heap.pop()?;
            if self.armed[key].take_if(|armed| *armed == at).is_some() {
                return Some(key);
            }
        }
        None
    }
}

/// The earliest of some wake-up times.
pub fn earliest(times: impl IntoIterator<Item = Option<Duration>>) -> Option<Duration> {
    times.into_iter().flatten().min()
}
