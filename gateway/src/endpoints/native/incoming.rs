//! The values that came from other gateways, and for how long those answer for them.
//!
//! A value stands only while its sender keeps confirming it. So no lost frame can leave one standing.

use std::time::Duration;

use devsgw_codecs::native::{BagId, Claim, Marks, Receipt, Resend, State};
use devsgw_codecs::user_text::printable;

use super::senders::{Sender, Senders, Speech};
use crate::endpoints::Context;
use crate::plan::{Peer, Reason, Transport};
use crate::router::Cause;

pub fn cause_of(claim: &Claim) -> Cause {
    Cause { text: printable(&claim.cause).into(), distance: claim.distance.saturating_add(1) }
}

/// What one sender has sent on one port.
#[derive(Clone, Default)]
pub struct Had {
    /// The bags after the latest that had a message for the port.
    next: Marks,
    /// Bags below these are older than a message that was sent again.
    resent: Marks,
    /// No source answers for the messages of bags below these.
    withdrawn: Marks,
    /// That of the latest claim, and why that says that no source answers.
    revision: Option<u32>,
    down: Option<Cause>,
}

impl Had {
    /// Gives whether the message has not been withdrawn, or why it must not be delivered.
    pub fn take(&mut self, bag: BagId) -> Result<bool, Reason> {
        if bag.is_below(&self.resent) {
            return Err(Reason::Duplicate);
        }
        bag.mark(&mut self.next);
        Ok(!bag.is_below(&self.withdrawn))
    }

    /// Notes a claim, and says whether something has come and gone since the one before.
    pub fn has_missed_lapse(&mut self, claim: &Claim) -> bool {
        let is_other = self.revision.replace(claim.revision).is_some_and(|it| it != claim.revision);
        let was_down =
            std::mem::replace(&mut self.down, claim.is_down.then(|| cause_of(claim))).is_some();
        is_other && !was_down && !claim.is_down
    }

    /// The same for a message that is sent again.
    pub fn take_again(&mut self, resend: &Resend) -> Result<bool, Reason> {
        if resend.bag.is_below(&self.next) {
            return Err(Reason::Duplicate);
        } else if self.next.iter().zip(resend.sent).any(|(next, sent)| *next > sent) {
            return Err(Reason::Stale);
        }
        (self.next, self.resent) = (resend.sent, resend.sent);
        Ok(!resend.bag.is_below(&self.withdrawn))
    }
}

/// An output's latest value that a source answered for.
#[derive(Clone, Copy)]
struct Standing {
    sender: u64,
    bag: BagId,
    arrived: Duration,
    confirmed: Duration,
}

#[derive(Clone, Default)]
pub struct Incoming {
    /// When this gateway got the port.
    pub since: Option<Duration>,
    standing: Option<Standing>,
    has_had_value: bool,
    /// Why its value was withdrawn, until a sender speaks of the port again. None may have it any more.
    unclaimed: Option<Cause>,
    /// Why the latest claim was down. That outlasts its sender, until another speaks of the port.
    last_down: Option<Cause>,
    was_claimed: bool,
    /// When a sender last spoke of the port.
    mentioned: Duration,
    /// Whether its sender's latest value has come, or is known not to exist.
    is_known: bool,
    is_down: bool,
    has_warned: bool,
}

impl Incoming {
    /// Comes before the value is routed, since it shows that a source answers again.
    pub fn take(&mut self, slot: usize, sender: &mut Sender, bag: BagId, cx: &mut Context<'_>) {
        self.standing = Some(Standing {
            sender: sender.id,
            bag,
            arrived: cx.arrived(),
            confirmed: cx.arrived(),
        });
        (sender.had[slot].down, self.unclaimed, self.is_known) = (None, None, true);
        if !std::mem::replace(&mut self.has_had_value, true) {
            cx.set_output_off(slot, false);
        }
        (self.mentioned, self.last_down) = (cx.arrived(), None);
        if std::mem::take(&mut self.is_down) {
            cx.set_output(slot, None);
        }
    }

    pub fn has_value(&self) -> bool {
        self.standing.is_some()
    }

    /// Whether the value that stands was sent after this state.
    pub fn has_overtaken(&self, state: &State) -> bool {
        let asked = Duration::from_micros(state.echo.clock);
        self.standing.is_some_and(|it| !it.bag.is_below(&state.sent) && it.arrived >= asked)
    }

