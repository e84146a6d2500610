//! Ctrl-Z, `fg` and `bg`. A frozen gateway sends no failsafe, so it freezes only when it is ready to.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use devsgw_adapters::system::signals::{has_default_action, ignore, stop_process};
use nix::libc::{SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc::UnboundedSender;

use super::signals::{Signal, relay};

/// SIGTSTP or SIGCONT, whichever came last. Tokio keeps no order between two signals.
static LATEST: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Sends each Ctrl-Z as [`Signal::Suspend`]. Must be called within a Tokio runtime.
pub fn forward(sender: UnboundedSender<Signal>) -> io::Result<()> {
    // These would freeze a background job that reads or writes its terminal.
    ignore(SIGTTIN);
    ignore(SIGTTOU);
    if has_default_action(SIGTSTP) {
        for number in [SIGTSTP, SIGCONT] {
            signal_hook::flag::register_usize(number, LATEST.clone(), number as usize)?;
        }
        relay!(signal(SignalKind::from_raw(SIGTSTP))?, sender, Signal::Suspend);
    }
    Ok(())
}

/// Freezes the process until SIGCONT, unless that has come already.
pub fn freeze() {
    stop_process(|| LATEST.load(SeqCst) == SIGTSTP as usize);
}
