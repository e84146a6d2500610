//! Values of ports that have no type, such as those of CD++ files, between the nodes of one file.

use crate::codec::postcard::{put, take};
use crate::{Type, Value, WireError};

/// Deeper than any model's tuples, and shallow enough for any stack.
const MAX_DEPTH: usize = 32;

/// The type that such a port has on the wire. No file can declare it.
pub fn untyped() -> Type {
    Type::Record(vec![("$any".into(), Type::Bytes)])
}

/// A value of the type [`untyped`] that holds `value` and says what it is.
pub fn pack(value: &Value) -> Value {
    let mut bytes = Vec::new();
    write(value, &mut bytes);
    Value::List(vec![Value::Bytes(bytes)])
}

/// The opposite of [`pack`].
pub fn unpack(packed: &Value) -> Result<Value, WireError> {
    let damaged = || WireError::malformed("not a value that says its own type");
    let Some([Value::Bytes(bytes)]) = packed.as_list() else { return Err(damaged()) };
    let rest = &mut &bytes[..];
    read(rest, 0).filter(|_| rest.is_empty()).ok_or_else(damaged)
}

fn write(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Bool(flag) => put(&(0u8, flag), out),
        Value::Int(int) => put(&(1u8, int), out),
        Value::Float(float) => put(&(2u8, float), out),
        Value::Text(text) => put(&(3u8, text), out),
        Value::Bytes(bytes) => put(&(4u8, bytes), out),
        Value::List(items) => {
            put(&(5u8, items.len()), out);
            items.iter().for_each(|item| write(item, out));
        }
    }
}

fn read(rest: &mut &[u8], depth: usize) -> Option<Value> {
    Some(match take::<u8>(rest).ok()? {
        0 => Value::Bool(take(rest).ok()?),
        1 => Value::Int(take(rest).ok()?),
        2 => Value::Float(take(rest).ok()?),
        3 => take::<&str>(rest).ok()?.into(),
        4 => Value::Bytes(take::<&[u8]>(rest).ok()?.to_vec()),
        5 if depth < MAX_DEPTH => {
            let count: usize = take(rest).ok()?;
            Value::List((0..count).map(|_| read(rest, depth + 1)).collect::<Option<_>>()?)
        }
        _ => return None,
    })
}
