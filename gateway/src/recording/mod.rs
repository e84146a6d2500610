//! Recordings, in MCAP. `docs/monitoring.md` specifies their layout.

mod channel;
mod raw_image;
mod read;
mod recorder;
mod write;

pub use read::{Entry, read};
pub use recorder::Recorder;
pub use write::Recording;
