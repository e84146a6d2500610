//! `devsgw simulate`

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};

use anyhow::anyhow;
use clap::Args;
use devsgw_adapters::system;
use devsgw_codecs::Type;
use devsgw_engine::{
    Events, LoadError, Loader, Pace, Registry, Run, SystemClock, format_time, format_value,
    parse_time,
};

use super::common::{Failure, Files, Outcome, bad_input, refuse, show_refusal, show_warnings};
use super::service::{Record, inputs_of, tabulate};
use super::signals::stop_flag;
use crate::file::has_extension;
use crate::recording::Recording;
use crate::router::feed::Happening;
use crate::runtime::logging::say;
use crate::runtime::{Gateway, VirtualRun};

#[derive(Args)]
pub struct Simulate {
    /// A .ma or .cdd file, a registered class, or gateway files
    #[arg(required = true, value_name = "MODEL")]
    files: Vec<PathBuf>,
    /// Stop at this time, such as 90s or 00:01:30:000
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<Duration>,
    /// Seed all random numbers
    #[arg(long)]
    seed: Option<u64>,
    #[command(flatten, next_help_heading = "For a model")]
    alone: Alone,
    #[command(flatten, next_help_heading = "For gateway files")]
    record: Record,
}

#[derive(Args, Default, PartialEq)]
struct Alone {
    /// The model's inputs
    #[arg(short, long, value_name = "EVENTS.ev")]
    events: Option<PathBuf>,
    /// Set a parameter or a variable; in a .ma, as component.NAME=VALUE
    #[arg(short, long = "parameter", value_name = "NAME=VALUE")]
    parameters: Vec<String>,
    /// Follow the wall clock
    #[arg(long)]
    real_time: bool,
    /// With --real-time: 2 is twice as fast
    #[arg(long, requires = "real_time")]
    speed: Option<f64>,
    /// Print E-CD++'s five columns: time, deadline, result, port, value
    #[arg(long)]
    five_columns: bool,
    /// Print every transition to standard error
    #[arg(long)]
    trace: bool,
}

fn refused(error: LoadError) -> Failure {
    show_refusal(&error);
    bad_input(anyhow!("the model cannot be run"))
}

impl Simulate {
    pub fn execute(self, registry: &Registry) -> Outcome {
        let is_yaml = |file: &Path| has_extension(file, &["yaml", "yml"]);
        match &self.files[..] {
            [first, ..] if is_yaml(first) && self.alone == Alone::default() => {
                self.gateway(registry)
            }
            [first, ..] if is_yaml(first) => refuse!(
                "those options are for a model alone; a gateway file has `events` and `parameters`, and `devsgw run` follows the wall clock"
            ),
            [model] if self.record.record.is_none() => self.model(model, registry),
            [_] => refuse!("--record is for gateway files"),
            _ => refuse!("give one model; its event file goes after -e"),
        }
    }

