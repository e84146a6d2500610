//! The cheapest way to divide frames of one size into fields.

use devsgw_codecs::Endian;

use super::numbers::{Number, counts, words};

/// Surcharges in bits: for any field, for a change of type, and for an odd place.
const FIELD: f64 = 0.8;
const CHANGE: f64 = 0.5;
const UNALIGNED: f64 = 0.2;
/// Bytes that many protocols start their frames with.
const START_BYTES: &[u8] = b"\x02$#:<!@\x55\x5a\x7e\xa5\xaa\xfa\xfd\xfe\xff";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Start,
    /// Says which kind of frame this is.
    Tag,
    /// How many bytes the frame has beside those that it counts.
    Length(usize),
    Counter,
    Value(Number),
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub at: usize,
    pub size: usize,
    pub role: Role,
}

/// What is known of the frames before they are divided.
#[derive(Clone, Copy, Default)]
pub struct Known {
    /// The size of a start word that is beyond doubt.
    pub start: usize,
    /// Whether the first bytes, if they never change, may be taken for a start word.
    pub may_have_start: bool,
    /// The place of the byte that tells the kinds apart.
    pub tag: Option<usize>,
    /// The bytes of the checksum and what follows it, which are not among those to divide.
    pub tail: usize,
}

struct Table<'a> {
    frames: &'a [&'a [u8]],
    known: Known,
    endian: Endian,
}

impl Table<'_> {
    /// What the bytes may be, other than a value, if they are `word` in every frame.
    fn constant(&self, at: usize, size: usize, word: u64) -> Option<(Role, f64)> {
        let (Known { start, tail, .. }, len) = (self.known, self.frames[0].len());
        let bytes = &self.frames[0][at..at + size];
        if at == 0 && self.known.may_have_start {
            // A small number is more likely a value at rest.
            let least = if tail > 0 { 0x1000 } else { 0x2000 };
            let next = |frame: &&[u8]| frame.get(1).copied();
            let is_alone = self.frames.iter().any(|it| next(it) != next(&self.frames[0]));
            return match size {
                1 if word < 0x80 && !is_alone && next(&self.frames[0]) == Some(0) && tail == 0 => {
                    None
                }
                1 if START_BYTES.contains(&bytes[0]) => Some((Role::Start, 1.1)),
                1 if word >= 0x80 && (is_alone || tail > 0) => Some((Role::Start, 1.1)),
                2 if (least..0xf000).contains(&word) && !bytes.contains(&0) => {
                    Some((Role::Start, 1.0))
                }
                _ => None,
            };
        }
        let is_marked = start > 0 || self.known.may_have_start;
        let after = at + size;
        let mut uncounted = [after + tail, after, at + tail, 0].into_iter();
        let uncounted = uncounted.find(|it| word > 1 && word == (len + tail - it) as u64);
        match (bytes, uncounted) {
            (b"\r\n", _) if after == len && tail == 0 => Some((Role::End, 0.3)),
            ([0x03 | 0x0a | 0x0d | 0x55 | 0x7e | 0x80..=0xfe], _)
                if after == len && tail == 0 && start > 0 =>
            {
                Some((Role::End, 1.0))
            }
            (_, Some(rest)) if is_marked && size <= 2 && (1..=start.max(2) + 2).contains(&at) => {
                Some((Role::Length(rest), 0.3))
            }
            _ => None,
        }
    }

    /// Each thing that these bytes could be, and its cost.
    fn roles(&self, at: usize, size: usize) -> Vec<(Role, f64)> {
        let words = words(self.frames, at, size, self.endian);
        let is_fixed = words.iter().all(|it| *it == words[0]);
        if let Some(tag) = self.known.tag.filter(|tag| (at..at + size).contains(tag)) {
            let is_alone = is_fixed && words[0] == u64::from(self.frames[0][tag]);
            let is_lowest = tag == if self.endian == Endian::Big { at + size - 1 } else { at };
            let fits = is_alone && is_lowest && size <= 4 && at.is_multiple_of(size);
            return fits.then_some((Role::Tag, 0.3)).into_iter().collect();
        }
        let mut roles =
            Vec::from_iter(is_fixed.then(|| self.constant(at, size, words[0])).flatten());
        if size <= 4 && counts(&words, size) {
            roles.push((Role::Counter, 0.4 + 0.15 * (1.0 + words[words.len() / 2] as f64).log2()));
        }
        for number in Number::ALL.into_iter().filter(|it| it.size() == size) {
            // Zeros fit any type, so they take that of their neighbours.
            let is_zero = is_fixed && words[0] == 0 && number != Number::Signed(8);
            let cost = match is_zero {
                true => Some(0.1 + 0.2 * size as f64),
                false => number.cost(&words).map(|cost| cost + FIELD),
            };
            roles.extend(cost.map(|cost| (Role::Value(number), cost)));
        }
        roles
    }
}

/// A way to divide the bytes up to some place.
#[derive(Clone, Copy)]
struct Way {
    cost: f64,
    last: Field,
    /// Which of the ways to the start of `last` it continues.
    previous: usize,
}

/// The fields, and their cost in bits for each frame.
pub fn divide(frames: &[&[u8]], known: Known, endian: Endian) -> (Vec<Field>, f64) {
    let (table, len) = (Table { frames, known, endian }, frames[0].len());
    let start = Field { at: 0, size: known.start, role: Role::Start };
    let mut ways = vec![Vec::<Way>::new(); len + 1];
    ways[known.start].push(Way { cost: 0.0, last: start, previous: 0 });
    for at in known.start..len {
        for size in [4, 2, 8, 1].into_iter().filter(|size| at + size <= len) {
            for (role, own) in table.roles(at, size) {
                // Without a mark before it, a number that matches the size does so by chance.
                let may_follow = |(_, way): &(usize, &Way)| {
                    let is_marked =
                        known.start + known.tail > 0 || !matches!(way.last.role, Role::Value(_));
                    is_marked || !matches!(role, Role::Length(_))
                };
                let onward =
                    ways[at].iter().enumerate().filter(may_follow).map(|(previous, way)| {
                        let follows_value = matches!(way.last.role, Role::Value(_));
                        let is_change = follows_value && way.last.role != role;
                        let is_odd = !at.is_multiple_of(size.min(4)) && way.last.role != role;
                        let surcharge =
                            CHANGE * f64::from(is_change) + UNALIGNED * f64::from(is_odd);
                        Way {
                            cost: way.cost + own + surcharge,
                            last: Field { at, size, role },
                            previous,
                        }
                    });
                let best = onward.min_by(|a, b| a.cost.total_cmp(&b.cost));
                ways[at + size].extend(best);
            }
        }
    }
    let Some(mut way) = ways[len].iter().min_by(|a, b| a.cost.total_cmp(&b.cost)) else {
        return (Vec::new(), f64::INFINITY);
    };
    let (cost, mut fields) = (way.cost, vec![way.last]);
    while way.last.at + way.last.size > known.start {
        way = &ways[way.last.at][way.previous];
        fields.push(way.last);
    }
    (fields.into_iter().rev().filter(|field| field.size > 0).collect(), cost)
}
