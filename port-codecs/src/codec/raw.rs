//! The `raw` codec: a value as a C program holds it in memory.

use super::unfit;
use crate::{Type, Value, WireError};

/// The order of a number's bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endian {
    /// Least significant first, as on x86 and ARM.
    #[default]
    Little,
    /// Most significant first: network order.
    Big,
}

impl Endian {
    pub(crate) fn opposite(self) -> Self {
        if self == Self::Little { Self::Big } else { Self::Little }
    }

    /// As a gateway file has it.
    pub fn name(self) -> &'static str {
        if self == Self::Little { "little" } else { "big" }
    }

    /// Reads up to eight bytes.
    #[inline]
    pub fn read(self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        match (self, <[u8; 8]>::try_from(bytes)) {
            (Self::Little, Ok(word)) => u64::from_le_bytes(word),
            (Self::Little, Err(_)) => bytes.iter().rev().fold(0, append),
            (Self::Big, _) => bytes.iter().fold(0, append),
        }
    }

    /// Appends the low `size` bytes of `bits`.
    #[inline]
    pub(crate) fn write(self, bits: u64, size: usize, out: &mut Vec<u8>) {
        match self {
            Self::Little => out.extend_from_slice(&bits.to_le_bytes()[..size]),
            Self::Big => out.extend_from_slice(&bits.to_be_bytes()[8 - size..]),
        }
    }
}

/// The options of the `raw` codec.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RawLayout {
    /// The byte order.
    pub endian: Endian,
    /// Whether fields are padded as a 64-bit C compiler pads a struct.
    pub c_aligned: bool,
    /// If not 0, each field starts at a multiple of this instead, as after Simulink's Byte Pack.
    pub boundary: usize,
}

pub(crate) fn check(ty: &Type) -> Result<(), &'static str> {
    let readable = match ty {
        Type::Record(fields) => fields.split_last().is_some_and(|((_, last), rest)| {
            rest.iter().all(|(_, field)| field.has_fixed_size()) && check(last).is_ok()
        }),
        Type::Array(element, _) | Type::Bounded(element, _) => element.has_fixed_size(),
        _ => true,
    };
    readable.then_some(()).ok_or(
        "in `raw`, what varies in size takes the rest of the frame, so it must come last: \
         use a type such as `string8` or `u8x8`, a layout with a `count`, `json` or `postcard`",
    )
}

pub(super) fn leaf_size(ty: &Type) -> usize {
    match ty {
        Type::Bool => 1,
        Type::Int(int) => int.size(),
        Type::F32 => 4,
        Type::F64 => 8,
        Type::FixedString(size) => *size,
        _ => 0,
    }
}

/// Advice for a binary port whose bytes spell numbers.
pub(crate) fn text_cure(bytes: &[u8]) -> Option<&'static str> {
    let is_text = bytes.iter().all(|byte| byte.is_ascii_digit() || b" .,-e\r\n".contains(byte));
    (is_text && bytes.iter().any(u8::is_ascii_digit))
        .then_some("it looks like text: set `codec: text`")
}

/// The length of an array of `f64`: what simulators mostly send, so it has loops of its own.
#[inline]
fn doubles_in(ty: &Type) -> Option<usize> {
    match ty {
        Type::Array(element, len) if matches!(**element, Type::F64) => Some(*len),
        _ => None,
    }
}

/// Whether every real number is of a size that a model could mean. Misplaced bytes rarely are.
pub(crate) fn looks_sensible(value: &Value) -> bool {
    match value {
        Value::Float(float) => *float == 0.0 || (1e-30..1e30).contains(&float.abs()),
        Value::List(items) => items.iter().all(looks_sensible),
        _ => true,
    }
}

impl RawLayout {
    /// Whether `bytes` start with sensible numbers in this layout.
    pub(crate) fn reads_sensibly(self, ty: &Type, bytes: &[u8]) -> bool {
        let mut value = Value::default();
        self.decode_prefix(ty, bytes, &mut value).is_ok() && looks_sensible(&value)
    }

    pub(crate) fn swapped(self) -> Self {
        Self { endian: self.endian.opposite(), ..self }
    }

    pub(crate) fn decode(
        self,
        ty: &Type,
        bytes: &[u8],
        value: &mut Value,
    ) -> Result<(), WireError> {
        let (expected, actual) = (self.size(ty), bytes.len());
        if actual < expected || (actual > expected && ty.has_fixed_size()) {
            let envelope = match actual.checked_sub(expected) {
                Some(4) if self.reads_sensibly(ty, &bytes[4..]) => Some(
                    "4 extra bytes are padding or a port id: for an id, \
                     set `envelope: network-msg`",
                ),
                Some(8) if self.reads_sensibly(ty, &bytes[8..]) => Some(
                    "it would fit after a port id and 4 bytes of padding: \
                     set `envelope: { network-msg: { pad: 4 } }`",
                ),
                _ => None,
            };
            let cure = text_cure(bytes).map(String::from).or_else(|| self.codec_cure(ty, bytes));
            let cure = cure.or(envelope.map(String::from));
            return Err(WireError::Length { expected, actual }.with_cure(cure));
        }
        self.decode_prefix(ty, bytes, value)
    }

