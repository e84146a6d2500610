//! Whether a repair is believed, from the errors before and after it.

use std::path::{Path, PathBuf};

use super::line;
use super::repair::{Repair, Trust};
use super::sheet::Sheet;

/// An error, in a form that stays the same while other lines are mended.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Fault {
    pub path: PathBuf,
    /// The index of its line in the file as it is.
    pub line: usize,
    pub message: String,
    /// Whether the file could be read no further.
    pub is_fatal: bool,
}

pub fn fatal<'a>(faults: &'a [Fault], path: &Path) -> Option<&'a Fault> {
    faults.iter().find(|it| it.is_fatal && it.path == path)
}

/// A file before or after a repair, and the errors of all files then.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub sheet: &'a Sheet,
    pub faults: &'a [Fault],
}

pub struct Trial<'a> {
    pub path: &'a Path,
    pub repairs: &'a [Repair],
    pub old: Side<'a>,
    pub new: Side<'a>,
}

impl Trial<'_> {
    /// The lines that were changed, as the file has them.
    fn changed(&self) -> impl Iterator<Item = usize> {
        let sheet = self.old.sheet;
        let all = self
            .repairs
            .iter()
            .flat_map(|it| it.range.clone().zip(&it.lines).map(move |(at, new)| (it, at, new)));
        all.filter(|(it, at, new)| *at == it.range.start || sheet.lines[*at] != **new)
            .map(|(_, at, _)| sheet.origin(at))
    }

    fn is_on_changed_line(&self, fault: &Fault) -> bool {
        fault.path == self.path && self.changed().any(|it| it == fault.line)
    }

    /// Whether the error is at an alias, and a changed line has an anchor.
    fn is_through_alias(&self, fault: &Fault) -> bool {
        let has =
            |origin, mark| self.old.sheet.lines[self.old.sheet.position(origin)].contains(mark);
        fault.path == self.path && has(fault.line, " *") && self.changed().any(|it| has(it, " &"))
    }

    /// Whether the mended lines have no error.
    pub fn is_clean(&self) -> bool {
        !self.new.faults.iter().any(|it| self.is_on_changed_line(it))
    }

    /// What lies under a key that is refused, or that is the user's own, is not looked at.
    fn may_be_hidden(&self) -> bool {
        let sheet = self.new.sheet;
        let first = self.changed().next().map_or(0, |it| sheet.position(it));
        line::ancestors(&sheet.lines, first).any(|at| {
            let is_here = |it: &Fault| it.path == self.path && it.line == sheet.origin(at);
            line::body(&sheet.lines[at]).starts_with("x-") || self.new.faults.iter().any(is_here)
        })
    }

    pub fn is_believed(&self) -> bool {
        let trust = self.repairs.iter().map(|it| it.trust).max().unwrap_or(Trust::Guess);
        let (old, new) = (self.old.faults, self.new.faults);
        let last = self.changed().last().unwrap_or(0);
        match (fatal(old, self.path), fatal(new, self.path)) {
            (None, Some(_)) => false,
            (Some(old), Some(new)) if trust == Trust::Guess => {
                // A wrong guess often only moves the error to the next line.
                let sheet = self.new.sheet;
                let next = line::after(&sheet.lines, sheet.position(last.max(old.line))).next();
                next.is_some_and(|at| new.line > sheet.origin(at))
            }
            (Some(old), Some(new)) => new.line > last.max(old.line),
            (Some(_), None) => match trust {
                Trust::Final | Trust::Certain => true,
                Trust::Likely => self.is_clean(),
                Trust::Guess => self.is_clean() && !self.may_be_hidden(),
            },
            (None, None) => {
                let mut cured = old.iter().filter(|it| !new.contains(it)).peekable();
                let only_cures = cured.peek().is_some() && new.iter().all(|it| old.contains(it));
                let cures_here =
                    cured.any(|it| self.is_on_changed_line(it) || self.is_through_alias(it));
                match trust {
                    Trust::Final | Trust::Certain => only_cures || cures_here,
                    Trust::Likely => only_cures || (cures_here && self.is_clean()),
                    Trust::Guess => only_cures && self.is_clean() && !self.may_be_hidden(),
                }
            }
        }
    }
}
