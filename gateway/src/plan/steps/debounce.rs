//! `debounce`: a value passes once it has stood for a while.

use std::time::Duration;

use super::{Flow, Step, Verdict};
use crate::plan::{Message, Reason};
use crate::yaml::{Item, Key, Shape, key};

pub const KEY: Key = key(
    "debounce",
    Shape::Duration,
    "`debounce: 20ms` passes a value that no other follows in that time.",
);

#[derive(Clone, Debug)]
struct Debounce {
    quiet: Duration,
    held: Option<(Duration, Message)>,
}

pub fn read(item: Item<'_>, _flow: &mut Flow) -> Option<Box<dyn Step>> {
    Some(Box::new(Debounce { quiet: item.period()?, held: None }))
}

impl Step for Debounce {
    fn take(&mut self, now: Duration, message: Message) -> Verdict {
        // A repeat does not start the wait again, or a polled switch would never get through.
        let standing = self.held.as_ref().filter(|(_, held)| held.value == message.value);
        let due = standing.map_or(now + self.quiet, |(due, _)| *due);
        self.held
            .replace((due, message))
            .map_or(Verdict::Hold, |(_, older)| Verdict::Drop(older, Reason::Merged))
    }

    fn due(&self) -> Option<Duration> {
        self.held.as_ref().map(|(due, _)| *due)
    }

    fn release(&mut self, _now: Duration) -> Option<Message> {
        self.held.take().map(|(_, message)| message)
    }
}
