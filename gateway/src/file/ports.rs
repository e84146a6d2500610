//! A component's `inputs` and `outputs`.

use devsgw_adapters::Priority;
use devsgw_codecs::user_text::{closest, excerpt};
use devsgw_codecs::{Type, Value};

use super::draft::{Direction, NewPort};
use super::{formats, links};
use crate::plan::{Policy, Port, QueueRule};
use crate::yaml::{Fields, Item, Key, Shape, did_you_mean, key};

const POLICIES: &[&str] = &["drop_oldest", "drop_newest", "keep_latest"];
const QUEUE: &[&[Key]] = &[&[
    key("depth", Shape::Whole(1, 65536), "How many messages may wait; 1024 by default."),
    key("policy", Shape::Choice(POLICIES), "Which message goes when the queue is full."),
]];

const OWN: &[Key] = &[
    key("type", Shape::Type, "Such as `i32`, `f64x8`, `picture` or `{ x: f64, y: f64 }`."),
    key("id", Shape::I32, "Its number in the `network-msg` envelope."),
    key("names", Shape::Named(&Shape::Number), "Names for integer values."),
    key("optional", Shape::Flag, "Whether it may be coupled to nothing without a warning."),
];
const OF_INPUTS: &[Key] = &[
    key(
        "failsafe",
        Shape::Any,
        "Sent when the source of this input's value no longer answers for it.",
    ),
    key("initial", Shape::Any, "What a frame of `expects` holds until this input has had a value."),
    key("repeat", Shape::Duration, "Sends the value that stands again at this period."),
    key("retain", Shape::Flag, "Sends the value that stands when the component comes up."),
    key(
        "queue",
        Shape::Either(&[Shape::Whole(1, 65536), Shape::Choice(POLICIES), Shape::Keys(QUEUE)]),
        "What happens to messages that this input cannot take yet.",
    ),
    key("priority", PRIORITY, "The priority of couplings to this input that name none."),
    key("express", Shape::Flag, "Whether Zenoh sends it at once instead of batching."),
];
const KEYS: &[&[Key]] = &[OWN, OF_INPUTS, links::KEYS, formats::KEYS];
pub const INPUT: Shape = Shape::Either(&[Shape::Keys(KEYS), Shape::Type]);
pub const OUTPUT: Shape =
    Shape::Either(&[Shape::Keys(&[OWN, links::KEYS, formats::KEYS]), Shape::Type]);
pub const PRIORITY: Shape = Shape::Either(&[
    Shape::Whole(1, 7),
    Shape::Choice(&Priority::NAMES),
    Shape::Choice(&["high", "normal", "low"]),
]);

pub const NAME_RULE: &str = "a name has 1 to 100 characters, no `->`, and no `$` at its start";

pub fn is_valid_name(name: &str) -> bool {
    let odd = name.starts_with('$')
        || name.contains("->")
        || name.contains(char::is_control)
        || name.trim() != name;
    !odd && (1..=100).contains(&name.chars().count())
}

/// A port as the file has it.
#[derive(Clone)]
pub struct Declared<'a> {
    pub name: &'a str,
    pub key: Item<'a>,
    pub direction: Direction,
    /// Where its type is written, if it is.
    pub ty: Option<Item<'a>>,
    pub options: Fields<'a>,
}

pub fn read_all<'a>(component: &Fields<'a>) -> Vec<Declared<'a>> {
    let mut all = Vec::new();
    for (list, direction) in [("outputs", Direction::Output), ("inputs", Direction::Input)] {
        for (name, key, item) in component.read(list, Item::entries).unwrap_or_default() {
            if !is_valid_name(name) {
                key.refuse(format!("`{}` cannot be a port's name", excerpt(name)), NAME_RULE);
            }
            let is_short = !item.is_map() || is_bare_record(item);
            let Some(options) = if is_short { item.without_options() } else { item }.fields(KEYS)
            else {
                continue;
            };
            let ty = if is_short { Some(item) } else { options.get("type") };
            all.push(Declared { name, key, direction, ty, options });
        }
    }
    all
}

/// `{ x: f64, y: f64 }` is a record; `{ id: 1, tpye: f64 }` is a port with a slip in it.
fn is_bare_record(item: Item<'_>) -> bool {
    let entries = item.entries().unwrap_or_default();
    let is_type = |it: &Item<'_>| it.scalar().is_some_and(|text| text.parse::<Type>().is_ok());
    let is_option = |name: &str| KEYS.iter().copied().flatten().any(|key| key.name == name);
    let near_type = |name: &str| closest(name, ["type"]).is_some();
    !entries.is_empty()
        && entries
            .iter()
            .all(|(name, _, value)| !near_type(name) && (is_type(value) || !is_option(name)))
}

