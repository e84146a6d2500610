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

    pub(crate) fn name(self) -> &'static str {
        if self == Self::Little { "little" } else { "big" }
    }

    /// Reads up to eight bytes.
    #[inline]
    pub(crate) fn read(self, bytes: &[u8]) -> u64 {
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
}

pub(super) fn check(ty: &Type) -> Result<(), &'static str> {
    let fixed = |ty: &Type| ty.all_leaves(&Type::is_numeric);
    let readable = match ty {
        Type::Record(fields) => fields.split_last().is_some_and(|((_, last), rest)| {
            rest.iter().all(|(_, field)| fixed(field)) && check(last).is_ok()
        }),
        Type::Array(..) => fixed(ty),
        _ => true,
    };
    readable.then_some(()).ok_or(
        "in `raw`, a string or bytes takes the rest of the frame, so it must come last: \
         use `u8xN`, `json` or `postcard`",
    )
}

fn leaf_size(ty: &Type) -> usize {
    match ty {
        Type::Bool => 1,
        Type::Int(int) => int.size(),
        Type::F32 => 4,
        Type::F64 => 8,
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
    fn alignment(self, ty: &Type) -> usize {
        match ty {
            _ if !self.c_aligned => 1,
            Type::Array(element, _) => self.alignment(element),
            Type::Record(_) => ty.items().map(|field| self.alignment(field)).max().unwrap_or(1),
            leaf => leaf_size(leaf).max(1),
        }
    }

    /// `offset`, moved on to where a value of `ty` may start.
    #[inline]
    fn aligned(self, offset: usize, ty: &Type) -> usize {
        if self.c_aligned { offset.next_multiple_of(self.alignment(ty)) } else { offset }
    }

    /// A record is padded at its end too, unless that end is a string or bytes.
    fn padded_end(self, offset: usize, ty: &Type) -> usize {
        let padded = self.c_aligned && ty.all_leaves(&Type::is_numeric);
        if padded { self.aligned(offset, ty) } else { offset }
    }

    /// The bytes that a value takes, counting a string or bytes as empty.
    pub fn size(self, ty: &Type) -> usize {
        match ty {
            Type::Array(element, len) => self.size(element) * len,
            Type::Record(_) => self.padded_end(
                ty.items().fold(0, |end, field| self.aligned(end, field) + self.size(field)),
                ty,
            ),
            leaf => leaf_size(leaf),
        }
    }

    /// Where each field of a record starts.
    pub fn field_offsets(self, record: &Type) -> Vec<usize> {
        let offsets = record.items().scan(0, |end, field| {
            let start = self.aligned(*end, field);
            *end = start + self.size(field);
            Some(start)
        });
        offsets.collect()
    }

    /// Whether `bytes` start with sensible numbers in this layout.
    pub(crate) fn reads_sensibly(self, ty: &Type, bytes: &[u8]) -> bool {
        let mut value = Value::default();
        self.decode_prefix(ty, bytes, &mut value).is_ok() && looks_sensible(&value)
    }

    pub(crate) fn swapped(self) -> Self {
        Self { endian: self.endian.opposite(), ..self }
    }

    /// The other alignment, as advice, if it gives a value of `len` bytes.
    pub(crate) fn alignment_cure(self, ty: &Type, len: usize) -> Option<&'static str> {
        let other = Self { c_aligned: !self.c_aligned, ..self };
        (other.size(ty) == len).then_some(if other.c_aligned {
            "it would fit with C's padding between fields: set `codec: { raw: { align: c } }`"
        } else {
            "it would fit without padding between fields: remove `align: c`"
        })
    }

    pub(super) fn decode(
        self,
        ty: &Type,
        bytes: &[u8],
        value: &mut Value,
    ) -> Result<(), WireError> {
        let (expected, actual) = (self.size(ty), bytes.len());
        if actual < expected || (actual > expected && ty.all_leaves(&Type::is_numeric)) {
            let cure = text_cure(bytes).or(self.alignment_cure(ty, actual)).or(
                match actual.checked_sub(expected) {
                    Some(4) => Some(
                        "4 extra bytes are padding or a port id: for an id, \
                     set `envelope: network-msg`",
                    ),
                    Some(8) => Some(
                        "it would fit after a port id and 4 bytes of padding: \
                     set `envelope: { network-msg: { pad: 4 } }`",
                    ),
                    _ => None,
                },
            );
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
        at: usize,
        value: &mut Value,
    ) -> Result<usize, WireError> {
        let mut at = self.aligned(at, ty);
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
        if let Some(len) = ty.item_count() {
            for (item_type, item) in ty.items().zip(value.reuse_as_list(len)) {
                at = self.read(item_type, bytes, at, item)?;
            }
            return Ok(self.padded_end(at, ty));
        }
        let end = if ty.is_numeric() { at + leaf_size(ty) } else { bytes.len().max(at) };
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
            Type::String => {
                let before_nul = field.split(|byte| *byte == 0).next().unwrap_or_default();
                std::str::from_utf8(before_nul).map_err(WireError::malformed)?.into()
            }
            _ => Value::Bytes(field.to_vec()),
        };
        Ok(end)
    }

    pub(super) fn encode(
        self,
        ty: &Type,
        value: &Value,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        self.write(ty, value, out.len(), out)
    }

    /// `base` is where the whole value starts in `out`; alignment counts from there.
    fn write(
        self,
        ty: &Type,
        value: &Value,
        base: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        out.resize(base + self.aligned(out.len() - base, ty), 0);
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
            (Type::Bytes, Value::Bytes(bytes)) => out.extend(bytes),
            (_, Value::List(items)) if doubles_in(ty) == Some(items.len()) => {
                for item in items {
                    let Value::Float(float) = item else { return Err(unfit(value, ty)) };
                    self.endian.write(float.to_bits(), 8, out);
                }
            }
            (_, Value::List(items)) if ty.item_count() == Some(items.len()) => {
                ty.items().zip(items).try_for_each(|(ty, item)| self.write(ty, item, base, out))?;
                out.resize(base + self.padded_end(out.len() - base, ty), 0);
            }
            _ => return Err(unfit(value, ty)),
        }
        Ok(())
    }
}
