//! Building coupled models, before a run and during it.

use std::fmt::{Display, Write};

use compact_str::CompactString;
use devsgw_codecs::Type;
use devsgw_codecs::user_text::excerpt;

use crate::error::{MAX_PROBLEMS, Problem, Warnings, unknown};
use crate::graph::{Direction, Graph, NodeId, PortId, PortNode, TOP};
use crate::holdings::Holdings;
use crate::model::{Atomic, Context, In, Out};
use crate::parameters::Parameters;
use crate::random::Random;

const MAX_MODELS: usize = 1_000_000;
const MAX_PORTS: usize = 4_000_000;
/// A model's ports are found by a linear search.
pub(crate) const MAX_PORTS_EACH: usize = 1024;
/// Building recurses, and must fit a thread's stack.
const MAX_DEPTH: usize = 500;
/// The id of what could not be added. Using it causes no second complaint.
const REFUSED: u32 = u32::MAX;

pub(crate) type Change = Box<dyn FnOnce(&mut Coupled<'_>) + Send>;

/// The structure, and what has happened to it that the simulation has yet to take over.
pub(crate) struct Assembly {
    pub graph: Graph,
    pub added: Vec<(NodeId, Box<dyn Atomic>)>,
    pub removed: Vec<NodeId>,
    pub problems: Vec<Problem>,
    pub warnings: Warnings,
    /// The text of the state graphs that were read.
    pub graph_bytes: usize,
    /// While running: a count of changes, so that a model that is made again gets new numbers.
    pub changes: u64,
    holdings: Holdings,
}

impl Assembly {
    pub fn new(seed: u64) -> Self {
        let (added, removed, problems, warnings, holdings) = Default::default();
        Self {
            graph: Graph::new(seed),
            added,
            removed,
            problems,
            warnings,
            graph_bytes: 0,
            changes: 0,
            holdings,
        }
    }

    pub fn open(&mut self, node: NodeId) -> Coupled<'_> {
        Coupled { depth: self.graph.lineage(node).count(), assembly: self, node }
    }

    pub fn has_given_up(&self) -> bool {
        let is_full = self.graph.nodes.len() > MAX_MODELS && !self.problems.is_empty();
        is_full || self.problems.len() >= MAX_PROBLEMS
    }

    #[cold]
    fn refuse(&mut self, message: String) -> u32 {
        self.problems.push(Problem::new(message));
        REFUSED
    }

    fn add_port(
        &mut self,
        owner: NodeId,
        direction: Direction,
        name: &str,
        of: Option<Type>,
    ) -> u32 {
        let graph = &mut self.graph;
        let fault = if owner == TOP && self.changes > 0 {
            "cannot be added: the top model's ports are fixed once it runs".into()
        } else if !is_name(name) {
            NAME_RULE.into()
        } else if graph.node(owner).ports.len() >= MAX_PORTS_EACH {
            format!("passes the limit of {MAX_PORTS_EACH} ports a model")
        } else if graph.ports.len() >= MAX_PORTS {
            format!("passes the limit of {MAX_PORTS} ports")
        } else if graph.find_port(owner, direction, name).is_some() {
            "is declared twice".into()
        } else {
            return graph.add_port(PortNode {
                name: name.into(),
                owner,
                direction,
                value_type: of.map(Box::new),
                couplings: Default::default(),
                removed: false,
            });
        };
        let (kind, owner) = (direction.word(), graph.node(owner).name.clone());
        self.refuse(format!("the {kind} `{}` of `{owner}` {fault}", excerpt(name)))
    }
}

pub(crate) const NAME_RULE: &str =
    "needs a name of 1 to 200 bytes, without spaces, `.`, `,` or `@`";

pub(crate) fn is_name(name: &str) -> bool {
    let is_barred = |c: char| c.is_whitespace() || c.is_control() || matches!(c, '.' | ',' | '@');
    (1..=200).contains(&name.len()) && !name.contains(is_barred)
}

/// Where an atomic model declares its ports as it is made.
pub struct Setup<'a> {
    assembly: &'a mut Assembly,
    node: NodeId,
}

impl Setup<'_> {
    /// Declares an input. From outside the simulation it takes numbers and tuples.
    pub fn input(&mut self, name: &str) -> In {
        In(self.assembly.add_port(self.node, Direction::Input, name, None))
    }

    /// Declares an output.
    pub fn output(&mut self, name: &str) -> Out {
        Out(self.assembly.add_port(self.node, Direction::Output, name, None))
    }

    /// Declares an input with a type. Values from outside the simulation are converted to it.
    pub fn typed_input(&mut self, name: &str, value_type: Type) -> In {
        In(self.assembly.add_port(self.node, Direction::Input, name, Some(value_type)))
    }

    /// Declares an output with a type, against which couplings are checked.
    pub fn typed_output(&mut self, name: &str, value_type: Type) -> Out {
        Out(self.assembly.add_port(self.node, Direction::Output, name, Some(value_type)))
    }

    pub(crate) fn holdings(&self) -> Holdings {
        self.assembly.holdings.share()
    }

    /// This model's random numbers. They follow from the seed and its path, not from other models.
    pub fn random(&self) -> Random {
        let Assembly { graph, changes, .. } = &*self.assembly;
        let node = graph.node(self.node);
        Random::new(graph.path_hash(node.parent, &node.name) ^ changes.rotate_left(32))
    }
}

