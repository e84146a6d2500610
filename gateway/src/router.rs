//! The router: from outputs, through the couplings' steps, into the queues of inputs.

mod books;
mod carry_over;
mod delivery;
mod presence;
mod queue;
mod response;
mod routing;
mod state;

pub use books::{Account, Tally};
pub use state::Router;