    fn model(&self, model: &Path, registry: &Registry) -> Outcome {
        let options = &self.alone;
        let mut loader = Loader::new(registry).seed(self.seed.unwrap_or(0));
        for parameter in &options.parameters {
            let Some((name, value)) = parameter.split_once('=') else {
                refuse!("`{parameter}` is not NAME=VALUE")
            };
            loader = loader.parameter(name, value);
        }
        let Some(pace) = Pace::with_speed(options.speed.unwrap_or(1.0)) else {
            refuse!("--speed is from 1e-6 to 1e6")
        };
        let is_class = model.extension().is_none() && !model.exists();
        let mut simulation =
            if is_class { loader.class(&model.to_string_lossy()) } else { loader.file(model) }
                .map_err(refused)?;
        show_warnings(simulation.warnings());
        let events = options
            .events
            .as_ref()
            .map(Events::load)
            .transpose()
            .map_err(refused)?
            .unwrap_or_default();
        show_warnings(events.warnings());
        if options.events.is_none() && !simulation.inputs().is_empty() {
            say("note: the model gets no input; give it an event file with -e");
        }
        if options.trace {
            simulation.trace(|transition| say(transition));
        }
        system::sharpen_timers();
        let ((_signals, stop), mut clock) = (stop_flag()?, SystemClock::new());
        let mut run =
            Run::new(simulation, &events).map_err(refused)?.until(self.until).stop_on(&stop);
        if options.real_time {
            run = run.on_clock(&mut clock, pace);
        }
        let (mut stdout, mut written) = (BufWriter::new(io::stdout().lock()), Ok(()));
        let summary = run.execute(|line| {
            written = if options.five_columns {
                writeln!(stdout, "{}", line.five_columns())
            } else {
                writeln!(stdout, "{line}")
            };
            if written.is_ok() && (options.real_time || options.trace) {
                written = stdout.flush();
            }
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        written.and_then(|()| stdout.flush())?;
        let summary = summary?;
        if let Some(lag) = summary.lag {
            say(format_args!(
                "{} of {} steps were late; the worst lag was {:.1?}",
                lag.late_steps, lag.steps, lag.worst
            ));
        }
        if !summary.deadlines.results.is_empty() {
            summary.deadlines.results.iter().for_each(say);
            say(&summary.deadlines);
        }
        if summary.deadlines.missed() > 0 {
            Err(anyhow!("a deadline was missed").into())
        } else {
            Ok(())
        }
    }

    fn gateway(&self, registry: &Registry) -> Outcome {
        let plan = Files { files: self.files.clone(), seed: self.seed }.load(registry)?;
        if self.until.is_none() && !plan.world.robots.is_empty() {
            say("note: robots never finish; Ctrl-C or --until ends the run");
        } else if self.until.is_none() && plan.inputs.iter().any(|it| it.repeat.is_some()) {
            say("note: `repeat` never finishes; Ctrl-C or --until ends the run");
        }
        let mut gateway = Gateway::default();
        let mut watcher = gateway.router.counters.feed.watch_all();
        let inputs = inputs_of(&plan);
        let mut run = VirtualRun::new(gateway, plan).map_err(bad_input)?;
        let ((_signals, stop), mut stdout) = (stop_flag()?, BufWriter::new(io::stdout().lock()));
        let mut recording = self.record.prepare(&inputs, SystemTime::UNIX_EPOCH)?;
        let (mut stepped, mut is_under_way) = (Ok(true), false);
        for turn in 1u64.. {
            for sample in watcher.take().0 {
                recording.as_mut().map(|recording| recording.add(&sample)).transpose()?;
                if let Happening::Output(port, value) = &sample.what
                    && !port.is_built_in()
                {
                    let has_picture = port.ty.as_ref().is_some_and(Type::has_picture);
                    let shown = if has_picture { port.show(value) } else { format_value(value) };
                    writeln!(stdout, "{} {port} {shown}", format_time(sample.at))?;
                }
            }
            if matches!(stepped, Ok(true)) && !is_under_way && !run.gateway.router.now().is_zero() {
                is_under_way = true;
                recording.as_mut().map(Recording::begin).transpose()?;
            }
            if turn % 10_000 == 0 {
                recording.as_mut().map(Recording::commit).transpose()?;
            }
            if !matches!(stepped, Ok(true)) || stop.load(Relaxed) {
                break;
            }
            stepped = run.step(self.until);
        }
        stdout.flush()?;
        let status = stepped.map(|_| run.finish());
        // A run that fails in its first instant is a start that failed, and leaves the old file.
        let has_started = is_under_way || status.as_ref().is_ok_and(|it| it.failures.is_empty());
        if let Some(mut recording) = recording.filter(|_| has_started) {
            // Only the end shows which deadlines were never answered.
            let last = watcher.take().0;
            let mut incidents = last.iter().filter(|it| matches!(it.what, Happening::Incident(_)));
            incidents.try_for_each(|sample| recording.add(sample))?;
            recording.finish()?;
        }
        let status = status?;
        tabulate(&status)?;
        if status.failures.is_empty() {
            Ok(())
        } else {
            Err(anyhow!(status.failures.join("; ")).into())
        }
    }
}
