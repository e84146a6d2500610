//! What the packets tell of the wheels. They answer no request, so their age must be worked out.

use std::time::Duration;

/// The first answer takes longer if the radio happens to pause.
const MAX_FIRST_ROUND_TRIP: Duration = Duration::from_millis(200);
/// Packets may keep coming while TCP sends a start again, twice over.
const LONGEST_START: Duration = Duration::from_millis(1200);
/// One was under way, the next one's cycle read the stop, and the third shows that it was passed on.
const PACKETS_TO_STOP: u8 = 3;

pub(super) struct Wheels {
    counters: Option<[u16; 2]>,
    have_moved: bool,
    /// When they were started from rest and how fast, until a packet shows them moving.
    set_off: Option<(Duration, u16)>,
    /// How long that last took.
    round_trip: Duration,
    /// When they were told to stand, and how many packets have come that can know of it.
    stopped: Option<(Duration, u8)>,
}

impl Wheels {
    /// The first command of a connection is a stop.
    pub fn new(now: Duration) -> Self {
        Self {
            counters: None,
            have_moved: false,
            set_off: None,
            round_trip: Duration::ZERO,
            stopped: Some((now, 0)),
        }
    }

    pub fn first_answer(&mut self, now: Duration) {
        if let Some((connected, _)) = self.stopped {
            self.round_trip = now.saturating_sub(connected).min(MAX_FIRST_ROUND_TRIP);
        }
    }

    pub fn told(&mut self, before: [i16; 2], speed: [i16; 2], now: Duration) {
        let fastest = speed[0].unsigned_abs().max(speed[1].unsigned_abs());
        if fastest > 0 {
            // Wheels that may still be turning cannot show when a start arrives.
            self.set_off = self.set_off.or(self.are_at_rest().then_some((now, fastest)));
            self.stopped = None;
        } else if before != [0, 0] {
            self.stopped = Some((now, 0));
        }
    }

    pub fn measured(&mut self, counters: [u16; 2], now: Duration) {
        let last = self.counters.replace(counters).unwrap_or(counters);
        let moved = [0, 1].map(|i| counters[i].wrapping_sub(last[i]).cast_signed().unsigned_abs());
        let moved = moved[0].max(moved[1]);
        self.have_moved = moved > 0;
        if let Some((at, speed)) =
            self.set_off.take_if(|(at, _)| moved > 0 || now > *at + LONGEST_START)
            && now <= at + LONGEST_START
        {
            let moving = Duration::from_secs(moved.into()) / speed.into();
            self.round_trip = now.saturating_sub(at + moving);
        }
        if let Some((at, packets)) = &mut self.stopped
            && now >= *at + self.round_trip
        {
            *packets = packets.saturating_add(1);
        }
    }

    /// When a request would have been written that the latest packet answers.
    pub fn asked(&self, now: Duration) -> Duration {
        self.set_off.map_or(now.saturating_sub(self.round_trip), |(at, _)| at)
    }

    pub fn are_at_rest(&self) -> bool {
        let knows_of_stop = self.stopped.is_some_and(|(_, packets)| packets >= PACKETS_TO_STOP);
        knows_of_stop && self.set_off.is_none() && !self.have_moved
    }
}
