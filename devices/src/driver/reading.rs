//! One reading of the sensors, whichever protocol brought it, and its values on the ports.

use devsgw_codecs::Value;

use super::odometry::Odometry;
use crate::body;
use crate::ports::Output;
use crate::wire::{EMPTY_VOLTS, FULL_VOLTS, Firmware, IR_MAX};

#[derive(Default)]
pub(super) struct Reading {
    pub proximity: Option<[u16; 8]>,
    pub ambient: Option<[u16; 8]>,
    pub counters: Option<[u16; 2]>,
    /// Centred on 0.
    pub acceleration: Option<[i16; 3]>,
    pub gyro: Option<[i16; 3]>,
    pub floor: Option<[u16; 3]>,
    pub battery: Option<u16>,
    pub millimetres_ahead: Option<u16>,
}

impl Reading {
    pub fn is_plausible(&self) -> bool {
        [self.proximity, self.ambient].iter().flatten().flatten().all(|&value| value <= IR_MAX)
    }

    pub fn value(&self, output: Output, firmware: Firmware, odometry: &Odometry) -> Option<Value> {
        let pose = odometry.pose;
        Some(match output {
            Output::Proximity => self.proximity?.into(),
            Output::Distance => self.proximity?.map(body::distance).into(),
            Output::Ambient => self.ambient?.into(),
            Output::Steps => self.counters.and(Some(odometry.steps))?.into(),
            Output::Pose => self.counters.and(Some([pose.x, pose.y, pose.heading]))?.into(),
            Output::Acceleration => self.acceleration?.into(),
            Output::Gyro => self.gyro?.into(),
            Output::Floor => self.floor?.into(),
            Output::Battery => {
                // An e-puck 1 before revision 1.3 answers only 0 or 1, which is no voltage.
                let charge = firmware.charge(self.battery.filter(|&raw| raw > 1)?);
                (EMPTY_VOLTS + charge * (FULL_VOLTS - EMPTY_VOLTS)).into()
            }
            Output::TimeOfFlight => (f64::from(self.millimetres_ahead?) / 1000.0).into(),
            Output::Done => return None,
        })
    }
}
