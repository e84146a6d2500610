//! A program or a board whose frames have layouts.

mod held;
mod sending;

use std::any::Any;
use std::time::Duration;

use devsgw_adapters::{Event, Frame, Link};
use devsgw_codecs::layout::{Fit, LayoutReader, Misfit};

use super::contact::Contact;
use super::{Context, Endpoint, Figures, count};
use crate::plan::{LaidOut, Linked, Reason};
use crate::router::Arrival;
use sending::Sender;

pub struct LaidOutEndpoint {
    contact: Contact,
    /// For each channel.
    readers: Vec<LayoutReader>,
    sender: Sender,
    missing_frames: u64,
}

impl LaidOutEndpoint {
    pub fn new(linked: &Linked, laid_out: &LaidOut) -> Self {
        Self {
            contact: Contact::new(linked),
            readers: laid_out.sends.iter().cloned().map(LayoutReader::new).collect(),
            sender: Sender::new(laid_out, &linked.framing),
            missing_frames: 0,
        }
    }

    fn receive(&mut self, frame: Frame<'_>, is_retained: bool, cx: &mut Context<'_>) {
        let Some(reader) = self.readers.get_mut(frame.channel) else {
            return cx.refuse(None, Reason::Undecodable, "`sends` has no layout for it", frame);
        };
        let Fit { messages, unknown_rows, missed, doubt, .. } = match reader.read(frame.bytes) {
            Ok(fit) => fit,
            Err(Misfit { error, ports, .. }) => {
                if let Some(parts) = reader.split(frame.bytes) {
                    return parts
                        .into_iter()
                        .for_each(|bytes| self.receive(Frame { bytes, ..frame }, is_retained, cx));
                }
                cx.refuse_frame(None, &error, frame);
                return ports.into_iter().for_each(|slot| cx.output_refused(slot));
            }
        };
        if !is_retained {
            self.contact.heard(frame, cx);
        }
        self.missing_frames = self.missing_frames.saturating_add(missed);
        if let Some(advice) = doubt {
            tracing::warn!("{}: its first frame looks like nonsense; {advice}", cx.name());
        }
        for index in unknown_rows {
            let cause = format_args!("no row has the index {index}; `{index}: []` passes over it");
            cx.refuse(None, Reason::UnknownPort, cause, frame);
        }
        for (slot, value) in messages {
            cx.receive(
                *slot,
                value,
                Arrival { hops: frame.hops, is_retained, ..Arrival::default() },
            );
        }
        cx.end_bag();
    }

    /// A damaged frame may have been a stop, so the safety rule must hear of it.
    fn note_damage(&mut self, frame: Frame<'_>, cx: &mut Context<'_>) {
        cx.show_frame(true, frame.bytes);
        let misfit = self.readers.get_mut(frame.channel).and_then(|it| it.misfit(frame.bytes));
        misfit.into_iter().flat_map(|it| it.ports).for_each(|slot| cx.output_refused(slot));
    }
}

impl Endpoint for LaidOutEndpoint {
    fn take_over(&mut self, old: Box<dyn Endpoint>) {
        if let Ok(old) = (old as Box<dyn Any>).downcast::<Self>() {
            self.missing_frames = old.missing_frames;
            self.sender.take_over(old.sender);
        }
    }

    fn start(&mut self, cx: &mut Context<'_>) {
        self.contact.start(cx);
        self.sender.start(cx.now());
    }

    fn event(&mut self, event: Event<'_>, cx: &mut Context<'_>) {
        match event {
            Event::Received(frame) | Event::Retained(frame) => {
                cx.show_frame(true, frame.bytes);
                return self.receive(frame, matches!(event, Event::Retained(_)), cx);
            }
            Event::Unframed(frame, _) => self.note_damage(frame, cx),
            Event::Disconnected(_) => {
                self.readers.iter_mut().for_each(LayoutReader::forget_counters)
            }
            _ => {}
        }
        self.contact.event(event, cx);
    }

    fn drain(&mut self, cx: &mut Context<'_>) {
        self.sender.drain(cx);
    }

    fn next_wake(&self) -> Option<Duration> {
        self.sender.next_wake()
    }

    fn wake(&mut self, cx: &mut Context<'_>) {
        self.sender.wake(cx);
    }

    fn can_reach(&self, slot: usize, link: &dyn Link) -> bool {
        self.sender.can_reach(slot, link)
    }

    fn has_passed_on(&self, slot: usize) -> bool {
        self.sender.held.inputs[slot].has_passed_on
    }

    fn is_settled(&self, _now: Duration) -> bool {
        self.sender.is_settled()
    }

    fn warnings(&self) -> Vec<String> {
        self.sender.waits()
    }

    fn close(&mut self, cx: &mut Context<'_>) {
        self.sender.held.close(cx);
    }

    fn figures(&self, _now: Duration, figures: &mut Figures) {
        count(figures, "missing_frames", self.missing_frames);
        count(figures, "missed_periods", self.sender.missed_periods);
    }
}
