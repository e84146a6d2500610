//! `round`: lets numbers lose the precision that the destination lacks.

use std::time::Duration;

use devsgw_codecs::Type;

use super::{Flow, Step, Verdict};
use crate::plan::{Message, each_leaf};
use crate::yaml::{Item, Key, Shape, key};

pub const KEY: Key =
    key("round", Shape::Keys(&[]), "Rounds to the nearest value of the destination's type.");

#[derive(Clone, Debug)]
struct Round(Type);

pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<Box<dyn Step>> {
    item.fields(&[])?;
    flow.rounded = true;
    // A model's port has no type, so there a number becomes whole.
    let to = flow.destination.clone().or_else(|| "i64".parse().ok())?;
    Some(Box::new(Round(to)))
}

impl Step for Round {
    fn take(&mut self, _now: Duration, mut message: Message) -> Verdict {
        if self.0.is_numeric() {
            each_leaf(&mut message.value, &mut |leaf| {
                self.0.round(leaf);
                true
            });
        } else {
            self.0.round(&mut message.value);
        }
        Verdict::Pass(message)
    }
}
