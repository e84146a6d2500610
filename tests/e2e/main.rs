//! End-to-end tests of the real binary.
#![cfg(unix)]

mod between_gateways;
mod case_studies;
mod disagreements;
mod doubts;
mod emergency_stop;
mod epuck_sim;
mod field_faults;
mod foreign_frames;
mod gaps;
mod harness;
#[cfg(feature = "zenoh")]
mod keys;
mod layout_mistakes;
mod layouts;
#[cfg(target_os = "linux")]
mod limits;
mod line_follower;
mod links;
mod lossy;
mod manual;
mod mistakes;
mod model_files;
#[cfg(feature = "mqtt")]
mod mqtt_files;
mod nodes;
#[cfg(feature = "zenoh")]
mod nodes_tls;
mod parameter_paths;
mod profiles;
mod programs;
mod recipes;
mod recording_edges;
mod recordings;
mod reloading;
mod robot_ports;
mod robot_radio;
mod robots;
mod runaway_gateways;
mod runaway_links;
mod runaway_one_gateway;
mod runaway_process;
mod slips;
mod sniff;
mod sockets;
mod stalls;
mod strangers;
mod templates;
mod watching;
