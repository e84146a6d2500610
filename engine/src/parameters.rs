//! The parameters of one model, as text.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use devsgw_codecs::user_text::{closest, excerpt};

use crate::cdpp::notation::{parse_file_time, parse_number, parse_time};
use crate::error::{MAX_PROBLEMS, Place, Problem, Warnings, unknown};

struct Entry {
    name: String,
    value: String,
    written: Option<Written>,
    read: bool,
}

/// How a parameter stands in a `.ma` file.
pub(crate) struct Written {
    pub place: Place,
    /// All that CD++ reads of the value.
    pub first_word: String,
    /// Whether what follows that word is more than a comment.
    pub has_more: bool,
}

/// The parameters from which a class makes a model. Names are case-insensitive.
///
/// A getter gives `None` for a parameter that is absent or malformed. A malformed one makes the
/// loading fail with its place. So does one that the class never asks for, except in a `.ma` file,
/// where that is a warning.
#[derive(Default)]
pub struct Parameters {
    entries: Vec<Entry>,
    asked: Vec<String>,
    problems: Vec<Problem>,
    warnings: Vec<Problem>,
    /// Follows the warning about a parameter that resembles no known one.
    explanation: Option<String>,
    /// Where the paths start that are not written in a `.ma` file.
    folder: PathBuf,
}

impl Parameters {
    /// The text of a parameter.
    pub fn text(&mut self, name: &str) -> Option<String> {
        self.asked.push(name.into());
        let entry = self.find(name)?;
        entry.read = true;
        Some(entry.value.clone())
    }

    /// A real number. `?`, the undefined value, is NaN.
    pub fn number(&mut self, name: &str) -> Option<f64> {
        self.read(name, parse_number)
    }

    /// A time, as `00:00:01:500` or `1.5s`.
    pub fn time(&mut self, name: &str) -> Option<Duration> {
        if self.find(name).is_none_or(|entry| entry.written.is_none()) {
            return self.read(name, parse_time);
        }
        let (time, doubt) = self.read(name, parse_file_time)?;
        doubt.into_iter().for_each(|doubt| self.warn(name, doubt));
        Some(time)
    }

    /// The path of a file, which need not exist. A relative one starts at the folder of the gateway
    /// file or the `.ma` file that it is written in.
    pub fn path(&mut self, name: &str) -> Option<PathBuf> {
        let written = self.read(name, |text| match text {
            "" => Err("expected the name of a file"),
            _ => Ok(PathBuf::from(text)),
        })?;
        let of_model = self.find(name)?.written.as_ref().map(|it| it.place.path.with_file_name(""));
        Some(of_model.as_ref().unwrap_or(&self.folder).join(written))
    }

    /// Anything that parses from text, such as a `usize` or a `bool`.
    pub fn get<T: FromStr<Err: Display>>(&mut self, name: &str) -> Option<T> {
        self.read(name, |text| text.parse().map_err(|why| format!("`{}`: {why}", excerpt(text))))
    }

    /// Makes the loading fail because of a parameter, or its absence: `reject("size", "must be odd")`.
    pub fn reject(&mut self, name: &str, reason: impl Display) {
        // A malformed value has been reported, and is not missing as well.
        if self.problems.iter().all(|it| it.parameter.as_deref() != Some(name)) {
            let problem = self.problem(name, reason);
            self.problems.push(problem);
        }
    }

    fn warn(&mut self, name: &str, reason: impl Display) {
        let warning = self.problem(name, reason);
        self.warnings.push(warning);
    }

    fn problem(&mut self, name: &str, reason: impl Display) -> Problem {
        let place = self.find(name).and_then(|entry| Some(entry.written.as_ref()?.place.clone()));
        let message = format!("parameter `{name}`: {reason}");
        Problem { message, place, parameter: Some(name.into()) }
    }

    /// Parses the whole value or, as CD++ does in a `.ma` file, its first word.
    pub(crate) fn read<T, E: Display>(
        &mut self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Option<T> {
        let reason = match parse(self.text(name)?.trim()) {
            Ok(value) => return Some(value),
            Err(reason) => reason,
        };
        if let Some(Written { first_word, has_more, .. }) = &self.find(name)?.written
            && let Ok(value) = parse(first_word)
        {
            if *has_more {
                let doubt = format!("what follows `{}` is ignored", excerpt(first_word));
                self.warn(name, doubt);
            }
            return Some(value);
        }
        self.reject(name, reason);
        None
    }

    fn find(&mut self, name: &str) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn from_pairs(pairs: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        let mut this = Self::default();
        pairs.iter().for_each(|(name, value)| this.set(name.as_ref(), value.as_ref(), None));
        this
    }

    pub(crate) fn starting_at(self, folder: &Path) -> Self {
        Self { folder: folder.into(), ..self }
    }

    /// Adds or replaces one.
    pub(crate) fn set(&mut self, name: &str, value: &str, written: Option<Written>) {
        let entry = Entry { name: name.into(), value: value.into(), written, read: false };
        match self.find(name) {
            Some(old) => *old = entry,
            None => self.entries.push(entry),
        }
    }

    pub(crate) fn explain_unknown(&mut self, explanation: String) {
        self.explanation = Some(explanation);
    }

    /// Hands over what was wrong, and what the class never asked for.
    pub(crate) fn finish(self, problems: &mut Vec<Problem>, warnings: &mut Warnings) {
        problems.extend(self.problems);
        self.warnings.into_iter().for_each(|warning| warnings.add(|| warning));
        let known = || self.asked.iter().map(String::as_str);
        for entry in self.entries.into_iter().filter(|entry| !entry.read).take(MAX_PROBLEMS) {
            let Entry { name, written, .. } = entry;
            let problem = || Problem {
                parameter: Some(name.clone()),
                ..Problem::new(unknown("parameter", &name, known()))
            };
            let Some(Written { place, .. }) = written else {
                problems.push(problem());
                continue;
            };
            warnings.add(|| {
                let mut warning = Problem { place: Some(place), ..problem() };
                if let (Some(explanation), None) = (&self.explanation, closest(&name, known())) {
                    warning.message += &format!(". {explanation}");
                }
                warning
            });
        }
    }
}
