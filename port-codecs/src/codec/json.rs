//! The `json` codec. The type steers the reading, so numbers keep all their digits.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{number, printed_text, unfit};
use crate::user_text::excerpt;
use crate::{Type, Value, WireError};

pub(super) fn decode(ty: &Type, bytes: &[u8], value: &mut Value) -> Result<(), WireError> {
    read(ty, parse(&quote_non_finite(printed_text(bytes)?))?, Dialect::Ours, value)
}

/// Whose JSON it is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dialect {
    Ours,
    /// It may have further members and numbers in quotes, and has `null` for NaN.
    Foreign,
}

pub(crate) fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, WireError> {
    serde_json::from_str(text)
        .map_err(|error| WireError::Malformed(format!("bad JSON: {}", excerpt(&error.to_string()))))
}

/// Python writes bare `NaN` and `Infinity`, which JSON lacks.
pub(crate) fn quote_non_finite(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    let (mut quoted, mut rest) = (String::new(), text);
    let (mut in_string, mut escaped) = (false, false);
    while let Some(c) = rest.chars().next() {
        let bare = ["NaN", "Infinity", "-Infinity"].into_iter().find(|word| rest.starts_with(word));
        if let Some(word) = bare.filter(|_| !in_string) {
            quoted.extend(["\"", word, "\""]);
            rest = &rest[word.len()..];
            continue;
        }
        in_string ^= c == '"' && !escaped;
        escaped = in_string && c == '\\' && !escaped;
        quoted.push(c);
        rest = &rest[c.len_utf8()..];
    }
    quoted.into()
}

pub(crate) fn read(
    ty: &Type,
    json: &RawValue,
    dialect: Dialect,
    value: &mut Value,
) -> Result<(), WireError> {
    let text = json.get();
    let items: Vec<&RawValue> = match ty {
        Type::Record(fields) if text.starts_with('{') => {
            let object: Object<'_> = parse(text)?;
            let known = |key: &str| {
                dialect == Dialect::Foreign || fields.iter().any(|(name, _)| name == key)
            };
            if let Some((extra, _)) = object.0.iter().find(|(key, _)| !known(key)) {
                return Err(WireError::Malformed(format!("unknown field `{}`", excerpt(extra))));
            }
            fields.iter().map(|(name, _)| object.field(name)).collect::<Result<_, _>>()?
        }
        _ if ty.is_list() => parse(text)?,
        leaf => return read_leaf(leaf, text, dialect).map(|leaf| *value = leaf),
    };
    let actual = items.len();
    if !ty.takes_items(actual) {
        let miscounted = |expected| WireError::Count { expected, actual };
        return Err(ty.item_count().map_or_else(|| WireError::too_many(actual, ty), miscounted));
    }
    let mut slots = ty.items().zip(items).zip(value.reuse_as_list(actual));
    slots.try_for_each(|((ty, json), slot)| read(ty, json, dialect, slot))
}

fn read_leaf(ty: &Type, text: &str, dialect: Dialect) -> Result<Value, WireError> {
    match ty {
        Type::String | Type::FixedString(_) => {
            let mut value = Value::Text(parse(text)?);
            ty.convert(&mut value)?;
            Ok(value)
        }
        Type::Bytes => parse(text).map(Value::Bytes),
        // JavaScript and ArduinoJson write NaN so.
        Type::F32 | Type::F64 if text == "null" && dialect == Dialect::Foreign => {
            Ok(Value::Float(f64::NAN))
        }
        _ => match number::parse(ty, text.trim_matches('"')) {
            Ok(Value::Float(float)) if !float.is_finite() => Ok(Value::Float(float)),
            quoted if dialect == Dialect::Foreign => quoted,
            // Only numbers that JSON cannot spell come as strings.
            _ => number::parse(ty, text),
        },
    }
}

/// An object's members as they came: a map would let a repeated key pass unseen.
pub(crate) struct Object<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Object<'a> {
    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(key, _)| key == name)
    }

    pub(crate) fn field(&self, name: &str) -> Result<&'a RawValue, WireError> {
        let mut found = self.0.iter().filter(|(key, _)| key == name);
        match (found.next(), found.next()) {
            (Some((_, json)), None) => Ok(json),
            (None, _) => Err(WireError::Malformed(format!("the field `{name}` is missing"))),
            _ => Err(WireError::Malformed(format!("the field `{name}` stands twice"))),
        }
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Object(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

pub(crate) fn write(item: &(impl serde::Serialize + ?Sized), out: &mut Vec<u8>) {
    // Strings, booleans and bytes always serialise, and a Vec takes all.
    let _ = serde_json::to_writer(out, item);
}

pub(crate) fn encode(
    ty: &Type,
    value: &Value,
    dialect: Dialect,
    out: &mut Vec<u8>,
) -> Result<(), WireError> {
    match (ty, value) {
        (_, Value::Float(float)) if dialect == Dialect::Foreign && !float.is_finite() => {
            if float.is_infinite() {
                return Err(WireError::malformed("JSON cannot hold an infinity"));
            }
            out.extend(b"null");
        }
        (Type::Bool, Value::Bool(flag)) => write(flag, out),
        (Type::Int(_), Value::Int(int)) => number::write_int(*int, out),
        (Type::F32 | Type::F64, Value::Float(float)) => {
            let quote = (!float.is_finite()).then_some(b'"');
            out.extend(quote);
            number::write_float(ty, *float, out);
            out.extend(quote);
        }
        (Type::String | Type::FixedString(_), Value::Text(text)) => write(text, out),
        (Type::Bytes, Value::Bytes(bytes)) => write(bytes, out),
        (_, Value::List(items)) if ty.takes_items(items.len()) => {
            let [open, close] = if matches!(ty, Type::Record(_)) { *b"{}" } else { *b"[]" };
            out.push(open);
            for (index, (item_type, item)) in ty.items().zip(items).enumerate() {
                out.extend((index > 0).then_some(b','));
                if let Type::Record(fields) = ty {
                    write(&fields[index].0, out);
                    out.push(b':');
                }
                encode(item_type, item, dialect, out)?;
            }
            out.push(close);
        }
        _ => return Err(unfit(value, ty)),
    }
    Ok(())
}
