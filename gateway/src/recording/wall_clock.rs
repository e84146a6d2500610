//! Noticing that the wall clock has jumped, which a recording's times do not follow.

use std::time::{Duration, Instant, SystemTime};

/// In seconds. A clock that is being slewed moves far less from one look to the next.
const LEAST_STEP: f64 = 0.01;
/// A reading that took longer was interrupted, and would pass for a step.
const LONGEST_READING: Duration = Duration::from_millis(1);

#[derive(Clone, Copy)]
pub struct WallClock(Option<(Instant, SystemTime)>);

fn read_both() -> Option<(Instant, SystemTime)> {
    let readings = std::iter::repeat_with(|| (Instant::now(), SystemTime::now()));
    readings.take(3).find(|(steady, _)| steady.elapsed() <= LONGEST_READING)
}

impl WallClock {
    pub fn watch() -> Self {
        Self(read_both())
    }

    /// The seconds by which it has jumped ahead since the last call, if it has jumped.
    pub fn step(&mut self) -> Option<f64> {
        let (steady, wall) = read_both()?;
        let (steady_before, wall_before) = self.0.replace((steady, wall))?;
        let moved = wall
            .duration_since(wall_before)
            .map_or_else(|back| -back.duration().as_secs_f64(), |ahead| ahead.as_secs_f64());
        Some(moved - (steady - steady_before).as_secs_f64()).filter(|it| it.abs() >= LEAST_STEP)
    }
}
