//! The parameters of one model, as text.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use devsgw_codecs::user_text::excerpt;

use crate::cdpp::notation::{parse_number, parse_time};
use crate::error::{MAX_PROBLEMS, Place, Problem, unknown};

struct Entry {
    name: String,
    value: String,
    place: Option<Place>,
    read: bool,
}

/// The parameters from which a class makes a model. Names are case-insensitive.
///
/// A getter gives `None` for a parameter that is absent or malformed. A malformed one, and one that
/// the class never asks for, makes the loading fail with its place.
#[derive(Default)]
pub struct Parameters {
    entries: Vec<Entry>,
    asked: Vec<String>,
    problems: Vec<Problem>,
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
        self.read(name, parse_time)
    }

    /// The path of a file, which need not exist. A relative one starts at the folder of the gateway
    /// file or the `.ma` file that it is written in.
    pub fn path(&mut self, name: &str) -> Option<PathBuf> {
        let written = self.read(name, |text| match text {
            "" => Err("expected the name of a file"),
            _ => Ok(PathBuf::from(text)),
        })?;
        let of_model = self.find(name)?.place.as_ref().map(|it| it.path.with_file_name(""));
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
            let place = self.find(name).and_then(|entry| entry.place.clone());
            let message = format!("parameter `{name}`: {reason}");
            self.problems.push(Problem { message, place, parameter: Some(name.into()) });
        }
    }

    pub(crate) fn read<T, E: Display>(
        &mut self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        parse(self.text(name)?.trim()).map_err(|reason| self.reject(name, reason)).ok()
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
    pub(crate) fn set(&mut self, name: &str, value: &str, place: Option<Place>) {
        let entry = Entry { name: name.into(), value: value.into(), place, read: false };
        match self.find(name) {
            Some(old) => *old = entry,
            None => self.entries.push(entry),
        }
    }

    pub(crate) fn into_problems(mut self) -> Vec<Problem> {
        for entry in self.entries.into_iter().filter(|entry| !entry.read).take(MAX_PROBLEMS) {
            let message = unknown("parameter", &entry.name, self.asked.iter().map(String::as_str));
            self.problems.push(Problem {
                message,
                place: entry.place,
                parameter: Some(entry.name),
            });
        }
        self.problems
    }
}
