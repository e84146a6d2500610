//! Another gateway, behind the `native` envelope. `docs/wire-formats.md` specifies the frames.
//!
//! Each side pings at every heartbeat, and the other answers with its state: a claim for each port
//! that it sends on, and a receipt for each that it receives on. Whatever is open, a withdrawal or a
//! message without its receipt, makes it ping sooner. A gateway of the first release pings without
//! the mark that asks for a state, and is sent only what it knows.

mod disputes;
mod incoming;
mod node;
mod outgoing;
mod reading;
mod senders;
mod states;
mod writer;

use std::any::Any;
use std::collections::HashMap;
use std::time::Duration;

use devsgw_adapters::{Event, Link, Readiness, STATE_CHANNEL};
use devsgw_codecs::native::pack;
use devsgw_codecs::{Envelope, FrameReader};

use super::{Context, Endpoint, Figures, Waiting, count};
use crate::plan::{Peer, Reason, Transport};
use crate::router::earliest;
use disputes::Disputes;
use incoming::Incoming;
use node::Node;
use outgoing::{Outgoing, Sent};
use senders::{Senders, Speech};
use writer::{BagKey, Marking, Writer};

fn micros(time: Duration) -> u64 {
    time.as_micros() as u64
}

pub struct GatewayEndpoint {
    reader: FrameReader,
    session: Session,
}

/// All that it knows of the gateways on the link.
struct Session {
    peer: Peer,
    writer: Writer,
    senders: Senders,
    node: Option<Node>,
    disputes: Disputes,
    /// By slot.
    outputs: Vec<Incoming>,
    inputs: Vec<Outgoing>,
    input_slots: HashMap<String, usize>,
    is_connected: bool,
    /// Whether a message has found no peer since the other side last came back.
    has_missed: bool,
    /// Whether whoever is there on Zenoh takes messages only.
    lacks_state_channel: bool,
    next_heartbeat: Duration,
    /// When to look at the confirmations of the values that stand.
    next_review: Option<Duration>,
    /// While something is open: since when nobody has answered, and when to ask again.
    asking: Option<(Duration, Duration)>,
    messages: u64,
    resent: u64,
    round_trip: Option<Duration>,
    item: Vec<u8>,
}

impl GatewayEndpoint {
    /// `id` must be new for each start.
    pub fn new(peer: &Peer, id: u64) -> Self {
        let session = Session {
            writer: Writer::new(peer, id),
            senders: Senders::default(),
            disputes: Disputes::default(),
            node: peer.node.as_ref().map(Node::new),
            outputs: vec![Incoming::default(); peer.formats.reads.len()],
            inputs: vec![Outgoing::default(); peer.formats.writes.len()],
            input_slots: peer
                .formats
                .writes
                .iter()
                .map(|(it, _)| it.name.clone())
                .zip(0..)
                .collect(),
            is_connected: false,
            has_missed: false,
            lacks_state_channel: false,
            next_heartbeat: Duration::ZERO,
            next_review: None,
            asking: None,
            messages: 0,
            resent: 0,
            round_trip: None,
            item: Vec::new(),
            peer: peer.clone(),
        };
        Self { reader: FrameReader::new(Envelope::Native, peer.formats.reads.clone()), session }
    }
}

impl Session {
    /// What all that listen on the link know, as far as that is known and the same.
    fn audience(&self, cx: &Context<'_>) -> Speech {
        if self.node.is_some() {
            return Speech::WithState;
        } else if self.peer.transport == Transport::Zenoh {
            let has_state = cx.readiness(STATE_CHANNEL) != Readiness::NoPeer;
            return if has_state { Speech::WithState } else { Speech::Plain };
        }
        let live = self.senders.known.iter().filter(|it| it.is_live(cx.now(), self.peer.timeout));
        let speeches = live.map(|sender| sender.speech);
        // After a silence, whoever was there last is the likeliest to be there again.
        let latest = || self.senders.known.iter().max_by_key(|it| it.fresh_at).map(|it| it.speech);
        speeches
            .reduce(|a, b| if a == b { a } else { Speech::Unknown })
            .or_else(latest)
            .unwrap_or_default()
    }

