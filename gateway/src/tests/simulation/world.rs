//! Running a scenario: the programs, the network and the faults, around the real gateways.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::path::Path;

use devsgw_codecs::{Codec, Envelope, FrameReader, PortFormat, Type};
use devsgw_engine::Registry;

use super::files;
use super::links::{End, Incoming, Machine};
use super::scenario::{
    CALM, Chance, END, FAULTS, Fault, MAX_LATENCY, PERIOD, Role, Scenario, Time, Transport, Victim,
};

/// All that the checker sees. A source's values are whole numbers that no other has, and rise.
#[derive(Debug, Default, PartialEq)]
pub struct History {
    /// For each program, the values that it said or was sent. The failsafe is 0.
    pub values: Vec<Vec<(Time, u64)>>,
    /// The network, from when until when a datagram lingered in it, and whether it outlived its sender.
    pub stragglers: Vec<(usize, Range<Time>, bool)>,
    pub counts: Vec<Count>,
}

/// One port in one run of a gateway, by the gateway's own figures.
#[derive(Debug, PartialEq)]
pub struct Count {
    pub port: String,
    pub is_input: bool,
    pub taken: u64,
    pub sent: u64,
    pub dropped: u64,
    /// Whether the gateway was stopped, and so left nothing waiting.
    pub is_final: bool,
    /// For a program's port, the messages that really crossed its link.
    pub crossed: Option<u64>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Happening {
    Begin(usize),
    Finish(usize),
    Speak(usize),
    /// A node that ends before its release has been heard leaves the others held.
    ReleaseAgain,
    /// At a gateway. For a connection, with the run of the gateway that it was made to.
    Arrive(usize, End, Incoming, Option<u32>),
}

#[derive(Default)]
struct Host {
    machine: Option<Machine>,
    runs: u32,
    /// What came while it was frozen.
    backlog: Option<Vec<(Time, End, Incoming)>>,
    /// When the latest frames that it sent on its connection to each gateway arrive.
    in_order_from: [Time; 4],
}

pub struct World<'a> {
    scenario: &'a Scenario,
    folder: &'a Path,
    registry: Registry,
    is_verbose: bool,
    chance: Chance,
    now: Time,
    queue: BinaryHeap<Reverse<(Time, u64, Happening)>>,
    scheduled: u64,
    hosts: Vec<Host>,
    active: Vec<Fault>,
    /// For each program: its present value, and the messages of its link in its gateway's present run.
    value: Vec<u64>,
    crossed: Vec<u64>,
    latest_value: u64,
    history: History,
}

impl<'a> World<'a> {
    pub fn run(scenario: &'a Scenario, folder: &'a Path, is_verbose: bool) -> History {
        let (programs, gateways) = (scenario.programs.len(), scenario.timeouts.len());
        let mut world = Self {
            scenario,
            folder,
            registry: files::registry(),
            is_verbose,
            chance: Chance::new(!scenario.seed),
            now: 0,
            queue: BinaryHeap::new(),
            scheduled: 0,
            hosts: (0..gateways).map(|_| Host::default()).collect(),
            active: Vec::new(),
            value: vec![0; programs],
            crossed: vec![0; programs],
            latest_value: 0,
            history: History { values: vec![Vec::new(); programs], ..History::default() },
        };
        if is_verbose {
            (0..gateways).for_each(|it| println!("# g{it}\n{}", files::text(scenario, it, None)));
            println!("{:?}\n{:?}\n{:?}", scenario.networks, scenario.programs, scenario.faults);
        }
        (0..gateways).for_each(|gateway| world.boot(gateway));
        for program in 0..programs {
            let first = world.chance.within(20..20 + PERIOD);
            world.schedule(first, Happening::Speak(program));
        }
        for (id, (_, time)) in scenario.faults.iter().enumerate() {
            world.schedule(time.start, Happening::Begin(id));
            world.schedule(time.end, Happening::Finish(id));
        }
        if scenario.has_nodes && scenario.faults.iter().any(|it| matches!(it.0, Fault::Held(_))) {
            world.schedule(FAULTS.end, Happening::ReleaseAgain);
        }
        while world.step() {}
        world.now = END;
        (0..gateways).for_each(|gateway| world.shut_down(gateway, true));
        world.history
    }

    fn schedule(&mut self, at: Time, happening: Happening) {
        self.scheduled += 1;
        self.queue.push(Reverse((at, self.scheduled, happening)));
    }

    fn note(&self, what: impl FnOnce() -> String) {
        if self.is_verbose {
            println!("{:5} {}", self.now, what());
        }
    }

