//! The e-puck 2's BLE radio. A write waits for its next exchange with the processor.

use std::ops::Range;
use std::time::Duration;

use super::inner_link::InnerLink;
use super::processor::Processor;
use super::senses::Sensing;

const REST: Duration = Duration::from_millis(50);
const SPEEDS: Range<usize> = 1..5;
const PROXIMITY: Range<usize> = 37..53;

pub(super) struct BleRadio {
    pub link: InnerLink,
    /// The first write stands for the host's subscription.
    has_host: bool,
}

impl BleRadio {
    pub fn new(now: Duration) -> Self {
        Self { link: InnerLink::new(now), has_host: false }
    }

    pub fn hang_up(&mut self) {
        self.has_host = false;
    }

    pub fn next_wake(&self) -> Option<Duration> {
        self.link.next_wake()
    }

    /// Appends one notification at most: the latest.
    pub fn exchange(
        &mut self,
        processor: &mut Processor,
        now: Duration,
        request: &[u8],
        sensing: &mut Sensing<'_>,
        reply: &mut Vec<u8>,
    ) {
        let mut latest = None;
        let next = |link: &InnerLink, processor: &Processor| {
            link.next_wake().into_iter().chain(processor.next_wake()).min()
        };
        while let Some(at) = next(&self.link, processor).filter(|at| *at <= now) {
            if let Some(sensors) = self.link.step(processor, at, sensing) {
                self.link.ask_at(at + REST);
                latest = Some(sensors).filter(|_| self.has_host);
            }
        }
        reply.extend(latest.iter().flat_map(|sensors| &sensors[PROXIMITY]));
        self.has_host |= !request.is_empty();
        self.link.actuators[SPEEDS].iter_mut().zip(request).for_each(|(to, from)| *to = *from);
    }
}
