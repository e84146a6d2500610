//! An arena at one instant, for the web page and for summaries.

use serde::Serialize;

use super::line::Stretch;
use super::robot::Robot;
use super::shape::{along, direction};
use super::sight::Surroundings;
use super::spec::ArenaSpec;
use crate::body::{BODY_RADIUS, IR_BEARINGS, IR_RANGE, Pose};
use crate::wire::Leds;

/// All there is to draw. Lengths are metres, from the lower left corner.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// Seconds on the caller's clock.
    pub time: f64,
    /// What stands still.
    pub arena: ArenaSpec,
    /// The middle of each of the arena's lines, with its corners rounded.
    pub paths: Vec<Vec<Stretch>>,
    /// In the order in which they were added.
    pub robots: Vec<RobotSnapshot>,
}

/// The truth about one robot, without the noise of its sensors.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RobotSnapshot {
    /// From its spec.
    pub name: String,
    /// Where it is.
    pub pose: Pose,
    /// Of its body.
    pub radius: f64,
    /// Left and right, in steps a second.
    pub wheels: [i16; 2],
    /// What each infrared sensor has before it, up to [`IR_RANGE`].
    pub distances: [f64; 8],
    /// Those distances as lines, each from the robot's edge along the middle of the beam.
    pub rays: [[[f64; 2]; 2]; 8],
    /// What is lit.
    pub leds: Leds,
    /// The sound that it was last told to play; 0 for none.
    pub sound: u8,
    /// How often it was told to calibrate since it booted.
    pub calibrations: u32,
    /// The length of its path.
    pub travelled: f64,
    /// How often it has run into something or been run into.
    pub collisions: u64,
}

impl RobotSnapshot {
    pub(super) fn of(robot: &Robot, around: &Surroundings<'_>) -> Self {
        let pose = robot.pose;
        let distances = around.infrared(pose).map(|distance| distance.min(IR_RANGE));
        let rays = std::array::from_fn(|sensor| {
            let axis = direction(pose.heading + IR_BEARINGS[sensor].to_radians());
            [0.0, distances[sensor]].map(|out| along(pose.place(), axis, BODY_RADIUS + out))
        });
        Self {
            name: robot.name.clone(),
            pose,
            radius: BODY_RADIUS,
            wheels: robot.emulator.wheels(),
            distances,
            rays,
            leds: robot.emulator.leds(),
            sound: robot.emulator.sound(),
            calibrations: robot.emulator.calibrations(),
            travelled: robot.travelled,
            collisions: robot.collisions,
        }
    }
}
