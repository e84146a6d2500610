//! Colours, as people write them.

use std::str::FromStr;

use serde::{Serialize, Serializer};

const NAMES: [(&str, [u8; 3]); 12] = [
    ("black", [0, 0, 0]),
    ("grey", [128, 128, 128]),
    ("gray", [128, 128, 128]),
    ("white", [255, 255, 255]),
    ("red", [255, 0, 0]),
    ("green", [0, 255, 0]),
    ("blue", [0, 0, 255]),
    ("yellow", [255, 255, 0]),
    ("cyan", [0, 255, 255]),
    ("magenta", [255, 0, 255]),
    ("orange", [255, 128, 0]),
    ("purple", [128, 0, 128]),
];

/// Red, green and blue. It is read from a name or `#rrggbb`, and written as the latter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Colour(pub [u8; 3]);

/// A text that is no colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("write \"#rrggbb\" in quotes, or one of {}", NAMES.map(|(name, _)| name).join(", "))]
#[non_exhaustive]
pub struct ColourError;

impl Colour {
    /// Of lines and patches, unless they have another.
    pub const BLACK: Self = Self([0; 3]);

    /// The grey from white at 0 to black at 1.
    pub fn of_darkness(darkness: f64) -> Self {
        Self([(255.0 * (1.0 - darkness)).round() as u8; 3])
    }
}

impl FromStr for Colour {
    type Err = ColourError;

    fn from_str(text: &str) -> Result<Self, ColourError> {
        let named = NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        let in_hex = || {
            let is_six_digits =
                |it: &&str| it.len() == 6 && it.bytes().all(|digit| digit.is_ascii_hexdigit());
            let digits = text.strip_prefix('#').filter(is_six_digits)?;
            let [_, rgb @ ..] = u32::from_str_radix(digits, 16).ok()?.to_be_bytes();
            Some(rgb)
        };
        named.map(|&(_, rgb)| rgb).or_else(in_hex).map(Self).ok_or(ColourError)
    }
}

impl Serialize for Colour {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [red, green, blue] = self.0;
        serializer.collect_str(&format_args!("#{red:02x}{green:02x}{blue:02x}"))
    }
}
