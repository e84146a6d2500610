//! The deadline check of E-CD++: an input expects an output on some port by some time.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::time::Duration;

use crate::cdpp::ev::{Event, Events};
use crate::cdpp::notation::format_time;

/// What became of a deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The output came in time.
    Met,
    /// It came late.
    Missed,
    /// It never came, which is a miss too.
    Unanswered,
    /// The run was stopped before the deadline.
    Open,
}

/// One deadline and its fate. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeadlineResult {
    /// The event's line in its file.
    pub line: usize,
    /// The time of the input.
    pub asked: Duration,
    /// The time by which the output was expected.
    pub deadline: Duration,
    /// The output port, as the event file spells it.
    pub port: String,
    /// When the output came.
    pub answered: Option<Duration>,
    /// Whether that was in time.
    pub verdict: Verdict,
}

impl fmt::Display for DeadlineResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { line, port, .. } = self;
        write!(f, "line {line}: {port} by {}: ", format_time(self.deadline))?;
        f.write_str(match self.verdict {
            Verdict::Met => "met",
            Verdict::Missed => "missed",
            Verdict::Unanswered => "missed, never answered",
            Verdict::Open => "still open when the run stopped",
        })?;
        self.answered.map_or(Ok(()), |time| write!(f, ", answered at {}", format_time(time)))
    }
}

/// Matches outputs to the deadlines of an event file.
#[derive(Clone, Debug)]
pub struct Deadlines {
    results: Vec<DeadlineResult>,
    /// For each port in lower case, the results that wait for it, oldest first.
    waiting: HashMap<String, VecDeque<usize>>,
}

impl Deadlines {
    /// Expects an answer to each event that has a deadline.
    pub fn new(events: &Events) -> Self {
        let count = events.deadline_count();
        let mut this = Self { results: Vec::with_capacity(count), waiting: HashMap::new() };
        let asking = events.stream().filter_map(|mut it| Some((it.deadline.take()?, it)));
        for (deadline, Event { time, line, .. }) in asking.take(count) {
            let queue = this.waiting.entry(deadline.port.to_ascii_lowercase()).or_default();
            queue.push_back(this.results.len());
            this.results.push(DeadlineResult {
                line,
                asked: time,
                deadline: deadline.time,
                port: deadline.port,
                answered: None,
                verdict: Verdict::Unanswered,
            });
        }
        this
    }

    /// Credits an output to the oldest event that waits for `port` and had happened by model time
    /// `time`. It is judged by `observed`, which in real time is later by the lag.
    pub fn answer(
        &mut self,
        port: &str,
        time: Duration,
        observed: Duration,
    ) -> Option<&DeadlineResult> {
        if self.results.is_empty() {
            return None;
        }
        let queue = self.waiting.get_mut(&port.to_ascii_lowercase())?;
        let index = queue.pop_front_if(|index| self.results[*index].asked <= time)?;
        let result = &mut self.results[index];
        result.answered = Some(observed);
        result.verdict = if observed <= result.deadline { Verdict::Met } else { Verdict::Missed };
        Some(result)
    }

    /// The deadlines that have been answered, or have passed by `now`.
    pub fn decided(&self, now: Duration) -> impl Iterator<Item = &DeadlineResult> + Clone {
        let asked = self.results.iter().take_while(move |it| it.asked <= now);
        asked.filter(move |it| it.answered.is_some() || it.deadline <= now)
    }

    /// Ends the check. `stopped_at` is the time at which the run was cut short, if it was.
    pub fn finish(mut self, stopped_at: Option<Duration>) -> DeadlineReport {
        if let Some(end) = stopped_at {
            self.results.retain(|it| it.asked <= end);
            let open = self.results.iter_mut().filter(|it| it.answered.is_none());
            open.filter(|it| it.deadline > end).for_each(|it| it.verdict = Verdict::Open);
        }
        DeadlineReport { results: self.results }
    }
}

/// The fate of every deadline. It prints as a summary of one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeadlineReport {
    /// In the order of their events.
    pub results: Vec<DeadlineResult>,
}

impl DeadlineReport {
    fn count(&self, verdict: Verdict) -> usize {
        self.results.iter().filter(|it| it.verdict == verdict).count()
    }

    /// How many were answered late or never.
    pub fn missed(&self) -> usize {
        self.count(Verdict::Missed) + self.count(Verdict::Unanswered)
    }

    /// The longest time from an input to its answer.
    pub fn worst_response(&self) -> Option<Duration> {
        self.results.iter().filter_map(|it| Some(it.answered?.saturating_sub(it.asked))).max()
    }
}

impl fmt::Display for DeadlineReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "deadlines: {} met, {} missed", self.count(Verdict::Met), self.missed())?;
        if let count @ 1.. = self.count(Verdict::Unanswered) {
            write!(f, " ({count} never answered)")?;
        }
        if let count @ 1.. = self.count(Verdict::Open) {
            write!(f, ", {count} still open")?;
        }
        let worst = self.worst_response();
        worst.map_or(Ok(()), |time| write!(f, "; worst response time {}", format_time(time)))
    }
}
