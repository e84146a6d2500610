//! The router: from outputs, through the couplings' steps, into the queues of inputs.

mod carry_over;
mod counters;
mod delivery;
mod durations;
mod failsafes;
pub mod feed;
mod incident;
mod nodes;
mod presence;
mod queue;
mod repeats;
mod response;
mod routing;
mod safety;
mod state;
mod timers;

pub use counters::{Counts, Place};
pub use delivery::FAILSAFE_PACE;
pub use durations::Durations;
pub use incident::{Incident, IncidentKind};
pub use nodes::Holds;
pub use routing::Arrival;
pub use safety::{Cause, Halt, Silence, Word};
pub use state::Router;
pub use timers::{Timers, earliest};
