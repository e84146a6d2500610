//! When the frames of `expects` are written.

use std::collections::VecDeque;
use std::time::Duration;

use devsgw_adapters::{Frame, Link, Readiness};
use devsgw_codecs::layout::Layout;
use devsgw_codecs::{Framing, Value, WireError};

use super::held::{Held, Input};
use crate::endpoints::{Context, Waiting};
use crate::plan::{Expected, LaidOut, Reason};
use crate::router::{FAILSAFE_PACE, earliest};

struct Outgoing {
    expected: Expected,
    slots: Vec<usize>,
    written: u64,
    /// The start of its next period.
    next_at: Option<Duration>,
}

pub struct Sender {
    pub held: Held,
    frames: Vec<Outgoing>,
    /// For each input, the frames that carry it.
    carriers: Vec<Vec<usize>>,
    framing: Framing,
    ends_json: bool,
    pace: Duration,
    last_written: Option<Duration>,
    /// The frames that are to be written, and whether each has a new failsafe.
    due: VecDeque<(usize, bool)>,
    /// The inputs of the batch at hand.
    taken: Vec<usize>,
    unframed: Vec<u8>,
    framed: Vec<u8>,
    /// Inputs get their first values one by one, so a wait is news only once it costs a value.
    has_lost_value: bool,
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
        let mut carriers = vec![Vec::new(); laid_out.inputs.len()];
        let frames = laid_out.expects.iter().enumerate().map(|(position, expected)| {
            let mut slots = expected.layout.ports();
            slots.sort_unstable();
            slots.dedup();
            slots.iter().for_each(|slot| carriers[*slot].push(position));
            Outgoing { expected: expected.clone(), slots, written: 0, next_at: None }
        });
        Self {
            held: Held::new(laid_out),
            frames: frames.collect(),
            carriers,
            framing: framing.clone(),
            ends_json: laid_out.ends_json,
            pace: laid_out.pace.unwrap_or_default(),
            last_written: None,
            due: VecDeque::new(),
            taken: Vec::new(),
            unframed: Vec::new(),
            framed: Vec::new(),
            has_lost_value: false,
            missed_periods: 0,
        }
    }

    pub fn take_over(&mut self, old: Self) {
        (self.missed_periods, self.last_written) = (old.missed_periods, old.last_written);
        for (port, before) in old.held.ports.iter().zip(old.held.inputs) {
            let Some(slot) = self.held.ports.iter().position(|it| it.name == port.name) else {
                continue;
            };
            self.held.inputs[slot].has_passed_on = before.has_passed_on;
            // An `initial` that has gone out must not go missing, or the frame would wait.
            let is_kept = before.is_given || self.held.inputs[slot].value.is_none();
            let Some(mut value) = before.value.filter(|_| is_kept) else { continue };
            if self.held.ports[slot].ty().convert(&mut value).is_ok()
                && self.try_value(slot, &value).is_ok()
            {
                let input = &mut self.held.inputs[slot];
                (input.value, input.is_given, input.owed) =
                    (Some(value), before.is_given, before.owed);
            }
        }
        for (position, frame) in self.frames.iter_mut().enumerate() {
            let same = old.frames.iter().position(|it| it.expected.layout == frame.expected.layout);
            let Some((at, before)) = same.map(|at| (at, &old.frames[at])) else { continue };
            frame.written = before.written;
            frame.next_at =
                before.next_at.filter(|_| before.expected.every == frame.expected.every);
            self.due
                .extend(old.due.iter().filter(|(it, _)| *it == at).map(|(_, it)| (position, *it)));
        }
    }

    pub fn start(&mut self, now: Duration) {
        for frame in self.frames.iter_mut().filter(|it| it.expected.every.is_some()) {
            frame.next_at.get_or_insert(now);
        }
    }

    /// When the first of the due frames may be written.
    fn opens_at(&self) -> Option<Duration> {
        let (_, is_urgent) = self.due.front()?;
        let pace = if *is_urgent { self.pace.min(FAILSAFE_PACE) } else { self.pace };
        Some(self.last_written.map_or(Duration::ZERO, |last| last + pace))
    }

    pub fn next_wake(&self) -> Option<Duration> {
        earliest(self.frames.iter().map(|frame| frame.next_at).chain([self.opens_at()]))
    }

    pub fn is_settled(&self) -> bool {
        self.due
            .iter()
            .all(|(frame, is_urgent)| !is_urgent && self.frames[*frame].next_at.is_some())
    }

    /// Says of each frame that has had a value which others it waits for.
    pub fn waits(&self) -> Vec<String> {
        let waiting = self.frames.iter().filter(|it| !self.held.is_complete(&it.expected.layout));
        waiting.filter_map(|frame| self.held.wait(&frame.slots)).collect()
    }

    pub fn can_reach(&self, slot: usize, link: &dyn Link) -> bool {
        self.carriers(slot).any(|it| link.readiness(it.expected.channel) != Readiness::NoPeer)
    }

    fn carriers(&self, slot: usize) -> impl Iterator<Item = &Outgoing> {
        self.carriers[slot].iter().map(|frame| &self.frames[*frame])
    }

    /// A value that no frame could hold must not be held: it would keep back the others' failsafes.
    fn try_value(&mut self, slot: usize, value: &Value) -> Result<(), WireError> {
        let layouts = self.carriers[slot].iter().map(|it| &self.frames[*it].expected.layout);
        let mut fussy =
            layouts.filter(|it| !it.takes_any_value() || self.framing != Framing::Chunks);
        fussy.try_for_each(|layout| {
            self.framed.clear();
            self.held.try_value(layout, slot, value, &mut self.unframed)?;
            self.framing.write(&self.unframed, &mut self.framed)
        })
    }

    pub fn drain(&mut self, cx: &mut Context<'_>) {
        let mut batch = None;
        while let Some(waiting) = cx.peek() {
            let Waiting { slot, message, .. } = waiting;
            let is_failsafe = message.is_failsafe();
            let own = if is_failsafe { Batch::Failsafes } else { Batch::Bag(message.bag) };
            // A second value for one input in a bag gets a frame of its own.
            if batch.is_some_and(|batch| batch != own || self.taken.contains(&slot)) {
                batch = None;
                self.write_due(cx);
                continue;
            }
            let is_urgent = is_failsafe && !message.is_repeat;
            let readiness = |frame: &Outgoing| waiting.readiness(frame.expected.channel);
            let must_wait = |frame: &Outgoing| {
                (is_urgent || frame.next_at.is_none())
                    && (readiness(frame) == Readiness::Full || !(is_urgent || self.due.is_empty()))
            };
            if batch.is_none() && self.carriers(slot).any(must_wait) {
                let before = self.due.len();
                self.write_due(cx);
                if self.due.len() < before { continue } else { return }
            }
            let is_heard = self.carriers(slot).any(|it| readiness(it) != Readiness::NoPeer);
            if let Err(error) = self.try_value(slot, &message.value) {
                cx.refused(error);
                continue;
            }
            let input = &mut self.held.inputs[slot];
            input.value.get_or_insert_default().clone_from(&message.value);
            (input.is_given, input.priority, input.hops) = (true, message.priority, message.hops);
            self.count_taken(slot, is_failsafe, is_heard, cx);
            self.set_off(slot, is_urgent, cx);
            self.taken.push(slot);
            batch = Some(own);
        }
        self.write_due(cx);
    }

    fn count_taken(
        &mut self,
        slot: usize,
        is_failsafe: bool,
        is_heard: bool,
        cx: &mut Context<'_>,
    ) {
        if let Some(reason) = self.held.inputs[slot].owed.take() {
            cx.retract(slot, reason, "");
            if !std::mem::replace(&mut self.has_lost_value, true) {
                self.waits().iter().for_each(|wait| tracing::warn!("{}: {wait}", cx.name()));
            }
        }
        let may_go_later = self.carriers(slot).any(|it| it.next_at.is_some() || it.slots.len() > 1);
        // A failsafe is sent again when somebody comes.
        if !is_heard && (is_failsafe || !may_go_later) {
            return cx.not_sent(Reason::NoPeer);
        }
        self.held.inputs[slot].owed = Some(if is_heard { Reason::Merged } else { Reason::NoPeer });
        cx.sent();
    }

    /// Makes the frames due that do not leave this input's new value to their period.
    fn set_off(&mut self, slot: usize, is_urgent: bool, cx: &Context<'_>) {
        for frame in self.carriers[slot].iter().copied() {
            if is_urgent {
                for slot in &self.frames[frame].slots {
                    let value = &mut self.held.inputs[*slot].value;
                    *value = value.take().or_else(|| cx.failsafe(*slot).cloned());
                }
                self.due.retain(|(it, _)| *it != frame);
                self.due
                    .insert(self.due.partition_point(|(_, is_urgent)| *is_urgent), (frame, true));
            } else if self.frames[frame].next_at.is_none()
                && self.due.iter().all(|(it, _)| *it != frame)
            {
                self.due.push_back((frame, false));
            }
        }
    }

    fn write_due(&mut self, cx: &mut Context<'_>) {
        self.taken.clear();
        while self.opens_at().is_some_and(|at| at <= cx.now())
            && let Some((frame, _)) = self.due.pop_front()
        {
            self.write(frame, cx);
        }
    }

    pub fn wake(&mut self, cx: &mut Context<'_>) {
        // A failsafe may be waiting.
        self.drain(cx);
        let now = cx.now();
        for (position, Outgoing { expected, next_at, .. }) in self.frames.iter_mut().enumerate() {
            let Some((at, period)) = next_at.zip(expected.every).filter(|(at, _)| *at <= now)
            else {
                continue;
            };
            let missed = ((now - at).as_nanos() / period.as_nanos()) as u64;
            *next_at = Some(at + Duration::from_nanos(period.as_nanos() as u64 * (missed + 1)));
            let is_behind = cx.readiness(expected.channel) == Readiness::Full
                || self.due.iter().any(|(it, _)| *it == position);
            self.missed_periods += missed + u64::from(is_behind);
            self.due.extend((!is_behind).then_some((position, false)));
        }
        self.write_due(cx);
    }

    fn write(&mut self, position: usize, cx: &mut Context<'_>) {
        let Outgoing { expected: Expected { layout, channel, .. }, slots, written, .. } =
            &mut self.frames[position];
        if cx.readiness(*channel) == Readiness::NoPeer || !self.held.is_complete(layout) {
            return;
        }
        let (Held { ports, inputs }, unframed, framed) =
            (&mut self.held, &mut self.unframed, &mut self.framed);
        unframed.clear();
        framed.clear();
        let encoded = layout.write(ports, &|slot| inputs[slot].value.as_ref(), *written, unframed);
        unframed.extend((self.ends_json && matches!(layout, Layout::Json(_))).then_some(b'\n'));
        let encoded = encoded.and_then(|()| self.framing.write(unframed, framed));
        if encoded.is_ok() {
            let carried = slots.iter().map(|slot| &inputs[*slot]);
            // The least urgent, so that on the network no frame overtakes an earlier one.
            let priority = carried.clone().filter(|it| it.is_given).map(|it| it.priority).max();
            let hops =
                carried.filter(|it| it.owed.is_some()).map(|it| it.hops).max().unwrap_or(0) + 1;
            let priority = priority.unwrap_or_default();
            cx.send(Frame { bytes: framed, channel: *channel, origin: None, priority, hops });
            (*written, self.last_written) = (*written + 1, Some(cx.now()));
        }
        for slot in slots.iter().copied() {
            let Input { owed, has_passed_on, .. } = &mut inputs[slot];
            *has_passed_on |= encoded.is_ok();
            if let (Some(_), Err(error)) = (owed.take(), &encoded) {
                cx.retract(slot, Reason::Unfit, error);
            }
        }
    }
}
