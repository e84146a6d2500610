//! A line on the floor, and the straights and bends that it is made of.

use std::f64::consts::PI;

use serde::Serialize;

use super::colour::Colour;
use super::shape::{Point, Shape, along, cross, dot, length, minus};

/// Corners that turn by less than this, or by this much less than a half turn, stay as they are.
const SLIGHTEST_TURN: f64 = 1e-4;

/// A path on the floor, such as a strip of tape. The default is black and 2 cm wide.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Line {
    /// Its corners, in order.
    pub points: Vec<[f64; 2]>,
    /// Whether it leads from the last point back to the first.
    pub closed: bool,
    /// The radius of its corners. Where the sides are too short for it, the largest that fits.
    pub round: f64,
    /// From edge to edge.
    pub width: f64,
    /// What it is painted in.
    pub colour: Colour,
}

impl Default for Line {
    fn default() -> Self {
        Self { points: Vec::new(), closed: false, round: 0.0, width: 0.02, colour: Colour::BLACK }
    }
}

/// A part of the middle of a [`Line`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// One end.
    pub from: [f64; 2],
    /// The other end.
    pub to: [f64; 2],
    /// If it is a bend, what it goes around: counter-clockwise, by less than half a turn.
    pub around: Option<[f64; 2]>,
}

impl Stretch {
    pub(super) fn distance(&self, place: Point) -> f64 {
        let Some(centre) = self.around else {
            return Shape::Segment(self.from, self.to).distance(place);
        };
        let [from, to, out] = [self.from, self.to, place].map(|point| minus(point, centre));
        if cross(from, out) >= 0.0 && cross(out, to) >= 0.0 {
            (length(out) - length(from)).abs()
        } else {
            length(minus(out, from)).min(length(minus(out, to)))
        }
    }
}

impl Line {
    /// A circle: a square whose corners are all there is to it.
    pub fn ring([x, y]: [f64; 2], radius: f64) -> Self {
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
        let points = corners.map(|[right, up]| [x + right * radius, y + up * radius]).to_vec();
        Self { points, closed: true, round: radius, ..Self::default() }
    }

    /// Neighbouring points must differ. A line that ends where it starts is closed.
    pub(super) fn stretches(&self) -> Vec<Stretch> {
        let (points, closed) = match &self.points[..] {
            [first, .., last] if length(minus(*first, *last)) < 1e-9 => (&self.points[1..], true),
            points => (points, self.closed),
        };
        let count = points.len();
        let (before, after) = (|at: usize| (at + count - 1) % count, |at: usize| (at + 1) % count);
        // Each side has the number of the corner that it starts at.
        let span = |side: usize| minus(points[after(side)], points[side]);
        let heading = |side: usize| span(side).map(|part| part / length(span(side)));
        // How far a bend of radius 1 reaches along the sides of a corner; negative to the right.
        let reach = |corner: usize| {
            let (into, out) = (heading(before(corner)), heading(corner));
            let turn = cross(into, out).atan2(dot(into, out));
            let is_end = !closed && (corner == 0 || corner == count - 1);
            let bends = !is_end && (SLIGHTEST_TURN..PI - SLIGHTEST_TURN).contains(&turn.abs());
            if bends { (turn / 2.0).tan() } else { 0.0 }
        };
        let fitting = |side| length(span(side)) / (reach(side).abs() + reach(after(side)).abs());
        let radius = |corner| self.round.min(fitting(before(corner))).min(fitting(corner));
        let cut = |corner| radius(corner) * reach(corner).abs();

        let mut stretches = Vec::new();
        for side in 0..count - usize::from(!closed) {
            let [x, y] = heading(side);
            let from = along(points[side], [x, y], cut(side));
            if cut(side) > 0.0 {
                let entry = along(points[side], heading(before(side)), -cut(side));
                let around = Some(along(from, [-y, x], radius(side).copysign(reach(side))));
                let (from, to) = if reach(side) > 0.0 { (entry, from) } else { (from, entry) };
                stretches.push(Stretch { from, to, around });
            }
            let to = along(points[after(side)], [x, y], -cut(after(side)));
            if length(minus(to, from)) > 1e-9 {
                stretches.push(Stretch { from, to, around: None });
            }
        }
        stretches
    }
}
