//! A flat world of walls, obstacles and simulated robots.

mod check;
mod colour;
mod compass;
mod floor;
mod light;
mod line;
mod robot;
mod scenery;
mod sensors;
mod shape;
mod sight;
mod snapshot;
mod spec;
mod view;

use std::f64::consts::PI;
use std::time::Duration;

use rand_core::SeedableRng;
use rand_pcg::Pcg32;

pub use self::colour::{Colour, ColourError};
pub use self::floor::{Outline, Patch};
pub use self::light::Lamp;
pub use self::line::{Line, Stretch};
use self::robot::{Robot, spread};
use self::scenery::Scenery;
use self::shape::{Point, Shape};
use self::sight::Surroundings;
pub use self::snapshot::{RobotSnapshot, Snapshot};
pub use self::spec::{ArenaError, ArenaSpec, BoxObstacle, CircleObstacle, RobotSpec, Wall};
use crate::body::{BODY_RADIUS, IR_RANGE, Pose};

/// Bodies move on this grid of time, so that asking more often changes nothing.
/// At top speed a step is 1.4 mm, so nothing passes through a wall.
const TIME_STEP: Duration = Duration::from_millis(10);
/// A robot must get this many metres away before it can collide anew.
const RELEASE_GAP: f64 = 0.002;
/// Every robot is checked against every other.
const MAX_ROBOTS: usize = 1000;
const PLACING_ATTEMPTS: usize = 2000;

/// Names a robot to the [`Arena`] that gave it out. Another arena may panic on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RobotId(usize);

/// Simulated robots and what they can see and hit.
///
/// It needs no timer: each call first brings the world up to `now`. The same seed and the same
/// calls give the same run.
pub struct Arena {
    spec: ArenaSpec,
    obstacles: Vec<Shape>,
    scenery: Scenery,
    robots: Vec<Robot>,
    /// Each robot's centre again, side by side in memory for the loops over all of them.
    places: Vec<Point>,
    random: Pcg32,
    /// The last point of the grid that was reached.
    clock: Duration,
    /// The latest `now`. A caller on another thread may come with an earlier one.
    latest: Duration,
}

impl Arena {
    /// An arena without robots.
    pub fn new(spec: &ArenaSpec, seed: u64) -> Result<Self, ArenaError> {
        spec.check()?;
        let scenery = Scenery::new(spec);
        Ok(Self {
            obstacles: scenery.obstacles(),
            scenery,
            spec: spec.clone(),
            robots: Vec::new(),
            places: Vec::new(),
            random: Pcg32::seed_from_u64(seed),
            clock: Duration::ZERO,
            latest: Duration::ZERO,
        })
    }

    /// Puts a robot down. Add those with a start pose first, or another may take their place.
    pub fn add_robot(&mut self, spec: &RobotSpec) -> Result<RobotId, ArenaError> {
        if self.robots.len() == MAX_ROBOTS {
            return Err(spec.refuse(format!("is one too many: an arena holds {MAX_ROBOTS}")));
        }
        let emulator = spec.emulator()?;
        let start = match spec.start {
            Some(start) => match self.in_the_way(start.place(), 0.0) {
                Some(what) => return Err(spec.refuse(format!("would start {what}"))),
                None => start,
            },
            None => self.free_place().ok_or_else(|| spec.refuse("finds no free place".into()))?,
        };
        self.robots.push(Robot::new(spec, emulator, start, Pcg32::from_rng(&mut self.random)));
        self.places.push(start.place());
        Ok(RobotId(self.robots.len() - 1))
    }

    /// Gives a robot bytes from its host, or none, and appends what it sends to `reply`.
    /// With BLE, `request` is one write and what is appended is one notification.
    pub fn exchange(&mut self, robot: RobotId, now: Duration, request: &[u8], reply: &mut Vec<u8>) {
        let (robot, around, now) = self.visit(robot, now);
        robot.exchange(now, request, &around, reply);
    }

    /// When a robot next does or sends something by itself, which takes an empty exchange.
    pub fn next_wake(&self, robot: RobotId) -> Option<Duration> {
        self.robots[robot.0].emulator.next_wake()
    }

    /// The robot's host has gone: its stream ends, and its wheels keep turning.
    pub fn hang_up(&mut self, robot: RobotId) {
        self.robots[robot.0].emulator.hang_up();
    }

    /// Makes a sercom robot answer without any delay, or take its time again.
    pub fn set_instant(&mut self, robot: RobotId, is_instant: bool) {
        self.robots[robot.0].emulator.set_instant(is_instant);
    }

