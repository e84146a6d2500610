//! A simulation paced by a wall clock that the caller reads.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use devsgw_codecs::Value;

use crate::error::{InputError, RunError};
use crate::simulation::{Simulation, Step};
use crate::time::{NEVER, Nanos, finite, nanos};

/// A model that is far behind must still let its caller take inputs and stop.
const MAX_STEPS_A_CALL: usize = 256;
const MAX_WAITING_INPUTS: usize = 65_536;
/// Less than this is the ordinary imprecision of a sleep.
const LATE: Duration = Duration::from_millis(1);

/// How model time follows the wall clock. The default is speed 1 and no window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pace {
    speed: f64,
    window: Nanos,
}

impl Default for Pace {
    fn default() -> Self {
        Self { speed: 1.0, window: 0 }
    }
}

impl Pace {
    /// Speed 2 is twice as fast as the wall clock. `None` unless it is from 1e-6 to 1e6.
    pub fn with_speed(speed: f64) -> Option<Self> {
        (1e-6..=1e6).contains(&speed).then_some(Self { speed, window: 0 })
    }

    /// Sets the confluent window, in wall time.
    ///
    /// An event then waits this long, and the inputs and the internal event that fall in the wait
    /// are simultaneous with it. Every output is later by the window, but no delay accumulates.
    #[must_use]
    pub fn confluent_window(self, window: Duration) -> Self {
        Self { window: nanos(window), ..self }
    }

    // A float cannot count nanoseconds beyond 104 days, so the usual speed avoids it.
    pub(crate) fn model_time(self, wall: Nanos) -> Nanos {
        let model = if self.speed == 1.0 { wall } else { (wall as f64 * self.speed) as Nanos };
        model.min(NEVER - 1)
    }

    pub(crate) fn wall_time(self, model: Nanos) -> Nanos {
        if self.speed == 1.0 || model == NEVER {
            return model;
        }
        (model as f64 / self.speed).ceil() as Nanos
    }
}

/// How well a simulation has kept up with the wall clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lag {
    /// The steps done.
    pub steps: u64,
    /// Those that began more than a millisecond after they were due.
    pub late_steps: u64,
    /// How late the last one was.
    pub last: Duration,
    /// How late the latest was.
    pub worst: Duration,
}

/// Runs a simulation in real time, without reading a clock or waiting.
///
/// Every `now` is the wall time since the run began. Deadlines are absolute, so a late step
/// does not delay those after it.
#[derive(Debug)]
pub struct RealTime {
    simulation: Simulation,
    pace: Pace,
    arrivals: VecDeque<(Nanos, usize, Value)>,
    /// When the last step was due, if transitions ran in it. Its zero-time sequels wait no more.
    instant_due: Option<Nanos>,
    lag: Lag,
}

impl RealTime {
    /// Activities are stood in for by their twins, so the wall clock may itself be simulated.
    pub fn new(simulation: Simulation, pace: Pace) -> Self {
        Self { simulation, pace, arrivals: VecDeque::new(), instant_due: None, lag: Lag::default() }
    }

    /// Runs activities on threads. Such a thread calls `waker` when it has a result; call
    /// [`advance`](Self::advance) then.
    #[must_use]
    pub fn with_threads(mut self, waker: impl Fn() + Send + Sync + 'static) -> Self {
        self.simulation.kernel.requests.activities.waker = Some(Arc::new(waker));
        self
    }

    /// The simulation, for its ports and its time.
    pub fn simulation(&self) -> &Simulation {
        &self.simulation
    }

    /// How well it has kept up.
    pub fn lag(&self) -> Lag {
        self.lag
    }

    /// Takes an input that arrived at `now`. Inputs with the same `now` form one bag.
    pub fn input(&mut self, now: Duration, port: usize, value: Value) -> Result<(), InputError> {
        if self.arrivals.len() == MAX_WAITING_INPUTS {
            return Err(InputError::Backlog);
        }
        self.arrivals.push_back((nanos(now), port, self.simulation.admit(port, value)?));
        Ok(())
    }

    /// When [`advance`](Self::advance) next has work, which may be in the past.
    /// `None` if only an input or an activity can cause any.
    pub fn next_wake(&self) -> Option<Duration> {
        finite(self.immediate().unwrap_or_else(|| self.window_end()))
    }

    /// Does the steps that are due at `now`, at most 256, and passes on those that have outputs.
    pub fn advance(
        &mut self,
        now: Duration,
        mut emit: impl FnMut(Step<'_>),
    ) -> Result<(), RunError> {
        self.notice_activities(now);
        for _ in 0..MAX_STEPS_A_CALL {
            match self.step(now)? {
                Some(step) if step.outputs.is_empty() => {}
                Some(step) => emit(step),
                None => break,
            }
        }
        Ok(())
    }

    /// Does one step, if one is due.
    pub(crate) fn step(&mut self, now: Duration) -> Result<Option<Step<'_>>, RunError> {
        let immediate = self.immediate();
        let due = immediate.unwrap_or_else(|| self.window_end());
        let Some(lag) = finite(due).and_then(|due| now.checked_sub(due)) else { return Ok(None) };
        if immediate.is_none() {
            self.admit_arrivals(due);
        }
        // The start is no event, so it is neither late nor the beginning of an instant.
        if self.simulation.started {
            self.instant_due = Some(due);
            self.lag.steps += 1;
            self.lag.late_steps += u64::from(lag > LATE);
            self.lag.last = lag;
            self.lag.worst = self.lag.worst.max(lag);
        }
        self.simulation.step()
    }

    pub(crate) fn notice_activities(&mut self, now: Duration) {
        let kernel = &mut self.simulation.kernel;
        let time = self.pace.model_time(nanos(now)).max(kernel.now);
        kernel.requests.activities.stamp_finished(time);
    }

    /// When the next step was due, if it needs no window: the start, or a zero-time sequel.
    fn immediate(&self) -> Option<Nanos> {
        if !self.simulation.started {
            return Some(0);
        }
        self.instant_due.filter(|_| self.scheduled() == self.simulation.kernel.now)
    }

    fn scheduled(&self) -> Nanos {
        self.simulation.next_time().map_or(NEVER, nanos)
    }

    fn window_end(&self) -> Nanos {
        let arrival = self.arrivals.front().map_or(NEVER, |arrival| arrival.0);
        self.pace.wall_time(self.scheduled()).min(arrival).saturating_add(self.pace.window)
    }

    fn admit_arrivals(&mut self, window_end: Nanos) {
        let Some(&(first, ..)) = self.arrivals.front() else { return };
        let scheduled = self.scheduled();
        // Inputs move to the internal event, never the reverse, so jitter cannot shift a schedule.
        let time = if self.pace.wall_time(scheduled) <= window_end && scheduled != NEVER {
            scheduled
        } else {
            self.pace.model_time(first).clamp(self.simulation.kernel.now, scheduled)
        };
        let in_window = |arrival: &&(Nanos, _, _)| arrival.0 <= window_end;
        let count = self.arrivals.iter().take_while(in_window).count();
        for (_, port, value) in self.arrivals.drain(..count) {
            self.simulation.enqueue(time, port, value);
        }
    }
}
