//! Telling other gateways the state of this one, hearing theirs, and asking until both agree.

use std::time::Duration;

use devsgw_codecs::FrameReader;
use devsgw_codecs::native::{Echo, State};

use super::node::Node;
use super::senders::{Sender, Speech};
use super::{Session, incoming, micros, outgoing};
use crate::endpoints::Context;
use crate::plan::Transport;
use crate::router::earliest;

/// A state is cut into frames of about this size, which no network fragments.
const STATE_SIZE: usize = 1000;
/// What a claim or a receipt usually takes beside its texts.
const ENTRY_SIZE: usize = 20;
const MISFIT_SIZE: usize = 100;
/// Short, so that many tries fit the time that a stop may take.
const LONGEST_RETRY: Duration = Duration::from_millis(20);
const SHORTEST_RETRY: Duration = Duration::from_millis(1);

impl Session {
    fn listeners(&self, now: Duration) -> impl Iterator<Item = &Sender> {
        let live = self.senders.known.iter().filter(move |it| it.is_live(now, self.peer.timeout));
        live.filter(|sender| sender.speech == Speech::WithState)
    }

    pub(super) fn send_state(&mut self, to: u64, is_answer: bool, cx: &mut Context<'_>) {
        let Some(sender) = self.senders.get(to) else { return };
        let (echo, clock) = (Echo { to, clock: sender.clock }, micros(cx.now()));
        let empty = State { echo, clock, is_answer, sent: self.writer.sent(), ..State::default() };
        let node = self.node.as_ref().map(|node| node.state(cx));
        let misfits = std::mem::take(&mut self.disputes.untold);
        let mut size = misfits.len() * MISFIT_SIZE;
        let mut states = vec![State { node, misfits, ..empty.clone() }];
        let mut make_room = |states: &mut Vec<State>, texts: usize| {
            size += texts + ENTRY_SIZE;
            if size > STATE_SIZE {
                size = texts + ENTRY_SIZE;
                states.push(empty.clone());
            }
            states.len() - 1
        };
        for (slot, input) in self.inputs.iter().enumerate() {
            let mut claim = input.claim(slot, &self.peer.formats.writes[slot].0.name, cx);
            // Else the other node would conclude that the switch has never been thrown.
            if self.node.is_some()
                && !claim.is_down
                && claim.standing.is_none()
                && cx.has_retained(slot)
            {
                (claim.is_down, claim.cause) = (true, "its retained value is on its way".into());
            }
            let last = make_room(&mut states, claim.port.len() + claim.cause.len());
            states[last].claims.push(claim);
        }
        for slot in 0..self.outputs.len() {
            let receipt = incoming::receipt(slot, &self.peer.formats.reads[slot].name, sender, cx);
            let last = make_room(&mut states, receipt.port.len());
            states[last].receipts.push(receipt);
        }
        states.iter().for_each(|state| self.writer.state(state, cx));
    }

    pub(super) fn hear_state(
        &mut self,
        from: u64,
        state: State,
        reader: &FrameReader,
        cx: &mut Context<'_>,
    ) {
        let (now, asked) = (cx.now(), Duration::from_micros(state.echo.clock));
        self.hear_misfits(&state.misfits, cx);
        let Some(sender) = self.senders.get_mut(from) else { return };
        (sender.speech, sender.has_sent_state, sender.clock) =
            (Speech::WithState, true, state.clock);
        let owes_state =
            self.node.as_mut().zip(state.node.as_ref()).is_some_and(|(node, it)| node.hear(it, cx));
        for claim in &state.claims {
            let Some(slot) = reader.position(&claim.port) else { continue };
            if self.is_mirror(slot, cx) {
                self.hear_mirror(slot, from, (&state, claim), cx);
            } else if let Some(sender) = self.senders.get_mut(from) {
                self.outputs[slot].claim(slot, sender, (&state, claim), &self.peer, cx);
            }
        }
        for (slot, output) in self.outputs.iter_mut().enumerate() {
            output.note_if_gone(slot, asked, &self.peer, cx);
        }
        if owes_state {
            self.send_state(from, false, cx);
        }
        let Some(sender) = self.senders.get_mut(from) else { return };
        let mut lost = Vec::new();
        for receipt in state.receipts {
            let Some(slot) = self.input_slots.get(&receipt.port).copied() else { continue };
            let input = &self.inputs[slot];
            match input.lacking(&receipt) {
                // It may be on its way still.
                Some(last) if last.at > asked + Duration::from_micros(1) => {}
                Some(_) if input.is_due(&receipt, now) => lost.push(slot),
                Some(_) => cx.want_value(slot),
                None if receipt.wants_value => cx.want_value(slot),
                None => {}
            }
            // It has lost this node, and waits for the switch, though this node never lost it.
            if receipt.wants_value && input.stands_since + self.peer.heartbeat <= asked {
                cx.repeat_switch(slot);
            }
            sender.receipts[slot] = Some(receipt);
        }
        self.resent += lost.len() as u64;
        outgoing::resend(
            &self.inputs,
            &lost,
            Echo { to: from, clock: state.clock },
            &mut self.writer,
            cx,
        );
        if state.is_answer {
            self.round_trip = Some(now - asked);
        }
        self.ask_eagerly(now);
        if self.is_open(now) {
            self.start_asking(now);
        }
        self.review(cx);
    }

