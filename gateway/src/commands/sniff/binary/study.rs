//! What a set of binary frames is made of: its marks, its kinds, and their fields.

use devsgw_codecs::Endian;

use super::super::guess::{MAX_KINDS, grouped, takes_turns, tally};
use super::checksums::{self, Found};
use super::fields::{Field, Known, Role, divide};
use super::numbers::{Number, words};

/// Longer frames are not divided.
pub const MAX_SIZE: usize = 2048;
/// Start words that many protocols use, the longer first.
pub const START_WORDS: [&[u8]; 18] = [
    b"\xde\xad\xbe\xef",
    b"\xef\xbe\xad\xde",
    b"\xca\xfe\xba\xbe",
    b"\xbe\xba\xfe\xca",
    b"\xaa\x55",
    b"\x55\xaa",
    b"\xa5\x5a",
    b"\x5a\xa5",
    b"\xab\xcd",
    b"\xcd\xab",
    b"\xb5\x62",
    b"\xeb\x90",
    b"\xca\xfe",
    b"\xfe\xca",
    b"\xbe\xef",
    b"\xef\xbe",
    b"\xaa\xaa",
    b"\xaa\xbb",
];

/// Items that follow the fields, as many as the frame has room for.
pub struct Items {
    /// `None` for bytes of no known type.
    pub number: Option<Number>,
    pub most: usize,
    /// The field that says how many there are.
    pub count: Option<usize>,
}

pub struct Kind<'a> {
    pub frames: Vec<&'a [u8]>,
    pub fields: Vec<Field>,
    pub items: Option<Items>,
    cost: f64,
}

pub struct Study<'a> {
    pub kinds: Vec<Kind<'a>>,
    pub checksum: Option<Found>,
    pub endian: Endian,
    /// Whether the other byte order does nearly as well.
    pub doubts_endian: bool,
}

/// A well-known start word, or a name in capitals, that nearly all frames have.
fn start_word<'a>(frames: &[&'a [u8]]) -> &'a [u8] {
    let middle = frames[frames.len() / 2];
    let is_common = |word: &&[u8]| {
        6 * frames.iter().filter(|it| it.starts_with(word)).count() >= 5 * frames.len()
    };
    let capitals = middle.iter().take(4).take_while(|it| it.is_ascii_uppercase()).count();
    let names = (3..=capitals).rev().map(|len| &middle[..len]);
    START_WORDS.into_iter().chain(names).find(is_common).unwrap_or_default()
}

/// The first frames, up to a place. Long frames are studied in smaller numbers.
fn heads<'a>(frames: &[&'a [u8]], len: usize) -> Vec<&'a [u8]> {
    frames.iter().take((8192 / len.max(1)).clamp(8, 300)).map(|frame| &frame[..len]).collect()
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// A field that grows with the frame: a length, or the count of items of this size.
fn size_field(
    frames: &[&[u8]],
    known: Known,
    item: usize,
    endian: Endian,
) -> Option<(Field, bool)> {
    let shortest = frames.iter().map(|it| it.len()).min()? - known.tail;
    let places = (known.start..shortest.min(16)).flat_map(|at| [4, 2, 1].map(|size| (at, size)));
    places.filter(|(at, size)| at + size <= shortest).find_map(|(at, size)| {
        let words = words(frames, at, size, endian);
        [1, item].into_iter().find_map(|unit| {
            let rest =
                |(frame, word): (&&[u8], &u64)| frame.len().checked_sub(*word as usize * unit);
            let [(Some(rest), _)] = tally(frames.iter().zip(&words).map(rest))[..] else {
                return None;
            };
            Some((Field { at, size, role: Role::Length(rest) }, unit > 1))
        })
    })
}

impl<'a> Kind<'a> {
    fn fixed(frames: Vec<&'a [u8]>, known: Known, endian: Endian) -> Self {
        let (fields, cost) = divide(&heads(&frames, frames[0].len() - known.tail), known, endian);
        Self { frames, fields, items: None, cost }
    }

