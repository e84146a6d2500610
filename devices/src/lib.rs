//! The e-puck robot: its protocol, and a simulated one in an arena.
//!
//! Nothing here does I/O or reads a clock. Bytes go in with the time, and bytes come out, so a
//! [`Driver`] is the same code on a radio link and against an [`Arena`] in virtual time:
//!
//! ```
//! use std::time::Duration;
//! use devsgw_devices::{Action, Arena, ArenaSpec, Driver, RobotSpec, Settings};
//!
//! let mut arena = Arena::new(&ArenaSpec::default(), 1)?;
//! let robot = arena.add_robot(&RobotSpec::default())?;
//! let mut driver = Driver::new(Settings::default())?;
//! let mut now = Duration::ZERO;
//! driver.connected(now);
//! while !driver.is_up() {
//!     let request = match driver.next_action() {
//!         Some(Action::Write(request)) => request,
//!         Some(_) => continue,
//!         None => {
//!             let wakes = driver.next_wake().into_iter().chain(arena.next_wake(robot));
//!             now = wakes.min().expect("a connected driver always has a deadline");
//!             Vec::new()
//!         }
//!     };
//!     let mut reply = Vec::new();
//!     arena.exchange(robot, now, &request, &mut reply);
//!     driver.received(now, &reply);
//!     driver.tick(now);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate is a part of devsgw. Only what `devsgw` re-exports is a stable interface.
#![forbid(unsafe_code)]

mod arena;
mod body;
mod curve;
mod driver;
mod emulator;
mod ports;
mod wire;

pub use arena::{
    Arena, ArenaError, ArenaSpec, BoxObstacle, CircleObstacle, Colour, ColourError, Lamp, Line,
    Outline, Patch, RobotId, RobotSnapshot, RobotSpec, Snapshot, Stretch, Wall,
};
pub use body::{BODY_RADIUS, Geometry, IR_RANGE, Pose};
pub use curve::{CurveError, DistanceCurve};
pub use driver::{
    Action, Camera, Discard, Driver, InputError, Settings, SettingsError, Trouble, shows_wifi_stop,
};
pub use emulator::{Emulator, Senses, World};
pub use ports::{COMMANDS, INPUTS, OUTPUTS, Port};
pub use wire::{Firmware, Leds, Protocol, farewell};
