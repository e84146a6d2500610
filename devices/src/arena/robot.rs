//! One simulated robot: its firmware, its body, and the flaws of its wheels.

use std::time::Duration;

use rand_core::RngCore;
use rand_pcg::Pcg32;

use super::sensors::{Outlook, Sensors};
use super::sight::Surroundings;
use super::spec::RobotSpec;
use crate::body::{Geometry, Pose, wrap};
use crate::emulator::Emulator;

/// A number from `-width / 2` to `width / 2`.
pub(super) fn spread(random: &mut Pcg32, width: f64) -> f64 {
    (f64::from(random.next_u32()) / f64::from(u32::MAX) - 0.5) * width
}

pub(super) struct Robot {
    pub name: String,
    pub emulator: Emulator,
    pub pose: Pose,
    pub travelled: f64,
    pub collisions: u64,
    pub touching: bool,
    sensors: Sensors,
    distance_noise: f64,
    angle_noise: f64,
    random: Pcg32,
    /// The wheels' steps that the pose already holds.
    applied: [f64; 2],
    /// How much farther than its wheels say the robot goes on this run.
    stretch: f64,
}

impl Robot {
    /// It was switched on in free space, and then put down.
    pub fn new(spec: &RobotSpec, emulator: Emulator, start: Pose, random: Pcg32) -> Self {
        Self {
            name: spec.name.clone(),
            emulator,
            pose: Pose { heading: wrap(start.heading), ..start },
            travelled: 0.0,
            collisions: 0,
            touching: false,
            sensors: Sensors::new(spec),
            distance_noise: spec.distance_noise,
            angle_noise: spec.angle_noise,
            random,
            applied: [0.0; 2],
            stretch: 1.0,
        }
    }

    pub fn exchange(
        &mut self,
        now: Duration,
        request: &[u8],
        around: &Surroundings<'_>,
        reply: &mut Vec<u8>,
    ) {
        let was_at_rest = self.emulator.wheels() == [0, 0];
        let (_, turn_rate) = Geometry::default().arc(self.emulator.board().step_rates());
        let Self { pose, sensors, random, .. } = self;
        let mut outlook = Outlook { pose: *pose, turn_rate, sensors, random, around };
        self.emulator.exchange(now, request, &mut outlook, reply);
        self.calibrate_if_asked(around);
        if was_at_rest && self.emulator.wheels() != [0, 0] {
            self.stretch = 1.0 + spread(&mut self.random, self.distance_noise);
            self.pose.heading =
                wrap(self.pose.heading + spread(&mut self.random, self.angle_noise));
        }
    }

    /// Whatever is in sight during a calibration is subtracted from then on, as on a real robot.
    pub fn calibrate_if_asked(&mut self, around: &Surroundings<'_>) {
        if let Some(calibration) = self.emulator.take_calibration() {
            self.sensors.calibrate(calibration, around.infrared(self.pose));
        }
    }

    /// The length and turn that the wheels have driven since the last call, if they have turned.
    pub fn take_arc(&mut self, now: Duration) -> Option<(f64, f64)> {
        let turned = self.emulator.board().turned_at(now);
        let before = std::mem::replace(&mut self.applied, turned);
        (turned != before).then(|| {
            let (length, turn) = Geometry::default().arc([0, 1].map(|i| turned[i] - before[i]));
            // What rounding leaves of a turn on the spot must not count as running into something.
            (if length.abs() < 1e-9 { 0.0 } else { length * self.stretch }, turn)
        })
    }

    pub fn collide(&mut self) {
        self.collisions += 1;
        self.touching = true;
    }
}
