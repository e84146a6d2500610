//! Event files: `time port value`, or `time deadline port output value`.

use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use devsgw_codecs::Value;

use super::notation::{parse_file_time, parse_value};
use super::source::{MAX_EVENT_BYTES, Source, first_word};
use crate::error::{LoadError, MAX_PROBLEMS, Problem, Warnings, unknown};
use crate::simulation::{Port, Simulation};

/// One line of an event file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// When it happens.
    pub time: Duration,
    /// The input port as written. A line of two columns names none: it has `in` here, and goes
    /// to a model's only input.
    pub port: String,
    /// A number or a tuple. Numbers are floats, except integers that a float would round.
    pub value: Value,
    /// The answer that a line of five columns expects.
    pub deadline: Option<Deadline>,
    /// Its line in the file, from 1.
    pub line: usize,
    written: Range<usize>,
}

/// The output that an event expects.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Deadline {
    /// By when, from the start of the run.
    pub time: Duration,
    /// On which port.
    pub port: String,
}

/// The events of a `.ev` file by time, and those of one time in the file's order.
/// The default has none.
#[derive(Clone, Debug, Default)]
pub struct Events {
    source: Source,
    events: Vec<Event>,
    warnings: Vec<Problem>,
}

impl Events {
    /// Reads a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        Self::from_source(Source::read(path.as_ref(), MAX_EVENT_BYTES)?)
    }

    /// Reads the text of a file.
    pub fn parse(text: &str) -> Result<Self, LoadError> {
        Self::from_source(Source::new("events.ev".as_ref(), text.as_bytes(), MAX_EVENT_BYTES)?)
    }

    fn from_source(source: Source) -> Result<Self, LoadError> {
        let (mut events, mut warnings) = (Vec::new(), Warnings::default());
        let outcomes = event_texts(&source)
            .map(|text| parse_event(&source, text, &mut warnings).map(|it| events.push(it)));
        LoadError::check(first_problems(&source, outcomes))?;
        events.sort_by_key(|event| event.time);
        Ok(Self { source, events, warnings: warnings.into_sorted() })
    }

    /// What in the file is likely a slip, though CD++ takes it. At most 100.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The events in order.
    pub fn iter(&self) -> std::slice::Iter<'_, Event> {
        self.events.iter()
    }

    /// Schedules every event as an input, after checking its ports and its value.
    pub fn inject_into(&self, simulation: &mut Simulation) -> Result<(), LoadError> {
        let outcomes = self.iter().map(|event| {
            inject(event, &Columns::of(self.source.slice(event.written.clone()))?, simulation)
        });
        LoadError::check(first_problems(&self.source, outcomes))
    }
}

/// The words at fault, and why.
type Fault<'a> = (&'a str, String);

fn first_problems<'a>(
    source: &Source,
    outcomes: impl Iterator<Item = Result<(), Fault<'a>>>,
) -> Vec<Problem> {
    let faults = outcomes.filter_map(Result::err).take(MAX_PROBLEMS);
    faults.map(|(part, message)| source.problem(part, message)).collect()
}

struct Columns<'a> {
    time: &'a str,
    port: Option<&'a str>,
    /// The time and the output port.
    deadline: Option<(&'a str, &'a str)>,
    value: &'a str,
}

impl<'a> Columns<'a> {
    fn of(line: &'a str) -> Result<Self, Fault<'a>> {
        let mut words = Vec::new();
        let mut rest = line;
        while !rest.is_empty() && words.len() < 6 {
            // A tuple may have spaces in it, and comes last.
            let (word, after) = if rest.starts_with('[') { (rest, "") } else { first_word(rest) };
            words.push(word);
            rest = after;
        }
        let (time, port, deadline, value) = match words[..] {
            [time, value] if parse_value(value).is_ok() => (time, None, None, value),
            [time, port, value] => (time, Some(port), None, value),
            [time, by, port, output, value] => (time, Some(port), Some((by, output)), value),
            _ => {
                let forms = "`time port value` or `time deadline port output value`";
                return Err((line, format!("an event is {forms}, separated by spaces")));
            }
        };
        Ok(Self { time, port, deadline, value })
    }
}

/// The text of each event. That is a line, but CD++ just reads three words at a time.
fn event_texts(source: &Source) -> impl Iterator<Item = &str> {
    let is_time = |word: &str| word.contains(':');
    let span = |first, last| source.slice(source.range_of(first).start..source.range_of(last).end);
    let mut lines = source.lines().peekable();
    let groups = std::iter::from_fn(move || {
        let line = lines.next()?;
        if Columns::of(line).is_ok() || !is_time(first_word(line).0) {
            return Some((Some(line), Vec::new()));
        }
        let mut words: Vec<_> = line.split_whitespace().collect();
        while !words.len().is_multiple_of(3)
            && let Some(next) = lines.next_if(|next| !is_time(first_word(next).0))
        {
            words.extend(next.split_whitespace());
        }
        let event = |words: &[_]| match *words {
            [time, _, value] if is_time(time) => Some(span(time, value)),
            _ => None,
        };
        let uncommented = |words| event(words).filter(|text| !text.contains(['%', '#']));
        let events: Option<Vec<_>> = words.chunks(3).map(uncommented).collect();
        Some(events.map_or((Some(line), Vec::new()), |events| (None, events)))
    });
    groups.flat_map(|(line, events)| line.into_iter().chain(events))
}

fn parse_event<'a>(
    source: &Source,
    line: &'a str,
    warnings: &mut Warnings,
) -> Result<Event, Fault<'a>> {
    let columns = Columns::of(line)?;
    let mut time_in = |word: &'a str| {
        let (time, doubt) = parse_file_time(word).map_err(|why| (word, why.to_string()))?;
        doubt.into_iter().for_each(|doubt| warnings.add(|| source.problem(word, doubt)));
        Ok::<_, Fault<'a>>(time)
    };
    let time = time_in(columns.time)?;
    let deadline = columns.deadline.map(|(word, port)| match time_in(word)? {
        by if by < time => Err((
            word,
            "the deadline is before its event: both count from the start of the run".into(),
        )),
        by => Ok(Deadline { time: by, port: port.into() }),
    });
    Ok(Event {
        time,
        port: columns.port.unwrap_or("in").into(),
        value: parse_value(columns.value).map_err(|why| (columns.value, why))?,
        deadline: deadline.transpose()?,
        line: source.line_of(line),
        written: source.range_of(line),
    })
}

fn inject<'a>(
    event: &Event,
    columns: &Columns<'a>,
    simulation: &mut Simulation,
) -> Result<(), Fault<'a>> {
    let missing = |kind, word: &'a str, ports: &[Port]| {
        (word, unknown(kind, word, ports.iter().map(|port| port.name.as_str())))
    };
    let input = match (columns.port, simulation.inputs()) {
        (Some(name), all) => simulation.input(name).ok_or_else(|| missing("input", name, all))?,
        (None, [only]) => only,
        (None, _) => {
            let why = "this event names no port, and the model has not exactly one input";
            return Err((columns.value, why.into()));
        }
    };
    if let Some((_, name)) = columns.deadline.filter(|it| simulation.output(it.1).is_none()) {
        return Err(missing("output", name, simulation.outputs()));
    }
    let injected = simulation.inject(event.time, input.index, event.value.clone());
    injected.map_err(|why| (columns.value, why.to_string()))
}
