//! Applies the table of slips that lie within one line.

mod table;

use std::sync::OnceLock;

use regex_lite::{Captures, Regex};

use super::line::{self, Code, MAX_LINE};
use super::repair::{Repair, Trust};
pub use table::{COMMENT, TABS};
use table::{KINDS, SHORTHANDS};

/// How many lines a habit is followed over.
const MAX_HABIT: usize = 500;

struct Kind {
    cause: &'static str,
    trust: Trust,
    /// Whether it can pass as part of a text, and then earns a warning.
    may_be_silent: bool,
    /// On a line with one of these, what looks like the slip is meant.
    unless: &'static [&'static str],
    ways: &'static [Way],
}

enum Way {
    /// A pattern for what is outside quotes and comments, and its replacement with `$1` to `$9`.
    Bare(&'static str, &'static str),
    /// The same, also inside quotes.
    Anywhere(&'static str, &'static str),
    By(fn(&str) -> Vec<String>),
}

/// A way of a kind, with its pattern compiled when it is first needed.
struct Rule {
    kind: &'static Kind,
    way: &'static Way,
    pattern: OnceLock<Regex>,
}

fn rules() -> &'static [Rule] {
    static RULES: OnceLock<Vec<Rule>> = OnceLock::new();
    let of = |kind: &'static Kind| {
        kind.ways.iter().map(move |way| Rule { kind, way, pattern: OnceLock::new() })
    };
    RULES.get_or_init(|| KINDS.iter().flat_map(of).collect())
}

impl Rule {
    /// The line mended everywhere, and then in each place alone.
    fn mend(&self, line: &str) -> Vec<String> {
        let mut mended = match *self.way {
            _ if line.len() > MAX_LINE => Vec::new(),
            _ if self.kind.unless.iter().any(|it| line.contains(it)) => Vec::new(),
            Way::By(mend) => mend(line),
            Way::Bare(pattern, new) | Way::Anywhere(pattern, new) => {
                let alone: Vec<_> = self.replacements(line, pattern, new, 6);
                let again = |line: &String| self.replacements(line, pattern, new, 1).pop();
                // What is put around a whole value would fit again and again.
                let rounds =
                    if pattern.starts_with('^') && pattern.ends_with('$') { 1 } else { 24 };
                let all = std::iter::successors(alone.first().cloned(), again).take(rounds).last();
                all.into_iter().chain(alone).collect()
            }
        };
        mended.retain(|it| it != line);
        mended.dedup();
        mended
    }

    fn replacements(&self, line: &str, pattern: &str, new: &str, most: usize) -> Vec<String> {
        let pattern = self.pattern.get_or_init(|| {
            let full = SHORTHANDS.iter().fold(pattern.to_owned(), |it, (a, b)| it.replace(a, b));
            Regex::new(&full).expect("the table's patterns are valid")
        });
        let Code { text, masked, comment } = Code::of(line);
        let replaced = |found: Captures<'_>| {
            let whole = found.get(0)?.range();
            let code = [&text[..whole.start], &expand(new, &found, text), &text[whole.end..]];
            Some(code.concat().trim_end_matches(' ').to_owned() + comment)
        };
        let searched = if matches!(self.way, Way::Bare(..)) { &masked } else { text };
        pattern.captures_iter(searched).take(most).filter_map(replaced).collect()
    }

    fn repairs(&self, line: &str, at: usize) -> impl Iterator<Item = Repair> + use<> {
        let Kind { cause, trust, .. } = *self.kind;
        self.mend(line).into_iter().map(move |it| Repair::of_line(cause, trust, at, &it))
    }
}

/// The groups were found in the masked line, and are taken from `text`.
fn expand(new: &str, found: &Captures<'_>, text: &str) -> String {
    let (mut expanded, mut chars) = (String::new(), new.chars().peekable());
    while let Some(c) = chars.next() {
        match chars.next_if(|next| c == '$' && next.is_ascii_digit()).and_then(|it| it.to_digit(10))
        {
            Some(group) => expanded.extend(found.get(group as usize).map(|it| &text[it.range()])),
            None => expanded.push(c),
        }
    }
    expanded
}

/// The repairs of the lines `near`: either the guesses, or all others.
pub fn repairs(lines: &[String], near: &[usize], are_guesses: bool) -> Vec<Repair> {
    let rules = || rules().iter().filter(|it| (it.kind.trust == Trust::Guess) == are_guesses);
    near.iter().flat_map(|at| rules().flat_map(|it| it.repairs(&lines[*at], *at))).collect()
}

/// One slip on many lines, of which the first alone may cure nothing.
pub fn habits(lines: &[String], near: &[usize]) -> Vec<Vec<Repair>> {
    let first = near.iter().min().map_or(0, |it| it.saturating_sub(MAX_HABIT / 10));
    let everywhere = |rule: &Rule| {
        let all = lines.iter().enumerate().skip(first).take(MAX_HABIT);
        let code = all.filter(|(_, it)| line::is_code(it));
        code.filter_map(|(at, it)| rule.repairs(it, at).next()).collect::<Vec<_>>()
    };
    let rules = rules().iter().filter(|it| it.kind.trust != Trust::Guess);
    let seen = rules.filter(|it| near.iter().any(|at| !it.mend(&lines[*at]).is_empty()));
    seen.map(everywhere).filter(|it| it.len() > 1).collect()
}

/// Two slips on one line.
pub fn pairs(lines: &[String], near: &[usize]) -> Vec<Repair> {
    let mut pairs = Vec::new();
    for first in repairs(lines, near, false).into_iter().filter(|it| it.lines.len() == 1).take(6) {
        let others = rules().iter().filter(|it| it.kind.cause != first.cause);
        pairs.extend(
            others.filter_map(|it| it.repairs(&first.lines[0], first.range.start).next()).map(
                |second| Repair {
                    cause: format!("{}; and {}", first.cause, second.cause),
                    trust: second.trust.max(Trust::Likely),
                    ..second
                },
            ),
        );
    }
    pairs
}

/// A quick look at a scalar, which spares nearly every file the patterns.
pub fn is_doubtful(text: &str, is_plain: bool) -> bool {
    let has_mark = || {
        [" //", " %", ";", " -- ", " /*", "\\", "# "].iter().any(|it| text.contains(it))
            || text.starts_with(['“', '”', '„', '‘', '’', '«', '`', '%'])
            || text.ends_with(['”', '’', '"', ','])
    };
    // A layout's text may end as it likes.
    let is_layout = text.contains('{') && !text.contains(['“', '”', '‘', '’', '"']);
    let is_variable = (text.starts_with('$') || text.starts_with("~/"))
        && !text.starts_with("$~")
        && !text.contains(' ');
    let has_drive =
        text.get(1..2) == Some(":") && text.contains(|c: char| c == '\\' || c.is_control());
    is_variable || has_drive || (is_plain && !is_layout && has_mark())
}

/// The cause and the mended line, for a line that was read without an error.
pub fn silent(line: &str) -> Option<(&'static str, String)> {
    let mut rules = rules().iter().filter(|it| it.kind.may_be_silent);
    rules.find_map(|it| Some((it.kind.cause, it.mend(line).into_iter().next()?)))
}
