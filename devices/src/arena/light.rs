//! Lamps, and what the infrared sensors catch of their light.

use serde::Serialize;

use super::shape::{Shape, along, direction, dot, length, minus};
use super::sight::Surroundings;
use crate::body::{BODY_RADIUS, IR_BEARINGS, Pose};

const DARK_READING: u16 = 4000;
/// From this many metres, a lamp of brightness 1 halves the reading of a sensor that faces it.
const HALVING_DISTANCE: f64 = 0.25;
/// So that rounding cannot put a lamp on a wall behind that wall.
const LAMP_RADIUS: f64 = 1e-6;

/// A light at the height of the sensors that shines all around. It is no obstacle.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Lamp {
    /// Where it is.
    pub at: [f64; 2],
    /// At 1, it halves the reading of a sensor that faces it from 25 cm.
    pub brightness: f64,
}

impl Surroundings<'_> {
    /// The ambient light at each infrared sensor. Lower is brighter.
    pub fn ambient(&self, pose: Pose) -> [u16; 8] {
        if self.scenery.lamps.is_empty() {
            return [DARK_READING; 8];
        }
        let axes = IR_BEARINGS.map(|bearing| direction(pose.heading + bearing.to_radians()));
        let mut light = [0.0; 8];
        let mut in_between = Vec::new();
        for lamp in &self.scenery.lamps {
            // No other robot can cast a shadow on any of the sensors.
            let path = Shape::Segment(pose.place(), lamp.at);
            let near = self.others().filter(|&centre| path.distance(centre) < 2.0 * BODY_RADIUS);
            in_between.clear();
            in_between.extend(near.map(|centre| Shape::Circle(centre, BODY_RADIUS)));
            for (light, axis) in light.iter_mut().zip(axes) {
                let sensor = along(pose.place(), axis, BODY_RADIUS);
                let distance = length(minus(lamp.at, sensor));
                let toward = minus(lamp.at, sensor).map(|part| part / distance);
                let hides = |shape: &Shape| shape.ray(sensor, toward) < distance - LAMP_RADIUS;
                let facing = dot(axis, toward);
                if facing > 0.0 && !self.obstacles.iter().chain(&in_between).any(hides) {
                    *light += lamp.brightness * facing * (HALVING_DISTANCE / distance).powi(2);
                }
            }
        }
        light.map(|light| (f64::from(DARK_READING) / (1.0 + light)).round() as u16)
    }
}
