//! The limits of an arena.

use std::ops::RangeInclusive;

use super::floor::Outline;
use super::line::Line;
use super::shape::{Point, length, minus};
use super::spec::{ArenaError, ArenaSpec};

const SIDES: RangeInclusive<f64> = 0.1..=1000.0;
const EXTENTS: RangeInclusive<f64> = 0.001..=1000.0;
const BRIGHTNESS: RangeInclusive<f64> = 0.0..=1000.0;
// Every reading and every pixel looks at all of these.
const MAX_LINE_POINTS: usize = 1000;
const MAX_PATCHES: usize = 1000;
const MAX_LAMPS: usize = 100;

/// What is wrong with an item, as the rest of a sentence.
type Verdict = Result<(), String>;

fn require(holds: bool, problem: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(problem()) }
}

fn each<T>(
    kind: &str,
    items: &[T],
    most: usize,
    mut check: impl FnMut(&T) -> Verdict,
) -> Result<(), ArenaError> {
    items.iter().zip(1..).try_for_each(|(item, number)| {
        require(number <= most, || format!("is one too many: an arena holds {most}"))
            .and_then(|()| check(item))
            .map_err(|problem| ArenaError { subject: format!("{kind} {number}"), problem })
    })
}

impl ArenaSpec {
    pub(super) fn check(&self) -> Result<(), ArenaError> {
        if !self.size.iter().all(|side| SIDES.contains(side)) {
            let problem = "must have sides of 0.1 to 1000 metres".into();
            return Err(ArenaError { subject: "the arena".into(), problem });
        }
        each("wall", &self.walls, usize::MAX, |wall| {
            self.fits(&[wall.from, wall.to], &[length(minus(wall.to, wall.from))])
        })?;
        each("box", &self.boxes, usize::MAX, |it| self.fits(&[it.at], &it.size))?;
        each("circle", &self.circles, usize::MAX, |it| self.fits(&[it.at], &[it.radius]))?;
        let mut points = 0;
        each("line", &self.lines, usize::MAX, |line| {
            points += line.points.len();
            require(points <= MAX_LINE_POINTS, || {
                format!("has too many points: all lines together may have {MAX_LINE_POINTS}")
            })?;
            self.check_line(line)
        })?;
        each("patch", &self.patches, MAX_PATCHES, |patch| match patch.outline {
            Outline::Rectangle(size) => self.fits(&[patch.at], &size),
            Outline::Disc(radius) => self.fits(&[patch.at], &[radius]),
        })?;
        each("lamp", &self.lamps, MAX_LAMPS, |lamp| {
            self.fits(&[lamp.at], &[])?;
            require(BRIGHTNESS.contains(&lamp.brightness), || {
                "must have a brightness from 0 to 1000".into()
            })?;
            let cover = self.obstacle_within(lamp.at, f64::MIN_POSITIVE);
            cover.map_or(Ok(()), |obstacle| Err(format!("lies inside {obstacle}")))
        })
    }

    fn check_line(&self, line: &Line) -> Verdict {
        require(line.points.len() >= 2, || "needs at least 2 points".into())?;
        for &[x, y] in &line.points {
            self.fits(&[[x, y]], &[]).map_err(|problem| format!("{problem}, at {x:.3}, {y:.3}"))?;
        }
        for (pair, number) in line.points.windows(2).zip(1..) {
            require(length(minus(pair[0], pair[1])) > 0.000_999, || {
                format!("must have points {number} and {} at least 0.001 metres apart", number + 1)
            })?;
        }
        require(EXTENTS.contains(&line.width), || "must be 0.001 to 1000 metres wide".into())?;
        require((0.0..=*EXTENTS.end()).contains(&line.round), || {
            "must have a `round` of 0 to 1000 metres".into()
        })
    }

    fn fits(&self, points: &[Point], extents: &[f64]) -> Verdict {
        let [width, height] = self.size;
        let is_inside = |[x, y]: &Point| (0.0..=width).contains(x) && (0.0..=height).contains(y);
        require(points.iter().all(is_inside), || {
            format!("lies outside the arena of {width} by {height} m")
        })?;
        require(extents.iter().all(|extent| EXTENTS.contains(extent)), || {
            "must measure 0.001 to 1000 metres".into()
        })
    }
}