    fn step(&mut self) -> bool {
        let running = self.hosts.iter().enumerate().filter(|(_, host)| host.backlog.is_none());
        let wake =
            running.filter_map(|(id, host)| Some((host.machine.as_ref()?.next_wake()?, id))).min();
        let queued = self.queue.peek().map_or(END, |Reverse((at, ..))| *at);
        if let Some((at, gateway)) = wake.filter(|(at, _)| *at <= queued && *at < END) {
            self.now = self.now.max(at);
            self.act(gateway, |machine, _| machine.gateway.tick());
            return true;
        }
        let Some(Reverse((at, _, happening))) = self.queue.pop().filter(|_| queued < END) else {
            return false;
        };
        self.now = at;
        match happening {
            Happening::Begin(id) => self.set_fault(self.scenario.faults[id].0, true),
            Happening::Finish(id) => self.set_fault(self.scenario.faults[id].0, false),
            Happening::ReleaseAgain => (0..self.hosts.len()).for_each(|it| self.release(it)),
            Happening::Speak(program) => {
                self.speak(program);
                self.schedule(at + PERIOD, Happening::Speak(program));
            }
            Happening::Arrive(gateway, from, incoming, run) => {
                if run.is_none_or(|run| run == self.hosts[gateway].runs) {
                    self.arrive(gateway, from, incoming, 0);
                }
            }
        }
        true
    }

    /// Does something in a gateway, and carries off what that sends.
    fn act(&mut self, gateway: usize, action: impl FnOnce(&mut Machine, &mut Chance)) {
        let Some(machine) = &mut self.hosts[gateway].machine else { return };
        machine.set_time(self.now);
        action(machine, &mut self.chance);
        for (to, is_state, bytes) in machine.send_all() {
            match to {
                End::Program(program) => self.hear(program, &bytes),
                End::Gateway(other) => self.transmit(gateway, other, is_state, bytes),
            }
        }
    }

    fn arrive(&mut self, gateway: usize, from: End, incoming: Incoming, waited: Time) {
        if let Some(backlog) = &mut self.hosts[gateway].backlog {
            return backlog.push((self.now, from, incoming));
        }
        if let (End::Program(program), Incoming::Datagram(bytes) | Incoming::Frame(bytes, _)) =
            (from, &incoming)
        {
            self.crossed[program] += u64::from(bytes.starts_with(b"v,"));
        }
        self.act(gateway, |machine, _| machine.receive(from, &incoming, waited));
    }
}

/// The programs.
impl World<'_> {
    fn is(&self, fault: Fault) -> bool {
        self.active.contains(&fault)
    }

    fn speak(&mut self, id: usize) {
        let role = self.scenario.programs[id].role;
        if self.is(Fault::ProgramKilled(id)) || self.is(Fault::ProgramFrozen(id)) {
            return;
        }
        let is_last_word = (CALM..CALM + PERIOD).contains(&self.now);
        let is_new = self.value[id] == 0
            || is_last_word
            || (self.now < FAULTS.end && self.chance.percent(15));
        let line = match role {
            Role::Actuator | Role::Logger => return,
            Role::Switch => format!("v,{}", u8::from(!self.is(Fault::Thrown(id)))),
            _ if self.is(Fault::Nonsense(id)) => "v,0.5".to_owned(),
            Role::Terse if !is_new => "alive,1".to_owned(),
            // It keeps its value, so that only `on_change` starting afresh brings the actuator back.
            Role::Chatty if self.value[id] != 0 && (!is_new || is_last_word) => self.say(id),
            _ => {
                self.latest_value += 1;
                self.value[id] = self.latest_value;
                self.say(id)
            }
        };
        self.note(|| format!("p{id} says {line}"));
        let program = &self.scenario.programs[id];
        let bytes = line.into_bytes();
        let incoming =
            if program.is_tcp { Incoming::Frame(bytes, false) } else { Incoming::Datagram(bytes) };
        self.arrive(program.gateway, End::Program(id), incoming, 0);
    }

    fn say(&mut self, id: usize) -> String {
        self.history.values[id].push((self.now, self.value[id]));
        format!("v,{}", self.value[id])
    }

    fn hear(&mut self, id: usize, bytes: &[u8]) {
        let Some(value) = str::from_utf8(bytes).unwrap().strip_prefix("v,") else { return };
        let value: f64 = value.trim().parse().unwrap();
        self.note(|| format!("        p{id} gets {value}"));
        self.crossed[id] += 1;
        if value.fract() == 0.0 && !self.is(Fault::ProgramKilled(id)) {
            self.history.values[id].push((self.now, value as u64));
        }
    }
}

