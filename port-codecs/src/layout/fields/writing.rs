//! Writing a binary frame. Its length and checksums are filled in last.

use super::{Field, FieldLayout, Flag, MAX_NOTED, PortField, Word, is_filled, low_bits};
use crate::layout::{ValueOf, required};
use crate::{Endian, Type, Value, WireError};

impl FieldLayout {
    pub(in crate::layout) fn write(
        &self,
        value_of: ValueOf<'_, '_>,
        earlier: u64,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        let (base, mut checksums, mut noted) = (out.len(), [0; MAX_NOTED], 0);
        for part in &self.parts {
            match &part.field {
                Field::Counter(word) => word.endian.write(earlier, word.size, out),
                Field::Count(word, of) => {
                    let count = count_items(&self.parts[*of].field, value_of)?;
                    word.endian.write(word.fit(count, "count")?, word.size, out);
                }
                Field::Checksum(checksum, ..) => {
                    checksums[noted] = out.len() - base;
                    noted += 1;
                    out.resize(out.len() + checksum.size(), 0);
                }
                field => write_field(field, value_of, out)?,
            }
        }
        let (frame, mut at, mut checksums) = (&mut out[base..], 0, checksums.into_iter());
        for part in &self.parts {
            // Lengths stand before all that varies in size, so `at` is right for them.
            if let Field::Total(word, uncounted) = part.field {
                let size = word.fit(frame.len().saturating_sub(uncounted), "length")?;
                patch(&mut frame[at..at + word.size], size, word.endian);
            }
            at += part.field.fixed_size().unwrap_or(0);
        }
        for part in self.parts.iter().filter(|_| self.has_checksum) {
            if let Field::Checksum(checksum, endian, stretch) = part.field {
                let at = checksums.next().unwrap_or(0);
                let covered = stretch.within(0..at, frame.len()).unwrap_or_default();
                let number = checksum.of(&frame[covered], endian);
                patch(&mut frame[at..at + checksum.size()], number, endian);
            }
        }
        Ok(())
    }
}

impl Word {
    fn fit(self, number: usize, what: &str) -> Result<u64, WireError> {
        let too_large = || format!("a {}-byte {what} cannot say {number}", self.size);
        Some(number as u64)
            .filter(|it| *it <= self.max())
            .ok_or_else(|| WireError::Malformed(too_large()))
    }
}

fn patch(room: &mut [u8], number: u64, endian: Endian) {
    room.copy_from_slice(&number.to_le_bytes()[..room.len()]);
    if endian == Endian::Big {
        room.reverse();
    }
}

fn count_items(field: &Field, value_of: ValueOf<'_, '_>) -> Result<usize, WireError> {
    Ok(match field {
        Field::Port(port) => match required(value_of, port.port)? {
            Value::List(items) => items.len(),
            Value::Text(text) => text.len(),
            Value::Bytes(bytes) => bytes.len(),
            _ => 0,
        },
        Field::Rows(rows) => {
            let has_value = |port| value_of(port).is_some();
            rows.rows.iter().filter(|(_, row)| is_filled(row, &has_value)).count()
        }
        _ => 0,
    })
}

fn write_field(
    field: &Field,
    value_of: ValueOf<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), WireError> {
    let start = out.len();
    match field {
        Field::Const(bytes, _) => out.extend_from_slice(bytes),
        Field::Port(PortField { port, ty, raw, is_padded, .. }) => {
            raw.encode(ty, required(value_of, *port)?, out)?;
            if *is_padded {
                out.resize(start + field.fixed_size().unwrap_or(0), 0);
            }
        }
        Field::Bits(word, flags) => {
            let mut all = 0;
            for flag in flags {
                all |= flag_bits(flag, required(value_of, flag.port)?)? << flag.bits.start;
            }
            word.endian.write(all, word.size, out);
        }
        Field::Rows(rows) => {
            let has_value = |port| value_of(port).is_some();
            for (index, row) in rows.rows.iter().filter(|(_, row)| is_filled(row, &has_value)) {
                rows.index.endian.write(*index, rows.index.size, out);
                row.iter().try_for_each(|field| write_field(field, value_of, out))?;
            }
        }
        blank => out.resize(start + blank.fixed_size().unwrap_or(0), 0),
    }
    Ok(())
}

/// A single bit is 0 or 1, whatever the port's sign.
fn flag_bits(Flag { ty, bits, .. }: &Flag, value: &Value) -> Result<u64, WireError> {
    let count = 1i128 << bits.len();
    let is_signed = matches!(ty, Type::Int(int) if int.is_signed()) && bits.len() > 1;
    let range = if is_signed { -count / 2..count / 2 } else { 0..count };
    let number = value.exact_int().filter(|number| range.contains(number));
    let unfit = || WireError::Malformed(format!("{value} does not fit {} bit(s)", bits.len()));
    number.map(|number| number as u64 & low_bits(bits.len())).ok_or_else(unfit)
}
