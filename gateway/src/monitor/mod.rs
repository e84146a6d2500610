//! Looking into a running gateway: the control socket, and the web page.

#[cfg(unix)]
pub mod control;
#[cfg(feature = "web")]
mod history;
#[cfg(feature = "web")]
mod metrics;
#[cfg(feature = "web")]
mod pictures;
pub mod protocol;
#[cfg(unix)]
pub mod sockets;
#[cfg(feature = "web")]
pub mod web;
