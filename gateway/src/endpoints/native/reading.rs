//! From a native frame to messages, heartbeats and states.

use std::time::Duration;

use devsgw_adapters::Frame;
use devsgw_codecs::native::{BagId, Body, Echo, Header, KNOWS_STATE, Resend, unpack};
use devsgw_codecs::{Found, FrameReader, Value};

use super::Session;
use super::incoming::Incoming;
use super::senders::Speech;
use crate::endpoints::Context;
use crate::plan::Reason;
use crate::router::{Arrival, earliest};

/// The frame that is being read.
#[derive(Clone, Copy)]
struct Current {
    header: Header,
    resend: Option<Resend>,
    /// Why its messages are not delivered.
    verdict: Option<Reason>,
}

impl Session {
    pub(super) fn read(
        &mut self,
        reader: &mut FrameReader,
        frame: Frame<'_>,
        cx: &mut Context<'_>,
    ) {
        let (mut current, mut state) = (None, None);
        cx.show_frame(true, frame.bytes);
        reader.read(frame.channel, frame.bytes, &mut |found| match found {
            Found::Header(header) => {
                let verdict = self.admit(&header, frame, cx);
                current = Some(Current { header, resend: None, verdict });
            }
            Found::Resend(header, resend) => {
                let verdict = self.admit_addressed(&header, resend.echo, frame, cx);
                current = Some(Current { header, resend: Some(resend), verdict });
            }
            Found::State(header, found) => {
                match self.admit_addressed(&header, found.echo, frame, cx) {
                    None => state = Some((header.sender, found)),
                    Some(reason) => cx.refuse(None, reason, "", frame),
                }
            }
            Found::Message(slot, value) => {
                let unpacked = match cx.output(slot).ty.is_none().then(|| unpack(value)).transpose()
                {
                    Ok(unpacked) => unpacked,
                    Err(error) => return cx.refuse_frame(Some(slot), &error, frame),
                };
                let value = unpacked.as_ref().unwrap_or(value);
                if let Some(Err(reason)) =
                    current.map(|it| self.deliver(slot, value, it, frame, cx))
                {
                    cx.refuse(Some(slot), reason, "", frame);
                }
            }
            Found::Refused(slot, error) => {
                // Sending it again would not help.
                if let Some((slot, current)) = slot.zip(current) {
                    let _ = self.note(slot, current);
                }
                cx.refuse_frame(slot, &error, frame);
            }
            _ => {}
        });
        cx.end_bag();
        // Nodes compare their whole files instead. A ping is answered below, and so tells these.
        if current.is_some_and(|it| matches!(it.header.body, Body::Ping(_))) && self.node.is_none()
        {
            self.disputes.untold = reader.take_misfits();
        }
        if let Some((from, state)) = state {
            self.hear_state(from, state, reader, cx);
        } else if let Some(Current { header, verdict: None, .. }) = current {
            self.hear_heartbeat(header, cx);
        }
    }

    /// Takes a fresh frame for a sign of life, and says why another is not fresh.
    fn admit(&mut self, header: &Header, frame: Frame<'_>, cx: &mut Context<'_>) -> Option<Reason> {
        let now = cx.now();
        if let Some(reason) = self.senders.judge(now, header, frame.origin) {
            return Some(reason);
        }
        let sender = self.senders.get_mut(header.sender)?;
        let is_new = sender.fresh_at.replace(cx.arrived()).is_none();
        if is_new {
            self.disputes.forget();
            sender.had.resize(self.outputs.len(), Default::default());
            sender.receipts.resize(self.inputs.len(), None);
            // Before its values, those of the sender that it replaces go.
            if self.node.is_some() {
                self.senders.replace_others(header.sender, now);
                cx.node_restarted();
            }
        }
        let was_up = cx.is_up();
        if is_new || (self.node.is_some() && !was_up) {
            self.outputs.iter_mut().for_each(Incoming::doubt);
            self.review(cx);
        }
        self.is_connected = true;
        cx.heard_from(frame.origin);
        self.has_missed &= was_up && !is_new;
        cx.alive();
        if is_new {
            // Coming up is a return too, and a node gets each retained value once.
            if was_up || self.node.is_none() {
                cx.came_back();
            }
            self.writer.ping(cx);
        }
        None
    }

