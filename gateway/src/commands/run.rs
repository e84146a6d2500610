//! `devsgw run`

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::anyhow;
use clap::Args;
use devsgw_adapters::system;
use devsgw_engine::Registry;

use super::common::{Files, Outcome};
use super::service::{Options, Service, Woken, tabulate};
use crate::runtime::logging::say;

const WATCH_PERIOD: Duration = Duration::from_millis(250);

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    options: Options,
    /// Apply the files again whenever they change, as SIGHUP does
    #[arg(long)]
    watch: bool,
    /// Run under the real-time scheduler with this priority, from 1 to 99 (Linux)
    #[arg(long, value_name = "PRIORITY", value_parser = clap::value_parser!(u8).range(1..=99))]
    rt_priority: Option<u8>,
    /// Run only on these processors, such as 2,3 (Linux)
    #[arg(long, value_delimiter = ',')]
    cpus: Vec<usize>,
}

fn stamps(files: &[PathBuf]) -> Vec<Option<(SystemTime, u64)>> {
    files
        .iter()
        .map(|file| file.metadata().and_then(|it| Ok((it.modified()?, it.len()))).ok())
        .collect()
}

impl Run {
    pub fn execute(self, registry: &Registry) -> Outcome {
        let plan = self.files.load(registry)?;
        let mut watched = plan.files.clone();
        let (mut applied, mut seen) = (stamps(&watched), None);
        self.schedule()?;
        let mut service = Service::start(plan, self.files.title(), &self.options)?;
        loop {
            match service.wait(self.watch.then_some(WATCH_PERIOD)) {
                Woken::Stop => return service.stop(tabulate),
                Woken::Reload => {}
                Woken::Tick => {
                    // A file must stand still for one period, so that half a save is not applied.
                    let now = stamps(&watched);
                    if seen.replace(now.clone()).as_ref() != Some(&now) || now == applied {
                        continue;
                    }
                }
            }
            applied = stamps(&watched);
            match self.files.load(registry).and_then(|plan| Ok(service.live.apply(plan)?)) {
                Ok(()) => say(format_args!("reloaded {}", self.files.title())),
                Err(failure) => {
                    say(format_args!("error: {:#}; the previous version goes on", failure.error))
                }
            }
            let files = service.live.plan().files.clone();
            if files != watched {
                (applied, watched) = (stamps(&files), files);
            }
        }
    }

    /// Comes before any thread of the gateway starts, so that all inherit it.
    fn schedule(&self) -> Outcome {
        if !self.cpus.is_empty() {
            system::pin_to(&self.cpus).map_err(|error| {
                anyhow!("the system refuses --cpus ({error}): name processors that `taskset -cp $$` lists")
            })?;
        }
        let Some(priority) = self.rt_priority else { return Ok(()) };
        system::set_realtime_priority(priority).map_err(|error| {
            let cure = "raise `ulimit -r` with `rtprio` in /etc/security/limits.conf, or grant CAP_SYS_NICE";
            anyhow!("the system refuses --rt-priority ({error}): {cure}").into()
        })
    }
}
