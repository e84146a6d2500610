//! A plan in the making, with the places that its parts were written at.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{Address, Claim, LinkSettings, Priority};
use devsgw_codecs::{Type, Value};

use super::totals::Totals;
use crate::plan::{
    Backlog, Component, ComponentId, Coupling, CouplingId, Endpoint, EndpointId, EndpointKind,
    Input, InputId, NodeId, OutputId, Plan, Port, QueueRule, Table, UP,
};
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

    /// The key that lists the frames of such ports.
    pub fn layouts_key(self) -> &'static str {
        if self == Self::Input { "expects" } else { "sends" }
    }
}

/// A port that is about to be added.
#[derive(Clone)]
pub struct NewPort {
    pub port: Port,
    pub direction: Direction,
    pub failsafe: Option<Value>,
    pub repeat: Option<Duration>,
    pub retain: bool,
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
            repeat: None,
            retain: false,
            queue: QueueRule::default(),
            priority: Priority::default(),
            span,
        }
    }
}

/// Equal for claims that may overlap.
#[derive(Hash, PartialEq, Eq)]
enum ClaimKey {
    Port(u16),
    Name(String),
}

impl ClaimKey {
    fn of(claim: &Claim) -> Self {
        match claim {
            Claim::Udp(address) | Claim::Tcp(address) => Self::Port(address.port),
            other => Self::Name(other.to_string()),
        }
    }
}

pub struct Draft<'a> {
    pub plan: Plan,
    pub report: &'a Report,
    /// For each component, its name in the file.
    pub names: Table<ComponentId, Item<'a>>,
    pub components: HashMap<&'a str, ComponentId>,
    /// The components whose ports are not all known, because of a mistake that was reported.
    pub incomplete: HashSet<ComponentId>,
    pub inputs: HashMap<(ComponentId, String), InputId>,
    pub outputs: HashMap<(ComponentId, String), OutputId>,
    pub input_spans: Table<InputId, Option<Span>>,
    pub output_spans: Table<OutputId, Option<Span>>,
    pub coupling_spans: Table<CouplingId, Span>,
    /// For each endpoint, where its link is written.
    pub link_spans: Table<EndpointId, Span>,
    /// For each component, its `needs` as written, and as found.
    pub needs: Table<ComponentId, Option<Item<'a>>>,
    pub needed: Table<ComponentId, Vec<ComponentId>>,
    /// All that are written, also those with a mistake.
    pub node_names: Vec<&'a str>,
    /// The node that is to run, unless all are.
    pub only_node: Option<NodeId>,
    pub totals: Totals,
    pub delayed: Backlog,
    /// For each folder with a `.ma` file, a stamp of the files that such a model may read.
    pub folder_stamps: HashMap<PathBuf, u64>,
    claims: HashMap<ClaimKey, Vec<(Claim, EndpointId)>>,
    named: HashSet<PathBuf>,
}

impl<'a> Draft<'a> {
    pub fn new(report: &'a Report, seed: u64) -> Self {
        let mut plan = Plan::default();
        plan.world.seed = seed;
        Self {
            plan,
            report,
            names: Table::new(),
            components: HashMap::new(),
            incomplete: HashSet::new(),
            inputs: HashMap::new(),
            outputs: HashMap::new(),
            input_spans: Table::new(),
            output_spans: Table::new(),
            coupling_spans: Table::new(),
            link_spans: Table::new(),
            needs: Table::new(),
            needed: Table::new(),
            node_names: Vec::new(),
            only_node: None,
            delayed: Backlog::default(),
            totals: Totals::new(),
            folder_stamps: HashMap::new(),
            claims: HashMap::new(),
            named: HashSet::new(),
        }
    }

    pub fn seed(&self) -> u64 {
        self.plan.world.seed
    }

    /// Starts a component. What is added from now on is its own.
    pub fn begin_component(&mut self, name: &'a str, key: Item<'a>, timeout: Option<Duration>) {
        let component =
            Component::new(name.to_owned(), None, timeout, self.plan.outputs.next_key());
        let id = self.plan.components.push_and_get_key(component);
        self.components.insert(name, id);
        self.names.push(key);
        self.needs.push(None);
        self.needed.push(Vec::new());
        self.add_built_in(UP);
    }

    /// Notes a file for `deploy` to copy, if there is one at `path`.
    pub fn name_file(&mut self, path: &Path) {
        let path: PathBuf = path.components().collect();
        if path.is_file() && self.named.insert(path.clone()) {
            self.plan.named.push(path);
        }
    }

    pub fn add_built_in(&mut self, name: &str) -> OutputId {
        self.add_output(Port { name: name.into(), ty: Some(Type::Bool), ..Port::default() }, None)
    }

