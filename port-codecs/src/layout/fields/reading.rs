//! Reading a binary frame: first where its fields are, then its checksums, then its values.

use std::ops::Range;

use super::{Field, FieldLayout, Flag, MAX_NOTED, PortField, Rows, Size, low_bits};
use crate::codec::unfit;
use crate::layout::reader::{Bag, Miss, Why};
use crate::{Type, Value, WireError};

/// What the start of a stream is to a layout. The later ones are the better finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::layout) enum Probe {
    No,
    /// So many bytes would be a frame, but for the checksum.
    Damaged(usize),
    /// Too little has come to say.
    More,
    Frame(usize),
}

/// A field's bytes within the frame, and its count if it has one.
struct Found {
    range: Range<usize>,
    count: Option<usize>,
}

fn impossible<'a>(at: usize, what: &'static str, said: u64) -> Miss<'a> {
    Miss::meant(at, Why::Impossible(what, said))
}

impl FieldLayout {
    /// Visits each field and gives the frame's size. `bytes` are one frame if `is_whole`, and else
    /// the start of a stream.
    fn walk<'a>(
        &'a self,
        bytes: &[u8],
        is_whole: bool,
        mut visit: impl FnMut(&'a Field, Found) -> Result<(), Miss<'a>>,
    ) -> Result<usize, Miss<'a>> {
        let (mut at, mut counts) = (0, [0u16; MAX_NOTED]);
        let mut total = is_whole.then_some(bytes.len());
        for part in &self.parts {
            let count = part.count.map(|slot| usize::from(counts[slot]));
            let end = match part.size {
                Size::Fixed(size) => at + size,
                Size::Counted(size) => at + size * count.unwrap_or(0),
                Size::Rest(after) => total.unwrap_or(0).saturating_sub(after).max(at),
            };
            let own = &bytes[at..end.min(bytes.len())];
            if let Field::Const(constant, _) = &part.field
                && !constant.starts_with(own)
            {
                return Err(Miss::foreign(at, Why::Constant(constant)));
            }
            if let Some(total) = total.filter(|total| !is_whole && end > *total) {
                return Err(Miss::meant(at, Why::Size { expected: end, actual: total }));
            }
            if end > bytes.len() {
                let expected = end.max(self.sizes.0);
                return Err(Miss::meant(bytes.len(), Why::Short(expected)));
            }
            match &part.field {
                Field::Total(word, uncounted) => {
                    let said = word.endian.read(own);
                    let size = said.saturating_add(*uncounted as u64);
                    if !(self.sizes.0 as u64..=self.sizes.1 as u64).contains(&size) {
                        return Err(impossible(at, "length", said));
                    }
                    if let Some(actual) =
                        total.replace(size as usize).filter(|it| *it as u64 != size)
                    {
                        return Err(Miss::meant(at, Why::Size { expected: size as usize, actual }));
                    }
                }
                Field::Count(word, of) => {
                    let said = word.endian.read(own);
                    let most = self.parts[*of].field.items().map_or(0, |(_, most)| most);
                    if said > most as u64 {
                        return Err(Miss::meant(at, Why::Count(said, most)));
                    }
                    counts[part.count.unwrap_or(0)] = said as u16;
                }
                field => visit(field, Found { range: at..end, count })?,
            }
            at = end;
        }
        match total {
            Some(actual) if actual != at => {
                Err(Miss::meant(at, Why::Size { expected: at, actual }))
            }
            _ if at > self.sizes.1 => {
                Err(Miss::meant(at, Why::Size { expected: self.sizes.1, actual: at }))
            }
            _ => Ok(at),
        }
    }

    fn verify<'a>(&'a self, frame: &[u8]) -> Result<(), Miss<'a>> {
        if !self.has_checksum {
            return Ok(());
        }
        let walked = self.walk(frame, true, |field, Found { range, .. }| {
            let Field::Checksum(checksum, endian, stretch) = field else { return Ok(()) };
            let covered = stretch.within(0..range.start, frame.len()).unwrap_or_default();
            match checksum.of(&frame[covered.clone()], *endian)
                == endian.read(&frame[range.clone()])
            {
                true => Ok(()),
                false => Err(Miss::meant(range.start, Why::Checksum(*checksum, *endian, covered))),
            }
        });
        walked.map(drop)
    }

    pub(in crate::layout) fn probe(&self, stream: &[u8]) -> Probe {
        match self.walk(stream, false, |_, _| Ok(())) {
            Ok(0) => Probe::No,
            Ok(len) if self.verify(&stream[..len]).is_ok() => Probe::Frame(len),
            Ok(len) => Probe::Damaged(len),
            Err(Miss { why: Why::Short(needed), .. }) if needed <= self.sizes.1 => Probe::More,
            Err(_) => Probe::No,
        }
    }

    pub(in crate::layout) fn read<'a>(
        &'a self,
        frame: &[u8],
        bag: &mut Bag,
    ) -> Result<(), Miss<'a>> {
        // A later constant or a wrong size says more than a value that happens not to fit.
        self.walk(frame, true, |_, _| Ok(()))?;
        self.verify(frame)?;
        self.walk(frame, true, |field, found| read_field(field, frame, found, bag)).map(drop)
    }
}

