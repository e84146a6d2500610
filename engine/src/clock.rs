//! Waiting for the wall clock.

use std::time::{Duration, Instant};

/// A source of wall time.
pub trait Clock {
    /// Waits until `deadline` after the clock's start, and gives the time that it is then.
    ///
    /// It may return sooner, and should once its thread is [unparked](std::thread::Thread::unpark).
    fn wait_until(&mut self, deadline: Duration) -> Duration;
}

/// The system's monotonic clock. It starts at the first wait.
#[derive(Clone, Debug, Default)]
pub struct SystemClock {
    start: Option<Instant>,
    spin: Duration,
}

impl SystemClock {
    /// A clock that sleeps until each deadline.
    pub fn new() -> Self {
        Self::default()
    }

    /// Wakes this long before each deadline and spins for the rest, which buys precision with CPU.
    #[must_use]
    pub fn spin(self, spin: Duration) -> Self {
        Self { spin, ..self }
    }
}

impl Clock for SystemClock {
    fn wait_until(&mut self, deadline: Duration) -> Duration {
        let start = *self.start.get_or_insert_with(Instant::now);
        let wake = deadline.saturating_sub(self.spin);
        if let Some(sleep) = wake.checked_sub(start.elapsed()) {
            std::thread::park_timeout(sleep);
        }
        loop {
            let now = start.elapsed();
            if !(wake..deadline).contains(&now) {
                return now;
            }
            std::hint::spin_loop();
        }
    }
}
