//! What a seed stands for: a row of gateways, the flows through them, and the faults.

use std::ops::{Range, RangeInclusive};

use rand_core::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Milliseconds.
pub type Time = u64;

pub const FAULTS: Range<Time> = 300..2000;
/// By now all must have recovered, and every source says something new.
pub const CALM: Time = 3000;
pub const END: Time = 3500;
/// How often a program speaks.
pub const PERIOD: Time = 90;
pub const MAX_LATENCY: Time = 8;
pub const STEP_TIME: Time = 30;
pub const MAX_AGE: Time = 40;

pub struct Chance(Pcg64Mcg);

impl Chance {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed))
    }

    pub fn any(&mut self) -> u64 {
        self.0.next_u64()
    }

    pub fn within(&mut self, range: Range<u64>) -> u64 {
        range.start + self.any() % (range.end - range.start)
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.within(0..limit as u64) as usize
    }

    pub fn percent(&mut self, share: u64) -> bool {
        self.within(0..100) < share
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transport {
    Udp,
    Tcp,
    Zenoh,
}

/// Joins the gateway of the same number to the next.
#[derive(Debug)]
pub struct Network {
    pub transport: Transport,
    /// In percent, on UDP.
    pub loss: u64,
    pub duplication: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// Says its value again and again.
    Chatty,
    /// Says each value once, and shows on another port that it is alive.
    Terse,
    /// Owns a switch.
    Switch,
    /// Has an input with a failsafe.
    Actuator,
    /// Has an input without one.
    Logger,
}

#[derive(Debug)]
pub struct Program {
    pub role: Role,
    pub gateway: usize,
    pub is_tcp: bool,
    pub timeout: Time,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    Relay,
    /// Says its latest input again and again, whatever has become of its source.
    Repeater,
}

/// From one or two sources, through some gateways, to one sink. All numbers are positions in the scenario.
#[derive(Debug, Default)]
pub struct Flow {
    pub sources: Vec<usize>,
    pub sink: usize,
    pub gateways: Vec<usize>,
    /// For each of those.
    pub steps: Vec<&'static str>,
    /// With two sources it chooses between them, and with one it is a gate.
    pub switch: Option<usize>,
    pub model: Option<(usize, Model)>,
    pub has_max_age: bool,
    pub sink_keys: &'static str,
}

impl Flow {
    pub fn span(&self) -> RangeInclusive<usize> {
        *self.gateways.iter().min().unwrap()..=*self.gateways.iter().max().unwrap()
    }

    pub fn last(&self) -> usize {
        self.gateways[self.gateways.len() - 1]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    ProgramKilled(usize),
    ProgramFrozen(usize),
    /// It sends only values that the actuator refuses.
    Nonsense(usize),
    /// A switch is false.
    Thrown(usize),
    GatewayKilled(usize),
    GatewayStopped(usize),
    GatewayFrozen(usize),
    Held(usize),
    /// A reload adds ports that nothing uses.
    Widened(usize),
    /// A reload takes this gateway's couplings of this flow away.
    Uncoupled(usize, usize),
    /// A reload replaces this gateway's models.
    Remodelled(usize),
    /// A network passes nothing upward, nothing downward, or both.
    Partition(usize, [bool; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Victim {
    Program(usize),
    Gateway(usize),
    Network(usize),
}

impl Fault {
    pub fn victim(self) -> Victim {
        use Fault::*;
        match self {
            ProgramKilled(it) | ProgramFrozen(it) | Nonsense(it) | Thrown(it) => {
                Victim::Program(it)
            }
            GatewayKilled(it)
            | GatewayStopped(it)
            | GatewayFrozen(it)
            | Held(it)
            | Widened(it)
            | Uncoupled(it, _)
            | Remodelled(it) => Victim::Gateway(it),
            Partition(it, _) => Victim::Network(it),
        }
    }
}

#[derive(Debug, Default)]
pub struct Scenario {
    pub seed: u64,
    /// Whether the gateways are nodes of one file. Each then speaks to all others, through the
    /// networks between them.
    pub has_nodes: bool,
    /// For each gateway, the timeout that it gives its neighbours.
    pub timeouts: Vec<Time>,
    pub networks: Vec<Network>,
    pub programs: Vec<Program>,
    pub flows: Vec<Flow>,
    pub faults: Vec<(Fault, Range<Time>)>,
}

impl Scenario {
    pub fn draw(seed: u64) -> Self {
        let (mut scenario, chance) = (Self { seed, ..Self::default() }, &mut Chance::new(seed));
        let gateways = chance.one_of(&[1, 2, 2, 2, 3, 3, 4]);
        scenario.timeouts = (0..gateways).map(|_| chance.one_of(&[400, 500])).collect();
        for _ in 1..gateways {
            use Transport::*;
            let transport = chance.one_of(&[Udp, Udp, Udp, Tcp, Zenoh]);
            let (loss, duplication) = (chance.one_of(&[0, 20, 40, 70]), chance.one_of(&[0, 10]));
            scenario.networks.push(Network { transport, loss, duplication });
        }
        scenario.populate(chance);
        scenario
    }

    /// The same kinds of flows and faults, in one file.
    pub fn draw_nodes(seed: u64) -> Self {
        let mut scenario = Self { seed, has_nodes: true, ..Self::default() };
        let chance = &mut Chance::new(seed);
        let transport = chance.one_of(&[Transport::Udp, Transport::Udp, Transport::Zenoh]);
        scenario.timeouts = vec![chance.one_of(&[400, 500]); chance.one_of(&[2, 2, 3, 4])];
        for _ in 1..scenario.timeouts.len() {
            let (loss, duplication) = (chance.one_of(&[0, 20, 40, 70]), chance.one_of(&[0, 10]));
            scenario.networks.push(Network { transport, loss, duplication });
        }
        scenario.populate(chance);
        scenario
    }

    fn populate(&mut self, chance: &mut Chance) {
        self.add_control(chance);
        if chance.percent(25) {
            self.add_control(chance);
        }
        if chance.percent(50) {
            self.add_log(chance);
        }
        (0..chance.within(1..7)).for_each(|_| self.add_fault(chance));
    }

    /// Whether these two gateways have a link.
    pub fn are_linked(&self, a: usize, b: usize) -> bool {
        a.abs_diff(b) == 1 || (self.has_nodes && a != b)
    }

    fn route(&self, chance: &mut Chance) -> Vec<usize> {
        let count = self.timeouts.len();
        if self.has_nodes {
            let mut ends = vec![chance.below(count), chance.below(count)];
            ends.dedup();
            return ends;
        }
        let mut route: Vec<_> =
            (0..count).skip(if chance.percent(75) { 0 } else { chance.below(count) }).collect();
        if chance.percent(50) {
            route.reverse();
        }
        route
    }

    fn add_program(&mut self, role: Role, gateway: usize, chance: &mut Chance) -> usize {
        let (is_tcp, timeout) = (chance.percent(40), chance.one_of(&[300, 400]));
        self.programs.push(Program { role, gateway, is_tcp, timeout });
        self.programs.len() - 1
    }

    fn add_control(&mut self, chance: &mut Chance) {
        let mut flow = Flow { gateways: self.route(chance), ..Flow::default() };
        let first = flow.gateways[0];
        let kind = chance.one_of(&[Model::Relay, Model::Repeater]);
        flow.model = chance.percent(30).then(|| (chance.one_of(&flow.gateways), kind));
        if let Some((at, _)) = flow.model.as_mut().filter(|_| self.has_nodes) {
            *at = chance.below(self.timeouts.len());
            flow.gateways.insert(1, *at);
            flow.gateways.push(flow.gateways[if flow.gateways.len() == 3 { 2 } else { 0 }]);
            flow.gateways.dedup();
        }
        let is_pair =
            chance.percent(30) && flow.model.is_none_or(|(at, _)| at != first && !self.has_nodes);
        for _ in 0..1 + usize::from(is_pair) {
            flow.sources.push(self.add_program(
                chance.one_of(&[Role::Chatty, Role::Terse]),
                first,
                chance,
            ));
        }
        if chance.percent(40) {
            let gateway = if is_pair { first } else { chance.one_of(&flow.gateways) };
            flow.switch = Some(self.add_program(Role::Switch, gateway, chance));
        }
        // Under fan-in, `on_change` hides a source's value for good.
        let on_change = if is_pair { "" } else { "on_change" };
        let steps = ["", "", on_change, on_change, "delay: 30ms", "throttle: 30ms"];
        flow.steps = flow.gateways.iter().map(|_| chance.one_of(&steps)).collect();
        flow.sink_keys = chance.one_of(&["", "", "repeat: 150ms", "retain: true"]);
        flow.sink = self.add_program(Role::Actuator, flow.last(), chance);
        self.flows.push(flow);
    }

    fn add_log(&mut self, chance: &mut Chance) {
        let mut flow = Flow {
            gateways: self.route(chance),
            has_max_age: chance.percent(30),
            ..Flow::default()
        };
        flow.steps = vec![""; flow.gateways.len()];
        flow.sources.push(self.add_program(Role::Terse, flow.gateways[0], chance));
        flow.sink = self.add_program(Role::Logger, flow.last(), chance);
        self.flows.push(flow);
    }

    fn add_fault(&mut self, chance: &mut Chance) {
        use Fault::*;
        let (id, gateway) = (chance.below(self.programs.len()), chance.below(self.timeouts.len()));
        let program = &self.programs[id];
        let fault = match (chance.below(10), program.role) {
            (0..=3, Role::Chatty | Role::Terse) => {
                chance.one_of(&[ProgramKilled(id), ProgramFrozen(id), Nonsense(id)])
            }
            (0..=3, Role::Switch) => {
                chance.one_of(&[ProgramKilled(id), ProgramFrozen(id), Thrown(id), Thrown(id)])
            }
            // Its link goes, and it keeps its value meanwhile.
            (0..=1, Role::Actuator) if program.is_tcp => ProgramKilled(id),
            (4..=5, _) if !self.networks.is_empty() => {
                let ways =
                    chance.one_of(&[[true, true], [true, true], [true, false], [false, true]]);
                Partition(chance.below(self.networks.len()), ways)
            }
            (6..=7, _) => chance.one_of(&[
                GatewayKilled(gateway),
                GatewayStopped(gateway),
                GatewayFrozen(gateway),
            ]),
            _ => {
                let uncoupled = Uncoupled(gateway, chance.below(self.flows.len()));
                chance.one_of(&[Held(gateway), Widened(gateway), uncoupled, Remodelled(gateway)])
            }
        };
        let start = chance.within(FAULTS.start..FAULTS.end - 200);
        let length = chance.one_of(&[20, 300, 1700, 1700]);
        let end = (start + chance.within(1..length)).min(FAULTS.end);
        let clashes = |(other, time): &(Fault, Range<Time>)| {
            // A release on any node ends every press.
            (self.has_nodes && matches!((other, fault), (Held(_), Held(_))))
                || (other.victim() == fault.victim() && time.start <= end && start <= time.end)
        };
        if !self.faults.iter().any(clashes) {
            self.faults.push((fault, start..end));
        }
    }
}
