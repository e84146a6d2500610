//! A gateway file once it has been checked: names are ids, and every default is filled in.

mod backlog;
mod building;
mod changes;
mod cues;
mod ids;
mod laid_out;
mod message;
mod network;
mod port;
mod port_table;
mod split;
pub mod steps;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{LinkSettings, Priority, ProgramSettings};
use devsgw_codecs::{Envelope, Framing, PortFormat, Value};
use devsgw_devices::{Arena, ArenaError, ArenaSpec, RobotId, RobotSpec};
use devsgw_engine::{Events, LoadError, Loader, Registry, Simulation};

pub use backlog::Backlog;
pub use changes::{Changes, Reuse};
pub use cues::{Bookmark, Cues};
pub use ids::{
    ComponentId, CouplingId, DeadlineId, EndpointId, InputId, NodeId, OutputId, Table, beside,
};
pub use laid_out::{Expected, LaidOut};
pub use message::{Message, Origin, Reason, Term, heap_size};
pub use network::{Elsewhere, Network, Node, NodeLink, Shown};
pub use port::{LATE, Pattern, Port, UP, each_leaf, is_built_in};
use steps::Step;

#[derive(Default)]
pub struct Plan {
    pub components: Table<ComponentId, Component>,
    pub inputs: Table<InputId, Input>,
    pub outputs: Table<OutputId, Output>,
    pub endpoints: Table<EndpointId, Endpoint>,
    pub couplings: Table<CouplingId, Coupling>,
    pub deadlines: Table<DeadlineId, Deadline>,
    pub world: World,
    pub registry: Registry,
    /// Every file that was read for it.
    pub files: Vec<PathBuf>,
    /// The further files that it names, which `deploy` copies and no change of which is a reload.
    pub named: Vec<PathBuf>,
    /// The environment variables that its files read, set or not.
    pub variables: Vec<String>,
    pub network: Network,
}

#[derive(Clone)]
pub struct Component {
    pub name: String,
    pub node: Option<NodeId>,
    /// Set in a node's plan, for a component that another node runs.
    pub elsewhere: Option<Elsewhere>,
    /// Whether it stands for the link to another node.
    pub is_node: bool,
    /// Those that it is coupled to, either way.
    pub neighbours: Vec<ComponentId>,
    /// What `run` starts for it.
    pub program: Option<ProgramSettings>,
    /// The silence after which it is down.
    pub timeout: Option<Duration>,
    /// For how long it may send only values that are refused: its `timeout`, or that of what it needs.
    pub nonsense_limit: Option<Duration>,
    pub inputs: Vec<InputId>,
    /// Without the built-in ones.
    pub outputs: Vec<OutputId>,
    /// `$up`
    pub up: OutputId,
    /// `$late`, if it has a deadline.
    pub late: Option<OutputId>,
    pub endpoints: Vec<EndpointId>,
    /// Whether it is another gateway, which speaks for sources of its own.
    pub is_gateway: bool,
    /// Whether it needs one, also by way of others.
    pub needs_gateway: bool,
    /// The components whose `needs` name it.
    pub needed_by: Vec<ComponentId>,
    /// The couplings through which it depends on the components that it needs.
    pub needed_couplings: Vec<CouplingId>,
}

pub struct Output {
    pub port: Arc<Port>,
    pub component: ComponentId,
    /// Each coupling from it, and which of that coupling's sources it is.
    pub couplings: Vec<(CouplingId, usize)>,
    /// Whether any coupling is switched by it.
    pub is_switch: bool,
}

#[derive(Clone)]
pub struct Input {
    pub port: Arc<Port>,
    pub component: ComponentId,
    pub endpoint: EndpointId,
    /// Its position among the endpoint's inputs.
    pub slot: usize,
    pub couplings: Vec<CouplingId>,
    pub failsafe: Option<Value>,
    /// Whether the destination is known to be safe until this input has had a value.
    pub starts_safe: bool,
    /// Whether it leads to another gateway, behind which there may be a failsafe.
    pub is_toward_gateway: bool,
    /// For an input toward a node: the component whose state it tells, in place of values.
    pub mirrors: Option<ComponentId>,
    /// Whether a source of it could fall silent and stay up.
    pub has_unwatched_source: bool,
    pub repeat: Option<Duration>,
    pub retain: bool,
    /// Whether it forwards a switch to another node.
    pub forwards_switch: bool,
    /// The other inputs that drive the same thing, so that the latest message on any of them counts.
    pub rivals: Vec<InputId>,
    pub queue: QueueRule,
    /// For couplings that name none.
    pub priority: Priority,
}

