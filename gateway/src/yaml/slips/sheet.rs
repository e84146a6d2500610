//! A file's lines with some repairs made, and where each line came from.

use super::line;
use super::repair::Repair;
use crate::yaml::Span;

#[derive(Clone)]
pub struct Sheet {
    pub lines: Vec<String>,
    /// For each line, its index in the file as it is.
    origins: Vec<usize>,
}

impl Sheet {
    pub fn new(text: &str) -> Self {
        let lines: Vec<_> = text.split('\n').map(String::from).collect();
        Self { origins: (0..lines.len()).collect(), lines }
    }

    pub fn text(&self) -> String {
        self.lines.join("\n")
    }

    pub fn origin(&self, at: usize) -> usize {
        self.origins[at.min(self.origins.len() - 1)]
    }

    /// Where the line that was at `origin` is now.
    pub fn position(&self, origin: usize) -> usize {
        self.origins.partition_point(|it| *it < origin).min(self.lines.len() - 1)
    }

    /// `repairs` are in the order of their lines, and none takes a line away.
    pub fn with(&self, repairs: &[Repair]) -> Self {
        let mut sheet = self.clone();
        for Repair { range, lines, .. } in repairs.iter().rev() {
            let origin = |nth: usize| self.origins[(range.start + nth).min(range.end - 1)];
            sheet.origins.splice(range.clone(), (0..lines.len()).map(origin));
            sheet.lines.splice(range.clone(), lines.iter().cloned());
        }
        sheet
    }

    /// Only what stands before the line that was at `origin`.
    pub fn cut_at(&self, origin: usize) -> Self {
        let end = self.position(origin).max(1);
        Self { lines: self.lines[..end].to_vec(), origins: self.origins[..end].to_vec() }
    }

    /// The offset of each line in the text.
    pub fn starts(&self) -> Vec<usize> {
        self.lines
            .iter()
            .scan(0, |at, it| Some(std::mem::replace(at, *at + it.len() + 1)))
            .collect()
    }

    /// Turns a place in this text into the same place in the `original`.
    pub fn way_back(&self, original: &Self) -> impl Fn(Span) -> Span {
        let (starts, old_starts) = (self.starts(), original.starts());
        move |span| {
            let at = starts.partition_point(|it| *it <= span.start) - 1;
            let (new, old) = (&self.lines[at], &original.lines[self.origin(at)]);
            let (column, len) = (span.start - starts[at], span.end.saturating_sub(span.start));
            let moved = || old.find(new.get(column..new.len().min(column + len))?);
            let column =
                if new == old { column } else { moved().unwrap_or_else(|| line::indent(old)) };
            let start = old_starts[self.origin(at)] + column;
            Span { start, end: start + len, ..span }
        }
    }
}
