//! What crosses a port, and how it is written: bytes in, values out, no I/O.
//!
//! This crate is a part of devsgw. Only what `devsgw` re-exports is a stable interface.
#![forbid(unsafe_code)]

mod codec;
mod convert;
mod envelope;
mod error;
mod framing;
pub mod layout;
mod picture;
mod types;
pub mod user_text;
mod value;

pub use codec::Codec;
pub use codec::raw::{Endian, RawLayout};
pub use convert::ConvertError;
pub use envelope::network_msg::NetworkMsg;
pub use envelope::{Envelope, Found, FrameReader, PortFormat, native};
pub use error::WireError;
pub use framing::{Deframer, Framing, Pauses};
pub use picture::{Picture, Pixels};
pub use types::{IntType, Type, TypeError};
pub use value::Value;

/// The longest frame, in bytes, that is read or written.
pub const MAX_FRAME: usize = 65_535;
