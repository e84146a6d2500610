//! What a robot's camera sees.

use super::scenery::Solid;
use super::shape::{Point, Shape, along, cross, direction, dot, length, minus};
use super::sight::Surroundings;
use crate::body::Pose;

/// The sensor's width in pixels, and the angle that it spans in radians.
const SENSOR_WIDTH: f64 = 640.0;
const FIELD_OF_VIEW: f64 = 0.84;
/// Where the camera is, in metres from the robot's centre and from the floor. It looks level.
const CAMERA_AHEAD: f64 = 0.03;
const CAMERA_HEIGHT: f64 = 0.028;
/// What is seen above everything.
const BACKDROP: [u8; 3] = [215, 225, 240];
/// The share of its colour that a surface loses when it is seen edge on, so that corners show.
const SHADING: f64 = 0.3;

/// A solid in one column of the picture.
struct Hit {
    /// Along the camera's axis.
    depth: f64,
    height: f64,
    colour: [u8; 3],
}

impl Hit {
    /// `ray` goes one metre along the camera's axis.
    fn of(solid: &Solid, eye: Point, ray: Point) -> Option<Self> {
        let toward = ray.map(|part| part / length(ray));
        let distance = Some(solid.shape.ray(eye, toward)).filter(|it| it.is_finite())?;
        let facing = match solid.shape {
            Shape::Segment(from, to) => cross(toward, minus(to, from)) / length(minus(to, from)),
            Shape::Circle(centre, radius) => {
                dot(toward, minus(along(eye, toward, distance), centre)) / radius
            }
        };
        let light = 1.0 - SHADING * (1.0 - facing.abs());
        let colour = solid.colour.0.map(|part| (f64::from(part) * light).round() as u8);
        Some(Self { depth: distance / length(ray), height: solid.height, colour })
    }
}

