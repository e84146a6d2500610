//! Wake-up times for numbered things.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

/// At most one timer a key. Moving one later costs nothing: it fires early, and is armed again.
pub struct Timers<Key> {
    heap: BinaryHeap<Reverse<(Duration, usize, Key)>>,
    /// By the key's number.
    armed: Vec<Option<Duration>>,
}

impl<Key: Ord> Default for Timers<Key> {
    fn default() -> Self {
        Self { heap: BinaryHeap::new(), armed: Vec::new() }
    }
}

impl<Key: Copy + Ord + Into<usize>> Timers<Key> {
    /// Makes `key` fire at `at` or before.
    #[inline]
    pub fn arm(&mut self, key: Key, at: Option<Duration>) {
        let (Some(at), number) = (at, key.into()) else { return };
        if self.armed.len() <= number {
            self.armed.resize(number + 1, None);
        }
        if self.armed[number].is_none_or(|armed| at < armed) {
            self.armed[number] = Some(at);
            self.heap.push(Reverse((at, number, key)));
        }
    }

    pub fn next(&self) -> Option<Duration> {
        self.heap.peek().map(|Reverse((at, ..))| *at)
    }

    /// A key that is due at `now`.
    pub fn pop(&mut self, now: Duration) -> Option<Key> {
        while self.next()? <= now {
            let Reverse((at, number, key)) = self.heap.pop()?;
            if self.armed[number].take_if(|armed| *armed == at).is_some() {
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
