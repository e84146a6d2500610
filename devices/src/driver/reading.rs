//! One reading of the sensors, whichever protocol brought it, and its values on the ports.

use devsgw_codecs::Value;

use super::action::Trouble;
use super::odometry::Odometry;
use super::settings::Settings;
use crate::ports::{OUTPUTS, Output};
use crate::wire::{EMPTY_VOLTS, FULL_VOLTS, Firmware, IR_MAX, signed_words, words};

/// Webots gives light beyond 12 bits and proximity below 0, but neither by much.
const INFRARED_SLACK: i32 = IR_MAX as i32;
/// The reach of the time-of-flight sensor. Without a target it gives a code of over 8000.
const MAX_MILLIMETRES: u16 = 2000;

#[derive(Default)]
pub(super) struct Reading {
    pub proximity: Option<[i16; 8]>,
    pub ambient: Option<[i16; 8]>,
    pub counters: Option<[u16; 2]>,
    /// Centred on 0.
    pub acceleration: Option<[i16; 3]>,
    pub gyro: Option<[i16; 3]>,
    pub magnetometer: Option<[f32; 3]>,
    pub floor: Option<[u16; 3]>,
    pub battery: Option<u16>,
    pub millimetres_ahead: Option<u16>,
    pub microphones: Option<[u16; 4]>,
    pub button: Option<u8>,
    pub selector: Option<u8>,
}

impl Reading {
    /// From the e-puck 2's block of all sensors, unless that cannot be one.
    pub fn of_block(block: &[u8]) -> Option<Self> {
        let floats = block[24..36].as_chunks().0;
        let reading = Self {
            acceleration: Some(signed_words(block)),
            gyro: Some(signed_words(&block[18..])),
            magnetometer: Some([0, 1, 2].map(|axis| f32::from_le_bytes(floats[axis]))),
            proximity: Some(signed_words(&block[37..])),
            ambient: Some(signed_words(&block[53..])),
            millimetres_ahead: Some(words::<1>(&block[69..])[0]),
            microphones: Some(words(&block[71..])),
            counters: Some(words(&block[79..])),
            battery: Some(words::<1>(&block[83..])[0]),
            selector: Some(block[89]),
            floor: Some(words(&block[90..])),
            button: None,
        };
        let has_sd_card = block[85];
        (has_sd_card <= 1 && block.last() == Some(&0)).then_some(reading)
    }

    pub fn is_plausible(&self) -> bool {
        let possible = -INFRARED_SLACK..=i32::from(IR_MAX) + INFRARED_SLACK;
        let mut infrared = [self.proximity, self.ambient].into_iter().flatten().flatten();
        infrared.all(|value| possible.contains(&value.into()))
            && self.button.is_none_or(|button| button <= 1)
            && self.selector.is_none_or(|selector| selector <= 15)
    }

    /// The error says why the port stays silent.
    pub fn value(
        &self,
        output: Output,
        firmware: Firmware,
        odometry: &Odometry,
        settings: &Settings,
    ) -> Result<Value, Trouble> {
        let pose = odometry.pose;
        let value: Option<Value> = match output {
            Output::Proximity => self.proximity.map(|raw| twelve_bits(raw).into()),
            Output::Distance => self.proximity.map(|raw| {
                twelve_bits(raw).map(|value| settings.distance_curve.distance(value)).into()
            }),
            Output::Ambient => self.ambient.map(|raw| twelve_bits(raw).into()),
            Output::Steps => self.counters.map(|_| odometry.steps.into()),
            Output::Pose => self.counters.map(|_| [pose.x, pose.y, pose.heading].into()),
            Output::Acceleration => self.acceleration.map(Value::from),
            Output::Gyro => self.gyro.map(Value::from),
            Output::Floor if self.floor.is_some_and(is_no_module) => {
                return Err(Trouble::LacksGroundModule);
            }
            Output::Floor => self.floor.map(Value::from),
            // An e-puck 1 before revision 1.3 answers only 0 or 1, which is no voltage.
            Output::Battery => self.battery.filter(|&raw| raw > 1).map(|raw| {
                (EMPTY_VOLTS + firmware.charge(raw) * (FULL_VOLTS - EMPTY_VOLTS)).into()
            }),
            Output::TimeOfFlight => self
                .millimetres_ahead
                .map(|ahead| (f64::from(ahead.min(MAX_MILLIMETRES)) / 1000.0).into()),
            Output::Microphones => self.microphones.map(Value::from),
            Output::Magnetometer => self.magnetometer.filter(is_a_field).map(Value::from),
            Output::Button => self.button.map(|button| (button == 1).into()),
            Output::Selector => self.selector.map(Value::from),
            Output::Done | Output::Camera => None,
        };
        value.ok_or(Trouble::LacksOutput(OUTPUTS[output as usize].name))
    }
}

fn twelve_bits(values: [i16; 8]) -> [u16; 8] {
    values.map(|value| value.max(0).cast_unsigned().min(IR_MAX))
}

/// Without a module, the firmware gives zeros or what an idle bus reads.
fn is_no_module(floor: [u16; 3]) -> bool {
    floor == [0; 3] || floor.iter().any(|&value| value > IR_MAX)
}

/// A magnetometer that was never set up gives zeros.
fn is_a_field(field: &[f32; 3]) -> bool {
    *field != [0.0; 3] && field.iter().all(|axis| axis.is_finite())
}
