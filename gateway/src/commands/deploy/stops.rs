//! The signals that end a deployment.

use std::io;
use std::time::Duration;

use anyhow::{Context, anyhow};
use devsgw_adapters::system::signals::has_default_action;
use tokio::runtime::Runtime;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::oneshot;

use crate::commands::common::{Failure, Outcome};
use crate::commands::service::loader_thread;
use crate::commands::signals::{self, Signal};

pub enum Stop {
    Asked,
    /// By a signal that is no request to stop, in a whole sentence.
    Forced(String),
}

pub struct Stops {
    runtime: Runtime,
    signals: UnboundedReceiver<Signal>,
    /// Not under `nohup`.
    heeds_hangup: bool,
}

impl Stops {
    pub fn listen() -> io::Result<Self> {
        let heeds_hangup = has_default_action(nix::libc::SIGHUP);
        let (runtime, _, signals) = signals::listen()?;
        Ok(Self { runtime, signals, heeds_hangup })
    }

    /// Sleeps, unless a stop comes first.
    pub fn sleep(&mut self, duration: Duration) -> Option<Stop> {
        self.race(async { tokio::time::sleep(duration).await }).err()
    }

    /// Does `work` on another thread. A stop meanwhile ends the command without it.
    pub fn during<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Outcome<T> {
        let (sender, done) = oneshot::channel();
        loader_thread().spawn(move || drop(sender.send(work())))?;
        match self.race(done) {
            Ok(output) => Ok(output.context("devsgw hit a bug of its own")?),
            Err(Stop::Forced(cause)) => Err(anyhow!(cause).into()),
            Err(Stop::Asked) => {
                Err(Failure { status: 0, error: anyhow!("stopped before any node had started") })
            }
        }
    }

    fn race<T>(&mut self, awaited: impl Future<Output = T>) -> Result<T, Stop> {
        let stop = async {
            loop {
                return match self.signals.recv().await {
                    Some(Signal::Reload) if !self.heeds_hangup => continue,
                    Some(Signal::Reload) => Stop::Forced("stopped by SIGHUP".into()),
                    Some(Signal::Fatal(cause)) => Stop::Forced(format!("stopped by {cause}")),
                    // Frozen, it would leave the robots driving until the lifelines ran out.
                    Some(Signal::Suspend | Signal::Stop) | None => Stop::Asked,
                };
            }
        };
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                stop = stop => Err(stop),
                output = awaited => Ok(output),
            }
        })
    }
}
