//! A live gateway with its monitors, from start to stop: what `run`, `replay` and `demo` share.

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, anyhow};
use clap::Args;
use devsgw_adapters::system;
use devsgw_codecs::user_text::parse_duration;
use tokio::runtime::Runtime;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio::sync::oneshot;

use super::common::{Failure, Outcome, bad_input};
use super::signals::{self, Signal};
use crate::file::has_extension;
use crate::plan::Plan;
use crate::recording::{Recorder, Recording, WallClock};
use crate::runtime::logging::{self, say};
use crate::runtime::{Live, Status};

/// `--for` counts from `ready`. It bounds the start as well, but leaves it at least this long.
const LEAST_START_TIME: Duration = Duration::from_secs(5);
/// As much as a main thread has, on which `check` loads the same files.
const LOADER_STACK: usize = 8 << 20;
/// A shell ends a frozen job with SIGTERM and SIGCONT. This long lets the first be seen before
/// any command moves a robot again.
const RESUME_DELAY: Duration = Duration::from_millis(50);
const BUG: &str = "devsgw hit a bug of its own, and stopped; please report the lines above";

#[derive(Args, Clone)]
pub struct Record {
    /// Record every message to an MCAP file
    #[arg(long, value_name = "OUT.mcap")]
    pub record: Option<PathBuf>,
    /// Let the recording replace a file
    #[arg(long, requires = "record")]
    pub force: bool,
}

impl Record {
    /// Claims the file, if one is named and it is none of the `inputs`.
    pub fn prepare(&self, inputs: &[PathBuf], started: SystemTime) -> Outcome<Option<Recording>> {
        let prepare = |path: &PathBuf| Recording::prepare(path, self.force, inputs, started);
        self.record.as_ref().map(prepare).transpose().map_err(bad_input)
    }
}

/// The files that a recording must not replace. A program may well be told where the recording is.
pub fn inputs_of(plan: &Plan) -> Vec<PathBuf> {
    let named = plan.named.iter().filter(|it| !has_extension(it, &["mcap"]));
    plan.files.iter().chain(named).cloned().collect()
}

#[derive(Args, Clone)]
pub struct Options {
    /// Stop after this long, such as 10s
    #[arg(long = "for", value_name = "DURATION", value_parser = parse_duration)]
    pub duration: Option<Duration>,
    /// Serve the live page, /metrics and /healthz here, such as 127.0.0.1:7700
    #[arg(long, value_name = "ADDR")]
    pub ui: Option<String>,
    #[command(flatten)]
    pub record: Record,
}

/// What ended a wait.
#[derive(PartialEq)]
pub enum Woken {
    Stop,
    Reload,
    Tick,
}

/// The thread that owns this is the one that stops the gateway, so it waits for nothing else.
pub struct Service {
    pub live: Arc<Live>,
    /// Gateways without monitors, which stop when `live` does.
    others: Vec<Arc<Live>>,
    options: Options,
    runtime: Runtime,
    signals: UnboundedReceiver<Signal>,
    /// For what else may stop the gateway.
    #[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has a lifeline"))]
    pub signal_sender: UnboundedSender<Signal>,
    /// Whether a reload was asked for during the start.
    owes_reload: bool,
    ends_at: Option<Instant>,
    resumes_at: Option<Instant>,
    /// As it stood at time zero.
    wall_clock: WallClock,
    recorder: Option<Recorder>,
    _control: Option<Box<dyn Any>>,
    /// Why the run fails, in whole sentences.
    failures: Vec<String>,
}

/// For work that may hang: on a file, on a name server, or in a user's model.
pub fn loader_thread() -> std::thread::Builder {
    std::thread::Builder::new().name("loader".into()).stack_size(LOADER_STACK)
}

async fn sleep_until(at: Option<Instant>) {
    match at {
        Some(at) => tokio::time::sleep_until(at.into()).await,
        None => std::future::pending().await,
    }
}

fn after(duration: Option<Duration>) -> Option<Instant> {
    Instant::now().checked_add(duration?)
}