    /// A state or a resend counts only if it answers what this very run has said lately.
    fn admit_addressed(
        &mut self,
        header: &Header,
        echo: Echo,
        frame: Frame<'_>,
        cx: &mut Context<'_>,
    ) -> Option<Reason> {
        let (now, asked) = (cx.now(), Duration::from_micros(echo.clock));
        if echo.to != self.writer.id || asked > now || asked + self.peer.timeout <= now {
            return Some(Reason::Stale);
        }
        self.senders.reinstate(header.sender, asked, now);
        let verdict = self.admit(header, frame, cx);
        // A resend names its own place in the order, so it may be overtaken.
        let is_current = self.senders.get(header.sender).is_some_and(|it| it.fresh_at.is_some());
        let may_be_late = matches!(header.body, Body::Resend(_)) && is_current;
        verdict.filter(|reason| !(may_be_late && *reason == Reason::Stale))
    }

    /// Notes that a port has had the frame's message. Gives its bag, and whether a source answers for it.
    fn note(&mut self, slot: usize, current: Current) -> Result<(BagId, bool), Reason> {
        let Current { header, resend, verdict } = current;
        verdict.map_or(Ok(()), Err)?;
        let had = &mut self.senders.get_mut(header.sender).ok_or(Reason::Stale)?.had[slot];
        if let Some(resend) = resend {
            return Ok((resend.bag, had.take_again(&resend)? && resend.is_answered));
        }
        let bag = BagId { lane: header.lane, sequence: header.sequence };
        Ok((bag, had.take(bag)? && matches!(header.body, Body::Bag(_))))
    }

    fn deliver(
        &mut self,
        slot: usize,
        value: &Value,
        current: Current,
        frame: Frame<'_>,
        cx: &mut Context<'_>,
    ) -> Result<(), Reason> {
        let (bag, is_answered) = self.note(slot, current)?;
        let hops = frame.hops.max(current.header.hops.saturating_add(1));
        let mut arrival = Arrival { hops, is_unanswered: !is_answered, ..Arrival::default() };
        if let Some(resend) = current.resend {
            let (now, age) = (cx.now(), Duration::from_micros(resend.age));
            // It was for whoever had this port before.
            if age > now - self.outputs[slot].since.unwrap_or(now) {
                return Err(Reason::Stale);
            }
            // The clocks share no zero, but it cannot have been under way for longer than this.
            let under_way = now - Duration::from_micros(resend.echo.clock);
            let left =
                resend.time_left.map(|left| Duration::from_micros(left).checked_sub(under_way));
            arrival.time_left = left.map(|left| left.ok_or(Reason::TooOld)).transpose()?;
            arrival.age = age + under_way;
        }
        if let Some(sender) = self.senders.get_mut(current.header.sender).filter(|_| is_answered) {
            self.outputs[slot].take(slot, sender, bag, cx);
            if self.node.is_some() && !cx.output(slot).is_built_in() {
                cx.mirror(slot, None);
            }
            self.next_review =
                earliest([self.next_review, Some(cx.arrived() + self.peer.timeout / 2)]);
        }
        cx.receive(slot, value, arrival);
        Ok(())
    }

    fn hear_heartbeat(&mut self, header: Header, cx: &mut Context<'_>) {
        let Some(sender) = self.senders.get_mut(header.sender) else { return };
        match header.body {
            Body::Ping(clock) if header.hops & KNOWS_STATE != 0 => {
                (sender.speech, sender.clock) = (Speech::WithState, clock);
                self.send_state(header.sender, true, cx);
                self.ask_eagerly(cx.now());
            }
            Body::Ping(token) => {
                sender.speech = Speech::Plain;
                self.writer.pong(token, cx);
            }
            Body::Pong(token) => {
                // On a shared link, it may be answering a gateway of the first release.
                if sender.speech == Speech::Unknown {
                    sender.speech = Speech::Plain;
                }
                self.round_trip =
                    cx.now().checked_sub(Duration::from_micros(token)).or(self.round_trip);
            }
            _ => {}
        }
    }
}
