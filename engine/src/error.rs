//! What can go wrong while loading and while running.

use std::any::Any;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use devsgw_codecs::ConvertError;
use devsgw_codecs::user_text::{closest, excerpt, printable};

use crate::cdpp::notation::format_time;

/// A file that is wrong throughout is probably not of the kind expected; more would not help.
pub(crate) const MAX_PROBLEMS: usize = 100;

/// A stretch of one line of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file.
    pub path: PathBuf,
    /// The line, from 1.
    pub line: usize,
    /// The first character, from 1.
    pub column: usize,
    /// How many characters are meant.
    pub width: usize,
    /// The line as written, cut after 1,000 characters.
    pub text: String,
}

/// One mistake, or one likely slip, in a model or an event file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// What is wrong.
    pub message: String,
    /// Where, unless it concerns a whole file or a model built in Rust.
    pub place: Option<Place>,
    /// The parameter at fault, if it is one.
    pub parameter: Option<String>,
}

impl Problem {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), place: None, parameter: None }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Place { path, line, column, .. }) = &self.place {
            write!(f, "{}:{line}:{column}: ", printable(&path.to_string_lossy()))?;
        }
        f.write_str(&printable(&self.message))
    }
}

/// What CD++ takes, but is likely a slip.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings(Vec<Problem>);

impl Warnings {
    /// Past the limit, the warning is not even made.
    pub fn add(&mut self, make: impl FnOnce() -> Problem) {
        let warning = (self.0.len() < MAX_PROBLEMS).then(make);
        // A section that is used twice makes its slips twice.
        self.0.extend(warning.filter(|it| !self.0.contains(it)));
    }

    pub fn into_sorted(mut self) -> Vec<Problem> {
        self.0.sort_by_key(|it| it.place.as_ref().map(|at| (at.path.clone(), at.line)));
        self.0
    }
}

/// Why a model or an event file was refused. It prints one problem a line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .problems.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n"))]
pub struct LoadError {
    problems: Vec<Problem>,
    warnings: Vec<Problem>,
}

impl LoadError {
    /// The mistakes that were found: at least one, at most 100.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// The likely slips in a model, which may be the cause of its mistakes.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    pub(crate) fn with_warnings(self, warnings: Vec<Problem>) -> Self {
        Self { warnings, ..self }
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { problems: vec![Problem::new(message)], warnings: Vec::new() }
    }

    /// Fails if there are problems.
    pub(crate) fn check(problems: Vec<Problem>) -> Result<(), Self> {
        // A section that is used twice makes its mistakes twice.
        let mut distinct = Vec::new();
        for problem in problems {
            if distinct.len() < MAX_PROBLEMS && !distinct.contains(&problem) {
                distinct.push(problem);
            }
        }
        distinct.sort_by_key(|it| it.place.as_ref().map(|at| (at.path.clone(), at.line)));
        if distinct.is_empty() {
            Ok(())
        } else {
            Err(Self { problems: distinct, warnings: Vec::new() })
        }
    }
}

/// Why a simulation stopped. It stays stopped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// Models keep answering each other and time does not advance.
    #[error("zero-time loop at {}: {}", format_time(*.time), listed(.models))]
    ZeroTimeLoop {
        /// The instant that does not end.
        time: Duration,
        /// The paths of the models that keep firing.
        models: Vec<String>,
    },
    /// A model asked for a change of structure that cannot be made.
    #[error("`{model}` made an illegal change of structure at {}: {reason}", format_time(*.time))]
    IllegalChange {
        /// When.
        time: Duration,
        /// The path of the model that asked.
        model: String,
        /// What is wrong with the change.
        reason: String,
    },
    /// A model gave up or panicked.
    #[error("`{model}` failed at {}: {reason}", format_time(*.time))]
    ModelFailed {
        /// When.
        time: Duration,
        /// The model's path.
        model: String,
        /// What it said.
        reason: String,
    },
}

/// Why an input was refused. The simulation goes on.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// The index is not that of an input.
    #[error("the model has no input number {0}")]
    NoSuchPort(usize),
    /// The value does not fit the port's type.
    #[error(transparent)]
    WrongType(#[from] ConvertError),
    /// Text or bytes, for a port that declares no type.
    #[error("a port without a type takes only numbers and tuples of numbers")]
    NotNumeric,
    /// The simulation has passed that time, or can never reach it.
    #[error("the simulation has passed that time or cannot reach it")]
    OutOfTime,
    /// So many inputs wait that the model is not keeping up.
    #[error("too many inputs are waiting for the model")]
    Backlog,
}

pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<_> = names.iter().take(12).map(|it| format!("`{}`", it.as_ref())).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// "unknown `what` `word`", with the likely intention or else the choices.
pub(crate) fn unknown<'a>(
    what: &str,
    word: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let hint = match closest(word, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => "there are none".into(),
        None => format!("there are {}", listed(&known)),
    };
    format!("unknown {what} `{}`: {hint}", excerpt(word))
}

pub(crate) fn panic_message(payload: &(dyn Any + Send)) -> String {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    printable(owned.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message"))
}
