//! A random file gives each input the same values, whether it runs in one process or on nodes.
//!
//! Two paths to one input may race on a network, so here each input has one source, and the
//! programs take turns to speak.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_engine::{Atomic, Bag, Context, In, Out, Outputs, Registry};

use super::files;
use super::links::{End, Incoming, Machine};
use super::scenario::{Chance, MAX_LATENCY, Time};
use crate::plan::Plan;

const SOURCES: usize = 3;
const SINKS: usize = 2;
/// Longer than any path takes.
const TURN: Time = 200;
const TURNS: u64 = 12;

/// Shows a bag that was split, joined or reordered on its way.
struct BagProbe {
    x: In,
    outputs: [Out; 2],
    said: [i64; 2],
}

impl Atomic for BagProbe {
    fn external(&mut self, cx: &mut Context, bag: Bag) {
        let values = bag.on(self.x).filter_map(Value::as_i64);
        self.said = values.fold([0, 0], |[mix, size], it| [(3 * mix + it) % 1000, size + 1]);
        cx.hold(Duration::ZERO);
    }

    fn output(&self, outputs: &mut Outputs) {
        self.outputs.iter().zip(self.said).for_each(|(port, it)| outputs.send(*port, it));
    }

    fn internal(&mut self, _cx: &mut Context) {}
}

fn registry() -> Registry {
    let mut registry = Registry::new();
    registry.atomic("BagProbe", |setup, _| BagProbe {
        x: setup.input("x"),
        outputs: [setup.output("a"), setup.output("b")],
        said: [0; 2],
    });
    registry
}

/// What follows `from` and `to` in a coupling.
fn options(chance: &mut Chance) -> String {
    let steps = ["", "", "scale: 3", "scale: { by: 2, offset: 1 }", "on_change"];
    let word = chance.one_of(&["", "", "", "when", "unless"]);
    // A switch's owner speaks in a turn of its own.
    let switch = (!word.is_empty()).then(|| format!(", {word}: p{}.s", chance.below(SOURCES)));
    format!("steps: [{}]{}", chance.one_of(&steps), switch.unwrap_or_default())
}

/// The file, and its number of nodes.
fn draw_file(chance: &mut Chance) -> (String, usize) {
    let nodes = chance.one_of(&[2, 2, 3, 4]);
    let mut file = files::nodes(nodes, chance.percent(50), 1000) + "components:\n";
    let (mut sources, mut couplings) = (Vec::new(), String::new());
    let mut add = |name: &str, keys: &str, chance: &mut Chance| {
        writeln!(file, "  {name}: {{ node: g{}, {keys} }}", chance.below(nodes)).unwrap();
    };
    let link = |id: usize| files::link(false, 100 + id) + ", envelope: text";
    for id in 0..SOURCES {
        sources.push(format!("p{id}"));
        add(&sources[id], &(link(id) + ", outputs: { a: i64, b: i64, s: bool }"), chance);
    }
    for id in 0..chance.below(4) {
        let from = &sources[chance.below(sources.len())];
        for port in &["a", "b"][..chance.one_of(&[1, 2, 2])] {
            let options = options(chance);
            writeln!(couplings, "  - {{ from: {from}.{port}, to: m{id}.x, {options} }}").unwrap();
        }
        add(&format!("m{id}"), "model: BagProbe", chance);
        sources.push(format!("m{id}"));
    }
    for id in SOURCES..SOURCES + SINKS {
        let inputs = ", inputs: { v: i64, late: i64, pair: i64x2, up: bool }";
        add(&format!("p{id}"), &(link(id) + inputs), chance);
        let [v, late, pair, up] = [(); 4].map(|()| &sources[chance.below(sources.len())]);
        let (options, priority) = (options(chance), chance.one_of(&["high", "normal", "low"]));
        let lines = [
            format!("from: {v}.a, to: p{id}.v, priority: {priority}, {options}"),
            format!("from: {late}.b, to: p{id}.late, steps: [delay: 30ms, scale: 2]"),
            format!("gather: [{pair}.a, {pair}.b], to: p{id}.pair"),
            format!("from: {up}.$up, to: p{id}.up"),
        ];
        lines.iter().for_each(|line| writeln!(couplings, "  - {{ {line} }}").unwrap());
    }
    (format!("{file}couplings:\n{couplings}"), nodes)
}

