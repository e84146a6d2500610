//! Binary layouts: what their fields are.

mod arranging;
mod hints;
mod reading;
mod writing;

use std::ops::Range;

use super::Checksum;
use crate::{Endian, RawLayout, Type};
pub(super) use hints::checksum_cure;
pub(super) use reading::Probe;

/// How many counts, and how many checksums, a layout may have: their places are kept on the stack.
const MAX_NOTED: usize = 32;

/// An integer that the frame itself needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word {
    /// 1 to 8 bytes.
    pub size: usize,
    /// Their order.
    pub endian: Endian,
}

impl Word {
    /// The largest number that it holds.
    pub fn max(self) -> u64 {
        low_bits(8 * self.size)
    }
}

fn low_bits(count: usize) -> u64 {
    u64::MAX >> (64 - count)
}

/// Some of a frame's bytes. The first is 0, the last is -1, and both ends are included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stretch {
    /// For a checksum, 0 by default.
    pub from: Option<i32>,
    /// For a checksum, the byte before it by default.
    pub to: Option<i32>,
}

impl Stretch {
    /// In a frame of `total` bytes. `None` if it does not lie within that.
    fn within(self, usual: Range<usize>, total: usize) -> Option<Range<usize>> {
        let place = |at: i32| {
            if at < 0 { total.checked_add_signed(at as isize) } else { Some(at as usize) }
        };
        let start = self.from.map_or(Some(usual.start), place)?;
        let end = self.to.map_or(Some(usual.end), |to| Some(place(to)? + 1))?;
        (start <= end && end <= total).then_some(start..end)
    }
}

/// A port in a binary frame.
#[derive(Clone, Debug, PartialEq)]
pub struct PortField {
    /// Which.
    pub port: usize,
    /// Its type, in which integers may have another size.
    pub ty: Type,
    /// Its byte order, and the padding of a record.
    pub raw: RawLayout,
    /// Whether an array of varying length takes the room of its longest value.
    pub is_padded: bool,
    /// Whether `ty` differs from the port's own.
    pub is_resized: bool,
}

impl PortField {
    /// A port in its own type.
    pub fn new(port: usize, ty: Type, raw: RawLayout) -> Self {
        Self { port, ty, raw, is_padded: false, is_resized: false }
    }

    /// With each integer in `size` bytes. `None` unless all are integers of at least that size.
    pub fn resized(self, size: usize) -> Option<Self> {
        fn resize(ty: &Type, size: usize) -> Option<Type> {
            Some(match ty {
                Type::Int(int) if size <= int.size() => Type::Int(int.with_size(size)),
                Type::Array(element, len) => Type::Array(resize(element, size)?.into(), *len),
                Type::Bounded(element, most) => Type::Bounded(resize(element, size)?.into(), *most),
                _ => return None,
            })
        }
        Some(Self { ty: resize(&self.ty, size)?, is_resized: true, ..self })
    }
}

/// A port in some bits of a word. A signed one is in two's complement.
#[derive(Clone, Debug, PartialEq)]
pub struct Flag {
    /// Which.
    pub port: usize,
    /// `bool` or an integer.
    pub ty: Type,
    /// Bit 0 is the least.
    pub bits: Range<usize>,
}

/// Rows that repeat, each an index and the fields that it stands for.
#[derive(Clone, Debug, PartialEq)]
pub struct Rows {
    /// What each row starts with.
    pub index: Word,
    /// By the index's bits: ports of fixed size, flags, constants and skipped bytes.
    pub rows: Vec<(u64, Vec<Field>)>,
}

impl Rows {
    /// The bytes of a row with its index, if all are alike in that.
    pub fn stride(&self) -> Option<usize> {
        let mut sizes = self.rows.iter().map(|(_, row)| self.index.size + Field::size_of(row));
        sizes.next().filter(|first| sizes.all(|size| size == *first))
    }
}

/// One part of a binary frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Field {
    /// These bytes, which are numbers of this size.
    Const(Vec<u8>, usize),
    /// Counts the frames.
    Counter(Word),
    /// So many bytes of no meaning.
    Skip(usize),
    /// Any number of them.
    SkipRest,
    /// A port.
    Port(PortField),
    /// Ports in the bits of a word.
    Bits(Word, Vec<Flag>),
    /// The size of a stretch. [`FieldLayout::new`] makes it a `Const` or a `Total`.
    Length(Word, Stretch),
    /// The frame's size, less so many bytes.
    Total(Word, usize),
    /// How many elements, bytes or rows the field at this position has.
    Count(Word, usize),
    /// Rows.
    Rows(Rows),
    /// The checksum of a stretch.
    Checksum(Checksum, Endian, Stretch),
}

