//! The node's end of its tie to `deploy`. A cut cable closes nothing, so both ends keep speaking:
//! `deploy` on the node's standard input, and the node in its log.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::fd::{AsFd, AsRawFd};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use clap::Args;
use devsgw_codecs::user_text::parse_duration;
use tokio::sync::mpsc::UnboundedSender;

use crate::commands::signals::Signal;
use crate::runtime::logging::say;

/// The silence after which either end gives up. Wi-Fi that roams is back sooner.
pub const PATIENCE: Duration = Duration::from_secs(5);
pub const PERIOD: Duration = Duration::from_millis(250);
/// A line of this, ASCII's "acknowledge", is not shown.
pub const KEEP_ALIVE: &str = "\x06";

#[derive(Args)]
pub struct Lifeline {
    /// Stop when standard input ends, or has been silent for this long
    #[arg(long, hide = true, value_name = "DURATION", value_parser = parse_duration)]
    lifeline: Option<Duration>,
    /// Watch this pipe, and leave standard input to a component
    #[arg(long, hide = true, value_name = "PATH", requires = "lifeline")]
    lifeline_from: Option<PathBuf>,
}

impl Lifeline {
    /// Comes before any link opens, since it may take standard input away.
    pub fn watch(&self, stop: UnboundedSender<Signal>) -> io::Result<()> {
        let Some(patience) = self.lifeline else { return Ok(()) };
        let line = self.lifeline_from.as_ref().map_or_else(take_standard_input, File::open)?;
        let (heard, keep_alives) = mpsc::channel();
        let named = || thread::Builder::new().name("lifeline".into());
        named().spawn(move || {
            BufReader::new(line).bytes().map_while(Result::ok).try_for_each(|_| heard.send(()))
        })?;
        named().spawn(move || drop(stop.send(wait_for_end(&keep_alives, patience))))?;
        named().spawn(|| {
            loop {
                say(KEEP_ALIVE);
                thread::sleep(PERIOD);
            }
        })?;
        Ok(())
    }
}

/// Leaves an empty one, so that no component reads the keep-alives.
fn take_standard_input() -> io::Result<File> {
    let taken = io::stdin().as_fd().try_clone_to_owned()?;
    nix::unistd::dup2(File::open("/dev/null")?.as_raw_fd(), io::stdin().as_raw_fd())?;
    Ok(taken.into())
}

fn wait_for_end(keep_alives: &Receiver<()>, patience: Duration) -> Signal {
    loop {
        match keep_alives.recv_timeout(patience) {
            Ok(()) => {}
            Err(RecvTimeoutError::Disconnected) => return Signal::Stop,
            Err(RecvTimeoutError::Timeout) => {
                return Signal::Fatal(format!("{patience:?} without a word from `devsgw deploy`"));
            }
        }
    }
}
