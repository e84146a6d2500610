//! Percentiles of times.

use std::time::Duration;

use hdrhistogram::Histogram;

/// A histogram that takes its memory when it gets its first value.
#[derive(Clone, Default)]
pub struct Durations(Option<Box<Histogram<u64>>>);

impl Durations {
    pub fn record(&mut self, duration: Duration) {
        if self.0.is_none() {
            // From 0.1 µs to ten minutes, to two digits.
            self.0 = Histogram::new_with_bounds(100, 600_000_000_000, 2).ok().map(Box::new);
        }
        if let Some(histogram) = &mut self.0 {
            histogram.saturating_record(duration.as_nanos() as u64);
        }
    }

    /// In seconds.
    pub fn quantiles<const N: usize>(&self, quantiles: [f64; N]) -> Option<[f64; N]> {
        let histogram = self.0.as_ref()?;
        Some(quantiles.map(|quantile| histogram.value_at_quantile(quantile) as f64 / 1e9))
    }
}
