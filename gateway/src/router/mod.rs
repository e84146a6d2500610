//! The router: from outputs, through the couplings' steps, into the queues of inputs.

mod carry_over;
mod counters;
mod delivery;
mod durations;
pub mod feed;
mod presence;
mod queue;
mod response;
mod routing;
mod state;
mod timers;

pub use counters::{Counts, Place};
pub use durations::Durations;
pub use state::Router;
pub use timers::{Timers, earliest};
