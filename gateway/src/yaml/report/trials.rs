//! What a report offers to the search for slips, which reads the same files again with lines mended.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{Finding, MAX_SHOWN, Report, Span};

#[derive(Default)]
pub struct Trials {
    /// What is read in place of these files.
    texts: HashMap<PathBuf, String>,
    /// Shared by all readings.
    loaded: Rc<RefCell<HashMap<String, Rc<dyn Any>>>>,
    work: Cell<usize>,
    /// Values that may hold a slip and still pass.
    doubts: RefCell<Vec<Span>>,
}

fn file_key(path: &Path) -> String {
    format!("file {path:?}")
}

impl Report {
    /// Calls `load` once for each `key`, however often the files are read. A pipe cannot be read
    /// twice, and making a model runs its author's code.
    pub fn once<T: 'static>(&self, key: String, load: impl FnOnce() -> T) -> Rc<T> {
        let known = self.trials.loaded.borrow().get(&key).cloned();
        known.and_then(|it| it.downcast().ok()).unwrap_or_else(|| {
            let loaded = Rc::new(load());
            self.trials.loaded.borrow_mut().insert(key, loaded.clone());
            loaded
        })
    }

    pub(in crate::yaml) fn forget_loaded(&mut self) {
        self.trials = Trials::default();
    }

    /// Notes work that is like reading this many bytes, so that a costly file gets few trials.
    pub fn count_work(&self, bytes: usize) {
        self.trials.work.set(self.work().saturating_add(bytes));
    }

    pub(in crate::yaml) fn work(&self) -> usize {
        self.trials.work.get()
    }

    pub(super) fn text_of(&self, path: &Path) -> Result<String, String> {
        let read = || (*self.once(file_key(path), || Self::read(path))).clone();
        self.trials.texts.get(path).cloned().map_or_else(read, Ok)
    }

    /// The text of a YAML file that has been read, as it is on the disk.
    pub(in crate::yaml) fn original(&self, path: &Path) -> Option<String> {
        let loaded = self.trials.loaded.borrow();
        loaded.get(&file_key(path))?.downcast_ref::<Result<String, String>>()?.clone().ok()
    }

    /// An empty report, for a reading in which `texts` stand for their files.
    pub(in crate::yaml) fn with_texts(&self, texts: HashMap<PathBuf, String>) -> Self {
        let trials = Trials { texts, loaded: self.trials.loaded.clone(), ..Trials::default() };
        Self { trials, ..Self::default() }
    }

    /// Reports the mistake at which the reading of a file ends.
    pub(in crate::yaml) fn fatal(&self, span: Span, message: String, help: Option<String>) {
        let finding =
            Finding { span: Some(span), message, help, is_fatal: true, ..Finding::default() };
        self.keep(finding);
    }

    pub(in crate::yaml) fn slip(
        &self,
        span: Span,
        is_warning: bool,
        cause: impl Display,
        mended: Vec<String>,
    ) {
        let (span, message) = (Some(span), cause.to_string());
        let finding = Finding { span, is_warning, message, mended, ..Finding::default() };
        self.keep(finding);
    }

    /// The file, the index of the line and the message of the first errors, and whether each is fatal.
    pub(in crate::yaml) fn errors_by_line(&self) -> Vec<(PathBuf, usize, String, bool)> {
        let (sources, findings) = (self.sources.borrow(), self.findings.borrow());
        let mut errors: Vec<_> = findings.iter().filter(|it| !it.is_warning).collect();
        errors.sort_by_key(|it| (!it.is_fatal, it.span));
        errors.dedup();
        let mut breaks = HashMap::new();
        let placed = |it: &Finding| {
            let (path, line) = it.span.map_or_else(Default::default, |span| {
                let source = &sources[span.file];
                let breaks: &mut Vec<_> = breaks
                    .entry(span.file)
                    .or_insert_with(|| source.text.match_indices('\n').map(|(at, _)| at).collect());
                let line = breaks.partition_point(|at| *at < span.start);
                (source.path.clone(), source.first_line.saturating_sub(1) + line)
            });
            (path, line, it.message.clone(), it.is_fatal)
        };
        errors.into_iter().take(4 * MAX_SHOWN).map(placed).collect()
    }

    /// Puts a file's own `text` back, and moves what was found in the mended one. Gives its number.
    pub(in crate::yaml) fn restore(
        &self,
        path: &Path,
        text: String,
        back: impl Fn(Span) -> Span,
    ) -> usize {
        let mut files = Vec::new();
        for (file, source) in self.sources.borrow_mut().iter_mut().enumerate() {
            if source.path == path && self.trials.texts.get(path) == Some(&source.text) {
                source.text.clone_from(&text);
                files.push(file);
            }
        }
        let (mut findings, mut doubts) =
            (self.findings.borrow_mut(), self.trials.doubts.borrow_mut());
        let spans = findings.iter_mut().filter_map(|it| it.span.as_mut()).chain(doubts.iter_mut());
        spans.filter(|it| files.contains(&it.file)).for_each(|span| *span = back(*span));
        files.first().copied().unwrap_or_else(|| self.add(path, text, 1))
    }

    /// Takes back what was found within `line`.
    pub(in crate::yaml) fn hold_back(&self, line: Span) {
        self.retain(|it| !it.span.is_some_and(|span| starts_in(span, line)));
    }

    pub(in crate::yaml) fn hold_back_warnings(&self) {
        self.retain(|it| !it.is_warning);
    }

    pub(in crate::yaml) fn doubt(&self, span: Span) {
        self.trials.doubts.borrow_mut().push(span);
    }

    /// The first doubtful values, on lines that have no error.
    pub(in crate::yaml) fn take_doubts(&self) -> Vec<Span> {
        let findings = self.findings.borrow();
        let errors = || findings.iter().filter(|it| !it.is_warning).filter_map(|it| it.span);
        let mut doubts = self.trials.doubts.take();
        doubts.truncate(MAX_SHOWN);
        doubts.retain(|it| {
            let (line, _) = self.line_at(*it);
            !errors().any(|error| starts_in(error, line))
        });
        doubts
    }

    /// The place and the text of the line where `span` starts.
    pub(in crate::yaml) fn line_at(&self, span: Span) -> (Span, String) {
        let text = &self.sources.borrow()[span.file].text;
        let at = text.floor_char_boundary(span.start);
        let start = text[..at].rfind('\n').map_or(0, |it| it + 1);
        let end = text[at..].find('\n').map_or(text.len(), |it| at + it);
        (Span { start, end, ..span }, text[start..end].to_owned())
    }
}

fn starts_in(span: Span, line: Span) -> bool {
    span.file == line.file && (line.start..=line.end).contains(&span.start)
}