impl Service {
    /// An empty gateway that already answers signals.
    pub fn new(options: &Options) -> Outcome<Self> {
        system::sharpen_timers();
        let ((runtime, signal_sender, signals), live) = (signals::listen()?, Live::new()?);
        Ok(Self {
            live,
            others: Vec::new(),
            options: options.clone(),
            runtime,
            signals,
            signal_sender,
            owes_reload: false,
            ends_at: after(options.duration.map(|duration| duration.max(LEAST_START_TIME))),
            resumes_at: None,
            wall_clock: WallClock::watch(),
            recorder: None,
            _control: None,
            failures: Vec::new(),
        })
    }

    /// A further empty gateway in this process.
    pub fn add_gateway(&mut self) -> Outcome<Arc<Live>> {
        let live = Live::new()?;
        self.others.push(live.clone());
        Ok(live)
    }

    /// Does a part of the start on another thread. A stop meanwhile ends the command without it.
    pub fn prepare<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let (sender, mut done) = oneshot::channel();
        loader_thread().spawn(move || drop(sender.send(work())))?;
        loop {
            match self.wait_for(&mut done) {
                Ok(outcome) => return outcome.context(BUG)?,
                Err(Woken::Reload) => self.owes_reload = true,
                Err(_) => break,
            }
        }
        if self.ends_at.is_some_and(|end| end <= Instant::now()) {
            self.failures.push("--for ran out before the gateway was ready".into());
        }
        self.stop_gateways();
        self.verdict()?;
        Err(Failure { status: 0, error: anyhow!("stopped before it was ready") })
    }

    /// Opens everything, and then says `ready`.
    pub fn start(&mut self, plan: Plan, title: String) -> Outcome {
        let Options { duration, ui, record } = self.options.clone();
        let (live, runtime, heading) =
            (self.live.clone(), self.runtime.handle().clone(), title.clone());
        let page = self.prepare(move || {
            let _entered = runtime.enter();
            ui.map(|address| serve_page(&address, &live, &heading)).transpose()
        })?;
        let (inputs, started) = (inputs_of(&plan), self.live.started);
        let recording = self.prepare(move || record.prepare(&inputs, started))?;
        let watcher = recording.as_ref().and_then(|_| {
            self.live.with(|gateway| gateway.router.counters.feed.watch_with_incidents())
        });

        let (places, live) = (places(&plan), self.live.clone());
        self.prepare(move || Ok(live.apply(plan)?))?;
        // Only now does an old file go. The first messages have waited in the watcher.
        if let Some((mut recording, watcher)) = recording.zip(watcher) {
            let begin = move || recording.begin().map(|()| recording).map_err(bad_input);
            let recording = self.prepare(begin)?;
            self.recorder =
                Some(Recorder::start(recording, watcher, self.wall_clock, self.live.clone())?);
        }
        let _entered = self.runtime.enter();
        self._control = serve_control(&self.live, title);
        page.iter().for_each(|page| say(format_args!("the page is at {page}")));
        say(format_args!("ready: {places}"));
        self.ends_at = after(duration);
        Ok(())
    }

    /// Sleeps until a signal, the end of the run, or for `tick`.
    pub fn wait(&mut self, tick: Option<Duration>) -> Woken {
        if std::mem::take(&mut self.owes_reload) {
            return Woken::Reload;
        }
        self.wait_for(sleep_until(after(tick))).err().unwrap_or(Woken::Tick)
    }

    /// Gives what `awaited` gives, or else what came first.
    fn wait_for<T>(&mut self, awaited: impl Future<Output = T>) -> Result<T, Woken> {
        let runtime = self.runtime.handle().clone();
        let mut awaited = std::pin::pin!(awaited);
        runtime.block_on(async {
            loop {
                tokio::select! {
                    biased;
                    signal = self.signals.recv() => match signal {
                        Some(Signal::Suspend) => self.suspend(),
                        Some(Signal::Reload) => return Err(Woken::Reload),
                        Some(Signal::Fatal(cause)) => return Err(self.fail(format!("stopped by {cause}"))),
                        Some(Signal::Stop) | None => return Err(Woken::Stop),
                    },
                    () = self.live.broke.notified() => return Err(self.fail(BUG.into())),
                    () = sleep_until(self.ends_at) => return Err(Woken::Stop),
                    () = sleep_until(self.resumes_at) => self.resume(),
                    output = &mut awaited => return Ok(output),
                }
            }
        })
    }

    fn fail(&mut self, failure: String) -> Woken {
        self.failures.push(failure);
        Woken::Stop
    }

    fn gateways(&self) -> impl Iterator<Item = &Arc<Live>> {
        std::iter::once(&self.live).chain(&self.others)
    }

    /// Sends the failsafes, and returns when the process has been frozen and continued.
    fn suspend(&mut self) {
        self.gateways().for_each(|live| live.suspend());
        say("suspended, with the failsafes in force");
        logging::drain();
        #[cfg(unix)]
        super::job_control::freeze();
        self.resumes_at = after(Some(RESUME_DELAY));
    }

    fn resume(&mut self) {
        self.resumes_at = None;
        self.gateways().for_each(|live| live.resume());
        say("resumed");
    }

    /// Sends the failsafes and closes. `report` gets the final figures even if the run has failed.
    pub fn stop(mut self, report: impl FnOnce(&Status) -> Outcome) -> Outcome {
        let status = self.stop_gateways();
        let recorded = self.recorder.take().map(Recorder::finish).transpose();
        let reported = report(&status);
        if let Ok(Some(messages)) = recorded {
            say(format_args!("recorded {messages} messages"));
        }
        // A reader that has left is no failure, and must not hide one.
        let unreported = reported.err().filter(|failure| !failure.is_broken_pipe());
        let errors = unreported.map(|failure| failure.error).into_iter().chain(recorded.err());
        self.failures.extend(errors.map(|error| format!("{error:#}")));
        self.verdict()
    }

    /// Notes what has failed in them, and gives the final figures of `live`.
    fn stop_gateways(&mut self) -> Status {
        let status = self.live.stop();
        self.failures.extend_from_slice(&status.failures);
        self.failures.extend(self.others.iter().flat_map(|other| other.stop().failures));
        status
    }

    /// Fails with one `error:` line for each failure.
    fn verdict(&mut self) -> Outcome {
        let Some(last) = self.failures.pop() else { return Ok(()) };
        self.failures.drain(..).for_each(|failure| say(format_args!("error: {failure}")));
        Err(anyhow!(last).into())
    }
}

