//! Cuts what a broker sends into packets, and passes over payloads that are too large to keep.

use bytes::{Buf, BytesMut};
use devsgw_codecs::MAX_FRAME;
use rumqttc::{Error, Packet, Publish};

/// The longest topic, with its length and a packet id.
const MAX_HEADER: usize = u16::MAX as usize + 4;
const MAX_PACKET: usize = MAX_HEADER + MAX_FRAME;

pub(super) enum Incoming {
    Packet(Packet),
    /// With the length of its payload, of which it may hold only the start.
    Publish(Publish, usize),
}

#[derive(Default)]
pub(super) struct Inbox {
    bytes: BytesMut,
    /// The rest of a payload that is too large.
    to_skip: usize,
}

impl Inbox {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        let skipped = self.to_skip.min(bytes.len());
        self.to_skip -= skipped;
        self.bytes.extend_from_slice(&bytes[skipped..]);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    pub(super) fn next(&mut self) -> Result<Option<Incoming>, Error> {
        match Packet::read(&mut self.bytes, MAX_PACKET) {
            Ok(Packet::Publish(publish)) => {
                let length = publish.payload.len();
                Ok(Some(Incoming::Publish(publish, length)))
            }
            Ok(packet) => Ok(Some(Incoming::Packet(packet))),
            Err(Error::InsufficientBytes(_)) => Ok(None),
            Err(Error::PayloadSizeLimitExceeded(length)) if self.bytes[0] >> 4 == 3 => {
                self.cut_short(length)
            }
            Err(error) => Err(error),
        }
    }

    /// Reads the start of a publication whose header says that `length` bytes follow.
    fn cut_short(&mut self, length: usize) -> Result<Option<Incoming>, Error> {
        // A length has seven bits in each byte, and this one needs more than two.
        let length_bytes = if self.bytes[3] < 0x80 { 3 } else { 4 };
        if self.bytes.len() < 1 + length_bytes + MAX_HEADER {
            return Ok(None);
        }
        let header = rumqttc::FixedHeader::new(self.bytes[0], length_bytes, MAX_HEADER);
        let publish = Publish::read(header, self.bytes.split_to(header.frame_length()).freeze())?;
        let rest = length - MAX_HEADER;
        let at_hand = rest.min(self.bytes.len());
        self.bytes.advance(at_hand);
        self.to_skip = rest - at_hand;
        let length = publish.payload.len() + rest;
        Ok(Some(Incoming::Publish(publish, length)))
    }
}

#[test]
fn the_packet_after_a_payload_of_any_size_is_read_however_the_bytes_come() {
    let sizes = [0, MAX_FRAME, MAX_PACKET - 5, MAX_PACKET - 4, 3 << 20, 1];
    let mut stream = BytesMut::new();
    for size in sizes {
        let publish = Publish::new("a/b", rumqttc::QoS::AtMostOnce, vec![0x30; size]);
        publish.write(&mut stream).unwrap();
    }
    for chunk in [3, 4096, stream.len()] {
        let (mut inbox, mut found) = (Inbox::default(), Vec::new());
        for bytes in stream.chunks(chunk) {
            inbox.push(bytes);
            while let Some(Incoming::Publish(publish, length)) = inbox.next().unwrap() {
                assert_eq!(publish.topic, "a/b");
                found.push(length);
            }
            assert!(inbox.bytes.len() <= MAX_PACKET + 4);
        }
        assert_eq!(found, sizes);
    }
}
