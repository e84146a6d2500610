//! The keys that a map may have. One table serves both the checks and the JSON Schema.

/// One key of a map.
#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    pub doc: &'static str,
    pub presence: Presence,
}

/// Whether a key must be there. Keys of one map that name the same group are judged together.
#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    Optional,
    Required,
    AtLeastOne(&'static str),
    ExactlyOne(&'static str),
    AtMostOne(&'static str),
}

pub const fn key(name: &'static str, shape: Shape, doc: &'static str) -> Key {
    Key { name, shape, doc, presence: Presence::Optional }
}

impl Key {
    pub const fn required(self) -> Self {
        self.with(Presence::Required)
    }

    pub const fn with(self, presence: Presence) -> Self {
        Self { presence, ..self }
    }
}

/// What a key's value looks like.
#[derive(Clone, Copy)]
pub enum Shape {
    Any,
    Text,
    Flag,
    Number,
    /// A number from the first to the second.
    Between(f64, f64),
    /// A whole number from the first to the second.
    Whole(i128, i128),
    /// Text that matches this regular expression.
    Pattern(&'static str),
    /// A port's type.
    Type,
    Duration,
    Choice(&'static [&'static str]),
    /// A list of two.
    Pair(&'static Shape),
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
    pub const I32: Self = Self::Whole(i32::MIN as i128, i32::MAX as i128);
    pub const SEED: Self = Self::Whole(0, u64::MAX as i128);
    pub const ADDRESS: Self = Self::Pattern(r"^\s*(\[[^\]]+\]|[^\s:/]+):[0-9]{1,5}\s*$");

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
