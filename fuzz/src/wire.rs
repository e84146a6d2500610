//! The types and codecs that an input's first bytes choose from.

use std::sync::LazyLock;

use devsgw_codecs::{Codec, Endian, RawLayout, Type};

/// Every single type, and arrays and records with each kind of padding and nesting.
pub static TYPES: LazyLock<Vec<Type>> = LazyLock::new(|| {
    let named = |name: &str| name.parse::<Type>().unwrap();
    let record = |fields: &[Type]| {
        Type::Record(["a", "b", "c"].map(String::from).into_iter().zip(fields.to_vec()).collect())
    };
    let padded = record(&["u8", "f64", "i16"].map(named));
    let arrays = [
        "f64x8",
        "f32x2",
        "i16x2x2",
        "boolx3",
        "u8x1",
        "stringx2",
        "string4",
        "i16x..3",
        "f32x2x..2",
    ];
    let records = [
        record(&["i32", "string"].map(named)),
        record(&["bool", "f32", "bytes"].map(named)),
        record(&[named("u8"), record(&["u64", "string"].map(named))]),
        Type::Array(padded.clone().into(), 2),
        padded,
    ];
    Type::NAMES.into_iter().chain(arrays).map(named).chain(records).collect()
});

/// Every codec, and `raw` in each layout.
pub fn codecs() -> [Codec; 8] {
    let raw = |endian, c_aligned| {
        let mut layout = RawLayout::default();
        (layout.endian, layout.c_aligned) = (endian, c_aligned);
        Codec::Raw(layout)
    };
    let mut at_fours = RawLayout::default();
    at_fours.boundary = 4;
    [
        Codec::Raw(at_fours),
        Codec::Text,
        Codec::Json,
        Codec::Postcard,
        raw(Endian::Little, false),
        raw(Endian::Little, true),
        raw(Endian::Big, false),
        raw(Endian::Big, true),
    ]
}

/// The option that a byte of the input stands for.
pub fn choose<T>(options: &[T], byte: u8) -> &T {
    &options[usize::from(byte) % options.len()]
}
