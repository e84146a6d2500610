//! What links promise the gateway, tested over loopback.

mod held_frames;
mod nodes;
#[cfg(feature = "zenoh")]
mod nodes_tls;
mod nodes_udp;
#[cfg(feature = "zenoh")]
mod nodes_zenoh;
mod probe;
#[cfg(feature = "zenoh")]
mod state_channel;
mod waits;
