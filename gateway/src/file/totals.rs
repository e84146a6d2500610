//! Bounds on what a short file can multiply into, by lists, aliases and the files that it names.

use crate::yaml::Item;

/// A running sum that says once when it passes its limit.
pub struct Total {
    sum: usize,
    limit: usize,
    what: &'static str,
}

impl Total {
    fn new(limit: usize, what: &'static str) -> Self {
        Self { sum: 0, limit, what }
    }

    /// `None` past the limit.
    pub fn add(&mut self, amount: usize, at: Item<'_>) -> Option<()> {
        let was_within = !self.is_passed();
        self.sum = self.sum.saturating_add(amount);
        if was_within && self.is_passed() {
            at.error::<()>(format_args!(
                "there are more {} than the limit of {}",
                self.what, self.limit
            ));
        }
        (!self.is_passed()).then_some(())
    }

    pub fn has_room_for(&self, amount: usize) -> bool {
        self.sum.saturating_add(amount) <= self.limit
    }

    fn is_passed(&self) -> bool {
        self.sum > self.limit
    }
}

pub struct Totals {
    pub ports: Total,
    pub couplings: Total,
    pub coupling_words: Total,
    pub model_bytes: Total,
    pub event_bytes: Total,
}

impl Totals {
    pub fn new() -> Self {
        Self {
            ports: Total::new(1_000_000, "ports"),
            couplings: Total::new(200_000, "couplings"),
            coupling_words: Total::new(5_000_000, "words of `steps` and `gather` in all couplings"),
            model_bytes: Total::new(1_400_000_000, "bytes in the memory of all models"),
            event_bytes: Total::new(128 << 20, "bytes in all event files"),
        }
    }

    /// Whether reading on would only take memory.
    pub fn is_passed(&self) -> bool {
        let Self { ports, couplings, coupling_words, model_bytes, event_bytes } = self;
        [ports, couplings, coupling_words, model_bytes, event_bytes].iter().any(|it| it.is_passed())
    }
}

/// How many keys and single values an item holds.
pub fn words(item: Item<'_>) -> usize {
    if item.is_list() {
        item.list().into_iter().map(words).sum()
    } else if item.is_map() {
        item.entries().into_iter().flatten().map(|(.., value)| 1 + words(value)).sum()
    } else {
        1
    }
}
