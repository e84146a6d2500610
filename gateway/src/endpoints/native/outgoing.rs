//! What was sent to other gateways: which value of each port stands, and the last message, to send again.

use std::time::Duration;

use devsgw_codecs::native::{BagId, Claim, Echo, Receipt, Resend};

use super::micros;
use super::writer::{MAX_ITEMS, Writer};
use crate::endpoints::Context;
use crate::router::Word;

/// A cause is cut to this many bytes, so that a state frame holds many.
const MAX_CAUSE: usize = 200;

/// A message that has left.
#[derive(Clone, Copy)]
pub struct Sent {
    pub bag: BagId,
    /// Counts the link's messages.
    pub serial: u64,
    pub hops: u8,
    pub at: Duration,
    pub expires: Option<Duration>,
}

#[derive(Clone, Default)]
pub struct Outgoing {
    standing: Option<BagId>,
    pub stands_since: Duration,
    word: Word,
    revision: u32,
    /// Kept only where frames get lost: the last message, and its bytes.
    last: Option<Sent>,
    item: Vec<u8>,
}

impl Outgoing {
    /// A message has left that a source answers for.
    pub fn stand(&mut self, bag: BagId, now: Duration) {
        (self.standing, self.stands_since, self.word.withdrawn) = (Some(bag), now, None);
    }

    pub fn keep(&mut self, sent: Sent, item: &[u8]) {
        self.last = (item.len() <= MAX_ITEMS).then_some(sent);
        self.item.clear();
        self.item.extend_from_slice(item);
    }

    /// Says whether that is news to the other gateway.
    pub fn hear(&mut self, word: Word) -> bool {
        let ends_value = word.withdrawn.is_some() && self.standing.take().is_some();
        let is_news = ends_value || word.silence != self.word.silence;
        self.revision = self.revision.wrapping_add(is_news.into());
        self.word = word;
        is_news
    }

    pub fn claim(&self, slot: usize, port: &str, cx: &Context<'_>) -> Claim {
        let silence = self.word.silence.as_ref();
        let cause = silence.map(|it| &it.cause).or(self.word.withdrawn.as_ref());
        let text = cause.map_or("", |cause| &cause.text);
        Claim {
            port: port.to_owned(),
            revision: self.revision,
            standing: self.standing,
            is_down: silence.is_some(),
            is_off: silence.is_some_and(|it| it.is_off),
            is_unwatched: cx.has_unwatched_source(slot),
            cause: text[..text.floor_char_boundary(MAX_CAUSE)].to_owned(),
            distance: cause.map_or(0, |cause| cause.distance),
        }
    }

    pub fn has_told(&self, receipt: &Receipt) -> bool {
        receipt.revision == self.revision
    }

    /// The last message, if the receiver has not had it.
    pub fn lacking(&self, receipt: &Receipt) -> Option<Sent> {
        self.last.filter(|last| !last.bag.is_below(&receipt.had))
    }

    /// Whether it is still worth sending the last message again.
    pub fn is_due(&self, receipt: &Receipt, now: Duration) -> bool {
        self.lacking(receipt).is_some_and(|last| last.expires.is_none_or(|at| now <= at))
    }
}

/// Sends again the last messages of these slots, those of one bag together and the oldest first.
pub fn resend(
    inputs: &[Outgoing],
    slots: &[usize],
    echo: Echo,
    writer: &mut Writer,
    cx: &mut Context<'_>,
) {
    let mut lost: Vec<_> =
        slots.iter().filter_map(|slot| Some((inputs[*slot].last?, &inputs[*slot]))).collect();
    lost.sort_by_key(|(last, _)| last.serial);
    let is_answered = |(last, input): &(Sent, &Outgoing)| input.standing == Some(last.bag);
    let go_together = |a: &(Sent, &Outgoing), b: &(Sent, &Outgoing)| {
        (a.0.bag, a.0.expires, is_answered(a)) == (b.0.bag, b.0.expires, is_answered(b))
    };
    for group in lost.chunk_by(go_together) {
        let (first, now) = (group[0].0, cx.now());
        let resend = Resend {
            echo,
            sent: writer.sent(),
            bag: first.bag,
            age: micros(now - first.at),
            time_left: first.expires.map(|at| micros(at.saturating_sub(now))),
            is_answered: is_answered(&group[0]),
        };
        let items: Vec<_> = group.iter().map(|(_, input)| &input.item[..]).collect();
        writer.resend(&resend, first.hops, &items, cx);
    }
}
