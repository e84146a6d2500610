//! What the driver and the simulated robot must agree on: firmwares, opcodes and packet layouts.

use std::fmt;

use serde::Serialize;

/// What the bytes on a link mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// Requests and replies on a byte stream: Bluetooth Classic, USB or a serial bridge.
    #[default]
    Sercom,
    /// The stream of an e-puck 2 with the WiFi radio firmware, on TCP port 1000.
    Wifi,
    /// The vendor's BLE radio firmware. Each chunk is one notification or one write.
    Ble,
}

/// The program that runs on the robot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Firmware {
    /// An e-puck 1 with GCtronic's standard firmware.
    Epuck1,
    /// An e-puck 1 with EPFL's older BTcom.
    Btcom,
    /// An e-puck 2.
    #[default]
    Epuck2,
    /// An e-puck 2 as of April 2019. To a driver it introduces itself as [`Self::Epuck2`].
    Epuck2Of2019,
    /// Any other, such as that of Webots. It is taken to know only what all firmwares share.
    Other,
}

impl Firmware {
    pub(crate) fn is_epuck2(self) -> bool {
        matches!(self, Self::Epuck2 | Self::Epuck2Of2019)
    }

    /// Whether it has the gyro, battery and temperature commands that GCtronic added.
    pub(crate) fn is_gctronic(self) -> bool {
        self.is_epuck2() || self == Self::Epuck1
    }

    /// The first line of its answer to `V`.
    pub(crate) fn version(self) -> &'static str {
        match self {
            Self::Epuck1 => "v,Version 1.2.2 August 2008 GCtronic",
            Self::Btcom => "v,Version 2.0.0 January 2008",
            Self::Epuck2 | Self::Epuck2Of2019 => "v,Version 2.0 January 2018 GCtronic",
            Self::Other => "",
        }
    }

    /// In steps a second.
    pub(crate) fn top_speed(self) -> i16 {
        if self.is_epuck2() { 1100 } else { 1000 }
    }

    /// What the accelerometer command answers at 0 g.
    pub(crate) fn acceleration_zero(self) -> i16 {
        if self == Self::Btcom { 0 } else { 2048 }
    }

    /// The raw battery readings at [`EMPTY_VOLTS`] and [`FULL_VOLTS`].
    pub(crate) fn battery_scale(self) -> (f64, f64) {
        if self.is_epuck2() { (EMPTY_VOLTS * 819.2, FULL_VOLTS * 819.2) } else { (2070.0, 2560.0) }
    }

    /// A raw battery reading as a share of the way from empty to full.
    pub(crate) fn charge(self, raw: u16) -> f64 {
        let (empty, full) = self.battery_scale();
        (f64::from(raw) - empty) / (full - empty)
    }
}

impl fmt::Display for Firmware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Epuck1 => "e-puck 1",
            Self::Btcom => "e-puck 1 (BTcom)",
            Self::Epuck2 => "e-puck 2",
            Self::Epuck2Of2019 => "e-puck 2 (2019)",
            Self::Other => "e-puck (other firmware)",
        })
    }
}

pub(crate) const EMPTY_VOLTS: f64 = 3.4;
pub(crate) const FULL_VOLTS: f64 = 4.2;

/// The highest reading of an infrared sensor.
pub(crate) const IR_MAX: u16 = 4095;

/// The robot's lights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Leds {
    /// Bit 0 is the front LED of the ring; the others follow clockwise.
    pub ring: u8,
    /// The green LED in the body.
    pub body: bool,
    /// The bright LED beside the camera.
    pub front: bool,
}

impl Leds {
    /// One bit for each LED, numbered as [`op::LED`] does.
    pub(crate) fn bits(self) -> u16 {
        u16::from(self.ring) | u16::from(self.body) << 8 | u16::from(self.front) << 9
    }
}

