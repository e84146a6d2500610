//! Gathering: several outputs become one array, each time all of them have spoken.

use std::time::Duration;

use devsgw_codecs::Value;

use super::{Step, Verdict};
use crate::plan::{Message, Reason};

#[derive(Clone, Debug)]
pub struct Gather(Vec<Option<Value>>);

impl Gather {
    pub fn new(parts: usize) -> Self {
        Self(vec![None; parts])
    }

    /// Keeps `value` as one part, and gives the whole once no part is missing.
    pub fn add(&mut self, part: usize, value: Value) -> Option<Value> {
        self.0[part] = Some(value);
        self.0
            .iter()
            .all(Option::is_some)
            .then(|| self.0.iter_mut().filter_map(Option::take).collect())
    }
}

impl Step for Gather {
    fn clear(&mut self) {
        self.0.fill(None);
    }

    fn take(&mut self, _now: Duration, mut message: Message) -> Verdict {
        match self.add(message.part, std::mem::take(&mut message.value)) {
            Some(value) => Verdict::Pass(Message { value, ..message }),
            None => Verdict::Drop(message, Reason::Merged),
        }
    }
}
