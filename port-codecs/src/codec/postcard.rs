//! The `postcard` codec: what serde writes for the matching Rust array or struct.

use serde::{Deserialize, Serialize};

use super::unfit;
use crate::{Type, Value, WireError};

/// Reads one item and moves `bytes` past it.
pub(crate) fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T, WireError> {
    let (item, rest) = postcard::take_from_bytes(bytes)
        .map_err(|error| WireError::Malformed(format!("bad postcard: {error}")))?;
    *bytes = rest;
    Ok(item)
}

pub(crate) fn put(item: &(impl Serialize + ?Sized), out: &mut Vec<u8>) {
    // Only sequences of unknown length fail, and none is written.
    *out = postcard::to_extend(item, std::mem::take(out)).unwrap_or_default();
}

pub(super) fn decode(ty: &Type, bytes: &[u8], value: &mut Value) -> Result<(), WireError> {
    let rest = &mut &*bytes;
    read(ty, rest, value)?;
    match rest.len() {
        0 => Ok(()),
        extra => Err(WireError::Length { expected: bytes.len() - extra, actual: bytes.len() }),
    }
}

fn read(ty: &Type, rest: &mut &[u8], value: &mut Value) -> Result<(), WireError> {
    if ty.is_list() {
        let count = ty.item_count().map_or_else(|| take::<usize>(rest), Ok)?;
        if !ty.takes_items(count) {
            return Err(WireError::too_many(count, ty));
        }
        let mut items = ty.items().zip(value.reuse_as_list(count));
        return items.try_for_each(|(ty, item)| read(ty, rest, item));
    }
    *value = match ty {
        Type::Bool => take::<bool>(rest)?.into(),
        Type::Int(int) => match (int.is_signed(), int.size()) {
            (true, 1) => take::<i8>(rest)?.into(),
            (false, 1) => take::<u8>(rest)?.into(),
            (true, _) => take::<i64>(rest)?.into(),
            (false, _) => take::<u64>(rest)?.into(),
        },
        Type::F32 => take::<f32>(rest)?.into(),
        Type::F64 => take::<f64>(rest)?.into(),
        Type::String | Type::FixedString(_) => take::<&str>(rest)?.into(),
        _ => Value::Bytes(take::<&[u8]>(rest)?.to_vec()),
    };
    Ok(ty.convert(value)?)
}

pub(super) fn encode(ty: &Type, value: &Value, out: &mut Vec<u8>) -> Result<(), WireError> {
    match (ty, value) {
        (Type::Bool, Value::Bool(flag)) => put(flag, out),
        (Type::Int(to), Value::Int(int)) if to.holds(*int) => match to.size() {
            1 => out.push(*int as u8),
            _ if to.is_signed() => put(&(*int as i64), out),
            _ => put(&(*int as u64), out),
        },
        (Type::F32, Value::Float(float)) => put(&(*float as f32), out),
        (Type::F64, Value::Float(float)) => put(float, out),
        (Type::String | Type::FixedString(_), Value::Text(text)) => put(text, out),
        (Type::Bytes, Value::Bytes(bytes)) => {
            // Serde would hand them over one by one.
            put(&bytes.len(), out);
            out.extend_from_slice(bytes);
        }
        (_, Value::List(items)) if ty.takes_items(items.len()) => {
            if ty.item_count().is_none() {
                put(&items.len(), out);
            }
            ty.items().zip(items).try_for_each(|(ty, item)| encode(ty, item, out))?;
        }
        _ => return Err(unfit(value, ty)),
    }
    Ok(())
}
