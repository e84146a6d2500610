//! The sending half of the `native` envelope: bags, numbering and heartbeats.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime};

use devsgw_adapters::{Frame, Priority, Readiness};
use devsgw_codecs::native::{Body, Header, MAX_HEADER};
use devsgw_codecs::{Framing, MAX_FRAME, WireError};

use super::Context;

/// A bag's items go on in a new frame beyond this, which still fits a UDP datagram.
const MAX_ITEMS: usize = 65_000;

/// What the messages of one frame have in common.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct BagKey {
    pub bag: u64,
    pub priority: Priority,
    pub hops: u8,
}

pub struct NativeSender {
    id: u64,
    framing: Framing,
    sequences: [u64; 8],
    key: BagKey,
    /// The channel of the bag's first message, which the whole bag goes on.
    channel: usize,
    count: u32,
    items: Vec<u8>,
    frame: Vec<u8>,
    framed: Vec<u8>,
}

impl NativeSender {
    pub fn new(framing: Framing) -> Self {
        Self {
            id: RandomState::new().hash_one(SystemTime::now()),
            framing,
            sequences: [0; 8],
            key: BagKey::default(),
            channel: 0,
            count: 0,
            items: Vec::new(),
            frame: Vec::new(),
            framed: Vec::new(),
        }
    }

    /// Adds an encoded message to the open bag, or sends that and opens the next.
    pub fn add(
        &mut self,
        item: &[u8],
        key: BagKey,
        channel: usize,
        cx: &mut Context<'_>,
    ) -> Result<(), WireError> {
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
        Ok(())
    }

    pub fn close_bag(&mut self, cx: &mut Context<'_>) {
        if self.count > 0 {
            let body = Body::Bag(std::mem::take(&mut self.count));
            self.send(self.key.priority.level(), body, cx);
        }
    }

    pub fn ping(&mut self, cx: &mut Context<'_>) {
        self.heartbeat(Body::Ping(cx.now().as_micros() as u64), cx);
    }

    /// Answers a ping. For the answer to one of its own, gives the round-trip time.
    pub fn react(&mut self, body: Body, cx: &mut Context<'_>) -> Option<Duration> {
        match body {
            Body::Ping(token) => self.heartbeat(Body::Pong(token), cx),
            Body::Pong(token) => return cx.now().checked_sub(Duration::from_micros(token)),
            _ => {}
        }
        None
    }

    fn heartbeat(&mut self, body: Body, cx: &mut Context<'_>) {
        if cx.readiness(0) == Readiness::Ready {
            (self.key, self.channel) = (BagKey::default(), 0);
            self.send(0, body, cx);
        }
    }

    fn send(&mut self, lane: u8, body: Body, cx: &mut Context<'_>) {
        let BagKey { priority, hops, .. } = self.key;
        let sequence = &mut self.sequences[usize::from(lane)];
        self.frame.clear();
        Header { sender: self.id, lane, sequence: *sequence, hops, body }.write(&mut self.frame);
        *sequence += 1;
        self.frame.append(&mut self.items);
        self.framed.clear();
        // `check` allows this envelope only framings that take any frame.
        if self.framing.write(&self.frame, &mut self.framed).is_ok() {
            cx.send(Frame {
                bytes: &self.framed,
                channel: self.channel,
                origin: None,
                priority,
                hops: hops + 1,
            });
        }
    }
}
