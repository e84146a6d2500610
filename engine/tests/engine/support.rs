use std::ops::ControlFlow;
use std::time::Duration;

use devsgw_engine::*;

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub fn ma(text: &str, files: &[(&str, &str)]) -> Result<Simulation, LoadError> {
    Loader::new(&Registry::new()).ma_text(text, files)
}

pub fn cdd(text: &str) -> Result<Simulation, LoadError> {
    Loader::new(&Registry::new()).cdd_text(text)
}

pub fn class(name: &str, parameters: &[(&str, &str)]) -> Result<Simulation, LoadError> {
    let registry = Registry::new();
    parameters.iter().fold(Loader::new(&registry), |it, (k, v)| it.parameter(*k, *v)).class(name)
}

pub fn run<'a>(simulation: Simulation, events: &str) -> Run<'a> {
    Run::new(simulation, &Events::parse(events).unwrap()).unwrap()
}

/// The three-column lines of a run, and its summary.
pub fn execute(run: Run<'_>) -> Result<(Vec<String>, Summary), RunError> {
    let mut lines = Vec::new();
    let summary = run.execute(|line| {
        lines.push(line.to_string());
        ControlFlow::Continue(())
    })?;
    Ok((lines, summary))
}

pub fn rows(simulation: Simulation, events: &str) -> Vec<String> {
    execute(run(simulation, events)).unwrap().0
}

pub fn failure(simulation: Simulation, events: &str) -> String {
    execute(run(simulation, events)).unwrap_err().to_string()
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, LoadError>, expected: &str) {
    let error = outcome.unwrap_err().to_string();
    assert!(error.contains(expected), "expected {expected:?} in {error:?}");
}

/// A clock whose every sleep overshoots by a fixed time.
pub struct SloppyClock {
    pub now: Duration,
    pub overshoot: Duration,
}

impl Clock for SloppyClock {
    fn wait_until(&mut self, deadline: Duration) -> Duration {
        if deadline > self.now {
            self.now = deadline + self.overshoot;
        }
        self.now
    }
}

/// A model whose external transition is a closure, and that then sends what the closure returns.
pub struct Script<F> {
    out: Out,
    reply: Vec<Value>,
    react: F,
}

pub fn script<F>(react: F) -> impl FnOnce(&mut Setup<'_>) -> Script<F>
where
    F: FnMut(&mut Context<'_>, Bag<'_>) -> Vec<Value> + Send + 'static,
{
    |setup| {
        setup.input("in");
        Script { out: setup.output("out"), reply: Vec::new(), react }
    }
}

impl<F: FnMut(&mut Context<'_>, Bag<'_>) -> Vec<Value> + Send + 'static> Atomic for Script<F> {
    fn output(&self, outputs: &mut Outputs<'_>) {
        self.reply.iter().for_each(|value| outputs.send(self.out, value.clone()));
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        self.reply = (self.react)(cx, bag);
        if !self.reply.is_empty() {
            cx.hold(Duration::ZERO);
        }
    }
}

pub fn echo(_: &mut Context<'_>, bag: Bag<'_>) -> Vec<Value> {
    bag.iter().map(|message| message.1.clone()).collect()
}

/// A script called `model`, between the ports `in` and `out`.
pub fn scripted(
    react: impl FnMut(&mut Context<'_>, Bag<'_>) -> Vec<Value> + Send + 'static,
) -> Simulation {
    let build = |top: &mut Coupled<'_>| {
        top.input("in");
        top.output("out");
        top.atomic("model", script(react));
        top.couple("in", "model.in");
        top.couple("model.out", "out");
    };
    Simulation::build(0, build).unwrap()
}
