//! Percentiles of times.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use hdrhistogram::Histogram;

const LONGEST: Duration = Duration::from_secs(600);
/// So many take all their 28 kB at once, and never allocate again. Later ones grow from 2 kB.
const MAX_WHOLE: usize = 2048;
static MADE: AtomicUsize = AtomicUsize::new(0);

/// A histogram that takes its memory when it gets its first value.
#[derive(Clone, Default)]
pub struct Durations(Option<Box<Histogram<u64>>>);

impl Durations {
    pub fn record(&mut self, duration: Duration) {
        if self.0.is_none() {
            let is_whole = MADE.fetch_add(1, Ordering::Relaxed) < MAX_WHOLE;
            let high = if is_whole { LONGEST.as_nanos() as u64 } else { 200 };
            // From 0.1 µs, to two digits.
            self.0 = Histogram::new_with_bounds(100, high, 2).ok().map(Box::new);
            self.0.iter_mut().for_each(|histogram| histogram.auto(true));
        }
        if let Some(histogram) = &mut self.0 {
            // One that grows refuses nothing.
            let _ = histogram.record(duration.min(LONGEST).as_nanos() as u64);
        }
    }

    /// In seconds.
    pub fn quantiles<const N: usize>(&self, quantiles: [f64; N]) -> Option<[f64; N]> {
        let histogram = self.0.as_ref()?;
        Some(quantiles.map(|quantile| histogram.value_at_quantile(quantile) as f64 / 1e9))
    }
}
