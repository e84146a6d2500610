//! A live gateway with its monitors, from start to stop: what `run`, `replay` and `demo` share.

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use clap::Args;
use devsgw_adapters::system;
use devsgw_codecs::user_text::parse_duration;
use tokio::runtime::Runtime;
use tokio::sync::mpsc::UnboundedReceiver;

use super::common::{Outcome, bad_input};
use super::signals::{self, Signal};
use crate::plan::Plan;
use crate::recording::{Recorder, Recording};
use crate::runtime::logging::say;
use crate::runtime::{Live, Status};

#[derive(Args, Clone)]
pub struct Record {
    /// Record every message to an MCAP file
    #[arg(long, value_name = "OUT.mcap")]
    pub record: Option<PathBuf>,
    /// Let the recording replace a file
    #[arg(long, requires = "record")]
    pub force: bool,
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

pub struct Service {
    pub live: Arc<Live>,
    runtime: Runtime,
    signals: UnboundedReceiver<Signal>,
    ends_at: Option<Instant>,
    recorder: Option<Recorder>,
    _control: Option<Box<dyn Any>>,
    broke: bool,
}

impl Service {
    /// Opens everything, and then says `ready`.
    pub fn start(plan: Plan, title: String, options: &Options) -> Outcome<Self> {
        system::sharpen_timers();
        let ((runtime, signals), live) = (signals::listen()?, Live::new()?);
        let entered = runtime.enter();
        let page =
            options.ui.as_deref().map(|address| serve_page(address, &live, &title)).transpose()?;
        drop(entered);
        let Record { record: path, force } = &options.record;
        let recording = path
            .as_ref()
            .map(|path| Recording::create(path, *force, live.started))
            .transpose()
            .map_err(bad_input)?;
        let watcher = recording
            .as_ref()
            .and_then(|_| live.with(|gateway| gateway.router.counters.feed.watch(false)));

        let places: Vec<_> = plan
            .components
            .iter()
            .take(8)
            .map(|it| format!("{} ({})", it.name, plan.describe(it)))
            .collect();
        let more = plan.components.len() - places.len();
        if let Err(error) = live.apply(plan) {
            live.stop();
            // An empty recording would only stand in the way of the next try.
            path.iter().filter(|_| !force).for_each(|path| drop(std::fs::remove_file(path)));
            return Err(error.into());
        }
        let recorder = recording
            .zip(watcher)
            .map(|(recording, watcher)| Recorder::start(recording, watcher))
            .transpose()?;
        let entered = runtime.enter();
        let control = serve_control(&live, title);
        drop(entered);
        page.iter().for_each(|page| say(format_args!("the page is at {page}")));
        say(format_args!(
            "ready: {}{}",
            places.join(", "),
            if more > 0 { format!(" and {more} more") } else { String::new() }
        ));
        let ends_at = options.duration.map(|duration| Instant::now() + duration);
        Ok(Self { live, runtime, signals, ends_at, recorder, _control: control, broke: false })
    }

    /// Sleeps until a signal, the end of the run, or for `tick`.
    pub fn wait(&mut self, tick: Option<Duration>) -> Woken {
        let sleep_until = |at: Option<Instant>| async move {
            match at {
                Some(at) => tokio::time::sleep_until(at.into()).await,
                None => std::future::pending().await,
            }
        };
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                signal = self.signals.recv() => if signal == Some(Signal::Reload) { Woken::Reload } else { Woken::Stop },
                () = self.live.broke.notified() => {
                    self.broke = true;
                    Woken::Stop
                }
                () = sleep_until(self.ends_at) => Woken::Stop,
                () = sleep_until(tick.map(|tick| Instant::now() + tick)) => Woken::Tick,
            }
        })
    }

    /// Sends the failsafes and closes. `report` gets the final figures even if the run has failed.
    pub fn stop(mut self, report: impl FnOnce(&Status) -> Outcome) -> Outcome {
        let status = self.live.stop();
        let recorded = self.recorder.take().map(Recorder::finish).transpose();
        report(&status)?;
        recorded?.inspect(|messages| say(format_args!("recorded {messages} messages")));
        if self.broke {
            return Err(anyhow!(
                "devsgw hit a bug of its own, and stopped; please report the lines above"
            )
            .into());
        }
        Ok(())
    }
}

/// However a command ends, a panic included, the failsafes go out.
impl Drop for Service {
    fn drop(&mut self) {
        self.live.stop();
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