    pub fn current(&self) -> ComponentId {
        (self.plan.components.len() - 1).into()
    }

    pub fn component(&mut self) -> &mut Component {
        let current = self.current();
        &mut self.plan.components[current]
    }

    fn add_input(&mut self, new: NewPort, slot: usize) -> InputId {
        let NewPort { mut port, failsafe, repeat, retain, queue, priority, span, .. } = new;
        let (component, endpoint) = (self.current(), self.plan.endpoints.next_key());
        port.component.clone_from(&self.component().name);
        self.inputs.insert((component, port.name.clone()), self.plan.inputs.next_key());
        self.input_spans.push(span);
        let plain = Input::new(Arc::new(port), component, endpoint, slot);
        let input = Input { failsafe, repeat, retain, queue, priority, ..plain };
        self.plan.inputs.push_and_get_key(input)
    }

    fn add_output(&mut self, mut port: Port, span: Option<Span>) -> OutputId {
        let component = self.current();
        port.component.clone_from(&self.component().name);
        self.outputs.insert((component, port.name.clone()), self.plan.outputs.next_key());
        self.output_spans.push(span);
        self.plan.add_output(Arc::new(port), component)
    }

    pub fn add_endpoint(
        &mut self,
        kind: EndpointKind,
        link: Option<LinkSettings>,
        at: Item<'a>,
        pace: Option<Duration>,
        ports: Vec<NewPort>,
    ) {
        self.totals.ports.add(ports.len(), at);
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for new in ports {
            match new.direction {
                Direction::Input => inputs.push(self.add_input(new, inputs.len())),
                Direction::Output => outputs.push(self.add_output(new.port, new.span)),
            }
        }
        self.component().inputs.extend(&inputs);
        self.component().outputs.extend(&outputs);
        if matches!(kind, EndpointKind::Gateway(_)) {
            self.component().is_gateway = true;
            inputs.iter().for_each(|input| self.plan.inputs[*input].is_toward_gateway = true);
        }
        if let Some(link) = &link {
            self.claim(link, at);
        }
        let component = self.current();
        let endpoint = self.plan.endpoints.push_and_get_key(Endpoint {
            component,
            inputs,
            outputs,
            kind,
            link,
            pace,
            yields: false,
            patience: None,
        });
        self.link_spans.push(at.span());
        self.component().endpoints.push(endpoint);
    }

    pub fn add_coupling(&mut self, coupling: Coupling, span: Span) {
        self.plan.add_coupling(coupling);
        self.coupling_spans.push(span);
    }

    fn claim(&mut self, link: &LinkSettings, at: Item<'a>) {
        let shares_session = |other: &EndpointId| match (
            link,
            self.plan.endpoints.get(*other).and_then(|it| it.link.as_ref()),
        ) {
            (LinkSettings::Zenoh(a), Some(LinkSettings::Zenoh(b))) => a.session == b.session,
            _ => false,
        };
        let (claims, own) = (link.claims(), &self.plan.components[self.current()]);
        let network = &self.plan.network;
        let node = own.node.map(|node| &network.nodes[node]);
        let of_node = |address: &Address| {
            if network.is_udp { Claim::Udp(address.clone()) } else { Claim::Tcp(address.clone()) }
        };
        if let Some(node) =
            node.filter(|node| claims.iter().any(|it| it.overlaps(&of_node(&node.address))))
        {
            at.refuse(
                format!("the node `{}` has this address", node.name),
                "give the link another port",
            );
        }
        let mut clash = None;
        let rivals = claims.iter().flat_map(|claim| {
            let held = self.claims.get(&ClaimKey::of(claim)).into_iter().flatten();
            let held = held.filter(|(held, by)| held.overlaps(claim) && !shares_session(by));
            held.map(move |(_, by)| (claim, by))
        });
        for (claim, by) in rivals {
            let owner = &self.plan.components[self.plan.endpoints[*by].component];
            if owner.node == own.node {
                at.refuse(
                    format!("two links want {claim}"),
                    format!("`{}` has it too; give each its own", owner.name),
                );
                break;
            }
            clash = Some(format!("`{}` and `{}` both want {claim}", owner.name, own.name));
        }
        self.plan.network.clash = self.plan.network.clash.take().or(clash);
        let endpoint = self.plan.endpoints.next_key();
        let is_here = |by: &EndpointId| {
            self.plan.components[self.plan.endpoints[*by].component].node == own.node
        };
        for claim in claims {
            // The first link of a Zenoh session holds its addresses for all.
            let held = self.claims.entry(ClaimKey::of(&claim)).or_default();
            if !held.iter().any(|(held, by)| *held == claim && shares_session(by) && is_here(by)) {
                held.push((claim, endpoint));
            }
        }
    }
}
