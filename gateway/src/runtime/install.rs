//! Putting a plan in place, keeping whatever it leaves as it was.

use std::sync::Arc;

use devsgw_adapters::{Context, Event};
use devsgw_devices::ArenaError;

use super::gateway::{EndpointHandle, Gateway, Installed, OpenLink};
use crate::endpoints::Endpoint;
use crate::plan::{self, EndpointKind, Plan, Robot};
use crate::router::Timers;

/// What an endpoint of a new plan can take over from the running one, by its old index.
#[derive(Clone, Copy)]
pub enum Reuse {
    All(usize),
    Link(usize),
    Nothing,
}

/// An endpoint of a new plan, ready to be installed.
pub enum Part {
    Kept(usize),
    OnOldLink(usize, Box<dyn Endpoint>),
    New(EndpointHandle, Box<dyn Endpoint>, Option<OpenLink>),
}

impl Reuse {
    /// For each endpoint of `new`.
    pub fn between(old: &Plan, new: &Plan) -> Vec<Self> {
        let name = |plan: &'_ Plan, endpoint: &plan::Endpoint| {
            plan.components[endpoint.component].name.clone()
        };
        let mut free: Vec<_> = old.endpoints.iter().enumerate().collect();
        let reuse = |endpoint: &plan::Endpoint| {
            let same_link = |(_, before): &(_, &plan::Endpoint)| {
                before.link == endpoint.link && name(old, before) == name(new, endpoint)
            };
            let Some((index, before)) = free.iter().position(same_link).map(|at| free.remove(at))
            else {
                return Self::Nothing;
            };
            let is_simulated =
                matches!(endpoint.kind, EndpointKind::Robot(Robot { simulated: Some(_), .. }));
            if before.kind == endpoint.kind && (!is_simulated || old.world == new.world) {
                Self::All(index)
            } else if endpoint.link.is_some() {
                Self::Link(index)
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
        parts: Vec<Part>,
    ) -> Result<Vec<Arc<Context>>, ArenaError> {
        if plan.world != self.plan.world {
            self.arena = (!plan.world.robots.is_empty()).then(|| plan.world.build()).transpose()?;
        }
        self.router.prepare_for(&plan);
        self.dispatch();
        self.flush();

        let mut old: Vec<_> = self.endpoints.drain(..).map(Some).collect();
        let (mut kept, mut fresh) = (Vec::new(), Vec::new());
        for (index, part) in parts.into_iter().enumerate() {
            if !matches!(part, Part::Kept(_)) {
                fresh.push(index);
            }
            self.endpoints.extend(match part {
                Part::Kept(before) => old[before].take().inspect(|_| kept.push((before, index))),
                Part::OnOldLink(before, endpoint) => {
                    old[before].take().map(|installed| Installed { endpoint, ..installed })
                }
                Part::New(id, endpoint, link) => {
                    Some(Installed { id, endpoint, link, unflushed: false })
                }
            });
        }
        self.router.switch_to(&plan, &kept);
        self.plan = plan;
        self.timers = Timers::new(self.endpoints.len());
        self.index_of = vec![None; self.endpoints.iter().map(|it| it.id.0 + 1).max().unwrap_or(0)];
        for (index, installed) in self.endpoints.iter().enumerate() {
            self.index_of[installed.id.0] = Some(index);
            self.timers.arm(index, installed.endpoint.next_wake());
            self.router.mark_ready(index);
            if let Some(link) = &installed.link {
                link.context.set_yielding(self.plan.endpoints[index].yields);
            }
        }
        for index in fresh {
            let connected = self.endpoints[index].link.as_ref().is_some_and(|it| it.connected);
            self.visit(index, |endpoint, cx| {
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
