//! The router joined to its endpoints, and the two clocks that drive it: the wall's and a virtual one.

mod figures;
mod follow_up;
mod gateway;
mod install;
mod live;
pub mod logging;
mod programs;
mod stalls;
mod status;
mod virtual_time;

pub use gateway::Gateway;
pub use live::Live;
pub use status::{Status, brief, by_reason};
pub use virtual_time::VirtualRun;
#[cfg(test)]
pub use {gateway::EndpointHandle, gateway::OpenLink, install::Part};
