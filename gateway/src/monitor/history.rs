//! The latest messages, kept only while a page is open.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::plan::heap_size;
use crate::router::feed::{Happening, Sample, Watcher};
use crate::runtime::Live;

const TURN: Duration = Duration::from_millis(50);
/// After this long without a request, the page is taken to be closed.
const IDLE: Duration = Duration::from_secs(5);
/// Of each port, the latest so many a turn: no eye follows more, and a flood hides no other port.
const PER_PORT: usize = 10;
const KEPT: usize = 2000;
/// Larger values are neither plotted nor read.
const MAX_VALUE: usize = 16 << 10;

#[derive(Default)]
struct Log {
    samples: VecDeque<Sample>,
    /// How many samples were ever added.
    total: u64,
    skipped: u64,
    /// When a page last asked. `None` while nothing is collected.
    asked: Option<Instant>,
}

#[derive(Clone, Default)]
pub struct History(Arc<Mutex<Log>>);

impl History {
    /// The samples after `cursor` as JSON, the next cursor, and how many were ever left out.
    pub fn since(&self, cursor: u64, live: &Live) -> (Vec<String>, u64, u64) {
        let mut log = self.0.lock();
        if log.asked.replace(Instant::now()).is_none()
            && let Some(watcher) = live.with(|gateway| gateway.router.counters.feed.watch(false))
        {
            tokio::spawn(self.clone().collect(watcher));
        }
        let new = log.total.saturating_sub(cursor).min(log.samples.len() as u64) as usize;
        (
            log.samples.range(log.samples.len() - new..).map(Sample::json).collect(),
            log.total,
            log.skipped,
        )
    }

    async fn collect(self, mut watcher: Watcher) {
        loop {
            tokio::time::sleep(TURN).await;
            let (mut samples, lost) = watcher.take();
            // The page asks for these on their own.
            samples.retain(|sample| {
                !matches!(&sample.what, Happening::Output(port, _) | Happening::Input(port, ..) if port.is_picture())
            });
            let (offered, mut counts) = (samples.len(), HashMap::<usize, usize>::new());
            samples.reverse();
            samples.retain(|sample| match &sample.what {
                Happening::Output(port, value) | Happening::Input(port, value, _) => {
                    let count = counts.entry(Arc::as_ptr(port).addr()).or_default();
                    *count += 1;
                    *count <= PER_PORT && heap_size(value) <= MAX_VALUE
                }
                _ => false,
            });
            let mut log = self.0.lock();
            log.skipped += lost + (offered - samples.len()) as u64;
            log.total += samples.len() as u64;
            log.samples.extend(samples.into_iter().rev());
            let excess = log.samples.len().saturating_sub(KEPT);
            log.samples.drain(..excess);
            if log.asked.take_if(|asked| asked.elapsed() > IDLE).is_some() {
                return log.samples.clear();
            }
        }
    }
}
