//! A port, as people and other programs know it.

use std::fmt;

use devsgw_codecs::user_text::excerpt;
use devsgw_codecs::{Codec, Picture, PortFormat, Type, Value};
use wildmatch::WildMatch;

/// The name of every component's built-in output that says whether it is up.
pub const UP: &str = "$up";
/// That of the one that a component with a `deadline` has, for each miss.
pub const LATE: &str = "$late";

/// Whether the gateway itself speaks on the output of this name.
pub fn is_built_in(name: &str) -> bool {
    name.starts_with('$')
}

/// One input or output of a component.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Port {
    pub component: String,
    pub name: String,
    /// `None` for the ports of CD++ files, which carry any number or tuple.
    pub ty: Option<Type>,
    pub names: Vec<(String, i128)>,
}

impl Port {
    pub fn is_built_in(&self) -> bool {
        is_built_in(&self.name)
    }

    pub fn is_picture(&self) -> bool {
        self.ty.as_ref().is_some_and(Type::is_picture)
    }

    /// A value in words: its name if it has one, a record's fields with theirs, a picture's size.
    pub fn show(&self, value: &Value) -> String {
        let name = self.names.iter().find(|(_, int)| *value == Value::Int(*int));
        name.map_or_else(|| show(self.ty.as_ref(), value), |(name, _)| name.clone())
    }

    /// The type that a value of this port has, found from the value if the port has none.
    pub fn type_of(&self, value: &Value) -> Type {
        self.ty.clone().unwrap_or_else(|| type_of(value))
    }

    /// A value as the `json` codec writes it.
    pub fn json(&self, value: &Value) -> String {
        let mut json = Vec::new();
        match Codec::Json.encode(&self.type_of(value), value, &mut json) {
            Ok(()) => String::from_utf8_lossy(&json).into_owned(),
            Err(_) => serde_json::Value::from(value.to_string()).to_string(),
        }
    }

    /// Reads a value as someone types it: numbers, a value's name, or JSON.
    pub fn parse(&self, text: &str) -> Result<Value, String> {
        let ty = self.ty.clone().unwrap_or_else(|| {
            let count =
                text.split([' ', ',', '[', ']', '(', ')']).filter(|word| !word.is_empty()).count();
            if count > 1 || text.contains('[') {
                Type::Array(Type::F64.into(), count)
            } else {
                Type::F64
            }
        });
        let is_json = Codec::Text.check(&ty).is_err() || (text.starts_with('{') && !ty.is_text());
        let mut format = PortFormat::new("", ty, if is_json { Codec::Json } else { Codec::Text });
        format.names.clone_from(&self.names);
        let mut value = Value::default();
        format.decode(text.as_bytes(), &mut value).map_err(|error| error.to_string())?;
        Ok(value)
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.component, self.name)
    }
}

/// Selects ports by `component`, `component.port`, or either with `*` and `?` in it.
pub struct Pattern(WildMatch);

impl Pattern {
    pub fn new(pattern: Option<&str>) -> Self {
        Self(WildMatch::new_case_insensitive(pattern.unwrap_or("*")))
    }

    pub fn matches(&self, component: &str, port: Option<&str>) -> bool {
        self.0.matches(component)
            || self.0.matches(&format!("{component}.{}", port.unwrap_or_default()))
    }
}

fn show(ty: Option<&Type>, value: &Value) -> String {
    match (ty, value) {
        (Some(Type::F32), Value::Float(float)) => (*float as f32).to_string(),
        (Some(ty), _) if ty.is_picture() => show_picture(value),
        (Some(Type::Record(fields)), Value::List(items)) => {
            let shown = fields
                .iter()
                .zip(items)
                .map(|((name, ty), item)| format!("{name}: {}", show(Some(ty), item)));
            format!("{{{}}}", shown.collect::<Vec<_>>().join(", "))
        }
        (Some(Type::Array(element, _) | Type::Bounded(element, _)), Value::List(items)) => {
            format!(
                "[{}]",
                items.iter().map(|item| show(Some(element), item)).collect::<Vec<_>>().join(", ")
            )
        }
        _ => value.to_string(),
    }
}

fn show_picture(value: &Value) -> String {
    match (Picture::of(value), value.as_list()) {
        (Some(picture), _) => picture.to_string(),
        (None, Some([width, height, Value::Text(encoding), Value::Bytes(data)])) => {
            let (encoding, len) = (excerpt(encoding), data.len());
            format!("{width}x{height} {encoding} in {len} bytes: no whole mono8 or rgb8")
        }
        _ => value.to_string(),
    }
}

/// The narrowest type that holds `value`.
fn type_of(value: &Value) -> Type {
    match value {
        Value::Bool(_) => Type::Bool,
        Value::Int(int) => {
            if *int > i64::MAX.into() { "u64" } else { "i64" }.parse().unwrap_or(Type::F64)
        }
        Value::Text(_) => Type::String,
        Value::Bytes(_) => Type::Bytes,
        Value::List(items) => Type::tuple(items.iter().map(type_of).collect()),
        _ => Type::F64,
    }
}

/// Calls `change` on each single value. Stops and gives false if that does.
pub fn each_leaf(value: &mut Value, change: &mut impl FnMut(&mut Value) -> bool) -> bool {
    match value {
        Value::List(items) => items.iter_mut().all(|item| each_leaf(item, change)),
        leaf => change(leaf),
    }
}