impl Input {
    /// Whether the safety rule applies to it.
    pub fn is_guarded(&self) -> bool {
        self.failsafe.is_some() || self.is_toward_gateway
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct QueueRule {
    pub depth: usize,
    pub policy: Policy,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Policy {
    DropOldest,
    DropNewest,
    KeepLatest,
}

impl Default for QueueRule {
    fn default() -> Self {
        Self { depth: 1024, policy: Policy::DropOldest }
    }
}

/// Where some of a component's ports meet the world. Most components have one.
#[derive(Clone)]
pub struct Endpoint {
    pub component: ComponentId,
    pub inputs: Vec<InputId>,
    pub outputs: Vec<OutputId>,
    pub kind: EndpointKind,
    pub link: Option<LinkSettings>,
    /// The least time between two messages to it.
    pub pace: Option<Duration>,
    /// Whether other endpoints' outputs are more urgent than all of its own.
    pub yields: bool,
    /// The shortest wait of one of its frames that would matter: a `max_age`, or the `timeout` of a
    /// source under the safety rule.
    pub patience: Option<Duration>,
}

impl Endpoint {
    pub fn is_gateway(&self) -> bool {
        matches!(self.kind, EndpointKind::Gateway(_))
    }

    pub fn layouts(&self) -> Option<&LaidOut> {
        if let EndpointKind::Linked(linked) = &self.kind { linked.layouts.as_ref() } else { None }
    }

    /// Whether its link must carry the gateways' state apart from the messages.
    pub fn has_state_channel(&self) -> bool {
        matches!(&self.kind, EndpointKind::Gateway(peer) if peer.transport == Transport::Zenoh)
    }
}

#[derive(Clone, PartialEq)]
pub enum EndpointKind {
    Linked(Linked),
    Gateway(Peer),
    Robot(Robot),
    Model(Model),
    Script(Script),
}

/// Frames on a link.
#[derive(Clone, Default, PartialEq)]
pub struct Linked {
    pub envelope: Envelope,
    /// For what is sent. The link cuts what it receives.
    pub framing: Framing,
    pub reads: Vec<PortFormat>,
    /// Each input's format and its channel of the link.
    pub writes: Vec<(PortFormat, usize)>,
    /// Whether its one port is an array with a frame and a channel for each element.
    pub spreads: bool,
    pub max_frame: Option<usize>,
    /// Whether the component is down while this link has no connection.
    pub needs_connection: bool,
    /// Whether its connection is to a broker, and so tells nothing of the component.
    pub is_brokered: bool,
    /// Whether its channels are keys or topics, which tell whose an unreadable frame was.
    pub has_keys: bool,
    /// Whether inputs go to whoever spoke last.
    pub answers_latest_sender: bool,
    /// In place of the envelope and `writes`.
    pub layouts: Option<LaidOut>,
}

/// Another gateway, behind the `native` envelope.
#[derive(Clone, PartialEq)]
pub struct Peer {
    pub formats: Linked,
    pub transport: Transport,
    pub heartbeat: Duration,
    pub timeout: Duration,
    /// Whether the file gives the timeout. On Zenoh, only such a one counts the silence of sources.
    pub has_own_timeout: bool,
    pub node: Option<NodeLink>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Transport {
    /// May lose, repeat and reorder frames.
    Datagrams,
    Stream,
    Zenoh,
}

#[derive(Clone, PartialEq)]
pub struct Robot {
    pub settings: devsgw_devices::Settings,
    /// Its position among the world's robots, if it is simulated.
    pub simulated: Option<usize>,
}

impl Robot {
    /// Whether the input at this position turns the wheels.
    pub fn moves(slot: usize) -> bool {
        matches!(devsgw_devices::INPUTS[slot].name, "command" | "speed" | "move" | "velocity")
    }
}

#[derive(Clone, PartialEq)]
pub struct Model {
    pub source: ModelSource,
    pub parameters: Vec<(String, String)>,
    /// Where the paths among its parameters start.
    pub folder: PathBuf,
    pub seed: u64,
    pub speed: f64,
    pub confluent_window: Duration,
    pub spin: Duration,
    pub stuck_after: Duration,
    pub wait: bool,
}

#[derive(Clone, PartialEq)]
pub enum ModelSource {
    /// With a hash of its files, so that an edit makes it another model.
    File(PathBuf, u64),
    Class(String),
}

impl Model {
    pub fn load(&self, registry: &Registry) -> Result<Simulation, LoadError> {
        let loader = Loader::new(registry).seed(self.seed).folder(&self.folder);
        let loader = self
            .parameters
            .iter()
            .fold(loader, |loader, (name, value)| loader.parameter(name, value));
        match &self.source {
            ModelSource::File(path, _) => loader.file(path),
            ModelSource::Class(class) => loader.class(class),
        }
    }
}

/// Outputs at given times: an event file, or a recording.
#[derive(Clone)]
pub struct Script {
    pub title: String,
    /// By time.
    pub cues: Arc<Cues>,
    /// The event file, if the answers that it expects are coupled back to it.
    pub expects: Option<Events>,
    pub speed: f64,
    pub wait: bool,
}

impl Script {
    /// In place of an output's position: the component goes down or comes up.
    pub const UP: usize = usize::MAX;
}

impl PartialEq for Script {
    fn eq(&self, other: &Self) -> bool {
        let settings = |it: &Self| (it.expects.is_some(), it.speed, it.wait);
        self.cues == other.cues && settings(self) == settings(other)
    }
}

#[derive(Clone)]
pub struct Coupling {
    /// Several, if it gathers.
    pub from: Vec<OutputId>,
    pub to: InputId,
    pub steps: Vec<Box<dyn Step>>,
    /// The steps' names, for diagrams.
    pub labels: Vec<String>,
    pub priority: Priority,
    pub max_age: Option<Duration>,
    pub switch: Option<Switch>,
    /// Whether it is one of a component's `needed_couplings`.
    pub is_needed: bool,
}

/// An output whose latest value turns a coupling on or off.
#[derive(Clone, Copy)]
pub struct Switch {
    pub output: OutputId,
    /// What it must be for the coupling to be on. It starts as false.
    pub on_when: bool,
}

/// How soon a component should answer.
pub struct Deadline {
    pub input: InputId,
    pub output: OutputId,
    pub within: Duration,
}

/// The arena and the simulated robots in it.
#[derive(Clone, Default, PartialEq)]
pub struct World {
    pub arena: ArenaSpec,
    pub robots: Vec<RobotSpec>,
    pub seed: u64,
}

impl World {
    /// The arena, and each robot's id in it.
    pub fn build(&self) -> Result<(Arena, Vec<RobotId>), ArenaError> {
        let mut arena = Arena::new(&self.arena, self.seed)?;
        let mut robots: Vec<_> = self.robots.iter().enumerate().collect();
        // Those that stand anywhere must not take the place of those that stand somewhere.
        robots.sort_by_key(|(_, robot)| robot.start.is_none());
        let added = robots.into_iter().map(|(index, robot)| Ok((index, arena.add_robot(robot)?)));
        let mut ids = added.collect::<Result<Vec<_>, _>>()?;
        ids.sort_by_key(|(index, _)| *index);
        Ok((arena, ids.into_iter().map(|(_, id)| id).collect()))
    }
}

impl Plan {
    pub fn endpoints_of(&self, component: &Component) -> impl Iterator<Item = &Endpoint> {
        component.endpoints.iter().map(|endpoint| &self.endpoints[*endpoint])
    }

    /// Where a component lives, in a few words.
    pub fn describe(&self, component: &Component) -> String {
        if let Some(elsewhere) = &component.elsewhere {
            return elsewhere.place.clone();
        }
        let places = self.endpoints_of(component).map(|endpoint| {
            let link = endpoint.link.as_ref().map(ToString::to_string);
            match &endpoint.kind {
                EndpointKind::Linked(_) | EndpointKind::Gateway(_) => link.unwrap_or_default(),
                EndpointKind::Robot(_) => {
                    format!("e-puck, {}", link.as_deref().unwrap_or("simulated"))
                }
                EndpointKind::Model(Model { source: ModelSource::Class(class), .. }) => {
                    format!("model {class}")
                }
                EndpointKind::Model(Model { source: ModelSource::File(path, _), .. }) => {
                    format!("model {}", path.file_name().unwrap_or_default().display())
                }
                EndpointKind::Script(script) => script.title.clone(),
            }
        });
        let more = if component.endpoints.len() > 2 { ", …" } else { "" };
        let program = component.program.iter().map(|it| format!("program {it}"));
        program.chain(places.take(2)).collect::<Vec<_>>().join(", ") + more
    }

    /// Whether the safety rule must know if this coupling's source answers.
    pub fn is_followed(&self, coupling: CouplingId) -> bool {
        let coupling = &self.couplings[coupling];
        coupling.is_needed || self.inputs[coupling.to].is_guarded()
    }

    /// All inputs, then all outputs.
    pub fn ports(&self) -> impl Iterator<Item = &Port> + Clone {
        self.inputs.iter().map(|it| &*it.port).chain(self.outputs.iter().map(|it| &*it.port))
    }

    /// Each coupling as pairs of an output and an input.
    pub fn connections(&self) -> impl Iterator<Item = (&Output, &Input, &Coupling)> {
        self.couplings.iter().flat_map(move |coupling| {
            coupling
                .from
                .iter()
                .map(move |from| (&self.outputs[*from], &self.inputs[coupling.to], coupling))
        })
    }
}
