//! The type of a port.

use std::fmt;
use std::str::FromStr;

use crate::{MAX_FRAME, Value};

/// The width and sign of an integer type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IntType {
    signed: bool,
    bytes: u8,
}

impl IntType {
    /// Whether it has negative values.
    pub fn is_signed(self) -> bool {
        self.signed
    }

    /// Its width in bytes.
    pub fn size(self) -> usize {
        self.bytes.into()
    }

    /// The same sign in 1 to 8 bytes.
    pub(crate) fn with_size(self, bytes: usize) -> Self {
        Self { bytes: bytes.clamp(1, 8) as u8, ..self }
    }

    pub(crate) fn holds(self, int: i128) -> bool {
        let count = 1i128 << (8 * self.bytes);
        if self.signed { (-count / 2..count / 2).contains(&int) } else { (0..count).contains(&int) }
    }
}

/// What a port's values look like. Parse one from its name: `"f64x8".parse()`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Type {
    /// `bool`
    Bool,
    /// `u8` to `u64`, `i8` to `i64`
    Int(IntType),
    /// `f32`
    F32,
    /// `f64`
    F64,
    /// `string`: UTF-8 of any length
    String,
    /// `bytes`: of any length
    Bytes,
    /// A fixed number of elements, as in `f64x8`.
    Array(Box<Type>, usize),
    /// Named fields, in order.
    Record(Vec<(String, Type)>),
    /// UTF-8 of at most this many bytes, which `raw` fills up with NULs: `string4` is C's `char[4]`.
    FixedString(usize),
    /// From none up to this many elements, as in `f64x..8`.
    Bounded(Box<Type>, usize),
}

/// Why a text names no type.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TypeError {
    /// The name before any `x` is neither one of [`Type::NAMES`] nor `picture`.
    #[error("unknown type `{0}`")]
    Unknown(String),
    /// An array is empty, or could never fit in a frame.
    #[error("an array holds 1 to {MAX_FRAME} values in all, in at most 4 dimensions")]
    ArrayLength,
    /// A string of fixed size is empty, or could never fit in a frame.
    #[error("a string of fixed size has 1 to {MAX_FRAME} bytes")]
    StringSize,
}

impl Type {
    /// The names of the types that are neither arrays nor records.
    pub const NAMES: [&str; 13] = [
        "bool", "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64", "f32", "f64", "string",
        "bytes",
    ];

    /// An array if all `items` are alike, and otherwise a record with numbered fields.
    pub fn tuple(items: Vec<Type>) -> Self {
        match &items[..] {
            [first, rest @ ..] if rest.iter().all(|other| other == first) => {
                Self::Array(first.clone().into(), items.len())
            }
            _ => Self::Record((0..).map(|index: u32| index.to_string()).zip(items).collect()),
        }
    }

