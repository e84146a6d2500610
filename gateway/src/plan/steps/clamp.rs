//! `clamp`: keeps each number within bounds.

use std::time::Duration;

use devsgw_codecs::Value;

use super::{Flow, Step, Verdict};
use crate::plan::{Message, Reason, each_leaf};
use crate::yaml::{Item, Key, Shape, key};

const OPTIONS: &[&[Key]] = &[&[
    key("min", Shape::Number, "Smaller numbers become this."),
    key("max", Shape::Number, "Larger numbers become this."),
]];
pub const KEY: Key = key("clamp", Shape::Keys(OPTIONS), "`clamp: { min: -1000, max: 1000 }`.");

#[derive(Clone, Debug)]
struct Clamp {
    min: f64,
    max: f64,
}

pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<Box<dyn Step>> {
    flow.require_numbers(item)?;
    let fields = item.fields(OPTIONS)?;
    let min = fields.read("min", Item::number).unwrap_or(f64::NEG_INFINITY);
    let max = fields.read("max", Item::number).unwrap_or(f64::INFINITY);
    if min > max {
        return item.error("`min` is above `max`");
    }
    Some(Box::new(Clamp { min, max }))
}

impl Step for Clamp {
    fn take(&mut self, _now: Duration, mut message: Message) -> Verdict {
        // NaN is within no bounds, so it does not pass.
        let clamped = each_leaf(&mut message.value, &mut |leaf| {
            let Some(number) = leaf.as_f64().filter(|number| !number.is_nan()) else {
                return false;
            };
            if !(self.min..=self.max).contains(&number) {
                *leaf = Value::Float(number.clamp(self.min, self.max));
            }
            true
        });
        if clamped { Verdict::Pass(message) } else { Verdict::Drop(message, Reason::Unfit) }
    }
}
