//! Recording a running gateway, on a thread that the routing never waits for.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{anyhow, bail};

use super::{Recording, WallClock};
use crate::router::feed::Watcher;
use crate::router::{Incident, IncidentKind};
use crate::runtime::Live;

/// Short, so that each turn takes the processor from the routing only briefly.
const TURN: Duration = Duration::from_millis(25);
/// So a killed gateway's recording lacks a quarter of a second at most.
const TURNS_A_COMMIT: u64 = 10;

pub struct Recorder {
    stop: Sender<()>,
    thread: JoinHandle<anyhow::Result<u64>>,
}

impl Recorder {
    pub fn start(
        mut recording: Recording,
        mut watcher: Watcher,
        mut clock: WallClock,
        live: Arc<Live>,
    ) -> anyhow::Result<Self> {
        let (stop, stopped) = channel();
        let record = move || {
            let mut lost = 0;
            for turn in 1.. {
                let is_last = stopped.recv_timeout(TURN) != Err(RecvTimeoutError::Timeout);
                if let Some(seconds) = clock.step() {
                    // Through the feed, so that it stands among the messages in order of time.
                    let step = || Incident::new(IncidentKind::ClockStep, "", seconds);
                    live.with(|gateway| gateway.router.note(step));
                }
                let (samples, missed) = watcher.take();
                lost += missed;
                samples.iter().try_for_each(|sample| recording.add(sample))?;
                if is_last {
                    break;
                } else if turn % TURNS_A_COMMIT == 0 {
                    recording.commit()?;
                }
            }
            let messages = recording.messages;
            recording.finish()?;
            if lost > 0 {
                bail!(
                    "the recording lacks {lost} messages that came faster than they could be written"
                );
            }
            Ok(messages)
        };
        let report = |error: &anyhow::Error| {
            tracing::error!("the recording has stopped, and routing goes on: {error:#}")
        };
        let thread = std::thread::Builder::new()
            .name("recorder".into())
            .spawn(move || record().inspect_err(report))?;
        Ok(Self { stop, thread })
    }

    /// Gives the number of messages recorded.
    pub fn finish(self) -> anyhow::Result<u64> {
        drop(self.stop);
        self.thread.join().map_err(|_| anyhow!("the recorder broke"))?
    }
}
