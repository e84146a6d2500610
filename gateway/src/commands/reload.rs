//! Applying the files again, on a thread that no stop waits for.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, SystemTime};

use devsgw_engine::Registry;

use super::common::Files;
use super::service::loader_thread;
use crate::plan::Plan;
use crate::runtime::Live;
use crate::runtime::logging::say;

const WATCH_PERIOD: Duration = Duration::from_millis(250);

type Stamps = Vec<Option<(SystemTime, u64)>>;

fn stamps(files: &[PathBuf]) -> Stamps {
    files
        .iter()
        .map(|file| file.metadata().and_then(|it| Ok((it.modified()?, it.len()))).ok())
        .collect()
}

/// Notices when the files of a plan change.
pub struct Watch {
    files: Vec<PathBuf>,
    applied: Stamps,
    seen: Option<Stamps>,
}

impl Watch {
    pub fn new(plan: &Plan) -> Self {
        Self { files: plan.files.clone(), applied: stamps(&plan.files), seen: None }
    }

    /// A file must stand still from one call to the next, so that half a save is not applied.
    fn has_changed(&mut self) -> bool {
        let now = stamps(&self.files);
        let stands_still = self.seen.replace(now.clone()).as_ref() == Some(&now);
        stands_still && now != self.applied
    }
}

/// What a reload needs.
pub struct Reload {
    pub files: Files,
    pub node: Option<String>,
    pub registry: Registry,
    pub live: Arc<Live>,
    pub watch: Option<Watch>,
}

/// Reloads on request, one at a time, until it is dropped.
pub struct Reloader {
    requests: SyncSender<()>,
    is_dropped: Arc<AtomicBool>,
}

impl Reloader {
    pub fn start(mut reload: Reload) -> io::Result<Self> {
        let ((requests, received), is_dropped) = (sync_channel(1), Arc::<AtomicBool>::default());
        let is_over = is_dropped.clone();
        loader_thread().spawn(move || {
            if catch_unwind(AssertUnwindSafe(|| reload.serve(&received, &is_over))).is_err() {
                reload.live.broke.notify_one();
            }
        })?;
        Ok(Self { requests, is_dropped })
    }

    pub fn request(&self) {
        // If a request waits already, its reload has yet to read the files, and serves both.
        let _ = self.requests.try_send(());
    }
}

impl Drop for Reloader {
    fn drop(&mut self) {
        self.is_dropped.store(true, Relaxed);
    }
}

impl Reload {
    fn serve(&mut self, requests: &Receiver<()>, is_over: &AtomicBool) {
        while self.wait(requests) {
            if let Some(watch) = &mut self.watch {
                watch.applied = stamps(&watch.files);
            }
            let plan = self.files.load_part(&self.registry, self.node.as_deref());
            match plan.and_then(|plan| Ok(self.live.apply(plan)?)) {
                // The gateway has stopped meanwhile, so no version goes on.
                _ if is_over.load(Relaxed) => return,
                Ok(()) => say(format_args!("reloaded {}", self.files.title())),
                Err(failure) => {
                    say(format_args!("error: {:#}; the previous version goes on", failure.error))
                }
            }
            let plan = self.live.plan();
            if let Some(watch) = self.watch.as_mut().filter(|watch| watch.files != plan.files) {
                *watch = Watch::new(&plan);
            }
        }
    }

    /// Waits for a reason to reload. Gives `false` if none can come any more.
    fn wait(&mut self, requests: &Receiver<()>) -> bool {
        let Some(watch) = &mut self.watch else { return requests.recv().is_ok() };
        loop {
            match requests.recv_timeout(WATCH_PERIOD) {
                Err(RecvTimeoutError::Disconnected) => return false,
                Err(RecvTimeoutError::Timeout) if !watch.has_changed() => {}
                _ => return true,
            }
        }
    }
}
