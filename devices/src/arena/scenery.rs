//! How the fixed things of an arena look.

use super::colour::Colour;
use super::floor::Floor;
use super::light::Lamp;
use super::shape::{Point, Shape};
use super::spec::{ArenaSpec, BoxObstacle, CircleObstacle};
use crate::body::BODY_RADIUS;

/// A colour, and a height in metres. No colour is one that a search for a named one would find.
type Look = (Colour, f64);
const WALL: Look = (Colour([160, 160, 160]), 0.06);
const BOX: Look = (Colour([200, 180, 130]), 0.1);
const CIRCLE: Look = (Colour([100, 130, 165]), 0.1);
const ROBOT: Look = (Colour([50, 105, 75]), 0.05);

/// Something that stands on the floor.
#[derive(Clone, Copy)]
pub(super) struct Solid {
    pub shape: Shape,
    pub colour: Colour,
    pub height: f64,
}

impl Solid {
    fn new(shape: Shape, (usual, height): Look, colour: Option<Colour>) -> Self {
        Self { shape, colour: colour.unwrap_or(usual), height }
    }

    pub fn robot(centre: Point) -> Self {
        Self::new(Shape::Circle(centre, BODY_RADIUS), ROBOT, None)
    }
}

pub(super) struct Scenery {
    /// Everything that stands still, the outer walls included.
    pub solids: Vec<Solid>,
    pub floor: Floor,
    pub lamps: Vec<Lamp>,
}

impl Scenery {
    /// The spec must have passed its check.
    pub fn new(spec: &ArenaSpec) -> Self {
        let outer = Shape::rectangle(spec.size.map(|side| side / 2.0), spec.size);
        let inner = spec.walls.iter().map(|wall| Shape::Segment(wall.from, wall.to));
        let walls = outer.into_iter().chain(inner).map(|shape| Solid::new(shape, WALL, None));
        let boxes = spec.boxes.iter().flat_map(|&BoxObstacle { at, size, colour }| {
            Shape::rectangle(at, size).map(|side| Solid::new(side, BOX, colour))
        });
        let circles = spec.circles.iter().map(|&CircleObstacle { at, radius, colour }| {
            Solid::new(Shape::Circle(at, radius), CIRCLE, colour)
        });
        Self {
            solids: walls.chain(boxes).chain(circles).collect(),
            floor: Floor::new(&spec.patches, &spec.lines),
            lamps: spec.lamps.clone(),
        }
    }

    /// The solids' shapes alone, side by side in memory for the loops over all of them.
    pub fn obstacles(&self) -> Vec<Shape> {
        self.solids.iter().map(|solid| solid.shape).collect()
    }
}
