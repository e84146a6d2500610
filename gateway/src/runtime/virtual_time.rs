//! A gateway in virtual time: the same router and endpoints, with a clock that jumps.

use std::time::Duration;

use anyhow::{Context, bail};

use super::Status;
use super::gateway::{EndpointHandle, Gateway};
use super::install::Part;
use crate::endpoints;
use crate::plan::{Changes, Plan};

/// How often one instant may come round before it is taken for a loop.
const MAX_ROUNDS: u32 = 200;

pub struct VirtualRun {
    pub gateway: Gateway,
    rounds: u32,
}

impl VirtualRun {
    /// Installs `plan` in `gateway`, which may have watchers already.
    pub fn new(mut gateway: Gateway, plan: Plan) -> anyhow::Result<Self> {
        let linked =
            plan.components.iter().filter(|it| plan.endpoints_of(it).any(|it| it.link.is_some()));
        let linked: Vec<_> =
            linked.map(|it| format!("`{}` ({})", it.name, plan.describe(it))).collect();
        if !linked.is_empty() {
            bail!(
                "virtual time has no real links, and these need one: {}; \
                 put a model, an event file or a simulated robot in their place, or use `devsgw run`",
                linked.join(", ")
            );
        }
        let parts = plan.endpoints.iter().enumerate().map(|(index, endpoint)| {
            let created = endpoints::create(&endpoint.kind, &plan.registry, None, 0);
            Ok(Part::New(
                EndpointHandle(index),
                created.context(plan.components[endpoint.component].name.clone())?,
                None,
            ))
        });
        let parts = parts.collect::<anyhow::Result<_>>()?;
        let changes = Changes::between(&gateway.plan, &plan, &[]);
        gateway.install(plan.into(), &changes, parts)?;
        gateway.dispatch();
        Ok(Self { gateway, rounds: 0 })
    }

    /// Does the next instant's work. Gives false if there is none up to `until`.
    pub fn step(&mut self, until: Option<Duration>) -> anyhow::Result<bool> {
        let now = self.gateway.router.now();
        let Some(next) =
            self.gateway.next_wake().filter(|next| until.is_none_or(|until| *next <= until))
        else {
            self.gateway.router.set_time(until.unwrap_or(now));
            return Ok(false);
        };
        self.rounds = if next > now { 0 } else { self.rounds + 1 };
        if self.rounds > MAX_ROUNDS && self.gateway.is_behind() {
            let plan = self.gateway.plan.clone();
            let waiting = std::iter::from_fn(|| self.gateway.router.next_ready());
            let names: Vec<_> =
                waiting.map(|at| &*plan.components[plan.endpoints[at].component].name).collect();
            bail!(
                "time stands still at {now:?}: messages go round through {} with no delay",
                names.join(", ")
            );
        }
        self.gateway.router.set_time(next);
        self.gateway.tick();
        self.gateway.dispatch();
        Ok(true)
    }

    pub fn finish(mut self) -> Status {
        self.gateway.router.stop();
        self.gateway.dispatch();
        self.gateway.close();
        self.gateway.status()
    }
}
