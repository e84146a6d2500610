//! The checksum that frames end with.

use std::collections::HashSet;

use devsgw_codecs::Endian;
use devsgw_codecs::layout::{Algorithm, Checksum, Finish};

/// Some 2,000 checksums, ranges and byte orders are tried. With this many bits of evidence, none
/// fits by chance.
const EVIDENCE: usize = 64;

#[derive(Clone, Copy)]
pub struct Found {
    pub checksum: Checksum,
    pub endian: Endian,
    /// The first byte that it covers.
    pub from: usize,
    /// The constant bytes after it.
    pub trailer: usize,
}

impl Found {
    /// Its own bytes and those after it.
    pub fn tail(self) -> usize {
        self.checksum.size() + self.trailer
    }

    pub fn has_byte_order(self) -> bool {
        let is_bytewise = matches!(
            self.checksum.algorithm(),
            Algorithm::Xor(_, Finish::Plain | Finish::Inverted) | Algorithm::Fletcher
        );
        self.checksum.size() > 1 && !is_bytewise
    }

    /// What it covers, and itself.
    fn parts(self, frame: &[u8]) -> Option<(&[u8], &[u8])> {
        let at = frame.len().checked_sub(self.tail()).filter(|at| *at > self.from)?;
        Some((&frame[self.from..at], &frame[at..at + self.checksum.size()]))
    }

    pub fn fits(self, frame: &[u8]) -> bool {
        self.parts(frame).is_some_and(|(covered, own)| {
            self.checksum.of(covered, self.endian) == self.endian.read(own)
        })
    }

    /// A few frames may be damaged.
    fn is_sure(self, frames: &[&[u8]]) -> bool {
        let spared = frames.len() / 6;
        if frames.iter().filter(|it| !self.fits(it)).nth(spared).is_some() {
            return false;
        }
        let parts: Vec<_> =
            frames.iter().filter(|it| self.fits(it)).filter_map(|it| self.parts(it)).collect();
        let sums: HashSet<_> = parts.iter().map(|(_, own)| own).collect();
        // The sum of one value and zeros is that value, as when two wheels have the same speed.
        let is_copy = (0..parts[0].0.len()).any(|at| {
            parts.iter().all(|(covered, own)| covered.get(at..at + own.len()) == Some(own))
        });
        8 * self.checksum.size() * parts.len() >= EVIDENCE && sums.len() >= 4 && !is_copy
    }
}

pub fn find(frames: &[&[u8]]) -> Option<Found> {
    let mut seen = HashSet::new();
    let distinct: Vec<_> = frames.iter().copied().filter(|it| seen.insert(*it)).take(60).collect();
    let middle = *distinct.get(distinct.len() / 2)?;
    let is_trailer = |size: &usize| {
        let end = &middle[middle.len().saturating_sub(*size)..];
        6 * distinct.iter().filter(|it| it.ends_with(end)).count() >= 5 * distinct.len()
    };
    let trailers: Vec<_> = (0..=2).filter(is_trailer).collect();
    // A wide one may imply a narrow one: the bytes of frames with `xor16` also pass `xor8`.
    let mut all: Vec<_> = Checksum::all().collect();
    all.sort_by_key(|it| std::cmp::Reverse(it.size()));
    for checksum in all {
        for (&trailer, from) in trailers.iter().flat_map(|it| (0..=6).map(move |from| (it, from))) {
            let both = [Endian::Little, Endian::Big].map(|endian| Found {
                checksum,
                endian,
                from,
                trailer,
            });
            if let Some(found) = both.into_iter().find(|it| it.is_sure(&distinct)) {
                return Some(found);
            }
        }
    }
    None
}
