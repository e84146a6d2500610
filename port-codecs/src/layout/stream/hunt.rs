//! A stream of binary frames, perhaps with lines of text between them.
//!
//! Bytes are passed over one by one until constants and checksums show a frame. That alone is not
//! enough. With an XOR, `start 5 5 start` and `start start 5 5` are both valid, so a reader that
//! once takes the checksum for the start word would misread every later frame. So wherever there is
//! doubt, all the frames that overlap the first are weighed against it.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use super::text_ends::{TextEnds, is_line_end};
use crate::WireError;
use crate::framing::{Ending, Report};
use crate::layout::fields::Probe;
use crate::layout::{FieldLayout, LayoutReader, Layouts};

/// Noise is counted after this many bytes, even if no frame comes.
const MAX_NOISE: usize = 256;

#[derive(Debug)]
pub(crate) struct Hunt {
    layouts: Arc<Layouts>,
    reader: LayoutReader,
    text: Option<TextEnds>,
    held: Vec<u8>,
    /// The bytes of `held` that have been passed over and not counted yet. The hunt is at its end.
    noise: Range<usize>,
    /// Where in `held` the latest pause was.
    gap: Option<usize>,
    /// Between the hunt and here, no frame starts.
    searched: usize,
    /// Whether the hunt stands where a frame or a line ended.
    is_in_step: bool,
    /// The latest frames, the newest last.
    recent: [Vec<u8>; 4],
}

enum Step {
    Wait,
    /// One byte is noise. It would start a frame of this length, but for the checksum.
    Noise(Option<usize>),
    /// One byte between lines.
    Filler,
    Frame(Range<usize>),
}

/// Whether a frame starts where another ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sequel {
    No,
    Unknown,
    Yes,
}

