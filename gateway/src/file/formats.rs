//! `envelope`, `codec` and `framing`.

use devsgw_codecs::{Codec, Endian, Envelope, Framing, MAX_FRAME, NetworkMsg, RawLayout};

use crate::yaml::{Fields, Item, Key, Shape, key};

const ENDIANS: &[&str] = &["little", "big"];
pub const ENDIAN: Key = key("endian", Shape::Choice(ENDIANS), "The byte order; little by default.");
const PLAIN: Shape = Shape::Keys(&[]);

const NETWORK_MSG: &[&[Key]] = &[&[
    ENDIAN,
    key("pad", Shape::Whole(0, 1024), "The bytes between id and value."),
    key("size", Shape::Whole(4, 65507), "The fixed length of the whole frame."),
]];
const ENVELOPES: &[Key] = &[
    key("none", PLAIN, "The value alone."),
    key("network-msg", Shape::Keys(NETWORK_MSG), "An i32 port id, then the value."),
    key("text", PLAIN, "`port,value`"),
    key("json", PLAIN, r#"`{"port": …, "value": …}`"#),
    key("native", PLAIN, "Numbered bags, between gateways."),
];

const ALIGNMENTS: &[&str] = &["packed", "c"];
pub const ALIGN: Key = key(
    "align",
    Shape::Either(&[Shape::Choice(ALIGNMENTS), Shape::Whole(1, 64)]),
    "Pads fields as C does, or each to a multiple of this number.",
);
const RAW: &[&[Key]] = &[&[ENDIAN, ALIGN]];
const CODECS: &[Key] = &[
    key("raw", Shape::Keys(RAW), "As a C program holds it."),
    key("text", PLAIN, "Numbers separated by spaces."),
    key("json", PLAIN, "JSON."),
    key("postcard", PLAIN, "The postcard format."),
];

const FRAME_SIZE: Shape = Shape::Whole(1, MAX_FRAME as i128);
const LENGTH: &[&[Key]] = &[&[
    ENDIAN,
    key("bytes", Shape::Whole(1, 4), "The width of the length: 1, 2 or 4 (the default)."),
]];
const FIXED: &[&[Key]] =
    &[&[key("size", FRAME_SIZE, "The length of each frame; by default what the types give.")]];
const FRAMINGS: &[Key] = &[
    key("line", PLAIN, "A line feed ends each frame."),
    key("length", Shape::Keys(LENGTH), "Each frame follows its length."),
    key("fixed", Shape::Either(&[FRAME_SIZE, Shape::Keys(FIXED)]), "All frames are equally long."),
    key("cobs", PLAIN, "A zero byte ends each frame."),
    key("pause", PLAIN, "Only a pause ends a frame."),
];

pub const KEYS: &[Key] = &[
    key("envelope", Shape::Variant(ENVELOPES), "How a frame names its port."),
    key("codec", Shape::Variant(CODECS), "How a value is written."),
    key("exact", Shape::Flag, "Whether `network-msg` refuses frames with spare bytes."),
    key("framing", Shape::Variant(FRAMINGS), "Where frames end on a byte stream."),
];

/// The name that was chosen, and its options.
fn variant<'a>(item: Item<'a>, what: &str, keys: &[Key]) -> Option<(&'static str, Fields<'a>)> {
    let (index, options) = item.variant(what, keys)?;
    let tables = if let Shape::Keys(tables) = keys[index].shape { tables } else { FIXED };
    Some((keys[index].name, options.unwrap_or(item.without_options()).fields(tables)?))
}

pub fn endian(options: &Fields<'_>) -> Option<Endian> {
    options
        .read("endian", |it| it.choice("byte order", ENDIANS))
        .map(|at| [Endian::Little, Endian::Big][at])
}

pub fn envelope(item: Item<'_>) -> Option<Envelope> {
    let (name, options) = variant(item, "envelope", ENVELOPES)?;
    Some(match name {
        "network-msg" => {
            let mut layout = NetworkMsg::default();
            layout.endian = endian(&options).unwrap_or_default();
            layout.pad = options.read("pad", |it| it.integer(0..=1024)).unwrap_or(0);
            layout.size = options.read("size", |it| it.integer(layout.header()..=65_507));
            Envelope::NetworkMsg(layout)
        }
        "text" => Envelope::Text,
        "json" => Envelope::Json,
        "native" => Envelope::Native,
        _ => Envelope::None,
    })
}

/// `raw` has the envelope's byte order unless it names its own.
pub fn codec(item: Item<'_>, envelope: Envelope) -> Option<Codec> {
    let (name, options) = variant(item, "codec", CODECS)?;
    Some(match name {
        "text" => Codec::Text,
        "json" => Codec::Json,
        "postcard" => Codec::Postcard,
        _ => {
            let usual = match envelope.default_codec() {
                Codec::Raw(layout) => layout.endian,
                _ => Endian::default(),
            };
            Codec::Raw(raw_layout(&options, usual))
        }
    })
}

/// Reads `endian` and `align`.
pub fn raw_layout(options: &Fields<'_>, usual: Endian) -> RawLayout {
    let mut layout = RawLayout::default();
    layout.endian = endian(options).unwrap_or(usual);
    match options.get("align") {
        Some(it) if it.scalar().is_some_and(|it| it.starts_with(|c: char| c.is_ascii_digit())) => {
            layout.boundary = it.integer(1..=64).unwrap_or(0);
        }
        Some(it) => layout.c_aligned = it.choice("alignment", ALIGNMENTS) == Some(1),
        None => {}
    }
    layout
}

/// `Fixed(0)` stands for a length that the ports' types are to give.
pub fn framing(item: Item<'_>) -> Option<Framing> {
    let size = |it: Item<'_>| it.integer(1..=MAX_FRAME);
    if let (2, Some(short)) = item.variant("framing", FRAMINGS)?
        && !short.is_map()
    {
        return size(short).map(Framing::Fixed);
    }
    let (name, options) = variant(item, "framing", FRAMINGS)?;
    Some(match name {
        "line" => Framing::Line,
        "cobs" => Framing::Cobs,
        "pause" => Framing::Pause,
        "fixed" => Framing::Fixed(options.read("size", size).unwrap_or(0)),
        _ => {
            let width = options
                .read("bytes", |it| it.choice("width", &["1", "2", "4"]))
                .map_or(4, |at| 1 << at);
            Framing::Length(width, endian(&options).unwrap_or_default())
        }
    })
}
