//! A stream of text and JSON frames.

use std::sync::Arc;

use super::text_ends::{Cut, TextEnds};
use crate::WireError;
use crate::framing::{Ending, Report};
use crate::layout::{LayoutReader, Layouts};

const NO_LINE_END: &str =
    "it fits a layout, but no line end came: if the frames have none, set `framing: pause`";

#[derive(Debug)]
pub(crate) struct Lines {
    ends: TextEnds,
    reader: LayoutReader,
    held: Vec<u8>,
    /// Where in `held` the latest pause was.
    gap: Option<usize>,
    /// Whether the rest of a frame that was refused as too long is still coming.
    is_skipping: bool,
    /// Whether a JSON document has been torn, so that the next object may be a part of it.
    is_torn: bool,
}

impl Lines {
    pub(super) fn new(layouts: Arc<Layouts>) -> Self {
        let (ends, reader) = (TextEnds::of(&layouts), LayoutReader::new(layouts));
        Self { ends, reader, held: Vec::new(), gap: None, is_skipping: false, is_torn: false }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.held.is_empty() && !self.is_skipping
    }

    pub(super) fn push(&mut self, mut bytes: &[u8], report: Report<'_>) {
        if self.is_skipping {
            let Some(end) = bytes.iter().position(|byte| self.ends.is_end(*byte)) else { return };
            (bytes, self.is_skipping) = (&bytes[end + 1..], false);
        }
        self.held.extend_from_slice(bytes);
        self.scan(false, report);
    }

    fn scan(&mut self, is_paused: bool, report: Report<'_>) {
        let mut held = std::mem::take(&mut self.held);
        let mut rest = &held[..];
        loop {
            rest = &rest[rest.iter().take_while(|byte| self.ends.is_filler(**byte)).count()..];
            let Some(Cut { len, is_torn }) = self.ends.cut(rest) else { break };
            let (frame, after) = rest.split_at(len);
            let could_be_inner =
                self.is_torn && !is_torn && matches!(frame.last(), Some(b'}' | b']'));
            match after.trim_ascii_start().first().filter(|_| could_be_inner) {
                None if could_be_inner && !is_paused => break,
                Some(b',' | b'}' | b']') => {
                    self.gap = None;
                    report(
                        frame,
                        Some(WireError::malformed("this is a part of a damaged JSON document")),
                    );
                }
                _ => {
                    self.is_torn = is_torn;
                    self.release(frame, report);
                }
            }
            rest = after;
        }
        if rest.len() > self.ends.longest {
            let cause = format!("no line end came in {} bytes", rest.len());
            report(rest, Some(WireError::Malformed(cause)));
            (rest, self.gap, self.is_skipping) = (&[], None, true);
        }
        held.drain(..held.len() - rest.len());
        self.held = held;
    }

    /// A sketch may pause inside a line while it reads a sensor, or because it has been reset.
    fn release(&mut self, line: &[u8], report: Report<'_>) {
        let halves = self.gap.take().and_then(|gap| line.split_at_checked(gap));
        match halves.filter(|(_, after)| !after.is_empty() && self.reader.fits(after)) {
            None => self.release_from_sign(line, report),
            Some(_) if self.reader.fits(line) => {
                let cause = "it has a pause in it, and fits both with and without what came before that: \
                    if the other side pauses inside its lines, set a longer `pause`";
                report(line, Some(WireError::malformed(cause)));
            }
            Some((before, after)) => {
                report(before, Some(WireError::malformed("a pause ended a partial frame")));
                report(after, None);
            }
        }
    }

    /// A line that fits no layout may have a whole frame at its end.
    fn release_from_sign(&mut self, line: &[u8], report: Report<'_>) {
        let start = line.iter().rposition(|byte| self.ends.starts.contains(byte));
        match start.map(|at| line.split_at(at)) {
            Some((before @ [_, ..], after))
                if !self.reader.fits(line) && self.reader.fits(after) =>
            {
                report(
                    before,
                    Some(WireError::malformed("a new frame began before this one ended")),
                );
                report(after, None);
            }
            _ => report(line, None),
        }
    }

    pub(super) fn pause(&mut self, report: Report<'_>) {
        self.scan(true, report);
        if let Some(gap) = self.gap
            && self.reader.fits(&self.held[..gap])
            && self.reader.fits(&self.held[gap..])
        {
            report(&self.held[..gap], Some(WireError::malformed(NO_LINE_END)));
            self.held.drain(..gap);
        }
        self.gap = Some(self.held.len()).filter(|gap| *gap > 0);
    }

    pub(super) fn finish(&mut self, clean: bool, ending: Ending, report: Report<'_>) {
        self.scan(true, report);
        let held = std::mem::take(&mut self.held);
        match ending {
            _ if held.is_empty() => {}
            _ if clean => self.release(&held, report),
            Ending::Pause(_) if self.reader.fits(&held) => {
                report(&held, Some(WireError::malformed(NO_LINE_END)));
            }
            _ => report(&held, Some(ending.error())),
        }
        (self.gap, self.is_skipping, self.is_torn) = (None, false, false);
    }
}
