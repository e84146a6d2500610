//! All that would end the process on the spot, with no failsafe sent.

use std::io;

use devsgw_adapters::system::signals::{EXIT, has_default_action, hold_faults};
use nix::libc::{self, c_int};
use tokio::io::AsyncReadExt;
use tokio::net::UnixStream;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc::UnboundedSender;

use super::signals::{Signal, relay};

/// Those that are no fault, and mean nothing to a gateway.
fn stray_signals() -> Vec<c_int> {
    use libc::{SIGALRM, SIGPROF, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU};
    let everywhere = [SIGALRM, SIGPROF, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU].into_iter();
    #[cfg(target_os = "linux")]
    let everywhere = everywhere
        .chain([libc::SIGIO, libc::SIGPWR, libc::SIGSTKFLT])
        .chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    everywhere.collect()
}

fn name(number: c_int) -> String {
    nix::sys::signal::Signal::try_from(number)
        .map_or_else(|_| format!("signal {number}"), |signal| signal.to_string())
}

/// Sends each as [`Signal::Fatal`]. Must be called within a Tokio runtime.
pub fn forward(sender: UnboundedSender<Signal>) -> io::Result<()> {
    // One that is ignored, or that a profiler handles, ends nothing.
    for number in stray_signals().into_iter().filter(|number| has_default_action(*number)) {
        // Valgrind and QEMU keep a real-time signal for themselves.
        if let Ok(stream) = signal(SignalKind::from_raw(number)) {
            relay!(stream, sender, Signal::Fatal(name(number)));
        }
    }
    let faults = hold_faults()?;
    faults.set_nonblocking(true)?;
    let mut faults = UnixStream::from_std(faults)?;
    tokio::spawn(async move {
        let cause = match faults.read_u8().await.ok()? {
            EXIT => "a model that called `exit`".into(),
            number => name(number.into()),
        };
        sender.send(Signal::Fatal(cause)).ok()
    });
    Ok(())
}
