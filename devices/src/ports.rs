//! The ports that `device: epuck` brings.

use devsgw_codecs::Type;

/// One of the robot's ports. A port's index is its place in [`INPUTS`] or [`OUTPUTS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// Its name in couplings.
    pub name: &'static str,
    /// Its type, as a gateway file writes it.
    pub type_name: &'static str,
    /// The names of its values, with their default numbers.
    pub names: &'static [(&'static str, i32)],
    /// One line on what it carries.
    pub doc: &'static str,
}

impl Port {
    /// The type of its values.
    pub fn value_type(&self) -> Type {
        match self.type_name {
            "picture" => Type::picture(),
            name => name.parse().expect("the tables of ports name only valid types"),
        }
    }
}

/// The values of `command` with their default numbers, in the order of `Settings::commands`.
pub const COMMANDS: [(&str, i32); 7] = [
    ("STOP", 0),
    ("MOVE_FORWARD", 1),
    ("TURN_45_LEFT", 2),
    ("TURN_90_LEFT", 3),
    ("TURN_45_RIGHT", 4),
    ("TURN_90_RIGHT", 5),
    ("TURN_180", 6),
];

/// Declares a public table and a private enum together, so that their orders cannot differ.
macro_rules! ports {
    ($(#[$meta:meta])* $table:ident, $kind:ident:
     $($variant:ident $name:literal $type_name:literal $names:expr, $doc:literal;)*) => {
        $(#[$meta])*
        pub const $table: &[Port] =
            &[$(Port { name: $name, type_name: $type_name, names: $names, doc: $doc }),*];

        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $kind { $($variant),* }

        impl $kind {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];
        }
    };
}

ports! {
    /// What the robot can be told.
    INPUTS, Input:
    Command "command" "i32" &COMMANDS, "Stop, go forward, or turn by 45, 90 or 180 degrees";
    Speed "speed" "i16x2" &[], "Left and right wheel speed, in steps a second";
    Move "move" "f64x2" &[], "Turn left by so many radians, then go so many metres";
    Leds "leds" "u8" &[], "The ring of LEDs: bit 0 is the front one, then clockwise";
    BodyLed "body_led" "bool" &[], "The green LED in the body";
    FrontLed "front_led" "bool" &[], "The bright LED beside the camera";
    Velocity "velocity" "f64x2" &[], "Metres a second forward, and radians a second to the left";
    RgbLeds "rgb_leds" "u8x12" &[], "Red, green and blue from 0 to 100 for ring LEDs 1, 3, 5 and 7";
    Sound "sound" "u8" &[], "Play sound 1 to 5; 0 is silence";
    Calibrate "calibrate" "bool" &[], "True stops the robot and calibrates its infrared sensors";
}

ports! {
    /// What the robot reports.
    OUTPUTS, Output:
    Proximity "proximity" "u16x8" &[], "Raw infrared reflection, higher is nearer";
    Distance "distance" "f64x8" &[], "Metres from the robot's edge, clockwise from front right";
    Ambient "ambient" "u16x8" &[], "Raw ambient light, lower is brighter";
    Steps "steps" "i64x2" &[], "Left and right wheel steps since the start";
    Pose "pose" "f64x3" &[], "x and y in metres and heading in radians, by odometry";
    Acceleration "acceleration" "i16x3" &[], "Accelerometer, about 768 for 1 g";
    Gyro "gyro" "i16x3" &[], "Gyroscope; 131 for a degree a second on an e-puck 2";
    Floor "floor" "u16x3" &[], "Raw reflection of the three ground sensors";
    Battery "battery" "f64" &[], "Battery voltage";
    TimeOfFlight "time_of_flight" "f64" &[], "Metres to what lies straight ahead";
    Done "done" "bool" &[], "True each time a move or a turn is complete";
    Microphones "microphones" "u16x4" &[], "Loudness right, left, back and front";
    Magnetometer "magnetometer" "f64x3" &[], "The magnetic field in microtesla";
    Button "button" "bool" &[], "Whether the user button is down";
    Selector "selector" "u8" &[], "The position of the rotary switch, 0 to 15";
    Camera "camera" "picture" &[], "What the camera sees, at its own period";
}
