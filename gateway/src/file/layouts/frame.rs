//! One entry of `sends` or `expects`.

use devsgw_codecs::layout::{JsonLayout, Layout, Path, Piece, TextLayout};
use devsgw_codecs::user_text::excerpt;
use devsgw_codecs::{Endian, PortFormat};
use serde_json::Value as Json;

use super::fields;
use crate::file::draft::Direction;
use crate::file::{formats, links};
use crate::yaml::{Fields, Item, Key, Shape, did_you_mean, key};

const KINDS: [&str; 3] = ["text", "fields", "json"];
const OWN: &[Key] = &[
    key("text", Shape::Text, "The frame as text, with `{port}` for each value."),
    key("fields", Shape::Many(&fields::SHAPE), "The parts of a binary frame, in order."),
    key(
        "json",
        Shape::Named(&Shape::Many(&Shape::Text)),
        "For each port, its path in a JSON frame.",
    ),
    key(
        "const",
        Shape::Named(&Shape::Any),
        "With `json`: for each path, the value that every frame has.",
    ),
    formats::ENDIAN,
    formats::ALIGN,
    key("every", Shape::Duration, "In `expects`: sends the frame at this period only."),
];
const KEYS: &[&[Key]] = &[OWN, links::KEYS];
pub const SHAPE: Shape = Shape::Keys(KEYS);

/// The ports that a layout may name.
pub struct Ports<'a> {
    pub direction: Direction,
    pub formats: Vec<PortFormat>,
    /// The names of the component's ports of the other direction.
    pub opposite: Vec<&'a str>,
}

impl Ports<'_> {
    pub fn find(&self, item: Item<'_>) -> Option<usize> {
        let name = item.text()?;
        self.formats.iter().position(|it| it.name == name).or_else(|| {
            let help = self
                .misplaced(name)
                .unwrap_or_else(|| did_you_mean(name, self.formats.iter().map(|it| &*it.name)));
            item.error_with(
                format!("there is no {} `{}`", self.direction.name(), excerpt(name)),
                help,
            )
        })
    }

    /// Help for a port that goes the other way.
    fn misplaced(&self, name: &str) -> Option<String> {
        self.opposite.contains(&name).then(|| {
            format!("`{name}` goes the other way: `sends` has a component's outputs, and `expects` its inputs")
        })
    }
}

pub fn options(item: Item<'_>) -> Option<Fields<'_>> {
    if !item.is_map() {
        let example = item
            .scalar()
            .map_or("fields: [a, b]".into(), |text| format!("text: {:?}", excerpt(text)));
        return item.error_with(
            "a layout says whether it is `text`, `fields` or `json`",
            format!("write `- {example}`"),
        );
    }
    item.fields(KEYS)
}

/// What to point at for a mistake in the whole layout.
pub fn place<'a>(options: &Fields<'a>) -> Item<'a> {
    KINDS.iter().find_map(|kind| options.key(kind)).unwrap_or(options.item)
}

pub fn read(options: &Fields<'_>, ports: &Ports<'_>) -> Option<Layout> {
    let mut kinds = options.names().filter(|name| KINDS.contains(name));
    let Some(kind) = kinds.next() else {
        return options.item.error_with(
            "this layout has no `text`, `fields` or `json`",
            "if it belongs to the one above, remove its dash",
        );
    };
    if let Some(second) = kinds.next() {
        return options.key(second)?.error_with(
            format!("this layout has `{kind}` already"),
            "start the next one with a dash",
        );
    }
    let is_read = ports.direction == Direction::Output;
    let misplaced = [
        ("endian", "`fields`", kind != "fields"),
        ("align", "`fields`", kind != "fields"),
        ("const", "`json`", kind != "json"),
        ("every", "`expects`", is_read),
    ];
    for (name, owner, _) in misplaced.into_iter().filter(|(.., applies)| *applies) {
        options
            .key(name)
            .inspect(|key| key.refuse(format!("`{name}` goes with {owner} only"), "remove it"));
    }
    let item = options.get(kind)?;
    let layout = match kind {
        "text" => Layout::Text(text(item, ports)?),
        "json" => Layout::Json(json(item, options.get("const"), ports)?),
        _ => {
            Layout::Fields(fields::read(item, formats::raw_layout(options, Endian::Little), ports)?)
        }
    };
    let mut carried = layout.ports();
    carried.sort_unstable();
    if let Some(twice) = carried.windows(2).find(|pair| is_read && pair[0] == pair[1]) {
        let name = &ports.formats[twice[0]].name;
        return item.error_with(
            format!("`{name}` stands twice in this frame"),
            "give each value a port of its own, or make the port an array",
        );
    }
    if carried.is_empty() && !is_read && options.get("every").is_none() {
        return item.error_with(
            "this frame has no input, so it would never be sent",
            "give it a period, as in `every: 1s`",
        );
    }
    Some(layout)
}

