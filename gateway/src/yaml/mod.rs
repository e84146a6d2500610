//! Reading YAML so that every mistake in a file is found in one go, each with its place.
//!
//! Deserialising with serde would stop at the first.

mod environment;
mod item;
mod report;
mod schema;
mod shape;
mod slips;
mod tree;
mod value;

pub use item::{Fields, Item};
pub use report::{Report, Span, did_you_mean};
pub use schema::only_keys;
pub use shape::{Key, Presence, Shape, key};
pub use slips::read_naming_slips;
pub use tree::Node;
