//! Whether a component answers in time.

use std::collections::VecDeque;
use std::time::Duration;

use super::Durations;

/// More inputs than this, all unanswered and within the deadline, and the newest are not timed.
const MAX_OPEN: usize = 65_536;

/// The record of one deadline. An output answers every input that was sent before it.
#[derive(Clone, Default)]
pub struct Responses {
    /// When the inputs were sent that may still be answered in time.
    open: VecDeque<Duration>,
    /// When the latest input was sent that no longer can.
    overdue: Option<Duration>,
    pub met: u64,
    pub missed: u64,
    pub times: Durations,
}

impl Responses {
    pub fn asked(&mut self, now: Duration) {
        if self.open.len() < MAX_OPEN {
            self.open.push_back(now);
        }
    }

    /// Follows [`expire`](Self::expire).
    pub fn answered(&mut self, now: Duration) {
        self.met += self.open.len() as u64;
        let late = self.overdue.take().filter(|_| self.open.is_empty());
        self.open.drain(..).chain(late).for_each(|asked| self.times.record(now - asked));
    }

    /// Counts the misses up to `now`, and says when the next would be.
    pub fn expire(&mut self, now: Duration, within: Duration) -> Option<Duration> {
        while let Some(asked) = self.open.front().copied() {
            if now <= asked + within {
                return Some(asked + within + Duration::from_nanos(1));
            }
            self.overdue = self.open.pop_front();
            self.missed += 1;
        }
        None
    }
}
