//! What the user asks of a running command by signal.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tokio::runtime::{Builder, Runtime};
#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

#[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has more than requests to stop"))]
pub enum Signal {
    Stop,
    /// What would have ended the process, in words that follow "stopped by".
    Fatal(String),
    Reload,
    Suspend,
}

/// Sends `$signal` each time that `$stream` yields. Each system has its own types of stream.
macro_rules! relay {
    ($stream:expr, $sender:expr, $signal:expr) => {{
        let (mut stream, sender) = ($stream, $sender.clone());
        tokio::spawn(async move {
            while stream.recv().await.is_some() && sender.send($signal).is_ok() {}
        });
    }};
}
#[cfg(unix)]
pub(super) use relay;

fn runtime() -> io::Result<Runtime> {
    Builder::new_multi_thread().worker_threads(1).thread_name("monitor").enable_all().build()
}

#[cfg(unix)]
fn forward_stops(sender: &UnboundedSender<Signal>) -> io::Result<()> {
    for kind in [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::quit()] {
        relay!(signal(kind)?, sender, Signal::Stop);
    }
    // With a handler, a recording that reaches the limit on file sizes fails instead of killing.
    signal(SignalKind::from_raw(nix::libc::SIGXFSZ)).map(drop)
}

#[cfg(windows)]
fn forward_stops(sender: &UnboundedSender<Signal>) -> io::Result<()> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};
    relay!(ctrl_c()?, sender, Signal::Stop);
    relay!(ctrl_break()?, sender, Signal::Stop);
    relay!(ctrl_close()?, sender, Signal::Stop);
    relay!(ctrl_shutdown()?, sender, Signal::Stop);
    Ok(())
}

/// A gateway's signals from now on, and the runtime that receives them, which also serves the monitors.
pub fn listen() -> io::Result<(Runtime, UnboundedSender<Signal>, UnboundedReceiver<Signal>)> {
    let (runtime, (sender, receiver)) = (runtime()?, unbounded_channel());
    let entered = runtime.enter();
    forward_stops(&sender)?;
    #[cfg(unix)]
    {
        super::hangup::forward(sender.clone())?;
        super::job_control::forward(sender.clone())?;
        super::fatal_signals::forward(sender.clone())?;
    }
    drop(entered);
    Ok((runtime, sender, receiver))
}

/// When it is dropped, a thread that has faulted since [`listen`] ends the process.
pub struct FaultRelease;

impl Drop for FaultRelease {
    fn drop(&mut self) {
        #[cfg(unix)]
        devsgw_adapters::system::signals::release_faults();
    }
}

/// A flag that a request to stop or SIGHUP sets, for as long as the runtime is kept.
pub fn stop_flag() -> io::Result<(Runtime, Arc<AtomicBool>)> {
    let (runtime, (sender, mut signals)) = (runtime()?, unbounded_channel());
    let entered = runtime.enter();
    forward_stops(&sender)?;
    #[cfg(unix)]
    relay!(signal(SignalKind::hangup())?, sender, Signal::Stop);
    drop(entered);
    let flag = Arc::new(AtomicBool::new(false));
    let set = flag.clone();
    runtime.spawn(async move { signals.recv().await.inspect(|_| set.store(true, Relaxed)) });
    Ok((runtime, flag))
}
