//! Brackets and quotes that lack their partner.

use super::line::Code;

/// The brackets that are left open, and how many close nothing or the wrong one.
fn unpaired(line: &str) -> (Vec<char>, usize) {
    let (mut open, mut stray) = (Vec::new(), 0);
    for c in Code::of(line).masked.chars() {
        match c {
            '[' => open.push(']'),
            '{' => open.push('}'),
            ']' | '}' if open.last() == Some(&c) => drop(open.pop()),
            ']' | '}' => stray += 1,
            _ => {}
        }
    }
    (open, stray)
}

fn is_paired(line: &str) -> bool {
    unpaired(line) == (Vec::new(), 0)
}

fn spliced(line: &str, at: usize, gone: usize, new: &str) -> String {
    [&line[..at], new, &line[at + gone..]].concat()
}

/// Where a value could end, from the right.
fn ends(text: &str) -> impl Iterator<Item = usize> {
    let stops = text.rmatch_indices([',', ']', '}']).map(|(at, _)| at);
    [text.len()].into_iter().chain(stops).map(|at| text[..at].trim_end().len())
}

/// Where a value could start.
fn starts(text: &str) -> impl Iterator<Item = usize> {
    let follows = |at: &usize| {
        let before = &text[..*at];
        let anchor = before.strip_suffix(' ').and_then(|it| it.rsplit(' ').next());
        [": ", "- ", ", ", "["].iter().any(|it| before.ends_with(it))
            || anchor.is_some_and(|it| it.starts_with('&'))
    };
    text.char_indices().filter(|(_, c)| !" &".contains(*c)).map(|(at, _)| at).filter(follows)
}

/// The ways to pair a line's brackets with one change.
fn paired(line: &str, changes: impl Iterator<Item = String>) -> Vec<String> {
    if is_paired(line) { Vec::new() } else { changes.filter(|it| is_paired(it)).take(32).collect() }
}

pub fn close(line: &str) -> Vec<String> {
    let masked = Code::of(line).masked;
    let closers = unpaired(line).0.into_iter().rev();
    let all: String = closers.map(|it| if it == '}' { " }" } else { "]" }).collect();
    let one = ends(&masked).flat_map(|at| ["]", " }"].map(|it| spliced(line, at, 0, it)));
    paired(line, one.chain([spliced(line, masked.len(), 0, &all)]))
}

pub fn open(line: &str) -> Vec<String> {
    let masked = Code::of(line).masked;
    paired(line, starts(&masked).flat_map(|at| ["[", "{ "].map(|it| spliced(line, at, 0, it))))
}

pub fn exchange(line: &str) -> Vec<String> {
    let masked = Code::of(line).masked;
    let brackets = masked.rmatch_indices(['[', ']', '{', '}', '(', ')']);
    paired(
        line,
        brackets.flat_map(|(at, _)| ["]", "}", "[", "{"].map(|it| spliced(line, at, 1, it))),
    )
}

pub fn remove(line: &str) -> Vec<String> {
    let masked = Code::of(line).masked;
    let brackets = masked.rmatch_indices(['[', ']', '{', '}']);
    paired(line, brackets.map(|(at, _)| spliced(line, at, 1, "").trim_end().to_owned()))
}

pub fn pair_quotes(line: &str) -> Vec<String> {
    let text = Code::of(line).text;
    let mut mended = Vec::new();
    for (quote, other) in [("\"", '\''), ("'", '"')] {
        if text.matches(quote).count() % 2 == 1 {
            mended.extend(text.match_indices(other).map(|(at, _)| spliced(line, at, 1, quote)));
            let first = text.find(quote).unwrap_or(0);
            let closing = ends(text).filter(|at| *at > first + 1);
            let opening = starts(text).filter(|at| !text[*at..].starts_with(quote));
            let opening = opening.collect::<Vec<_>>().into_iter().rev();
            let places: Vec<_> = if text[..first].ends_with([' ', '[', '{']) {
                closing.chain(opening).collect()
            } else {
                opening.collect()
            };
            mended.extend(places.into_iter().map(|at| spliced(line, at, 0, quote)));
        }
    }
    mended.truncate(12);
    mended
}
