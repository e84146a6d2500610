//! A change to some lines, and the slip that it would mend.

use std::ops::Range;

/// How much a repair must achieve to be believed. The most trusted comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Trust {
    /// Like `Certain`, and what is then still wrong with the line follows from the slip.
    Final,
    /// Nobody means this. It need only change an error on its line.
    Certain,
    /// It must cure an error and leave its lines clean, but may bring errors elsewhere to light.
    Likely,
    /// It could be done to many a good line, so it must cure an error and bring none.
    Guess,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Repair {
    pub cause: String,
    pub trust: Trust,
    /// The lines that go, of which the first is blamed.
    pub range: Range<usize>,
    pub lines: Vec<String>,
}

impl Repair {
    pub fn of_line(cause: &str, trust: Trust, at: usize, mended: &str) -> Self {
        let lines = mended.split('\n').map(String::from).collect();
        Self { cause: cause.to_owned(), trust, range: at..at + 1, lines }
    }
}
