//! Reading YAML so that every mistake in a file is found in one go, each with its place.
//!
//! Deserialising with serde would stop at the first.

mod environment;
mod item;
mod report;
mod shape;
mod tree;
mod value;

pub use item::{Fields, Item};
pub use report::{Report, Span, did_you_mean};
pub use shape::{Key, Shape, key};
pub use tree::Node;
