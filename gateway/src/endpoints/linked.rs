//! A component that exchanges frames over a link.

use std::time::Duration;

use devsgw_adapters::{Event, Frame, Readiness};
use devsgw_codecs::native::Header;
use devsgw_codecs::{Envelope, Found, FrameReader, Value, WireError};

use super::native::{BagKey, NativeSender};
use super::senders::Senders;
use super::{Context, Endpoint, Figures, Waiting, count};
use crate::plan::steps::Gather;
use crate::plan::{Linked, Reason};

pub struct LinkedEndpoint {
    linked: Linked,
    reader: FrameReader,
    /// Joins the elements of an array that is spread over channels.
    elements: Option<Gather>,
    native: Option<NativeSender>,
    senders: Senders,
    next_ping: Option<Duration>,
    round_trip: Option<Duration>,
    /// The frames of the message being sent, and where each ends.
    encoded: (Vec<u8>, Vec<usize>),
    unframed: Vec<u8>,
}

impl LinkedEndpoint {
    pub fn new(linked: &Linked) -> Self {
        Self {
            reader: FrameReader::new(linked.envelope, linked.reads.clone()),
            elements: linked.spreads.then(|| Gather::new(linked.reads.len())),
            native: (linked.envelope == Envelope::Native)
                .then(|| NativeSender::new(linked.framing.clone())),
            senders: Senders::default(),
            next_ping: None,
            round_trip: None,
            encoded: Default::default(),
            unframed: Vec::new(),
            linked: linked.clone(),
        }
    }

    fn receive(&mut self, frame: Frame<'_>, cx: &mut Context<'_>) {
        let (now, spreads) = (cx.now(), self.linked.spreads);
        let output = |slot: usize| if spreads { 0 } else { slot };
        let (mut header, mut verdict, mut hops) = (None::<Header>, None, frame.hops);
        let greet = |cx: &mut Context<'_>| {
            cx.heard_from(frame.origin);
            cx.alive();
        };
        cx.show_frame(true, frame.bytes);
        self.reader.read(frame.channel, frame.bytes, &mut |found| match found {
            Found::Header(found) => {
                verdict = self.senders.judge(now, &found, frame.origin);
                hops = hops.max(found.hops.saturating_add(1));
                if verdict.is_none() {
                    header = Some(found);
                    greet(cx);
                }
            }
            Found::Message(slot, value) => {
                let place = Some(output(slot));
                if let Some(reason) = verdict {
                    return cx.refuse(place, reason, "", frame);
                }
                greet(cx);
                match self.elements.as_mut().map(|elements| elements.add(slot, value.clone())) {
                    None => cx.receive(output(slot), value, hops),
                    Some(Some(whole)) => cx.receive(output(slot), &whole, hops),
                    Some(None) => cx.refuse(place, Reason::Merged, "", frame),
                }
            }
            Found::Refused(slot, error) => {
                let place = slot.map(output);
                let reason =
                    if error.is_unknown_port() { Reason::UnknownPort } else { Reason::Undecodable };
                cx.refuse(place, reason, error, frame);
            }
            Found::Doubt(slot, advice) => {
                tracing::warn!(
                    "{}: its first value looks like nonsense; {advice}",
                    cx.output(output(slot))
                );
            }
            _ => {}
        });
        cx.end_bag();
        if let Some((native, header)) = self.native.as_mut().zip(header) {
            self.round_trip = native.react(header.body, cx).or(self.round_trip);
        }
    }

    fn encode(&mut self, slot: usize, value: &Value) -> Result<(), WireError> {
        let (bytes, ends) = &mut self.encoded;
        bytes.clear();
        ends.clear();
        let values =
            value.as_list().filter(|_| self.linked.spreads).unwrap_or(std::slice::from_ref(value));
        for ((format, _), value) in self.linked.writes[slot..].iter().zip(values) {
            if self.native.is_some() {
                return self.linked.envelope.write(format, value, bytes);
            }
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

    fn transmit(
        &mut self,
        slot: usize,
        key: BagKey,
        cx: &mut Context<'_>,
    ) -> Result<(), WireError> {
        let ((bytes, ends), mut start) = (&self.encoded, 0);
        if let Some(native) = &mut self.native {
            return native.add(bytes, key, self.linked.writes[slot].1, cx);
        }
        for ((_, channel), end) in self.linked.writes[slot..].iter().zip(ends) {
            let (bytes, channel) = (&bytes[start..*end], *channel);
            cx.send(Frame {
                bytes,
                channel,
                origin: None,
                priority: key.priority,
                hops: key.hops + 1,
            });
            start = *end;
        }
        Ok(())
    }
}

impl Endpoint for LinkedEndpoint {
    fn start(&mut self, cx: &mut Context<'_>) {
        if !self.linked.needs_connection {
            cx.open();
        }
        self.next_ping = self.linked.heartbeat.map(|_| cx.now());
    }

    fn event(&mut self, event: Event<'_>, cx: &mut Context<'_>) {
        match event {
            Event::Received(frame) => self.receive(frame, cx),
            Event::Connected => cx.alive(),
            Event::Disconnected(cause) if self.linked.needs_connection => cx.down(cause),
            refusal => cx.count_refusal(refusal),
        }
    }

    fn drain(&mut self, cx: &mut Context<'_>) {
        while let Some(waiting) = cx.peek() {
            let Waiting { slot, message, .. } = waiting;
            let key = BagKey { bag: message.bag, priority: message.priority, hops: message.hops };
            let channel = self.linked.writes[slot].1;
            match waiting.readiness(channel) {
                Readiness::Full => break,
                Readiness::NoPeer => cx.not_sent(Reason::NoPeer),
                Readiness::Ready => match self
                    .encode(slot, &message.value)
                    .and_then(|()| self.transmit(slot, key, cx))
                {
                    Ok(()) => cx.sent(),
                    Err(error) => cx.refused(error),
                },
            }
        }
        if let Some(native) = &mut self.native {
            native.close_bag(cx);
        }
    }

    fn next_wake(&self) -> Option<Duration> {
        self.next_ping
    }

    fn wake(&mut self, cx: &mut Context<'_>) {
        if let (Some(native), true) =
            (&mut self.native, self.next_ping.is_some_and(|at| at <= cx.now()))
        {
            native.ping(cx);
            self.next_ping = self.linked.heartbeat.map(|period| cx.now() + period);
        }
    }

    fn figures(&self, _now: Duration, figures: &mut Figures) {
        count(figures, "missing_frames", self.senders.missing);
        count(figures, "restarts", self.senders.restarts);
        figures
            .extend(self.round_trip.map(|time| ("round_trip_seconds".into(), time.as_secs_f64())));
    }
}
