//! The serial line between the robot's processor and its radio, and the buffers at its end.

use std::collections::VecDeque;
use std::time::Duration;

use crate::wire::{BYTE_TIME, Firmware};

const EPUCK1_RING: usize = 64;
/// For each direction.
const EPUCK2_QUEUE: usize = 128;
/// A long reply arrives in pieces, as over a radio.
const PIECE: usize = 256;
/// A radio holds about this much of what the host writes faster than the line takes it.
const MAX_WAITING: usize = 16 * 1024;

pub(super) struct Uart {
    is_epuck2: bool,
    /// Whether bytes, and the commands that they carry, take no time.
    pub is_instant: bool,
    /// Each byte with the time at which it has arrived whole.
    incoming: VecDeque<(Duration, u8)>,
    incoming_ends: Duration,
    outgoing: VecDeque<(Duration, Vec<u8>)>,
    outgoing_ends: Duration,
}

impl Uart {
    pub fn new(firmware: Firmware) -> Self {
        Self {
            is_epuck2: firmware.is_epuck2(),
            is_instant: false,
            incoming: VecDeque::new(),
            incoming_ends: Duration::ZERO,
            outgoing: VecDeque::new(),
            outgoing_ends: Duration::ZERO,
        }
    }

    fn time_of(&self, bytes: usize) -> Duration {
        if self.is_instant { Duration::ZERO } else { BYTE_TIME * bytes as u32 }
    }

    pub fn receive(&mut self, now: Duration, bytes: &[u8]) {
        for &byte in bytes.iter().take(MAX_WAITING - self.incoming.len()) {
            self.incoming_ends = self.incoming_ends.max(now) + self.time_of(1);
            self.incoming.push_back((self.incoming_ends, byte));
        }
    }

    pub fn next_arrival(&self) -> Option<Duration> {
        self.incoming.front().map(|(arrival, _)| *arrival)
    }

    /// The next byte, for a processor that comes for it at `now`. An overrun is silent.
    pub fn read(&mut self, now: Duration) -> Option<u8> {
        let arrived = self.incoming.partition_point(|(arrival, _)| *arrival <= now);
        if self.is_epuck2 && arrived > EPUCK2_QUEUE {
            self.incoming.drain(EPUCK2_QUEUE..arrived);
        }
        // An e-puck 1 writes round its ring, over what it has not read.
        let laps = if self.is_epuck2 { 0 } else { arrived.saturating_sub(1) / EPUCK1_RING };
        let (_, byte) = *self.incoming.get(laps * EPUCK1_RING)?;
        self.incoming.pop_front();
        Some(byte)
    }

    /// Gives the time at which the processor can go on.
    pub fn send(&mut self, now: Duration, bytes: &[u8]) -> Duration {
        for piece in bytes.chunks(PIECE) {
            let start = self.outgoing_ends.max(now);
            self.outgoing_ends = start + self.time_of(piece.len());
            let gap = self.time_of(4);
            // Replies that follow each other closely travel in one packet.
            match self.outgoing.back_mut() {
                Some((end, last)) if start <= *end + gap && last.len() < PIECE => {
                    last.extend(piece);
                    *end = self.outgoing_ends;
                }
                _ => self.outgoing.push_back((self.outgoing_ends, piece.to_vec())),
            }
        }
        let queued = if self.is_epuck2 { self.time_of(EPUCK2_QUEUE) } else { Duration::ZERO };
        if bytes.is_empty() { now } else { now.max(self.outgoing_ends.saturating_sub(queued)) }
    }

    /// When the first byte of the next piece leaves, and when its last has arrived.
    pub fn next_piece(&self) -> Option<(Duration, Duration)> {
        self.outgoing
            .front()
            .map(|(end, piece)| (end.saturating_sub(self.time_of(piece.len())), *end))
    }

    pub fn take_sent(&mut self, now: Duration, bytes: &mut Vec<u8>) {
        while let Some((_, piece)) = self.outgoing.pop_front_if(|(end, _)| *end <= now) {
            bytes.extend(piece);
        }
    }
}
