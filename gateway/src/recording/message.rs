//! A value as a message that is true to its JSON Schema, in the forms that Foxglove takes.
//!
//! Foxglove gives each field one type, and has no arrays of arrays. So an array in an array is
//! wrapped in an object, and a number that JSON lacks is left out, with the array that holds it:
//! any stand-in would be plotted as if it were true. `exact` then has the whole value as text.

use std::borrow::Cow;

use anyhow::Context;
use devsgw_codecs::{Codec, Type, Value, WireError};
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value as Json, json};

/// How the values of one type are written.
pub struct Form {
    ty: Type,
    /// `ty` with its inner arrays wrapped.
    stored: Type,
}

fn is_json_array(ty: &Type) -> bool {
    matches!(ty, Type::Array(..) | Type::Bounded(..) | Type::Bytes)
}

fn wraps_items(ty: &Type) -> bool {
    matches!(ty, Type::Array(element, _) | Type::Bounded(element, _) if is_json_array(element))
}

fn stored_type(ty: &Type) -> Type {
    let element = |element: &Type| match stored_type(element) {
        inner if is_json_array(&inner) => Type::Record(vec![("items".into(), inner)]).into(),
        other => other.into(),
    };
    match ty {
        Type::Array(inner, len) => Type::Array(element(inner), *len),
        Type::Bounded(inner, most) => Type::Bounded(element(inner), *most),
        Type::Record(fields) => {
            Type::Record(fields.iter().map(|(name, ty)| (name.clone(), stored_type(ty))).collect())
        }
        leaf => leaf.clone(),
    }
}

fn wrap(ty: &Type, value: &mut Value) {
    let Value::List(items) = value else { return };
    for (item_type, item) in ty.items().zip(items) {
        wrap(item_type, item);
        if wraps_items(ty) {
            *item = Value::List(vec![std::mem::take(item)]);
        }
    }
}

fn unwrap(ty: &Type, value: &mut Value) {
    let Value::List(items) = value else { return };
    for (item_type, item) in ty.items().zip(items) {
        if let (true, Value::List(wrapper)) = (wraps_items(ty), &mut *item) {
            *item = wrapper.pop().unwrap_or_default();
        }
        unwrap(item_type, item);
    }
}

fn is_finite(value: &Value) -> bool {
    match value {
        Value::Float(float) => float.is_finite(),
        Value::List(items) => items.iter().all(is_finite),
        _ => true,
    }
}

fn encode(ty: &Type, value: &Value) -> Result<String, WireError> {
    let mut json = Vec::new();
    Codec::Json.encode(ty, value, &mut json)?;
    Ok(String::from_utf8_lossy(&json).into_owned())
}

/// As much of a value as can be written in JSON's own numbers.
fn finite_part(ty: &Type, value: &Value) -> Option<String> {
    match (ty, value) {
        _ if is_finite(value) => encode(ty, value).ok(),
        (Type::Record(fields), Value::List(items)) => {
            let members = fields.iter().zip(items).filter_map(|((name, ty), item)| {
                Some(format!("{}:{}", Json::from(&**name), finite_part(ty, item)?))
            });
            Some(format!("{{{}}}", members.collect::<Vec<_>>().join(",")))
        }
        (Type::Array(element, _) | Type::Bounded(element, _), Value::List(items)) => {
            let items: Option<Vec<_>> = items.iter().map(|it| finite_part(element, it)).collect();
            Some(format!("[{}]", items?.join(",")))
        }
        _ => None,
    }
}

fn value_schema(ty: &Type) -> Json {
    match ty {
        Type::Bool => json!({"type": "boolean"}),
        Type::Int(_) => json!({"type": "integer"}),
        Type::String | Type::FixedString(_) => json!({"type": "string"}),
        Type::Bytes => json!({"type": "array", "items": {"type": "integer"}}),
        Type::Array(element, _) | Type::Bounded(element, _) => {
            json!({"type": "array", "items": value_schema(element)})
        }
        Type::Record(fields) => {
            let fields = fields.iter().map(|(name, ty)| (name.clone(), value_schema(ty)));
            json!({"type": "object", "properties": Json::Object(fields.collect())})
        }
        _ => json!({"type": "number"}),
    }
}

impl Form {
    pub fn new(ty: Type) -> Self {
        Self { stored: stored_type(&ty), ty }
    }

    /// Formats 1 and 2 have the plain `json` codec under `value`.
    pub fn before_format_3(ty: Type) -> Self {
        Self { stored: ty.clone(), ty }
    }

    pub fn ty(&self) -> &Type {
        &self.ty
    }

    pub fn schema(&self) -> Json {
        let mut properties = json!({"value": value_schema(&self.stored)});
        if !self.ty.all_leaves(&|leaf| !matches!(leaf, Type::F32 | Type::F64)) {
            let description = "The whole value as JSON, if it holds a NaN or an infinity";
            properties["exact"] = json!({"type": "string", "description": description});
        }
        json!({"type": "object", "properties": properties})
    }

    /// `exact` gives the value in the `json` codec.
    pub fn write(&self, value: &Value, exact: impl FnOnce() -> String) -> String {
        let mut stored = Cow::Borrowed(value);
        if self.stored != self.ty {
            wrap(&self.ty, stored.to_mut());
        }
        match finite_part(&self.stored, &stored) {
            Some(all) if is_finite(value) => format!(r#"{{"value":{all}}}"#),
            Some(part) => format!(r#"{{"value":{part},"exact":{}}}"#, Json::from(exact())),
            None => json!({"exact": exact()}).to_string(),
        }
    }

    pub fn read(&self, message: &[u8]) -> anyhow::Result<Value> {
        #[derive(Deserialize)]
        struct Message<'a> {
            #[serde(borrow)]
            value: Option<&'a RawValue>,
            exact: Option<String>,
        }
        let (message, mut value) =
            (serde_json::from_slice::<Message<'_>>(message)?, Value::default());
        if let Some(exact) = message.exact {
            Codec::Json.decode(&self.ty, exact.as_bytes(), &mut value)?;
            return Ok(value);
        }
        let json = message.value.context("it has no value")?;
        Codec::Json.decode(&self.stored, json.get().as_bytes(), &mut value)?;
        if self.stored != self.ty {
            unwrap(&self.ty, &mut value);
        }
        Ok(value)
    }
}
