//! What the fuzz targets share.

pub mod layouts;
pub mod models;
pub mod wire;

use std::fmt::Display;

use devsgw_codecs::{Type, Value};

/// Equality in which NaN equals NaN and the two zeros differ.
pub fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Float(a), Value::Float(b)) => {
            a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
        }
        (Value::List(a), Value::List(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
        }
        _ => a == b,
    }
}

/// Converting the value to the type must succeed and change nothing.
#[track_caller]
pub fn assert_of_type(value: &Value, ty: &Type) {
    let mut converted = value.clone();
    assert!(ty.convert(&mut converted).is_ok() && same(&converted, value), "{value:?} is no {ty}");
}

/// Whatever the input, its refusal is one line of bounded length that cannot steer a terminal.
#[track_caller]
pub fn assert_fit_for_a_log(error: &impl Display) {
    let text = error.to_string();
    assert!((1..8000).contains(&text.len()) && !text.contains(char::is_control), "{text:?}");
}
