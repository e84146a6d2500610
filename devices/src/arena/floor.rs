//! What is painted on the floor, and what the ground sensors make of it.

use serde::Serialize;

use super::colour::Colour;
use super::line::{Line, Stretch};
use super::shape::{Point, along, direction, length, minus};
use crate::body::Pose;

const WHITE_READING: u16 = 900;
const BLACK_READING: u16 = 300;
/// How far the ground sensors are ahead of the robot's centre, and each to its left, in metres.
const SENSORS_AHEAD: f64 = 0.03;
const SENSORS_ASIDE: [f64; 3] = [0.01, 0.0, -0.01];
/// Half the width of the spot that a ground sensor sees.
const SENSOR_SPOT: f64 = 0.003;
/// The shares of red, green and blue in a colour's lightness.
const LIGHTNESS: [f64; 3] = [0.299, 0.587, 0.114];

/// A painted area of the floor.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Patch {
    /// Its centre.
    pub at: [f64; 2],
    /// Its form.
    #[serde(flatten)]
    pub outline: Outline,
    /// What it is painted in.
    pub colour: Colour,
}

/// The form of a [`Patch`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub enum Outline {
    /// Upright, with this width and height.
    #[serde(rename = "size")]
    Rectangle([f64; 2]),
    /// With this radius.
    #[serde(rename = "radius")]
    Disc(f64),
}

/// A white floor, with patches on it and lines on those. Later ones cover earlier ones.
pub(super) struct Floor {
    patches: Vec<Patch>,
    strokes: Vec<Stroke>,
}

struct Stroke {
    stretches: Vec<Stretch>,
    half_width: f64,
    colour: Colour,
}

/// The share of a spot that lies on a band, if their middles are `apart`.
fn overlap(apart: f64, half_band: f64, half_spot: f64) -> f64 {
    let shared = half_band.min(apart + half_spot) - (-half_band).max(apart - half_spot);
    (shared / (2.0 * half_spot)).max(0.0)
}

impl Floor {
    pub fn new(patches: &[Patch], lines: &[Line]) -> Self {
        let strokes = lines.iter().map(|line| Stroke {
            stretches: line.stretches(),
            half_width: line.width / 2.0,
            colour: line.colour,
        });
        Self { patches: patches.to_vec(), strokes: strokes.collect() }
    }

    /// The middle of each line.
    pub fn paths(&self) -> Vec<Vec<Stretch>> {
        self.strokes.iter().map(|stroke| stroke.stretches.clone()).collect()
    }

    /// The mean red, green and blue, from 0 to 255, within `half_spot` of a place.
    pub fn colour(&self, place: Point, half_spot: f64) -> [f64; 3] {
        let patches = self.patches.iter().map(|patch| {
            let offset = minus(place, patch.at);
            let share = match patch.outline {
                Outline::Disc(radius) => overlap(length(offset), radius, half_spot),
                Outline::Rectangle([width, height]) => {
                    overlap(offset[0], width / 2.0, half_spot)
                        * overlap(offset[1], height / 2.0, half_spot)
                }
            };
            (patch.colour, share)
        });
        let strokes = self.strokes.iter().map(|stroke| {
            let distances = stroke.stretches.iter().map(|stretch| stretch.distance(place));
            let nearest = distances.fold(f64::INFINITY, f64::min);
            (stroke.colour, overlap(nearest, stroke.half_width, half_spot))
        });
        patches.chain(strokes).fold([255.0; 3], |under, (Colour(over), share)| {
            [0, 1, 2].map(|part| under[part] + share * (f64::from(over[part]) - under[part]))
        })
    }

    /// The left, middle and right ground sensors, then two cliff sensors that see no paint.
    pub fn readings(&self, pose: Pose) -> [u16; 5] {
        let mut readings = [WHITE_READING; 5];
        if self.patches.is_empty() && self.strokes.is_empty() {
            return readings;
        }
        let [x, y] = direction(pose.heading);
        let middle = along(pose.place(), [x, y], SENSORS_AHEAD);
        for (reading, aside) in readings.iter_mut().zip(SENSORS_ASIDE) {
            let colour = self.colour(along(middle, [-y, x], aside), SENSOR_SPOT);
            let lightness: f64 = (0..3).map(|part| LIGHTNESS[part] * colour[part] / 255.0).sum();
            let above_black = lightness * f64::from(WHITE_READING - BLACK_READING);
            *reading = BLACK_READING + above_black.round() as u16;
        }
        readings
    }
}
