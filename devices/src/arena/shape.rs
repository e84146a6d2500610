//! Segments and circles, and how far away they are.

pub(super) type Point = [f64; 2];

pub(super) fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

pub(super) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(super) fn length(vector: Point) -> f64 {
    dot(vector, vector).sqrt()
}

pub(super) fn along(from: Point, direction: Point, times: f64) -> Point {
    [from[0] + direction[0] * times, from[1] + direction[1] * times]
}

pub(super) fn direction(angle: f64) -> Point {
    let (sin, cos) = angle.sin_cos();
    [cos, sin]
}

pub(super) fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// Between two different points.
    Segment(Point, Point),
    Circle(Point, f64),
}

impl Shape {
    /// The sides of an upright rectangle.
    pub fn rectangle(centre: Point, size: Point) -> [Self; 4] {
        let corners = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]
            .map(|[x, y]| [centre[0] + x * size[0], centre[1] + y * size[1]]);
        [0, 1, 2, 3].map(|side| Self::Segment(corners[side], corners[(side + 1) % 4]))
    }

    /// The way from a point outside to the shape's nearest point.
    pub fn offset(self, from: Point) -> Point {
        match self {
            Self::Segment(start, end) => {
                let span = minus(end, start);
                let share = dot(minus(from, start), span) / dot(span, span);
                minus(along(start, span, share.clamp(0.0, 1.0)), from)
            }
            Self::Circle(centre, radius) => {
                let to_centre = minus(centre, from);
                along(to_centre, to_centre, -radius / length(to_centre))
            }
        }
    }

    /// Negative inside a circle.
    pub fn distance(self, from: Point) -> f64 {
        match self {
            Self::Segment(..) => length(self.offset(from)),
            Self::Circle(centre, radius) => length(minus(centre, from)) - radius,
        }
    }

    /// How far a ray with a direction of length 1 goes before it hits; infinity if it misses.
    pub fn ray(self, from: Point, direction: Point) -> f64 {
        let (hits, distance) = match self {
            Self::Segment(start, end) => {
                let (span, to_start) = (minus(end, start), minus(start, from));
                let slant = cross(direction, span);
                let share = cross(to_start, direction) / slant;
                ((0.0..=1.0).contains(&share), cross(to_start, span) / slant)
            }
            Self::Circle(centre, radius) => {
                let to_centre = minus(centre, from);
                let depth = radius.powi(2) - cross(direction, to_centre).powi(2);
                (depth >= 0.0, dot(direction, to_centre) - depth.max(0.0).sqrt())
            }
        };
        if hits && distance >= 0.0 { distance } else { f64::INFINITY }
    }
}
