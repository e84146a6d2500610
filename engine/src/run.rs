//! A whole run of one model against an event file.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use devsgw_codecs::Value;

use crate::cdpp::ev::{Events, Player};
use crate::cdpp::notation::{format_time, format_value};
use crate::clock::Clock;
use crate::deadlines::{DeadlineReport, DeadlineResult, Deadlines, Verdict};
use crate::error::{LoadError, RunError};
use crate::real_time::{Lag, Pace, RealTime};
use crate::simulation::{Simulation, Step};
use crate::time::nanos;

/// How long a wait may keep the stop flag unread.
const STOP_CHECK: Duration = Duration::from_millis(100);

/// One output of the top model. It prints as CD++'s three columns: `00:00:04:350 bella 1`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct OutputLine<'a> {
    /// Model time.
    pub time: Duration,
    /// The time by the clock, at the run's speed. In virtual time it is `time`.
    pub observed: Duration,
    /// The port, in lower case as CD++ writes it.
    pub port: &'a str,
    /// The value.
    pub value: &'a Value,
    /// The deadline that this output answers.
    pub deadline: Option<&'a DeadlineResult>,
}

impl OutputLine<'_> {
    /// E-CD++'s columns: observed time, deadline, result, port and value.
    pub fn five_columns(&self) -> String {
        let verdict = self.deadline.map_or("No deadline".into(), |it| {
            let word = if it.verdict == Verdict::Met { "Succeeded" } else { "Missed" };
            format!("{} {word}", format_time(it.deadline))
        });
        format!(
            "{} {verdict} {} {}",
            format_time(self.observed),
            self.port,
            format_value(self.value)
        )
    }
}

impl fmt::Display for OutputLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", format_time(self.time), self.port, format_value(self.value))
    }
}

/// How a run went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The fate of each deadline.
    pub deadlines: DeadlineReport,
    /// How well it kept up, if it ran on a clock.
    pub lag: Option<Lag>,
}

/// Runs a simulation against events, in virtual time unless it is given a clock.
pub struct Run<'a> {
    simulation: Simulation,
    deadlines: Deadlines,
    until: Option<Duration>,
    clock: Option<(&'a mut dyn Clock, Pace)>,
    stop: Option<&'a AtomicBool>,
}

impl<'a> Run<'a> {
    /// Fails if an event names a port that the model lacks, or has a value that does not fit.
    pub fn new(mut simulation: Simulation, events: &Events) -> Result<Self, LoadError> {
        simulation.player = Player::new(events, &simulation)?;
        let deadlines = Deadlines::new(events);
        Ok(Self { simulation, deadlines, until: None, clock: None, stop: None })
    }

    /// Stops after the steps at this model time. Without it the run ends when nothing is left to do.
    #[must_use]
    pub fn until(self, time: impl Into<Option<Duration>>) -> Self {
        Self { until: time.into(), ..self }
    }

    /// Runs in real time, with activities on threads.
    #[must_use]
    pub fn on_clock(self, clock: &'a mut dyn Clock, pace: Pace) -> Self {
        Self { clock: Some((clock, pace)), ..self }
    }

    /// Stops within a tenth of a second once `flag` is set, as by a signal handler.
    #[must_use]
    pub fn stop_on(self, flag: &'a AtomicBool) -> Self {
        Self { stop: Some(flag), ..self }
    }

    /// Runs, and gives each output to `on_output`, which may end the run.
    pub fn execute(
        self,
        mut on_output: impl FnMut(OutputLine<'_>) -> ControlFlow<()>,
    ) -> Result<Summary, RunError> {
        let Self { mut simulation, mut deadlines, until, clock, stop } = self;
        let names: Vec<_> = simulation.outputs().iter().map(|it| it.name.to_lowercase()).collect();
        let declared = simulation.outputs().to_vec();
        let mut emit = |Step { time, outputs }: Step<'_>, observed: Duration| {
            outputs.iter().try_for_each(|(index, value)| {
                let deadline = deadlines.answer(&declared[*index].name, time, observed);
                on_output(OutputLine { time, observed, port: &names[*index], value, deadline })
            })
        };
        let limits = Limits { until: until.unwrap_or(Duration::MAX), stop };
        let (stopped_at, lag) = match clock {
            None => (in_virtual_time(&mut simulation, &limits, &mut emit)?, None),
            Some((clock, pace)) => {
                let thread = std::thread::current();
                let mut paced =
                    RealTime::new(simulation, pace).with_threads(move || thread.unpark());
                (in_real_time(&mut paced, clock, pace, &limits, &mut emit)?, Some(paced.lag()))
            }
        };
        Ok(Summary { deadlines: deadlines.finish(stopped_at), lag })
    }
}

struct Limits<'a> {
    until: Duration,
    stop: Option<&'a AtomicBool>,
}

impl Limits<'_> {
    fn interrupted(&self) -> bool {
        self.stop.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

type Emit<'a> = dyn FnMut(Step<'_>, Duration) -> ControlFlow<()> + 'a;

/// Gives the time at which the run was cut short, if it was.
fn in_virtual_time(
    simulation: &mut Simulation,
    limits: &Limits<'_>,
    emit: &mut Emit<'_>,
) -> Result<Option<Duration>, RunError> {
    while let Some(next) = simulation.next_time() {
        if next > limits.until {
            return Ok(Some(limits.until));
        }
        if limits.interrupted() || simulation.step()?.is_some_and(|it| emit(it, next).is_break()) {
            return Ok(Some(simulation.now()));
        }
    }
    Ok(None)
}

fn in_real_time(
    paced: &mut RealTime,
    clock: &mut dyn Clock,
    pace: Pace,
    limits: &Limits<'_>,
    emit: &mut Emit<'_>,
) -> Result<Option<Duration>, RunError> {
    let end = Duration::from_nanos(pace.wall_time(nanos(limits.until)));
    let mut now = clock.wait_until(Duration::ZERO);
    loop {
        paced.notice_activities(now);
        let simulation = paced.simulation();
        let next = simulation.next_time();
        if next.is_none() && simulation.kernel.requests.activities.is_idle() {
            return Ok(None);
        }
        if limits.interrupted() {
            return Ok(Some(simulation.now()));
        }
        let wake = if next.is_some_and(|next| next <= limits.until) {
            let observed = Duration::from_nanos(pace.model_time(nanos(now)));
            let step = paced.step(now)?;
            let stepped = step.is_some();
            if let Some(step) = step
                && emit(step, observed.max(step.time)).is_break()
            {
                return Ok(Some(step.time));
            }
            // After a step, look again at once: the run may be over.
            if stepped { now } else { paced.next_wake().unwrap_or(now) }
        } else if now >= end {
            return Ok(Some(limits.until));
        } else {
            end
        };
        now = clock.wait_until(wake.min(now.saturating_add(STOP_CHECK)));
    }
}
