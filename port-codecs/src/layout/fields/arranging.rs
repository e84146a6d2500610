//! From a list of fields to a layout: padding, sizes, and what cannot work.

use super::{Field, FieldLayout, MAX_NOTED, Part, Size, Stretch, Word};
use crate::RawLayout;
use crate::codec::raw;
use crate::layout::{LayoutError, MAX_LAYOUT};

/// A field, and its position among those that were given.
type Placed = (usize, Field);

impl FieldLayout {
    /// `raw` says how the fields are padded. An error's place is a position in `fields`.
    pub fn new(fields: Vec<Field>, raw: RawLayout) -> Result<Self, LayoutError> {
        fields.iter().enumerate().try_for_each(|(position, field)| check(position, field))?;
        let placed = pad(&fields, raw)?;
        let mut parts = measure(&placed)?;
        let least = parts.iter().map(|part| part.least_size()).sum();
        let most = parts.iter().map(|part| part.most_size()).fold(0, usize::saturating_add);
        if least > MAX_LAYOUT || most == 0 {
            let cause = format!("a frame has 1 to {MAX_LAYOUT} bytes, and this one {least}");
            return Err(LayoutError::new(0..fields.len(), cause, "change its fields"));
        }
        for (at, (position, _)) in placed.iter().enumerate() {
            let settled = match parts[at].field {
                Field::Length(word, stretch) => length(&parts, at, word, stretch, least),
                Field::Checksum(.., stretch) => check_stretch(&parts, at, stretch, least),
                _ => continue,
            };
            parts[at].field =
                settled.map_err(|(cause, help)| LayoutError::at(*position, cause, help))?;
        }
        let has = |test: fn(&Field) -> bool| parts.iter().any(|part| test(&part.field));
        Ok(Self {
            sizes: (least, most.min(MAX_LAYOUT)),
            has_constant: has(|it| matches!(it, Field::Const(..))),
            has_checksum: has(|it| matches!(it, Field::Checksum(..))),
            parts,
            raw,
            given: fields,
        })
    }

    pub(in crate::layout) fn of_length(len: usize) -> Self {
        Self {
            parts: vec![Part { field: Field::Skip(len), size: Size::Fixed(len), count: None }],
            sizes: (len, len),
            raw: RawLayout::default(),
            given: Vec::new(),
            has_constant: false,
            has_checksum: false,
        }
    }
}

impl Part {
    fn least_size(&self) -> usize {
        match (&self.field, self.size) {
            (_, Size::Fixed(size)) => size,
            (Field::Port(port), _) => port.raw.size(&port.ty),
            _ => 0,
        }
    }

    fn most_size(&self) -> usize {
        match self.size {
            Size::Fixed(size) => size,
            _ => self.field.items().map_or(MAX_LAYOUT, |(size, most)| size.saturating_mul(most)),
        }
    }
}

fn check(position: usize, field: &Field) -> Result<(), LayoutError> {
    let refuse = |cause: &str, help: &str| Err(LayoutError::at(position, cause, help));
    match field {
        Field::Const(bytes, _) if bytes.is_empty() => refuse("this constant is empty", "remove it"),
        Field::Port(port) if port.ty.is_picture() => refuse(
            "a picture cannot be a field, since nothing says where its `encoding` ends",
            "leave the port out of the layout and give it a link of its own",
        ),
        Field::Port(port) if raw::check(&port.ty).is_err() => refuse(
            "a part of this port varies in size, and nothing says where it ends",
            "give that part a fixed size, as in `string8`, or a port of its own with a `count`",
        ),
        Field::Bits(word, flags) => {
            let mut taken = 0u128;
            for flag in flags {
                if flag.bits.is_empty() || flag.bits.end > 8 * word.size {
                    let help = format!("its bits are 0 to {}", 8 * word.size - 1);
                    return refuse("a port lies outside this word", &help);
                }
                let own = (1u128 << flag.bits.end) - (1 << flag.bits.start);
                if taken & own != 0 {
                    return refuse("two ports share a bit", "give each its own");
                }
                taken |= own;
            }
            Ok(())
        }
        Field::Rows(rows) => rows.rows.iter().flat_map(|(_, row)| row).try_for_each(|field| {
            let is_plain = matches!(
                field,
                Field::Port(_) | Field::Bits(..) | Field::Const(..) | Field::Skip(_)
            );
            let is_padded = matches!(field, Field::Port(port) if port.is_padded);
            match is_plain && !is_padded && field.fixed_size().is_some() {
                true => check(position, field),
                false => refuse(
                    "a row has a fixed size",
                    "it holds ports of fixed size, `bits`, `const` and `skip`",
                ),
            }
        }),
        _ => Ok(()),
    }
}

fn alignment(field: &Field, raw: RawLayout) -> usize {
    match field {
        Field::Skip(_) | Field::SkipRest => 1,
        Field::Port(port) => raw.alignment(&port.ty),
        _ if raw.boundary > 0 => raw.boundary,
        _ if raw.is_packed() => 1,
        Field::Const(_, size) => *size,
        Field::Rows(rows) => rows.index.size,
        word => word.fixed_size().unwrap_or(1),
    }
    .max(1)
}

