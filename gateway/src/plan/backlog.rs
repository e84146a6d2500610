//! How much memory waiting messages take, in one place and in all places of its kind.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::Message;

/// For all queues of a gateway, and again for all its `delay` steps.
const MAX_IN_ALL: usize = 256 << 20;

/// A clone of an empty one is for another place, with the same sum.
#[derive(Clone, Default)]
pub struct Backlog {
    own: usize,
    /// All places are behind one lock, so it can be read and then written.
    all: Arc<AtomicUsize>,
}

impl Backlog {
    pub fn add(&mut self, message: &Message) {
        let weight = message.weight();
        self.own += weight;
        self.all.store(self.all.load(Relaxed) + weight, Relaxed);
    }

    pub fn remove(&mut self, message: &Message) {
        let weight = message.weight();
        self.own -= weight;
        self.all.store(self.all.load(Relaxed) - weight, Relaxed);
    }

    pub fn is_full(&self) -> bool {
        self.own >= Message::MAX_WAITING
    }

    pub fn all_are_full(&self) -> bool {
        self.all.load(Relaxed) >= MAX_IN_ALL
    }
}

/// Steps are compared as they print, whatever waits elsewhere.
impl fmt::Debug for Backlog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.own.fmt(f)
    }
}