    /// Whether this is a single number or boolean.
    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Bool | Self::Int(_) | Self::F32 | Self::F64)
    }

    /// Whether its values are text.
    pub fn is_text(&self) -> bool {
        matches!(self, Self::String | Self::FixedString(_))
    }

    /// Whether this is an array of either kind, or a record.
    pub fn is_list(&self) -> bool {
        matches!(self, Self::Array(..) | Self::Bounded(..) | Self::Record(_))
    }

    /// Whether a list of `count` items could be a value of it.
    pub fn takes_items(&self, count: usize) -> bool {
        match self {
            Self::Bounded(_, most) => count <= *most,
            _ => self.item_count() == Some(count),
        }
    }

    /// Whether all its values take the same room in memory.
    pub fn has_fixed_size(&self) -> bool {
        match self {
            Self::String | Self::Bytes | Self::Bounded(..) => false,
            Self::Array(element, _) => element.has_fixed_size(),
            _ => self.items().all(Self::has_fixed_size),
        }
    }

    /// Zeros, and empty text and lists.
    pub fn blank(&self) -> Value {
        match self {
            Self::Bool => Value::Bool(false),
            Self::Int(_) => Value::Int(0),
            Self::F32 | Self::F64 => Value::Float(0.0),
            Self::String | Self::FixedString(_) => Value::Text(String::new()),
            Self::Bytes => Value::Bytes(Vec::new()),
            Self::Bounded(..) => Value::List(Vec::new()),
            Self::Array(..) | Self::Record(_) => self.items().map(Self::blank).collect(),
        }
    }

    /// How many elements or fields there are, for a record or an array of fixed length.
    pub fn item_count(&self) -> Option<usize> {
        match self {
            Self::Array(_, len) => Some(*len),
            Self::Record(fields) => Some(fields.len()),
            _ => None,
        }
    }

    /// The type of one element or field.
    pub fn item(&self, index: usize) -> Option<&Type> {
        match self {
            Self::Array(element, len) | Self::Bounded(element, len) => {
                (index < *len).then_some(element)
            }
            Self::Record(fields) => fields.get(index).map(|(_, field)| field),
            _ => None,
        }
    }

    /// The types of the elements or fields, in order.
    pub fn items(&self) -> impl Iterator<Item = &Type> {
        (0..).map_while(|index| self.item(index))
    }

    /// How many single values there are at most, once arrays and records are spread out.
    pub fn leaf_count(&self) -> usize {
        match self {
            Self::Array(element, len) | Self::Bounded(element, len) => {
                element.leaf_count().saturating_mul(*len)
            }
            Self::Record(_) => self.items().map(Self::leaf_count).fold(0, usize::saturating_add),
            _ => 1,
        }
    }

    /// Whether `test` holds for every single value's type.
    pub fn all_leaves(&self, test: &impl Fn(&Type) -> bool) -> bool {
        match self {
            Self::Array(element, _) | Self::Bounded(element, _) => element.all_leaves(test),
            Self::Record(_) => self.items().all(|field| field.all_leaves(test)),
            leaf => test(leaf),
        }
    }
}

impl FromStr for Type {
    type Err = TypeError;

    fn from_str(text: &str) -> Result<Self, TypeError> {
        let int = |signed, bytes| Self::Int(IntType { signed, bytes });
        let unknown = || TypeError::Unknown(text.to_owned());
        let digits = |word: &str| {
            let is_number = !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
            is_number.then(|| word.parse().unwrap_or(0)).ok_or_else(unknown)
        };
        let mut parts = text.split('x');
        let mut parsed = match parts.next().unwrap_or_default() {
            "bool" => Self::Bool,
            "u8" => int(false, 1),
            "u16" => int(false, 2),
            "u32" => int(false, 4),
            "u64" => int(false, 8),
            "i8" => int(true, 1),
            "i16" => int(true, 2),
            "i32" => int(true, 4),
            "i64" => int(true, 8),
            "f32" => Self::F32,
            "f64" => Self::F64,
            "string" => Self::String,
            "bytes" => Self::Bytes,
            "picture" => Self::picture(),
            name => {
                match name.strip_prefix("string").map(digits).transpose()?.ok_or_else(unknown)? {
                    size @ 1..=MAX_FRAME => Self::FixedString(size),
                    _ => return Err(TypeError::StringSize),
                }
            }
        };
        for (dimension, len) in parts.enumerate() {
            parsed = match len.strip_prefix("..") {
                Some(most) => Self::Bounded(Box::new(parsed), digits(most)?),
                None => Self::Array(Box::new(parsed), digits(len)?),
            };
            if dimension == 4 || !(1..=MAX_FRAME).contains(&parsed.leaf_count()) {
                return Err(TypeError::ArrayLength);
            }
        }
        Ok(parsed)
    }
}

/// `{:#}` writes a `picture` out as its record, which is how earlier releases know it.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("bool"),
            Self::Int(int) => write!(f, "{}{}", if int.signed { 'i' } else { 'u' }, 8 * int.bytes),
            Self::F32 => f.write_str("f32"),
            Self::F64 => f.write_str("f64"),
            Self::String => f.write_str("string"),
            Self::Bytes => f.write_str("bytes"),
            Self::Array(element, len) => element.fmt(f).and_then(|()| write!(f, "x{len}")),
            Self::Bounded(element, most) => element.fmt(f).and_then(|()| write!(f, "x..{most}")),
            Self::FixedString(size) => write!(f, "string{size}"),
            Self::Record(_) if self.is_picture() && !f.alternate() => f.write_str("picture"),
            Self::Record(fields) => {
                for (index, (name, field)) in fields.iter().enumerate() {
                    write!(f, "{}{name}: ", if index == 0 { "{" } else { ", " })?;
                    field.fmt(f)?;
                }
                f.write_str("}")
            }
        }
    }
}
