//! Which models are imminent, and when.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::NodeId;
use crate::time::{NEVER, Nanos};

#[derive(Default)]
pub(crate) struct Schedule {
    next: Vec<Nanos>,
    /// Models with a time advance of zero, in order. They never touch the heap.
    at_once: Vec<NodeId>,
    /// An entry counts only while it agrees with `next`; rescheduling leaves the old one behind.
    later: BinaryHeap<Reverse<(Nanos, NodeId)>>,
}

impl Schedule {
    pub fn make_room(&mut self, nodes: usize) {
        self.next.resize(nodes, NEVER);
    }

    #[inline]
    pub fn of(&self, node: NodeId) -> Nanos {
        self.next[node as usize]
    }

    #[inline]
    pub fn set(&mut self, node: NodeId, now: Nanos, next: Nanos) {
        let before = std::mem::replace(&mut self.next[node as usize], next);
        if next == now {
            self.at_once.push(node);
        } else if next != NEVER && next != before {
            self.later.push(Reverse((next, node)));
        }
    }

    pub fn earliest(&self, now: Nanos) -> Nanos {
        if self.at_once.is_empty() { self.later.peek().map_or(NEVER, |it| it.0.0) } else { now }
    }

    /// Replaces `imminent` with the models that are due at `now`, in order.
    pub fn take_imminent(&mut self, now: Nanos, imminent: &mut Vec<NodeId>) {
        imminent.clear();
        std::mem::swap(imminent, &mut self.at_once);
        while let Some(&Reverse((time, node))) = self.later.peek()
            && time <= now
        {
            self.later.pop();
            if self.of(node) == time && imminent.last() != Some(&node) {
                imminent.push(node);
            }
        }
    }

    /// Drops stale entries: those in front, and all once they outnumber the models.
    pub fn tidy(&mut self, now: Nanos) {
        if self.later.len() > 2 * self.next.len() + 64 {
            self.later.clear();
            let waiting =
                self.next.iter().copied().zip(0..).filter(|it| it.0 > now && it.0 != NEVER);
            self.later.extend(waiting.map(Reverse));
        }
        while self.later.peek().is_some_and(|it| self.of(it.0.1) != it.0.0) {
            self.later.pop();
        }
    }

    /// Restores the order after models have come and gone.
    pub fn reorder(&mut self, now: Nanos) {
        self.at_once.retain(|node| self.next[*node as usize] == now);
        self.at_once.sort_unstable();
        self.at_once.dedup();
    }
}
