//! Putting a plan in place, keeping whatever it leaves as it was.

use std::sync::Arc;

use devsgw_adapters::{Context as LinkContext, Event};
use devsgw_devices::ArenaError;

use super::gateway::{EndpointHandle, Gateway, Installed, OpenLink};
use crate::endpoints::Endpoint;
use crate::plan::{self, EndpointId, EndpointKind, Plan, Robot, Table};
use crate::router::Timers;

/// What an endpoint of a new plan can take over from the running one, by its old id.
#[derive(Clone, Copy)]
pub enum Reuse {
    All(EndpointId),
    Link(EndpointId),
    Nothing,
}

/// An endpoint of a new plan, ready to be installed.
pub enum Part {
    Kept(EndpointId),
    OnOldLink(EndpointId, Box<dyn Endpoint>),
    New(EndpointHandle, Box<dyn Endpoint>, Option<OpenLink>),
}

impl Reuse {
    /// For each endpoint of `new`.
    pub fn between(old: &Plan, new: &Plan) -> Vec<Self> {
        let name = |plan: &'_ Plan, endpoint: &plan::Endpoint| {
            plan.components[endpoint.component].name.clone()
        };
        let mut free: Vec<_> = old.endpoints.iter_enumerated().collect();
        let reuse = |endpoint: &plan::Endpoint| {
            let same_link = |(_, before): &(_, &plan::Endpoint)| {
                before.link == endpoint.link && name(old, before) == name(new, endpoint)
            };
            let Some((id, before)) = free.iter().position(same_link).map(|at| free.remove(at))
            else {
                return Self::Nothing;
            };
            let is_simulated =
                matches!(endpoint.kind, EndpointKind::Robot(Robot { simulated: Some(_), .. }));
            if before.kind == endpoint.kind && (!is_simulated || old.world == new.world) {
                Self::All(id)
            } else if endpoint.link.is_some() {
                Self::Link(id)
            } else {
                Self::Nothing
            }
        };
        new.endpoints.iter().map(reuse).collect()
    }
}

impl Gateway {
    /// Switches to `plan`, and gives the contexts of the links that this closes.
    pub fn install(
        &mut self,
        plan: Arc<Plan>,
        parts: Table<EndpointId, Part>,
    ) -> Result<Vec<Arc<LinkContext>>, ArenaError> {
        if plan.world != self.plan.world {
            self.arena = (!plan.world.robots.is_empty()).then(|| plan.world.build()).transpose()?;
        }
        self.router.prepare_for(&plan);
        self.dispatch();
        self.flush();

        let mut old: Table<EndpointId, _> = self.endpoints.drain(..).map(Some).collect();
        let (mut kept, mut fresh) = (Vec::new(), Vec::new());
        for (id, part) in parts.into_iter_enumerated() {
            if !matches!(part, Part::Kept(_)) {
                fresh.push(id);
            }
            self.endpoints.extend(match part {
                Part::Kept(before) => old[before].take().inspect(|_| kept.push((before, id))),
                Part::OnOldLink(before, endpoint) => {
                    old[before].take().map(|installed| Installed { endpoint, ..installed })
                }
                Part::New(handle, endpoint, link) => {
                    Some(Installed { handle, endpoint, link, unflushed: false })
                }
            });
        }
        self.router.switch_to(&plan, &kept);
        self.plan = plan;
        self.timers = Timers::default();
        self.ids = vec![None; self.endpoints.iter().map(|it| it.handle.0 + 1).max().unwrap_or(0)];
        for (id, installed) in self.endpoints.iter_enumerated() {
            self.ids[installed.handle.0] = Some(id);
            self.timers.arm(id, installed.endpoint.next_wake());
            self.router.mark_ready(id);
            if let Some(link) = &installed.link {
                link.context.set_yielding(self.plan.endpoints[id].yields);
            }
        }
        for id in fresh {
            let connected = self.endpoints[id].link.as_ref().is_some_and(|it| it.connected);
            self.visit(id, |endpoint, cx| {
                endpoint.start(cx);
                if connected {
                    endpoint.event(Event::Connected, cx);
                }
            });
        }
        self.router.announce();
        Ok(old.into_iter().filter_map(|installed| Some(installed?.link?.close())).collect())
    }
}
