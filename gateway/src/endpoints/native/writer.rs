//! Numbering and sending native frames.

use devsgw_adapters::{Frame, Priority, Readiness, STATE_CHANNEL};
use devsgw_codecs::native::{
    self, BagId, Body, Header, KNOWS_STATE, MAX_HEADER, Marks, Resend, State,
};
use devsgw_codecs::{Framing, MAX_FRAME, WireError};

use super::micros;
use crate::endpoints::Context;
use crate::plan::{Peer, Transport};

/// A bag's items go on in a new frame beyond this, which still fits a UDP datagram.
pub const MAX_ITEMS: usize = 65_000;

/// What the messages of one frame have in common.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct BagKey {
    pub bag: u64,
    pub priority: Priority,
    pub hops: u8,
    pub marking: Marking,
}

/// Why a frame says that no source answers for its messages.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Marking {
    #[default]
    None,
    Unanswered,
    Failsafe,
}

pub struct Writer {
    pub id: u64,
    framing: Framing,
    /// Where all but bags go.
    state_channel: usize,
    /// Lane 0 has all but bags.
    sequences: [u64; 8],
    key: BagKey,
    /// The channel of the bag's first message, which the whole bag goes on.
    channel: usize,
    count: u32,
    items: Vec<u8>,
    frame: Vec<u8>,
    framed: Vec<u8>,
}

impl Writer {
    pub fn new(peer: &Peer, id: u64) -> Self {
        Self {
            id,
            framing: peer.formats.framing.clone(),
            state_channel: if peer.transport == Transport::Zenoh { STATE_CHANNEL } else { 0 },
            sequences: [0; 8],
            key: BagKey::default(),
            channel: 0,
            count: 0,
            items: Vec::new(),
            frame: Vec::new(),
            framed: Vec::new(),
        }
    }

    /// Goes on as the same sender.
    pub fn take_over(&mut self, old: &Self) {
        (self.id, self.sequences) = (old.id, old.sequences);
    }

    /// How many bags have been sent.
    pub fn sent(&self) -> Marks {
        let [_, bags @ ..] = self.sequences;
        bags
    }

    /// Adds an encoded message to the open bag, or sends that and opens the next.
    pub fn add(
        &mut self,
        item: &[u8],
        key: BagKey,
        channel: usize,
        cx: &mut Context<'_>,
    ) -> Result<BagId, WireError> {
        if item.len() + MAX_HEADER > MAX_FRAME {
            return Err(WireError::TooLong(item.len() + MAX_HEADER));
        }
        if key != self.key || self.items.len() + item.len() > MAX_ITEMS {
            self.close_bag(cx);
        }
        if self.count == 0 {
            (self.key, self.channel) = (key, channel);
        }
        self.count += 1;
        self.items.extend_from_slice(item);
        let lane = key.priority.level();
        Ok(BagId { lane, sequence: self.sequences[usize::from(lane)] })
    }

    pub fn close_bag(&mut self, cx: &mut Context<'_>) {
        let (count @ 1.., key) = (std::mem::take(&mut self.count), self.key) else { return };
        let header = self.header(key.priority.level(), key.hops, Body::Bag(count));
        if key.marking != Marking::None {
            self.send_bag(
                Header { body: Body::Unanswered(count), ..header },
                self.state_channel,
                cx,
            );
        }
        // On Zenoh other programs may listen to the port's key. A gateway drops this second copy.
        let has_listeners = key.marking == Marking::Failsafe && self.state_channel == STATE_CHANNEL;
        if key.marking == Marking::None || has_listeners {
            self.send_bag(header, self.channel, cx);
        }
        self.items.clear();
    }

    fn send_bag(&mut self, header: Header, channel: usize, cx: &mut Context<'_>) {
        self.frame.clear();
        header.write(&mut self.frame);
        self.frame.extend_from_slice(&self.items);
        self.send(channel, self.key.priority, header.hops, cx);
    }

    pub fn ping(&mut self, cx: &mut Context<'_>) {
        self.control(Body::Ping(micros(cx.now())), KNOWS_STATE, cx, |_| {});
    }

    pub fn pong(&mut self, token: u64, cx: &mut Context<'_>) {
        self.control(Body::Pong(token), 0, cx, |_| {});
    }

    pub fn state(&mut self, state: &State, cx: &mut Context<'_>) {
        self.control(Body::State, 0, cx, |frame| {
            state.write(frame);
            native::seal(frame);
        });
    }

    pub fn resend(&mut self, resend: &Resend, hops: u8, items: &[&[u8]], cx: &mut Context<'_>) {
        self.control(Body::Resend(items.len() as u32), hops, cx, |frame| {
            resend.write(frame);
            items.iter().for_each(|item| frame.extend_from_slice(item));
            native::seal(frame);
        });
    }

    /// All of these are sent again and again, so one that finds no room is left out.
    fn control(
        &mut self,
        body: Body,
        hops: u8,
        cx: &mut Context<'_>,
        finish: impl FnOnce(&mut Vec<u8>),
    ) {
        if cx.readiness(self.state_channel) == Readiness::Ready {
            let header = self.header(0, hops, body);
            self.frame.clear();
            header.write(&mut self.frame);
            finish(&mut self.frame);
            self.send(self.state_channel, Priority::default(), 0, cx);
        }
    }

    fn header(&mut self, lane: u8, hops: u8, body: Body) -> Header {
        let next = &mut self.sequences[usize::from(lane)];
        *next += 1;
        Header { sender: self.id, lane, sequence: *next - 1, hops, body }
    }

    fn send(&mut self, channel: usize, priority: Priority, hops: u8, cx: &mut Context<'_>) {
        self.framed.clear();
        // `check` allows this envelope only framings that take any frame.
        if self.framing.write(&self.frame, &mut self.framed).is_ok() {
            cx.send(Frame { bytes: &self.framed, channel, origin: None, priority, hops: hops + 1 });
        }
    }
}