    /// Fields, and then an array.
    fn varying(frames: Vec<&'a [u8]>, known: Known, endian: Endian) -> Self {
        let sizes = || frames.iter().map(|it| it.len() - known.tail);
        let (least, most) = (sizes().min().unwrap_or(0), sizes().max().unwrap_or(0));
        let item = sizes().fold(0, |all, size| gcd(all, size - least)).max(1);
        let sized = size_field(&frames, known, item, endian);
        let marks = known.start.max(known.tag.map_or(0, |at| at + 1));
        let head = match sized {
            Some((Field { role: Role::Length(rest), at, size }, true)) => {
                rest.saturating_sub(known.tail).clamp(marks.max(at + size), least)
            }
            _ => {
                let head = marks.max(sized.map_or(0, |(field, _)| field.at + field.size));
                head + (least - head) % item
            }
        };
        // What lies before the size field and what lies after it are divided apart.
        let before = sized.map_or(head, |(field, _)| field.at);
        let (mut fields, mut cost) = divide(&heads(&frames, before), known, endian);
        fields.retain(|field| !matches!(field.role, Role::Length(_) | Role::End));
        let mut count = None;
        if let Some((field, is_count)) = sized {
            count = is_count.then_some(field.at);
            let after = field.at + field.size;
            let rest: Vec<_> = heads(&frames, head).iter().map(|it| &it[after..]).collect();
            let tag = known.tag.and_then(|at| at.checked_sub(after));
            let (more, more_cost) =
                divide(&rest, Known { tag, tail: 1, ..Known::default() }, endian);
            fields.push(field);
            fields.extend(more.iter().map(|it| Field { at: it.at + after, ..*it }));
            cost += more_cost;
        }
        let all = frames.iter().flat_map(|it| it[head..it.len() - known.tail].chunks_exact(item));
        let items: Vec<_> = all.take(300).collect();
        let priced = Number::ALL.into_iter().filter(|it| it.size() == item && item > 1);
        let priced = priced.filter_map(|it| Some((it, it.cost(&words(&items, 0, item, endian))?)));
        let best = priced.min_by(|a, b| a.1.total_cmp(&b.1));
        let usual = sizes().sum::<usize>() as f64 / frames.len() as f64 - head as f64;
        cost += usual * best.map_or(8.0, |(_, cost)| cost / item as f64);
        let most = (4 * (most - head) / item).next_power_of_two();
        let number = best.map(|(number, _)| number);
        let count = count.filter(|_| number.is_some());
        if count.is_none() && sized.is_some_and(|(_, is_count)| is_count) {
            let is_size = |field: &&mut Field| matches!(field.role, Role::Length(_));
            fields
                .iter_mut()
                .filter(is_size)
                .for_each(|it| it.role = Role::Value(Number::Unsigned(it.size)));
        }
        Self { frames, fields, items: Some(Items { number, most, count }), cost }
    }
}

/// Frames with the same tag. A size that is rare among them is a damaged frame's.
fn kinds_of<'a>(frames: Vec<&'a [u8]>, known: Known, endian: Endian) -> Vec<Kind<'a>> {
    let (count, mut by_size) = (frames.len(), grouped(frames.iter().copied(), |it| it.len()));
    by_size.sort_by_key(|it| std::cmp::Reverse(it.len()));
    if 10 * by_size[0].len() >= 9 * count {
        by_size.truncate(1);
    } else if by_size.len() > 3 || by_size.len() > 2 && known.tag.is_none() {
        return vec![Kind::varying(frames, known, endian)];
    }
    by_size.into_iter().map(|frames| Kind::fixed(frames, known, endian)).collect()
}

fn sorted<'a>(frames: &[&'a [u8]], known: Known, endian: Endian) -> Vec<Kind<'a>> {
    let mut groups = grouped(frames.iter().copied(), |frame| known.tag.map(|at| frame[at]));
    groups.sort_by_key(|it| std::cmp::Reverse(it.len()));
    groups.into_iter().take(MAX_KINDS).flat_map(|it| kinds_of(it, known, endian)).collect()
}

/// The bits for all frames, with those that say which kind each is.
fn total(kinds: &[Kind<'_>]) -> f64 {
    let choice = (kinds.len() as f64).log2();
    kinds.iter().map(|kind| (kind.cost + choice) * kind.frames.len() as f64).sum()
}

fn best_order<'a>(frames: &[&'a [u8]], known: Known) -> (Vec<Kind<'a>>, Endian, bool) {
    let [little, big] = [Endian::Little, Endian::Big].map(|endian| sorted(frames, known, endian));
    let lead = (total(&little) - total(&big)) / frames.len() as f64;
    let is_close = lead.abs() < 1.0;
    if lead > 0.05 { (big, Endian::Big, is_close) } else { (little, Endian::Little, is_close) }
}

