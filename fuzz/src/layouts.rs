//! Layouts from a fuzzer's bytes. Most that make no sense are refused, as a user's would be.

use arbitrary::{Result, Unstructured};
use devsgw_codecs::layout::*;
use devsgw_codecs::{Codec, Endian, PortFormat, RawLayout};

use crate::assert_fit_for_a_log;
use crate::wire::TYPES;

/// `a` to `d`, of any types.
pub fn ports(input: &mut Unstructured<'_>) -> Result<Vec<PortFormat>> {
    let port = |name| Ok(PortFormat::new(name, input.choose(&TYPES)?.clone(), Codec::Text));
    ["a", "b", "c", "d"].into_iter().map(port).collect()
}

fn short_bytes<'a>(input: &mut Unstructured<'a>, most: usize) -> Result<&'a [u8]> {
    let len = input.int_in_range(0..=most)?;
    input.bytes(len)
}

struct Maker<'m, 'a> {
    input: &'m mut Unstructured<'a>,
    ports: &'m [PortFormat],
    /// Each port stands once.
    unused: std::ops::Range<usize>,
    raw: RawLayout,
}

impl Maker<'_, '_> {
    fn word(&mut self) -> Result<Word> {
        Ok(Word { size: *self.input.choose(&[1, 2, 3, 4, 8])?, endian: self.raw.endian })
    }

    fn stretch(&mut self) -> Result<Stretch> {
        let mut end = || self.input.int_in_range(-4..=12).map(|at| Some(at).filter(|at| *at < 5));
        Ok(Stretch { from: end()?, to: end()? })
    }

    fn field(&mut self, depth: u8) -> Result<Field> {
        let kind = self.input.int_in_range(0..=11)?;
        let port = if kind < 4 { self.unused.next() } else { None };
        Ok(match (kind, port) {
            (0, Some(port)) => {
                let (word, first) = (self.word()?, self.input.int_in_range(0..=63)?);
                let bits = first..first + self.input.int_in_range(1..=64)?;
                Field::Bits(word, vec![Flag { port, ty: self.ports[port].ty().clone(), bits }])
            }
            (_, Some(port)) => {
                let mut field = PortField::new(port, self.ports[port].ty().clone(), self.raw);
                field.is_padded = kind == 1 && matches!(field.ty, devsgw_codecs::Type::Bounded(..));
                Field::Port(field.clone().resized(3).filter(|_| kind == 2).unwrap_or(field))
            }
            (4, _) => Field::Const(short_bytes(self.input, 3)?.to_vec(), 1),
            (5, _) => Field::Counter(self.word()?),
            (6, _) => Field::Length(self.word()?, self.stretch()?),
            (7, _) => Field::Count(self.word()?, self.input.int_in_range(0..=7)?),
            (8, _) => {
                let checksum = self.input.choose_iter(Checksum::all().collect::<Vec<_>>())?;
                Field::Checksum(checksum, self.raw.endian, self.stretch()?)
            }
            (9, _) if depth == 0 => {
                let (index, rows) = (self.word()?, [vec![self.field(1)?], vec![self.field(1)?]]);
                Field::Rows(Rows { index, rows: (0..).zip(rows).collect() })
            }
            (10, _) => Field::SkipRest,
            _ => Field::Skip(self.input.int_in_range(1..=3)?),
        })
    }
}

/// `None` for one that is refused.
pub fn layout(input: &mut Unstructured<'_>, ports: &[PortFormat]) -> Result<Option<Layout>> {
    let made = match input.int_in_range(0..=3)? {
        0 => TextLayout::new(&String::from_utf8_lossy(short_bytes(input, 24)?), ports)
            .map(Layout::Text),
        1 => {
            let keys = ["a", "b", "0", "1"];
            let mut path = || {
                (0..input.int_in_range(1..=2)?)
                    .map(|_| Ok(input.choose(&keys)?.to_string()))
                    .collect::<Result<Path>>()
            };
            JsonLayout::new(vec![(0, path()?), (1, path()?)], Vec::new()).map(Layout::Json)
        }
        _ => {
            let mut raw = RawLayout::default();
            raw.endian = *input.choose(&[Endian::Little, Endian::Big])?;
            (raw.c_aligned, raw.boundary) =
                *input.choose(&[(false, 0), (false, 0), (true, 0), (false, 4)])?;
            let count = input.int_in_range(1..=7)?;
            let mut maker = Maker { input, ports, unused: 0..ports.len(), raw };
            let fields = (0..count).map(|_| maker.field(0)).collect::<Result<_>>()?;
            FieldLayout::new(fields, raw).map(Layout::Fields)
        }
    };
    Ok(made.inspect_err(|error| assert_fit_for_a_log(&error.cause)).ok())
}
