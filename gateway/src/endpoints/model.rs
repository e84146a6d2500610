//! A model that runs in the gateway's own engine.

use std::time::{Duration, Instant};

use anyhow::Context as _;
use devsgw_engine::{Pace, RealTime, Registry};

use super::model_thread::ModelThread;
use super::model_turn::{Arrival, Turn};
use super::{Caller, Context, Endpoint, Figures, Waiting, count};
use crate::plan::{Model, Reason};

enum Stage {
    Waiting(RealTime),
    /// In virtual time, where nothing else could happen meanwhile anyway.
    Inline(RealTime),
    Threaded(ModelThread),
    Failed(String),
}

pub struct ModelEndpoint {
    model: Model,
    has_own_classes: bool,
    stage: Stage,
    caller: Option<Caller>,
    started: Duration,
    /// The time of the latest input.
    latest: Option<Duration>,
    next_check: Duration,
}

impl ModelEndpoint {
    pub fn new(model: &Model, registry: &Registry, caller: Option<Caller>) -> anyhow::Result<Self> {
        let pace = Pace::with_speed(model.speed).context("the speed is out of range")?;
        let stage = Stage::Waiting(RealTime::new(
            model.load(registry)?,
            pace.confluent_window(model.confluent_window),
        ));
        Ok(Self {
            model: model.clone(),
            has_own_classes: registry.has_own_classes(),
            stage,
            caller,
            started: Duration::ZERO,
            latest: None,
            next_check: Duration::ZERO,
        })
    }

    fn launch(&mut self, cx: &mut Context<'_>) {
        let Stage::Waiting(model) =
            std::mem::replace(&mut self.stage, Stage::Failed(String::new()))
        else {
            return;
        };
        self.started = cx.now();
        let Some(caller) = self.caller.clone() else {
            self.stage = Stage::Inline(model);
            return;
        };
        let (started, spin) = (caller.epoch + self.started, self.model.spin);
        match ModelThread::spawn(model, started, spin, self.has_own_classes, caller) {
            Ok(thread) => self.stage = Stage::Threaded(thread),
            Err(error) => {
                let failure = format!("cannot start a thread: {error}");
                cx.down(&failure);
                self.stage = Stage::Failed(failure);
            }
        }
    }

    fn why_stuck(&self) -> String {
        format!("a transition of the model has not returned in {:?}", self.model.stuck_after)
    }

    fn run_inline(&mut self, inputs: Vec<Arrival>, cx: &mut Context<'_>) {
        let Stage::Inline(model) = &mut self.stage else { return };
        let mut turn = Turn::take(model, cx.now() - self.started, inputs);
        turn.deliver(cx);
        if let Some(failure) = turn.failure {
            self.stage = Stage::Failed(failure);
        }
    }
}

impl Endpoint for ModelEndpoint {
    fn start(&mut self, cx: &mut Context<'_>) {
        // It is up while it waits, or two models could wait for each other.
        cx.alive();
    }

    fn drain(&mut self, cx: &mut Context<'_>) {
        let may_start = || !self.model.wait || cx.neighbours_are_up();
        if matches!(self.stage, Stage::Waiting(_)) && may_start() {
            self.launch(cx);
        }
        let (elapsed, mut inputs, mut bag) = (cx.now() - self.started, Vec::new(), None);
        while let Some(Waiting { slot, message, .. }) = cx.peek() {
            match &self.stage {
                Stage::Waiting(_) => return,
                Stage::Inline(_) => inputs.push((elapsed, slot, message.value.clone())),
                Stage::Threaded(thread) if thread.state().failure.is_none() => {
                    let at = match self.latest {
                        Some(at) if bag == Some(message.bag) => at,
                        _ if thread.lacks_room(inputs.len()) => break,
                        // Two bags stay two, however close together they come.
                        Some(at) => elapsed.max(at + Duration::from_nanos(1)),
                        None => elapsed,
                    };
                    (self.latest, bag) = (Some(at), Some(message.bag));
                    inputs.push((at, slot, message.value.clone()));
                }
                _ => {
                    cx.not_sent(Reason::NoPeer);
                    continue;
                }
            }
            cx.sent();
        }
        match &self.stage {
            _ if inputs.is_empty() => {}
            Stage::Threaded(thread) => thread.give(inputs),
            _ => self.run_inline(inputs, cx),
        }
    }

    fn next_wake(&self) -> Option<Duration> {
        match &self.stage {
            Stage::Inline(model) => self.started.checked_add(model.next_wake()?),
            Stage::Threaded(_) => Some(self.next_check),
            _ => None,
        }
    }

    fn wake(&mut self, cx: &mut Context<'_>) {
        let (Stage::Threaded(thread), limit) = (&self.stage, self.model.stuck_after) else {
            return self.run_inline(Vec::new(), cx);
        };
        let mut state = thread.state();
        let busy = state.busy_since.as_ref().map(Instant::elapsed).unwrap_or_default();
        self.next_check = cx.now() + limit.checked_sub(busy).unwrap_or(limit);
        if busy >= limit && !std::mem::replace(&mut state.stuck, true) {
            cx.down(&self.why_stuck());
        }
    }

    fn failure(&self) -> Option<String> {
        match &self.stage {
            Stage::Failed(failure) => Some(failure.clone()),
            Stage::Threaded(thread) => {
                let state = thread.state();
                state.failure.clone().or_else(|| state.stuck.then(|| self.why_stuck()))
            }
            _ => None,
        }
    }

    fn figures(&self, _now: Duration, figures: &mut Figures) {
        // A model that still waits has the count too.
        count(figures, "late_steps", 0);
        if let Stage::Threaded(thread) = &self.stage {
            let state = thread.state();
            count(figures, "late_steps", state.lag.late_steps);
            figures.insert("worst_lag_seconds".into(), state.lag.worst.as_secs_f64());
            figures.extend(
                state.lateness.quantiles([0.5]).map(|[it]| ("median_lag_seconds".into(), it)),
            );
        }
    }
}
