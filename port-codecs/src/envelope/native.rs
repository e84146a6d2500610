//! The `native` envelope, between gateways. `docs/wire-formats.md` specifies its bytes.

mod state;
mod untyped;

use super::port_format::PortFormat;
use crate::codec::postcard::{put, take};
use crate::{Value, WireError};
pub use state::{BagId, Claim, Echo, Marks, Misfit, NodeState, Receipt, Resend, State};
pub use untyped::{pack, unpack, untyped};

const VERSION: u8 = 1;

/// The most bytes that stand before a bag's first item.
pub const MAX_HEADER: usize = 25;

/// In a ping's `hops`, which mean nothing there: its sender knows the kinds of frame after `Pong`.
pub const KNOWS_STATE: u8 = 128;

/// What a frame carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Body {
    /// This many messages of one instant.
    Bag(u32),
    /// A heartbeat, with a token that means something to its sender alone.
    Ping(u64),
    /// The answer to a heartbeat, with its token.
    Pong(u64),
    /// As `Bag`, but no source answers for these messages.
    Unanswered(u32),
    /// A [`State`], and a checksum.
    State,
    /// A [`Resend`], this many messages, and a checksum.
    Resend(u32),
}

/// What stands between a header and its items.
pub(super) enum Preamble {
    None,
    State(State),
    Resend(Resend),
}

/// The start of every frame. Its fields are those of version 1, which never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// Drawn at random each time a sender starts, so that any frame reveals a restart.
    pub sender: u64,
    /// Frames are numbered within a lane, since a network lets priorities overtake.
    pub lane: u8,
    /// Counts a lane's frames from 0.
    pub sequence: u64,
    /// How many gateways the messages came through before this sender.
    pub hops: u8,
    /// What follows.
    pub body: Body,
}

impl Header {
    /// Appends the header. A bag's items follow it.
    pub fn write(&self, out: &mut Vec<u8>) {
        let (kind, number): (u8, u64) = match self.body {
            Body::Bag(count) => (0, count.into()),
            Body::Ping(token) => (1, token),
            Body::Pong(token) => (2, token),
            Body::Unanswered(count) => (3, count.into()),
            Body::State => (4, 0),
            Body::Resend(count) => (5, count.into()),
        };
        let sender = self.sender.to_le_bytes();
        put(&(VERSION, sender, self.lane, self.sequence, self.hops, kind, number), out);
    }

    /// Reads a header, and checks that the rest of the frame is exactly its items.
    pub(super) fn read(frame: &[u8]) -> Result<(Self, Preamble, &[u8]), WireError> {
        let rest = &mut &*frame;
        let version: u8 = take(rest)?;
        if version != VERSION {
            return Err(WireError::Malformed(format!(
                "not a native frame of version {VERSION}: its first byte is {version}"
            )));
        }
        let (sender, lane, sequence, hops) = take(rest)?;
        let body = match take::<u8>(rest)? {
            0 => Body::Bag(take(rest)?),
            1 => Body::Ping(take(rest)?),
            2 => Body::Pong(take(rest)?),
            3 => Body::Unanswered(take(rest)?),
            4 => take::<u64>(rest).map(|_| Body::State)?,
            5 => Body::Resend(take(rest)?),
            kind => return Err(WireError::Malformed(format!("unknown kind of frame {kind}"))),
        };
        if matches!(body, Body::State | Body::Resend(_)) {
            *rest = without_checksum(frame, rest)?;
        }
        let preamble = match body {
            Body::State => Preamble::State(State::read(std::mem::take(rest))?),
            Body::Resend(_) => Preamble::Resend(take(rest)?),
            _ => Preamble::None,
        };
        let items = *rest;
        if let Body::Bag(count) | Body::Unanswered(count) | Body::Resend(count) = body {
            (0..count).try_for_each(|_| read_item(rest).map(|_| ()))?;
        }
        if !rest.is_empty() {
            let (expected, actual) = (frame.len() - rest.len(), frame.len());
            return Err(WireError::Length { expected, actual });
        }
        Ok((
            Self { sender: u64::from_le_bytes(sender), lane, sequence, hops, body },
            preamble,
            items,
        ))
    }
}

/// Ends a frame that holds a state or a resend. These can lift a failsafe, so damage must show.
pub fn seal(frame: &mut Vec<u8>) {
    frame.extend(crc32fast::hash(frame).to_le_bytes());
}

fn without_checksum<'a>(frame: &[u8], rest: &'a [u8]) -> Result<&'a [u8], WireError> {
    let is_sound = |sum: &[u8; 4]| crc32fast::hash(&frame[..frame.len() - 4]).to_le_bytes() == *sum;
    let sound = rest.split_last_chunk().filter(|(_, sum)| is_sound(sum));
    sound
        .map(|(body, _)| body)
        .ok_or_else(|| WireError::malformed("a gateway's state frame is damaged"))
}

impl State {
    /// Appends it to its header.
    pub fn write(&self, out: &mut Vec<u8>) {
        put(self, out);
        if !self.misfits.is_empty() {
            put(&self.misfits, out);
        }
    }

    /// An earlier release says less, and a later one may say more.
    fn read(mut bytes: &[u8]) -> Result<Self, WireError> {
        let state = take(&mut bytes)?;
        let misfits =
            if bytes.is_empty() { Vec::new() } else { take(&mut bytes).unwrap_or_default() };
        Ok(Self { misfits, ..state })
    }
}

impl Resend {
    /// Appends it to its header. The items follow.
    pub fn write(&self, out: &mut Vec<u8>) {
        put(self, out);
    }
}

/// The port's name, its type's fingerprint, and the value.
pub(super) type Item<'a> = (&'a str, [u8; 2], &'a [u8]);

pub(super) fn read_item<'a>(items: &mut &'a [u8]) -> Result<Item<'a>, WireError> {
    take(items)
}

pub(super) fn write_item(
    port: &PortFormat,
    value: &Value,
    out: &mut Vec<u8>,
) -> Result<(), WireError> {
    put(&(&port.name, port.fingerprint()), out);
    let start = out.len();
    port.encode(value, out)?;
    // The length stands before the value, but is known only after it.
    let len = out.len() - start;
    put(&len, out);
    let prefix = out.len() - start - len;
    out[start..].rotate_right(prefix);
    Ok(())
}
