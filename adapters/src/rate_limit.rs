//! Keeps a repeated fault from flooding the log.

use std::time::Duration;

/// Lets the first few lines through, then one every five seconds.
#[derive(Debug, Default)]
pub struct RateLimit {
    /// When the lines let through so far will have been paid for.
    paid_until: Duration,
    held_back: u64,
}

impl RateLimit {
    const INTERVAL: Duration = Duration::from_secs(5);
    const BURST: u32 = 3;

    /// If a line may be logged now, the words that say how many were held back before it.
    pub fn allow(&mut self, now: Duration) -> Option<String> {
        if self.paid_until > now + Self::INTERVAL * (Self::BURST - 1) {
            self.held_back += 1;
            return None;
        }
        self.paid_until = self.paid_until.max(now) + Self::INTERVAL;
        Some(match std::mem::take(&mut self.held_back) {
            0 => String::new(),
            count => format!(" (and {count} more since the last such line)"),
        })
    }
}

#[test]
fn a_flood_is_cut_to_a_burst_and_then_summed_up() {
    let mut limit = RateLimit::default();
    assert_eq!((0..1000).filter_map(|_| limit.allow(Duration::ZERO)).count(), 3);
    assert!(limit.allow(Duration::from_secs(5)).unwrap().contains("997 more"));
}
