//! Pictures over WiFi. The radio sends the one that it took when it sent the one before.

use std::time::Duration;

use devsgw_codecs::Value;

use crate::driver::robot::Robot;

/// If the one before came longer than this before the request, the picture is thrown away.
const MAX_AGE: Duration = Duration::from_millis(200);
/// A generous guess at how long one keeps the radio busy.
const BUSY_TIME: Duration = Duration::from_millis(400);
/// A request that sensor packets overtake for this long was not read.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct Pictures {
    asked: Option<Duration>,
    last_came: Option<Duration>,
    /// With when it was asked for. It may have lost bytes, which only the next packet shows.
    unproven: Option<(Value, Duration)>,
}

impl Pictures {
    pub fn is_awaited(&self) -> bool {
        self.asked.is_some()
    }

    /// Returns whether one is to be asked for now.
    pub fn ask(&mut self, robot: &Robot, now: Duration) -> bool {
        let is_due = robot.picture_is_due(now) && robot.motion.can_wait_until(now + BUSY_TIME);
        self.asked = is_due.then_some(now);
        is_due
    }

    pub fn received(&mut self, robot: &Robot, now: Duration, image: &[u8]) {
        let before = self.last_came.replace(now);
        let is_fresh = |asked: &Duration| before.is_some_and(|before| *asked <= before + MAX_AGE);
        let asked = self.asked.take().filter(is_fresh);
        self.unproven = asked.map(|asked| (robot.settings.camera.of_view(image), asked));
    }

    pub fn stream_is_in_step(&mut self, robot: &mut Robot, now: Duration) {
        self.asked.take_if(|asked| now > *asked + PATIENCE);
        if let Some((picture, asked)) = self.unproven.take() {
            robot.publish_picture(picture, asked);
        }
    }
}
