//! The `fields` of a binary layout.

use devsgw_codecs::layout::{Field, FieldLayout, MAX_LAYOUT, PortField, Rows, Stretch};
use devsgw_codecs::{RawLayout, Type};

use super::frame::Ports;
use super::words;
use crate::file::formats;
use crate::yaml::{Fields, Item, Key, Shape, key};

const KEYS: &[&[Key]] = &[&[
    key("port", Shape::Text, "A port, with options."),
    key("const", Shape::Many(&Shape::Text), "Bytes, text, or a number with `type`."),
    key("counter", Shape::Text, "A number of this type that counts the frames."),
    key("skip", Shape::Text, "So many bytes of no meaning, or `rest`."),
    key("bits", Shape::Text, "A word of this type, with `ports` in its bits."),
    key("length", Shape::Text, "A number of this type: the bytes that follow, up to the checksum."),
    key("count", Shape::Text, "A number of this type: the items of a later field."),
    key("rows", Shape::Text, "Rows that repeat, each after an index of this type."),
    key("checksum", Shape::Text, "Such as `xor8` or `crc16-modbus`."),
    key("type", Shape::Text, "The type of a `const` that is a number."),
    key(
        "ports",
        Shape::Named(&Shape::Any),
        "With `bits`, each port's bits; with `rows`, each index's ports.",
    ),
    key(
        "size",
        Shape::Whole(1, MAX_LAYOUT as i128),
        "The bytes of a port's integers, or of a row after its index.",
    ),
    key("padded", Shape::Flag, "Whether a counted array always takes its full room."),
    key("of", Shape::Text, "The port that a `count` counts."),
    key("from", Shape::Number, "The first byte of a length or a checksum; the frame starts at 0."),
    key("to", Shape::Number, "Its last byte; that of the frame is -1."),
    formats::ENDIAN,
]];
pub const SHAPE: Shape = Shape::Either(&[Shape::Text, Shape::Keys(KEYS)]);

/// Each kind of field, and its options beside `endian`.
const KINDS: &[(&str, &[&str])] = &[
    ("port", &["size", "padded"]),
    ("const", &["type"]),
    ("counter", &[]),
    ("skip", &[]),
    ("bits", &["ports"]),
    ("length", &["from", "to"]),
    ("count", &["of"]),
    ("rows", &["ports", "size"]),
    ("checksum", &["from", "to"]),
];

#[derive(Clone, Copy)]
struct Reader<'r> {
    raw: RawLayout,
    ports: &'r Ports<'r>,
}

pub fn read(item: Item<'_>, raw: RawLayout, ports: &Ports<'_>) -> Option<FieldLayout> {
    let items = item.list();
    let mut fields = Reader { raw, ports }.fields(item)?;
    let mut is_counted = vec![false; fields.len()];
    for at in 0..fields.len() {
        let Field::Count(word, _) = fields[at] else { continue };
        let named = items[at].fields(KEYS)?.get("of");
        let port = named.map_or(Some(None), |it| ports.find(it).map(Some))?;
        let is_target = |later: &usize| match (&fields[*later], port) {
            (Field::Port(it), Some(port)) => it.port == port,
            (field, None) => field.items().is_some() && !is_counted[*later],
            _ => false,
        };
        // One that counts nothing is made to count itself, which the layout refuses.
        let target = (at + 1..fields.len()).find(is_target).unwrap_or(at);
        (fields[at], is_counted[target]) = (Field::Count(word, target), true);
    }
    FieldLayout::new(fields, raw).map_or_else(
        |error| {
            let one = items.get(error.at.start).filter(|_| error.at.len() == 1);
            one.unwrap_or(&item).error_with(error.cause, error.help)
        },
        Some,
    )
}

