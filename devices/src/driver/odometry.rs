//! From the robot's 16-bit step counters to totals and a pose.

use std::time::Duration;

use crate::body::{Geometry, Pose};

/// More than any wheel can do, in steps a second.
const IMPOSSIBLE_SPEED: f64 = 1300.0;

#[derive(Default)]
pub(super) struct Odometry {
    pub steps: [i64; 2],
    pub pose: Pose,
    /// The counters as last read, and when they were asked for.
    last: Option<([u16; 2], Duration)>,
    in_doubt: bool,
}

impl Odometry {
    /// The next reading is only a new baseline: the robot may have rebooted or gone far.
    pub fn forget_counters(&mut self) {
        self.last = None;
    }

    /// A damaged request may have set the counters, so the next reading must be believable.
    pub fn doubt_counters(&mut self) {
        self.in_doubt = true;
    }

    pub fn update(&mut self, counters: [u16; 2], asked: Duration, now: Duration, by: Geometry) {
        let in_doubt = std::mem::take(&mut self.in_doubt);
        let Some((last, then)) = self.last.replace((counters, asked)) else { return };
        let moved = [0, 1].map(|wheel| counters[wheel].wrapping_sub(last[wheel]).cast_signed());
        let possible = IMPOSSIBLE_SPEED * now.saturating_sub(then).as_secs_f64();
        if in_doubt && moved.iter().any(|&steps| f64::from(steps).abs() > possible) {
            return;
        }
        self.steps = [0, 1].map(|wheel| self.steps[wheel] + i64::from(moved[wheel]));
        let (length, turn) = by.arc(moved.map(f64::from));
        self.pose = self.pose.after(length, turn);
    }
}