/// A component that was just added. `(component, "port")` names a port without a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Component(pub(crate) NodeId);

impl Component {
    pub(crate) const REFUSED: Self = Self(REFUSED);
}

/// One end of a coupling: `"component.port"`, `(component, "port")`, or `"port"` for a port of the
/// coupled model itself.
#[derive(Clone, Copy, Debug)]
pub struct Endpoint<'a>(pub(crate) Owner<'a>, pub(crate) &'a str);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Owner<'a> {
    Enclosing,
    Named(&'a str),
    Known(NodeId),
}

impl<'a> From<&'a str> for Endpoint<'a> {
    fn from(text: &'a str) -> Self {
        let split = text.bytes().position(|byte| byte == b'.');
        split.map_or(Self(Owner::Enclosing, text), |at| {
            Self(Owner::Named(&text[..at]), &text[at + 1..])
        })
    }
}

impl<'a> From<&'a String> for Endpoint<'a> {
    fn from(text: &'a String) -> Self {
        text.as_str().into()
    }
}

impl<'a> From<(Component, &'a str)> for Endpoint<'a> {
    fn from((component, port): (Component, &'a str)) -> Self {
        Self(Owner::Known(component.0), port)
    }
}

/// A coupled model that is being built or changed. Names are case-insensitive.
///
/// Mistakes are collected, and reported together when the building or the change is over.
pub struct Coupled<'a> {
    pub(crate) assembly: &'a mut Assembly,
    node: NodeId,
    depth: usize,
}

