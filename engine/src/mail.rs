//! The messages of one step. A value is stored once; bags are chains of references to values.

use devsgw_codecs::Value;

use crate::activity::{ActivityId, Outcome};
use crate::graph::{NodeId, PortId, TOP};
use crate::routes::Target;

/// Ends a chain.
pub(crate) const END: u32 = u32::MAX;
/// Stands for the port in a letter whose `item` is a finished activity.
pub(crate) const FROM_ACTIVITY: PortId = PortId::MAX;
/// A zero-time loop that multiplies its messages would fill memory long before its steps ran out.
pub(crate) const MAX_LETTERS: usize = 10_000_000;

#[derive(Clone, Copy)]
pub(crate) struct Letter {
    pub port: PortId,
    pub item: u32,
    pub next: u32,
}

#[derive(Clone, Copy)]
struct Inbox {
    first: u32,
    last: u32,
}

#[derive(Default)]
pub(crate) struct Mail {
    pub values: Vec<Value>,
    pub finished: Vec<(ActivityId, Outcome)>,
    pub letters: Vec<Letter>,
    pub top_outputs: Vec<(usize, Value)>,
    pub active: ActiveSet,
    inboxes: Vec<Inbox>,
}

impl Mail {
    pub fn make_room(&mut self, nodes: usize) {
        self.inboxes.resize(nodes, Inbox { first: END, last: END });
        self.active.bits.resize(nodes.div_ceil(64), 0);
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.finished.clear();
        self.letters.clear();
        self.top_outputs.clear();
    }

    pub fn is_full(&self) -> bool {
        self.letters.len() + self.top_outputs.len() > MAX_LETTERS
    }

    #[inline]
    pub fn post(&mut self, targets: &[Target], value: Value) {
        if targets.is_empty() {
            return;
        }
        let item = self.values.len() as u32;
        self.values.push(value);
        for target in targets {
            if target.node == TOP {
                self.leave_top(target.port, item);
            } else {
                self.deliver(target.node, target.port, item);
            }
        }
    }

    #[inline(never)]
    fn leave_top(&mut self, index: PortId, item: u32) {
        self.top_outputs.push((index as usize, self.values[item as usize].clone()));
    }

    pub fn post_outcome(&mut self, owner: NodeId, id: ActivityId, outcome: Outcome) {
        self.deliver(owner, FROM_ACTIVITY, self.finished.len() as u32);
        self.finished.push((id, outcome));
    }

    #[inline(always)]
    fn deliver(&mut self, node: NodeId, port: PortId, item: u32) {
        let letter = self.letters.len() as u32;
        self.letters.push(Letter { port, item, next: END });
        let inbox = &mut self.inboxes[node as usize];
        if inbox.first == END {
            inbox.first = letter;
            self.active.insert(node);
        } else {
            self.letters[inbox.last as usize].next = letter;
        }
        inbox.last = letter;
    }

    /// Empties a model's inbox and gives the start of its chain.
    #[inline]
    pub fn collect(&mut self, node: NodeId) -> u32 {
        std::mem::replace(&mut self.inboxes[node as usize].first, END)
    }
}

/// The imminent and influenced models. They come out in order, and only whole words are sorted.
#[derive(Default)]
pub(crate) struct ActiveSet {
    bits: Vec<u64>,
    used_words: Vec<u32>,
}

impl ActiveSet {
    #[inline]
    pub fn insert(&mut self, node: NodeId) {
        let word = &mut self.bits[node as usize / 64];
        if *word == 0 {
            self.used_words.push(node / 64);
        }
        *word |= 1 << (node % 64);
    }

    pub fn drain_into(&mut self, nodes: &mut Vec<NodeId>) {
        self.used_words.sort_unstable();
        for index in self.used_words.drain(..) {
            let mut word = std::mem::take(&mut self.bits[index as usize]);
            while word != 0 {
                nodes.push(index * 64 + word.trailing_zeros());
                word &= word - 1;
            }
        }
    }
}