impl Field {
    /// The bytes that it takes, unless that varies.
    pub fn fixed_size(&self) -> Option<usize> {
        match self {
            Self::Const(bytes, _) => Some(bytes.len()),
            Self::Skip(size) => Some(*size),
            Self::Counter(word)
            | Self::Bits(word, _)
            | Self::Length(word, _)
            | Self::Total(word, _)
            | Self::Count(word, _) => Some(word.size),
            Self::Checksum(checksum, ..) => Some(checksum.size()),
            Self::Port(PortField {
                ty: Type::Bounded(element, most),
                raw,
                is_padded: true,
                ..
            }) => Some(raw.size(element) * most),
            Self::Port(port) => port.ty.has_fixed_size().then(|| port.raw.size(&port.ty)),
            Self::SkipRest | Self::Rows(_) => None,
        }
    }

    /// The bytes of those of `fields` whose size is fixed.
    pub fn size_of(fields: &[Self]) -> usize {
        fields.iter().filter_map(Self::fixed_size).sum()
    }

    /// If a count can say its size: the bytes of one item, and the most items that it takes.
    pub fn items(&self) -> Option<(usize, usize)> {
        match self {
            Self::Port(PortField { ty: Type::Bounded(element, most), raw, .. }) => {
                Some((raw.size(element), *most))
            }
            Self::Port(PortField { ty: Type::String | Type::Bytes, .. }) | Self::SkipRest => {
                Some((1, super::MAX_LAYOUT))
            }
            Self::Rows(rows) => rows.stride().map(|stride| (stride, super::MAX_LAYOUT / stride)),
            _ => None,
        }
    }

    /// Whether `test` holds for each of its ports.
    fn all_ports(&self, test: &mut dyn FnMut(usize) -> bool) -> bool {
        match self {
            Self::Port(port) => test(port.port),
            Self::Bits(_, flags) => flags.iter().all(|flag| test(flag.port)),
            Self::Rows(rows) => {
                rows.rows.iter().flat_map(|(_, row)| row).all(|it| it.all_ports(test))
            }
            _ => true,
        }
    }
}

/// Whether a row has ports, and a value for each.
fn is_filled(row: &[Field], has_value: &dyn Fn(usize) -> bool) -> bool {
    let mut has_ports = false;
    let mut test = |port| {
        has_ports = true;
        has_value(port)
    };
    row.iter().all(|field| field.all_ports(&mut test)) && has_ports
}

/// Where a field ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// After so many bytes.
    Fixed(usize),
    /// After as many items of this size as its count says.
    Counted(usize),
    /// So many bytes before the frame does.
    Rest(usize),
}

#[derive(Clone, Debug, PartialEq)]
struct Part {
    field: Field,
    size: Size,
    /// Which of the layout's counts it is, or has.
    count: Option<usize>,
}

/// A binary frame.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldLayout {
    parts: Vec<Part>,
    /// The least and the most bytes of a frame.
    sizes: (usize, usize),
    raw: RawLayout,
    /// The fields as they were given, from which hints try other settings.
    given: Vec<Field>,
    has_constant: bool,
    has_checksum: bool,
}

impl FieldLayout {
    /// Its fields, with padding as `Skip`, and where each ends.
    pub fn fields(&self) -> impl Iterator<Item = (&Field, Size)> + Clone {
        self.parts.iter().map(|part| (&part.field, part.size))
    }

    /// The least and the most bytes of a frame.
    pub fn sizes(&self) -> (usize, usize) {
        self.sizes
    }

    /// Whether a frame says where it ends, as it must on a byte stream.
    pub fn shows_its_end(&self) -> bool {
        self.parts.iter().any(|it| matches!(it.field, Field::Total(..)))
            || !self.parts.iter().any(|it| matches!(it.size, Size::Rest(_)))
    }

    /// Whether some runs of bytes are no frame of it.
    pub fn is_marked(&self) -> bool {
        self.has_constant || self.has_checksum
    }

    /// Whether its frames can be found in a stream that has lost a byte.
    pub fn shows_its_start(&self) -> bool {
        let sees_order = |it: &Part| matches!(it.field, Field::Checksum(it, ..) if it.sees_order());
        self.has_constant || self.parts.iter().any(sees_order)
    }

    pub(super) fn has_constant(&self) -> bool {
        self.has_constant
    }

    pub(super) fn has_checksum(&self) -> bool {
        self.has_checksum
    }

    pub(super) fn ports(&self) -> Vec<usize> {
        let mut ports = Vec::new();
        for part in &self.parts {
            part.field.all_ports(&mut |port| {
                ports.push(port);
                true
            });
        }
        ports
    }

    pub(super) fn is_complete(&self, has_value: &dyn Fn(usize) -> bool) -> bool {
        self.parts.iter().all(|part| match &part.field {
            Field::Rows(rows) => rows.rows.iter().any(|(_, row)| is_filled(row, has_value)),
            field => field.all_ports(&mut |port| has_value(port)),
        })
    }

    pub(super) fn takes_any_value(&self) -> bool {
        self.parts.iter().all(|part| match &part.field {
            Field::Port(it) => {
                !it.is_resized && it.ty.has_fixed_size() && it.ty.all_leaves(&Type::is_numeric)
            }
            Field::Bits(_, flags) => flags.iter().all(|flag| flag.ty == Type::Bool),
            Field::Rows(_) => false,
            _ => true,
        })
    }
}
