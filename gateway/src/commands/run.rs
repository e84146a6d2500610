//! `devsgw run`

use anyhow::anyhow;
use clap::Args;
use devsgw_adapters::system;
use devsgw_engine::Registry;

use super::common::{Files, Outcome};
use super::reload::{Reload, Reloader, Watch};
use super::service::{Options, Service, Woken, tabulate};

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    options: Options,
    /// Run only the components of this node, and find the other nodes
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Apply the files again whenever they change, as SIGHUP does
    #[arg(long)]
    watch: bool,
    /// Run under the real-time scheduler with this priority, from 1 to 99 (Linux)
    #[arg(long, value_name = "PRIORITY", value_parser = clap::value_parser!(u8).range(1..=99))]
    rt_priority: Option<u8>,
    /// Run only on these processors, such as 2,3 (Linux)
    #[arg(long, value_delimiter = ',')]
    cpus: Vec<usize>,
    #[cfg(unix)]
    #[command(flatten)]
    lifeline: super::deploy::Lifeline,
}

impl Run {
    pub fn execute(self, registry: &Registry) -> Outcome {
        self.schedule()?;
        let mut service = Service::new(&self.options)?;
        #[cfg(unix)]
        self.lifeline.watch(service.signal_sender.clone())?;
        let (files, classes, node) = (self.files.clone(), registry.clone(), self.node.clone());
        let (watch, plan) = service.prepare(move || {
            let plan = files.load_part(&classes, node.as_deref())?;
            Ok((self.watch.then(|| Watch::new(&plan)), plan))
        })?;
        service.live.with(|gateway| gateway.programs.are_allowed = true);
        let title = self.files.title()
            + &self.node.as_ref().map(|it| format!(" --node {it}")).unwrap_or_default();
        service.start(plan, title)?;
        let (registry, live) = (registry.clone(), service.live.clone());
        let reloader =
            Reloader::start(Reload { files: self.files, node: self.node, registry, live, watch })?;
        while service.wait(None) == Woken::Reload {
            reloader.request();
        }
        drop(reloader);
        service.stop(tabulate)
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