pub fn priority(item: Item<'_>) -> Option<Priority> {
    let level = match item.text()? {
        "high" => 4,
        "normal" => 5,
        "low" => 6,
        text if text.starts_with(|c: char| c.is_ascii_digit()) => item.integer(1..=7)?,
        _ => item.choice("priority", &Priority::NAMES)? as u8 + 1,
    };
    Priority::new(level)
}

fn queue(item: Item<'_>) -> Option<QueueRule> {
    let (depth, policy) = if item.is_map() {
        let fields = item.fields(QUEUE)?;
        (fields.get("depth"), fields.get("policy"))
    } else if item.text()?.starts_with(|c: char| c.is_ascii_digit()) {
        (Some(item), None)
    } else {
        (None, Some(item))
    };
    let policy = match policy {
        Some(it) => [Policy::DropOldest, Policy::DropNewest, Policy::KeepLatest]
            [it.choice("policy", POLICIES)?],
        None => Policy::DropOldest,
    };
    let usual = if policy == Policy::KeepLatest { 1 } else { QueueRule::default().depth };
    Some(QueueRule { depth: depth.map_or(Some(usual), |it| it.integer(1..=65_536))?, policy })
}

impl Declared<'_> {
    /// A port that the file alone describes.
    pub fn resolve(&self, queue: QueueRule) -> NewPort {
        if self.ty.is_none() {
            self.key.refuse(format!("`{}` has no type", self.name), "add one, as in `type: f64`");
        }
        let port = Port { name: self.name.to_owned(), ..Port::default() };
        let mut port = NewPort { queue, ..NewPort::new(port, self.direction, None) };
        self.apply(&mut port);
        port
    }

    /// Adds what the file says to what is known of a port.
    fn apply(&self, new: &mut NewPort) {
        let options = &self.options;
        new.span =
            Some(self.key.span()).filter(|_| options.read("optional", Item::flag) != Some(true));
        if let Some((item, ty)) = self.ty.and_then(|item| Some((item, item.value_type()?))) {
            match &new.port.ty {
                Some(own) if *own != ty => {
                    item.refuse(format!("`{}` is of type {own}", self.name), "leave the type out")
                }
                _ => new.port.ty = Some(ty),
            }
        }
        for (name, key, value) in options.read("names", Item::entries).unwrap_or_default() {
            if !is_valid_name(name) || name.parse::<f64>().is_ok() {
                key.refuse("this cannot be a value's name", "write `NAME: number`");
            } else if new.port.ty.as_ref().is_some_and(|ty| !matches!(ty, Type::Int(_))) {
                key.refuse("only an integer port has names for its values", "remove `names`");
            } else if let Some(Value::Int(int)) =
                value.value(new.port.ty.clone().or("i64".parse().ok()).as_ref(), &[])
            {
                new.port.names.push((name.to_owned(), int));
            }
        }
        if self.direction == Direction::Output {
            for key in OF_INPUTS.iter().filter_map(|key| options.key(key.name)) {
                key.refuse(
                    "this applies to inputs only",
                    "the gateway sends to inputs; move it to the one this output is coupled to",
                );
            }
            return;
        }
        new.failsafe =
            options.read("failsafe", |it| it.value(new.port.ty.as_ref(), &new.port.names));
        new.repeat = options.read("repeat", Item::period);
        new.retain = options.read("retain", Item::flag).unwrap_or(false);
        new.queue = options.read("queue", queue).unwrap_or(new.queue);
        new.priority = options.read("priority", priority).unwrap_or(new.priority);
    }
}

/// Adds what the file says to the ports that a model or a device brings.
pub fn refine(own: &mut [NewPort], declared: &[Declared<'_>]) {
    for port in declared {
        let same_way = |it: &&NewPort| it.direction == port.direction;
        match own
            .iter()
            .position(|it| same_way(&it) && it.port.name.to_lowercase() == port.name.to_lowercase())
        {
            Some(found) => port.apply(&mut own[found]),
            None => {
                let help =
                    did_you_mean(port.name, own.iter().filter(same_way).map(|it| &*it.port.name));
                port.key
                    .refuse(format!("it has no {} `{}`", port.direction.name(), port.name), help);
            }
        }
    }
}