/// The network.
impl World<'_> {
    /// When the partition ends that this way is under, if it is.
    fn blocked_until(&self, from: usize, to: usize) -> Option<Time> {
        let is_udp = self.scenario.networks[from.min(to)].transport == Transport::Udp;
        let ends = self.scenario.faults.iter().filter_map(|(fault, time)| {
            let Fault::Partition(network, ways) = *fault else { return None };
            let is_between = (from.min(to)..from.max(to)).contains(&network);
            let blocks = is_between && (ways[usize::from(to > from)] || !is_udp);
            (blocks && time.contains(&self.now)).then_some(time.end)
        });
        ends.max()
    }

    fn transmit(&mut self, from: usize, to: usize, is_state: bool, bytes: Vec<u8>) {
        let network = &self.scenario.networks[from.min(to)];
        match network.transport {
            Transport::Tcp => {
                return self.in_order(from, to, Incoming::Frame(bytes[4..].to_vec(), false));
            }
            Transport::Zenoh => return self.in_order(from, to, Incoming::Frame(bytes, is_state)),
            Transport::Udp => {}
        }
        // No bound holds under unlimited loss, so the air clears for a moment about ten times
        // a second, at a period that no heartbeat keeps step with.
        let is_lost = self.now % 93 >= 50 && self.chance.percent(network.loss);
        let is_lost = is_lost || self.blocked_until(from, to).is_some();
        self.note(|| {
            format!(
                "    g{from} to g{to}: {}{}",
                describe(&bytes),
                if is_lost { ", lost" } else { "" }
            )
        });
        if self.chance.percent(network.duplication) && self.blocked_until(from, to).is_none() {
            let lingers = self.now < FAULTS.end - 600 && self.chance.percent(5);
            let at = self.now + self.chance.within(1..if lingers { 600 } else { MAX_LATENCY + 1 });
            if lingers {
                let ends_run = |fault| matches!(fault, Fault::GatewayKilled(it) | Fault::GatewayStopped(it) if it == from);
                let mut faults = self.scenario.faults.iter();
                let outlives =
                    faults.any(|(it, time)| ends_run(*it) && (self.now..=at).contains(&time.start));
                self.history.stragglers.push((from.min(to), self.now..at, outlives));
                self.note(|| format!("    a copy lingers until {at}"));
            }
            self.schedule(
                at,
                Happening::Arrive(to, End::Gateway(from), Incoming::Datagram(bytes.clone()), None),
            );
        }
        if !is_lost {
            let at = self.now + self.chance.within(1..MAX_LATENCY + 1);
            self.schedule(
                at,
                Happening::Arrive(to, End::Gateway(from), Incoming::Datagram(bytes), None),
            );
        }
    }

    fn in_order(&mut self, from: usize, to: usize, incoming: Incoming) {
        let leaves = self.blocked_until(from, to).unwrap_or(self.now);
        let drawn = leaves + self.chance.within(1..MAX_LATENCY + 1);
        let latest = &mut self.hosts[from].in_order_from[to];
        *latest = drawn.max(*latest);
        let (at, run) = (*latest, self.hosts[to].runs);
        self.schedule(at, Happening::Arrive(to, End::Gateway(from), incoming, Some(run)));
    }

    /// The gateways that this one has a connection to, when both run.
    fn connected_neighbours(&self, gateway: usize) -> Vec<usize> {
        let neighbours =
            (0..self.hosts.len()).filter(|other| self.scenario.are_linked(*other, gateway));
        neighbours
            .filter(|it| self.scenario.networks[gateway.min(*it)].transport != Transport::Udp)
            .collect()
    }
}

