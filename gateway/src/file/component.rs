//! What kind of component an entry is, and which keys it may therefore have.

use devsgw_codecs::user_text::excerpt;
use serde_json::Value as Json;

use super::draft::Draft;
use super::{formats, hosted, layouts, linked, links, nodes, ports, program, references, robot};
use crate::plan::{Deadline, LATE};
use crate::yaml::{Fields, Item, Key, Shape, key, only_keys};

const DEADLINE: &[&[Key]] = &[&[
    key("from", Shape::Text, "One of the component's inputs.").required(),
    key("to", Shape::Text, "The output that answers it.").required(),
    key("within", Shape::Duration, "How long the answer may take.").required(),
]];

const COMMON: &[Key] = &[
    key("node", Shape::Text, "Which of the `nodes` runs it."),
    key("inputs", Shape::Named(&ports::INPUT), "The ports that the gateway sends to."),
    key("outputs", Shape::Named(&ports::OUTPUT), "The ports that the gateway receives from."),
    key("timeout", Shape::Duration, "The silence after which it counts as down."),
    key(
        "needs",
        Shape::Many(&Shape::Text),
        "While one of these components is down, its values do not stand.",
    ),
    key(
        "deadline",
        Shape::Many(&Shape::Keys(DEADLINE)),
        "Counts response times from an input to an output.",
    ),
];

const ALL: &[&[Key]] = &[
    COMMON,
    links::KEYS,
    formats::KEYS,
    linked::KEYS,
    layouts::KEYS,
    program::KEYS,
    robot::KEYS,
    hosted::MODEL_KEYS,
    hosted::EVENTS_KEYS,
    hosted::PACE_KEYS,
];
pub const SHAPE: Shape = Shape::Keys(ALL);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Linked,
    Robot,
    Model,
    Events,
}

impl Kind {
    /// The keys that make a component other than linked.
    const KEYS: [(&str, Self); 4] = [
        ("model", Self::Model),
        ("events", Self::Events),
        ("device", Self::Robot),
        ("simulated", Self::Robot),
    ];

    fn of(fields: &Fields<'_>) -> Self {
        Self::KEYS
            .into_iter()
            .find_map(|(name, kind)| fields.get(name).map(|_| kind))
            .unwrap_or(Self::Linked)
    }

    fn allows(self, name: &str) -> bool {
        let tables: &[&[Key]] = match self {
            Self::Linked => {
                &[COMMON, links::KEYS, formats::KEYS, linked::KEYS, layouts::KEYS, program::KEYS]
            }
            Self::Robot if robot::LINKS.contains(&name) => return true,
            Self::Robot => &[COMMON, robot::KEYS, program::KEYS],
            Self::Model => &[COMMON, hosted::MODEL_KEYS, hosted::PACE_KEYS],
            Self::Events => &[COMMON, hosted::EVENTS_KEYS, hosted::PACE_KEYS],
        };
        tables.iter().copied().flatten().any(|key| key.name == name)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Linked => "a component behind a link",
            Self::Robot => "a device",
            Self::Model => "a model",
            Self::Events => "an event file",
        }
    }
}

/// For the schema: which other keys each of those allows.
pub fn keys_by_kind() -> Json {
    let names = || ALL.iter().copied().flatten().map(|key| key.name);
    let allowed = |kind: Kind| only_keys(names().filter(move |name| kind.allows(name)));
    Kind::KEYS.into_iter().map(|(key, kind)| (key, allowed(kind))).collect()
}

/// Whether a key says where a component lives.
fn is_place(name: &str) -> bool {
    matches!(name, "model" | "events" | "simulated")
        || links::KEYS.iter().any(|key| key.name == name)
}

pub fn fields(item: Item<'_>) -> Option<Fields<'_>> {
    item.fields(ALL)
}

/// An overlay's entry, with those keys of the entry under it that still make sense.
pub fn lay_over<'a>(over: Fields<'a>, under: &Fields<'a>) -> Fields<'a> {
    // Layouts and an envelope take each other's place.
    let has = |names: [&str; 2]| names.iter().any(|name| over.get(name).is_some());
    let (layouts, envelope) = (["sends", "expects"], ["envelope", "codec"]);
    let gone = [(has(layouts), envelope), (has(envelope), layouts)];
    let stays = |name: &str| !gone.iter().any(|(applies, names)| *applies && names.contains(&name));
    if !over.names().any(is_place) {
        return over.inherit(under, stays);
    }
    let stays_a_robot =
        Kind::of(under) == Kind::Robot && over.names().any(|name| robot::LINKS.contains(&name));
    let kind = if stays_a_robot { Kind::Robot } else { Kind::of(&over) };
    over.inherit(under, |name| {
        stays(name) && kind.allows(name) && !is_place(name) && !program::is_key(name)
    })
}

pub fn read<'a>(name: &'a str, key: Item<'a>, fields: Option<Fields<'a>>, draft: &mut Draft<'a>) {
    if name.contains('.') || !ports::is_valid_name(name) {
        let help = format!("a component's name has no dot, and {}", ports::NAME_RULE);
        key.refuse(format!("`{}` cannot be a component's name", excerpt(name)), help);
    }
    let timeout =
        fields.as_ref().and_then(|fields| fields.read("timeout", super::doubts::of_timeout));
    draft.begin_component(name, key, timeout);
    draft.component().node =
        fields.as_ref().and_then(|fields| nodes::of_component(key, fields, draft));
    let current = draft.current();
    draft.needs[current] = fields.as_ref().and_then(|fields| fields.get("needs"));
    if fields.and_then(|fields| read_fields(key, &fields, draft)).is_none() {
        draft.incomplete.insert(draft.current());
    }
}

/// Gives `None` if some of the component's ports stay unknown.
fn read_fields<'a>(key: Item<'a>, fields: &Fields<'a>, draft: &mut Draft<'a>) -> Option<()> {
    let kind = Kind::of(fields);
    for name in fields.names().filter(|name| !kind.allows(name)) {
        let help = if is_place(name) { "a component lives in one place" } else { "remove it" };
        fields.key(name)?.refuse(format!("`{name}` does not apply to {}", kind.name()), help);
    }
    if kind.allows("program") {
        program::read(fields, draft);
    }
    let declared = ports::read_all(fields);
    // Without its ports, all that names one would be an error too.
    for ports in ["inputs", "outputs"].into_iter().filter_map(|name| fields.get(name)) {
        ports.entries()?;
    }
    match kind {
        Kind::Linked => linked::read(key, fields, declared, draft),
        Kind::Robot => robot::read(key, fields, &declared, draft),
        Kind::Model => hosted::read_model(fields, &declared, draft),
        Kind::Events => hosted::read_events(fields, &declared, draft),
    }?;
    program::add_addresses(draft);
    for deadline in fields.get("deadline").map(Item::list).unwrap_or_default() {
        let deadline = read_deadline(deadline, draft);
        draft.plan.deadlines.extend(deadline);
    }
    if fields.get("deadline").is_some() {
        draft.component().late = Some(draft.add_built_in(LATE));
    }
    Some(())
}

fn read_deadline(item: Item<'_>, draft: &Draft<'_>) -> Option<Deadline> {
    let fields = item.fields(DEADLINE)?;
    let component = draft.current();
    let input =
        fields.require("from").and_then(|it| references::port_of(draft, component, it.text()?, it));
    let output =
        fields.require("to").and_then(|it| references::port_of(draft, component, it.text()?, it));
    Some(Deadline { within: fields.require("within")?.period()?, input: input?, output: output? })
}
