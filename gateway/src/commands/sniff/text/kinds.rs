//! Sorting lines into kinds.

use std::cmp::Reverse;

use super::super::guess::{Kinds, grouped, takes_turns, tally};
use super::super::spelling::Names;
use super::cells::{Line, number, runs};
use super::pattern::Kind;

/// Words that tell a state, and so name no kind of line.
const STATES: [&str; 16] = [
    "on", "off", "true", "false", "ok", "idle", "run", "running", "stop", "stopped", "error",
    "fault", "warn", "high", "low", "auto",
];

/// Whether the numbers in some cell lie apart for lines that start differently.
fn differ_by_start(groups: &[Vec<&Line<'_>>]) -> bool {
    let span = |lines: &Vec<&Line<'_>>, at: usize| {
        let numbers = lines.iter().filter_map(|line| number(line.cells.get(at)?));
        numbers.fold((f64::MAX, f64::MIN), |(least, most), it| (least.min(it), most.max(it)))
    };
    (1..groups[0][0].cells.len()).any(|at| {
        let spans: Vec<_> = groups.iter().map(|lines| span(lines, at)).collect();
        let is_apart = |a: &(f64, f64)| spans.iter().any(|b| a.0 < a.1 && a.1 < b.0);
        spans.iter().any(is_apart)
    })
}

/// Whether the number that starts these lines says what the others are.
fn is_numbered(lines: &[&Line<'_>]) -> bool {
    let starts: Vec<_> = lines.iter().map(|line| line.cells[0]).collect();
    let groups = grouped(lines.iter().copied(), |line| line.cells[0]);
    let changes = starts.windows(2).filter(|pair| pair[0] != pair[1]).count();
    if !(2..=16).contains(&groups.len()) || changes < 3 * groups.len() - 1 {
        return false;
    }
    let sizes = tally(groups.iter().map(|lines| lines[lines.len() / 2].cells.len()));
    let is_cell_of_table = lines[0].gaps[1].contains([',', ';', '\t']);
    sizes.len() > 1 || differ_by_start(&groups) || (takes_turns(&starts) && !is_cell_of_table)
}

/// The first cell, if it is a word that names the kind of line.
fn heading<'a>(line: &Line<'a>) -> Option<&'a str> {
    let (first, next) = (*line.cells.first()?, line.cells.get(1)?);
    let is_state = STATES.contains(&&*first.to_lowercase());
    let is_word = number(first).is_none() && first.starts_with(char::is_alphabetic);
    // `X12 Y7` starts with a value, and `ch1 512` does not.
    let is_name = runs(first).len() == 1 || (first.len() < 12 && number(next).is_some());
    (is_word && is_name && !is_state).then_some(first)
}

/// The letters of a line that is one cell: `T23.4` and `H55` are two kinds.
fn initials<'a>(line: &Line<'a>) -> Option<&'a str> {
    let [cell] = line.cells[..] else { return None };
    let is_value = number(cell).is_some() || u64::from_str_radix(cell, 16).is_ok();
    let first = runs(cell).first().copied().filter(|it| number(it).is_none());
    first.filter(|_| line.has_number() && !is_value)
}

/// Lines of one skeleton, apart by their labels and their first words, and whether they have such.
fn split<'a, 'b>(lines: Vec<&'a Line<'b>>) -> Vec<(Vec<&'a Line<'b>>, bool)> {
    let headings = tally(lines.iter().filter_map(|line| heading(line))).len();
    let recur = headings <= 24 && (2 * headings <= lines.len() || lines.len() < 6);
    let heading = |line: &Line<'b>| heading(line).filter(|_| recur);
    let key = |line: &&'a Line<'b>| {
        let labels = (0..line.cells.len()).map(|at| line.is_label(at).then(|| line.cells[at]));
        (heading(line).or(initials(line)), labels.collect::<Vec<_>>())
    };
    let marked = |lines: Vec<&'a Line<'b>>| {
        let has_heading = heading(lines[0]).is_some();
        (lines, has_heading)
    };
    grouped(lines, key).into_iter().map(marked).collect()
}

/// With `drops_rare`, a line that has no like is noise.
pub fn of(texts: &[&str], doubts_first: bool, drops_rare: bool, names: &mut Names) -> Kinds {
    let all: Vec<_> = texts.iter().map(|text| Line::new(text)).collect();
    let lines = &all[usize::from(doubts_first)..];
    let has_index = |line: &&Line<'_>| line.cells.len() > 1 && line.cells[0].parse::<u16>().is_ok();
    let is_numbered = is_numbered(&lines.iter().filter(has_index).collect::<Vec<_>>());
    let index =
        |line: &&Line<'_>| (is_numbered && has_index(line)).then(|| line.cells[0].to_owned());

    let alike = grouped(lines, |line| (line.skeleton(), line.has_number(), index(line)));
    let mut groups: Vec<_> = alike.into_iter().flat_map(split).collect();
    groups.retain(|(lines, _)| !lines[0].cells.is_empty() && (lines.len() > 1 || !drops_rare));
    groups.sort_by_key(|(lines, _)| (!lines[0].has_number(), Reverse(lines.len())));
    let layouts = |(lines, has_heading): (Vec<&Line<'_>>, bool)| {
        let is_header = |other: &&Line<'_>| {
            let is_word =
                |cell: &&str| cell.starts_with(char::is_alphabetic) && number(cell).is_none();
            other.cells.len() > 1
                && other.cells.iter().all(is_word)
                && other.skeleton() == lines[0].skeleton()
                && lines[0].cells.iter().any(|cell| number(cell).is_some())
        };
        let header = all.iter().find(is_header).filter(|_| !has_heading);
        let is_named = has_heading || index(&lines[0]).is_some();
        Kind { lines: &lines, header, is_named }.layouts(names)
    };
    groups.into_iter().map(layouts).collect()
}
