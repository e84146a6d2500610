//! The robot's measures, and what its wheels' steps mean in metres.

use std::f64::consts::{PI, TAU};

use serde::Serialize;

/// The radius of the robot, in metres.
pub const BODY_RADIUS: f64 = 0.037;

/// The farthest distance that is reported, in metres. Beyond it a reflection is as weak as noise.
pub const IR_RANGE: f64 = 0.07;

/// Where the infrared sensors look, in degrees to the left of straight ahead.
pub(crate) const IR_BEARINGS: [f64; 8] = [-17.0, -46.0, -90.0, -151.0, 151.0, 90.0, 46.0, 17.0];

/// Beyond this many metres nothing is reflected.
pub(crate) const IR_REACH: f64 = 0.12;

const STEPS_PER_TURN: f64 = 1000.0;

/// The measures that turn steps into metres and radians.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Geometry {
    /// In metres.
    pub wheel_radius: f64,
    /// The distance between the wheels, in metres.
    pub axle_length: f64,
}

impl Default for Geometry {
    fn default() -> Self {
        Self { wheel_radius: 0.0205, axle_length: 0.053 }
    }
}

impl Geometry {
    pub(crate) fn metres_per_step(self) -> f64 {
        TAU * self.wheel_radius / STEPS_PER_TURN
    }

    /// The turn on the spot when the wheels make one step each, in opposite directions.
    pub(crate) fn radians_per_step(self) -> f64 {
        2.0 * self.metres_per_step() / self.axle_length
    }

    /// The steps of each wheel that drive an arc of this length and turn.
    pub(crate) fn steps(self, length: f64, turn: f64) -> [f64; 2] {
        let (ahead, around) = (length / self.metres_per_step(), turn / self.radians_per_step());
        [ahead - around, ahead + around]
    }

    /// The length and the turn of the arc that these steps drive.
    pub(crate) fn arc(self, [left, right]: [f64; 2]) -> (f64, f64) {
        let (ahead, around) = ((left + right) / 2.0, (right - left) / 2.0);
        (ahead * self.metres_per_step(), around * self.radians_per_step())
    }
}

/// A place and a direction in the plane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Pose {
    /// In metres.
    pub x: f64,
    /// In metres.
    pub y: f64,
    /// Radians counter-clockwise from the x axis, from -π to π.
    pub heading: f64,
}

impl Pose {
    /// The pose at the end of an arc.
    pub(crate) fn after(self, length: f64, turn: f64) -> Self {
        let half = turn / 2.0;
        let chord = if half.abs() < 1e-9 { length } else { length * half.sin() / half };
        let (sin, cos) = (self.heading + half).sin_cos();
        Self {
            x: self.x + chord * cos,
            y: self.y + chord * sin,
            heading: wrap(self.heading + turn),
        }
    }

    pub(crate) fn place(self) -> [f64; 2] {
        [self.x, self.y]
    }
}

/// The same direction, from -π to π.
pub(crate) fn wrap(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}
