//! A picture as a port's value.

use std::fmt;
use std::sync::LazyLock;

use crate::{Type, Value};

static PICTURE: LazyLock<Type> = LazyLock::new(|| record_with(Type::String));
/// In `raw` only the last field may vary in size. 12 bytes hold any of ROS's names for an encoding.
static RAW_PICTURE: LazyLock<Type> = LazyLock::new(|| record_with(Type::FixedString(12)));

fn record_with(encoding: Type) -> Type {
    let side: Type = "u16".parse().expect("a built-in type");
    let fields =
        [("width", side.clone()), ("height", side), ("encoding", encoding), ("data", Type::Bytes)];
    Type::Record(fields.map(|(name, ty)| (name.to_owned(), ty)).into())
}

/// What a picture's bytes mean. The names are those of ROS and Foxglove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pixels {
    /// `mono8`: one byte of grey.
    Grey,
    /// `rgb8`: a byte each of red, green and blue.
    Colour,
}

impl Pixels {
    /// Its name in a picture's `encoding`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Grey => "mono8",
            Self::Colour => "rgb8",
        }
    }

    /// The bytes of one pixel.
    pub fn size(self) -> usize {
        match self {
            Self::Grey => 1,
            Self::Colour => 3,
        }
    }
}

/// The parts of a value of [`Type::picture`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Picture<'a> {
    /// In pixels.
    pub width: u16,
    /// In pixels.
    pub height: u16,
    /// What `data` holds.
    pub pixels: Pixels,
    /// Row by row, from the top left.
    pub data: &'a [u8],
}

impl Type {
    /// The record `{width: u16, height: u16, encoding: string, data: bytes}`.
    pub fn picture() -> Self {
        PICTURE.clone()
    }

    /// Whether this is [`Type::picture`], by its name or written out.
    #[inline]
    pub fn is_picture(&self) -> bool {
        matches!(self, Self::Record(fields) if fields.len() == 4) && *self == *PICTURE
    }

    /// Whether this is a picture, or has one among its elements or fields.
    pub fn has_picture(&self) -> bool {
        match self {
            Self::Array(element, _) | Self::Bounded(element, _) => element.has_picture(),
            _ => self.is_picture() || self.items().any(Self::has_picture),
        }
    }

    /// The type that the `raw` codec writes a port of this type as.
    #[inline]
    pub(crate) fn in_raw(&self) -> &Self {
        if self.is_picture() { &RAW_PICTURE } else { self }
    }
}

impl<'a> Picture<'a> {
    /// `None` unless the encoding is known and the data has exactly the size that is stated.
    pub fn of(value: &'a Value) -> Option<Self> {
        let [width, height, Value::Text(encoding), Value::Bytes(data)] = value.as_list()? else {
            return None;
        };
        let side = |side: &Value| u16::try_from(side.as_i64()?).ok();
        let (width, height) = (side(width)?, side(height)?);
        let pixels = [Pixels::Grey, Pixels::Colour].into_iter().find(|it| it.name() == encoding)?;
        let len = u64::from(width) * u64::from(height) * pixels.size() as u64;
        (data.len() as u64 == len).then_some(Self { width, height, pixels, data })
    }
}

/// For people: `160x120 rgb8`.
impl fmt::Display for Picture<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{} {}", self.width, self.height, self.pixels.name())
    }
}

impl From<Picture<'_>> for Value {
    fn from(Picture { width, height, pixels, data }: Picture<'_>) -> Self {
        let data = Self::Bytes(data.to_vec());
        Self::List(vec![width.into(), height.into(), pixels.name().into(), data])
    }
}
