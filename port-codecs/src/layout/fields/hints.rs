//! Advice for a binary frame that did not fit. Each hint has been tried on that frame.

use std::ops::Range;

use super::{Field, FieldLayout};
use crate::codec::raw::looks_sensible;
use crate::layout::reader::Bag;
use crate::layout::{Algorithm, Checksum};
use crate::{Endian, Type};

/// Trying every checksum on each of many long, bad frames would hold up the good ones.
const LONGEST_TRIED: usize = 256;

impl FieldLayout {
    /// The same with every number in the other byte order.
    fn swapped(&self) -> Option<Self> {
        fn swap(field: &mut Field) {
            match field {
                Field::Const(bytes, size) => bytes.chunks_mut(*size).for_each(<[u8]>::reverse),
                Field::Port(port) => port.raw = port.raw.swapped(),
                Field::Counter(word)
                | Field::Bits(word, _)
                | Field::Length(word, _)
                | Field::Count(word, _) => word.endian = word.endian.opposite(),
                Field::Checksum(_, endian, _) => *endian = endian.opposite(),
                Field::Rows(rows) => {
                    rows.index.endian = rows.index.endian.opposite();
                    rows.rows.iter_mut().flat_map(|(_, row)| row).for_each(swap);
                }
                _ => {}
            }
        }
        let mut fields = self.given.clone();
        fields.iter_mut().for_each(swap);
        Self::new(fields, self.raw.swapped()).ok()
    }

    /// Whether all fields follow the layout's byte order, so that one setting changes them all.
    fn has_one_order(&self) -> bool {
        self.given.iter().all(|field| match field {
            Field::Port(port) => port.raw.endian == self.raw.endian,
            Field::Counter(word) | Field::Bits(word, _) => word.endian == self.raw.endian,
            Field::Length(word, _) | Field::Count(word, _) => word.endian == self.raw.endian,
            Field::Checksum(_, endian, _) => *endian == self.raw.endian,
            _ => true,
        })
    }

    pub(in crate::layout) fn order_cure(&self, frame: &[u8]) -> Option<String> {
        let other = self.swapped().filter(|_| self.has_one_order())?;
        let mut bag = Bag::default();
        other.read(frame, &mut bag).ok()?;
        let is_sensible = bag.messages().iter().all(|(_, value)| looks_sensible(value));
        (is_sensible && bag.unknown_rows.is_empty()).then(|| {
            format!(
                "it would fit in the other byte order: set `endian: {}`",
                other.raw.endian.name()
            )
        })
    }

    /// A length in a frame of one size has become a constant, which would say too little.
    pub(in crate::layout) fn length_cure(&self, at: usize) -> Option<String> {
        let position = self.given.iter().position(|it| matches!(it, Field::Length(..)))?;
        (self.raw.is_packed() && Field::size_of(&self.given[..position]) == at)
            .then(|| "that is its `length`, whose `from` and `to` say which bytes it counts".into())
    }

    pub(in crate::layout) fn padding_cure(&self, frame: &[u8]) -> Option<String> {
        let member = |field: &Field| match field {
            Field::Port(port) if !port.is_resized => Some((String::new(), port.ty.clone())),
            _ => None,
        };
        let record = Type::Record(self.given.iter().map(member).collect::<Option<_>>()?);
        self.raw.alignment_cure(&record, frame, |align| format!("align: {align}"))
    }
}

/// The one other checksum, or byte order of it, that the bytes at `at` are. A single byte is right
/// by chance too often to tell.
pub(in crate::layout) fn checksum_cure(
    (given, endian): (Checksum, Endian),
    frame: &[u8],
    covered: Range<usize>,
    at: usize,
) -> Option<String> {
    let (found, covered) = (&frame[at..at + given.size()], &frame[covered]);
    if found.len() < 2 || covered.len() > LONGEST_TRIED {
        return None;
    }
    let fits = |other: Checksum, endian: Endian| other.of(covered, endian) == endian.read(found);
    if fits(given, endian.opposite()) {
        let name = endian.opposite().name();
        return Some(format!(
            "its bytes are in the other order: give the checksum `endian: {name}`"
        ));
    }
    let mut others = Checksum::all().filter(|it| it.size() == given.size() && fits(*it, endian));
    // A changed bit turns one sum into its near relative, but hardly into a CRC or a sum of other words.
    let only = others.next().filter(|it| {
        others.next().is_none()
            && (it.sees_order() || given.sees_order() || word_size(*it) != word_size(given))
    });
    only.map(|other| format!("it would fit with `checksum: {other}`"))
}

fn word_size(checksum: Checksum) -> usize {
    match checksum.algorithm() {
        Algorithm::Xor(size, _) | Algorithm::Sum(size, _) => size,
        _ => 1,
    }
}
