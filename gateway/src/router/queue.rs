//! The messages that wait for one endpoint.

use std::collections::VecDeque;
use std::time::Duration;

use crate::plan::{Message, Policy, QueueRule, Reason};

/// A message, and the position of its input among the endpoint's.
pub type Entry = (usize, Message);

/// First in, first out within each priority, whatever the input: that keeps a component's order.
#[derive(Default)]
pub struct Queue {
    lanes: [VecDeque<Entry>; 7],
    waiting: Vec<usize>,
    weight: usize,
    /// When a paced endpoint may get its next message.
    pub opens_at: Duration,
}

impl Queue {
    pub fn new(inputs: usize) -> Self {
        Self { waiting: vec![0; inputs], ..Self::default() }
    }

    /// Adds a message. If there is no room, gives back the one that has to go instead.
    pub fn push(
        &mut self,
        slot: usize,
        rule: QueueRule,
        message: Message,
    ) -> Option<(Message, Reason)> {
        let full = self.waiting[slot] >= rule.depth || self.weight >= Message::MAX_WAITING;
        // A failsafe finds room whatever other inputs have taken, and goes ahead of them.
        let full = full && !message.is_failsafe;
        self.weight += message.weight();
        self.waiting[slot] += 1;
        let lane = if message.is_failsafe { 0 } else { message.priority.level() - 1 };
        self.lanes[usize::from(lane)].push_back((slot, message));
        if !full {
            return None;
        }
        let is_own = |(other, _): &Entry| *other == slot;
        let evicted = self.lanes.iter_mut().rev().find_map(|lane| match rule.policy {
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

    /// Removes all messages of one input, and says how many they were.
    pub fn purge(&mut self, slot: usize) -> usize {
        for lane in &mut self.lanes {
            let own = lane.iter().filter(|(other, _)| *other == slot);
            self.weight -= own.map(|(_, message)| message.weight()).sum::<usize>();
            lane.retain(|(other, _)| *other != slot);
        }
        std::mem::take(&mut self.waiting[slot])
    }

    fn forget(&mut self, entry: Entry) -> Entry {
        self.waiting[entry.0] -= 1;
        self.weight -= entry.1.weight();
        entry
    }
}
