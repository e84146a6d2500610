//! One line of a file that may not parse, and how lines nest.

use std::ops::Range;

use crate::yaml::Span;

/// Longer lines were not typed by hand.
pub const MAX_LINE: usize = 400;
/// How far a block is followed.
const MAX_BLOCK: usize = 2000;

/// A line without its comment.
pub struct Code<'a> {
    pub text: &'a str,
    /// The same, with `_` for each byte in quotes or in a `${…}`.
    pub masked: String,
    /// With the blanks before it.
    pub comment: &'a str,
}

impl<'a> Code<'a> {
    pub fn of(line: &'a str) -> Self {
        let bytes = line.as_bytes();
        let (mut masked, mut at) = (String::new(), 0);
        while let Some(c) = line[at..].chars().next() {
            let before = masked.chars().next_back().unwrap_or(' ');
            let end = match c {
                '#' if before.is_ascii_whitespace() => break,
                '"' | '\'' if " \t[{,:=".contains(before) => (at + 1..line.len())
                    .find(|it| bytes[*it] == bytes[at] && (c == '\'' || bytes[it - 1] != b'\\')),
                '$' if line[at..].starts_with("${") => line[at..].find('}').map(|it| at + it),
                _ => None,
            };
            masked.push(c);
            if let Some(end) = end {
                masked += &"_".repeat(end - at - 1);
                masked.push(if c == '$' { '_' } else { c });
            }
            at = masked.len();
        }
        masked.truncate(masked.trim_end_matches([' ', '\t']).len());
        let (text, comment) = line.split_at(masked.len());
        Self { text, masked, comment }
    }
}

pub fn indent(line: &str) -> usize {
    line.len() - body(line).len()
}

pub fn body(line: &str) -> &str {
    line.trim_start_matches([' ', '\t'])
}

pub fn indented(line: &str, by: usize) -> String {
    format!("{:by$}{}", "", body(line))
}

pub fn shifted(line: &str, by: isize) -> String {
    if is_code(line) { indented(line, indent(line).saturating_add_signed(by)) } else { line.into() }
}

pub fn is_code(line: &str) -> bool {
    !body(line).is_empty() && !body(line).starts_with('#')
}

pub fn is_item(line: &str) -> bool {
    body(line).starts_with("- ")
}

/// The key that a line starts with.
pub fn key(line: &str) -> Option<&str> {
    let (key, rest) = body(line).split_once(':')?;
    (!key.contains([' ', '{', '[']) && (rest.is_empty() || rest.starts_with(' '))).then_some(key)
}

/// The lines of code before `at`, the nearest first.
pub fn before(lines: &[String], at: usize) -> impl Iterator<Item = usize> {
    (0..at).rev().take(MAX_BLOCK).filter(|it| is_code(&lines[*it]))
}

pub fn after(lines: &[String], at: usize) -> impl Iterator<Item = usize> {
    (at + 1..lines.len()).take(MAX_BLOCK).filter(|it| is_code(&lines[*it]))
}

/// The lines that hold the one at `at`, the innermost first.
pub fn ancestors(lines: &[String], at: usize) -> impl Iterator<Item = usize> {
    let mut depth = lines.get(at).map_or(0, |it| indent(it));
    before(lines, at).filter(move |it| {
        let is_outer = indent(&lines[*it]) < depth;
        depth = depth.min(indent(&lines[*it]));
        is_outer
    })
}

/// The line at `at`, and those after it for as long as they `belong`.
pub fn run(lines: &[String], at: usize, belong: impl Fn(&str) -> bool) -> Range<usize> {
    at..after(lines, at).take_while(|it| belong(&lines[*it])).last().unwrap_or(at) + 1
}

/// The line at `at` with all that it holds.
pub fn block(lines: &[String], at: usize) -> Range<usize> {
    run(lines, at, |line| indent(line) > indent(&lines[at]))
}

/// Where `old`, which stands at `whole`, first differs from `new`: that word.
pub fn difference(whole: Span, old: &str, new: &str) -> Span {
    let same = old.chars().zip(new.chars()).take_while(|(a, b)| a == b);
    let same: usize = same.map(|(c, _)| c.len_utf8()).sum();
    let last = old.trim_end().char_indices().next_back().map_or(0, |(at, _)| at);
    let start = if body(old) == body(new) && !old.contains('\t') { indent(old) } else { same };
    let start = start.min(last);
    let first = old[start..].chars().next().map_or(0, char::len_utf8);
    let end = old[start + first..].find(' ').map_or(old.len(), |it| start + first + it);
    Span { start: whole.start + start, end: whole.start + end, ..whole }
}
