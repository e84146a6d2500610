//! The router with its endpoints: all of a gateway but its threads and its clock.

mod install;
mod stations;
mod survey;

pub use install::{Part, Reuse};
pub use stations::{Attachment, Gateway, StationId};