impl Surroundings<'_> {
    /// Red, green and blue, row by row from the top left. A pixel stands for `zoom` by `zoom`
    /// of the sensor's 640 by 480, and the picture is taken from the sensor's middle.
    pub fn picture(&self, pose: Pose, width: usize, height: usize, zoom: usize) -> Vec<[u8; 3]> {
        // The width of a pixel at a depth of one metre.
        let pitch = zoom.max(1) as f64 * (FIELD_OF_VIEW / 2.0).tan() / (SENSOR_WIDTH / 2.0);
        let off_centre = |index: usize, of: usize| (of as f64 / 2.0 - index as f64 - 0.5) * pitch;
        let ahead = direction(pose.heading);
        let eye = along(pose.place(), ahead, CAMERA_AHEAD);
        let robots = self.others().filter(|&centre| dot(minus(centre, pose.place()), ahead) > 0.0);
        let solids: Vec<_> =
            self.scenery.solids.iter().copied().chain(robots.map(Solid::robot)).collect();

        let mut pixels = vec![BACKDROP; width * height];
        let mut hits = Vec::new();
        for column in 0..width {
            let ray = along(ahead, [-ahead[1], ahead[0]], off_centre(column, width));
            hits.clear();
            hits.extend(solids.iter().filter_map(|solid| Hit::of(solid, eye, ray)));
            hits.sort_by(|a, b| a.depth.total_cmp(&b.depth));
            for row in 0..height {
                let rise = off_centre(row, height);
                // Every solid is taller than the camera, so a ray never comes down on one.
                let hit = hits.iter().find(|hit| CAMERA_HEIGHT + rise * hit.depth <= hit.height);
                let Some(hit) = hit else { continue };
                pixels[row * width + column] = if CAMERA_HEIGHT + rise * hit.depth >= 0.0 {
                    hit.colour
                } else {
                    let depth = CAMERA_HEIGHT / -rise;
                    let paint =
                        self.scenery.floor.colour(along(eye, ray, depth), depth * pitch / 2.0);
                    paint.map(|part| part.round() as u8)
                };
            }
        }
        pixels
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;
    use crate::arena::{
        Arena, ArenaSpec, BoxObstacle, CircleObstacle, Colour, Line, Outline, Patch, RobotSpec,
    };

    /// It looks along the y axis, with its camera at 0.5, 0.2.
    const POSE: Pose = Pose { x: 0.5, y: 0.17, heading: FRAC_PI_2 };
    const RED: Option<Colour> = Some(Colour([255, 0, 0]));

    fn take(spec: &ArenaSpec, others: &[Point], [width, height, zoom]: [usize; 3]) -> Vec<[u8; 3]> {
        let mut arena = Arena::new(spec, 0).unwrap();
        for start in [POSE].into_iter().chain(others.iter().map(|&[x, y]| Pose { x, y, ..POSE })) {
            arena.add_robot(&RobotSpec { start: Some(start), ..RobotSpec::default() }).unwrap();
        }
        arena.around(0).picture(POSE, width, height, zoom)
    }

    /// The first and last column, and the first and last row, that hold something red.
    fn red_part(pixels: &[[u8; 3]], width: usize) -> [usize; 4] {
        let red =
            || (0..pixels.len()).filter(|&at| matches!(pixels[at], [170..=255, 0..100, 0..100]));
        let (columns, rows) = (|| red().map(|at| at % width), || red().map(|at| at / width));
        [columns().min(), columns().max(), rows().min(), rows().max()].map(Option::unwrap)
    }

    fn with_red_box(at: Point) -> ArenaSpec {
        let boxes = vec![BoxObstacle { at, size: [0.1, 0.1], colour: RED }];
        ArenaSpec { boxes, ..ArenaSpec::default() }
    }

    #[test]
    fn a_box_has_the_size_and_place_that_a_pinhole_gives_it() {
        // The focal length is 716.6 pixels. At 0.4 m, the box reaches 89.6 to each side,
        // 129.0 up and 50.2 down.
        let spec = with_red_box([0.5, 0.65]);
        assert_eq!(red_part(&take(&spec, &[], [640, 480, 1]), 640), [230, 409, 111, 289]);
        assert_eq!(red_part(&take(&spec, &[], [160, 120, 4]), 160), [58, 101, 28, 72]);
        assert_eq!(red_part(&take(&spec, &[], [40, 40, 8]), 40), [9, 30, 4, 25]);
        let to_the_left = take(&with_red_box([0.4, 0.65]), &[], [160, 120, 4]);
        assert_eq!(red_part(&to_the_left, 160)[..2], [13, 61]);
    }

    #[test]
    fn a_robot_hides_the_foot_of_a_taller_box_behind_it() {
        let pixels = take(&with_red_box([0.5, 0.65]), &[[0.5, 0.5]], [1, 120, 4]);
        let mut from_the_top = pixels.clone();
        from_the_top.dedup();
        assert_eq!(from_the_top, [BACKDROP, [255, 0, 0], [50, 105, 75], [255; 3]]);
        assert_eq!(red_part(&pixels, 1)[2..], [28, 44]);
    }

    #[test]
    fn each_kind_of_thing_has_its_own_colour_and_nothing_behind_the_camera_shows() {
        let (at, empty) = ([0.5, 0.5], ArenaSpec::default());
        let boxes = vec![BoxObstacle { at, size: [0.1, 0.1], colour: None }];
        let circles = vec![CircleObstacle { at, radius: 0.05, colour: None }];
        let seen = [
            take(&empty, &[], [1, 1, 1]),
            take(&empty, &[at], [1, 1, 1]),
            take(&ArenaSpec { boxes, ..empty.clone() }, &[], [1, 1, 1]),
            take(&ArenaSpec { circles, ..empty.clone() }, &[], [1, 1, 1]),
        ];
        assert!((0..4).all(|one| !seen[..one].contains(&seen[one])), "{seen:?}");
        let behind = take(&with_red_box([0.5, 0.05]), &[[0.42, 0.17]], [40, 30, 16]);
        assert_eq!(behind, take(&empty, &[], [40, 30, 16]));
    }

    #[test]
    fn a_line_narrows_into_the_distance_and_a_patch_lies_beside_it() {
        let line = Line { points: vec![[0.5, 0.1], [0.5, 0.9]], ..Line::default() };
        let patch =
            Patch { at: [0.55, 0.4], outline: Outline::Disc(0.02), colour: Colour([255, 0, 0]) };
        let spec = ArenaSpec { lines: vec![line], patches: vec![patch], ..ArenaSpec::default() };
        let pixels = take(&spec, &[], [160, 120, 4]);
        let dark = |row: usize| pixels[row * 160..][..160].iter().filter(|it| it[0] < 100).count();
        // 2 cm seen from a height of 2.8 cm: 0.71 pixels for each row below the horizon.
        assert_eq!([dark(119), dark(79), dark(60)], [42, 14, 0]);
        let [left, _, top, _] = red_part(&pixels, 160);
        assert!(left > 100 && top > 80, "{left} {top}");
    }
}
