//! Event files: `time port value`, or `time deadline port output value`.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use devsgw_codecs::Value;

use super::notation::{parse_file_time, parse_value};
use super::source::{MAX_EVENT_BYTES, Source, first_word};
use crate::error::{LoadError, MAX_PROBLEMS, Problem, Warnings, unknown};
use crate::simulation::{Port, Simulation};
use crate::time::{NEVER, Nanos, nanos};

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
pub struct Events(Arc<Index>);

/// An event takes many times the room of its text, so each is read again when it is needed.
#[derive(Debug, Default)]
struct Index {
    source: Source,
    /// Where each event is written.
    texts: Vec<Range<u32>>,
    /// Each time, and the end of its events in `texts`.
    instants: Vec<(Nanos, usize)>,
    deadlines: usize,
    warnings: Vec<Problem>,
    listed: OnceLock<Vec<Event>>,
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
        let (mut found, mut deadlines, mut warnings) = (Vec::new(), 0, Warnings::default());
        let outcomes = event_texts(&source).map(|text| {
            let mut warn = |word: &str, doubt| warnings.add(|| source.problem(word, doubt));
            let event = parse_event(&source, text, &mut warn)?;
            let Range { start, end } = source.range_of(text);
            found.push((nanos(event.time), start as u32..end as u32));
            deadlines += usize::from(event.deadline.is_some());
            Ok(())
        });
        LoadError::check(first_problems(&source, outcomes))?;
        if found.is_empty() {
            warnings.add(|| source.general_problem("this file has no events"));
        }
        found.sort_unstable_by_key(|(time, text)| (*time, text.start));
        let mut end = 0;
        let instants = found.chunk_by(|a, b| a.0 == b.0).map(|bag| {
            end += bag.len();
            (bag[0].0, end)
        });
        Ok(Self(Arc::new(Index {
            instants: instants.collect(),
            texts: found.iter().map(|(_, text)| text.clone()).collect(),
            source,
            deadlines,
            warnings: warnings.into_sorted(),
            listed: OnceLock::new(),
        })))
    }

    /// What in the file is likely a slip, though CD++ takes it. At most 100.
    pub fn warnings(&self) -> &[Problem] {
        &self.0.warnings
    }

    /// How many events there are.
    pub fn len(&self) -> usize {
        self.0.texts.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many of them have a deadline.
    pub fn deadline_count(&self) -> usize {
        self.0.deadlines
    }

    /// The events in order, all in memory at once. For a large file, see [`stream`](Self::stream).
    pub fn iter(&self) -> std::slice::Iter<'_, Event> {
        self.0.listed.get_or_init(|| self.stream().collect()).iter()
    }

    /// The events in order, each made as it is asked for.
    pub fn stream(&self) -> impl Iterator<Item = Event> {
        let read = |text| parse_event(&self.0.source, text, &mut |_, _| {}).ok();
        self.texts(0..self.len()).filter_map(read)
    }

    fn texts(&self, positions: Range<usize>) -> impl Iterator<Item = &str> {
        let text = |at: &Range<u32>| self.0.source.slice(at.start as usize..at.end as usize);
        self.0.texts[positions].iter().map(text)
    }

    /// The positions of the events of one instant.
    fn bag(&self, instant: usize) -> Range<usize> {
        let instants = &self.0.instants;
        instant.checked_sub(1).map_or(0, |before| instants[before].1)..instants[instant].1
    }

    fn timed_texts(&self) -> impl Iterator<Item = (Duration, &str)> {
        self.0.instants.iter().enumerate().flat_map(|(instant, (time, _))| {
            self.texts(self.bag(instant)).map(|text| (Duration::from_nanos(*time), text))
        })
    }

    /// Checks every event's ports and value against a model.
    pub fn check_against(&self, simulation: &Simulation) -> Result<(), LoadError> {
        let names = Names::of(simulation);
        let outcomes = self.timed_texts().map(|(time, text)| {
            let (port, value, written) = names.resolve(text)?;
            simulation
                .admit_at(time, port, value)
                .map(drop)
                .map_err(|why| (written, why.to_string()))
        });
        LoadError::check(first_problems(&self.0.source, outcomes))
    }

    /// Schedules every event as an input, after checking its ports and its value.
    pub fn inject_into(&self, simulation: &mut Simulation) -> Result<(), LoadError> {
        let names = Names::of(simulation);
        let outcomes = self.timed_texts().map(|(time, text)| {
            let (port, value, written) = names.resolve(text)?;
            simulation.inject(time, port, value).map_err(|why| (written, why.to_string()))
        });
        LoadError::check(first_problems(&self.0.source, outcomes))
    }
}

