//! What links promise the gateway, tested over loopback.

mod held_frames;
mod probe;
#[cfg(feature = "zenoh")]
mod state_channel;
mod waits;
