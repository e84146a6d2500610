//! One node's part of a plan.
//!
//! A coupling is applied by the node of its input, and by no other. So a node forwards its outputs
//! as they are, and holds a stand-in for each component of another node: its outputs arrive over
//! the link to that node, and its state is mirrored. All that couplings mean follows from that.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{LinkSettings, NodeSettings, Priority};
use devsgw_codecs::native::untyped;
use devsgw_codecs::{Codec, Envelope, Framing, PortFormat, Type};

use super::{
    Component, ComponentId, Coupling, CouplingId, Deadline, Elsewhere, Endpoint, EndpointKind,
    Input, InputId, Linked, NodeId, NodeLink, OutputId, Peer, Plan, Port, QueueRule, Robot, Shown,
    Switch, Transport, UP,
};

/// An output on its way to one node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Crossing {
    output: OutputId,
    /// Whether the node gets the latest value again whenever it returns. Only switches and inputs
    /// with `retain` may, so an output that has other uses too crosses twice.
    is_retained: bool,
}

/// How an output must travel, for the most demanding of its uses on one node.
#[derive(Clone, Copy)]
struct Need {
    priority: Priority,
    max_age: Option<Duration>,
    depth: usize,
}

impl Need {
    fn and(self, other: Self) -> Self {
        Self {
            priority: self.priority.min(other.priority),
            max_age: self.max_age.zip(other.max_age).map(|(a, b)| a.max(b)),
            depth: self.depth.max(other.depth),
        }
    }
}

/// Components keep their ids. All else is numbered anew.
struct Splitter<'a> {
    whole: &'a Plan,
    own: NodeId,
    part: Plan,
    inputs: HashMap<InputId, InputId>,
    outputs: HashMap<OutputId, OutputId>,
    /// The outputs that come from other nodes.
    received: HashMap<Crossing, OutputId>,
}

impl Plan {
    /// What the node `own` runs.
    pub fn part_of(&self, own: NodeId) -> Self {
        let mut part = Self {
            components: self.components.clone(),
            world: self.world.clone(),
            registry: self.registry.clone(),
            files: self.files.clone(),
            named: self.named.clone(),
            network: self.network.clone(),
            ..Self::default()
        };
        (part.network.own, part.world.robots) = (Some(own), Vec::new());
        let mut splitter = Splitter {
            whole: self,
            own,
            part,
            inputs: HashMap::new(),
            outputs: HashMap::new(),
            received: HashMap::new(),
        };
        splitter.add_components();
        self.network
            .nodes
            .keys()
            .filter(|node| *node != own)
            .for_each(|node| splitter.add_link(node));
        splitter.add_couplings();
        splitter.part.find_patience();
        splitter.part.rank_endpoints();
        splitter.part
    }

    fn node_of_output(&self, output: OutputId) -> Option<NodeId> {
        self.components[self.outputs[output].component].node
    }

    fn node_of_input(&self, input: InputId) -> Option<NodeId> {
        self.components[self.inputs[input].component].node
    }

    /// The outputs of one node that the couplings of another use. `$up` is mirrored instead.
    fn crossing(&self, from: NodeId, to: NodeId) -> BTreeMap<Crossing, Need> {
        let mut crossing = BTreeMap::<_, Need>::new();
        let mut companions = BTreeMap::<_, Vec<_>>::new();
        for coupling in self.couplings.iter().filter(|it| self.node_of_input(it.to) == Some(to)) {
            let (Coupling { priority, max_age, .. }, input) = (coupling, &self.inputs[coupling.to]);
            let depth = input.queue.depth.max(QueueRule::default().depth);
            let need = Need { priority: *priority, max_age: *max_age, depth };
            let sources = coupling.from.iter().map(|it| (*it, input.retain, need));
            let switch =
                coupling.switch.map(|it| (it.output, true, Need { max_age: None, ..need }));
            for (output, is_retained, need) in sources.chain(switch) {
                if self.node_of_output(output) == Some(from) && self.outputs[output].port.name != UP
                {
                    let key = Crossing { output, is_retained };
                    crossing
                        .entry(key)
                        .and_modify(|known| *known = known.and(need))
                        .or_insert(need);
                    let way = (self.outputs[output].component, input.component);
                    companions.entry((way, priority)).or_default().push(key);
                }
            }
        }
        keep_together(&mut crossing, &companions.into_values().collect::<Vec<_>>());
        crossing
    }