fn text(item: Item<'_>, ports: &Ports<'_>) -> Option<TextLayout> {
    if item.is_map() || item.is_list() {
        return item
            .error_with("YAML takes these brackets for its own", "put the text in double quotes");
    }
    let pattern = item.text()?;
    let layout = TextLayout::new(pattern, &ports.formats).map_err(|error| {
        let part = &pattern[error.at];
        let name = part.trim_matches(['{', '}']).split(':').next().unwrap_or_default();
        let help = ports.misplaced(name).filter(|_| ports.formats.iter().all(|it| it.name != name));
        item.report.error(Some(item.span_of(part)), error.cause, Some(help.unwrap_or(error.help)));
    });
    let layout = layout.ok()?;
    if ports.direction == Direction::Input && layout.pieces().contains(&Piece::Any) {
        return item.error_with(
            "the gateway cannot know what to write for `{}`",
            "name an input there, or write the text itself",
        );
    }
    if pattern.ends_with(r"\n") || pattern.ends_with(r"\r") {
        item.report.warn(
            item.span(),
            "this ends with a backslash and a letter, and not with a line end",
            "put the text in double quotes",
        );
    }
    if pattern.contains(|c| matches!(c, '\u{80}'..='\u{9f}' | '\u{ff}')) {
        item.report.warn(
            item.span(),
            r"text is UTF-8, in which `\xff` and its like are two bytes",
            "for single bytes, use `fields`",
        );
    }
    Some(layout)
}

fn path(item: Item<'_>) -> Option<Path> {
    if item.is_list() {
        return item.list().into_iter().map(|key| key.text().map(String::from)).collect();
    }
    let text = item.text()?;
    if text.contains('[') || text.starts_with("$.") {
        let dotted = text.trim_start_matches("$.").replace('[', ".").replace(']', "");
        return item.error_with(
            "a path has only keys and dots",
            format!("write `{}`", dotted.trim_start_matches('.')),
        );
    }
    Some(text.split('.').map(String::from).collect())
}

fn constant(item: Item<'_>) -> Option<Json> {
    let text = item.text()?;
    Some(serde_json::from_str(text).ok().filter(|_| !item.is_quoted()).unwrap_or(Json::from(text)))
}

fn json(item: Item<'_>, constants: Option<Item<'_>>, ports: &Ports<'_>) -> Option<JsonLayout> {
    let (paths, constants) = (item.entries()?, constants.map_or(Some(Vec::new()), Item::entries)?);
    let is_port = |name: &str| ports.formats.iter().any(|it| it.name == name);
    let reversed = paths.iter().find_map(|(name, key, it)| {
        it.scalar().filter(|port| is_port(port) && !is_port(name)).map(|port| (name, key, port))
    });
    if let Some((name, key, port)) = reversed {
        return key.error_with(
            "the port comes first, and then its path",
            format!("write `{port}: {name}`"),
        );
    }
    let read_paths: Vec<_> =
        paths.iter().map(|(_, port, it)| ports.find(*port).zip(path(*it))).collect();
    let read_constants: Vec<_> =
        constants.iter().map(|(_, key, it)| path(*key).zip(constant(*it))).collect();
    let layout = JsonLayout::new(
        read_paths.into_iter().collect::<Option<_>>()?,
        read_constants.into_iter().collect::<Option<_>>()?,
    );
    let mut places =
        paths.iter().map(|(.., it)| *it).chain(constants.iter().map(|(_, key, _)| *key));
    layout.map_or_else(
        |error| places.nth(error.at.start).unwrap_or(item).error_with(error.cause, error.help),
        Some,
    )
}
