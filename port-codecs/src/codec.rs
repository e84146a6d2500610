//! How one value is written.

pub(crate) mod alignment;
pub(crate) mod json;
pub(crate) mod number;
pub(crate) mod postcard;
pub(crate) mod raw;
pub(crate) mod text;

use crate::{ConvertError, Type, Value, WireError};
use raw::RawLayout;

/// A way to write a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Codec {
    /// As a C program holds it in memory.
    Raw(RawLayout),
    /// Numbers separated by spaces.
    Text,
    /// JSON.
    Json,
    /// The postcard format.
    Postcard,
}

impl Codec {
    /// Whether its bytes can be anything, a line break included.
    pub fn is_binary(self) -> bool {
        matches!(self, Self::Raw(_) | Self::Postcard)
    }

    /// Says why this codec could not tell where a value of `ty` ends.
    pub fn check(self, ty: &Type) -> Result<(), &'static str> {
        match self {
            Self::Raw(_) => raw::check(ty.in_raw()),
            Self::Text => text::check(ty),
            Self::Json | Self::Postcard => Ok(()),
        }
    }

    /// Reads all of `bytes` into `value`, whose memory is reused.
    pub fn decode(self, ty: &Type, bytes: &[u8], value: &mut Value) -> Result<(), WireError> {
        match self {
            Self::Raw(layout) => layout.decode(ty.in_raw(), bytes, value),
            Self::Text => text::decode(ty, bytes, value),
            Self::Json => json::decode(ty, bytes, value),
            Self::Postcard => postcard::decode(ty, bytes, value),
        }
    }

    /// Appends `value`, which [`Type::convert`] has made a value of `ty`.
    pub fn encode(self, ty: &Type, value: &Value, out: &mut Vec<u8>) -> Result<(), WireError> {
        match self {
            Self::Raw(layout) => layout.encode(ty.in_raw(), value, out),
            Self::Text => text::encode(ty, value, out),
            Self::Json => json::encode(ty, value, json::Dialect::Ours, out),
            Self::Postcard => postcard::encode(ty, value, out),
        }
    }
}

pub(crate) fn unfit(value: &Value, ty: &Type) -> WireError {
    ConvertError::new(value, ty).into()
}

/// Calls `visit` on each single value, in wire order.
pub(crate) fn for_each_leaf(
    ty: &Type,
    value: &Value,
    visit: &mut impl FnMut(&Type, &Value) -> Result<(), WireError>,
) -> Result<(), WireError> {
    match value {
        _ if !ty.is_list() => visit(ty, value),
        Value::List(items) if ty.takes_items(items.len()) => {
            ty.items().zip(items).try_for_each(|(ty, item)| for_each_leaf(ty, item, visit))
        }
        _ => Err(unfit(value, ty)),
    }
}

/// Shapes `value` like `ty`, which has no array of varying length, and lets `read` supply each single value, in wire order.
pub(crate) fn fill_leaves(
    ty: &Type,
    value: &mut Value,
    read: &mut impl FnMut(&Type) -> Result<Value, WireError>,
) -> Result<(), WireError> {
    match ty.item_count() {
        None => read(ty).map(|leaf| *value = leaf),
        Some(len) => ty
            .items()
            .zip(value.reuse_as_list(len))
            .try_for_each(|(ty, item)| fill_leaves(ty, item, read)),
    }
}

/// Text without what printing adds: a byte-order mark, a line end, a C string's NUL.
pub(crate) fn printed_text(bytes: &[u8]) -> Result<&str, WireError> {
    let text = std::str::from_utf8(bytes).map_err(|_| WireError::malformed("not UTF-8 text"))?;
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\r', '\n']))
}
