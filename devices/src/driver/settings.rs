//! What a gateway file can choose about a robot.

use std::time::Duration;

use super::camera::Camera;
use crate::body::Geometry;
use crate::curve::DistanceCurve;
use crate::ports::{COMMANDS, OUTPUTS, Output};
use crate::wire::{Firmware, Protocol};

/// How a [`Driver`](crate::Driver) works. Start from the default and assign what differs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What the link carries.
    pub protocol: Protocol,
    /// The time between readings: 50 ms.
    pub period: Duration,
    /// How long a reply may take: 500 ms.
    pub reply_timeout: Duration,
    /// The outputs to read and publish, as indices of [`OUTPUTS`]: none.
    pub outputs: Vec<usize>,
    /// Steps a second for `MOVE_FORWARD` and the straight part of a `move`: 500.
    pub cruise_speed: i16,
    /// Steps a second of each wheel in a turn: 400.
    pub turn_speed: i16,
    /// For odometry, turns and moves.
    pub geometry: Geometry,
    /// The number of each command, in the order of [`COMMANDS`].
    pub commands: [i32; 7],
    /// Whether to calibrate the infrared sensors on first connecting and after a reboot.
    /// `None`, the default, does so on the one firmware that does not do it by itself.
    pub calibrate: Option<bool>,
    /// Whether no other program has used the robot: its sensors are on, and any calibration is ours.
    pub is_sole_user: bool,
    /// From `proximity` to `distance`.
    pub distance_curve: DistanceCurve,
    /// The pictures, if that output is wanted.
    pub camera: Camera,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            protocol: Protocol::default(),
            period: Duration::from_millis(50),
            reply_timeout: Duration::from_millis(500),
            outputs: Vec::new(),
            cruise_speed: 500,
            turn_speed: 400,
            geometry: Geometry::default(),
            commands: COMMANDS.map(|(_, number)| number),
            calibrate: None,
            is_sole_user: false,
            distance_curve: DistanceCurve::default(),
            camera: Camera::default(),
        }
    }
}

/// A setting that cannot work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{field}` {problem}")]
#[non_exhaustive]
pub struct SettingsError {
    /// The name of the field in [`Settings`] or [`Geometry`].
    pub field: &'static str,
    /// What is wrong with it, as the rest of a sentence.
    pub problem: String,
}

impl Settings {
    /// Finds the first setting that cannot work.
    pub fn check(&self) -> Result<(), SettingsError> {
        let require = |field, holds: bool, problem: &str| {
            if holds { Ok(()) } else { Err(SettingsError { field, problem: problem.into() }) }
        };
        // The step counters must be read before they can move by half of their 16 bits.
        let times = Duration::from_millis(1)..=Duration::from_secs(10);
        for (field, time) in [("period", self.period), ("reply_timeout", self.reply_timeout)] {
            require(field, times.contains(&time), "must be from 1ms to 10s")?;
        }
        for (field, speed) in [("cruise_speed", self.cruise_speed), ("turn_speed", self.turn_speed)]
        {
            require(field, (1..=1000).contains(&speed), "must be from 1 to 1000 steps a second")?;
        }
        let Geometry { wheel_radius, axle_length } = self.geometry;
        for (field, length) in [("wheel_radius", wheel_radius), ("axle_length", axle_length)] {
            require(field, (0.001..=1.0).contains(&length), "must be from 0.001 to 1 metre")?;
        }
        for (index, number) in self.commands.iter().enumerate() {
            if let Some(first) = self.commands[..index].iter().position(|other| other == number) {
                let (first, second) = (COMMANDS[first].0, COMMANDS[index].0);
                require("commands", false, &format!("gives {number} to {first} and {second}"))?;
            }
        }
        require("camera", !self.camera.period.is_zero(), "needs a period above 0")?;
        // No other firmware holds more than this one.
        if let Some(problem) = self.camera.size_problem(Firmware::Epuck2, self.protocol) {
            require("camera", false, &problem)?;
        }
        let known = self.outputs.iter().all(|&index| index < OUTPUTS.len());
        require("outputs", known, "names an output that no e-puck has")?;
        let calibrates_ble = self.protocol == Protocol::Ble && self.calibrate == Some(true);
        require("calibrate", !calibrates_ble, "is not possible with the BLE firmware")
    }

    pub(super) fn wants(&self, output: Output) -> bool {
        self.outputs.contains(&(output as usize))
    }
}
