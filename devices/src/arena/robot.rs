//! One simulated robot: its firmware, its body, and the flaws of its sensors and wheels.

use std::time::Duration;

use rand_core::RngCore;
use rand_pcg::Pcg32;

use super::compass::magnetic_field;
use super::sight::Surroundings;
use super::spec::RobotSpec;
use crate::body::{Geometry, Pose, reflection, wrap};
use crate::emulator::{Calibration, Emulator, Senses};
use crate::wire::{Firmware, IR_MAX};

/// What the infrared sensors read in free space until they are calibrated.
const IR_BIAS: f64 = 60.0;
/// In metres.
const TIME_OF_FLIGHT_REACH: f64 = 2.0;
const GYRO_PER_DEGREE: f64 = 131.0;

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
    ir_noise: f64,
    distance_noise: f64,
    angle_noise: f64,
    random: Pcg32,
    ir_offsets: [f64; 8],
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
            ir_noise: spec.ir_noise,
            distance_noise: spec.distance_noise,
            angle_noise: spec.angle_noise,
            random,
            ir_offsets: [if spec.firmware == Firmware::Epuck1 { 0.0 } else { IR_BIAS }; 8],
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
        let (_, turn_rate) = Geometry::default().arc(self.emulator.board.step_rates());
        let mut sense = || {
            let distances = around.infrared(self.pose);
            let proximity = std::array::from_fn(|sensor| {
                let noise = 1.0 + spread(&mut self.random, 2.0 * self.ir_noise);
                let raw = reflection(distances[sensor]) * noise + IR_BIAS - self.ir_offsets[sensor];
                (raw.round() as u16).min(IR_MAX)
            });
            let ahead = around.ahead(self.pose, TIME_OF_FLIGHT_REACH);
            Senses {
                proximity,
                ambient: around.ambient(self.pose),
                floor: around.scenery.floor.readings(self.pose),
                magnetometer: magnetic_field(self.pose.heading),
                time_of_flight: (ahead * 1000.0).round() as u16,
                gyro: [0, 0, (turn_rate.to_degrees() * GYRO_PER_DEGREE) as i16],
                ..Senses::default()
            }
        };
        self.emulator.exchange(now, request, &mut sense, reply);
        self.calibrate_if_asked(around);
        if was_at_rest && self.emulator.wheels() != [0, 0] {
            self.stretch = 1.0 + spread(&mut self.random, self.distance_noise);
            self.pose.heading =
                wrap(self.pose.heading + spread(&mut self.random, self.angle_noise));
        }
    }

    /// Whatever is in sight during a calibration is subtracted from then on, as on a real robot.
    pub fn calibrate_if_asked(&mut self, around: &Surroundings<'_>) {
        match self.emulator.board.calibration.take() {
            Some(Calibration::Take) => {
                self.ir_offsets = around.infrared(self.pose).map(|gap| reflection(gap) + IR_BIAS);
            }
            Some(Calibration::Forget) => self.ir_offsets = [0.0; 8],
            None => {}
        }
    }

    /// The length and turn that the wheels have driven since the last call, if they have turned.
    pub fn take_arc(&mut self, now: Duration) -> Option<(f64, f64)> {
        let turned = self.emulator.board.turned_at(now);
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
