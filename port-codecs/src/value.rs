//! The value of a message.

use std::fmt;

/// What a port carries. Its [`Type`](crate::Type) says how wide the numbers are.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// True or false.
    Bool(bool),
    /// An integer of any port type, `i64` and `u64` alike.
    Int(i128),
    /// A real number. NaN stands for the undefined value of CD++, `?`.
    Float(f64),
    /// Text.
    Text(String),
    /// Bytes that the gateway does not look into.
    Bytes(Vec<u8>),
    /// The elements of an array, or the fields of a record in their declared order.
    List(Vec<Value>),
}

impl Value {
    /// The nearest `f64` to a number. A boolean is 0 or 1.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Bool(flag) => Some(f64::from(flag)),
            Self::Int(int) => Some(int as f64),
            Self::Float(float) => Some(float),
            _ => None,
        }
    }

    /// The integer that this number equals, if there is one.
    pub fn as_i64(&self) -> Option<i64> {
        self.exact_int()?.try_into().ok()
    }

    /// A boolean, or the number 0 or 1.
    pub fn as_bool(&self) -> Option<bool> {
        match self.exact_int()? {
            0 => Some(false),
            1 => Some(true),
            _ => None,
        }
    }

    /// The text, if this is text.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The elements of an array or the fields of a record.
    pub fn as_list(&self) -> Option<&[Value]> {
        match self {
            Self::List(items) => Some(items),
            _ => None,
        }
    }

    pub(crate) fn exact_int(&self) -> Option<i128> {
        match *self {
            Self::Bool(flag) => Some(flag.into()),
            Self::Int(int) => Some(int),
            // The bound keeps the cast from saturating, and leaves out NaN and the infinities.
            Self::Float(float) if float.abs() < 1e38 && float.fract() == 0.0 => Some(float as i128),
            _ => None,
        }
    }

    /// Makes this a list of `len` items, keeping the memory that it has.
    pub(crate) fn reuse_as_list(&mut self, len: usize) -> &mut [Value] {
        if !matches!(self, Self::List(_)) {
            *self = Self::List(Vec::new());
        }
        match self {
            Self::List(items) => {
                if items.len() != len {
                    items.resize_with(len, Self::default);
                }
                items
            }
            _ => &mut [],
        }
    }
}

impl Default for Value {
    fn default() -> Self {
        Self::Int(0)
    }
}

impl Clone for Value {
    #[inline]
    fn clone(&self) -> Self {
        match self {
            Self::Bool(flag) => Self::Bool(*flag),
            Self::Int(int) => Self::Int(*int),
            Self::Float(float) => Self::Float(*float),
            Self::Text(text) => Self::Text(text.clone()),
            Self::Bytes(bytes) => Self::Bytes(bytes.clone()),
            Self::List(items) => Self::List(items.clone()),
        }
    }

    // The derived one would allocate anew; the message path relies on reuse.
    #[inline]
    fn clone_from(&mut self, source: &Self) {
        match (self, source) {
            (Self::Text(to), Self::Text(from)) => to.clone_from(from),
            (Self::Bytes(to), Self::Bytes(from)) => to.clone_from(from),
            (Self::List(to), Self::List(from)) if to.len() == from.len() => {
                for pair in to.iter_mut().zip(from) {
                    match pair {
                        (Self::Float(to), Self::Float(from)) => *to = *from,
                        (to, from) => to.clone_from(from),
                    }
                }
            }
            (Self::List(to), Self::List(from)) => to.clone_from(from),
            (to, from) => *to = from.clone(),
        }
    }
}

/// One line for people: text is quoted and escaped, bytes are hex, lists are in brackets.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Int(int) => write!(f, "{int}"),
            Self::Float(float) if *float == 0.0 || (1e-5..1e16).contains(&float.abs()) => {
                write!(f, "{float}")
            }
            Self::Float(float) => write!(f, "{float:e}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Bytes(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}")),
            Self::List(items) => {
                f.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
        }
    }
}

macro_rules! value_from {
    ($variant:ident: $($source:ty),*) => {$(
        impl From<$source> for Value {
            #[inline]
            fn from(source: $source) -> Self {
                Self::$variant(source.into())
            }
        }
    )*};
}
value_from!(Bool: bool);
value_from!(Int: u8, u16, u32, u64, i8, i16, i32, i64);
value_from!(Float: f32, f64);
value_from!(Text: &str, String);

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        items.into_iter().collect()
    }
}
