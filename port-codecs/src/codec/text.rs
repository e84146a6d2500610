//! The `text` codec: what `printf` writes and `scanf` reads.

use super::{fill_leaves, for_each_leaf, number, printed_text, unfit};
use crate::user_text::excerpt;
use crate::{Type, Value, WireError};

pub(crate) fn check(ty: &Type) -> Result<(), &'static str> {
    if ty.is_picture() {
        return Err(
            "`text` has no form for pixels: use `raw` or `postcard`, or `json` for a small picture",
        );
    }
    if ty.is_list() && !ty.all_leaves(&Type::is_numeric) {
        return Err("in `text`, arrays and records hold numbers only: use `json` or `postcard`");
    }
    let inner = if let Type::Bounded(element, _) = ty { element } else { ty };
    if inner.is_list() && !inner.has_fixed_size() {
        return Err("in `text`, an array of varying length stands alone: use `json` or `postcard`");
    }
    Ok(())
}

/// Brackets let in what Python and CD++ print for a list or a tuple.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '[' | ']' | '(' | ')')
}

/// The numbers of a text. Brackets inside C's `nan(0x1)` are a part of it.
fn words(text: &str) -> impl Iterator<Item = &str> + Clone {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c| c == ',' || is_padding(c));
        let end = match rest.trim_start_matches('-').starts_with("nan(") {
            true => rest.find(')').map(|at| at + 1),
            false => rest.find(|c| c == ',' || is_padding(c)),
        };
        let word;
        (word, rest) = rest.split_at(end.unwrap_or(rest.len()));
        Some(word).filter(|word| !word.is_empty())
    })
}

/// A comma may end the text, as in `(1,)`, and may follow a bracket, as in `[(1,), (2,)]`.
fn has_empty_cell(text: &str) -> bool {
    let mut cells = text.split(',');
    cells.next_back();
    cells.any(|cell| cell.chars().all(is_padding) && !cell.contains([')', ']']))
}

pub(crate) fn decode(ty: &Type, bytes: &[u8], value: &mut Value) -> Result<(), WireError> {
    let text = printed_text(bytes)?;
    match ty {
        Type::String | Type::FixedString(_) => {
            *value = Value::from(text);
            Ok(ty.convert(value)?)
        }
        Type::Bytes => from_hex(text.trim()).map(|bytes| *value = Value::Bytes(bytes)),
        _ if has_empty_cell(text) => Err(WireError::malformed("a cell is empty")),
        _ => {
            let count = words(text).count();
            if count == 2 * ty.leaf_count() && text.contains(',') && ty.has_fixed_size() {
                let miscounted = WireError::Count { expected: count / 2, actual: count };
                return Err(miscounted.with_cure(Some("write decimals with a point, not a comma")));
            }
            let mut words = words(text);
            fill(ty, count, value, &mut |leaf| number::parse(leaf, words.next().unwrap_or("")))
        }
    }
}

/// Shapes `value` like `ty` with `count` numbers in all, and lets `read` supply each.
pub(crate) fn fill(
    ty: &Type,
    count: usize,
    value: &mut Value,
    read: &mut impl FnMut(&Type) -> Result<Value, WireError>,
) -> Result<(), WireError> {
    let (len, expected) = match ty {
        Type::Bounded(element, _) => {
            let len = count.div_ceil(element.leaf_count().max(1));
            (len, len * element.leaf_count())
        }
        _ => (0, ty.leaf_count()),
    };
    match ty {
        _ if count != expected => Err(WireError::Count { expected, actual: count }),
        Type::Bounded(..) if !ty.takes_items(len) => Err(WireError::too_many(len, ty)),
        Type::Bounded(element, _) => {
            value.reuse_as_list(len).iter_mut().try_for_each(|it| fill_leaves(element, it, read))
        }
        _ => fill_leaves(ty, value, read),
    }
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
    // An empty line would be passed over.
    if value.as_list().is_some_and(<[Value]>::is_empty) && ty.takes_items(0) {
        out.extend(b"[]");
    }
    for_each_leaf(ty, value, &mut |ty, leaf| {
        if out.len() > start {
            out.push(b' ');
        }
        match (ty, leaf) {
            (Type::Bool, Value::Bool(flag)) => number::write_int((*flag).into(), out),
            (Type::Int(_), Value::Int(int)) => number::write_int(*int, out),
            (Type::F32 | Type::F64, Value::Float(float)) => number::write_float(ty, *float, out),
            (Type::String | Type::FixedString(_), Value::Text(text)) => out.extend(text.bytes()),
            (Type::Bytes, Value::Bytes(_)) => out.extend(leaf.to_string().bytes()),
            _ => return Err(unfit(leaf, ty)),
        }
        Ok(())
    })
}