fn read_field<'a>(
    field: &'a Field,
    frame: &[u8],
    Found { range, count }: Found,
    bag: &mut Bag,
) -> Result<(), Miss<'a>> {
    let (at, bytes) = (range.start, &frame[range.clone()]);
    let unreadable = |port, error| Miss::meant(at, Why::Value(port, error));
    match field {
        Field::Const(constant, _) if constant != bytes => {
            Err(Miss::meant(at, Why::Constant(constant)))
        }
        Field::Counter(word) => {
            bag.counter.get_or_insert((word.endian.read(bytes), word.max()));
            Ok(())
        }
        // With a count, a NUL does not end the text, but some may fill it up.
        Field::Port(PortField { port, ty: Type::String, .. }) if count.is_some() => {
            let text = std::str::from_utf8(bytes)
                .map_err(|it| unreadable(*port, WireError::malformed(it)))?;
            *bag.add(*port) = text.trim_end_matches('\0').into();
            Ok(())
        }
        Field::Port(PortField { port, ty, raw, is_padded, .. }) => {
            let filled = count.zip(field.items()).filter(|_| *is_padded);
            let bytes = filled.map_or(bytes, |(count, (size, _))| &bytes[..count * size]);
            raw.decode_prefix(ty, bytes, bag.add(*port)).map_err(|error| unreadable(*port, error))
        }
        Field::Bits(word, flags) => flags.iter().try_for_each(|flag| {
            let value = read_flag(flag, word.endian.read(bytes));
            value.map(|it| *bag.add(flag.port) = it).map_err(|error| unreadable(flag.port, error))
        }),
        Field::Rows(rows) => read_rows(rows, frame, range, bag),
        _ => Ok(()),
    }
}

fn read_flag(Flag { ty, bits, .. }: &Flag, word: u64) -> Result<Value, WireError> {
    let unsigned = i128::from(word >> bits.start & low_bits(bits.len()));
    let is_negative = unsigned >> (bits.len() - 1) == 1;
    match ty {
        Type::Bool if unsigned <= 1 => Ok(Value::Bool(unsigned == 1)),
        Type::Int(int) => {
            let number = unsigned
                - (i128::from(int.is_signed() && is_negative && bits.len() > 1) << bits.len());
            int.holds(number)
                .then_some(Value::Int(number))
                .ok_or_else(|| unfit(&Value::Int(number), ty))
        }
        _ => Err(unfit(&Value::Int(unsigned), ty)),
    }
}

fn read_rows<'a>(
    rows: &'a Rows,
    frame: &[u8],
    Range { mut start, end }: Range<usize>,
    bag: &mut Bag,
) -> Result<(), Miss<'a>> {
    while start < end {
        let cut = || Miss::meant(start, Why::CutRow);
        let index = frame[start..end].get(..rows.index.size).ok_or_else(cut)?;
        let index = rows.index.endian.read(index);
        let row = rows.rows.iter().find(|(known, _)| *known == index).map(|(_, row)| row);
        let size = row.map(|row| rows.index.size + Field::size_of(row)).or_else(|| rows.stride());
        let size = size.ok_or_else(|| impossible(start, "row index", index))?;
        if start + size > end {
            return Err(cut());
        }
        bag.unknown_rows.extend(row.is_none().then_some(index));
        let mut at = start + rows.index.size;
        for field in row.into_iter().flatten() {
            let range = at..at + field.fixed_size().unwrap_or(0);
            at = range.end;
            read_field(field, frame, Found { range, count: None }, bag)?;
        }
        start += size;
    }
    Ok(())
}
