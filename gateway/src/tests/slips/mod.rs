//! What is said of a slip: its line, its cause, the mended line, and nothing else.

mod examples;
mod single;

use std::path::PathBuf;

use crate::file::{Request, compile};

/// Whether the files load, and each error and warning.
fn check(files: &[PathBuf]) -> (bool, Vec<String>) {
    let (plan, report) = compile(&Request { files: files.into(), ..Request::default() });
    let said = report.render(false);
    (plan.is_some(), said.split_terminator("\n\n").map(String::from).collect())
}

/// The lines that a finding offers, without their numbers.
fn mended(finding: &str) -> Vec<&str> {
    let offered = finding.split_once("help: write it like this").map_or("", |(_, it)| it);
    offered.lines().filter_map(|it| Some(it.split_once(" | ")?.1)).collect()
}