/// Puts the gaps that `raw` asks for between the fields.
fn pad(fields: &[Field], raw: RawLayout) -> Result<Vec<Placed>, LayoutError> {
    let (mut placed, mut offset) = (Vec::new(), Some(0usize));
    let gap = |offset: usize, alignment| {
        Some(offset.next_multiple_of(alignment) - offset).filter(|gap| *gap > 0)
    };
    for (position, field) in fields.iter().enumerate() {
        let alignment = alignment(field, raw);
        if offset.is_none() && alignment > 1 {
            let cause = "`align` cannot place this, since a field before it varies in size";
            return Err(LayoutError::at(position, cause, "write the gaps as `skip` instead"));
        }
        let gap = offset.and_then(|offset| gap(offset, alignment));
        placed.extend(gap.map(|gap| (position, Field::Skip(gap))));
        placed.push((position, field.clone()));
        offset = offset.zip(field.fixed_size()).map(|(at, size)| at + gap.unwrap_or(0) + size);
    }
    let widest = fields.iter().map(|field| alignment(field, raw)).max().unwrap_or(1);
    placed.extend(offset.and_then(|end| gap(end, widest)).map(|gap| (0, Field::Skip(gap))));
    Ok(placed)
}

/// Finds where each field ends, and joins each count to what it counts.
fn measure(placed: &[Placed]) -> Result<Vec<Part>, LayoutError> {
    let part =
        |(_, field): &Placed| Part { field: field.clone(), size: Size::Fixed(0), count: None };
    let mut parts: Vec<_> = placed.iter().map(part).collect();
    let (mut counts, mut checksums, mut has_rest) = (0, 0, false);
    let mut left: usize = placed.iter().filter_map(|(_, field)| field.fixed_size()).sum();
    for (at, (position, field)) in placed.iter().enumerate() {
        let refuse = |cause: &str, help: &str| Err(LayoutError::at(*position, cause, help));
        if let Field::Count(word, of) = field {
            let is_counted = |(other, field): &Placed| other == of && field.items().is_some();
            let target = placed.iter().position(is_counted);
            let Some(target) = target.filter(|it| *it > at && parts[*it].count.is_none()) else {
                return refuse(
                    "there is nothing for this to count",
                    "it counts a later `string`, `bytes`, array such as `f32x..8`, or rows of one size",
                );
            };
            (parts[at].count, parts[target].count) = (Some(counts), Some(counts));
            parts[at].field = Field::Count(*word, target);
            counts += 1;
        }
        checksums += usize::from(matches!(field, Field::Checksum(..)));
        if counts.max(checksums) > MAX_NOTED {
            let cause = format!("a layout has at most {MAX_NOTED} counts and as many checksums");
            return refuse(&cause, "pass over the others with `skip`");
        }
        left -= field.fixed_size().unwrap_or(0);
        parts[at].size = match (field.fixed_size(), parts[at].count.and(field.items())) {
            (Some(_), None) if field.items().is_some() => {
                return refuse(
                    "nothing says how much of this is filled",
                    "put a `count` before it",
                );
            }
            (Some(size), _) => Size::Fixed(size),
            _ if has_rest => {
                return refuse(
                    "this varies in size, and so does a field before it that has no count",
                    "put a `count` before that one",
                );
            }
            (None, Some((size, _))) => Size::Counted(size),
            (None, None) => Size::Rest(left),
        };
        has_rest |= matches!(parts[at].size, Size::Rest(_));
    }
    Ok(parts)
}

type Refusal = (&'static str, &'static str);
const OUTSIDE: Refusal = (
    "this range does not lie within the frame",
    "the first byte is 0, the last is -1, and both `from` and `to` are included",
);

fn is_fixed(parts: &[Part]) -> bool {
    parts.iter().all(|part| matches!(part.size, Size::Fixed(_)))
}

fn least_size(parts: &[Part]) -> usize {
    parts.iter().map(Part::least_size).sum()
}

/// What a length field comes to: a constant, if the frame has one size.
fn length(
    parts: &[Part],
    at: usize,
    word: Word,
    stretch: Stretch,
    least: usize,
) -> Result<Field, Refusal> {
    let checksum = parts.iter().rposition(|it| matches!(it.field, Field::Checksum(..)));
    let trailer = checksum.filter(|it| *it > at && is_fixed(&parts[*it..]));
    let trailer = trailer.map_or(0, |it| least_size(&parts[it..]));
    let size_in = |total: usize| {
        stretch.within(least_size(&parts[..=at])..total - trailer, total).map(|it| it.len())
    };
    if is_fixed(parts) {
        let size = size_in(least).ok_or(OUTSIDE)? as u64;
        if size > word.max() {
            return Err(("the frame is longer than this can say", "give it a wider type"));
        }
        let mut bytes = Vec::new();
        word.endian.write(size, word.size, &mut bytes);
        return Ok(Field::Const(bytes, word.size));
    }
    if !is_fixed(&parts[..at]) {
        return Err((
            "this comes after a field that varies in size",
            "a length stands before that",
        ));
    }
    // The stretch may be empty in the shortest frame, so two longer ones are measured.
    match (size_in(least + 1), size_in(least + 2)) {
        (Some(size), Some(next)) if next == size + 1 => Ok(Field::Total(word, least + 1 - size)),
        (Some(_), Some(_)) => Err((
            "this range does not grow with the frame",
            "count `from` from the start and `to` from the end, as in `from: 2, to: -3`",
        )),
        _ => Err(OUTSIDE),
    }
}

fn check_stretch(
    parts: &[Part],
    at: usize,
    stretch: Stretch,
    least: usize,
) -> Result<Field, Refusal> {
    let total = if is_fixed(parts) { least } else { least + 1 };
    let start = least_size(&parts[..at]) + usize::from(!is_fixed(&parts[..at]));
    let range = stretch.within(0..start, total).ok_or(OUTSIDE)?;
    if range.is_empty() {
        return Err((
            "this checksum covers no bytes",
            "put it after them, or give `from` and `to`",
        ));
    }
    if range.start < start + parts[at].least_size() && start < range.end {
        return Err(("this checksum would cover itself", OUTSIDE.1));
    }
    Ok(parts[at].field.clone())
}
