//! Model time is a count of nanoseconds inside the engine, and a `Duration` outside it.

use std::time::Duration;

pub(crate) type Nanos = u64;

/// The time of a passive model's next event. Sums saturate to it, after 584 years.
pub(crate) const NEVER: Nanos = Nanos::MAX;

#[inline]
pub(crate) fn nanos(time: Duration) -> Nanos {
    time.as_nanos().try_into().unwrap_or(NEVER)
}

#[inline]
pub(crate) fn finite(time: Nanos) -> Option<Duration> {
    (time != NEVER).then(|| Duration::from_nanos(time))
}
