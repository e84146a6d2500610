//! Noticing that the gateway itself has stood still.
//!
//! Only a datagram comes with the time at which it arrived. What another link delivers just after a
//! stall may have waited all through it, and `max_age` and `timeout` must assume that it has.

use std::time::Duration;

use devsgw_adapters::LinkSettings;

use crate::plan::Plan;

const SHORTEST_TICK: Duration = Duration::from_millis(5);
/// For a link that cannot say when its backlog has been read.
const LONGEST_BACKLOG: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Stalls {
    /// The least patience among the links that cannot tell how long a frame has waited.
    patience: Option<Duration>,
    next_tick: Duration,
    /// When the latest stall began, and until when its backlog may be coming in.
    latest: (Duration, Duration),
}

impl Stalls {
    pub fn watch(&mut self, plan: &Plan) {
        let lacks_times = |link: &LinkSettings| {
            !(cfg!(target_os = "linux") && matches!(link, LinkSettings::Udp(_)))
        };
        let exposed = plan.endpoints.iter().filter(|it| it.link.as_ref().is_some_and(lacks_times));
        (self.patience, self.next_tick) =
            (exposed.filter_map(|it| it.patience).min(), Duration::ZERO);
    }

    fn period(&self) -> Option<Duration> {
        self.patience.map(|age| (age / 4).max(SHORTEST_TICK))
    }

    /// Ticks keep an idle gateway from looking like a stalled one.
    pub fn next_wake(&self) -> Option<Duration> {
        self.patience.map(|_| self.next_tick)
    }

    pub fn tick(&mut self, now: Duration) {
        self.next_tick = now + self.period().unwrap_or_default();
    }

    /// Takes the time between two signs of the gateway running.
    #[inline]
    pub fn is_stall(&mut self, before: Duration, now: Duration) -> bool {
        let gap = now.saturating_sub(before);
        let is_stall = self.period().is_some_and(|period| gap > 3 * period);
        if is_stall {
            let began = if before < self.latest.1 { self.latest.0 } else { before };
            // A backlog is read much faster than it grew.
            self.latest = (began, now + (gap / 4).min(LONGEST_BACKLOG));
        }
        is_stall
    }

    /// How long a frame of a backlog may have waited, if it is read at this time.
    pub fn wait_at(&self, now: Duration) -> Duration {
        let (began, backlog_ends) = self.latest;
        if now < backlog_ends { now - began } else { Duration::ZERO }
    }
}
