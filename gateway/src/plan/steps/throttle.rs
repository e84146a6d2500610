//! `throttle`: at most one value a period, and always the latest.

use std::time::Duration;

use super::{Flow, Step, Verdict};
use crate::plan::{Message, Reason};
use crate::yaml::{Item, Key, Shape, key};

pub const KEY: Key =
    key("throttle", Shape::Duration, "`throttle: 100ms` passes at most one value in that time.");

#[derive(Clone, Debug)]
struct Throttle {
    period: Duration,
    opens_at: Duration,
    held: Option<Message>,
}

pub fn read(item: Item<'_>, _flow: &mut Flow) -> Option<Box<dyn Step>> {
    Some(Box::new(Throttle { period: item.period()?, opens_at: Duration::ZERO, held: None }))
}

impl Step for Throttle {
    fn take(&mut self, now: Duration, message: Message) -> Verdict {
        if self.held.is_none() && now >= self.opens_at {
            self.opens_at = now + self.period;
            return Verdict::Pass(message);
        }
        self.held
            .replace(message)
            .map_or(Verdict::Hold, |older| Verdict::Drop(older, Reason::Merged))
    }

    fn due(&self) -> Option<Duration> {
        self.held.as_ref().map(|_| self.opens_at)
    }

    fn release(&mut self, now: Duration) -> Option<Message> {
        self.held.take().inspect(|_| self.opens_at = now + self.period)
    }
}
