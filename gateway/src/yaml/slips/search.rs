//! Tries repairs near each error, and keeps the best that is believed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::repair::{Repair, Trust};
use super::sheet::Sheet;
use super::verdict::{Fault, Side, Trial, fatal};
use super::{blocks, kinds, line};
use crate::yaml::{Report, Span};

/// The bytes that all trials together may read: a thousand trials of a small file, or two of the largest.
const BUDGET: usize = 6 << 20;
const COST_OF_A_TRIAL: usize = 4 << 10;

/// A reading of the files, with some repairs made.
struct Reading {
    report: Report,
    faults: Vec<Fault>,
}

struct Candidate {
    repairs: Vec<Repair>,
    sheet: Sheet,
    reading: Reading,
    is_clean: bool,
    /// How far the file parses, whether the mended lines have errors, and how many there are in all.
    rank: (Reverse<usize>, bool, usize),
}

pub struct Search<'a> {
    read: &'a dyn Fn(&Report),
    current: Reading,
    /// The files that have been mended.
    sheets: BTreeMap<PathBuf, Sheet>,
    /// Each repair that was made, with its file and its line there.
    made: Vec<(PathBuf, usize, Repair)>,
    spent: usize,
}

impl<'a> Search<'a> {
    pub fn new(report: Report, read: &'a dyn Fn(&Report)) -> Self {
        let current = Reading { faults: faults(&report, |_| None), report };
        Self { read, current, sheets: BTreeMap::new(), made: Vec::new(), spent: 0 }
    }

    pub fn run(mut self) -> Report {
        // Guesses are many, so every error first gets its turn without them.
        for is_thorough in [false, true] {
            let mut seen = HashSet::new();
            while self.spent < BUDGET
                && let Some(fault) = (self.current.faults.iter())
                    .find(|it| !seen.contains(&(it.path.clone(), it.line, it.is_fatal)))
                    .cloned()
            {
                if !self.mend(&fault, is_thorough || fault.is_fatal) {
                    seen.insert((fault.path, fault.line, fault.is_fatal));
                }
            }
        }
        self.into_report()
    }

    fn mend(&mut self, fault: &Fault, is_thorough: bool) -> bool {
        let path = &fault.path;
        let original = || self.current.report.original(path).map(|text| Sheet::new(&text));
        let Some(sheet) = self.sheets.get(path).cloned().or_else(original) else { return false };
        self.spent += COST_OF_A_TRIAL + sheet.lines.len();
        let (lines, at) = (&sheet.lines[..], sheet.position(fault.line));
        // The parser may notice an open quote or bracket much later.
        let wide = near(lines, at, if fault.is_fatal { 30 } else { 3 }, 6);
        let close = near(lines, at, 2, 1);
        let alone = |repairs: Vec<Repair>| repairs.into_iter().map(|it| vec![it]).collect();
        let tiers: [&dyn Fn() -> Vec<Vec<Repair>>; 5] = [
            &|| alone(kinds::repairs(lines, &wide, false)),
            &|| kinds::habits(lines, &wide),
            &|| alone(blocks::repairs(lines, &close)),
            &|| alone(kinds::repairs(lines, &close, true)),
            &|| alone(kinds::pairs(lines, &close[..close.len().min(2)])),
        ];
        let (mut best, mut tried) = (None::<Candidate>, HashSet::new());
        for (tier, candidates) in tiers.iter().enumerate().take(if is_thorough { 5 } else { 1 }) {
            for repairs in candidates() {
                let is_perfect = best.as_ref().is_some_and(|it| it.reading.faults.is_empty());
                if is_perfect || self.spent >= BUDGET {
                    break;
                }
                let edits = repairs.iter().map(|it| (it.range.clone(), it.lines.clone()));
                if tried.insert(edits.collect::<Vec<_>>())
                    && let Some(new) = self.judge(path, &sheet, repairs)
                    && best.as_ref().is_none_or(|best| new.rank < best.rank)
                {
                    best = Some(new);
                }
            }
            let is_enough = |it: &Candidate| {
                let parses = fatal(&it.reading.faults, path).is_none();
                it.reading.faults.is_empty() || (tier == 1 && it.is_clean && parses)
            };
            if best.as_ref().is_some_and(is_enough) {
                break;
            }
        }
        let Some(best) = best.filter(|it| is_thorough || it.is_clean) else { return false };
        let best = self.without_needless(path, &sheet, best);
        let made =
            best.repairs.into_iter().map(|it| (path.clone(), sheet.origin(it.range.start), it));
        self.made.extend(made);
        self.sheets.insert(path.clone(), best.sheet);
        self.current = best.reading;
        true
    }