    /// Makes a robot's WiFi or BLE radio pause, as one bad byte on its inner line does.
    pub fn upset_radio(&mut self, robot: RobotId) {
        self.robots[robot.0].emulator.upset_radio();
    }

    /// Presses a robot's reset button, and appends what it sends to `reply`.
    pub fn reboot(&mut self, robot: RobotId, now: Duration, reply: &mut Vec<u8>) {
        let (robot, around, now) = self.visit(robot, now);
        robot.emulator.reboot(now, reply);
        robot.calibrate_if_asked(&around);
    }

    /// The whole world as it is at `now`. Looking does not change the run.
    pub fn snapshot(&mut self, now: Duration) -> Snapshot {
        self.advance(now);
        let robots = self.robots.iter().enumerate();
        let robots = robots.map(|(index, robot)| RobotSnapshot::of(robot, &self.around(index)));
        Snapshot {
            time: self.clock.as_secs_f64(),
            arena: self.spec.clone(),
            paths: self.scenery.floor.paths(),
            robots: robots.collect(),
        }
    }

    fn visit(&mut self, id: RobotId, now: Duration) -> (&mut Robot, Surroundings<'_>, Duration) {
        self.advance(now);
        let around = Surroundings {
            obstacles: &self.obstacles,
            scenery: &self.scenery,
            robots: &self.places,
            own: id.0,
        };
        (&mut self.robots[id.0], around, self.latest)
    }

    fn around(&self, own: usize) -> Surroundings<'_> {
        Surroundings {
            obstacles: &self.obstacles,
            scenery: &self.scenery,
            robots: &self.places,
            own,
        }
    }

    fn advance(&mut self, now: Duration) {
        self.latest = self.latest.max(now);
        while self.clock + TIME_STEP <= now {
            self.clock += TIME_STEP;
            let moved = (0..self.robots.len()).filter(|&index| self.move_robot(index)).count();
            if moved == 0 && self.robots.iter().all(|robot| robot.emulator.wheels() == [0, 0]) {
                let past_grid = now.as_nanos() % TIME_STEP.as_nanos();
                self.clock = now - Duration::from_nanos(past_grid as u64);
            }
        }
    }

    /// Returns whether its wheels turned. A robot that is blocked stays, but can still turn.
    fn move_robot(&mut self, index: usize) -> bool {
        let Some((length, turn)) = self.robots[index].take_arc(self.clock) else { return false };
        let goal = self.robots[index].pose.after(length, turn);
        let (gap, neighbour) = self.around(index).clearance(goal.place(), RELEASE_GAP);
        let robot = &mut self.robots[index];
        robot.pose.heading = goal.heading;
        if gap >= 0.0 {
            robot.pose = goal;
            robot.travelled += length.abs();
            robot.touching &= gap < RELEASE_GAP;
            self.places[index] = goal.place();
        } else if length != 0.0 && !robot.touching {
            robot.collide();
            if let Some(neighbour) = neighbour {
                self.robots[neighbour].collide();
            }
        }
        true
    }

    /// Says what keeps a robot from standing here with this much room around it.
    fn in_the_way(&self, place: Point, room: f64) -> Option<String> {
        let needed = BODY_RADIUS + room;
        let inside = |axis: usize| (needed..=self.spec.size[axis] - needed).contains(&place[axis]);
        if !(inside(0) && inside(1)) {
            return Some(format!(
                "outside the arena or in its wall (its radius is {BODY_RADIUS} m)"
            ));
        }
        if let Some(obstacle) = self.spec.obstacle_within(place, needed) {
            return Some(format!("inside {obstacle}"));
        }
        let near = |&other: &Point| Shape::Circle(other, BODY_RADIUS).distance(place) < needed;
        Some(format!("inside robot {:?}", self.robots[self.places.iter().position(near)?].name))
    }

    /// The centre if it is free, else anywhere; out of sight of everything if that can be had.
    fn free_place(&mut self) -> Option<Pose> {
        let heading = spread(&mut self.random, 2.0 * PI);
        let size = self.spec.size;
        for room in [IR_RANGE, RELEASE_GAP] {
            let mut place = size.map(|side| side / 2.0);
            for _ in 0..PLACING_ATTEMPTS {
                if self.in_the_way(place, room).is_none() {
                    return Some(Pose { x: place[0], y: place[1], heading });
                }
                place = size.map(|side| side / 2.0 + spread(&mut self.random, side));
            }
        }
        None
    }
}