    /// Sends or drops the next message. Gives false if none can go now.
    fn send_next(&mut self, cx: &mut Context<'_>) -> bool {
        let Some(waiting) = cx.peek() else { return false };
        let Waiting { slot, message, is_answered, .. } = waiting;
        let (format, channel) =
            (&self.peer.formats.writes[slot].0, self.peer.formats.writes[slot].1);
        match waiting.readiness(channel) {
            Readiness::Ready => {}
            Readiness::Full => return false,
            Readiness::NoPeer => {
                self.has_missed = true;
                cx.not_sent(Reason::NoPeer);
                return true;
            }
        }
        self.item.clear();
        let packed = waiting.is_untyped.then(|| pack(&message.value));
        let encoded = Envelope::Native.write(
            format,
            packed.as_ref().unwrap_or(&message.value),
            &mut self.item,
        );
        let (expires, is_failsafe) = (message.expires, message.is_failsafe());
        let mut key = BagKey {
            bag: message.bag,
            priority: message.priority,
            hops: message.hops,
            marking: Marking::None,
        };
        if !is_answered && self.audience(cx) == Speech::WithState {
            key.marking = if is_failsafe { Marking::Failsafe } else { Marking::Unanswered };
        } else if !is_answered && !is_failsafe {
            // Unmarked, it could move a robot that the rule has stopped.
            cx.withheld();
            return true;
        }
        match encoded.and_then(|()| self.writer.add(&self.item, key, channel, cx)) {
            Ok(bag) => {
                self.messages += 1;
                if is_answered {
                    self.inputs[slot].stand(bag, cx.now());
                }
                if self.peer.transport == Transport::Datagrams {
                    let sent =
                        Sent { bag, serial: self.messages, hops: key.hops, at: cx.now(), expires };
                    self.inputs[slot].keep(sent, &self.item);
                    self.start_asking(cx.now());
                }
                cx.sent();
            }
            Err(error) => cx.refused(error),
        }
        true
    }

    fn beat(&mut self, cx: &mut Context<'_>) {
        self.next_heartbeat = cx.now() + self.peer.heartbeat;
        // Others send no heartbeats on Zenoh, which tells by itself when they leave.
        let is_plain_zenoh =
            self.peer.transport == Transport::Zenoh && self.audience(cx) == Speech::Plain;
        self.lacks_state_channel = is_plain_zenoh && self.is_connected;
        if self.lacks_state_channel && !self.peer.has_own_timeout {
            cx.alive();
        }
    }
}

/// The entries of `old`, each at the slot that its port has now.
fn renumber<'a, T: Default>(
    mut old: Vec<T>,
    before: &[&str],
    after: impl Iterator<Item = &'a str>,
) -> Vec<T> {
    let entry = |name| old.get_mut(before.iter().position(|it| *it == name)?).map(std::mem::take);
    after.map(entry).map(Option::unwrap_or_default).collect()
}

impl Endpoint for GatewayEndpoint {
    fn take_over(&mut self, old: Box<dyn Endpoint>) {
        let Ok(old) = (old as Box<dyn Any>).downcast::<Self>() else { return };
        let (old, new) = (old.session, &mut self.session);
        let reads: Vec<_> = old.peer.formats.reads.iter().map(|it| &*it.name).collect();
        let writes: Vec<_> = old.peer.formats.writes.iter().map(|(it, _)| &*it.name).collect();
        let new_reads = || new.peer.formats.reads.iter().map(|it| &*it.name);
        let new_writes = || new.peer.formats.writes.iter().map(|(it, _)| &*it.name);
        new.outputs = renumber(old.outputs, &reads, new_reads());
        new.inputs = renumber(old.inputs, &writes, new_writes());
        new.senders = old.senders;
        for sender in &mut new.senders.known {
            sender.had = renumber(std::mem::take(&mut sender.had), &reads, new_reads());
            sender.receipts = renumber(std::mem::take(&mut sender.receipts), &writes, new_writes());
        }
        new.node.iter_mut().zip(old.node).for_each(|(new, old)| new.take_over(old));
        new.writer.take_over(&old.writer);
        (new.is_connected, new.asking) = (old.is_connected, old.asking);
        (new.messages, new.resent) = (old.messages, old.resent);
    }