    /// All that two nodes must agree on.
    fn facts(&self, nodes: [NodeId; 2]) -> Vec<(String, String)> {
        let is_theirs = |node: Option<NodeId>| node.filter(|it| nodes.contains(it));
        let mut facts = BTreeSet::new();
        for component in &self.components {
            let node = is_theirs(component.node).map(|node| &self.network.nodes[node].name);
            facts.extend(node.map(|node| {
                (format!("the component `{}`", component.name), format!("on `{node}`"))
            }));
        }
        for coupling in &self.couplings {
            let Some(to) = is_theirs(self.node_of_input(coupling.to)) else { continue };
            let sources = coupling.from.iter().map(|it| (*it, self.inputs[coupling.to].retain));
            let used = sources.chain(coupling.switch.map(|it| (it.output, true)));
            let crosses = |it| is_theirs(self.node_of_output(it)).is_some_and(|from| from != to);
            for (output, is_retained) in used.filter(|(it, _)| crosses(*it)) {
                let (output, input) = (&self.outputs[output].port, &self.inputs[coupling.to].port);
                facts.insert((format!("the output `{output}`"), meaning_of(output)));
                let (subject, how) = match is_retained {
                    true => ("retained use", "a switch or an input with `retain`"),
                    false => ("plain use", "an input without `retain`"),
                };
                facts.insert((
                    format!("the {subject} of `{output}` on `{}`", self.network.nodes[to].name),
                    how.into(),
                ));
                facts.insert((format!("the input `{input}`"), meaning_of(input)));
            }
        }
        facts.into_iter().collect()
    }
}

/// Gives the outputs of each group one priority, since bags and order hold only within a priority.
fn keep_together(needs: &mut BTreeMap<Crossing, Need>, groups: &[Vec<Crossing>]) {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for group in groups {
            let Some(top) = group.iter().map(|it| needs[it].priority).min() else { continue };
            for output in group {
                needs.entry(*output).and_modify(|need| {
                    has_changed |= std::mem::replace(&mut need.priority, top) != top;
                });
            }
        }
    }
}

/// Its type, and the names of its values.
fn meaning_of(port: &Port) -> String {
    let ty = port.ty.as_ref().map_or("without a type".into(), |ty: &Type| format!("{ty:#}"));
    let names: BTreeSet<_> = port.names.iter().map(|(name, it)| format!("{name}: {it}")).collect();
    match names.is_empty() {
        true => ty,
        false => format!("{ty} with {{ {} }}", Vec::from_iter(names).join(", ")),
    }
}

/// What ends the name of a retained crossing: always on the wire, and elsewhere if there are two.
const RETAINED: &str = ":retained";

fn format_of(port: &Port, is_retained: bool) -> PortFormat {
    let name = format!("{port}{}", if is_retained { RETAINED } else { "" });
    PortFormat::new(name, port.ty.clone().unwrap_or_else(untyped), Codec::Postcard)
}

impl Crossing {
    fn is_second(self, all: &BTreeMap<Self, Need>) -> bool {
        self.is_retained && all.contains_key(&Self { is_retained: false, ..self })
    }
}

