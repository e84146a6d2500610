//! The log, on standard error. A terminal that has stalled must not stall the routing.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::time::Instant;

use tracing::Level;
use tracing_appender::non_blocking::{ErrorCounter, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::FormatTime;
use tracing_subscriber::prelude::*;

/// Writes out the last lines when it is dropped.
pub struct Log {
    guard: Option<WorkerGuard>,
    dropped: ErrorCounter,
}

struct Uptime(Instant);

impl FormatTime for Uptime {
    fn format_time(&self, line: &mut Writer<'_>) -> std::fmt::Result {
        write!(line, "{:8.3}s", self.0.elapsed().as_secs_f64())
    }
}

/// Zenoh's warnings quote an endpoint with its settings, and so with any key that is given inline.
struct WithoutKeys<W>(W);

impl<W: Write> Write for WithoutKeys<W> {
    /// Gets one whole line at a time.
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        let mut text = String::from_utf8_lossy(line).into_owned();
        while let Some((start, rest)) = text.split_once("_private_key_") {
            let cause = rest.find(": ").map_or("\n", |at| &rest[at..]);
            text = format!("{start}_private_key=(hidden){cause}");
        }
        self.0.write_all(text.as_bytes())?;
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

pub fn use_colour() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()
}

pub fn start(level: Level) -> Log {
    let (writer, guard) =
        NonBlockingBuilder::default().buffered_lines_limit(4096).finish(std::io::stderr());
    let dropped = writer.error_counter();
    let usual = || Targets::new().with_default(level).with_target("zenoh", Level::ERROR);
    let asked = ["DEVSGW_LOG", "RUST_LOG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok());
    // Libraries print whole configurations at their debug level, keys included.
    let discreet =
        filter_fn(|event| *event.level() <= Level::INFO || event.target().starts_with("devsgw"));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(move || WithoutKeys(writer.clone()))
        .with_target(false)
        .with_timer(Uptime(Instant::now()));
    let lines = lines
        .with_ansi(use_colour())
        .with_filter(asked.unwrap_or_else(usual))
        .with_filter(discreet);
    // A user's program may have set up a log of its own.
    let _ = tracing_subscriber::registry().with(lines).try_init();
    Log { guard: Some(guard), dropped }
}

impl Drop for Log {
    fn drop(&mut self) {
        self.guard = None;
        if let dropped @ 1.. = self.dropped.dropped_lines() {
            say(format_args!(
                "{dropped} log lines were dropped, because standard error was not being read"
            ));
        }
    }
}

/// One line to standard error, whatever the log's level. Unlike `eprintln!`, it survives a closed pipe.
pub fn say(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