/// The kind of a field, once its other keys are known to go with that.
fn kind(options: &Fields<'_>) -> Option<&'static str> {
    let Some((kind, own)) = KINDS.iter().find(|(kind, _)| options.get(kind).is_some()) else {
        let kinds: Vec<_> = KINDS.iter().map(|(kind, _)| format!("`{kind}`")).collect();
        let help = format!("a field is a port's name, or has one of {}", kinds.join(", "));
        // A key that is unknown has had its error.
        let is_explained = options.item.entries()?.len() > options.names().count();
        return if is_explained {
            None
        } else {
            options.item.error_with("this field has no kind", help)
        };
    };
    let stray =
        options.names().find(|name| name != kind && *name != "endian" && !own.contains(name));
    stray.map_or(Some(kind), |name| {
        let is_kind = KINDS.iter().any(|(kind, _)| *kind == name);
        let help = if is_kind { "make it a field of its own" } else { "remove it" };
        options.key(name)?.error_with(format!("`{name}` does not go with `{kind}`"), help)
    })
}

fn stretch(options: &Fields<'_>) -> Option<Stretch> {
    let limit = MAX_LAYOUT as i32;
    let end =
        |name| options.get(name).map_or(Some(None), |it| it.integer(-limit..=limit).map(Some));
    Some(Stretch { from: end("from")?, to: end("to")? })
}

impl Reader<'_> {
    fn fields(self, list: Item<'_>) -> Option<Vec<Field>> {
        let fields: Vec<_> = list.list().into_iter().map(|item| self.field(item)).collect();
        fields.into_iter().collect()
    }

    fn port(self, name: Item<'_>) -> Option<PortField> {
        let is_type = name.scalar().is_some_and(|it| {
            it.parse::<Type>().is_ok() && self.ports.formats.iter().all(|port| port.name != it)
        });
        if is_type {
            let help = "name a port of that type here, or pass over its bytes with `{ skip: 4 }`";
            return name.error_with("a field is a port, and this is a type", help);
        }
        let port = self.ports.find(name)?;
        Some(PortField::new(port, self.ports.formats[port].ty().clone(), self.raw))
    }

    fn field(mut self, item: Item<'_>) -> Option<Field> {
        if !item.is_map() {
            return self.port(item).map(Field::Port);
        }
        if let [(name, key, _)] = item.entries()?[..]
            && KINDS.iter().all(|(kind, _)| *kind != name)
            && self.ports.formats.iter().any(|port| port.name == name)
        {
            let help = format!(
                "write `{name}` alone: its type stands under `{}s`",
                self.ports.direction.name()
            );
            return key.error_with("a field names its port, and no more", help);
        }
        let options = item.fields(KEYS)?;
        let kind = kind(&options)?;
        self.raw.endian = formats::endian(&options).unwrap_or(self.raw.endian);
        let value = options.get(kind)?;
        let word = || words::word(value, self.raw.endian);
        Some(match kind {
            "port" => Field::Port(self.port_with_options(value, &options)?),
            "const" => words::constant(value, options.get("type"), self.raw)?,
            "counter" => Field::Counter(word()?),
            "skip" if value.scalar() == Some("rest") => Field::SkipRest,
            "skip" => Field::Skip(value.integer(1..=MAX_LAYOUT)?),
            "bits" => Field::Bits(word()?, words::flags(options.require("ports")?, self.ports)?),
            "length" => Field::Length(word()?, stretch(&options)?),
            "count" => Field::Count(word()?, 0),
            "rows" => Field::Rows(self.rows(value, &options)?),
            _ => Field::Checksum(words::checksum(value)?, self.raw.endian, stretch(&options)?),
        })
    }

    fn port_with_options(self, name: Item<'_>, options: &Fields<'_>) -> Option<PortField> {
        let mut port = self.port(name)?;
        if let Some(size) = options.get("size") {
            let help = "it is for integers in fewer bytes than their type has; text of fixed size is a type such as `string8`";
            let refusal = format!("`size` does not fit {}", port.ty);
            port = port
                .resized(size.integer(1..=MAX_LAYOUT)?)
                .or_else(|| size.error_with(refusal, help))?;
        }
        port.is_padded = options.read("padded", Item::flag).unwrap_or(false);
        if port.is_padded && !matches!(port.ty, Type::Bounded(..)) {
            return options
                .key("padded")?
                .error_with("`padded` is for an array such as `f32x..8`", "remove it");
        }
        Some(port)
    }

    fn rows(self, index_type: Item<'_>, options: &Fields<'_>) -> Option<Rows> {
        let index = words::word(index_type, self.raw.endian)?;
        let size =
            options.get("size").map_or(Some(None), |it| it.integer(1..=MAX_LAYOUT).map(Some))?;
        let (listed, mut rows) = (options.require("ports")?, Vec::<(u64, Vec<Field>)>::new());
        for (_, key, item) in listed.entries()? {
            let number = words::bits_of(key, index)?;
            if rows.iter().any(|(known, _)| *known == number) {
                return key.error_with("this index stands twice", "remove one of the two");
            }
            let row = self.fields(item)?;
            if let Some(size) = size.filter(|size| Field::size_of(&row) > *size) {
                return item.error(format_args!(
                    "this row has {} bytes, and `size` is {size}",
                    Field::size_of(&row)
                ));
            }
            rows.push((number, row));
        }
        // A row that is only passed over is as long as the others, if they agree.
        let mut sizes = rows.iter().map(|(_, row)| Field::size_of(row)).filter(|size| *size > 0);
        let size = size.or(sizes.next().filter(|first| sizes.all(|size| size == *first)));
        for (_, row) in &mut rows {
            let missing = size.map_or(0, |size| size - Field::size_of(row));
            row.extend((missing > 0).then_some(Field::Skip(missing)));
        }
        if rows.is_empty() {
            return listed.error_with(
                "there are no rows",
                "write `{ 3: speeds }` for each index and its port",
            );
        }
        Some(Rows { index, rows })
    }
}
