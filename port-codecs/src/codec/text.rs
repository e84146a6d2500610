//! The `text` codec: what `printf` writes and `scanf` reads.

use super::{fill_leaves, for_each_leaf, number, printed_text, unfit};
use crate::user_text::excerpt;
use crate::{Type, Value, WireError};

pub(super) fn check(ty: &Type) -> Result<(), &'static str> {
    if ty.item_count().is_some() && !ty.all_leaves(&Type::is_numeric) {
        return Err("in `text`, arrays and records hold numbers only: use `json` or `postcard`");
    }
    Ok(())
}

pub(super) fn decode(ty: &Type, bytes: &[u8], value: &mut Value) -> Result<(), WireError> {
    let text = printed_text(bytes)?;
    match ty {
        Type::String => *value = Value::from(text),
        Type::Bytes => *value = Value::Bytes(from_hex(text.trim())?),
        _ => {
            // Brackets let in what Python and CD++ print for a list.
            let mut words = text
                .split(|c: char| c.is_whitespace() || matches!(c, ',' | '[' | ']'))
                .filter(|word| !word.is_empty());
            let (expected, actual) = (ty.leaf_count(), words.clone().count());
            if actual != expected {
                let decimal_commas = actual == 2 * expected && text.contains(',');
                let cure = decimal_commas.then_some("write decimals with a point, not a comma");
                return Err(WireError::Count { expected, actual }.with_cure(cure));
            }
            fill_leaves(ty, value, &mut |leaf| number::parse(leaf, words.next().unwrap_or("")))?;
        }
    }
    Ok(())
}

fn from_hex(text: &str) -> Result<Vec<u8>, WireError> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    text.as_bytes()
        .chunks(2)
        .map(|pair| Some((digit(pair.first()?)? * 16 + digit(pair.get(1)?)?) as u8))
        .collect::<Option<_>>()
        .ok_or_else(|| WireError::Malformed(format!("`{}` is not bytes in hex", excerpt(text))))
}

pub(super) fn encode(ty: &Type, value: &Value, out: &mut Vec<u8>) -> Result<(), WireError> {
    let start = out.len();
    for_each_leaf(ty, value, &mut |ty, leaf| {
        if out.len() > start {
            out.push(b' ');
        }
        match (ty, leaf) {
            (Type::Bool, Value::Bool(flag)) => number::write_int((*flag).into(), out),
            (Type::Int(_), Value::Int(int)) => number::write_int(*int, out),
            (Type::F32 | Type::F64, Value::Float(float)) => number::write_float(ty, *float, out),
            (Type::String, Value::Text(text)) => out.extend(text.bytes()),
            (Type::Bytes, Value::Bytes(_)) => out.extend(leaf.to_string().bytes()),
            _ => return Err(unfit(leaf, ty)),
        }
        Ok(())
    })
}
