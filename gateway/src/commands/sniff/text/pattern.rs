//! The pattern of one kind of line.

use super::super::draft::Layout;
use super::super::guess::tally;
use super::super::spelling::{Names, glimpse, plural, quoted};
use super::cells::{Line, number, runs};

/// The cells of NMEA sentences, after the two letters of the talker.
const SENTENCES: [(&str, &str); 4] = [
    ("GGA", "time lat ns lon ew fix satellites hdop altitude unit geoid unit age station"),
    ("RMC", "time status lat ns lon ew knots course date variation variation_ew mode"),
    ("VTG", "course true course_magnetic magnetic knots unit kmh unit mode"),
    ("HDT", "heading true"),
];

/// Lines with the same skeleton and labels.
pub struct Kind<'a> {
    pub lines: &'a [&'a Line<'a>],
    /// A line that names the columns.
    pub header: Option<&'a Line<'a>>,
    /// Whether the first cell tells this kind from others.
    pub is_named: bool,
}

enum Part {
    Literal(String),
    /// Its label if it has one, its type, and its format.
    Value(Option<String>, &'static str, &'static str),
    /// A word that never changed, in a place where one could.
    Word(Option<String>, String),
    /// `{}` or `{$nmea}`
    Special(&'static str),
}

/// The type of cells that are numbers, but for a few damaged ones.
fn number_type(cells: &[&str]) -> Option<&'static str> {
    let numbers: Vec<_> = cells.iter().copied().filter(|cell| number(cell).is_some()).collect();
    if 10 * numbers.len() < 9 * cells.len() {
        return None;
    }
    // A number that hardly changed may yet get a fraction.
    let is_whole = numbers.iter().all(|cell| cell.parse::<i64>().is_ok());
    let is_sure = tally(numbers.iter().copied()).len() >= 5 || numbers[0].len() > 15;
    Some(if is_whole && is_sure { "i64" } else { "f64" })
}

/// For cells such as `X12Y-3` or `23.4C`, which all have the same letters.
fn glued(cells: &[&str], mut label: Option<String>) -> Option<Vec<Part>> {
    let all: Vec<_> = cells.iter().map(|cell| runs(cell)).collect();
    if all[0].len() < 2 || all.iter().any(|it| it.len() != all[0].len()) {
        return None;
    }
    let part = |at: usize| {
        let column: Vec<_> = all.iter().map(|runs| runs[at]).collect();
        if let Some(ty) = number_type(&column) {
            return Some(Part::Value(label.take(), ty, ""));
        }
        label = Some(column[0].to_owned());
        let is_fixed = column.iter().all(|it| *it == column[0]);
        (is_fixed && column[0].starts_with(char::is_alphabetic))
            .then(|| Part::Literal(column[0].to_owned()))
    };
    (0..all[0].len()).map(part).collect()
}

