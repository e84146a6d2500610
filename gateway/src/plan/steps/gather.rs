//! Gathering: several outputs become one array, each time all of them have spoken.

use std::time::Duration;

use devsgw_codecs::Value;

use super::{Step, Verdict};
use crate::plan::{Message, Origin, Reason};

#[derive(Clone, Debug)]
pub struct Gather {
    parts: Vec<Option<Value>>,
    /// For each part, whether nobody answers for it, and so for the whole.
    is_unanswered: Vec<bool>,
}

impl Gather {
    pub fn new(parts: usize) -> Self {
        Self { parts: vec![None; parts], is_unanswered: vec![false; parts] }
    }

    /// Keeps `value` as one part, and gives the whole once no part is missing.
    pub fn add(&mut self, part: usize, value: Value) -> Option<Value> {
        self.parts[part] = Some(value);
        self.parts
            .iter()
            .all(Option::is_some)
            .then(|| self.parts.iter_mut().filter_map(Option::take).collect())
    }
}

impl Step for Gather {
    fn clear(&mut self) {
        self.parts.fill(None);
    }

    fn take(&mut self, _now: Duration, mut message: Message) -> Verdict {
        self.is_unanswered[message.part] = message.origin == Origin::Nobody;
        match self.add(message.part, std::mem::take(&mut message.value)) {
            Some(value) => {
                let origin = if self.is_unanswered.contains(&true) {
                    Origin::Nobody
                } else {
                    message.origin
                };
                Verdict::Pass(Message { value, origin, ..message })
            }
            None => Verdict::Drop(message, Reason::Merged),
        }
    }
}
