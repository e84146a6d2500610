//! Numbers in decimal, as the text and JSON codecs share them.

use std::io::Write;

use crate::user_text::excerpt;
use crate::{Type, Value, WireError};

const QUIET_NAN: u64 = 1 << 51;
const MANTISSA: u64 = (1 << 52) - 1;

pub(crate) fn parse(ty: &Type, word: &str) -> Result<Value, WireError> {
    let parsed = match ty {
        Type::F64 => parse_nan(word).or_else(|| word.parse().ok()).map(Value::Float),
        Type::F32 => word.parse::<f32>().ok().map(Value::from),
        Type::Bool if word.eq_ignore_ascii_case("true") => Some(Value::Bool(true)),
        Type::Bool if word.eq_ignore_ascii_case("false") => Some(Value::Bool(false)),
        _ => parse_whole(word).map(Value::Int),
    };
    // `1e999` parses as infinity, which is not what it says.
    let overflowed = |value: &Value| {
        value.as_f64().is_some_and(f64::is_infinite) && word.contains(|c: char| c.is_ascii_digit())
    };
    let mut value = parsed
        .filter(|value| !overflowed(value))
        .ok_or_else(|| WireError::Malformed(format!("`{}` is not a valid {ty}", excerpt(word))))?;
    ty.convert(&mut value)?;
    Ok(value)
}

/// Reads `3`, `3.000000` and `3e2` by their digits: a detour through `f64` would round.
fn parse_whole(word: &str) -> Option<i128> {
    let (mantissa, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let mut int: i128 = whole.parse().ok()?;
    let sign = if whole.starts_with('-') { -1 } else { 1 };
    for digit in fraction.chars() {
        int = int.checked_mul(10)?.checked_add(sign * i128::from(digit.to_digit(10)?))?;
    }
    let shift = exponent.parse::<i32>().ok()?.checked_sub(fraction.len() as i32)?;
    let scale = 10i128.checked_pow(shift.unsigned_abs())?;
    if shift >= 0 { int.checked_mul(scale) } else { (int % scale == 0).then(|| int / scale) }
}

/// C's spelling of a NaN with a payload: `nan(0x8000000000001)`.
fn parse_nan(word: &str) -> Option<f64> {
    let unsigned = word.strip_prefix('-').unwrap_or(word);
    let digits = unsigned.strip_prefix("nan(0x")?.strip_suffix(')')?;
    let payload =
        u64::from_str_radix(digits, 16).ok().filter(|bits| (1..=MANTISSA).contains(bits))?;
    let infinity = if unsigned.len() < word.len() { f64::NEG_INFINITY } else { f64::INFINITY };
    Some(f64::from_bits(infinity.to_bits() | payload))
}

/// Writes the shortest digits that read back as the same bits.
pub(crate) fn write_float(ty: &Type, float: f64, out: &mut Vec<u8>) {
    let sign = if float.is_sign_negative() { "-" } else { "" };
    let payload = float.to_bits() & MANTISSA;
    // Writing to a Vec cannot fail.
    let _ = match ty {
        Type::F64 if float.is_nan() && payload != QUIET_NAN => {
            write!(out, "{sign}nan({payload:#x})")
        }
        _ if float.is_nan() => write!(out, "{sign}nan"),
        Type::F32 => write!(out, "{:?}", float as f32),
        _ => write!(out, "{float:?}"),
    };
}

pub(crate) fn write_int(int: i128, out: &mut Vec<u8>) {
    let _ = write!(out, "{int}");
}