impl Splitter<'_> {
    fn is_own(&self, component: ComponentId) -> bool {
        self.whole.components[component].node == Some(self.own)
    }

    /// The output in the part, which is added on its first use.
    fn output(&mut self, id: OutputId) -> OutputId {
        let output = &self.whole.outputs[id];
        *self.outputs.entry(id).or_insert_with(|| {
            let new = self.part.add_output(output.port.clone(), output.component);
            match (&mut self.part.components[output.component], &*output.port.name) {
                (component, UP) => component.up = new,
                (component, _) if output.port.is_built_in() => component.late = Some(new),
                (component, _) => component.outputs.push(new),
            }
            new
        })
    }

    fn add_input(&mut self, input: Input) -> InputId {
        let (component, endpoint) = (input.component, self.part.endpoints.next_key());
        let id =
            self.part.inputs.push_and_get_key(Input { endpoint, couplings: Vec::new(), ..input });
        self.part.components[component].inputs.push(id);
        id
    }

    fn add_endpoint(&mut self, endpoint: Endpoint) {
        self.part.components[endpoint.component].endpoints.push(self.part.endpoints.next_key());
        self.part.endpoints.push(endpoint);
    }

    fn add_components(&mut self) {
        for (id, whole) in self.whole.components.iter_enumerated() {
            let is_own = |it: &ComponentId| self.is_own(*it);
            let needed_by = whole.needed_by.iter().copied().filter(is_own).collect();
            self.part.components[id] = Component {
                program: whole.program.clone().filter(|_| self.is_own(id)),
                inputs: Vec::new(),
                outputs: Vec::new(),
                late: None,
                endpoints: Vec::new(),
                needed_by,
                needed_couplings: Vec::new(),
                ..whole.clone()
            };
            self.output(whole.up);
            if self.is_own(id) {
                whole.late.into_iter().for_each(|late| _ = self.output(late));
                self.whole.endpoints_of(whole).for_each(|endpoint| self.copy_endpoint(endpoint));
            }
        }
        for input in &mut self.part.inputs {
            input.rivals.iter_mut().for_each(|rival| *rival = self.inputs[rival]);
        }
        for deadline in &self.whole.deadlines {
            if let Some(input) = self.inputs.get(&deadline.input).copied() {
                let output = self.output(deadline.output);
                self.part.deadlines.push(Deadline { input, output, within: deadline.within });
            }
        }
    }

    fn copy_endpoint(&mut self, whole: &Endpoint) {
        let mut endpoint = whole.clone();
        endpoint.outputs.iter_mut().for_each(|output| *output = self.output(*output));
        for input in &mut endpoint.inputs {
            let new = self.add_input(self.whole.inputs[*input].clone());
            self.inputs.insert(std::mem::replace(input, new), new);
        }
        if let EndpointKind::Robot(Robot { simulated: Some(robot), .. }) = &mut endpoint.kind {
            self.part.world.robots.push(self.whole.world.robots[*robot].clone());
            *robot = self.part.world.robots.len() - 1;
        }
        self.add_endpoint(endpoint);
    }

    fn add_link(&mut self, node: NodeId) {
        let (whole, network) = (self.whole, &self.whole.network);
        let name = format!("node {}", network.nodes[node].name);
        let link = self.part.components.next_key();
        let up = Port {
            component: name.clone(),
            name: UP.into(),
            ty: Some(Type::Bool),
            ..Port::default()
        };
        let up = self.part.add_output(Arc::new(up), link);
        self.part.components.push(Component {
            is_node: true,
            ..Component::new(name, Some(node), Some(network.timeout), up)
        });

        let mut formats = Linked {
            envelope: Envelope::Native,
            framing: Framing::Chunks,
            needs_connection: !network.is_udp,
            ..Linked::default()
        };
        let outputs = self.receive_from(node, link, &mut formats);
        let inputs = self.forward_to(node, link, &mut formats);
        let peer = Peer {
            formats,
            transport: if network.is_udp { Transport::Datagrams } else { Transport::Stream },
            heartbeat: network.timeout / 4,
            timeout: network.timeout,
            has_own_timeout: true,
            node: Some(NodeLink { facts: whole.facts([self.own, node]) }),
        };
        let settings = Some(self.settings(node));
        let kind = EndpointKind::Gateway(peer);
        self.add_endpoint(Endpoint {
            component: link,
            inputs,
            outputs,
            kind,
            link: settings,
            pace: None,
            yields: false,
            patience: None,
        });
    }

    /// For each component there, its `$up` and then its outputs that cross.
    fn receive_from(
        &mut self,
        node: NodeId,
        link: ComponentId,
        formats: &mut Linked,
    ) -> Vec<OutputId> {
        let (whole, crossing, mut outputs) =
            (self.whole, self.whole.crossing(node, self.own), Vec::new());
        for (id, component) in
            whole.components.iter_enumerated().filter(|(_, it)| it.node == Some(node))
        {
            let place =
                format!("on {}: {}", whole.network.nodes[node].name, whole.describe(component));
            self.part.components[id].elsewhere = Some(Elsewhere { link, place });
            formats.reads.push(format_of(&whole.outputs[component.up].port, false));
            outputs.push(self.output(component.up));
            for key in crossing.keys().filter(|it| whole.outputs[it.output].component == id) {
                let port = &whole.outputs[key.output].port;
                let output = if key.is_second(&crossing) {
                    let port = Port { name: port.name.clone() + RETAINED, ..Port::clone(port) };
                    let output = self.part.add_output(Arc::new(port), id);
                    self.part.components[id].outputs.push(output);
                    output
                } else {
                    self.output(key.output)
                };
                formats.reads.push(format_of(port, key.is_retained));
                self.received.insert(*key, output);
                outputs.push(output);
            }
        }
        outputs
    }

    /// An input for the state of each component here, and one for each output that crosses.
    fn forward_to(
        &mut self,
        node: NodeId,
        link: ComponentId,
        formats: &mut Linked,
    ) -> Vec<InputId> {
        let (whole, mut inputs) = (self.whole, Vec::new());
        let own = whole.components.iter_enumerated().filter(|(_, it)| it.node == Some(self.own));
        let mirrors =
            own.map(|(id, it)| (Crossing { output: it.up, is_retained: false }, Some(id), None));
        let crossing = whole.crossing(self.own, node);
        let forwards = crossing.iter().map(|(key, need)| (*key, None, Some(*need)));
        for (key, mirrors, need) in mirrors.chain(forwards).collect::<Vec<_>>() {
            let (output, source) = (key.output, &whole.outputs[key.output].port);
            let name = match mirrors {
                Some(_) => format!("${}", source.component),
                None if key.is_second(&crossing) => format!("{source}{RETAINED}"),
                None => source.to_string(),
            };
            let queue = QueueRule::default();
            let port = Port {
                component: self.part.components[link].name.clone(),
                name,
                ..Port::clone(source)
            };
            let endpoint = self.part.endpoints.next_key();
            let input = self.add_input(Input {
                is_toward_gateway: true,
                mirrors,
                retain: key.is_retained,
                forwards_switch: key.is_retained && whole.outputs[output].is_switch,
                queue: QueueRule { depth: need.map_or(queue.depth, |it| it.depth), ..queue },
                ..Input::new(Arc::new(port), link, endpoint, inputs.len())
            });
            formats.writes.push((format_of(source, key.is_retained), 0));
            inputs.push(input);
            if let Some(Need { priority, max_age, .. }) = need {
                let (from, steps, labels) = (vec![self.output(output)], Vec::new(), Vec::new());
                self.part.add_coupling(Coupling {
                    from,
                    to: input,
                    steps,
                    labels,
                    priority,
                    max_age,
                    switch: None,
                    is_needed: false,
                });
            }
        }
        inputs
    }

    fn settings(&self, peer: NodeId) -> LinkSettings {
        let network = &self.whole.network;
        let mut nodes: Vec<_> =
            network.nodes.iter().map(|it| (it.name.clone(), it.address.clone())).collect();
        nodes.sort_by(|a, b| a.0.cmp(&b.0));
        let position =
            |node: NodeId| nodes.partition_point(|(name, _)| *name < network.nodes[node].name);
        let (own, peer) = (position(self.own), position(peer));
        LinkSettings::Node(NodeSettings {
            nodes,
            own,
            peer,
            is_udp: network.is_udp,
            tls: network.tls.clone(),
        })
    }

    fn add_couplings(&mut self) {
        let (whole, mut couplings) = (self.whole, HashMap::<CouplingId, CouplingId>::new());
        for (id, coupling) in whole.couplings.iter_enumerated() {
            let Some(to) = self.inputs.get(&coupling.to).copied() else {
                self.part.network.couplings.extend(coupling.from.iter().map(|from| Shown {
                    from: whole.outputs[*from].port.clone(),
                    to: whole.inputs[coupling.to].port.clone(),
                    labels: coupling.labels.clone(),
                }));
                continue;
            };
            let mut source = |output, is_retained| {
                let received = self.received.get(&Crossing { output, is_retained }).copied();
                received.unwrap_or_else(|| self.output(output))
            };
            let retain = whole.inputs[coupling.to].retain;
            let from = coupling.from.iter().map(|it| source(*it, retain)).collect();
            let switch = coupling.switch.map(|it| Switch { output: source(it.output, true), ..it });
            couplings.insert(
                id,
                self.part.add_coupling(Coupling { from, to, switch, ..coupling.clone() }),
            );
        }
        for (id, component) in
            whole.components.iter_enumerated().filter(|(_, it)| it.node == Some(self.own))
        {
            let needed = component.needed_couplings.iter().filter_map(|it| couplings.get(it));
            self.part.components[id].needed_couplings = needed.copied().collect();
        }
    }
}