    /// A habit's pattern may also fit a line that is right.
    fn without_needless(&mut self, path: &Path, sheet: &Sheet, mut best: Candidate) -> Candidate {
        for nth in (0..best.repairs.len()).rev() {
            if best.repairs.len() == 1 || self.spent >= BUDGET {
                break;
            }
            let mut fewer = best.repairs.clone();
            fewer.remove(nth);
            best = self.judge(path, sheet, fewer).filter(|it| it.rank <= best.rank).unwrap_or(best);
        }
        best
    }

    fn judge(&mut self, path: &Path, old: &Sheet, repairs: Vec<Repair>) -> Option<Candidate> {
        let sheet = old.with(&repairs);
        let reading = self.read_with(path, &sheet);
        let trial = Trial {
            path,
            repairs: &repairs,
            old: Side { sheet: old, faults: &self.current.faults },
            new: Side { sheet: &sheet, faults: &reading.faults },
        };
        let is_clean = trial.is_believed().then(|| trial.is_clean())?;
        let rank = match fatal(&reading.faults, path).map(|it| it.line) {
            // A second slip is in the way, so the repair is judged by what comes before that.
            Some(end) => {
                (Reverse(end), false, self.read_with(path, &sheet.cut_at(end)).faults.len())
            }
            None => (Reverse(usize::MAX), !is_clean, reading.faults.len()),
        };
        Some(Candidate { repairs, sheet, reading, is_clean, rank })
    }

    fn read_with(&mut self, path: &Path, sheet: &Sheet) -> Reading {
        let others = self.sheets.iter().map(|(path, sheet)| (&**path, sheet));
        let sheets: BTreeMap<_, _> = others.chain([(path, sheet)]).collect();
        let texts = sheets.iter().map(|(path, sheet)| (path.to_path_buf(), sheet.text()));
        let report = self.current.report.with_texts(texts.collect());
        (self.read)(&report);
        self.spent += COST_OF_A_TRIAL + report.work();
        Reading { faults: faults(&report, |path| sheets.get(path).copied()), report }
    }

    /// The errors that are left, and the slips, all at their places in the files as they are.
    fn into_report(self) -> Report {
        let report = self.current.report;
        // As after any error, warnings wait. These would speak of a text that is not the user's.
        if !self.made.is_empty() {
            report.hold_back_warnings();
        }
        for (path, sheet) in &self.sheets {
            let Some(text) = report.original(path) else { continue };
            let original = Sheet::new(&text);
            let (file, starts) =
                (report.restore(path, text, sheet.way_back(&original)), original.starts());
            let made = self.made.iter().filter(|(it, ..)| it == path).map(|(_, at, repair)| {
                let end = starts[*at] + original.lines[*at].len();
                (Span { file, start: starts[*at], end }, &original.lines[*at], repair)
            });
            for (whole, ..) in made.clone().filter(|(.., it)| it.trust == Trust::Final) {
                report.hold_back(whole);
            }
            for (whole, old, Repair { cause, lines, .. }) in made {
                report.slip(line::difference(whole, old, &lines[0]), false, cause, lines.clone());
            }
        }
        report
    }
}

fn faults<'a>(report: &Report, sheet_of: impl Fn(&Path) -> Option<&'a Sheet>) -> Vec<Fault> {
    let fault = |(path, at, message, is_fatal): (PathBuf, usize, String, bool)| {
        let line = sheet_of(&path).map_or(at, |it| it.origin(at));
        Fault { path, line, message, is_fatal }
    };
    report.errors_by_line().into_iter().map(fault).collect()
}

/// The lines where the cause of an error at `at` may be, the likeliest first.
fn near(lines: &[String], at: usize, back: usize, ahead: usize) -> Vec<usize> {
    let mut near: Vec<_> = [at].into_iter().chain(line::before(lines, at).take(back)).collect();
    near.extend(line::after(lines, at).take(ahead));
    for outer in line::ancestors(lines, at).take(3) {
        near.extend(line::after(lines, outer).take(1).chain([outer]));
    }
    // What is wrong with an alias was typed at its anchor.
    for after_star in lines[at].split('*').skip(1).take(4) {
        let anchor = format!("&{} ", after_star.split([' ', ',', ']', '}']).next().unwrap_or(""));
        near.extend(line::before(lines, at).find(|it| lines[*it].contains(&anchor)));
    }
    let mut seen = HashSet::new();
    let is_typed = |line: &str| line.len() <= line::MAX_LINE && !line.is_empty();
    near.retain(|it| is_typed(&lines[*it]) && seen.insert(*it));
    near
}
