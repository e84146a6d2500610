//! The gateways that have been heard on a link, and telling their fresh frames from repeated and
//! overtaken ones.

use std::net::SocketAddr;
use std::time::Duration;

use devsgw_codecs::native::{Header, Receipt};

use super::incoming::Had;
use crate::plan::Reason;

/// How many senders a link remembers. The one that has been silent longest makes room.
const MAX_SENDERS: usize = 64;
/// How long a network may hold on to the frames of a sender that has since restarted.
const STRAGGLING: Duration = Duration::from_secs(1);

/// No network reorders by more. It was the number before that was damaged, and must not block the lane.
const MAX_BEHIND: u64 = 1 << 20;

#[derive(Clone, Copy)]
struct Lane {
    newest: u64,
    /// Bit n says whether the frame n before the newest has come.
    seen: u64,
}

/// Which frames a sender knows.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Speech {
    #[default]
    Unknown,
    /// Bags and heartbeats, as the first release.
    Plain,
    WithState,
}

/// One run of another gateway.
#[derive(Default)]
pub struct Sender {
    pub id: u64,
    pub speech: Speech,
    pub has_sent_state: bool,
    /// When its latest fresh frame came, unless it has been replaced since.
    pub fresh_at: Option<Duration>,
    /// The latest reading of its clock.
    pub clock: u64,
    /// For each output's slot, what it has sent.
    pub had: Vec<Had>,
    /// For each input's slot, what it says that it has received, if it has such a port.
    pub receipts: Vec<Option<Receipt>>,
    origin: Option<SocketAddr>,
    lanes: [Option<Lane>; 8],
    last_heard: Duration,
    /// When another sender took over its address.
    replaced_at: Option<Duration>,
    /// Whether it started while this link was listening, so that all its frames were due here.
    seen_from_start: bool,
}

impl Sender {
    pub fn is_live(&self, now: Duration, timeout: Duration) -> bool {
        self.fresh_at.is_some_and(|at| now < at + timeout)
    }
}

#[derive(Default)]
pub struct Senders {
    pub known: Vec<Sender>,
    /// Frames that were skipped and have not come since.
    pub missing: u64,
    /// Senders after the first.
    pub restarts: u64,
}

impl Senders {
    pub fn get(&self, id: u64) -> Option<&Sender> {
        self.known.iter().find(|sender| sender.id == id)
    }

    pub fn get_mut(&mut self, id: u64) -> Option<&mut Sender> {
        self.known.iter_mut().find(|sender| sender.id == id)
    }

    /// A sender that seemed replaced has answered a ping of this later time: the other one straggled.
    pub fn reinstate(&mut self, id: u64, asked: Duration, now: Duration) {
        let Some(sender) =
            self.get_mut(id).filter(|it| it.replaced_at.is_some_and(|at| at <= asked))
        else {
            return;
        };
        let origin = sender.origin;
        self.replace_all_at(origin, now);
        self.get_mut(id).into_iter().for_each(|sender| sender.replaced_at = None);
    }

    /// For a link on which there is only one gateway at a time.
    pub fn replace_others(&mut self, id: u64, now: Duration) {
        for other in self.known.iter_mut().filter(|it| it.id != id && it.fresh_at.is_some()) {
            (other.replaced_at, other.fresh_at) = (Some(now), None);
        }
    }

    fn replace_all_at(&mut self, origin: Option<SocketAddr>, now: Duration) {
        for earlier in self.known.iter_mut().filter(|it| origin.is_some() && it.origin == origin) {
            (earlier.replaced_at, earlier.fresh_at) = (Some(now), None);
        }
    }