/// The place of a byte that tells kinds of frame apart.
fn find_tag(frames: &[&[u8]], known: Known) -> Option<usize> {
    let shortest = frames.iter().map(|it| it.len()).min()? - known.tail;
    let sizes = tally(frames.iter().map(|it| it.len()));
    let column = |at: usize| frames.iter().map(|frame| frame[at]).collect::<Vec<_>>();
    let has_few = |at: &usize| {
        let count = tally(column(*at)).len();
        (2..=MAX_KINDS).contains(&count) && 3 * count <= frames.len()
    };
    let mut places = known.start..shortest.min(known.start + 6);
    if 10 * sizes[0].1 < 9 * frames.len() {
        let tells_size = |at: &usize| {
            tally(frames.iter().map(|it| (it[*at], it.len()))).len() == tally(column(*at)).len()
        };
        let is_size = |at: &usize| {
            let mut pairs: Vec<_> =
                frames.iter().map(|it| (it.len() as i64, i64::from(it[*at]))).collect();
            pairs.sort();
            pairs.dedup();
            let steps = |it: &[(i64, i64)]| (it[1].0 - it[0].0, it[1].1 - it[0].1);
            let is_unit =
                |unit: i64| pairs.windows(2).map(steps).all(|(size, own)| size == unit * own);
            is_unit(1) || (pairs.len() > 2 && [2, 4, 8].into_iter().any(is_unit))
        };
        let telling: Vec<_> = places.filter(has_few).filter(tells_size).collect();
        return telling
            .iter()
            .copied()
            .find(|at| !is_size(at))
            .or(telling.first().copied().filter(|_| sizes.len() == 2));
    }
    let at = places.find(|at| tally(column(*at)).len() > 1).filter(has_few)?;
    let tags = column(at);
    let changes = tags.windows(2).filter(|it| it[0] != it[1]).count();
    if changes < 2 * tally(tags.iter().copied()).len() {
        return None;
    }
    let (whole, ..) = best_order(frames, known);
    // The upper byte of a number that wavers is no tag.
    let is_small = |field: &Field| {
        let others = (field.at..field.at + field.size).filter(|it| *it != at);
        others.into_iter().all(|other| column(other).iter().all(|it| *it == frames[0][other]))
    };
    let own = whole[0].fields.iter().find(|it| (it.at..it.at + it.size).contains(&at))?;
    if !is_small(own)
        || matches!(own.role, Role::Value(Number::Real(_)))
        || whole[0].fields.len() < 2
    {
        return None;
    }
    let (apart, ..) = best_order(frames, Known { tag: Some(at), ..known });
    let gain = (total(&whole) - total(&apart)) / frames.len() as f64;
    let is_id = own.size == 4 && own.at == 0 && whole[0].fields.len() <= 3;
    (gain > 4.0 || takes_turns(&tags) || is_id).then_some(at)
}

/// Whether the first bytes never change while others do, and are not those of a clock.
fn may_have_start(frames: &[&[u8]]) -> bool {
    let is_time = |frame: &&[u8]| frame.len() >= 4 && (0x60..0x78).contains(&frame[0]);
    let is_clock = frames.iter().all(is_time) && words(frames, 0, 4, Endian::Big).is_sorted();
    let varies = tally(frames.iter().copied()).len() >= 5;
    varies && !is_clock && frames.iter().all(|it| it[0] == frames[0][0])
}

impl<'a> Study<'a> {
    pub fn of(frames: &[&'a [u8]]) -> Option<Self> {
        let fitting = frames.iter().copied().filter(|it| (1..=MAX_SIZE).contains(&it.len()));
        let mut frames: Vec<_> = fitting.take(1000).collect();
        frames.first()?;
        let start = start_word(&frames);
        frames.retain(|frame| frame.starts_with(start));
        let checksum = checksums::find(&frames);
        let tail = checksum.map_or(0, Found::tail);
        frames
            .retain(|it| it.len() >= start.len() + tail && checksum.is_none_or(|sum| sum.fits(it)));
        frames.first()?;
        let may_have_start = start.is_empty() && may_have_start(&frames);
        let known = Known { start: start.len(), may_have_start, tag: None, tail };
        let known = Known { tag: find_tag(&frames, known), ..known };
        let (kinds, endian, doubts_endian) = best_order(&frames, known);
        Some(Self { kinds, checksum, endian, doubts_endian })
    }

    /// The bits for each byte of `offered`, of which those in frames that it left out cost all 8.
    pub fn cost(&self, offered: usize) -> f64 {
        let frames = || self.kinds.iter().flat_map(|kind| &kind.frames);
        let left_out = offered.saturating_sub(frames().map(|it| it.len()).sum());
        // Each field must be described once, or a long period would beat the frame that it repeats.
        let fields: usize = self.kinds.iter().map(|kind| kind.fields.len()).sum();
        // An XOR also fits a frame whose start word is taken for the end of the one before.
        let trailers = self.checksum.map_or(0, |it| it.trailer) * frames().count();
        let surcharges = 16.0 * fields as f64 + 1.5 * trailers as f64;
        (total(&self.kinds) + surcharges + 8.0 * left_out as f64) / offered as f64
    }

    /// Whether a checksum or a well-known start word shows that these are frames.
    pub fn is_beyond_doubt(&self) -> bool {
        let frames = &self.kinds[0].frames;
        self.checksum.is_some() || (frames.len() >= 5 && !start_word(frames).is_empty())
    }

    pub fn has_start_word(&self) -> bool {
        self.kinds[0].fields.first().is_some_and(|it| it.role == Role::Start)
    }

    /// Whether a reader can find the start of each kind in a stream.
    pub fn shows_start(&self) -> bool {
        let is_mark = |it: &Field| matches!(it.role, Role::Start | Role::Tag | Role::End);
        self.checksum.is_some_and(|it| it.checksum.sees_order() || it.trailer > 0)
            || self.kinds.iter().all(|kind| kind.fields.iter().any(is_mark))
    }
}