    fn start(&mut self, cx: &mut Context<'_>) {
        let session = &mut self.session;
        if !session.peer.formats.needs_connection {
            cx.open();
        }
        session.outputs.iter_mut().for_each(|output| _ = output.since.get_or_insert(cx.now()));
        (session.next_heartbeat, session.next_review) = (cx.now(), Some(cx.now()));
    }

    fn event(&mut self, event: Event<'_>, cx: &mut Context<'_>) {
        let session = &mut self.session;
        match event {
            Event::Received(frame) => session.read(&mut self.reader, frame, cx),
            Event::Connected => {
                session.is_connected = true;
                if session.node.is_none() {
                    cx.alive();
                    cx.came_back();
                } else if cx.is_up() {
                    // A node is up once it is heard, which may be before it can be reached.
                    cx.open();
                    if std::mem::take(&mut session.has_missed) {
                        cx.came_back();
                    }
                }
                session.writer.ping(cx);
            }
            Event::Disconnected(cause) if session.peer.formats.needs_connection => {
                session.is_connected = false;
                session.outputs.iter_mut().for_each(|output| output.forget(cause));
                cx.down(cause);
            }
            refusal => cx.count_refusal(refusal),
        }
    }

    fn drain(&mut self, cx: &mut Context<'_>) {
        let session = &mut self.session;
        // First, so that no value that follows a withdrawal hides it.
        if cx.take_news() {
            session.tell_news(cx);
        }
        while session.send_next(cx) {}
        session.writer.close_bag(cx);
    }

    fn next_wake(&self) -> Option<Duration> {
        let Session { next_heartbeat, next_review, asking, .. } = self.session;
        earliest([Some(next_heartbeat), next_review, asking.map(|(_, next)| next)])
    }

    fn wake(&mut self, cx: &mut Context<'_>) {
        let (session, now) = (&mut self.session, cx.now());
        let is_heartbeat = session.next_heartbeat <= now;
        if is_heartbeat {
            session.beat(cx);
        }
        let is_review = is_heartbeat || session.next_review.is_some_and(|at| at <= now);
        let needs_confirming = is_review && session.review(cx);
        let is_open = session.asking.is_some_and(|(_, next)| next <= now) && session.ask_again(cx);
        if is_heartbeat || needs_confirming || is_open {
            session.writer.ping(cx);
        }
    }

    fn can_reach(&self, slot: usize, link: &dyn Link) -> bool {
        link.readiness(self.session.peer.formats.writes[slot].1) != Readiness::NoPeer
    }

    fn cannot_withdraw(&self, now: Duration) -> bool {
        let Session { senders, peer, lacks_state_channel, .. } = &self.session;
        let mut live = senders.known.iter().filter(|it| it.is_live(now, peer.timeout));
        *lacks_state_channel || live.any(|it| it.speech == Speech::Plain)
    }

    fn has_heard_of_hold(&self) -> bool {
        self.session.node.as_ref().is_none_or(Node::agrees_on_holds)
    }

    fn warnings(&self) -> Vec<String> {
        let disagreements = self.session.node.iter().flat_map(|node| &node.disagreements);
        let disagreements = disagreements.map(|it| format!("the files disagree: {it}"));
        disagreements.chain(self.session.disputes.warnings()).collect()
    }

    fn is_settled(&self, now: Duration) -> bool {
        !self.session.is_open(now)
    }

    fn figures(&self, _now: Duration, figures: &mut Figures) {
        let Session { senders, resent, round_trip, .. } = &self.session;
        count(figures, "missing_frames", senders.missing);
        count(figures, "restarts", senders.restarts);
        count(figures, "resent", *resent);
        figures.extend(round_trip.map(|time| ("round_trip_seconds".into(), time.as_secs_f64())));
    }
}
