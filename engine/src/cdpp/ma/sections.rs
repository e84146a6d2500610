//! The syntax of a `.ma` file. As in CD++, a word before a colon is a key, and the words up to
//! the next key are its values, on whichever lines they stand.

use std::collections::BTreeMap;

use devsgw_codecs::user_text::excerpt;

use super::files::Files;
use crate::structure::Assembly;

pub(super) struct Entry<'a> {
    pub key: &'a str,
    /// The rest of the key's line, which a class in Rust may take as one text.
    pub text: &'a str,
    pub words: Vec<&'a str>,
    /// How many of the words are on the key's line.
    on_first_line: usize,
}

impl<'a> Entry<'a> {
    /// The words on the lines after the key's.
    pub fn wrapped(&self) -> &[&'a str] {
        &self.words[self.on_first_line..]
    }
}

pub(super) struct Section<'a> {
    pub name: &'a str,
    pub entries: Vec<Entry<'a>>,
}

impl<'a> Section<'a> {
    /// The entries of a key, which may repeat.
    pub fn entries(&self, key: &str) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().filter(move |it| it.key.eq_ignore_ascii_case(key))
    }

    pub fn words(&self, key: &str) -> impl Iterator<Item = &'a str> {
        self.entries(key).flat_map(|it| it.words.iter().copied())
    }

    /// About how many bytes it takes to write.
    pub fn size(&self) -> usize {
        let wrapped = |it: &Entry<'_>| it.wrapped().iter().map(|it| it.len() + 1).sum::<usize>();
        self.entries
            .iter()
            .map(|it| it.key.len() + " : \n".len() + it.text.len() + wrapped(it))
            .sum()
    }
}

/// By their names in lower case.
pub(super) type Sections<'a> = BTreeMap<String, Section<'a>>;

pub(super) fn parse<'a>(files: &'a Files<'a>, assembly: &mut Assembly) -> Sections<'a> {
    let lines = files.lines(assembly);
    let mut reader =
        Reader { files, assembly, sections: Sections::new(), section: None, key: Key::None };
    for (index, line) in lines.iter().enumerate() {
        reader.read(line, lines.get(index + 1).is_some_and(|next| next.starts_with(':')));
    }
    reader.close_section();
    reader.sections
}

/// What the next word belongs to.
#[derive(PartialEq)]
enum Key {
    None,
    Last,
    CommentedOut,
}

struct Reader<'a, 'b> {
    files: &'a Files<'a>,
    assembly: &'b mut Assembly,
    sections: Sections<'a>,
    section: Option<Section<'a>>,
    key: Key,
}

impl<'a> Reader<'a, '_> {
    fn read(&mut self, line: &'a str, colon_follows: bool) {
        let code = line.split('%').next().unwrap_or(line).trim_end();
        let mut rest = code.strip_prefix(':').unwrap_or(code).trim_start();
        if let Some(inner) = rest.strip_prefix('[') {
            let Some((name, after)) = inner.split_once(']').filter(|it| !it.0.trim().is_empty())
            else {
                return self.files.refuse(self.assembly, rest, "expected a section, as `[top]`");
            };
            self.open_section(name.trim());
            rest = after.trim_start();
        }
        // The number of words since a key on this line.
        let mut values = None;
        while !rest.is_empty() {
            let key = split_key(rest, values, colon_follows);
            if rest.starts_with("//") && values != Some(0) {
                let after = rest.trim_start_matches('/').trim_start();
                if key.is_some() {
                    self.key = Key::CommentedOut;
                } else if values.is_none() && split_key(after, None, false).is_some() {
                    let why = "`//` starts no comment in CD++, so this line counts: write `%`";
                    self.files.warn(self.assembly, rest, why);
                    rest = after;
                    continue;
                }
                let why = "this is ignored, but `//` starts no comment in CD++: write `%`";
                return self.files.warn(self.assembly, rest, why);
            }
            let Some(section) = &mut self.section else {
                let why = "this is ignored: it stands before the first section";
                return self.files.warn(self.assembly, rest, why);
            };
            if let Some((key, after)) = key {
                let text = line[code.len() - after.len()..].trim_start();
                section.entries.push(Entry { key, text, words: Vec::new(), on_first_line: 0 });
                (self.key, values, rest) = (Key::Last, Some(0), after);
            } else if let Some(entry) = section.entries.last_mut().filter(|_| self.key == Key::Last)
            {
                let (word, after) = split_value(rest);
                entry.words.push(word);
                entry.on_first_line += usize::from(values.is_some());
                (values, rest) = (values.map(|count| count + 1), after);
            } else {
                let why = match self.key {
                    Key::CommentedOut => "this is ignored: it continues a line with `//`",
                    _ => "this is ignored: expected `key : value` or `[section]`",
                };
                return self.files.warn(self.assembly, rest, why);
            }
        }
    }

    fn open_section(&mut self, name: &'a str) {
        self.close_section();
        let earlier = self.sections.remove(&name.to_ascii_lowercase());
        if earlier.is_some() {
            let why = format!("the section `[{}]` is written twice: both count", excerpt(name));
            self.files.warn(self.assembly, name, why);
        }
        self.section = Some(earlier.unwrap_or(Section { name, entries: Vec::new() }));
        self.key = Key::None;
    }

    fn close_section(&mut self) {
        self.sections.extend(self.section.take().map(|it| (it.name.to_ascii_lowercase(), it)));
    }
}

/// The key with which `text` starts, and what follows its colon.
fn split_key(text: &str, values: Option<usize>, colon_follows: bool) -> Option<(&str, &str)> {
    let end = text.find(|c: char| c.is_whitespace() || c == ':').unwrap_or(text.len());
    let (word, rest) = text.split_at(end);
    let after = match rest.trim_start().strip_prefix(':') {
        None if rest.is_empty() && colon_follows => rest,
        after => after?,
    };
    let is_number = word.bytes().all(|it| it.is_ascii_digit());
    let is_time =
        is_number && (values.is_some() || after.starts_with(|c: char| c.is_ascii_digit()));
    // As `C:\models` in `source : C:\models`.
    let is_in_value = values == Some(0) && rest.starts_with(':');
    (!word.is_empty() && !is_time && !is_in_value).then(|| (word, after.trim_start()))
}

/// The first word and the rest. A time may have spaces around its colons.
fn split_value(text: &str) -> (&str, &str) {
    let mut rest = text;
    loop {
        let (word, after) = rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
        let next = after.trim_start();
        let is_time = word.bytes().all(|it| it.is_ascii_digit() || it == b':');
        let goes_on = next.starts_with(':')
            || (word.ends_with(':') && next.starts_with(|c: char| c.is_ascii_digit()));
        if !(is_time && goes_on) {
            return (&text[..text.len() - after.len()], next);
        }
        rest = next;
    }
}