    /// Reads a value from the start of `bytes`, whatever follows it.
    pub(crate) fn decode_prefix(
        self,
        ty: &Type,
        bytes: &[u8],
        value: &mut Value,
    ) -> Result<(), WireError> {
        self.read(ty, bytes, 0, value).map(|_| ())
    }

    /// Returns the offset past the value.
    fn read(
        self,
        ty: &Type,
        bytes: &[u8],
        mut at: usize,
        value: &mut Value,
    ) -> Result<usize, WireError> {
        if let Some(len) = doubles_in(ty)
            && let Some(words) = bytes.get(at..at + 8 * len)
        {
            for (word, item) in words.chunks_exact(8).zip(value.reuse_as_list(len)) {
                match (item, f64::from_bits(self.endian.read(word))) {
                    (Value::Float(old), new) => *old = new,
                    (item, new) => *item = Value::Float(new),
                }
            }
            return Ok(at + 8 * len);
        }
        if ty.is_list() {
            let len = ty.item_count().map_or_else(|| self.count_rest(ty, at, bytes.len()), Ok)?;
            let start = at;
            for (item_type, item) in ty.items().zip(value.reuse_as_list(len)) {
                at = start + self.item_offset(at - start, ty, item_type);
                at = self.read(item_type, bytes, at, item)?;
            }
            return Ok(start + self.padded_end(at - start, ty));
        }
        let end = if ty.has_fixed_size() { at + leaf_size(ty) } else { bytes.len().max(at) };
        let Some(field) = bytes.get(at..end) else {
            return Err(WireError::Length { expected: end, actual: bytes.len() });
        };
        let bits = || self.endian.read(field);
        *value = match ty {
            Type::F64 => Value::Float(f64::from_bits(bits())),
            Type::F32 => Value::from(f32::from_bits(bits() as u32)),
            Type::Int(int) if int.is_signed() => {
                let unused = 64 - 8 * field.len();
                Value::from((bits() << unused) as i64 >> unused)
            }
            Type::Int(_) => Value::from(bits()),
            Type::Bool if bits() <= 1 => Value::Bool(bits() == 1),
            Type::Bool => return Err(unfit(&bits().into(), ty)),
            Type::String | Type::FixedString(_) => {
                let before_nul = field.split(|byte| *byte == 0).next().unwrap_or_default();
                std::str::from_utf8(before_nul).map_err(WireError::malformed)?.into()
            }
            _ => Value::Bytes(field.to_vec()),
        };
        Ok(end)
    }

    /// How many elements of an array of varying length lie between `at` and `end`.
    fn count_rest(self, ty: &Type, at: usize, end: usize) -> Result<usize, WireError> {
        let stride = ty.item(0).map_or(1, |element| self.size(element).max(1));
        let count = end.saturating_sub(at).div_ceil(stride);
        match at + count * stride {
            expected if expected != end => Err(WireError::Length { expected, actual: end }),
            _ if !ty.takes_items(count) => Err(WireError::too_many(count, ty)),
            _ => Ok(count),
        }
    }

    pub(crate) fn encode(
        self,
        ty: &Type,
        value: &Value,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        let start = out.len();
        match (ty, value) {
            (Type::F64, Value::Float(float)) => self.endian.write(float.to_bits(), 8, out),
            (Type::F32, Value::Float(float)) => {
                self.endian.write((*float as f32).to_bits().into(), 4, out);
            }
            (Type::Int(to), Value::Int(int)) if to.holds(*int) => {
                self.endian.write(*int as u64, to.size(), out);
            }
            (Type::Bool, Value::Bool(flag)) => out.push((*flag).into()),
            (Type::String, Value::Text(text)) if !text.contains('\0') => out.extend(text.bytes()),
            (Type::FixedString(size), Value::Text(text))
                if text.len() <= *size && !text.contains('\0') =>
            {
                out.extend(text.bytes());
                out.resize(start + size, 0);
            }
            (Type::Bytes, Value::Bytes(bytes)) => out.extend(bytes),
            (_, Value::List(items)) if doubles_in(ty) == Some(items.len()) => {
                for item in items {
                    let Value::Float(float) = item else { return Err(unfit(value, ty)) };
                    self.endian.write(float.to_bits(), 8, out);
                }
            }
            (_, Value::List(items)) if ty.takes_items(items.len()) => {
                for (item_type, item) in ty.items().zip(items) {
                    out.resize(start + self.item_offset(out.len() - start, ty, item_type), 0);
                    self.encode(item_type, item, out)?;
                }
                out.resize(start + self.padded_end(out.len() - start, ty), 0);
            }
            _ => return Err(unfit(value, ty)),
        }
        Ok(())
    }
}