    /// Tells what the safety rule has decided, without waiting to be asked.
    pub(super) fn tell_news(&mut self, cx: &mut Context<'_>) {
        let mut is_news = self.node.as_mut().is_some_and(|node| node.has_news(cx));
        for (slot, input) in self.inputs.iter_mut().enumerate() {
            is_news |= input.hear(cx.word(slot));
        }
        if is_news {
            let listeners: Vec<_> = self.listeners(cx.now()).map(|it| it.id).collect();
            listeners.into_iter().for_each(|id| self.send_state(id, false, cx));
            self.ask_eagerly(cx.now());
            self.start_asking(cx.now());
        }
    }

    /// Withdraws the values that have not been confirmed. Says whether others soon will be.
    pub(super) fn review(&mut self, cx: &mut Context<'_>) -> bool {
        let (now, timeout) = (cx.now(), self.peer.timeout);
        // A model may need the gateway while none of its values stands, so lost heartbeats matter too.
        let is_lossy = self.peer.transport == Transport::Datagrams;
        let mut oldest =
            self.listeners(now).filter_map(|it| it.fresh_at).max().filter(|_| is_lossy);
        for slot in 0..self.outputs.len() {
            if !self.is_mirror(slot, cx) {
                oldest = earliest([
                    oldest,
                    self.outputs[slot].review(slot, &self.senders, &self.peer, cx),
                ]);
            }
        }
        let is_pressing = oldest.is_some_and(|at| at + timeout / 2 <= now);
        self.next_review = oldest.map(|at| {
            if is_pressing { (at + timeout).min(now + timeout / 32) } else { at + timeout / 2 }
        });
        is_pressing
    }

    fn retry(&self) -> Duration {
        (self.peer.heartbeat / 8).clamp(SHORTEST_RETRY, LONGEST_RETRY)
    }

    #[inline]
    pub(super) fn start_asking(&mut self, now: Duration) {
        if self.asking.is_none() {
            self.asking = Some((now, now + self.retry()));
        }
    }

    /// Ends the pauses that a silence has brought.
    pub(super) fn ask_eagerly(&mut self, now: Duration) {
        self.asking = self.asking.map(|(_, next)| (now, next.min(now + self.retry())));
    }

    fn has_heard_all(&self, sender: &Sender) -> bool {
        let mut pairs = self.inputs.iter().zip(&sender.receipts);
        pairs.all(|(input, receipt)| receipt.as_ref().is_none_or(|it| input.has_told(it)))
            && self.node.as_ref().is_none_or(Node::agrees_on_holds)
    }

    /// Whether a gateway that is there has not said that it has had everything.
    pub(super) fn is_open(&self, now: Duration) -> bool {
        self.listeners(now).any(|sender| {
            let mut pairs = self.inputs.iter().zip(&sender.receipts);
            let lacks_message =
                pairs.any(|(input, it)| it.as_ref().is_some_and(|it| input.is_due(it, now)));
            lacks_message || !self.has_heard_all(sender)
        })
    }

    /// Repeats the news, and says whether to ping.
    pub(super) fn ask_again(&mut self, cx: &mut Context<'_>) -> bool {
        let Some((since, _)) = self.asking.take() else { return false };
        let now = cx.now();
        // Until the first receipts come, nobody knows whether anything is open.
        let has_answered = |it: &Sender| it.speech == Speech::Plain || it.has_sent_state;
        let is_known = self
            .senders
            .known
            .iter()
            .any(|it| it.is_live(now, self.peer.timeout) && has_answered(it));
        if is_known && !self.is_open(now) {
            return false;
        }
        let untold: Vec<_> =
            self.listeners(now).filter(|it| !self.has_heard_all(it)).map(|it| it.id).collect();
        untold.into_iter().for_each(|id| self.send_state(id, false, cx));
        // A gateway that stays silent is asked less and less often, until the heartbeats suffice.
        let pause = self.retry().max((now - since) / 8);
        self.asking = Some((since, now + pause.min(self.peer.timeout)));
        pause < self.peer.heartbeat
    }
}
