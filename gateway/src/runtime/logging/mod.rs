//! The log, on standard error. A terminal that has stalled must not stall the routing.

mod spool;
mod zenoh_drops;

use std::backtrace::{Backtrace, BacktraceStatus};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::panic::PanicHookInfo;
use std::sync::OnceLock;
use std::time::Instant;

use tracing::Level;
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::FormatTime;
use tracing_subscriber::prelude::*;

pub use spool::Spool;

/// Without it, lines are written in place, and none is ever lost.
static SPOOL: OnceLock<Spool> = OnceLock::new();

/// Writes out the last lines when it is dropped.
pub struct Log;

struct Uptime(Instant);

impl FormatTime for Uptime {
    fn format_time(&self, line: &mut Writer<'_>) -> std::fmt::Result {
        write!(line, "{:8.3}s", self.0.elapsed().as_secs_f64())
    }
}

/// Zenoh's warnings quote an endpoint with its settings, and so with any key that is given inline.
struct WithoutKeys;

impl Write for WithoutKeys {
    /// Gets one whole line at a time.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut text = String::from_utf8_lossy(line).into_owned();
        while let Some((start, rest)) = text.split_once("_private_key_") {
            let cause = rest.find(": ").map_or("\n", |at| &rest[at..]);
            text = format!("{start}_private_key=(hidden){cause}");
        }
        write(text);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn use_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()
}

pub fn start(level: Level) -> Log {
    let usual = || Targets::new().with_default(level).with_target("zenoh", Level::ERROR);
    let asked = ["DEVSGW_LOG", "RUST_LOG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok());
    // Libraries print whole configurations at their debug level, keys included.
    let discreet =
        filter_fn(|event| *event.level() <= Level::INFO || event.target().starts_with("devsgw"));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(|| WithoutKeys)
        .with_target(false)
        .with_timer(Uptime(Instant::now()));
    let lines = lines
        .with_ansi(use_colour())
        .with_filter(asked.unwrap_or_else(usual))
        .with_filter(discreet);
    // A user's program may have set up a log of its own.
    let _ = tracing_subscriber::registry().with(lines).with(zenoh_drops::layer()).try_init();
    Log
}

/// From now on no thread waits for standard error, not even one that panics.
pub fn never_block() -> io::Result<()> {
    let spool = Spool::start("standard error", io::stderr())?;
    SPOOL.get_or_init(|| spool);
    std::panic::set_hook(Box::new(report_panic));
    Ok(())
}

fn report_panic(panic: &PanicHookInfo<'_>) {
    let thread = std::thread::current();
    say(format_args!("thread '{}' {panic}", thread.name().unwrap_or("<unnamed>")));
    let backtrace = Backtrace::capture();
    if backtrace.status() == BacktraceStatus::Captured {
        say(format_args!("stack backtrace:\n{backtrace}"));
    }
}

/// Waits until all lines are written, or standard error is blocked.
pub fn drain() {
    if let Some(spool) = SPOOL.get() {
        spool.drain();
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        drain();
    }
}

/// One line to standard error, whatever the log's level. Unlike `eprintln!`, it survives a closed pipe.
pub fn say(line: impl Display) {
    write(format!("{line}\n"));
}

fn write(text: String) {
    match SPOOL.get() {
        Some(spool) => spool.push(text),
        None => drop(io::stderr().write_all(text.as_bytes())),
    }
}
