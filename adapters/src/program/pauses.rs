//! How long a program waits before it starts again.

use std::time::Duration;

/// Also lets the gateway read what the last process left in a socket, while that counts for nothing.
const SHORTEST: Duration = Duration::from_millis(250);
const LONGEST: Duration = Duration::from_secs(8);
/// A run of this length shows that the program is not simply failing at its start.
const HEALTHY_RUN: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Pauses {
    latest: Duration,
}

impl Pauses {
    pub(super) fn after(&mut self, run: Duration) -> Duration {
        let doubled = if run < HEALTHY_RUN { 2 * self.latest } else { Duration::ZERO };
        self.latest = doubled.clamp(SHORTEST, LONGEST);
        self.latest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pause_doubles_up_to_a_bound_and_starts_afresh_after_a_healthy_run() {
        let mut pauses = Pauses::default();
        let runs = [0, 1, 9, 0, 0, 0, 0, 10, 0].map(Duration::from_secs);
        let waited = runs.map(|run| pauses.after(run).as_millis());
        assert_eq!(waited, [250, 500, 1000, 2000, 4000, 8000, 8000, 250, 500]);
    }
}
