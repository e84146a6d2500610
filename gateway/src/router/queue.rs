//! The messages that wait for one endpoint.

use std::collections::VecDeque;
use std::time::Duration;

use crate::plan::{Backlog, Message, Policy, QueueRule, Reason};

/// A message, and the position of its input among the endpoint's.
pub type Entry = (usize, Message);

/// First in, first out within each priority, whatever the input: that keeps a component's order.
#[derive(Default)]
pub struct Queue {
    /// Failsafes, then each priority.
    lanes: [VecDeque<Entry>; 8],
    /// For each input, without its failsafe.
    waiting: Vec<usize>,
    backlog: Backlog,
    /// When the latest message left, for a paced endpoint.
    pub last_sent: Option<Duration>,
}

impl Queue {
    pub fn new(inputs: usize, backlog: Backlog) -> Self {
        Self { waiting: vec![0; inputs], backlog, ..Self::default() }
    }

    /// Adds a message. If there is no room, gives back the one that has to go instead.
    pub fn push(
        &mut self,
        slot: usize,
        rule: QueueRule,
        message: Message,
    ) -> Option<(Message, Reason)> {
        // However much waits elsewhere, an input that keeps up gets its message.
        let full = self.waiting[slot] >= rule.depth
            || self.backlog.is_full()
            || (self.waiting[slot] > 0 && self.backlog.all_are_full());
        self.backlog.add(&message);
        // A failsafe goes ahead of all, takes nobody's room, and is never evicted.
        if message.is_failsafe() {
            self.lanes[0].push_back((slot, message));
            return None;
        }
        self.waiting[slot] += 1;
        self.lanes[usize::from(message.priority.level())].push_back((slot, message));
        if !full {
            return None;
        }
        let is_own = |(other, _): &Entry| *other == slot;
        let evicted = self.lanes[1..].iter_mut().rev().find_map(|lane| match rule.policy {
            Policy::DropNewest => lane.remove(lane.iter().rposition(is_own)?),
            Policy::DropOldest | Policy::KeepLatest => lane.remove(lane.iter().position(is_own)?),
        })?;
        let reason =
            if rule.policy == Policy::KeepLatest { Reason::Merged } else { Reason::QueueFull };
        Some((self.forget(evicted).1, reason))
    }

    pub fn front(&self) -> Option<&Entry> {
        self.lanes.iter().find_map(VecDeque::front)
    }

    pub fn pop(&mut self) -> Option<Entry> {
        let entry = self.lanes.iter_mut().find_map(VecDeque::pop_front)?;
        Some(self.forget(entry))
    }

    pub fn has_value_for(&self, slot: usize) -> bool {
        self.waiting[slot] > 0
    }

    pub fn has_failsafe_for(&self, slot: usize) -> bool {
        self.lanes[0].iter().any(|(other, _)| *other == slot)
    }

    /// Removes the messages of one input that are `void`, and says how many they were.
    pub fn purge(&mut self, slot: usize, void: impl Fn(&Message) -> bool) -> usize {
        let before = self.waiting[slot];
        for lane in &mut self.lanes[1..] {
            lane.retain(|(other, message)| {
                let goes = *other == slot && void(message);
                self.waiting[slot] -= usize::from(goes);
                if goes {
                    self.backlog.remove(message);
                }
                !goes
            });
        }
        before - self.waiting[slot]
    }

    fn forget(&mut self, entry: Entry) -> Entry {
        self.waiting[entry.0] -= usize::from(!entry.1.is_failsafe());
        self.backlog.remove(&entry.1);
        entry
    }
}
