#![doc = include_str!("guide.md")]
#![forbid(unsafe_code)]

mod activity;
mod cdpp;
mod classes;
mod clock;
mod deadlines;
mod error;
mod graph;
mod holdings;
mod kernel;
mod loader;
mod mail;
mod model;
mod parameters;
mod random;
mod real_time;
mod registry;
mod routes;
mod run;
mod schedule;
mod simulation;
mod structure;
mod time;
mod trace;

pub use activity::{Activity, ActivityError, ActivityId, Cancel};
pub use cdpp::ev::{Deadline, Event, Events};
pub use cdpp::notation::{TimeError, format_event, format_time, format_value, parse_time};
pub use clock::{Clock, SystemClock};
pub use deadlines::{DeadlineReport, DeadlineResult, Deadlines, Verdict};
pub use devsgw_codecs::{Type, Value};
pub use error::{InputError, LoadError, Place, Problem, RunError};
pub use loader::Loader;
pub use model::{Atomic, Bag, Context, In, Out, Outputs};
pub use parameters::Parameters;
pub use random::Random;
pub use real_time::{Lag, Pace, RealTime};
pub use registry::Registry;
pub use run::{OutputLine, Run, Summary};
pub use simulation::{Port, Simulation, Step};
pub use structure::{Component, Coupled, Endpoint, Setup};
pub use trace::{Transition, TransitionKind};
