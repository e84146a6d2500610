//! The paths of JSON frames.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value as Json;

use super::super::draft::Layout;
use super::super::guess::{Kinds, grouped, tally};
use super::super::spelling::{Names, plural, quoted};

const MAX_PATHS: usize = 200;
/// Members whose text, by custom, says what the frame is.
const TAGS: [&str; 9] = ["type", "kind", "topic", "sensor", "event", "port", "name", "id", "cmd"];

type Path = Vec<String>;
type Leaves<'a> = Vec<(Path, &'a Json)>;

pub fn parse(line: &str) -> Option<Json> {
    if !line.starts_with('{') && !line.starts_with("[{") {
        return None;
    }
    // Python writes these, and the reader takes them.
    let finite = || {
        ["-Infinity", "Infinity", "NaN"]
            .iter()
            .fold(line.to_owned(), |it, word| it.replace(word, "null"))
    };
    serde_json::from_str(line).or_else(|_| serde_json::from_str(&finite())).ok()
}

fn is_real(json: &Json) -> bool {
    json.is_number() || json.is_null()
}

/// An array of numbers is one leaf.
fn collect<'a>(json: &'a Json, path: Path, leaves: &mut Leaves<'a>) {
    let mut descend = |key: String, inner| collect(inner, [&path[..], &[key]].concat(), leaves);
    match json {
        Json::Object(members) => (members.iter().filter(|(key, _)| !key.is_empty()))
            .for_each(|(key, inner)| descend(key.clone(), inner)),
        Json::Array(items) if !items.iter().all(is_real) => {
            items.iter().enumerate().for_each(|(at, inner)| descend(at.to_string(), inner));
        }
        _ if leaves.len() < MAX_PATHS => leaves.push((path, json)),
        _ => {}
    }
}

/// The type of a path, by its first value that is not `null`. A whole number may yet get a fraction.
fn type_of(values: &[&Json]) -> String {
    let is_huge = |it: &&Json| it.as_i64().is_some_and(|it| it.unsigned_abs() > 1 << 53);
    match values.iter().find(|it| !it.is_null()) {
        Some(Json::Bool(_)) => "bool".into(),
        Some(Json::String(_)) => {
            let is_number = |text: &str| text.contains('.') && text.parse::<f64>().is_ok();
            if values.iter().filter_map(|it| it.as_str()).all(is_number) { "f64" } else { "string" }
                .into()
        }
        Some(Json::Array(_)) => {
            match &tally(values.iter().filter_map(|it| Some(it.as_array()?.len())))[..] {
                [(len @ 1.., _)] => format!("f64x{len}"),
                lens => {
                    format!("f64x..{}", 4 * lens.iter().map(|(len, _)| *len).fold(4, usize::max))
                }
            }
        }
        _ if values.iter().all(is_huge) => "i64".into(),
        _ => "f64".into(),
    }
}

fn spell(path: &Path) -> String {
    let is_plain = |key: &String| key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match path.iter().all(is_plain) {
        true => quoted(&path.join(".")),
        false => format!("[{}]", path.iter().map(|key| quoted(key)).collect::<Vec<_>>().join(", ")),
    }
}

/// The member that tells the kinds of frame apart.
fn tag(documents: &[Json]) -> Option<&'static str> {
    TAGS.into_iter().find(|tag| {
        let texts: Option<Vec<_>> = documents.iter().map(|it| it.get(tag)?.as_str()).collect();
        let kinds = texts.map_or(0, |texts| tally(texts).len());
        (2..=16).contains(&kinds) && 2 * kinds <= documents.len()
    })
}

pub fn kinds(documents: &[Json], names: &mut Names) -> Kinds {
    let tag = tag(documents);
    let groups = grouped(documents, |it| tag.and_then(|tag| it[tag].as_str().map(String::from)));
    let layouts = groups.into_iter().flat_map(|group| layouts(&group, tag, names));
    layouts.map(|layout| vec![layout]).collect()
}

/// One for each set of members, since a layout needs all of its paths.
fn layouts(documents: &[&Json], tag: Option<&str>, names: &mut Names) -> Vec<Layout> {
    let tagged = tag.and_then(|tag| Some((tag, documents[0][tag].as_str()?)));
    let leaves_of = |document| {
        let mut leaves = Vec::new();
        collect(document, Vec::new(), &mut leaves);
        leaves.retain(|(path, _)| tag.is_none_or(|tag| path[..] != [tag]));
        leaves
    };
    let all: Vec<Leaves<'_>> = documents.iter().copied().map(leaves_of).collect();
    let mut ports = HashMap::new();
    for leaves in grouped(all.iter().flatten(), |(path, _)| path.clone()) {
        let (path, values) = (&leaves[0].0, leaves.iter().map(|it| it.1).collect::<Vec<_>>());
        let label = format!("{} {}", tagged.map_or("", |(_, text)| text), path.join(" "));
        ports.insert(path, (names.fresh(&label), type_of(&values)));
    }
    let readable = |leaves: &Leaves<'_>| -> Vec<Path> {
        let has_value = |(path, json): &&(Path, &Json)| !json.is_null() || ports[path].1 == "f64";
        leaves.iter().filter(has_value).map(|(path, _)| path.clone()).collect()
    };
    let mut sets =
        grouped(all.iter().map(readable), |paths| paths.iter().cloned().collect::<BTreeSet<_>>());
    sets.sort_by_key(|set| std::cmp::Reverse(set.len()));
    let layout = |set: &Vec<Vec<Path>>| {
        let mut layout = Layout::default();
        layout.notes.push(format!("guess, from {}", plural(set.len(), "frame")));
        layout.line(if set[0].is_empty() { "json: {}" } else { "json:" }, "");
        for path in &set[0] {
            let (name, ty) = &ports[path];
            layout.line(format!("  {name}: {}", spell(path)), "");
            layout.port(name, ty);
        }
        if let Some((tag, text)) = tagged {
            layout.line(format!("const: {{ {tag}: {} }}", quoted(text)), "guess: names the kind");
        }
        layout
    };
    sets.iter().map(layout).collect()
}
