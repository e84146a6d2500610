//! A program or a board that exchanges frames over a link.

use std::time::Duration;

use devsgw_adapters::{Event, Frame, Link, Priority, Readiness};
use devsgw_codecs::{Envelope, Found, FrameReader, Value, WireError};

use super::contact::Contact;
use super::{Context, Endpoint, Waiting};
use crate::plan::steps::Gather;
use crate::plan::{Linked, Reason};
use crate::router::Arrival;

pub struct LinkedEndpoint {
    linked: Linked,
    reader: FrameReader,
    /// Joins the elements of an array that is spread over channels.
    elements: Option<Gather>,
    contact: Contact,
    /// The frames of the message being sent, and where each ends.
    encoded: (Vec<u8>, Vec<usize>),
    unframed: Vec<u8>,
}

impl LinkedEndpoint {
    pub fn new(linked: &Linked) -> Self {
        Self {
            reader: FrameReader::new(linked.envelope, linked.reads.clone()),
            elements: linked.spreads.then(|| Gather::new(linked.reads.len())),
            contact: Contact::new(linked),
            encoded: Default::default(),
            unframed: Vec::new(),
            linked: linked.clone(),
        }
    }

    fn receive(&mut self, frame: Frame<'_>, is_retained: bool, cx: &mut Context<'_>) {
        let output = |slot: usize| if self.linked.spreads { 0 } else { slot };
        let arrival = Arrival { hops: frame.hops, is_retained, ..Arrival::default() };
        cx.show_frame(true, frame.bytes);
        self.reader.read(frame.channel, frame.bytes, &mut |found| match found {
            Found::Message(slot, value) => {
                if !is_retained {
                    self.contact.heard(frame, cx);
                }
                match self.elements.as_mut().map(|elements| elements.add(slot, value.clone())) {
                    None => cx.receive(output(slot), value, arrival),
                    Some(Some(whole)) => cx.receive(output(slot), &whole, arrival),
                    Some(None) => cx.refuse(Some(output(slot)), Reason::Merged, "", frame),
                }
            }
            Found::Refused(slot, error) => cx.refuse_frame(slot.map(output), &error, frame),
            Found::Doubt(slot, advice) => {
                let port = cx.output(output(slot));
                tracing::warn!("{port}: its first value looks like nonsense; {advice}");
            }
            Found::Longer(slot, advice) => {
                let port = cx.output(output(slot));
                tracing::warn!("{port}: a frame is longer than its value; {advice}, and set `exact: true` to refuse such frames");
            }
            _ => {}
        });
        cx.end_bag();
    }

    fn encode(&mut self, slot: usize, value: &Value) -> Result<(), WireError> {
        let (bytes, ends) = &mut self.encoded;
        bytes.clear();
        ends.clear();
        let values =
            value.as_list().filter(|_| self.linked.spreads).unwrap_or(std::slice::from_ref(value));
        for ((format, _), value) in self.linked.writes[slot..].iter().zip(values) {
            self.unframed.clear();
            self.linked.envelope.write(format, value, &mut self.unframed)?;
            if let Some(limit) = self.linked.max_frame.filter(|limit| self.unframed.len() > *limit)
            {
                let cause = format!(
                    "{} bytes are more than the {limit} that this tool reads",
                    self.unframed.len()
                );
                return Err(WireError::Malformed(cause));
            }
            self.linked.framing.write(&self.unframed, bytes)?;
            ends.push(bytes.len());
        }
        Ok(())
    }

    fn transmit(&mut self, slot: usize, priority: Priority, hops: u8, cx: &mut Context<'_>) {
        let ((bytes, ends), mut start) = (&self.encoded, 0);
        for ((_, channel), end) in self.linked.writes[slot..].iter().zip(ends) {
            let (bytes, channel) = (&bytes[start..*end], *channel);
            cx.send(Frame { bytes, channel, origin: None, priority, hops: hops + 1 });
            start = *end;
        }
    }
}

impl Endpoint for LinkedEndpoint {
    fn start(&mut self, cx: &mut Context<'_>) {
        self.contact.start(cx);
    }

    fn event(&mut self, event: Event<'_>, cx: &mut Context<'_>) {
        match event {
            Event::Received(frame) => self.receive(frame, false, cx),
            Event::Retained(frame) => self.receive(frame, true, cx),
            // Its key or topic tells whose it was, and the safety rule must hear of it.
            Event::Unframed(frame, error)
                if self.linked.has_keys
                    && self.linked.envelope == Envelope::None
                    && frame.channel < self.linked.reads.len() =>
            {
                cx.refuse_frame(Some(frame.channel), &error, frame);
            }
            other => self.contact.event(other, cx),
        }
    }

    fn drain(&mut self, cx: &mut Context<'_>) {
        while let Some(waiting) = cx.peek() {
            let Waiting { slot, message, .. } = waiting;
            let (priority, hops) = (message.priority, message.hops);
            match waiting.readiness(self.linked.writes[slot].1) {
                Readiness::Full => break,
                Readiness::NoPeer => cx.not_sent(Reason::NoPeer),
                Readiness::Ready => match self.encode(slot, &message.value) {
                    Ok(()) => {
                        self.transmit(slot, priority, hops, cx);
                        cx.sent();
                    }
                    Err(error) => cx.refused(error),
                },
            }
        }
    }

    fn next_wake(&self) -> Option<Duration> {
        None
    }

    fn wake(&mut self, _cx: &mut Context<'_>) {}

    fn can_reach(&self, slot: usize, link: &dyn Link) -> bool {
        link.readiness(self.linked.writes[slot].1) != Readiness::NoPeer
    }
}
