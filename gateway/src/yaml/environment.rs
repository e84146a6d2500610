//! `${NAME}` and `${NAME:-default}`.
//!
//! Their braces would end a `{ … }` map, so they are masked before the YAML is parsed. They are
//! filled in after it, so that a variable's text is never read as YAML.

use std::collections::BTreeSet;
use std::ops::Range;

/// A file's text with each reference replaced by harmless characters of the same length.
pub struct Masked<'a> {
    original: &'a str,
    pub text: String,
    references: Vec<Range<usize>>,
}

fn mask(len: usize) -> String {
    format!("${}", "~".repeat(len - 1))
}

impl<'a> Masked<'a> {
    pub fn new(original: &'a str) -> Self {
        let (mut text, mut references, mut done) = (String::new(), Vec::new(), 0);
        while let Some(start) = original[done..].find("${").map(|at| done + at) {
            let end = original[start..].find(['}', '\n']).map_or(original.len(), |at| start + at);
            if original[end..].starts_with('}') {
                text.extend([&original[done..start], &mask(end + 1 - start)]);
                references.push(start..end + 1);
                done = end + 1;
            } else {
                text += &original[done..end];
                done = end;
            }
        }
        Self { original, text: text + &original[done..], references }
    }

    /// `scalar`, which was read from the bytes `span`, with its references filled in. The
    /// variables' names are added to `read`.
    pub fn fill(
        &self,
        scalar: &str,
        span: Range<usize>,
        read: &mut BTreeSet<String>,
    ) -> Result<String, String> {
        let first = self.references.partition_point(|reference| reference.start < span.start);
        let (mut filled, mut rest) = (String::new(), scalar);
        for reference in self.references[first..].iter().take_while(|it| it.end <= span.end) {
            let Some((before, after)) = rest.split_once(&mask(reference.len())) else { continue };
            let written = &self.original[reference.clone()];
            match before.strip_suffix('$') {
                Some(before) => filled.extend([before, written]),
                None => filled.extend([before, &look_up(&written[2..written.len() - 1], read)?]),
            }
            rest = after;
        }
        Ok(filled + rest)
    }
}

fn look_up(reference: &str, read: &mut BTreeSet<String>) -> Result<String, String> {
    let (name, default) = match reference.split_once(":-") {
        Some((name, default)) => (name, Some(default)),
        None => (reference, None),
    };
    let is_name =
        |it: &str| !it.is_empty() && it.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_name(name) {
        if let Some((name, default)) = reference.split_once([':', '=']).filter(|it| is_name(it.0)) {
            return Err(format!(
                "a variable's default follows `:-`: write `${{{name}:-{default}}}`"
            ));
        }
        return Err(format!(
            "`${{{reference}}}` is neither `${{NAME}}` nor `${{NAME:-default}}`; a plain `${{` is `$${{`"
        ));
    }
    read.insert(name.to_owned());
    match (std::env::var(name).ok(), default) {
        (Some(value), None) => Ok(value),
        (value, Some(default)) => {
            Ok(value.filter(|it| !it.is_empty()).unwrap_or(default.to_owned()))
        }
        (None, None) => Err(format!(
            "the environment variable {name} is not set: set it, or write `${{{name}:-default}}`; a plain `${{` is `$${{`"
        )),
    }
}
