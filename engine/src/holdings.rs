//! A bound on the values that the shipped classes and the state graphs of one simulation keep.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use devsgw_codecs::Value;

/// More than the largest event file has events.
pub(crate) const MAX_VALUES: usize = 20_000_000;

/// How many values would fit in the memory that this one has beside its own.
#[inline]
pub(crate) fn items_in(value: &Value) -> usize {
    match value {
        Value::List(items) => items.len() + items.iter().map(items_in).sum::<usize>(),
        Value::Text(text) => text.len() / size_of::<Value>(),
        Value::Bytes(bytes) => bytes.len() / size_of::<Value>(),
        _ => 0,
    }
}

/// One model's share of what all keep. Dropping it gives that back.
#[derive(Default)]
pub(crate) struct Holdings {
    all: Arc<AtomicUsize>,
    own: usize,
}

impl Holdings {
    /// For another model of the same simulation.
    pub fn share(&self) -> Self {
        Self { all: self.all.clone(), own: 0 }
    }

    fn exchange(&mut self, old: usize, new: usize) -> Result<(), String> {
        // A simulation runs on one thread at a time.
        let all = self.all.load(Relaxed) - old + new;
        if all > MAX_VALUES {
            return Err(format!("the models keep more values than the limit of {MAX_VALUES}"));
        }
        self.all.store(all, Relaxed);
        self.own = self.own - old + new;
        Ok(())
    }

    fn give_back(&mut self, count: usize) {
        self.all.store(self.all.load(Relaxed) - count, Relaxed);
        self.own -= count;
    }

    /// Puts a copy of `value` in the place of what `place` held.
    pub fn keep(&mut self, place: &mut Option<Value>, value: &Value) -> Result<(), String> {
        let (old, new) = (place.as_ref().map_or(0, items_in), items_in(value));
        self.exchange(old, new)?;
        // Only memory of the right size is used again, so that what is given back is free.
        place.take_if(|_| new < old);
        place.get_or_insert_default().clone_from(value);
        Ok(())
    }

    pub fn clear(&mut self, place: &mut Option<Value>) {
        self.give_back(place.take().as_ref().map_or(0, items_in));
    }

    pub fn push(&mut self, queue: &mut VecDeque<Value>, value: &Value) -> Result<(), String> {
        self.exchange(0, 1 + items_in(value))?;
        // Doubling would take up to twice the memory that is counted.
        if queue.len() == queue.capacity() {
            queue.reserve_exact(4 + queue.len() / 8);
        }
        queue.push_back(value.clone());
        Ok(())
    }

    pub fn pop(&mut self, queue: &mut VecDeque<Value>) -> Option<Value> {
        queue.pop_front().inspect(|value| self.give_back(1 + items_in(value)))
    }
}

impl Drop for Holdings {
    fn drop(&mut self) {
        self.give_back(self.own);
    }
}