/// When which program says which line.
fn draw_talk(chance: &mut Chance) -> Vec<(Time, usize, String)> {
    let turns = (1..=TURNS).map(|turn| {
        let (port, limit) = chance.one_of(&[("a", 4), ("a", 4), ("b", 4), ("b", 4), ("s", 2)]);
        (turn * TURN, chance.below(SOURCES), format!("{port},{}", chance.below(limit)))
    });
    turns.collect()
}

/// The values of each input of each program.
type Seen = BTreeMap<(usize, String), Vec<String>>;

/// `plans` are the nodes' parts, or the whole.
fn run(plans: Vec<Plan>, talk: &[(Time, usize, String)], chance: &mut Chance) -> Seen {
    // By time, and then in the order of sending.
    let (mut queue, mut seen) = (BTreeMap::<Time, Vec<_>>::new(), Seen::new());
    for (at, program, line) in talk {
        let runs_it =
            |plan: &Plan| plan.components.iter().nth(*program).unwrap().elsewhere.is_none();
        let (node, line) = (plans.iter().position(runs_it).unwrap(), line.clone().into_bytes());
        queue.entry(*at).or_default().push((
            node,
            End::Program(*program),
            Incoming::Datagram(line),
        ));
    }
    let (count, is_udp) = (plans.len(), plans[0].network.is_udp);
    let latencies: Vec<_> = (0..count * count).map(|_| chance.within(1..MAX_LATENCY)).collect();
    let mut machines = Vec::new();
    for (node, plan) in plans.into_iter().enumerate() {
        let others = (0..count).filter(|it| *it != node && !is_udp).map(End::Gateway);
        queue
            .entry(1)
            .or_default()
            .extend(others.clone().map(|it| (node, it, Incoming::Connected)));
        machines.push(Machine::boot(0, others.collect()));
        machines[node].apply(plan, chance);
    }
    for now in 0..(TURNS + 1) * TURN {
        let arrivals = queue.remove(&now).unwrap_or_default();
        for (node, machine) in machines.iter_mut().enumerate() {
            machine.set_time(now);
            if machine.next_wake().is_some_and(|at| at <= now) {
                machine.gateway.tick();
            }
            for (_, from, incoming) in arrivals.iter().filter(|(to, ..)| *to == node) {
                machine.receive(*from, incoming, 0);
            }
            for (to, is_state, bytes) in machine.send_all() {
                match to {
                    End::Program(program) => {
                        let (port, value) =
                            str::from_utf8(&bytes).unwrap().split_once(',').unwrap();
                        seen.entry((program, port.into())).or_default().push(value.trim().into());
                    }
                    End::Gateway(other) => {
                        let frame = match is_udp {
                            true => Incoming::Datagram(bytes),
                            false => Incoming::Frame(bytes, is_state),
                        };
                        let at = now + latencies[node * count + other];
                        queue.entry(at).or_default().push((other, End::Gateway(node), frame));
                    }
                }
            }
        }
    }
    // A component is down until its node has been heard.
    for (_, values) in
        seen.iter_mut().filter(|((_, port), values)| port == "up" && values[0] == "0")
    {
        values.remove(0);
    }
    seen.retain(|_, values| !values.is_empty());
    seen
}

#[test]
fn nodes_give_each_input_what_one_process_does() {
    let (seeds, folder, registry) = (super::seeds(), tempfile::tempdir().unwrap(), registry());
    let mut compared = 0;
    // A run here takes four times as long as one with faults.
    let seeds = seeds.step_by(4);
    for seed in seeds.clone() {
        let chance = &mut Chance::new(seed);
        let ((file, nodes), talk) = (draw_file(chance), draw_talk(chance));
        let whole = files::read(&file, &registry, folder.path());
        let parts = (0..nodes).map(|node| whole.part_of(node.into())).collect();
        let (split, in_one) = (run(parts, &talk, chance), run(vec![whole], &talk, chance));
        assert_eq!(split, in_one, "seed {seed}\n{file}\n{talk:?}");
        compared += in_one.values().map(Vec::len).sum::<usize>();
    }
    assert!(compared >= 2 * seeds.count(), "only {compared} values were compared");
}
