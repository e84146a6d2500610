//! What crosses a port, and how it is written: bytes in, values out, no I/O.
//!
//! This crate is a part of devsgw. Only what `devsgw` re-exports is a stable interface.
#![forbid(unsafe_code)]

mod convert;
mod types;
pub mod user_text;
mod value;

pub use convert::ConvertError;
pub use types::{IntType, Type, TypeError};
pub use value::Value;

/// The longest frame, in bytes, that is read or written.
pub const MAX_FRAME: usize = 65_535;
