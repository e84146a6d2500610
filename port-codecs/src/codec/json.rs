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
    read(ty, parse(&quote_non_finite(printed_text(bytes)?))?, value)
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

fn read(ty: &Type, json: &RawValue, value: &mut Value) -> Result<(), WireError> {
    let text = json.get();
    let items: Vec<&RawValue> = match ty {
        Type::Record(fields) if text.starts_with('{') => {
            let object: Object<'_> = parse(text)?;
            let known = |key: &str| fields.iter().any(|(name, _)| name == key);
            if let Some((extra, _)) = object.0.iter().find(|(key, _)| !known(key)) {
                return Err(WireError::Malformed(format!("unknown field `{}`", excerpt(extra))));
            }
            fields.iter().map(|(name, _)| object.field(name)).collect::<Result<_, _>>()?
        }
        Type::Record(_) | Type::Array(..) => parse(text)?,
        leaf => return read_leaf(leaf, text).map(|leaf| *value = leaf),
    };
    let (expected, actual) = (ty.item_count().unwrap_or(0), items.len());
    if actual != expected {
        return Err(WireError::Count { expected, actual });
    }
    let slots = value.reuse_as_list(expected);
    ty.items().zip(items).zip(slots).try_for_each(|((ty, json), slot)| read(ty, json, slot))
}

fn read_leaf(ty: &Type, text: &str) -> Result<Value, WireError> {
    match ty {
        Type::String => parse(text).map(Value::Text),
        Type::Bytes => parse(text).map(Value::Bytes),
        _ => match number::parse(ty, text.trim_matches('"')) {
            Ok(Value::Float(float)) if !float.is_finite() => Ok(Value::Float(float)),
            // Only numbers that JSON cannot spell come as strings.
            _ => number::parse(ty, text),
        },
    }
}

/// An object's members as they came: a map would let a repeated key pass unseen.
pub(crate) struct Object<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Object<'a> {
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

pub(super) fn encode(ty: &Type, value: &Value, out: &mut Vec<u8>) -> Result<(), WireError> {
    match (ty, value) {
        (Type::Bool, Value::Bool(flag)) => write(flag, out),
        (Type::Int(_), Value::Int(int)) => number::write_int(*int, out),
        (Type::F32 | Type::F64, Value::Float(float)) => {
            let quote = (!float.is_finite()).then_some(b'"');
            out.extend(quote);
            number::write_float(ty, *float, out);
            out.extend(quote);
        }
        (Type::String, Value::Text(text)) => write(text, out),
        (Type::Bytes, Value::Bytes(bytes)) => write(bytes, out),
        (_, Value::List(items)) if ty.item_count() == Some(items.len()) => {
            let [open, close] = if matches!(ty, Type::Record(_)) { *b"{}" } else { *b"[]" };
            for (index, (item_type, item)) in ty.items().zip(items).enumerate() {
                out.push(if index == 0 { open } else { b',' });
                if let Type::Record(fields) = ty {
                    write(&fields[index].0, out);
                    out.push(b':');
                }
                encode(item_type, item, out)?;
            }
            out.push(close);
        }
        _ => return Err(unfit(value, ty)),
    }
    Ok(())
}
