//! `loss`: rehearses a network that loses messages.

use std::time::Duration;

use super::{Dice, Flow, Step, Verdict};
use crate::plan::{Message, Reason};
use crate::yaml::{Item, Key, Shape, key};

const RATE: Shape = Shape::Either(&[Shape::Between(0.0, 1.0), Shape::Pattern("^[0-9.eE+-]+ *%?$")]);
const OPTIONS: &[&[Key]] = &[&[
    key("rate", RATE, "The share that is lost: `0.1` or `10%`.").required(),
    key("seed", Shape::SEED, "Makes the losses independent of the file's seed."),
]];
pub const KEY: Key = key(
    "loss",
    Shape::Either(&[RATE, Shape::Keys(OPTIONS)]),
    "`loss: 10%`, or `loss: { rate: 0.1, seed: 7 }`.",
);

#[derive(Clone, Debug)]
struct Loss {
    rate: f64,
    dice: Dice,
}

pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<Box<dyn Step>> {
    let fields = if item.is_map() { item } else { item.without_options() }.fields(OPTIONS)?;
    let written = if item.is_map() { fields.require("rate")? } else { item };
    let text = written.text()?;
    let (number, whole) =
        text.strip_suffix('%').map_or((text, 1.0), |number| (number.trim(), 100.0));
    let rate = number
        .parse::<f64>()
        .ok()
        .map(|number| number / whole)
        .filter(|rate| (0.0..=1.0).contains(rate));
    let rate =
        rate.or_else(|| written.error("expected a share from 0 to 1, or from 0% to 100%"))?;
    if rate == 1.0 && whole == 1.0 {
        written.warn("a loss of 1 drops every message", "write `1%`, or `100%` if that is meant");
    }
    let seed = fields.read("seed", |it| it.integer(0..=u64::MAX)).unwrap_or(flow.seed);
    Some(Box::new(Loss { rate, dice: Dice::new(seed) }))
}

impl Step for Loss {
    fn take(&mut self, _now: Duration, message: Message) -> Verdict {
        if self.dice.roll() < self.rate {
            Verdict::Drop(message, Reason::Loss)
        } else {
            Verdict::Pass(message)
        }
    }
}
