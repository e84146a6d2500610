//! The tables of keys as a JSON Schema, for editors.

use devsgw_codecs::Type;
use serde_json::{Map, Value as Json, json};

use super::shape::{Key, Presence, Shape};

const DURATION: &str = r"^\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*(ns|us|µs|μs|ms|s|m|min|h)\s*$";
/// A key that every map may have: the user's own, or YAML's for merging another map in.
const FREE_KEY: &str = "^(x-|<<$)";
const MERGE_KEY: &str = "<<";

impl Shape {
    /// The schema of a file that holds this.
    pub fn document(self, title: &str) -> Json {
        let mut schema = self.schema();
        schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
        schema["title"] = title.into();
        schema["definitions"] = json!({"type": type_schema()});
        schema
    }

    fn schema(self) -> Json {
        match self {
            Self::Any => json!({}),
            Self::Text => json!({"type": ["string", "number", "boolean"]}),
            Self::Flag => or_variable(json!({"type": "boolean"})),
            Self::Number => or_variable(json!({"type": "number"})),
            Self::Between(least, most) => {
                or_variable(json!({"type": "number", "minimum": least, "maximum": most}))
            }
            Self::Whole(least, most) => {
                let (least, most) = (least as i64, most as u64);
                or_variable(json!({"type": "integer", "minimum": least, "maximum": most}))
            }
            Self::Pattern(pattern) => or_variable(json!({"type": "string", "pattern": pattern})),
            Self::Duration => Self::Pattern(DURATION).schema(),
            Self::Type => json!({"$ref": "#/definitions/type"}),
            Self::Choice(words) => or_variable(json!({"enum": words})),
            Self::Pair(item) => {
                json!({"type": "array", "items": item.schema(), "minItems": 2, "maxItems": 2})
            }
            Self::Many(item) => {
                let list = json!({"type": ["array", "null"], "items": item.schema()});
                json!({"anyOf": [item.schema(), list]})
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
                let mut map = map_schema(&[keys]);
                (map["type"], map["minProperties"]) = ("object".into(), 1.into());
                map["maxProperties"] = 1.into();
                json!({"anyOf": [or_variable(json!({"enum": names})), map]})
            }
        }
    }
}

/// A schema for a map that has only keys of these names.
pub fn only_keys<'a>(names: impl Iterator<Item = &'a str>) -> Json {
    json!({"propertyNames": {"anyOf": [{"enum": names.collect::<Json>()}, {"pattern": FREE_KEY}]}})
}

/// What `${NAME}` will stand for is not known yet.
fn or_variable(schema: Json) -> Json {
    json!({"anyOf": [schema, {"type": "string", "pattern": r"\$\{"}]})
}

fn type_schema() -> Json {
    let (names, own) = (Type::NAMES.join("|"), Shape::Type.schema());
    let name = format!(r"^({names}|picture|string[0-9]+)(x(\.\.)?0*[1-9][0-9]*){{0,4}}$");
    let length = Shape::Either(&[Shape::Whole(1, 65_535), Shape::Pattern(r"^\.\.[0-9]+$")]);
    json!({"anyOf": [
        or_variable(json!({"type": "string", "pattern": name})),
        {"type": "object", "additionalProperties": own, "minProperties": 1},
        {"type": "array", "items": [own, length.schema()], "minItems": 2, "maxItems": 2},
    ]})
}

fn map_schema(tables: &[&[Key]]) -> Json {
    let keys: Vec<_> = tables.iter().copied().flatten().collect();
    let described = keys.iter().map(|key| {
        let mut schema = key.shape.schema();
        if schema.get("$ref").is_some() {
            // Whatever stands beside a reference is passed over.
            schema = json!({"allOf": [schema]});
        }
        schema["description"] = key.doc.into();
        (key.name.to_owned(), schema)
    });
    let mut schema = json!({
        "type": ["object", "null"],
        "properties": described.collect::<Map<_, _>>(),
        "patternProperties": {FREE_KEY: {}},
        "additionalProperties": false,
    });
    let (mut rules, mut groups) = (Vec::new(), Vec::new());
    for key in &keys {
        let group = keys.iter().filter(|other| other.presence == key.presence).map(|it| it.name);
        let names = match key.presence {
            Presence::Optional => continue,
            Presence::Required => vec![key.name],
            presence if groups.contains(&presence) => continue,
            _ => group.collect(),
        };
        groups.push(key.presence);
        if !matches!(key.presence, Presence::AtMostOne(_)) {
            schema["type"] = "object".into();
            rules.push(json!({"anyOf": has_each(names.iter().chain([&MERGE_KEY]))}));
        }
        if matches!(key.presence, Presence::AtMostOne(_) | Presence::ExactlyOne(_)) {
            let has_none = json!({"not": {"anyOf": has_each(names.iter())}});
            rules.push(
                json!({"anyOf": [{"oneOf": has_each(names.iter())}, has_none, {"type": "null"}]}),
            );
        }
    }
    if !rules.is_empty() {
        schema["allOf"] = rules.into();
    }
    schema
}

fn has_each<'a>(names: impl Iterator<Item = &'a &'a str>) -> Json {
    names.map(|name| json!({"required": [name]})).collect()
}
