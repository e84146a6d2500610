//! The messages of one step. A value is stored once, and bags refer to it.

use devsgw_codecs::Value;

use crate::activity::{ActivityId, Outcome};
use crate::graph::{NodeId, PortId, TOP};
use crate::routes::Target;

/// A zero-time loop that multiplies its messages would fill memory long before its steps ran out.
pub(crate) const MAX_LETTERS: usize = 4_000_000;

#[derive(Clone, Copy)]
pub(crate) struct Letter {
    pub port: PortId,
    pub value: u32,
}

#[derive(Default)]
pub(crate) struct Mail {
    pub values: Vec<Value>,
    /// One for each model. The top's holds what leaves the simulation.
    pub inboxes: Vec<Vec<Letter>>,
    pub finished: Vec<(NodeId, ActivityId, Outcome)>,
    pub top_outputs: Vec<(usize, Value)>,
    pub active: ActiveSet,
    letters: usize,
    /// Whether any of the values has memory to free.
    needs_drop: bool,
}

impl Mail {
    pub fn make_room(&mut self, nodes: usize) {
        self.inboxes.resize_with(nodes, Vec::new);
        self.active.bits.resize(nodes.div_ceil(64), 0);
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.needs_drop) {
            self.values.clear();
        } else {
            self.values.drain(..).for_each(std::mem::forget);
        }
        self.finished.clear();
        self.top_outputs.clear();
        self.letters = 0;
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.letters > MAX_LETTERS
    }

    #[inline(always)]
    pub fn post(&mut self, targets: &[Target], value: impl Into<Value>) {
        if targets.is_empty() {
            return;
        }
        let index = self.values.len() as u32;
        // Made in place: a `push` copies it from the stack, which stalls on the stores just made.
        self.values.extend(std::iter::once_with(|| {
            let value = value.into();
            self.needs_drop |= !matches!(value, Value::Bool(_) | Value::Int(_) | Value::Float(_));
            value
        }));
        self.letters += targets.len();
        let inboxes = &mut self.inboxes[..];
        for target in targets {
            let inbox = &mut inboxes[target.node as usize];
            if inbox.is_empty() {
                self.active.insert(target.node);
            }
            inbox.push(Letter { port: target.port, value: index });
        }
    }

    pub fn post_outcome(&mut self, owner: NodeId, id: ActivityId, outcome: Outcome) {
        self.active.insert(owner);
        self.finished.push((owner, id, outcome));
    }

    /// Turns the top's letters, whose ports are output indices, into the step's outputs.
    pub fn collect_top_outputs(&mut self) {
        let letters = self.inboxes[TOP as usize].drain(..);
        let copy = |it: Letter| (it.port as usize, self.values[it.value as usize].clone());
        self.top_outputs.extend(letters.map(copy));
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
            nodes.extend((0..word.count_ones()).map(|_| {
                let lowest = word.trailing_zeros();
                word &= word.wrapping_sub(1);
                index * 64 + lowest
            }));
        }
    }
}