impl Hunt {
    pub(super) fn new(layouts: Arc<Layouts>) -> Self {
        Self {
            text: layouts.has_text().then(|| TextEnds::of(&layouts)),
            reader: LayoutReader::new(layouts.clone()),
            layouts,
            held: Vec::new(),
            noise: 0..0,
            gap: None,
            searched: 0,
            is_in_step: true,
            recent: Default::default(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    pub(super) fn push(&mut self, bytes: &[u8], report: Report<'_>) {
        self.held.extend_from_slice(bytes);
        self.scan(false, report);
    }

    pub(super) fn pause(&mut self, report: Report<'_>) {
        self.scan(true, report);
        self.gap = Some(self.held.len()).filter(|gap| *gap > 0);
        self.is_in_step |= self.held.is_empty();
    }

    pub(super) fn finish(&mut self, ending: Ending, report: Report<'_>) {
        self.scan(true, report);
        if !self.held.is_empty() {
            report(&self.held, Some(ending.error()));
        }
        self.held.clear();
        (self.gap, self.searched, self.is_in_step) = (None, 0, true);
    }

    fn scan(&mut self, is_paused: bool, report: Report<'_>) {
        while self.noise.end < self.held.len() {
            match self.step(is_paused) {
                Step::Wait => break,
                Step::Noise(damaged) => {
                    if self.noise.len() >= damaged.unwrap_or(MAX_NOISE) {
                        self.count_noise(report);
                    }
                    self.is_in_step = self.text.is_some() && is_line_end(self.held[self.noise.end]);
                    self.noise.end += 1;
                }
                Step::Filler => {
                    self.count_noise(report);
                    self.noise = self.noise.end + 1..self.noise.end + 1;
                }
                Step::Frame(frame) => {
                    self.noise.end = frame.start;
                    self.count_noise(report);
                    report(&self.held[frame.clone()], None);
                    self.recent.rotate_left(1);
                    let [.., newest] = &mut self.recent;
                    self.held[frame.clone()].clone_into(newest);
                    (self.noise, self.is_in_step) = (frame.end..frame.end, true);
                }
            }
        }
        if is_paused {
            self.count_noise(report);
        }
        let done = self.noise.start;
        self.held.drain(..done);
        self.noise = 0..self.noise.len();
        self.searched = self.searched.saturating_sub(done);
        self.gap = self.gap.and_then(|gap| gap.checked_sub(done)).filter(|gap| *gap > 0);
    }

    fn count_noise(&mut self, report: Report<'_>) {
        let noise = &self.held[self.noise.clone()];
        if !noise.is_empty() {
            let cause = match self.reader.misfit(noise) {
                _ if self
                    .layouts
                    .fields()
                    .all(|it| !it.is_marked() && it.sizes().0 == it.sizes().1) =>
                {
                    WireError::malformed("a pause ended a partial frame")
                }
                Some(misfit) => misfit.error,
                None => WireError::malformed("these bytes lie between two frames"),
            };
            report(noise, Some(cause));
        }
        self.noise.start = self.noise.end;
    }

    fn probe_bytes(&self, stream: &[u8]) -> Probe {
        self.layouts.fields().map(|layout| layout.probe(stream)).max().unwrap_or(Probe::No)
    }

    fn probe(&self, at: usize) -> Probe {
        self.probe_bytes(&self.held[at..])
    }

    fn all(&self, test: fn(&FieldLayout) -> bool) -> bool {
        self.layouts.fields().all(test)
    }

    fn step(&mut self, is_paused: bool) -> Step {
        let at = self.noise.end;
        self.is_in_step |= self.gap == Some(at);
        let found = self.probe(at);
        let spans = |gap: &usize| match found {
            Probe::Frame(len) => (at + 1..at + len).contains(gap),
            other => other == Probe::More && at < *gap,
        };
        if let Some(step) = self.gap.filter(spans).and_then(|gap| self.after_gap(gap, is_paused)) {
            return step;
        }
        match found {
            Probe::Frame(len) => self.weigh(at..at + len, is_paused),
            // A damaged length must not hold up the frames that have come since.
            Probe::More if self.has_frames_after(at, is_paused) => Step::Noise(None),
            Probe::More => Step::Wait,
            Probe::Damaged(len) => Step::Noise(Some(len)),
            Probe::No => self.line(at).unwrap_or(Step::Noise(None)),
        }
    }

    /// A frame right after a pause outranks one that would have the pause in its middle. Where any
    /// bytes are a frame, it must also end with a pause: else a slow link has only split one.
    fn after_gap(&self, gap: usize, is_paused: bool) -> Option<Step> {
        match self.probe(gap) {
            Probe::Frame(len) if self.all(FieldLayout::is_marked) => {
                Some(Step::Frame(gap..gap + len))
            }
            Probe::Frame(len) if gap + len == self.held.len() => {
                Some(if is_paused { Step::Frame(gap..gap + len) } else { Step::Wait })
            }
            Probe::More if !is_paused => Some(Step::Wait),
            _ => None,
        }
    }

    /// Whether two frames in a row have come since `at`, or one and a pause.
    fn has_frames_after(&mut self, at: usize, is_paused: bool) -> bool {
        if !self.all(FieldLayout::has_checksum) {
            return false;
        }
        // A long frame comes in many pieces, and what is no frame now will be none later.
        self.searched = self.searched.max(at + 1);
        while self.searched < self.held.len() && self.probe(self.searched) < Probe::More {
            self.searched += 1;
        }
        let is_followed = |end| match self.probe(end) {
            Probe::Frame(_) => true,
            _ => is_paused && self.sequel(end) > Sequel::No,
        };
        (self.searched..self.held.len())
            .any(|at| matches!(self.probe(at), Probe::Frame(len) if is_followed(at + len)))
    }

    fn sequel(&self, end: usize) -> Sequel {
        match self.probe(end) {
            Probe::Frame(_) => Sequel::Yes,
            Probe::Damaged(_) if self.all(FieldLayout::has_constant) => Sequel::Yes,
            Probe::More => Sequel::Unknown,
            _ if self.text.is_some() => Sequel::Unknown,
            _ => Sequel::No,
        }
    }

    /// How many of `bytes` the latest frames have too, after the first `skipped` of their own.
    fn likeness(&self, bytes: &[u8], skipped: usize) -> usize {
        let pairs = self.recent.iter().flat_map(|frame| frame.iter().skip(skipped).zip(bytes));
        pairs.filter(|(a, b)| a == b).count()
    }

    /// Whether this looks like the latest frames moved by one byte, and a frame could start one off.
    fn could_be_shifted(&self, frame: &Range<usize>) -> bool {
        let bytes = &self.held[frame.clone()];
        let is_likelier = |start: usize, moved: &[u8], skipped: usize| {
            self.probe(start) != Probe::No
                && self.likeness(moved, skipped) > self.likeness(bytes, 0)
        };
        self.all(FieldLayout::has_constant)
            && (is_likelier(frame.start + 1, &bytes[1..], 0)
                || is_likelier(frame.end - 1, bytes, 1))
    }

    /// Chooses between a frame and those that overlap it.
    fn weigh(&self, first: Range<usize>, is_paused: bool) -> Step {
        if !self.all(FieldLayout::is_marked) {
            return Step::Frame(first);
        }
        let is_trusted = self.is_in_step && !self.could_be_shifted(&first);
        if is_trusted && self.sequel(first.end) > Sequel::No {
            return Step::Frame(first);
        }
        let merit = |frame: &Range<usize>| {
            let alike = self.likeness(&self.held[frame.clone()], 0);
            // One lost or added byte moves the next frame by no more than that.
            let phase = (frame.start - self.noise.start) % frame.len();
            let shift = phase.min(frame.len() - phase);
            (self.sequel(frame.end) > Sequel::No, alike, Reverse(shift))
        };
        let needed = match is_trusted && self.all(FieldLayout::has_checksum) {
            true => Sequel::Yes,
            false if is_trusted => Sequel::Unknown,
            false => Sequel::No,
        };
        let mut best = first.clone();
        for at in first.start + 1..first.end {
            match self.probe(at) {
                Probe::More if !is_paused => return Step::Wait,
                Probe::Frame(len)
                    if self.sequel(at + len) >= needed && merit(&(at..at + len)) > merit(&best) =>
                {
                    best = at..at + len;
                }
                _ => {}
            }
        }
        Step::Frame(best)
    }

    /// Text is taken only from the start of a line, and only if it fits.
    fn line(&mut self, at: usize) -> Option<Step> {
        let is_overtaken =
            self.text.is_some() && self.is_in_step && self.has_frames_after(at, true);
        let (ends, rest) = (self.text.as_ref().filter(|_| self.is_in_step)?, &self.held[at..]);
        if ends.is_filler(rest[0]) {
            return Some(Step::Filler);
        }
        match ends.cut(rest).map(|cut| cut.len) {
            Some(len) => self.reader.fits(&rest[..len]).then_some(Step::Frame(at..at + len)),
            None => {
                let is_text =
                    std::str::from_utf8(rest).err().is_none_or(|it| it.error_len().is_none());
                (is_text && rest.len() <= ends.longest && !is_overtaken).then_some(Step::Wait)
            }
        }
    }
}
