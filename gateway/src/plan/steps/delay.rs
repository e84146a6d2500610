//! `delay`: rehearses a slow network.

use std::collections::VecDeque;
use std::time::Duration;

use super::{Dice, Flow, Step, Verdict};
use crate::plan::{Backlog, Message, Reason};
use crate::yaml::{Item, Key, Shape, key};

const OPTIONS: &[&[Key]] = &[&[
    key("time", Shape::Duration, "The mean delay.").required(),
    key("jitter", Shape::Duration, "Each delay is up to this much shorter or longer."),
    key("reorder", Shape::Flag, "Whether jitter may change the order; false by default."),
    key("seed", Shape::SEED, "Makes the jitter independent of the file's seed."),
]];
pub const KEY: Key = key(
    "delay",
    Shape::Either(&[Shape::Duration, Shape::Keys(OPTIONS)]),
    "`delay: 20ms`, or `delay: { time: 20ms, jitter: 5ms }`.",
);

#[derive(Clone, Debug)]
struct Delay {
    least: Duration,
    spread: Duration,
    reorder: bool,
    dice: Dice,
    /// In the order in which they are due.
    held: VecDeque<(Duration, Message)>,
    backlog: Backlog,
}

pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<Box<dyn Step>> {
    let fields = if item.is_map() { item } else { item.without_options() }.fields(OPTIONS)?;
    let time = if item.is_map() { fields.require("time")? } else { item }.duration()?;
    let jitter = fields.read("jitter", Item::duration).unwrap_or_default();
    Some(Box::new(Delay {
        least: time.checked_sub(jitter).or_else(|| item.error("`jitter` is longer than `time`"))?,
        spread: 2 * jitter,
        reorder: fields.read("reorder", Item::flag).unwrap_or(false),
        dice: Dice::new(fields.read("seed", |it| it.integer(0..=u64::MAX)).unwrap_or(flow.seed)),
        held: VecDeque::new(),
        backlog: flow.delayed.clone(),
    }))
}

impl Step for Delay {
    fn take(&mut self, now: Duration, message: Message) -> Verdict {
        if self.backlog.is_full() || (!self.held.is_empty() && self.backlog.all_are_full()) {
            return Verdict::Drop(message, Reason::QueueFull);
        }
        self.backlog.add(&message);
        let drawn = now + self.least + self.spread.mul_f64(self.dice.roll());
        let last = self.held.back().filter(|_| !self.reorder);
        let due = last.map_or(drawn, |(last, _)| drawn.max(*last));
        self.held.insert(self.held.partition_point(|(other, _)| *other <= due), (due, message));
        Verdict::Hold
    }

    fn due(&self) -> Option<Duration> {
        self.held.front().map(|(due, _)| *due)
    }

    fn release(&mut self, _now: Duration) -> Option<Message> {
        self.held
            .pop_front()
            .map(|(_, message)| message)
            .inspect(|message| self.backlog.remove(message))
    }
}
