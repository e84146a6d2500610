//! Recordings, in MCAP. `docs/monitoring.md` specifies their layout.

mod channel;
mod incidents;
mod message;
mod output_file;
mod raw_image;
mod read;
mod recorder;
mod wall_clock;
mod write;

pub use output_file::{OutputFile, ensure_unclaimed};
pub use read::{Entry, Snapshot};
pub use recorder::Recorder;
pub use wall_clock::WallClock;
pub use write::Recording;