/// The opcodes of sercom's binary mode.
pub(crate) mod op {
    pub const END: u8 = 0x00;
    pub const RGB_PANEL: u8 = 0x89;
    pub const MICROPHONES: u8 = 0x8B;
    pub const TEMPERATURE: u8 = 0x8C;
    pub const GYRO: u8 = 0x99;
    pub const BATTERY: u8 = 0x9E;
    pub const ACCELERATION: u8 = 0x9F;
    pub const I2C_READ: u8 = 0xA7;
    pub const I2C_WRITE: u8 = 0xA9;
    pub const SOUND_BUFFER: u8 = 0xAB;
    pub const STEPS: u8 = 0xAF;
    pub const SET_STEPS: u8 = 0xB0;
    pub const AMBIENT: u8 = 0xB1;
    pub const PROXIMITY: u8 = 0xB2;
    pub const FLOOR: u8 = 0xB3;
    pub const LED: u8 = 0xB4;
    pub const IMAGE: u8 = 0xB7;
    pub const SPEED: u8 = 0xBB;
    pub const SET_SPEED: u8 = 0xBC;
    pub const SPHERICAL: u8 = 0xBF;
    pub const SWITCH_TIME_OF_FLIGHT: u8 = 0xEF;
    pub const SWITCH_PROXIMITY: u8 = 0xF0;
    pub const SWITCH_MAGNETOMETER: u8 = 0xF1;
    pub const SD_CARD: u8 = 0xF2;
    pub const TIME_OF_FLIGHT: u8 = 0xF3;
    pub const FOUR_MICROPHONES: u8 = 0xF4;
    pub const BUTTON: u8 = 0xF5;
    pub const RGB_LEDS: u8 = 0xF6;
    pub const ALL_ACTUATORS: u8 = 0xF7;
    pub const ALL_SENSORS: u8 = 0xF8;
}

/// The packets of the WiFi stream.
pub(crate) mod wifi {
    pub const COMMAND: u8 = 0x80;
    pub const COMMAND_LEN: usize = 21;
    pub const WANT_IMAGES: u8 = 1;
    pub const WANT_SENSORS: u8 = 2;
    pub const IMAGE: u8 = 1;
    pub const IMAGE_LEN: usize = 38_400;
    pub const SENSORS: u8 = 2;
    pub const SENSORS_LEN: usize = 104;
    pub const EMPTY: u8 = 3;
}

/// The first `N` little-endian words. What is missing reads as 0.
pub(crate) fn words<const N: usize>(bytes: &[u8]) -> [u16; N] {
    let byte = |at: usize| bytes.get(at).copied().unwrap_or(0);
    std::array::from_fn(|index| u16::from_le_bytes([byte(2 * index), byte(2 * index + 1)]))
}

pub(crate) fn signed_words<const N: usize>(bytes: &[u8]) -> [i16; N] {
    words(bytes).map(u16::cast_signed)
}

pub(crate) fn speed_bytes(speed: [i16; 2]) -> [u8; 4] {
    let [[a, b], [c, d]] = speed.map(i16::to_le_bytes);
    [a, b, c, d]
}

/// The bytes that stop the robot, for a link to write last before it closes.
///
/// With sercom they work whatever was cut short before them. A WiFi robot frames by counting, so
/// there they must follow a whole packet.
pub fn farewell(protocol: Protocol) -> Vec<u8> {
    match protocol {
        Protocol::Sercom => [
            // Fills the longest argument list and ends the batch.
            &[op::END; 36][..],
            // Ends a line of text, if one was open.
            b"S\r",
            // An e-puck 2 ignores `S` while it avoids obstacles by itself; this turns that off.
            &[op::ALL_ACTUATORS],
            &[0; 20],
            b"S\r",
        ]
        .concat(),
        Protocol::Wifi => [&[wifi::COMMAND][..], &[0; wifi::COMMAND_LEN - 1]].concat(),
        Protocol::Ble => speed_bytes([0, 0]).to_vec(),
    }
}
