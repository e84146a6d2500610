//! Holding each input's latest value, and writing the frames of `expects`.
//!
//! To the safety rule a value stands from the moment that it is held. So its failsafe replaces it
//! here like any other value, also while nobody is there, and no later frame has the old one.

use std::time::Duration;

use devsgw_adapters::{Frame, Link, Priority, Readiness};
use devsgw_codecs::layout::Layout;
use devsgw_codecs::{Framing, PortFormat, Value, WireError};

use crate::endpoints::{Context, Waiting};
use crate::plan::{Expected, LaidOut, Reason};

struct Input {
    value: Option<Value>,
    /// Stands in for it while a value of another input is tried.
    blank: Value,
    /// The frames that carry it.
    frames: Vec<usize>,
    /// Whether the value came from the queue, and is not the `initial` one.
    is_given: bool,
    /// Whether it counts as sent, and has been in no frame yet.
    is_owed: bool,
    has_passed_on: bool,
    priority: Priority,
    hops: u8,
}

struct Outgoing {
    expected: Expected,
    slots: Vec<usize>,
    written: u64,
    next_at: Option<Duration>,
}

pub struct Sender {
    ports: Vec<PortFormat>,
    inputs: Vec<Input>,
    frames: Vec<Outgoing>,
    framing: Framing,
    ends_json: bool,
    /// The inputs of the batch at hand, and the frames that they set off.
    taken: Vec<usize>,
    due: Vec<usize>,
    unframed: Vec<u8>,
    framed: Vec<u8>,
    pub missed_periods: u64,
}

/// The messages that go into one frame: a bag, or all the failsafes that wait.
#[derive(Clone, Copy, PartialEq)]
enum Batch {
    Bag(u64),
    Failsafes,
}

impl Sender {
    pub fn new(laid_out: &LaidOut, framing: &Framing) -> Self {
        let input = |(port, initial): (&PortFormat, &Option<Value>)| Input {
            value: initial.clone(),
            blank: port.ty().blank(),
            frames: Vec::new(),
            is_given: false,
            is_owed: false,
            has_passed_on: false,
            priority: Priority::default(),
            hops: 0,
        };
        let mut inputs: Vec<_> = laid_out.inputs.iter().zip(&laid_out.initial).map(input).collect();
        let frames = laid_out.expects.iter().enumerate().map(|(position, expected)| {
            let mut slots = expected.layout.ports();
            slots.sort_unstable();
            slots.dedup();
            slots.iter().for_each(|slot| inputs[*slot].frames.push(position));
            Outgoing { expected: expected.clone(), slots, written: 0, next_at: None }
        });
        Self {
            frames: frames.collect(),
            ports: laid_out.inputs.clone(),
            inputs,
            framing: framing.clone(),
            ends_json: laid_out.ends_json,
            taken: Vec::new(),
            due: Vec::new(),
            unframed: Vec::new(),
            framed: Vec::new(),
            missed_periods: 0,
        }
    }

    pub fn take_over(&mut self, mut old: Self) {
        self.missed_periods = old.missed_periods;
        for (port, before) in old.ports.iter().zip(&mut old.inputs) {
            let Some(slot) = self.ports.iter().position(|it| it.name == port.name) else {
                continue;
            };
            self.inputs[slot].has_passed_on = before.has_passed_on;
            // An `initial` that has gone out must not go missing, or the frame would wait.
            let is_kept = before.is_given || self.inputs[slot].value.is_none();
            let Some(mut value) = before.value.take().filter(|_| is_kept) else { continue };
            if self.ports[slot].ty().convert(&mut value).is_ok()
                && self.try_value(slot, &value).is_ok()
            {
                let input = &mut self.inputs[slot];
                (input.value, input.is_given, input.is_owed) =
                    (Some(value), before.is_given, before.is_owed);
            }
        }
        for frame in &mut self.frames {
            let same = old.frames.iter().find(|it| it.expected.layout == frame.expected.layout);
            frame.written = same.map_or(0, |it| it.written);
            frame.next_at = same
                .filter(|it| it.expected.every == frame.expected.every)
                .and_then(|it| it.next_at);
        }
    }

    pub fn start(&mut self, now: Duration) {
        for frame in self.frames.iter_mut().filter(|it| it.expected.every.is_some()) {
            frame.next_at.get_or_insert(now);
        }
    }

    pub fn next_wake(&self) -> Option<Duration> {
        self.frames.iter().filter_map(|frame| frame.next_at).min()
    }

    pub fn has_passed_on(&self, slot: usize) -> bool {
        self.inputs[slot].has_passed_on
    }

    pub fn can_reach(&self, slot: usize, link: &dyn Link) -> bool {
        self.channels(slot).any(|(channel, _)| link.readiness(channel) != Readiness::NoPeer)
    }

    /// For each frame that carries the input: its channel, and whether it has a period.
    fn channels(&self, slot: usize) -> impl Iterator<Item = (usize, bool)> + Clone {
        let frames = self.inputs[slot].frames.iter().map(|it| &self.frames[*it].expected);
        frames.map(|it| (it.channel, it.every.is_some()))
    }