    /// Says why a frame must not be delivered, if it must not.
    pub fn judge(
        &mut self,
        now: Duration,
        header: &Header,
        origin: Option<SocketAddr>,
    ) -> Option<Reason> {
        let index = self.known.iter().position(|sender| sender.id == header.sender);
        let index = index.unwrap_or_else(|| self.meet(now, header.sender, origin));
        let sender = &mut self.known[index];
        sender.last_heard = now;
        if sender.replaced_at.is_some_and(|at| now < at + STRAGGLING) {
            return Some(Reason::Stale);
        }
        let (sequence, lane) = (header.sequence, usize::from(header.lane.min(7)));
        // Heartbeats have lane 0, and are no messages.
        let counts = u64::from(lane > 0);
        let Some(Lane { newest, seen }) = &mut sender.lanes[lane] else {
            let skipped = if sender.seen_from_start { sequence } else { 0 };
            self.missing = self.missing.saturating_add(counts * skipped);
            sender.lanes[lane] = Some(Lane { newest: sequence, seen: 1 });
            return None;
        };
        if sequence > *newest {
            let ahead = sequence - *newest;
            self.missing = self.missing.saturating_add(counts * (ahead - 1));
            (*newest, *seen) = (sequence, if ahead < 64 { *seen << ahead | 1 } else { 1 });
            return None;
        }
        let behind = *newest - sequence;
        if behind > MAX_BEHIND {
            (*newest, *seen) = (sequence, 1);
            return None;
        }
        if behind < 64 {
            if *seen >> behind & 1 == 1 {
                return Some(Reason::Duplicate);
            }
            *seen |= 1 << behind;
            self.missing = self.missing.saturating_sub(counts);
        }
        Some(Reason::Stale)
    }

    fn meet(&mut self, now: Duration, id: u64, origin: Option<SocketAddr>) -> usize {
        let restarted = !self.known.is_empty();
        self.restarts += u64::from(restarted);
        self.replace_all_at(origin, now);
        if self.known.len() == MAX_SENDERS {
            self.known.sort_by_key(|sender| std::cmp::Reverse(sender.last_heard));
            self.known.pop();
        }
        self.known.push(Sender { id, origin, seen_from_start: restarted, ..Sender::default() });
        self.known.len() - 1
    }
}

#[cfg(test)]
mod tests {
    use devsgw_codecs::native::Body;

    use super::*;

    fn judge(
        senders: &mut Senders,
        millis: u64,
        sender: u64,
        lane: u8,
        sequence: u64,
    ) -> Option<Reason> {
        let header = Header { sender, lane, sequence, hops: 0, body: Body::Bag(1) };
        senders.judge(Duration::from_millis(millis), &header, "127.0.0.1:1".parse().ok())
    }

    #[test]
    fn loss_duplicates_and_reordering_are_told_apart() {
        let mut senders = Senders::default();
        let verdicts =
            [10, 11, 11, 14, 12, 12, 15].map(|sequence| judge(&mut senders, 0, 1, 5, sequence));
        let (twice, late) = (Some(Reason::Duplicate), Some(Reason::Stale));
        assert_eq!(verdicts, [None, None, twice, None, late, twice, None]);
        assert_eq!(senders.missing, 1);
        assert_eq!(judge(&mut senders, 0, 1, 1, 0), None, "another lane has its own numbers");
    }

    #[test]
    fn a_restart_is_seen_though_its_first_frame_is_lost() {
        let mut senders = Senders::default();
        assert_eq!(judge(&mut senders, 0, 1, 5, 500), None);
        assert_eq!(judge(&mut senders, 10, 2, 5, 1), None);
        assert_eq!((senders.restarts, senders.missing), (1, 1));
        assert_eq!(
            judge(&mut senders, 20, 1, 5, 501),
            Some(Reason::Stale),
            "a straggler from before"
        );
        assert_eq!(
            judge(&mut senders, 1020, 1, 5, 502),
            None,
            "so it was the other that straggled"
        );
    }

    #[test]
    fn a_damaged_number_does_not_block_its_lane() {
        let mut senders = Senders::default();
        assert_eq!(
            [1, 1 << 40, 2, 3].map(|sequence| judge(&mut senders, 0, 1, 5, sequence)),
            [None; 4]
        );
    }

    #[test]
    fn the_senders_remembered_are_bounded() {
        let mut senders = Senders::default();
        (0..1000).for_each(|id| assert_eq!(judge(&mut senders, id, id, 5, u64::MAX), None));
        assert_eq!(senders.known.len(), MAX_SENDERS);
    }
}