/// The faults.
impl World<'_> {
    fn set_fault(&mut self, fault: Fault, begins: bool) {
        self.note(|| format!("{fault:?} {}", if begins { "begins" } else { "ends" }));
        self.active.retain(|it| *it != fault);
        self.active.extend(begins.then_some(fault));
        let now = self.now;
        match (fault, begins) {
            (Fault::ProgramKilled(id), _) => {
                let program = &self.scenario.programs[id];
                self.value[id] = 0;
                if program.is_tcp {
                    let event = if begins { Incoming::Disconnected } else { Incoming::Connected };
                    self.arrive(program.gateway, End::Program(id), event, 0);
                }
                self.speak(id);
            }
            (Fault::Thrown(id) | Fault::ProgramFrozen(id), _) => self.speak(id),
            (Fault::Nonsense(id), _) => {
                self.value[id] = 0;
                self.speak(id);
            }
            (Fault::GatewayKilled(id), true) => self.shut_down(id, false),
            (Fault::GatewayStopped(id), true) => self.shut_down(id, true),
            (Fault::GatewayKilled(id) | Fault::GatewayStopped(id), false) => self.boot(id),
            (Fault::GatewayFrozen(id), true) => self.hosts[id].backlog = Some(Vec::new()),
            (Fault::GatewayFrozen(id), false) => self.thaw(id),
            (Fault::Held(id), true) => self.act(id, |it, _| it.gateway.router.hold(now)),
            (Fault::Held(id), false) => self.release(id),
            (Fault::Partition(..), _) => {}
            (Fault::Widened(_) | Fault::Uncoupled(..) | Fault::Remodelled(_), _) => {
                let Victim::Gateway(id) = fault.victim() else { return };
                self.load(id, begins.then_some(fault));
            }
        }
    }

    fn release(&mut self, gateway: usize) {
        self.act(gateway, |machine, _| _ = machine.gateway.router.release_hold());
    }

    fn load(&mut self, gateway: usize, fault: Option<Fault>) {
        let plan = files::plan(self.scenario, gateway, fault, &self.registry, self.folder);
        self.act(gateway, |machine, chance| machine.apply(plan, chance));
    }

    fn boot(&mut self, gateway: usize) {
        let own = self.scenario.programs.iter().enumerate().filter(|(_, it)| it.gateway == gateway);
        own.clone().for_each(|(id, _)| self.crossed[id] = 0);
        let programs: Vec<_> = own.filter(|(_, it)| it.is_tcp).map(|(id, _)| id).collect();
        let neighbours = self.connected_neighbours(gateway);
        let ends = programs
            .iter()
            .copied()
            .map(End::Program)
            .chain(neighbours.iter().copied().map(End::Gateway));
        self.hosts[gateway].machine = Some(Machine::boot(self.now, ends.collect()));
        self.hosts[gateway].runs += 1;
        self.load(gateway, None);
        for program in programs {
            if !self.is(Fault::ProgramKilled(program)) {
                self.arrive(gateway, End::Program(program), Incoming::Connected, 0);
            }
        }
        for other in neighbours {
            if self.hosts[other].machine.is_some() {
                self.in_order(gateway, other, Incoming::Connected);
                self.in_order(other, gateway, Incoming::Connected);
            }
        }
    }

    fn shut_down(&mut self, gateway: usize, is_orderly: bool) {
        if is_orderly {
            self.act(gateway, |machine, _| machine.gateway.router.stop());
            self.act(gateway, |machine, _| drop(machine.gateway.close()));
        }
        let status = self.hosts[gateway].machine.take().unwrap().gateway.status();
        for component in status.components {
            let program = component.name.strip_prefix('p').map(|it| it.parse::<usize>().unwrap());
            let program = program.filter(|it| self.scenario.programs[*it].gateway == gateway);
            self.history.counts.extend(component.ports.iter().map(|port| Count {
                port: format!("{}.{}", component.name, port.name),
                is_input: port.is_input,
                taken: port.taken,
                sent: port.sent,
                dropped: port.dropped.values().sum(),
                is_final: is_orderly,
                crossed: program.filter(|_| port.name == "v").map(|it| self.crossed[it]),
            }));
        }
        for other in self.connected_neighbours(gateway) {
            self.in_order(gateway, other, Incoming::Disconnected);
        }
        self.hosts[gateway].runs += 1;
    }

    fn thaw(&mut self, gateway: usize) {
        let backlog = self.hosts[gateway].backlog.take().unwrap_or_default();
        // Its threads wake in any order.
        if self.chance.percent(50) {
            self.act(gateway, |machine, _| machine.gateway.tick());
        }
        for (at, from, incoming) in &backlog {
            self.arrive(gateway, *from, incoming.clone(), self.now - at);
        }
        for (_, from, _) in backlog {
            self.act(gateway, |machine, _| machine.drained(from));
        }
    }
}

/// A native frame in words.
fn describe(bytes: &[u8]) -> String {
    let mut words = String::new();
    let ports = ["f0", "f1", "f2"].map(|name| PortFormat::new(name, Type::F64, Codec::Postcard));
    let mut reader = FrameReader::new(Envelope::Native, ports.into());
    reader.read(0, bytes, &mut |found| words += &format!("{found:?} "));
    words
}
