//! The messages of one step. A value is stored once, and bags refer to it.

use devsgw_codecs::Value;

use crate::activity::{ActivityId, Outcome};
use crate::graph::{NodeId, PortId, TOP};
use crate::holdings::{MAX_VALUES, items_in};
use crate::routes::Target;

/// A zero-time loop that multiplies its messages would fill memory long before its steps ran out.
const MAX_LETTERS: usize = 4_000_000;
/// Inputs have room of their own, since an event file may give all its events at one instant.
const MAX_INPUT_LETTERS: usize = 40_000_000;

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
    /// What the tuples of this step hold.
    items: usize,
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
        (self.letters, self.items) = (0, 0);
    }

    /// Posts what comes from outside, before any model has sent. Gives how many letters that made.
    pub fn post_inputs<'a>(
        &mut self,
        inputs: impl Iterator<Item = (&'a [Target], Value)>,
    ) -> Result<Option<usize>, String> {
        let mut has_input = false;
        for (targets, value) in inputs {
            self.post(targets, value);
            has_input = true;
            if self.items + self.values.len() > MAX_VALUES {
                return Err(too_many_values());
            } else if self.letters > MAX_INPUT_LETTERS {
                return Err(format!(
                    "the inputs of one step make over {MAX_INPUT_LETTERS} messages, the limit"
                ));
            }
        }
        Ok(has_input.then_some(std::mem::take(&mut self.letters)))
    }

    pub fn why_full(&self) -> String {
        if self.items > MAX_VALUES {
            return too_many_values();
        }
        format!("one step has over {MAX_LETTERS} messages, the limit")
    }

    /// The top's outputs are copies.
    #[cold]
    fn count_items(&mut self, targets: &[Target]) {
        let copies = 1 + targets.iter().filter(|it| it.node == TOP).count();
        self.items += copies * self.values.last().map_or(0, items_in);
        if self.is_overfull() {
            self.letters += MAX_LETTERS;
        }
    }

    #[inline]
    pub fn is_overfull(&self) -> bool {
        self.items > MAX_VALUES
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
        let mut has_memory = false;
        // Made in place: a `push` copies it from the stack, which stalls on the stores just made.
        self.values.extend(std::iter::once_with(|| {
            let value = value.into();
            has_memory = !matches!(value, Value::Bool(_) | Value::Int(_) | Value::Float(_));
            value
        }));
        if has_memory {
            self.needs_drop = true;
            self.count_items(targets);
        }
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

fn too_many_values() -> String {
    format!("the messages of one step hold over {MAX_VALUES} values, the limit")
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
