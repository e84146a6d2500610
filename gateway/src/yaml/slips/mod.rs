//! Finds the slip behind an error, by mending lines on trial.
//!
//! A repair is believed if the file reads better with it. It is then reported in place of the errors
//! that it cures. What is read from a mended text is thrown away, so nothing ever runs from one.

mod blocks;
mod brackets;
mod kinds;
mod line;
mod repair;
mod search;
mod sheet;
mod verdict;

use super::report::Report;
pub(super) use kinds::is_doubtful;
use search::Search;

/// Gives what `read` makes of the files as they are, if it reports no error.
///
/// After an error `read` is called many times more. What it loads goes through [`Report::once`].
pub fn read_naming_slips<T>(read: impl Fn(&Report) -> Option<T>) -> (Option<T>, Report) {
    let report = Report::default();
    let value = read(&report).filter(|_| !report.has_errors());
    let mut report = if report.has_errors() {
        Search::new(report, &|report| drop(read(report))).run()
    } else {
        report
    };
    warn_of_silent_slips(&report);
    report.forget_loaded();
    (value, report)
}

/// Any text can be a path or a prefix, also one with a comment or curly quotes in it.
fn warn_of_silent_slips(report: &Report) {
    for span in report.take_doubts() {
        let (whole, text) = report.line_at(span);
        if let Some((cause, mended)) = kinds::silent(&text) {
            let cause = format!("{cause}; as it is, it counts as part of the value");
            report.slip(line::difference(whole, &text, &mended), true, cause, vec![mended]);
        }
    }
}