impl Coupled<'_> {
    /// Adds an atomic model.
    pub fn atomic<M: Atomic>(
        &mut self,
        name: impl Display,
        make: impl FnOnce(&mut Setup<'_>) -> M,
    ) -> Component {
        let node = self.add_node(&name, true);
        if node != REFUSED {
            let model = make(&mut Setup { assembly: self.assembly, node });
            self.assembly.added.push((node, Box::new(model)));
        }
        Component(node)
    }

    /// Adds a coupled model.
    pub fn coupled(
        &mut self,
        name: impl Display,
        build: impl FnOnce(&mut Coupled<'_>),
    ) -> Component {
        let node = self.add_node(&name, false);
        if node != REFUSED {
            build(&mut Coupled { assembly: self.assembly, node, depth: self.depth + 1 });
        }
        Component(node)
    }

    /// Adds an input to this model (`"port"`) or to a component (`"component.port"`).
    pub fn input<'e>(&mut self, port: impl Into<Endpoint<'e>>) {
        self.add_port(port.into(), Direction::Input);
    }

    /// Adds an output to this model or to a component.
    pub fn output<'e>(&mut self, port: impl Into<Endpoint<'e>>) {
        self.add_port(port.into(), Direction::Output);
    }

    /// Couples a component's output, or an input of this model, to a component's input, or an
    /// output of this model.
    pub fn couple<'e>(&mut self, from: impl Into<Endpoint<'e>>, to: impl Into<Endpoint<'e>>) {
        if let (Some(from), Some(to)) = (self.source(from.into()), self.destination(to.into())) {
            self.join(from, to);
        }
    }

    /// Removes a coupling.
    pub fn uncouple<'e>(&mut self, from: impl Into<Endpoint<'e>>, to: impl Into<Endpoint<'e>>) {
        if let (Some(from), Some(to)) = (self.source(from.into()), self.destination(to.into())) {
            let couplings = &mut self.assembly.graph.port_mut(from).couplings;
            match couplings.iter().position(|it| *it == to) {
                Some(index) => drop(couplings.remove(index)),
                None => self.refuse_coupling(from, to, "does not exist"),
            }
        }
    }

    /// Removes a component, with its couplings and its activities.
    pub fn remove(&mut self, component: &str) {
        if let Some(node) = self.owner(Owner::Named(component)) {
            let removed = self.assembly.graph.remove_node(node);
            self.assembly.removed.extend(removed);
        }
    }

    /// Removes an input of a component, with its couplings.
    pub fn remove_input<'e>(&mut self, port: impl Into<Endpoint<'e>>) {
        self.remove_port(port.into(), Direction::Input);
    }

    /// Removes an output of a component, with its couplings.
    pub fn remove_output<'e>(&mut self, port: impl Into<Endpoint<'e>>) {
        self.remove_port(port.into(), Direction::Output);
    }

    pub(crate) fn refuse(&mut self, message: String) -> Component {
        Component(self.assembly.refuse(message))
    }

    /// Notes the problems of a component's parameters, unless it was never made to read them.
    pub(crate) fn report(&mut self, component: Component, parameters: Parameters) -> Component {
        if component != Component::REFUSED {
            parameters.finish(&mut self.assembly.problems, &mut self.assembly.warnings);
        }
        component
    }

    pub(crate) fn has_port(
        &self,
        Endpoint(owner, name): Endpoint<'_>,
        direction: Direction,
    ) -> bool {
        let graph = &self.assembly.graph;
        let node = match owner {
            Owner::Enclosing => Some(self.node),
            Owner::Named(name) => graph.child(self.node, name),
            Owner::Known(id) => (id != REFUSED).then_some(id),
        };
        node.and_then(|node| graph.find_port(node, direction, name)).is_some()
    }

    pub(crate) fn source(&mut self, end: Endpoint<'_>) -> Option<PortId> {
        let own = matches!(end.0, Owner::Enclosing);
        self.find_port(end, if own { Direction::Input } else { Direction::Output })
    }

    pub(crate) fn destination(&mut self, end: Endpoint<'_>) -> Option<PortId> {
        let own = matches!(end.0, Owner::Enclosing);
        self.find_port(end, if own { Direction::Output } else { Direction::Input })
    }

    fn join(&mut self, from: PortId, to: PortId) {
        let graph = &mut self.assembly.graph;
        let owner = graph.port(from).owner;
        if owner == graph.port(to).owner && owner != self.node {
            self.refuse_coupling(from, to, "joins a component to itself");
        } else if graph.port(from).couplings.contains(&to) {
            self.refuse_coupling(from, to, "exists already");
        } else {
            graph.port_mut(from).couplings.push(to);
        }
    }

    fn refuse_coupling(&mut self, from: PortId, to: PortId, fault: &str) {
        let [from, to] = [from, to].map(|port| self.assembly.graph.port_path(port));
        self.refuse(format!("the coupling from `{from}` to `{to}` {fault}"));
    }

    fn add_node(&mut self, display: &dyn Display, atomic: bool) -> NodeId {
        if self.assembly.has_given_up() {
            return REFUSED;
        }
        let mut name = CompactString::default();
        let graph = &mut self.assembly.graph;
        let fault = if write!(name, "{display}").is_err() || !is_name(&name) {
            NAME_RULE.into()
        } else if self.depth >= MAX_DEPTH {
            format!("is nested deeper than the limit of {MAX_DEPTH} levels")
        } else if graph.nodes.len() > MAX_MODELS {
            format!("passes the limit of {MAX_MODELS} models")
        } else if graph.child(self.node, &name).is_some() {
            "exists already".into()
        } else {
            return graph.add_node(self.node, name, atomic);
        };
        self.assembly.refuse(format!("the component `{}` {fault}", excerpt(&name)))
    }

    pub(crate) fn add_port(&mut self, Endpoint(owner, name): Endpoint<'_>, direction: Direction) {
        if let Some(owner) = self.owner(owner) {
            self.assembly.add_port(owner, direction, name, None);
        }
    }

    fn remove_port(&mut self, end: Endpoint<'_>, direction: Direction) {
        if matches!(end.0, Owner::Enclosing) {
            self.refuse(format!("`{}` is not the port of a component", excerpt(end.1)));
        } else if let Some(port) = self.find_port(end, direction) {
            self.assembly.graph.remove_ports(&[port]);
        }
    }

    fn owner(&mut self, owner: Owner<'_>) -> Option<NodeId> {
        let graph = &self.assembly.graph;
        let message = match owner {
            Owner::Enclosing => return Some(self.node),
            Owner::Known(REFUSED) => return None,
            Owner::Known(id) => match graph.nodes.get(id as usize) {
                Some(node) if node.parent == self.node && !node.removed => return Some(id),
                _ => format!("`{}` was given a component of another", graph.path(self.node)),
            },
            Owner::Named(name) => match graph.child(self.node, name) {
                Some(id) => return Some(id),
                None => unknown("component", name, graph.child_names(self.node)),
            },
        };
        self.refuse(message);
        None
    }

    fn find_port(&mut self, end: Endpoint<'_>, direction: Direction) -> Option<PortId> {
        let owner = self.owner(end.0)?;
        let graph = &self.assembly.graph;
        let found = graph.find_port(owner, direction, end.1);
        if found.is_none() {
            let known = graph.ports_of(owner, direction).map(|id| graph.port(id).name.as_str());
            let fault = unknown(direction.word(), end.1, known);
            self.refuse(format!("in `{}`, {fault}", graph.node(owner).name));
        }
        found
    }
}

impl Context<'_> {
    /// Changes the coupled model that this model is in, once every transition of this step is done.
    ///
    /// New models start at the current time. A mistake stops the simulation with
    /// [`RunError::IllegalChange`](crate::RunError::IllegalChange).
    pub fn restructure(&mut self, change: impl FnOnce(&mut Coupled<'_>) + Send + 'static) {
        let change: Change = Box::new(change);
        self.requests.changes.push((self.node, Box::new(change)));
    }
}
