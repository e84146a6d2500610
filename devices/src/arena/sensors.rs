//! What a simulated robot's sensors make of the world.

use rand_pcg::Pcg32;

use super::compass::magnetic_field;
use super::robot::spread;
use super::sight::Surroundings;
use super::spec::RobotSpec;
use crate::body::Pose;
use crate::curve::reflection;
use crate::emulator::{Calibration, Senses, World};
use crate::wire::{Firmware, IR_MAX};

/// What the infrared sensors read in free space until they are calibrated.
const IR_BIAS: f64 = 120.0;
/// In metres.
const TIME_OF_FLIGHT_REACH: f64 = 2.0;
const GYRO_PER_DEGREE: f64 = 131.0;

pub(super) struct Sensors {
    ir_noise: f64,
    ir_offsets: [f64; 8],
    /// What stands for the floor without a ground module. An e-puck 1 reads an idle bus.
    no_floor: Option<u16>,
}

impl Sensors {
    pub fn new(spec: &RobotSpec) -> Self {
        let no_floor = if spec.firmware.is_epuck2() { 0 } else { u16::MAX };
        Self {
            ir_noise: spec.ir_noise,
            ir_offsets: [if spec.firmware == Firmware::Epuck1 { 0.0 } else { IR_BIAS }; 8],
            no_floor: (!spec.has_ground_module).then_some(no_floor),
        }
    }

    pub fn calibrate(&mut self, calibration: Calibration, distances: [f64; 8]) {
        self.ir_offsets = match calibration {
            Calibration::Take => distances.map(|distance| reflection(distance) + IR_BIAS),
            Calibration::Forget => [0.0; 8],
        };
    }
}

/// The world from where one robot stands.
pub(super) struct Outlook<'a> {
    pub pose: Pose,
    /// In radians a second.
    pub turn_rate: f64,
    pub sensors: &'a Sensors,
    pub random: &'a mut Pcg32,
    pub around: &'a Surroundings<'a>,
}

impl World for Outlook<'_> {
    fn senses(&mut self) -> Senses {
        let Self { pose, sensors, around, .. } = *self;
        let distances = around.infrared(pose);
        let proximity = std::array::from_fn(|sensor| {
            let noise = 1.0 + spread(self.random, 2.0 * sensors.ir_noise);
            let raw = reflection(distances[sensor]) * noise + IR_BIAS - sensors.ir_offsets[sensor];
            raw.round().min(IR_MAX.into()) as i16
        });
        let ahead = around.ahead(pose, TIME_OF_FLIGHT_REACH);
        let has_target = ahead < TIME_OF_FLIGHT_REACH;
        Senses {
            proximity,
            ambient: around.ambient(pose),
            floor: sensors
                .no_floor
                .map_or_else(|| around.scenery.floor.readings(pose), |it| [it; 5]),
            magnetometer: magnetic_field(pose.heading),
            time_of_flight: if has_target {
                (ahead * 1000.0).round() as u16
            } else {
                Senses::NO_TARGET
            },
            gyro: [0, 0, (self.turn_rate.to_degrees() * GYRO_PER_DEGREE) as i16],
            ..Senses::default()
        }
    }

    fn picture(&mut self, width: usize, height: usize, zoom: usize) -> Vec<[u8; 3]> {
        self.around.picture(self.pose, width, height, zoom)
    }
}
