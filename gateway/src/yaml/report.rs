//! The files that were read, and what is wrong with them.

mod trials;

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

use annotate_snippets::{Annotation, AnnotationKind, Level, Renderer, Snippet};
use devsgw_codecs::user_text::{self, closest, printable};
use devsgw_engine::{LoadError, Place, Problem};

/// The largest YAML file that is read.
const MAX_FILE: u64 = 4 << 20;
/// More than anyone reads, and few enough to print at once.
const MAX_SHOWN: usize = 100;
const MAX_SHOWN_AFTER: usize = 400;
const MAX_MENDED_LINES: usize = 8;
/// Of errors, and of warnings. Lists and aliases can multiply one slip without end.
const MAX_KEPT: usize = 200_000;

/// A stretch of one of a report's files, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

struct Source {
    path: PathBuf,
    text: String,
    first_line: usize,
}

#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Finding {
    span: Option<Span>,
    is_warning: bool,
    message: String,
    help: Option<String>,
    /// What should stand from this line on.
    mended: Vec<String>,
    /// Whether the file could be read no further.
    is_fatal: bool,
}

/// Collects errors and warnings.
#[derive(Default)]
pub struct Report {
    sources: RefCell<Vec<Source>>,
    findings: RefCell<Vec<Finding>>,
    errors: Cell<usize>,
    warnings: Cell<usize>,
    /// The sources that are one line of a model or an event file, by its path and number.
    lines: RefCell<HashMap<(PathBuf, usize), usize>>,
    /// The environment variables that the files read, set or not.
    pub variables: RefCell<BTreeSet<String>>,
    /// The keys that stood twice in a map. The second may have been meant to get another name.
    pub duplicates: RefCell<BTreeSet<String>>,
    trials: trials::Trials,
}

/// Help for an unknown name: the nearest known one, or else the known ones.
pub fn did_you_mean<'a>(word: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    if let Some(near) = closest(word, known.clone()) {
        return format!("did you mean `{near}`?");
    }
    let listed: Vec<_> = known.clone().take(30).map(|name| format!("`{name}`")).collect();
    match known.count() {
        0 => "there are none".to_owned(),
        1 => format!("there is only {}", listed[0]),
        2..=30 => format!("there are {}", listed.join(", ")),
        _ => format!("there are {} and more", listed.join(", ")),
    }
}

impl Report {
    /// Reads a file, and gives its number and its text.
    pub fn open(&self, path: &Path) -> Result<(usize, String), String> {
        let text = self.text_of(path)?;
        self.count_work(text.len());
        Ok((self.add(path, text.clone(), 1), text))
    }

