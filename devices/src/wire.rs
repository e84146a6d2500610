//! What the driver and the simulated robot must agree on: firmwares, opcodes and packet layouts.

use std::fmt;
use std::time::Duration;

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
    /// An e-puck 1 with Webots' firmware. To a driver it is [`Self::Other`].
    Webots,
    /// Webots' `e-puck2_server`, which speaks like an e-puck 2 on WiFi and counts no steps.
    WebotsServer,
    /// Any other. It is taken to know only what all firmwares share.
    Other,
}

impl Firmware {
    pub(crate) fn is_epuck2(self) -> bool {
        matches!(self, Self::Epuck2 | Self::Epuck2Of2019 | Self::WebotsServer)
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
            Self::Webots => "v,Version 1.5.3 November 2016 (Webots)",
            Self::WebotsServer | Self::Other => "",
        }
    }

    /// The most bytes of pixels that fit its reply buffer, behind a picture's header.
    pub fn picture_room(self) -> usize {
        if self == Self::Epuck1 { 3453 } else { 4136 }
    }

    /// From the request for a picture until it is taken: the rest of one frame, and the next.
    /// An e-puck 1 slows its camera to 4.3 frames a second, or twice that in grey.
    pub(crate) fn capture_time(self, is_colour: bool) -> Duration {
        Duration::from_millis(match (self.is_epuck2(), is_colour) {
            (true, _) => 100,
            (false, true) => 420,
            (false, false) => 210,
        })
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
            Self::Webots => "e-puck 1 (Webots)",
            Self::WebotsServer => "e-puck 2 (Webots)",
            Self::Other => "e-puck (other firmware)",
        })
    }
}

pub(crate) const EMPTY_VOLTS: f64 = 3.4;
pub(crate) const FULL_VOLTS: f64 = 4.2;

/// The highest reading of an infrared sensor.
pub(crate) const IR_MAX: u16 = 4095;

/// What the accelerometer reads for 1 g.
pub(crate) const GRAVITY: i16 = 768;

/// One byte on the UART between the robot and its radio: ten bits at 115200 baud.
pub(crate) const BYTE_TIME: Duration = Duration::from_nanos(86_806);

/// How long the WiFi and BLE radios rest after a bad exchange with the robot.
pub(crate) const RADIO_PAUSE: Duration = Duration::from_secs(1);

/// How bright a colour LED is lit in red when it is switched on like the others, out of 100.
pub(crate) const RED: [u8; 3] = [10, 0, 0];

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
    /// Red, green and blue from 0 to 100 of LEDs 1, 3, 5 and 7, on an e-puck 2.
    pub colours: [[u8; 3]; 4],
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

/// The e-puck 2's block of all actuators.
pub(crate) mod actuators {
    pub const LEN: usize = 19;
    /// Bits of its first byte.
    pub const CALIBRATE: u8 = 1;
    pub const AVOID_OBSTACLES: u8 = 2;
    pub const SET_STEPS: u8 = 4;
    /// A bit of its last byte. Each lower one starts a sound.
    pub const SILENCE: u8 = 1 << super::SOUNDS;
}

/// Sounds count from 1.
pub(crate) const SOUNDS: u8 = 5;

/// The length of the e-puck 2's block of all sensors.
pub(crate) const SENSOR_BLOCK_LEN: usize = 103;

/// The packets of the WiFi stream.
pub(crate) mod wifi {
    pub const COMMAND: u8 = 0x80;
    pub const COMMAND_LEN: usize = 21;
    /// The radio reads one command a cycle. Of this many or more, it skips to the last.
    pub const BACKLOG: usize = 5;
    pub const WANT_IMAGES: u8 = 1;
    pub const WANT_SENSORS: u8 = 2;
    pub const IMAGE: u8 = 1;
    pub const IMAGE_SIZE: [usize; 2] = [160, 120];
    pub const IMAGE_LEN: usize = 38_400;
    pub const SENSORS: u8 = 2;
    pub const SENSORS_LEN: usize = 104;
    pub const EMPTY: u8 = 3;
}

/// Five bits of red, six of green and five of blue, with the high byte first.
pub(crate) fn to_rgb565([red, green, blue]: [u8; 3]) -> [u8; 2] {
    [red & 0xF8 | green >> 5, green << 3 & 0xE0 | blue >> 3]
}

/// The high bits are repeated in the low ones, so that white stays 255.
pub(crate) fn from_rgb565([high, low]: [u8; 2]) -> [u8; 3] {
    let (red, green, blue) = (high & 0xF8, high << 5 | low >> 3 & 0x1C, low << 3);
    [red | red >> 5, green | green >> 6, blue | blue >> 5]
}

/// The brightness of a colour, by the weights of ITU-R BT.601.
pub(crate) fn to_grey(colour: [u8; 3]) -> u8 {
    let [red, green, blue] = colour.map(u32::from);
    ((299 * red + 587 * green + 114 * blue + 500) / 1000) as u8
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

/// The bytes that stop the robot and make it dark and silent, for a link to write last before it closes.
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
            &[0; actuators::LEN],
            // `S` leaves the body and front LEDs on.
            &[op::LED, 8, 0, op::LED, 9, 0, op::END],
            b"S\r",
            // An e-puck 2 holds a tone for ever.
            b"T,0\r",
        ]
        .concat(),
        Protocol::Wifi => {
            // The sensors go on, since only they can show that the stop was read.
            let head = [wifi::COMMAND, wifi::WANT_SENSORS];
            [&head[..], &[0; actuators::LEN - 1], &[actuators::SILENCE]]
                .concat()
                .repeat(wifi::BACKLOG)
        }
        Protocol::Ble => speed_bytes([0, 0]).to_vec(),
    }
}