/// However a command ends, a panic included, the failsafes go out.
impl Drop for Service {
    fn drop(&mut self) {
        self.stop_gateways();
    }
}

/// Where the first few components are.
fn places(plan: &Plan) -> String {
    let here = plan.components.iter().filter(|it| it.elsewhere.is_none());
    let first: Vec<_> =
        here.clone().take(8).map(|it| format!("{} ({})", it.name, plan.describe(it))).collect();
    match here.count() - first.len() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// The usual report: the table, and failure if an event file's deadline was missed.
pub fn tabulate(status: &Status) -> Outcome {
    say(status.table().trim_end());
    if status.missed_deadline() { Err(anyhow!("a deadline was missed").into()) } else { Ok(()) }
}

#[cfg(feature = "web")]
fn serve_page(address: &str, live: &Arc<Live>, title: &str) -> Outcome<String> {
    let address = if address.parse::<u16>().is_ok() {
        format!("127.0.0.1:{address}")
    } else {
        address.to_owned()
    };
    let listener = std::net::TcpListener::bind(&address).map_err(|error| match error.kind() {
        std::io::ErrorKind::InvalidInput => {
            bad_input(anyhow!("--ui takes host:port, such as 127.0.0.1:7700"))
        }
        std::io::ErrorKind::AddrInUse => {
            anyhow!("the page's address {address} is in use: choose another port").into()
        }
        _ => anyhow!("cannot serve the page on {address}: {error}").into(),
    })?;
    let host = address.rsplit_once(':').map_or("", |(host, _)| host);
    let bound = crate::monitor::web::serve(listener, host, live, title.to_owned())
        .context("cannot serve the page")?;
    Ok(format!("http://{bound}/"))
}

#[cfg(not(feature = "web"))]
fn serve_page(_address: &str, _live: &Arc<Live>, _title: &str) -> Outcome<String> {
    None.context("this devsgw was built without the `web` feature").map_err(bad_input)
}

#[cfg(unix)]
fn serve_control(live: &Arc<Live>, title: String) -> Option<Box<dyn Any>> {
    let socket = crate::monitor::control::serve(live, title);
    Some(Box::new(
        socket
            .inspect_err(|error| tracing::warn!("`tap`, `send` and `top` will not work: {error:#}"))
            .ok()?,
    ))
}

#[cfg(not(unix))]
fn serve_control(_live: &Arc<Live>, _title: String) -> Option<Box<dyn Any>> {
    None
}
