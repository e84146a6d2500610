//! The syntax of a `.ma` file: sections of `key : value` lines.

use std::collections::BTreeMap;

use devsgw_codecs::user_text::excerpt;

use super::source::{Source, heading, key_and_value, without_comment};
use crate::error::{MAX_PROBLEMS, Problem};

pub(super) struct Section<'a> {
    pub name: &'a str,
    pub entries: Vec<(&'a str, &'a str)>,
}

impl<'a> Section<'a> {
    /// The values of a key, which may repeat.
    pub fn values(&self, key: &str) -> impl Iterator<Item = &'a str> {
        self.entries.iter().filter(move |it| it.0.eq_ignore_ascii_case(key)).map(|it| it.1)
    }

    /// About how many bytes it takes to write.
    pub fn size(&self) -> usize {
        self.entries.iter().map(|(key, value)| key.len() + " : \n".len() + value.len()).sum()
    }

    pub fn words(&self, key: &str) -> impl Iterator<Item = &'a str> {
        self.values(key).flat_map(str::split_whitespace)
    }
}

/// By their names in lower case.
pub(super) type Sections<'a> = BTreeMap<String, Section<'a>>;

pub(super) fn parse<'a>(source: &'a Source, problems: &mut Vec<Problem>) -> Sections<'a> {
    let mut sections = Sections::new();
    let mut current = None;
    for raw in source.raw_lines() {
        if problems.len() >= MAX_PROBLEMS {
            break;
        }
        let line = without_comment(raw);
        if let Some(directive) = macro_in(raw, line) {
            let message = format!("the macro directive `{directive}` is not supported");
            problems.push(source.problem(directive, message + ": write its text in place"));
        } else if line.is_empty() {
            continue;
        } else if let Some(name) = heading(line) {
            let key = name.to_ascii_lowercase();
            if sections.insert(key.clone(), Section { name, entries: Vec::new() }).is_some() {
                let message = format!("the section `[{}]` is written twice", excerpt(name));
                problems.push(source.problem(name, message));
            }
            current = Some(key);
        } else {
            match (current.as_ref().and_then(|key| sections.get_mut(key)), key_and_value(line)) {
                (Some(section), Some(entry)) => section.entries.push(entry),
                (None, _) => problems.push(source.problem(line, "expected a section, as `[top]`")),
                _ => problems.push(source.problem(line, "expected `key : value` or `[section]`")),
            }
        }
    }
    sections
}

/// A directive of CD++'s preprocessor, which would otherwise pass for a comment.
fn macro_in<'a>(raw: &'a str, uncommented: &str) -> Option<&'a str> {
    let comment = raw[uncommented.len()..].trim_start();
    let end = comment.strip_prefix('#')?.find(|c: char| !c.is_ascii_alphabetic());
    let (word, rest) = comment.split_at(end.map_or(comment.len(), |end| end + 1));
    let is = |name: &str| word.eq_ignore_ascii_case(name);
    let called = rest.trim_start().starts_with(['(', '<', '"']);
    (is("#beginmacro") || is("#endmacro") || (called && (is("#include") || is("#macro"))))
        .then_some(word)
}
