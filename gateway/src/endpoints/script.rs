//! Outputs at given times: an event file or a recording.

use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_engine::{DeadlineResult, Deadlines, Verdict};

use super::{Context, Endpoint, Figures, Waiting, count};
use crate::plan::{Bookmark, Message, Script, heap_size};
use crate::router::{Incident, IncidentKind};

/// How many instants are played in one turn when the script is behind.
const MAX_BAGS: usize = 64;
/// Less than this is the ordinary imprecision of a sleep.
const LATE: Duration = Duration::from_millis(1);
/// The memory that the messages of one turn may take. The rest of their instant follows at once.
const MAX_WEIGHT: usize = 64 << 20;

pub struct ScriptEndpoint {
    script: Script,
    started: Option<Duration>,
    next: Bookmark,
    deadlines: Option<Deadlines>,
}

impl ScriptEndpoint {
    pub fn new(script: &Script) -> Self {
        Self {
            script: script.clone(),
            started: None,
            next: Bookmark::default(),
            deadlines: script.expects.as_ref().map(Deadlines::new),
        }
    }

    fn script_time(&self, now: Duration) -> Duration {
        let elapsed = now.saturating_sub(self.started.unwrap_or(now));
        Duration::try_from_secs_f64(elapsed.as_secs_f64() * self.script.speed)
            .unwrap_or(Duration::MAX)
    }
}

fn note_miss(result: &DeadlineResult, cx: &mut Context<'_>) {
    let (name, allowed) = (cx.name(), result.deadline.saturating_sub(result.asked));
    if matches!(result.verdict, Verdict::Missed | Verdict::Unanswered) {
        cx.note(|| {
            Incident::new(IncidentKind::MissedDeadline, name, allowed.as_secs_f64())
                .on_port(&result.port, result)
        });
    }
}

impl Endpoint for ScriptEndpoint {
    fn start(&mut self, cx: &mut Context<'_>) {
        cx.alive();
    }

    fn drain(&mut self, cx: &mut Context<'_>) {
        if self.started.is_none() && (!self.script.wait || cx.neighbours_are_up()) {
            self.started = Some(cx.now());
        }
        let time = self.script_time(cx.now());
        while let Some(Waiting { slot, .. }) = cx.peek() {
            if let Some(deadlines) = &mut self.deadlines
                && let Some(result) = deadlines.answer(&cx.input(slot).name, time, time)
            {
                note_miss(result, cx);
            }
            cx.sent();
        }
    }

    fn next_wake(&self) -> Option<Duration> {
        let time = self.script.cues.time_at(self.next)?;
        self.started?
            .checked_add(Duration::try_from_secs_f64(time.as_secs_f64() / self.script.speed).ok()?)
    }

    fn wake(&mut self, cx: &mut Context<'_>) {
        if let Some(lag) =
            self.next_wake().map(|at| cx.now().saturating_sub(at)).filter(|it| *it > LATE)
        {
            cx.note_lag(lag);
        }
        let mut weight = 0;
        for _ in 0..MAX_BAGS {
            if self.next_wake().is_none_or(|at| at > cx.now()) {
                break;
            }
            let (cues, time) = (&self.script.cues, self.script.cues.time_at(self.next));
            while cues.time_at(self.next) == time {
                if weight > MAX_WEIGHT {
                    return;
                }
                let Some((_, slot, value)) = cues.read(&mut self.next) else { break };
                weight += size_of::<Message>() + heap_size(&value);
                match (slot, value) {
                    (Script::UP, Value::Bool(false)) => cx.down("it went down in the recording"),
                    (Script::UP, _) => cx.alive(),
                    (_, value) => cx.emit(slot, value),
                }
            }
            cx.end_bag();
        }
    }

    fn close(&mut self, cx: &mut Context<'_>) {
        let Some(deadlines) = &self.deadlines else { return };
        let decided = deadlines.decided(self.script_time(cx.now()));
        decided.filter(|it| it.answered.is_none()).for_each(|it| note_miss(it, cx));
    }

    fn figures(&self, now: Duration, figures: &mut Figures) {
        let Some(deadlines) = &self.deadlines else { return };
        let decided = deadlines.decided(self.script_time(now));
        let met = decided.clone().filter(|it| it.verdict == Verdict::Met).count();
        count(figures, "deadlines_met", met as u64);
        count(figures, "deadlines_missed", (decided.clone().count() - met) as u64);
        let worst = decided.filter_map(|it| Some(it.answered?.saturating_sub(it.asked))).max();
        figures.extend(worst.map(|time| ("worst_response_seconds".into(), time.as_secs_f64())));
    }

    fn is_playing(&self) -> bool {
        self.script.cues.time_at(self.next).is_some()
    }
}
