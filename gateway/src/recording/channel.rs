//! A port as an MCAP channel, and back.

use std::collections::BTreeMap;

use devsgw_codecs::Type;
use serde_json::{Value as Json, json};

use crate::plan::Port;

/// The metadata record that every recording starts with, and the version of the layout.
pub const METADATA: &str = "devsgw";
pub const FORMAT: u8 = 3;

pub fn topic(port: &Port, is_input: bool) -> String {
    format!("/{}/{}/{}", port.component, if is_input { "in" } else { "out" }, port.name)
}

pub fn metadata(port: &Port, ty: &Type, is_input: bool) -> BTreeMap<String, String> {
    let names = port.names.iter().map(|(name, int)| (name.clone(), Json::from(int.to_string())));
    BTreeMap::from([
        ("component".into(), port.component.clone()),
        ("port".into(), port.name.clone()),
        ("direction".into(), if is_input { "input" } else { "output" }.into()),
        ("type".into(), type_to_json(ty).to_string()),
        ("names".into(), Json::Object(names.collect()).to_string()),
    ])
}

/// The port, and whether it is an input.
pub fn from_metadata(metadata: &BTreeMap<String, String>) -> Option<(Port, bool)> {
    let json = |key| serde_json::from_str::<Json>(metadata.get(key)?).ok();
    let names = json("names")?;
    let names = names
        .as_object()?
        .iter()
        .map(|(name, int)| Some((name.clone(), int.as_str()?.parse().ok()?)));
    let port = Port {
        component: metadata.get("component")?.clone(),
        name: metadata.get("port")?.clone(),
        ty: Some(type_from_json(&json("type")?)?),
        names: names.collect::<Option<_>>()?,
    };
    Some((port, metadata.get("direction")? == "input"))
}

/// A name, an object of fields, or `[element, length]` for an array of records.
/// A length that varies is `"..8"`.
fn type_to_json(ty: &Type) -> Json {
    match ty {
        Type::Record(fields) => {
            Json::Object(fields.iter().map(|(name, ty)| (name.clone(), type_to_json(ty))).collect())
        }
        Type::Array(element, len) if format!("{ty:#}").parse::<Type>().is_err() => {
            json!([type_to_json(element), len])
        }
        Type::Bounded(element, most) if format!("{ty:#}").parse::<Type>().is_err() => {
            json!([type_to_json(element), format!("..{most}")])
        }
        _ => ty.to_string().into(),
    }
}

fn type_from_json(json: &Json) -> Option<Type> {
    match json {
        Json::Object(fields) => fields
            .iter()
            .map(|(name, ty)| Some((name.clone(), type_from_json(ty)?)))
            .collect::<Option<_>>()
            .map(Type::Record),
        Json::Array(_) => {
            let (element, len) = (type_from_json(json.get(0)?)?.into(), json.get(1)?);
            Some(match len.as_str() {
                Some(most) => Type::Bounded(element, most.strip_prefix("..")?.parse().ok()?),
                None => Type::Array(element, len.as_u64()? as usize),
            })
        }
        _ => json.as_str()?.parse().ok(),
    }
}
