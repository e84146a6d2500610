//! The keys that a map may have. One table serves both the checks and the JSON Schema.

use serde_json::{Map, Value as Json, json};

/// One key of a map.
#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub doc: &'static str,
}

pub const fn key(name: &'static str, shape: Shape, doc: &'static str) -> Key {
    Key { name, shape, doc }
}

/// What a key's value looks like.
#[derive(Clone, Copy)]
pub enum Shape {
    Any,
    Text,
    Flag,
    Number,
    Duration,
    Choice(&'static [&'static str]),
    /// A list of anything.
    List,
    /// A list, or a single item.
    Many(&'static Shape),
    /// A map with the keys of these tables.
    Keys(&'static [&'static [Key]]),
    /// A map whose keys the user chooses.
    Named(&'static Shape),
    /// One of these names, bare or with its options under it.
    Variant(&'static [Key]),
    Either(&'static [Shape]),
}

impl Shape {
    pub fn schema(self) -> Json {
        let or_variable =
            |schema| json!({"anyOf": [schema, {"type": "string", "pattern": r"\$\{"}]});
        match self {
            Self::Any => json!({}),
            Self::Text => json!({"type": ["string", "number"]}),
            Self::Flag => or_variable(json!({"type": "boolean"})),
            Self::Number => or_variable(json!({"type": "number"})),
            Self::Duration => or_variable(
                json!({"type": "string", "pattern": r"^[0-9.]+ ?(ns|us|µs|ms|s|m|min|h)$"}),
            ),
            Self::Choice(words) => or_variable(json!({"enum": words})),
            Self::List => json!({"type": "array"}),
            Self::Many(item) => {
                json!({"anyOf": [item.schema(), {"type": "array", "items": item.schema()}]})
            }
            Self::Named(value) => {
                json!({"type": ["object", "null"], "additionalProperties": value.schema()})
            }
            Self::Either(shapes) => {
                json!({"anyOf": shapes.iter().map(|shape| shape.schema()).collect::<Json>()})
            }
            Self::Keys(tables) => map_schema(tables),
            Self::Variant(keys) => {
                let names: Json = keys.iter().map(|key| key.name).collect();
                json!({"anyOf": [or_variable(json!({"enum": names})), map_schema(&[keys])]})
            }
        }
    }
}

fn map_schema(tables: &[&[Key]]) -> Json {
    let described = tables.iter().copied().flatten().map(|key| {
        let mut schema = key.shape.schema();
        schema["description"] = key.doc.into();
        (key.name.to_owned(), schema)
    });
    let properties: Map<_, _> = described.collect();
    json!({"type": ["object", "null"], "properties": properties, "patternProperties": {"^(x-|<<$)": {}}, "additionalProperties": false})
}

impl Shape {
    fn has_key(self, name: &str) -> bool {
        match self {
            Self::Keys(tables) => tables.iter().copied().flatten().any(|key| key.name == name),
            Self::Many(item) | Self::Named(item) => item.has_key(name),
            Self::Either(shapes) => shapes.iter().any(|shape| shape.has_key(name)),
            _ => false,
        }
    }
}

/// Help for a key that belongs one level further in.
pub fn inner_place(name: &str, tables: &[&[Key]]) -> Option<String> {
    let owners = tables.iter().copied().flatten().filter(|key| key.shape.has_key(name));
    let owners: Vec<_> = owners.map(|key| format!("`{}`", key.name)).collect();
    (!owners.is_empty()).then(|| format!("it belongs further in, under {}", owners.join(" or ")))
}