    fn read(path: &Path) -> Result<String, String> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes))
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        if bytes.len() as u64 > MAX_FILE {
            return Err(format!("{} is larger than the limit of 4 MiB", path.display()));
        }
        Ok(user_text::decode(&bytes))
    }

    fn add(&self, path: &Path, text: String, first_line: usize) -> usize {
        let mut sources = self.sources.borrow_mut();
        sources.push(Source { path: path.to_owned(), text, first_line });
        sources.len() - 1
    }

    pub fn path(&self, file: usize) -> PathBuf {
        self.sources.borrow()[file].path.clone()
    }

    /// Whether enough was found that looking further is not worth its time.
    pub fn is_full(&self) -> bool {
        self.findings.borrow().len() >= MAX_SHOWN && self.has_errors()
    }

    fn keep(&self, finding: Finding) {
        let count = if finding.is_warning { &self.warnings } else { &self.errors };
        if count.replace(count.get() + 1) < MAX_KEPT {
            self.findings.borrow_mut().push(finding);
        }
    }

    fn retain(&self, is_kept: impl Fn(&Finding) -> bool) {
        let findings = self.findings.take();
        self.errors.set(0);
        self.warnings.set(0);
        findings.into_iter().filter(is_kept).for_each(|finding| self.keep(finding));
    }

    pub fn error(&self, span: Option<Span>, message: impl Display, help: Option<String>) {
        let message = message.to_string();
        self.keep(Finding { span, message, help, ..Finding::default() });
    }

    pub fn warn(&self, span: Span, message: impl Display, help: impl Display) {
        let (message, help) = (message.to_string(), Some(help.to_string()));
        self.keep(Finding {
            span: Some(span),
            is_warning: true,
            message,
            help,
            ..Finding::default()
        });
    }

    /// Takes over the mistakes in a model or an event file. Those without a place go to `fallback`.
    pub fn adopt(&self, error: &LoadError, fallback: impl Fn(Option<&str>) -> Option<Span>) {
        self.adopt_warnings(error.warnings());
        for problem in error.problems() {
            let span = problem.place.as_ref().map(|place| self.line_of(place));
            self.error(
                span.or_else(|| fallback(problem.parameter.as_deref())),
                &problem.message,
                None,
            );
        }
    }

    /// Takes over the likely slips in a model or an event file.
    pub fn adopt_warnings(&self, warnings: &[Problem]) {
        for warning in warnings {
            let span = warning.place.as_ref().map(|place| self.line_of(place));
            let message = warning.message.clone();
            self.keep(Finding { span, is_warning: true, message, ..Finding::default() });
        }
    }

    fn line_of(&self, place: &Place) -> Span {
        let offset =
            |chars| place.text.char_indices().nth(chars).map_or(place.text.len(), |(at, _)| at);
        let first = place.column.saturating_sub(1);
        // Two components may run one file, whose findings are then shown once.
        let add = || self.add(&place.path, place.text.clone(), place.line);
        let file =
            *self.lines.borrow_mut().entry((place.path.clone(), place.line)).or_insert_with(add);
        Span { file, start: offset(first), end: offset(first + place.width) }
    }

    pub fn has_errors(&self) -> bool {
        self.errors.get() > 0
    }

    pub fn has_warnings(&self) -> bool {
        self.warnings.get() > 0
    }

    /// All findings in the order of the files, errors first, as a compiler shows them.
    pub fn render(&self, colour: bool) -> String {
        let mut findings = self.findings.borrow_mut();
        findings.sort_by(|a, b| a.is_warning.cmp(&b.is_warning).then(a.cmp(b)));
        findings.dedup();
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        let mut text: String = findings
            .iter()
            .take(MAX_SHOWN)
            .map(|finding| self.render_one(finding, &renderer) + "\n\n")
            .collect();
        if findings.len() > MAX_SHOWN {
            text += &format!("Only the first {MAX_SHOWN} findings are shown.\n");
        }
        text
    }

    fn render_one(&self, finding: &Finding, renderer: &Renderer) -> String {
        let sources = self.sources.borrow();
        let level = if finding.is_warning { Level::WARNING } else { Level::ERROR };
        let mut line = 1;
        let snippet = finding.span.map(|span| {
            let Source { path, text, first_line } = &sources[span.file];
            let boundary =
                |at: usize| (0..=at).rev().find(|at| text.is_char_boundary(*at)).unwrap_or(0);
            let start = boundary(span.start);
            // Only the first line is shown, so that a whole block is not underlined.
            let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
            let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
            let end = boundary(span.end.clamp(start, line_end.min(start + MAX_SHOWN_AFTER)));
            line = first_line + text[..line_start].matches('\n').count();
            // A generated file may be one enormous line.
            Snippet::source(&text[line_start..boundary(line_end.min(start + MAX_SHOWN_AFTER))])
                .line_start(line)
                .path(printable(&path.to_string_lossy()))
                .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start))
        });
        let help = finding.help.as_deref().map(|help| Level::HELP.message(printable(help)));
        let group =
            level.primary_title(printable(&finding.message)).elements(snippet).elements(help);
        let mended = finding.mended[..finding.mended.len().min(MAX_MENDED_LINES)].join("\n");
        if mended.trim().is_empty() {
            return renderer.render(&[group]);
        }
        let is_cut = finding.mended.len() > MAX_MENDED_LINES;
        let title = if is_cut { "write it like this, and so on" } else { "write it like this" };
        let mended = Snippet::<Annotation<'_>>::source(mended).line_start(line).fold(false);
        renderer.render(&[group, Level::HELP.secondary_title(title).element(mended)])
    }
}
