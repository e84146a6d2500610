//! Running nodes: when one ends, all do.

use std::io::Write;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use anyhow::anyhow;

use super::lifeline::{KEEP_ALIVE, PATIENCE, PERIOD};
use super::process::Process;
use super::stops::{Stop, Stops};
use crate::commands::common::Outcome;
use crate::runtime::logging::say;

const POLL: Duration = Duration::from_millis(20);
/// Far more than the failsafes and a program's end take.
const TIME_TO_STOP: Duration = Duration::from_secs(30);
/// What `ssh` exits with for a failure of its own.
const SSH_FAILED: i32 = 255;

pub struct Running {
    process: Process,
    /// Closing it stops the node, and so does any death of this process.
    lifeline: Option<Box<dyn Write>>,
    /// What `ssh` has logged in to, unless the node runs here.
    target: Option<String>,
}

impl Running {
    pub fn new(process: Process, lifeline: impl Write + 'static, target: Option<String>) -> Self {
        Self { process, lifeline: Some(Box::new(lifeline)), target }
    }

    fn keep_alive(&mut self) {
        if let Some(lifeline) = &mut self.lifeline {
            // A node that no longer reads is about to end, which is noticed.
            let _ = lifeline.write_all(KEEP_ALIVE.as_bytes());
        }
    }

    /// How it has ended, if it has. One that is silent or `is_overdue` is given up.
    fn end(&mut self, is_overdue: bool) -> Option<Result<(), String>> {
        if let Some(status) = self.process.status() {
            return Some(self.judge(status));
        }
        let failure = if self.target.is_some() && self.process.heard.silence() > PATIENCE {
            self.lost()
        } else if is_overdue {
            format!("the node `{}` did not stop within {TIME_TO_STOP:?}", self.process.label.name)
        } else {
            return None;
        };
        self.process.kill();
        Some(Err(failure))
    }

    fn judge(&self, status: ExitStatus) -> Result<(), String> {
        let name = &self.process.label.name;
        match status.code() {
            Some(0) => Ok(()),
            Some(SSH_FAILED) | None if self.target.is_some() => Err(self.lost()),
            _ => Err(format!("the node `{name}` failed ({status}): see its last lines above")),
        }
    }

    fn lost(&self) -> String {
        format!(
            "the node `{}`: the connection to {} is lost; the node stops by itself within {PATIENCE:?}",
            self.process.label.name,
            self.target.as_deref().unwrap_or_default()
        )
    }
}

/// Returns when every node has ended. One that could not be started stops the others.
pub fn supervise(started: Vec<anyhow::Result<Running>>, stops: &mut Stops) -> Outcome {
    let (mut running, mut ended, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for node in started {
        match node {
            Ok(node) => running.push(node),
            Err(error) => failures.push(format!("{error:#}")),
        }
    }
    let (mut stopping_since, mut next_keep_alive) = (None::<Instant>, Instant::now());
    while !running.is_empty() {
        if next_keep_alive <= Instant::now() {
            running.iter_mut().for_each(Running::keep_alive);
            next_keep_alive = Instant::now() + PERIOD;
        }
        let stop = stops.sleep(POLL);
        if let (Some(Stop::Forced(cause)), None) = (&stop, stopping_since) {
            failures.push(cause.clone());
        }
        let is_overdue = stopping_since.is_some_and(|since| since.elapsed() > TIME_TO_STOP);
        ended.extend(running.extract_if(.., |node| {
            node.end(is_overdue).map(|end| failures.extend(end.err())).is_some()
        }));
        let must_stop = stop.is_some() || !ended.is_empty() || !failures.is_empty();
        if must_stop && stopping_since.is_none() {
            match ended.first() {
                Some(_) if running.is_empty() => {}
                Some(first) => first.process.label.say("has ended, so the other nodes stop"),
                None => say("stopping every node"),
            }
            running.iter_mut().for_each(|node| node.lifeline = None);
            stopping_since = Some(Instant::now());
        }
    }
    // Output that nobody reads is waited for, until the user asks again.
    while !ended.iter().all(|node| node.process.has_said_all()) && stops.sleep(POLL).is_none() {}
    let Some(last) = failures.pop() else { return Ok(()) };
    failures.iter().for_each(|failure| say(format_args!("error: {failure}")));
    Err(anyhow!(last).into())
}