    /// A value that no frame could hold must not be held: it would keep back the others' failsafes.
    fn try_value(&mut self, slot: usize, value: &Value) -> Result<(), WireError> {
        let Self { inputs, frames, ports, framing, unframed, framed, .. } = self;
        let others = |port: usize| inputs[port].value.as_ref().or(Some(&inputs[port].blank));
        let layouts = inputs[slot].frames.iter().map(|it| &frames[*it].expected.layout);
        layouts.filter(|it| !it.takes_any_value() || *framing != Framing::Chunks).try_for_each(
            |layout| {
                framed.clear();
                layout.try_value(ports, slot, value, &others, unframed)?;
                framing.write(unframed, framed)
            },
        )
    }

    pub fn drain(&mut self, cx: &mut Context<'_>) {
        let mut batch = None;
        while let Some(waiting) = cx.peek() {
            let Waiting { slot, message, .. } = waiting;
            let is_failsafe = message.is_failsafe();
            let is_urgent = is_failsafe && !message.is_repeat;
            let own = if is_failsafe { Batch::Failsafes } else { Batch::Bag(message.bag) };
            // A second value for one input in a bag gets a frame of its own.
            let is_again = !self.due.is_empty() && self.taken.contains(&slot);
            if batch.is_some_and(|batch| batch != own || is_again) {
                self.write_due(batch.take(), cx);
                continue;
            }
            let states = self
                .channels(slot)
                .map(|(channel, has_period)| (waiting.readiness(channel), has_period));
            let is_full = states.clone().any(|(state, has_period)| {
                state == Readiness::Full && (is_failsafe || !has_period)
            });
            let is_heard = { states }.any(|(state, _)| state != Readiness::NoPeer);
            if is_full && batch.is_none() {
                break;
            }
            if let Err(error) = self.try_value(slot, &message.value) {
                cx.refused(error);
                continue;
            }
            let input = &mut self.inputs[slot];
            input.value.get_or_insert_default().clone_from(&message.value);
            (input.is_given, input.priority, input.hops) = (true, message.priority, message.hops);
            if std::mem::replace(&mut input.is_owed, is_heard) {
                cx.retract(slot, Reason::Merged, "");
            }
            match is_heard {
                true => cx.sent(),
                // It is sent again when somebody comes.
                false if is_failsafe => cx.not_sent(Reason::NoPeer),
                false => {
                    cx.sent();
                    cx.retract(slot, Reason::NoPeer, "");
                }
            }
            for frame in &self.inputs[slot].frames {
                if (is_urgent || self.frames[*frame].next_at.is_none()) && !self.due.contains(frame)
                {
                    self.due.push(*frame);
                }
            }
            self.taken.push(slot);
            batch = Some(own);
        }
        self.write_due(batch, cx);
    }

    fn write_due(&mut self, batch: Option<Batch>, cx: &mut Context<'_>) {
        for position in 0..self.due.len() {
            let frame = self.due[position];
            if batch == Some(Batch::Failsafes) {
                for slot in &self.frames[frame].slots {
                    let value = &mut self.inputs[*slot].value;
                    *value = value.take().or_else(|| cx.failsafe(*slot).cloned());
                }
            }
            self.write(frame, cx);
        }
        self.due.clear();
        self.taken.clear();
    }

    pub fn wake(&mut self, cx: &mut Context<'_>) {
        // A failsafe may be waiting.
        self.drain(cx);
        let now = cx.now();
        for position in 0..self.frames.len() {
            let Outgoing { expected, next_at, .. } = &mut self.frames[position];
            let Some((at, period)) = next_at.zip(expected.every).filter(|(at, _)| *at <= now)
            else {
                continue;
            };
            let missed = ((now - at).as_nanos() / period.as_nanos()) as u64;
            *next_at = Some(at + Duration::from_nanos(period.as_nanos() as u64 * (missed + 1)));
            let is_full = cx.readiness(expected.channel) == Readiness::Full;
            self.missed_periods += missed + u64::from(is_full);
            if !is_full {
                self.write(position, cx);
            }
        }
    }

    fn write(&mut self, position: usize, cx: &mut Context<'_>) {
        let Self { inputs, ports, unframed, framed, .. } = self;
        let Outgoing { expected: Expected { layout, channel, .. }, slots, written, .. } =
            &mut self.frames[position];
        if cx.readiness(*channel) == Readiness::NoPeer
            || !layout.is_complete(&|slot| inputs[slot].value.is_some())
        {
            return;
        }
        unframed.clear();
        framed.clear();
        let encoded = layout.write(ports, &|slot| inputs[slot].value.as_ref(), *written, unframed);
        unframed.extend((self.ends_json && matches!(layout, Layout::Json(_))).then_some(b'\n'));
        let encoded = encoded.and_then(|()| self.framing.write(unframed, framed));
        if encoded.is_ok() {
            let carried = slots.iter().map(|slot| &inputs[*slot]);
            // The least urgent, so that on the network no frame overtakes an earlier one.
            let priority = carried.clone().filter(|it| it.is_given).map(|it| it.priority).max();
            let hops = carried.filter(|it| it.is_owed).map(|it| it.hops).max().unwrap_or(0) + 1;
            let priority = priority.unwrap_or_default();
            cx.send(Frame { bytes: framed, channel: *channel, origin: None, priority, hops });
            *written += 1;
        }
        for slot in slots.iter().copied() {
            inputs[slot].has_passed_on |= encoded.is_ok();
            if let (true, Err(error)) = (std::mem::take(&mut inputs[slot].is_owed), &encoded) {
                cx.retract(slot, Reason::Unfit, error);
            }
        }
    }
}