    /// Takes a claim of a state that was made after `asked`.
    pub fn claim(
        &mut self,
        slot: usize,
        sender: &mut Sender,
        (state, claim): (&State, &Claim),
        peer: &Peer,
        cx: &mut Context<'_>,
    ) {
        let asked = Duration::from_micros(state.echo.clock);
        let cause = cause_of(claim);
        (self.unclaimed, self.mentioned) = (None, cx.arrived());
        // A port that is off is missed only by a model that has had a value of it.
        let is_down = claim.is_down && (!claim.is_off || self.has_had_value);
        cx.set_output_off(slot, claim.is_down && !is_down);
        self.is_known = self.standing.is_some() || claim.standing.is_none();
        let had = &mut sender.had[slot];
        (had.revision, had.down) = (Some(claim.revision), is_down.then(|| cause.clone()));
        (self.last_down, self.was_claimed) = (had.down.clone(), true);
        if claim.standing.is_none() {
            had.withdrawn = state.sent;
        }
        // There, the file's timeout has always meant the silence of the source.
        let counts_silence = peer.transport == Transport::Zenoh && peer.has_own_timeout;
        if claim.is_unwatched
            && !counts_silence
            && cx.feeds_failsafe(slot)
            && !std::mem::replace(&mut self.has_warned, true)
        {
            tracing::warn!(
                "if the source of {} dies, nothing will notice: give it a `timeout` in the other gateway's file",
                cx.output(slot)
            );
        }
        let has_overtaken = self.has_overtaken(state);
        let Some(standing) = self.standing.as_mut().filter(|it| it.sender == sender.id) else {
            return;
        };
        if claim.standing == Some(standing.bag) && !(claim.is_unwatched && counts_silence) {
            standing.confirmed = standing.confirmed.max(asked);
        } else if claim.standing.is_none() && !has_overtaken {
            self.withdraw(slot, cause, cx);
        }
    }

    /// Follows each state. One frame may hold only a part of the claims, so one gap proves nothing.
    pub fn note_if_gone(&mut self, slot: usize, asked: Duration, peer: &Peer, cx: &Context<'_>) {
        let matters =
            self.has_had_value || (self.is_known && peer.node.is_some() && cx.is_switch(slot));
        if matters && self.unclaimed.is_none() && asked >= self.mentioned + peer.timeout {
            let (name, port) = (cx.name(), &peer.formats.reads[slot].name);
            self.unclaimed = Some(Cause::new(format_args!("{name} no longer sends `{port}`")));
        }
    }

    /// Withdraws a value whose sender has restarted or stopped confirming it. Gives the time of
    /// the latest confirmation of one that stands.
    pub fn review(
        &mut self,
        slot: usize,
        senders: &Senders,
        peer: &Peer,
        cx: &mut Context<'_>,
    ) -> Option<Duration> {
        let confirmed = self.confirmed(slot, senders, peer, cx);
        let live = senders.known.iter().filter(|it| it.is_live(cx.now(), peer.timeout));
        let would_claim = live.clone().any(|it| {
            it.speech == Speech::WithState || (it.speech == Speech::Unknown && self.was_claimed)
        });
        let mut claims =
            live.filter_map(|it| it.had.get(slot)).filter(|had| had.revision.is_some());
        let inherited = self.last_down.as_ref().filter(|_| claims.clone().next().is_none());
        let all_down = claims.clone().all(|had| had.down.is_some());
        let down =
            claims.find_map(|had| had.down.clone()).filter(|_| all_down && self.standing.is_none());
        let down =
            down.or_else(|| self.unclaimed.as_ref().or(inherited).filter(|_| would_claim).cloned());
        // Taken for false, a stop that has not come yet would let values through an `unless`.
        let is_unknown = peer.node.is_some() && !self.is_known && cx.is_switch(slot);
        let unknown =
            || Cause::new(format_args!("the switch {} has not been heard", cx.output(slot)));
        let down = down.or_else(|| is_unknown.then(unknown));
        self.is_down = down.is_some();
        cx.set_output(slot, down);
        confirmed
    }

    fn confirmed(
        &mut self,
        slot: usize,
        senders: &Senders,
        peer: &Peer,
        cx: &mut Context<'_>,
    ) -> Option<Duration> {
        let (standing, name) = (self.standing?, cx.name());
        let Some((sender, fresh_at)) =
            senders.get(standing.sender).and_then(|it| Some((it, it.fresh_at?)))
        else {
            self.lose(slot, Cause::new(format_args!("{name} restarted")), cx);
            return None;
        };
        let confirmed = match sender.speech {
            Speech::WithState => standing.confirmed,
            // It sends no heartbeats there, and Zenoh tells when it leaves.
            _ if peer.transport == Transport::Zenoh && !peer.has_own_timeout => return None,
            _ => fresh_at,
        };
        if cx.now() < confirmed + peer.timeout {
            return Some(confirmed);
        }
        let (port, timeout) = (&peer.formats.reads[slot].name, peer.timeout);
        self.lose(
            slot,
            Cause::new(format_args!("for {timeout:?}, {name} did not confirm its `{port}`")),
            cx,
        );
        None
    }

    /// Withdraws a value of which its sender has said nothing.
    fn lose(&mut self, slot: usize, cause: Cause, cx: &mut Context<'_>) {
        (self.unclaimed, self.is_known) = (Some(cause.clone()), false);
        self.withdraw(slot, cause, cx);
    }

    fn withdraw(&mut self, slot: usize, cause: Cause, cx: &mut Context<'_>) {
        self.standing = None;
        cx.output_withdrawn(slot, cause);
    }

    /// Its sender may have spoken unheard.
    pub fn doubt(&mut self) {
        self.is_known = false;
    }

    /// The link's end has taken the whole component down.
    pub fn forget(&mut self, cause: &str) {
        if self.standing.take().is_some() {
            self.unclaimed = Some(Cause::new(cause));
        }
    }
}

pub fn receipt(slot: usize, port: &str, sender: &Sender, cx: &Context<'_>) -> Receipt {
    let had = &sender.had[slot];
    Receipt {
        port: port.to_owned(),
        revision: had.revision.unwrap_or(0),
        had: had.next,
        wants_value: cx.is_wanted(slot),
    }
}
