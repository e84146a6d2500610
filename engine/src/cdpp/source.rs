//! A file's text, its lines without their comments, and places in it.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use devsgw_codecs::user_text::decode;

use crate::error::{LoadError, Place, Problem};

pub(crate) const MAX_MODEL_BYTES: usize = 1 << 20;
pub(crate) const MAX_EVENT_BYTES: usize = 64 << 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    pub path: PathBuf,
    text: String,
    line_starts: Vec<u32>,
}

impl Source {
    pub fn read(path: &Path, limit: usize) -> Result<Self, LoadError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
            .map_err(|why| LoadError::new(format!("cannot read `{}`: {why}", path.display())))?;
        Self::new(path, &bytes, limit)
    }

    pub fn new(path: &Path, bytes: &[u8], limit: usize) -> Result<Self, LoadError> {
        if bytes.len() > limit {
            let (path, limit) = (path.display(), limit >> 20);
            return Err(LoadError::new(format!(
                "`{path}` is larger than the limit of {limit} MiB"
            )));
        }
        // Files that were joined have a byte-order mark in the middle.
        let text = without_colours(&decode(bytes).replace(['\u{feff}', '\u{200b}'], ""));
        let later = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(later).collect();
        let source = Self { path: path.into(), text, line_starts };
        // It is invisible, so a complaint about the word that it sticks to would puzzle.
        let escape = source.lines().find_map(|line| line.matches('\x1b').next());
        let why = "a terminal's control code is in the text: save the file as plain text";
        LoadError::check(escape.map(|at| source.problem(at, why)).into_iter().collect())?;
        Ok(source)
    }

    pub fn len(&self) -> usize {
        self.text.len()
    }

    /// The lines that are not blank, trimmed, with their comments.
    pub fn raw_lines(&self) -> impl Iterator<Item = &str> {
        self.text.lines().map(str::trim).filter(|line| !line.is_empty())
    }

    /// The lines that say something, trimmed and without comments.
    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.raw_lines().map(without_comment).filter(|line| !line.is_empty())
    }

    /// The bytes of the text that `part`, a slice of it, covers.
    pub fn range_of(&self, part: &str) -> std::ops::Range<usize> {
        let start = part.as_ptr().addr().saturating_sub(self.text.as_ptr().addr());
        start..start + part.len()
    }

    /// Whether `part` is a slice of the text.
    pub fn holds(&self, part: &str) -> bool {
        self.text.as_bytes().as_ptr_range().contains(&part.as_ptr())
    }

    pub fn slice(&self, range: std::ops::Range<usize>) -> &str {
        &self.text[range]
    }

    /// The line, from 1, of a slice of the text.
    pub fn line_of(&self, part: &str) -> usize {
        let offset = self.range_of(part).start;
        self.line_starts.partition_point(|start| *start as usize <= offset)
    }

    pub fn place(&self, part: &str) -> Place {
        let line = self.line_of(part);
        let start = self.line_starts[line - 1] as usize;
        let before = self.text.get(start..self.range_of(part).start).unwrap_or_default();
        Place {
            path: self.path.clone(),
            line,
            column: before.chars().count() + 1,
            width: part.chars().count().max(1),
            text: self.text[start..].chars().take_while(|c| *c != '\n').take(1000).collect(),
        }
    }

    pub fn problem(&self, part: &str, message: impl ToString) -> Problem {
        Problem { place: Some(self.place(part)), ..Problem::new(message.to_string()) }
    }

    /// A problem of the whole file, shown at its start.
    pub fn general_problem(&self, message: &str) -> Problem {
        self.problem(&self.text[..0], message)
    }
}

/// What came through `grep --color` or from a terminal has codes like `ESC[32m` and `ESC[K` in it.
fn without_colours(text: &str) -> String {
    let mut parts = text.split("\x1b[");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let code = part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        match code.strip_prefix(['m', 'K']) {
            Some(rest) => plain += rest,
            None => plain.extend(["\x1b[", part]),
        }
    }
    plain
}

/// A comment starts a line or follows a space, so that `50%` is refused and not read as 50.
pub(crate) fn without_comment(line: &str) -> &str {
    let starts_word = |at: &usize| line[..*at].chars().next_back().is_none_or(char::is_whitespace);
    let comment = line.match_indices(['%', '#']).map(|(at, _)| at).find(starts_word);
    line[..comment.unwrap_or(line.len())].trim_end()
}

/// The first word of a trimmed text, and the rest.
pub(crate) fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
    (word, rest.trim_start())
}

/// The name in a line like `[name]`.
pub(crate) fn heading(line: &str) -> Option<&str> {
    line.strip_prefix('[')?.strip_suffix(']').map(str::trim).filter(|name| !name.is_empty())
}

/// Both sides of a line like `key : value`.
pub(crate) fn key_and_value(line: &str) -> Option<(&str, &str)> {
    let (key, value) = line.split_once(':')?;
    let key = key.trim_end();
    (!key.is_empty() && !key.contains(char::is_whitespace)).then(|| (key, value.trim_start()))
}