/// Hands a simulation its events, one instant at a time.
#[derive(Default)]
pub(crate) struct Player {
    events: Events,
    names: Names,
    instant: usize,
}

impl Player {
    pub fn new(events: &Events, simulation: &Simulation) -> Result<Self, LoadError> {
        events.check_against(simulation)?;
        Ok(Self { events: events.clone(), names: Names::of(simulation), instant: 0 })
    }

    pub fn next_time(&self) -> Nanos {
        self.events.0.instants.get(self.instant).map_or(NEVER, |(time, _)| *time)
    }

    /// The input indices and values of the events at `time`, if those are the next.
    pub fn take(&mut self, time: Nanos) -> impl Iterator<Item = (usize, Value)> {
        let is_due = self.next_time() == time;
        let bag = if is_due { self.events.bag(self.instant) } else { 0..0 };
        self.instant += usize::from(is_due);
        // All were checked at the start, so none is left out here.
        self.events.texts(bag).filter_map(|text| {
            let (port, mut value, _) = self.names.resolve(text).ok()?;
            if let Some(value_type) = &self.names.inputs[port].value_type {
                value_type.convert(&mut value).ok()?;
            }
            Some((port, value))
        })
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
        let (mut words, mut count, mut rest) = ([""; 6], 0, line);
        while !rest.is_empty() && count < words.len() {
            // A tuple may have spaces in it, and comes last.
            let (word, after) = if rest.starts_with('[') { (rest, "") } else { first_word(rest) };
            (words[count], count, rest) = (word, count + 1, after);
        }
        let (time, port, deadline, value) = match words[..count] {
            [time, value] if value.starts_with('[') || parse_value(value).is_ok() => {
                (time, None, None, value)
            }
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
    warn: &mut dyn FnMut(&str, String),
) -> Result<Event, Fault<'a>> {
    let columns = Columns::of(line)?;
    let mut time_in = |word: &'a str| {
        let (time, doubt) = parse_file_time(word).map_err(|why| (word, why.to_string()))?;
        doubt.into_iter().for_each(|doubt| warn(word, doubt));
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
    })
}

/// A model's ports, to be found by their names in any case.
#[derive(Default)]
struct Names {
    inputs: Vec<Port>,
    outputs: Vec<Port>,
    input_indices: HashMap<String, usize>,
    output_indices: HashMap<String, usize>,
}

impl Names {
    fn of(simulation: &Simulation) -> Self {
        let (inputs, outputs) = (simulation.inputs().to_vec(), simulation.outputs().to_vec());
        let [input_indices, output_indices] = [&inputs, &outputs].map(|ports| {
            ports.iter().rev().map(|port| (port.name.to_ascii_lowercase(), port.index)).collect()
        });
        Self { inputs, outputs, input_indices, output_indices }
    }

    /// An event's input, its value, and where that is written.
    fn resolve<'a>(&self, text: &'a str) -> Result<(usize, Value, &'a str), Fault<'a>> {
        let find = |kind, word: &'a str, indices: &HashMap<_, usize>, ports: &[Port]| {
            let missing = || (word, unknown(kind, word, ports.iter().map(|it| it.name.as_str())));
            indices.get(&word.to_ascii_lowercase()).copied().ok_or_else(missing)
        };
        let Columns { port, deadline, value, .. } = Columns::of(text)?;
        let input = match (port, &self.inputs[..]) {
            (Some(name), all) => find("input", name, &self.input_indices, all)?,
            (None, [only]) => only.index,
            (None, _) => {
                let why = "this event names no port, and the model has not exactly one input";
                return Err((value, why.into()));
            }
        };
        if let Some((_, name)) = deadline {
            find("output", name, &self.output_indices, &self.outputs)?;
        }
        Ok((input, parse_value(value).map_err(|why| (value, why))?, value))
    }
}
