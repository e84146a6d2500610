//! A plan in the making, with the places that its parts were written at.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{Claim, LinkSettings, Priority};
use devsgw_codecs::{Type, Value};

use crate::plan::{Component, Endpoint, EndpointKind, Input, Output, Plan, Port, QueueRule, UP};
use crate::yaml::{Item, Report, Span};

#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub enum Direction {
    Input,
    Output,
}

impl Direction {
    pub fn name(self) -> &'static str {
        if self == Self::Input { "input" } else { "output" }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Input { Self::Output } else { Self::Input }
    }
}

/// A port that is about to be added.
#[derive(Clone)]
pub struct NewPort {
    pub port: Port,
    pub direction: Direction,
    pub failsafe: Option<Value>,
    pub queue: QueueRule,
    pub priority: Priority,
    /// What to point at if it is coupled to nothing. `None` if that is no reason to warn.
    pub span: Option<Span>,
}

impl NewPort {
    pub fn new(port: Port, direction: Direction, span: Option<Span>) -> Self {
        Self {
            port,
            direction,
            failsafe: None,
            queue: QueueRule::default(),
            priority: Priority::default(),
            span,
        }
    }
}

pub struct Draft<'a> {
    pub plan: Plan,
    pub report: &'a Report,
    /// For each component, its name in the file.
    pub names: Vec<Item<'a>>,
    pub components: HashMap<&'a str, usize>,
    /// The components whose ports are not all known, because of a mistake that was reported.
    pub incomplete: Vec<usize>,
    pub ports: HashMap<(usize, Direction, String), usize>,
    pub input_spans: Vec<Option<Span>>,
    pub output_spans: Vec<Option<Span>>,
    pub coupling_spans: Vec<Span>,
    /// For each endpoint, where its link is written.
    pub link_spans: Vec<Span>,
    claims: Vec<(Claim, usize)>,
}

impl<'a> Draft<'a> {
    pub fn new(report: &'a Report, seed: u64) -> Self {
        let mut plan = Plan::default();
        plan.world.seed = seed;
        Self {
            plan,
            report,
            names: Vec::new(),
            components: HashMap::new(),
            incomplete: Vec::new(),
            ports: HashMap::new(),
            input_spans: Vec::new(),
            output_spans: Vec::new(),
            coupling_spans: Vec::new(),
            link_spans: Vec::new(),
            claims: Vec::new(),
        }
    }

    pub fn seed(&self) -> u64 {
        self.plan.world.seed
    }

    /// Starts a component. What is added from now on is its own.
    pub fn begin_component(&mut self, name: &'a str, key: Item<'a>, timeout: Option<Duration>) {
        let plan = &mut self.plan;
        let empty = |len| len..len;
        self.components.insert(name, plan.components.len());
        self.names.push(key);
        plan.components.push(Component {
            name: name.to_owned(),
            timeout,
            inputs: empty(plan.inputs.len()),
            outputs: empty(plan.outputs.len()),
            endpoints: empty(plan.endpoints.len()),
        });
        let up = Port { name: UP.into(), ty: Some(Type::Bool), ..Port::default() };
        self.add_port(NewPort::new(up, Direction::Output, None), 0);
    }

    pub fn current(&self) -> usize {
        self.plan.components.len() - 1
    }

    pub fn component(&mut self) -> &mut Component {
        let current = self.current();
        &mut self.plan.components[current]
    }

    fn add_port(&mut self, new: NewPort, slot: usize) -> usize {
        let NewPort { mut port, direction, failsafe, queue, priority, span } = new;
        let (component, endpoint) = (self.current(), self.plan.endpoints.len());
        port.component.clone_from(&self.component().name);
        let (key, port) = ((component, direction, port.name.clone()), Arc::new(port));
        let index = if direction == Direction::Input {
            self.plan.inputs.push(Input {
                port,
                component,
                endpoint,
                slot,
                failsafe,
                queue,
                priority,
            });
            self.input_spans.push(span);
            self.component().inputs.end += 1;
            self.plan.inputs.len() - 1
        } else {
            self.plan.outputs.push(Output { port, component });
            self.output_spans.push(span);
            self.component().outputs.end += 1;
            self.plan.outputs.len() - 1
        };
        self.ports.insert(key, index);
        index
    }

    pub fn add_endpoint(
        &mut self,
        kind: EndpointKind,
        link: Option<LinkSettings>,
        at: Item<'a>,
        pace: Option<Duration>,
        ports: Vec<NewPort>,
    ) {
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for port in ports {
            let list = if port.direction == Direction::Input { &mut inputs } else { &mut outputs };
            list.push(self.add_port(port, list.len()));
        }
        if let Some(link) = &link {
            self.claim(link, at);
        }
        let component = self.current();
        self.plan.endpoints.push(Endpoint {
            component,
            inputs,
            outputs,
            kind,
            link,
            pace,
            yields: false,
        });
        self.link_spans.push(at.span());
        self.component().endpoints.end += 1;
    }

    fn claim(&mut self, link: &LinkSettings, at: Item<'a>) {
        let shares_session = |other: &usize| match (
            link,
            self.plan.endpoints.get(*other).and_then(|it| it.link.as_ref()),
        ) {
            (LinkSettings::Zenoh(a), Some(LinkSettings::Zenoh(b))) => a.session == b.session,
            _ => false,
        };
        let claims = link.claims();
        for claim in &claims {
            if let Some((_, other)) =
                self.claims.iter().find(|(held, by)| held.overlaps(claim) && !shares_session(by))
            {
                let owner = &self.plan.components[self.plan.endpoints[*other].component].name;
                at.refuse(
                    format!("two links want {claim}"),
                    format!("`{owner}` has it too; give each its own"),
                );
                break;
            }
        }
        let index = self.plan.endpoints.len();
        self.claims.extend(claims.into_iter().map(|claim| (claim, index)));
    }

    /// Marks the endpoints whose outputs should make way for those of others.
    pub fn rank_endpoints(&mut self) {
        let mut urgency = vec![None::<Priority>; self.plan.outputs.len()];
        for coupling in &self.plan.couplings {
            for from in &coupling.from {
                urgency[*from] = urgency[*from].into_iter().chain([coupling.priority]).min();
            }
        }
        let top = urgency.iter().flatten().min();
        for endpoint in &mut self.plan.endpoints {
            endpoint.yields =
                endpoint.outputs.iter().filter_map(|output| urgency[*output].as_ref()).min() > top;
        }
    }
}
