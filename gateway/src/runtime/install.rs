//! Putting a plan in place, keeping whatever it leaves as it was.

use std::sync::Arc;

use devsgw_adapters::{Context as LinkContext, Event};
use devsgw_devices::ArenaError;

use super::gateway::{EndpointHandle, Gateway, Installed, OpenLink};
use crate::endpoints::Endpoint;
use crate::plan::{Changes, EndpointId, Plan, Reuse, Table};
use crate::router::Timers;

/// An endpoint of a new plan, ready to be installed.
pub enum Part {
    Kept(EndpointId),
    OnOldLink(EndpointId, Box<dyn Endpoint>),
    New(EndpointHandle, Box<dyn Endpoint>, Option<OpenLink>),
}

impl Gateway {
    /// Switches to `plan`, and gives the contexts of the links that this closes.
    pub fn install(
        &mut self,
        plan: Arc<Plan>,
        changes: &Changes,
        parts: Table<EndpointId, Part>,
    ) -> Result<Vec<Arc<LinkContext>>, ArenaError> {
        if plan.world != self.plan.world {
            self.arena = (!plan.world.robots.is_empty()).then(|| plan.world.build()).transpose()?;
        }
        let is_first = self.plan.components.is_empty();
        self.router.prepare_for(changes);
        self.dispatch();
        self.flush();
        self.remember_failures(changes);

        let mut old: Table<EndpointId, _> = self.endpoints.drain(..).map(Some).collect();
        for part in parts {
            self.endpoints.extend(match part {
                Part::Kept(before) => old[before].take(),
                Part::OnOldLink(before, mut endpoint) => old[before].take().map(|installed| {
                    endpoint.take_over(installed.endpoint);
                    Installed { endpoint, ..installed }
                }),
                Part::New(handle, endpoint, link) => {
                    Some(Installed { handle, endpoint, link, unflushed: false })
                }
            });
        }
        self.router.switch_to(&plan, changes);
        self.stalls.watch(&plan);
        self.plan = plan;
        self.index_endpoints();
        for (id, installed) in self.endpoints.iter_enumerated() {
            if !matches!(changes.endpoints[id], Reuse::All(_)) {
                self.router
                    .set_fault(id, installed.link.as_ref().and_then(|it| it.context.fault()));
            }
        }
        self.switch_programs();
        for (id, reuse) in
            changes.endpoints.iter_enumerated().filter(|(_, it)| !matches!(it, Reuse::All(_)))
        {
            let connected = self.endpoints[id].link.as_ref().is_some_and(|it| it.connected);
            let component = self.plan.endpoints[id].component;
            // One without a link says nothing as it starts but that it is there.
            self.router.set_starting(is_first && self.endpoints[id].link.is_none());
            self.router.set_resuming(component, *reuse != Reuse::Nothing);
            self.visit(id, |endpoint, cx| {
                endpoint.start(cx);
                if connected {
                    endpoint.event(Event::Connected, cx);
                } else if *reuse == Reuse::Nothing {
                    cx.came_back();
                }
            });
            self.router.set_resuming(component, false);
        }
        self.router.set_starting(false);
        self.router.announce();
        Ok(old.into_iter().filter_map(|installed| Some(installed?.link?.close())).collect())
    }

    /// The run still ends as a failure for what went wrong with the parts that go.
    fn remember_failures(&mut self, changes: &Changes) {
        let is_replaced = |id: &EndpointId| !changes.endpoints.contains(&Reuse::All(*id));
        let models =
            self.broken().into_iter().filter(is_replaced).filter_map(|id| self.failure_of(id));
        let is_left = |id: &_| changes.inputs.new_id(*id).is_none() && !self.router.is_in_link(*id);
        let failsafes =
            self.plan.inputs.keys().filter(is_left).filter_map(|id| self.undelivered(id));
        let failures: Vec<_> =
            models.chain(failsafes).filter(|it| !self.past_failures.contains(it)).collect();
        self.past_failures.extend(failures);
    }

    fn index_endpoints(&mut self) {
        (self.timers, self.follow_ups) = (Timers::default(), Timers::default());
        self.ids = vec![None; self.endpoints.iter().map(|it| it.handle.0 + 1).max().unwrap_or(0)];
        for (id, installed) in self.endpoints.iter_mut_enumerated() {
            self.ids[installed.handle.0] = Some(id);
            self.timers.arm(id, installed.endpoint.next_wake());
            self.router.mark_ready(id);
            if let Some(OpenLink { link: Some(link), context, .. }) = &mut installed.link {
                context.set_yielding(self.plan.endpoints[id].yields);
                link.measure_waits(self.plan.endpoints[id].patience.is_some());
            }
        }
    }
}
