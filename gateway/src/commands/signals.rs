//! What the user asks of a running command by signal.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

#[derive(Clone, Copy, PartialEq)]
pub enum Signal {
    Stop,
    #[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has SIGHUP"))]
    Reload,
}

/// Signals from now on, and the runtime that receives them, which also serves the monitors.
pub fn listen() -> io::Result<(Runtime, UnboundedReceiver<Signal>)> {
    let runtime = Builder::new_multi_thread()
        .worker_threads(1)
        .thread_name("monitor")
        .enable_all()
        .build()?;
    let (sender, receiver) = unbounded_channel();
    let entered = runtime.enter();
    macro_rules! forward {
        ($stream:expr, $signal:expr) => {{
            let (mut stream, sender) = ($stream?, sender.clone());
            runtime.spawn(async move {
                while stream.recv().await.is_some() && sender.send($signal).is_ok() {}
            });
        }};
    }
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        forward!(signal(SignalKind::interrupt()), Signal::Stop);
        forward!(signal(SignalKind::terminate()), Signal::Stop);
        forward!(signal(SignalKind::quit()), Signal::Stop);
        forward!(signal(SignalKind::hangup()), Signal::Reload);
        // With a handler, a recording that reaches the limit on file sizes fails instead of killing.
        drop(signal(SignalKind::from_raw(nix::libc::SIGXFSZ))?);
    }
    #[cfg(windows)]
    {
        forward!(tokio::signal::windows::ctrl_c(), Signal::Stop);
        forward!(tokio::signal::windows::ctrl_close(), Signal::Stop);
    }
    drop(entered);
    Ok((runtime, receiver))
}

/// A flag that any signal sets, for as long as the runtime is kept.
pub fn stop_flag() -> io::Result<(Runtime, Arc<AtomicBool>)> {
    let ((runtime, mut signals), flag) = (listen()?, Arc::new(AtomicBool::new(false)));
    let set = flag.clone();
    runtime.spawn(async move { signals.recv().await.inspect(|_| set.store(true, Relaxed)) });
    Ok((runtime, flag))
}