impl Kind<'_> {
    fn gap(&self, at: usize) -> String {
        let first = self.lines[0].gaps[at];
        let is_fixed = self.lines.iter().all(|line| line.gaps[at] == first);
        match first.replace(' ', "") {
            _ if is_fixed => first.to_owned(),
            signs if signs.is_empty() => " ".to_owned(),
            // The reader passes over the spaces before a number.
            _ => first.trim_end_matches(' ').to_owned(),
        }
    }

    fn parts(&self) -> Vec<Part> {
        let first = self.lines[0];
        let is_nmea =
            2 * self.lines.iter().filter(|it| it.has_nmea_checksum()).count() > self.lines.len();
        let sentence = SENTENCES.iter().find(|(name, _)| is_nmea && first.cells[0].ends_with(name));
        let (mut parts, mut label) = (Vec::new(), None::<String>);
        for at in 0..first.cells.len() {
            parts.push(Part::Literal(self.gap(at)));
            let cells: Vec<_> = self.lines.iter().map(|line| line.cells[at]).collect();
            let (cell, is_fixed) = (cells[0], cells.iter().all(|it| *it == cells[0]));
            let known = sentence.and_then(|(_, names)| names.split(' ').nth(at.checked_sub(1)?));
            let known = known.or(self.header.map(|it| it.cells[at])).map(String::from);
            let before = first.gaps[at];
            let follows_label = at > 0 && first.is_label(at - 1);
            let is_in_table = |gap: &str| gap.contains([',', ';', '\t', '|']);
            let is_last = at + 1 == first.cells.len();
            let could_change = follows_label
                || first.cells.len() == 1
                || (at == 0 && !self.is_named)
                || (is_in_table(before) && (is_last || is_in_table(first.gaps[at + 1])));
            let name = known.or(label.clone());
            let is_bool = |it: &&str| ["true", "false"].contains(&&*it.to_lowercase());
            let is_hex = |it: &&str| u64::from_str_radix(it.trim_start_matches("0x"), 16).is_ok();
            let has_digits = cells.iter().any(|it| it.contains(char::is_numeric));
            if is_nmea && is_last {
                parts.push(Part::Special("{$nmea}"));
            } else if is_fixed && (first.is_label(at) || (at == 0 && self.is_named)) {
                parts.push(Part::Literal(cell.to_owned()));
                label = number(cell).is_none().then(|| cell.to_owned()).filter(|_| !is_nmea);
            } else if is_fixed && cell.is_empty() {
                parts.push(Part::Special("{}"));
            } else if let Some(ty) = number_type(&cells).filter(|_| !cells.contains(&"")) {
                parts.push(Part::Value(name, ty, ""));
            } else if cells.iter().all(is_bool) {
                parts.push(Part::Value(name, "bool", ""));
            } else if cell.starts_with("0x") && cells.iter().all(is_hex) {
                parts.push(Part::Value(name, "u64", ":x"));
            } else if let Some(glued) = glued(&cells, name.clone())
                .filter(|_| !(is_fixed && follows_label && cell.starts_with(char::is_alphabetic)))
            {
                parts.extend(glued);
            } else if !is_fixed && has_digits && cells.iter().all(is_hex) {
                parts.push(Part::Value(name, "u64", ":x"));
            } else if !is_fixed || has_digits {
                parts.push(Part::Value(name, "string", ""));
            } else if could_change {
                parts.push(Part::Word(name, cell.to_owned()));
            } else {
                parts.push(Part::Literal(cell.to_owned()));
                // In `Distance: 5 cm` and `Speed (rpm): 5`, the unit names nothing.
                if before != " (" && !first.gaps[at + 1].contains(',') {
                    label = Some(cell.to_owned());
                }
            }
        }
        parts.push(Part::Literal(self.gap(first.cells.len())));
        parts
    }

    /// One that lets unchanged words change, and one that does not, in case that overlaps another.
    pub fn layouts(&self, names: &mut Names) -> Vec<Layout> {
        let (parts, first) = (self.parts(), self.lines[0]);
        let prefix = match first.cells.first().filter(|_| self.is_named) {
            Some(index) if number(index).is_some() => format!("kind{index}_"),
            Some(sentence) if first.has_nmea_checksum() => format!("{}_", sentence.to_lowercase()),
            _ => String::new(),
        };
        let labels: Vec<_> = (parts.iter())
            .filter_map(|part| match part {
                Part::Value(label, ..) | Part::Word(label, _) => Some(label.as_deref()),
                _ => None,
            })
            .collect();
        let name = |(at, label): (usize, &Option<&str>)| {
            let place = |labels: &[Option<&str>]| labels.iter().filter(|it| *it == label).count();
            let number =
                if place(&labels) > 1 { place(&labels[..=at]).to_string() } else { "".into() };
            names.fresh(&format!("{prefix}{}{number}", label.unwrap_or("value")))
        };
        let ports: Vec<_> = labels.iter().enumerate().map(name).collect();
        let has_words = parts.iter().any(|part| matches!(part, Part::Word(..)));
        let choices = [false, true].into_iter().take(1 + usize::from(has_words));
        choices.map(|fixes_words| self.layout(&parts, &ports, fixes_words)).collect()
    }

    fn layout(&self, parts: &[Part], ports: &[String], fixes_words: bool) -> Layout {
        let (mut layout, mut pattern, mut next) = (Layout::default(), String::new(), 0);
        for part in parts {
            let (ty, format) = match part {
                Part::Literal(text) => {
                    pattern += &text.replace('{', "{{").replace('}', "}}");
                    continue;
                }
                Part::Special(text) => {
                    pattern += text;
                    continue;
                }
                Part::Word(_, word) if fixes_words => {
                    pattern += word;
                    next += 1;
                    continue;
                }
                Part::Word(..) => ("string", ""),
                Part::Value(_, ty, format) => (*ty, *format),
            };
            pattern += &format!("{{{}{format}}}", ports[next]);
            layout.port(&ports[next], ty);
            next += 1;
        }
        let (count, first) = (plural(self.lines.len(), "line"), self.lines[0]);
        layout
            .notes
            .push(format!("guess, from {count} such as: {}", glimpse(first.text.as_bytes())));
        if self.is_named && number(first.cells[0]).is_some() {
            layout.notes.push("guess: the first number says what the others are".into());
        }
        layout.line(format!("text: {}", quoted(&pattern)), "");
        layout
    }
}
