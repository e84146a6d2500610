//! What one robot has around it.

use super::scenery::Scenery;
use super::shape::{Point, Shape, direction, dot, length, minus};
use crate::body::{BODY_RADIUS, IR_BEARINGS, IR_REACH, Pose};

/// Half the width of an infrared beam, in degrees. The two front beams just meet.
const IR_HALF_WIDTH: f64 = 17.5;

pub(super) struct Surroundings<'a> {
    pub obstacles: &'a [Shape],
    pub scenery: &'a Scenery,
    /// The centres of all robots.
    pub robots: &'a [Point],
    /// Which of them is looking.
    pub own: usize,
}

impl Surroundings<'_> {
    /// The centres of the other robots.
    pub fn others(&self) -> impl Iterator<Item = Point> {
        self.robots[..self.own].iter().chain(&self.robots[self.own + 1..]).copied()
    }

    /// What comes within `reach` of the edge of a robot at `place`, with its index if a robot.
    fn within(&self, place: Point, reach: f64) -> impl Iterator<Item = (Shape, Option<usize>)> {
        let is_near = move |shape: &&Shape| shape.distance(place) < BODY_RADIUS + reach;
        let obstacles = self.obstacles.iter().filter(is_near).map(|&shape| (shape, None));
        let limit = (2.0 * BODY_RADIUS + reach).powi(2);
        let robots = self.robots.iter().enumerate().filter_map(move |(index, &centre)| {
            let offset = minus(centre, place);
            (dot(offset, offset) < limit && index != self.own)
                .then_some((Shape::Circle(centre, BODY_RADIUS), Some(index)))
        });
        obstacles.chain(robots)
    }

    /// The gap to the nearest thing, up to `reach`, and that thing's index if it is a robot.
    pub fn clearance(&self, place: Point, reach: f64) -> (f64, Option<usize>) {
        self.within(place, reach)
            .map(|(shape, robot)| (shape.distance(place) - BODY_RADIUS, robot))
            .fold((reach, None), |nearest, other| if other.0 < nearest.0 { other } else { nearest })
    }

    /// The distance from the robot's edge to the nearest thing in each beam, up to [`IR_REACH`].
    ///
    /// That is the shape's nearest point if the beam holds it, and else lies on one of the rays
    /// that bound the beam. Single rays would miss the end of a wall.
    pub fn infrared(&self, pose: Pose) -> [f64; 8] {
        let place = pose.place();
        let mut distances = [IR_REACH; 8];
        let mut near = self.within(place, IR_REACH).peekable();
        if near.peek().is_none() {
            return distances;
        }
        let beams = IR_BEARINGS.map(|bearing| {
            [0.0, -IR_HALF_WIDTH, IR_HALF_WIDTH]
                .map(|aside| direction(pose.heading + (bearing + aside).to_radians()))
        });
        let narrowness = IR_HALF_WIDTH.to_radians().cos();
        near.for_each(|(shape, _)| {
            let offset = shape.offset(place);
            let nearest = length(offset);
            for (distance, [axis, right, left]) in distances.iter_mut().zip(beams) {
                let seen = if dot(offset, axis) >= nearest * narrowness {
                    nearest
                } else {
                    shape.ray(place, right).min(shape.ray(place, left))
                };
                *distance = distance.min(seen - BODY_RADIUS);
            }
        });
        distances
    }

    /// The distance from the robot's edge to what lies straight ahead, up to `reach`.
    pub fn ahead(&self, pose: Pose, reach: f64) -> f64 {
        let (place, heading) = (pose.place(), direction(pose.heading));
        let hits = self.within(place, reach).map(|(shape, _)| shape.ray(place, heading));
        hits.fold(reach, |nearest, hit| nearest.min(hit - BODY_RADIUS))
    }
}
