//! Telling a terminal that closes from a request to reload. Both come as SIGHUP.

use std::fs::OpenOptions;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::time::{Duration, Instant};

use devsgw_adapters::system::signals::has_default_action;
use nix::libc;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc::UnboundedSender;

use super::signals::Signal;

/// A shell may pass SIGHUP on before its terminal is closed, or after. This close, they are one event.
const COINCIDENCE: Duration = Duration::from_secs(2);
/// Nothing tells of a terminal's going, so it is looked for: often while a signal is in doubt.
const USUAL_PERIOD: Duration = Duration::from_millis(500);
const DOUBTFUL_PERIOD: Duration = Duration::from_millis(20);

/// The terminal is not kept open, since its other end may wait for the last user to close it.
fn open_terminal() -> io::Result<()> {
    let flags = libc::O_NOCTTY | libc::O_NONBLOCK;
    OpenOptions::new().read(true).custom_flags(flags).open("/dev/tty").map(drop)
}

fn terminal_has_gone() -> bool {
    open_terminal()
        .is_err_and(|error| matches!(error.raw_os_error(), Some(libc::ENXIO | libc::EIO)))
}

fn is_recent(moment: Option<Instant>) -> bool {
    moment.is_some_and(|moment| moment.elapsed() < COINCIDENCE)
}

/// Sends what each SIGHUP means. Must be called within a Tokio runtime.
pub fn forward(sender: UnboundedSender<Signal>) -> io::Result<()> {
    // `nohup` asks for a gateway that outlives its terminal.
    let mut has_terminal = has_default_action(libc::SIGHUP) && open_terminal().is_ok();
    let mut hangups = signal(SignalKind::hangup())?;
    let (mut signalled_at, mut gone_at) = (None, None);
    tokio::spawn(async move {
        loop {
            let is_in_doubt = is_recent(signalled_at);
            let period = if is_in_doubt { DOUBTFUL_PERIOD } else { USUAL_PERIOD };
            let is_signalled = tokio::select! {
                Some(()) = hangups.recv() => true,
                () = tokio::time::sleep(period), if has_terminal => false,
                else => return,
            };
            if has_terminal && terminal_has_gone() {
                (has_terminal, gone_at) = (false, Some(Instant::now()));
                tracing::info!("the terminal has closed");
            }
            if (is_signalled || is_in_doubt) && is_recent(gone_at) {
                let _ = sender.send(Signal::Fatal("SIGHUP: its terminal was closed".into()));
                return;
            } else if is_signalled {
                signalled_at = Some(Instant::now());
                let _ = sender.send(Signal::Reload);
            }
        }
    });
    Ok(())
}
