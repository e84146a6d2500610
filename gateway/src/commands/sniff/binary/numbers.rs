//! How well some bytes of each frame pass for a number.
//!
//! The measure is the bits that it would take to write a frame's value down, knowing those before
//! it. A measurement changes little, so it is cheap with the right type, place and byte order, and
//! dear with any other. Small surcharges settle ties in favour of small and round values.

use devsgw_codecs::Endian;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Signed(usize),
    Unsigned(usize),
    Real(usize),
}

use Number::{Real, Signed, Unsigned};

/// For each bit of an integer's size, each digit of a real, and each doubling of a real's size.
const PER_BIT: f64 = 0.15;
const PER_DIGIT: f64 = 0.2;
const PER_DOUBLING: f64 = 0.1;

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1) as f64;
    values.sum::<f64>() / count
}

/// The bits for a value, by the best of its range, the value before it, and its trend.
/// `step` gives the least change that a value can make.
fn surprise(values: &[f64], step: impl Fn(f64) -> f64) -> f64 {
    // With this factor, the three agree on values that are drawn evenly from a range.
    let bits = |miss: f64, value: f64| (1.0 + 4.5 * miss.abs() / step(value)).log2();
    let (least, most) =
        values.iter().fold((f64::MAX, f64::MIN), |(a, b), it| (a.min(*it), b.max(*it)));
    let by_range = mean(values.iter().map(|it| bits((most - least) / 4.5, *it)));
    if values.len() < 4 {
        return by_range;
    }
    let by_last = mean(values.windows(2).map(|it| bits(it[1] - it[0], it[1])));
    let by_trend = mean(values.windows(3).map(|it| bits(it[2] - 2.0 * it[1] + it[0], it[2])));
    by_range.min(by_last).min(by_trend)
}

impl Number {
    /// Those that are likelier come first.
    pub const ALL: [Self; 9] = [
        Real(4),
        Signed(2),
        Signed(4),
        Real(8),
        Unsigned(1),
        Unsigned(2),
        Unsigned(4),
        Signed(1),
        Signed(8),
    ];

    pub fn size(self) -> usize {
        let (Signed(size) | Unsigned(size) | Real(size)) = self;
        size
    }

    /// The words are its bytes in each frame. `None` if they cannot be such numbers.
    pub fn cost(self, words: &[u64]) -> Option<f64> {
        let unused = 64 - 8 * self.size();
        let values: Vec<f64> = match self {
            Real(size) => return real_cost(words, size),
            Signed(_) => words.iter().map(|it| ((it << unused) as i64 >> unused) as f64).collect(),
            Unsigned(_) => words.iter().map(|it| *it as f64).collect(),
        };
        let bits = mean(values.iter().map(|it| (1.0 + it.abs()).log2()));
        let is_clock = values.is_sorted() && values.first() < values.last();
        let oddity = match self {
            // Only a clock, in milliseconds to nanoseconds since 1970, needs so many bits.
            Signed(8) if is_clock && (40.0..61.0).contains(&bits) => -3.0,
            Signed(8) => return None,
            Signed(4) | Unsigned(4) if bits > 26.0 => {
                if is_clock {
                    -1.0
                } else {
                    2.0
                }
            }
            Signed(1) => 0.5,
            Unsigned(_) => 0.15,
            _ => 0.0,
        };
        Some(surprise(&values, |_| 1.0) + PER_BIT * bits + oddity)
    }
}

impl std::fmt::Display for Number {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let letter = match self {
            Signed(_) => 'i',
            Unsigned(_) => 'u',
            Real(_) => 'f',
        };
        write!(f, "{letter}{}", 8 * self.size())
    }
}

fn real_cost(words: &[u64], size: usize) -> Option<f64> {
    let (mantissa, largest) = if size == 4 { (23, 1e9) } else { (52, 1e13) };
    let read = |word: &u64| {
        if size == 4 { f32::from_bits(*word as u32).into() } else { f64::from_bits(*word) }
    };
    // A sine at its zero, or a sensor's NaN, may be among them.
    let values: Vec<f64> = words
        .iter()
        .map(read)
        .filter(|it| *it == 0.0 || (1e-7..largest).contains(&it.abs()))
        .collect();
    let is_wild = |it: f64| it.is_finite() && it != 0.0 && !(1e-30..largest).contains(&it.abs());
    let mut sizes: Vec<_> = values.iter().map(|it| it.abs()).filter(|it| *it > 0.0).collect();
    if 10 * values.len() < 8 * words.len() || words.iter().map(read).any(is_wild) {
        return None;
    }
    sizes.sort_by(f64::total_cmp);
    let usual = *sizes.get(sizes.len() / 2)?;

    // Its digits, and the power of ten of the last.
    let decimal = |value: &f64| {
        let text = if size == 4 {
            format!("{:e}", value.abs() as f32)
        } else {
            format!("{:e}", value.abs())
        };
        let (digits, exponent) = text.split_once('e').unwrap_or_default();
        let digits = digits.bytes().filter(u8::is_ascii_digit).count() as i32;
        (digits, exponent.parse().unwrap_or(0) + 1 - digits)
    };
    let decimals: Vec<_> = sizes.iter().map(decimal).collect();
    let decimal_step = 10f64.powi(decimals.iter().map(|(_, last)| *last).min()?);
    let spare_bits = words.iter().map(|it| it.trailing_zeros() as i32).min()?.min(mantissa);
    let step = |value: f64| {
        let exponent = value.abs().max(usual / 4.0).log2().floor() as i32;
        2f64.powi(exponent - mantissa + spare_bits).max(decimal_step)
    };
    let digits = mean(decimals.iter().map(|(digits, _)| f64::from(*digits)));
    let strays = (words.len() - values.len()) as f64 / words.len() as f64;
    let oddity = PER_DIGIT * digits + PER_DOUBLING * (usual.log2() - 2.0).abs();
    Some(surprise(&values, step) + oddity + strays * 8.0 * size as f64)
}

/// The bytes at one place of each frame.
pub fn words(frames: &[&[u8]], at: usize, size: usize, endian: Endian) -> Vec<u64> {
    frames.iter().map(|frame| endian.read(&frame[at..at + size])).collect()
}

/// Whether they go up by one, but for a few lost frames.
pub fn counts(words: &[u64], size: usize) -> bool {
    let mask = u64::MAX >> (64 - 8 * size);
    let steps = words.windows(2).filter(|it| it[1].wrapping_sub(it[0]) & mask == 1).count();
    // Ids that take turns also go up by one, but start again before their type is used up.
    let restarts = words.windows(2).filter(|it| it[1] < it[0] && it[0] < mask - mask / 16).count();
    words.len() >= 6 && 10 * steps >= 8 * words.len() && restarts < 2
}
