//! End-to-end tests of the real binary.
#![cfg(unix)]

mod between_gateways;
mod case_studies;
mod field_faults;
mod harness;
mod links;
mod manual;
mod mistakes;
mod profiles;
mod recordings;
mod reloading;
mod robots;
mod runaway_links;
mod runaway_process;
mod sockets;
mod stalls;
mod strangers;
mod watching;
