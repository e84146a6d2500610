//! How an arena and its robots are described. Lengths are metres, from the lower left corner.

use serde::Serialize;

use super::colour::Colour;
use super::floor::Patch;
use super::light::Lamp;
use super::line::Line;
use super::shape::{Point, Shape, length};
use crate::body::Pose;
use crate::emulator::Emulator;
use crate::wire::{Firmware, Protocol};

/// The fixed things of an arena. The default is an empty square metre.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ArenaSpec {
    /// Width and height. Walls run all around.
    pub size: [f64; 2],
    /// Inner walls.
    pub walls: Vec<Wall>,
    /// Upright rectangles.
    pub boxes: Vec<BoxObstacle>,
    /// Round obstacles.
    pub circles: Vec<CircleObstacle>,
    /// Paths on the floor.
    pub lines: Vec<Line>,
    /// Painted areas of the floor, under the lines.
    pub patches: Vec<Patch>,
    /// Lights.
    pub lamps: Vec<Lamp>,
}

impl Default for ArenaSpec {
    fn default() -> Self {
        Self {
            size: [1.0, 1.0],
            walls: Vec::new(),
            boxes: Vec::new(),
            circles: Vec::new(),
            lines: Vec::new(),
            patches: Vec::new(),
            lamps: Vec::new(),
        }
    }
}

/// A straight wall without thickness.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Wall {
    /// One end.
    pub from: [f64; 2],
    /// The other end.
    pub to: [f64; 2],
}

/// An upright rectangle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct BoxObstacle {
    /// Its centre.
    pub at: [f64; 2],
    /// Width and height.
    pub size: [f64; 2],
    /// What a camera sees, if not the colour of all boxes.
    pub colour: Option<Colour>,
}

/// A round obstacle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct CircleObstacle {
    /// Its centre.
    pub at: [f64; 2],
    /// Its radius.
    pub radius: f64,
    /// What a camera sees, if not the colour of all circles.
    pub colour: Option<Colour>,
}

/// A simulated robot. The default is an e-puck 2 with slightly noisy sensors and no slip.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RobotSpec {
    /// For snapshots and messages.
    pub name: String,
    /// Which robot it is.
    pub firmware: Firmware,
    /// What it speaks.
    pub protocol: Protocol,
    /// Without one, it gets a free place, the centre if possible, and a heading from the seed.
    pub start: Option<Pose>,
    /// Each infrared reading is off by up to this share of its value, either way: 0.05.
    pub ir_noise: f64,
    /// Hu's distance factor: each run from rest is off by up to half this share, either way.
    pub distance_noise: f64,
    /// Hu's angle factor, in radians: each start from rest turns the robot by up to half of it.
    pub angle_noise: f64,
    /// Whether the extension that sees the floor is plugged in, as it is by default.
    pub has_ground_module: bool,
}

impl Default for RobotSpec {
    fn default() -> Self {
        Self {
            name: "robot".into(),
            firmware: Firmware::default(),
            protocol: Protocol::default(),
            start: None,
            ir_noise: 0.05,
            distance_noise: 0.0,
            angle_noise: 0.0,
            has_ground_module: true,
        }
    }
}

/// An arena or a robot that cannot be.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{subject} {problem}")]
#[non_exhaustive]
pub struct ArenaError {
    /// What is wrong, such as `box 2`. Items count from 1.
    pub subject: String,
    /// How, as the rest of a sentence.
    pub problem: String,
}

impl ArenaSpec {
    /// Names an obstacle that covers this place or comes nearer to it than `gap`.
    pub(super) fn obstacle_within(&self, place: Point, gap: f64) -> Option<String> {
        let walls =
            self.walls.iter().map(|wall| Shape::Segment(wall.from, wall.to).distance(place));
        let boxes = self.boxes.iter().map(|BoxObstacle { at, size, .. }| {
            length([0, 1].map(|axis| ((place[axis] - at[axis]).abs() - size[axis] / 2.0).max(0.0)))
        });
        let circles = self.circles.iter().map(|it| Shape::Circle(it.at, it.radius).distance(place));
        first_within("wall", walls, gap)
            .or_else(|| first_within("box", boxes, gap))
            .or_else(|| first_within("circle", circles, gap))
    }
}

fn first_within(kind: &str, mut distances: impl Iterator<Item = f64>, gap: f64) -> Option<String> {
    distances.position(|distance| distance < gap).map(|index| format!("{kind} {}", index + 1))
}

impl RobotSpec {
    pub(super) fn refuse(&self, problem: String) -> ArenaError {
        ArenaError { subject: format!("robot {:?}", self.name), problem }
    }

    /// Checks all that does not depend on the arena, and boots the firmware.
    pub(super) fn emulator(&self) -> Result<Emulator, ArenaError> {
        let noises = [
            ("infrared noise", self.ir_noise, ""),
            ("distance noise", self.distance_noise, ""),
            ("angle noise", self.angle_noise, " radian"),
        ];
        if let Some((name, _, unit)) = noises.iter().find(|noise| !(0.0..=1.0).contains(&noise.1)) {
            return Err(self.refuse(format!("must have its {name} from 0 to 1{unit}")));
        }
        if self.start.is_some_and(|start| !start.heading.is_finite()) {
            return Err(self.refuse("must have a number as its heading".into()));
        }
        Emulator::new(self.firmware, self.protocol).ok_or_else(|| {
            self.refuse(match self.firmware {
                Firmware::Other => "has a firmware that is not simulated".into(),
                firmware => format!("is an {firmware}, which has neither WiFi nor BLE"),
            })
        })
    }
}
