//! The flat engine against a naive hierarchical simulator, on random nested models.

use std::sync::{Arc, Mutex};

use devsgw_engine::*;

use crate::support::ms;

const PORTS: [&str; 2] = ["p", "q"];
const END: u64 = 40;

/// A state that depends on every input, elapsed time and kind of transition that it has seen.
#[derive(Clone)]
struct Mixer {
    state: u64,
    /// Keeps the run finite.
    fuel: u32,
}

impl Mixer {
    fn mix(&mut self, with: u64) {
        self.state = (self.state ^ with).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 13;
    }

    fn advance(&self) -> Option<u64> {
        [Some(0), Some(1), Some(2), Some(7), None][self.state as usize % 5]
            .filter(|_| self.fuel > 0)
    }

    fn messages(&self) -> Vec<(usize, u64)> {
        (0..self.state / 5 % 3)
            .map(|n| ((self.state >> (8 + n)) as usize % 2, self.state % 999 + n))
            .collect()
    }

    fn time_out(&mut self) {
        self.fuel -= 1;
        self.mix(1);
    }

    /// Says whether the schedule is to be replaced.
    fn receive(&mut self, elapsed: u64, bag: &[(usize, u64)]) -> bool {
        self.mix(elapsed);
        bag.iter().for_each(|(port, value)| self.mix(value * 2 + *port as u64));
        !self.state.is_multiple_of(7)
    }
}

/// A child, or `None` for the coupled model itself, and a port.
type End = (Option<usize>, usize);

#[derive(Clone)]
enum Tree {
    Leaf { mixer: Mixer, last: u64, next: Option<u64>, bag: Vec<(usize, u64)> },
    Branch { children: Vec<Tree>, couplings: Vec<(End, End)> },
}

fn below(random: &mut Random, limit: usize) -> usize {
    random.uniform(0.0, limit as f64) as usize
}

fn grow(random: &mut Random, depth: usize) -> Tree {
    if depth == 3 || (depth > 0 && below(random, 3) > 0) {
        let mixer = Mixer { state: below(random, 1 << 30) as u64, fuel: 25 };
        return Tree::Leaf { next: mixer.advance(), mixer, last: 0, bag: Vec::new() };
    }
    let children: Vec<_> = (0..=below(random, 5)).map(|_| grow(random, depth + 1)).collect();
    let mut couplings = Vec::new();
    for _ in 0..3 * children.len() + 2 {
        let mut end = || (below(random, children.len() + 1).checked_sub(1), below(random, 2));
        let coupling = (end(), end());
        if coupling.0.0 != coupling.1.0 && !couplings.contains(&coupling) {
            couplings.push(coupling);
        }
    }
    Tree::Branch { children, couplings }
}

impl Tree {
    fn next(&self) -> Option<u64> {
        match self {
            Self::Leaf { next, .. } => *next,
            Self::Branch { children, .. } => children.iter().filter_map(Self::next).min(),
        }
    }

    /// Passes a message along the couplings from `from`, and gives what leaves this model.
    fn route(&mut self, from: End, value: u64) -> Vec<(usize, u64)> {
        let mut leaving = Vec::new();
        match self {
            Self::Leaf { bag, .. } => bag.push((from.1, value)),
            Self::Branch { children, couplings } => {
                for (_, (to, port)) in couplings.iter().filter(|it| it.0 == from) {
                    match to {
                        Some(child) => drop(children[*child].route((None, *port), value)),
                        None => leaving.push((*port, value)),
                    }
                }
            }
        }
        leaving
    }

    fn collect(&mut self, now: u64) -> Vec<(usize, u64)> {
        let sent: Vec<_> = match self {
            Self::Leaf { mixer, next, .. } if *next == Some(now) => return mixer.messages(),
            Self::Leaf { .. } => return Vec::new(),
            Self::Branch { children, .. } => {
                children.iter_mut().map(|it| it.collect(now)).collect()
            }
        };
        let all =
            sent.into_iter().enumerate().flat_map(|(i, it)| it.into_iter().map(move |m| (i, m)));
        all.flat_map(|(child, (port, value))| self.route((Some(child), port), value)).collect()
    }

    fn transition(&mut self, now: u64, log: &mut Log) {
        match self {
            Self::Branch { children, .. } => {
                children.iter_mut().for_each(|it| it.transition(now, log))
            }
            Self::Leaf { mixer, last, next, bag } => {
                if *next == Some(now) {
                    mixer.time_out();
                    (*last, *next) = (now, mixer.advance().map(|time| now + time));
                    log.push((now, mixer.state));
                }
                if !bag.is_empty() {
                    // A bag has no order, and the hierarchy fills it in another than the engine.
                    bag.sort_unstable();
                    if mixer.receive(now - *last, &std::mem::take(bag)) {
                        *next = mixer.advance().map(|time| now + time);
                    }
                    *last = now;
                    log.push((now, mixer.state));
                }
            }
        }
    }

    fn build(&self, model: &mut Coupled<'_>, log: &Arc<Mutex<Log>>) {
        let Self::Branch { children, couplings } = self else { unreachable!() };
        for port in PORTS {
            model.input(port);
            model.output(port);
        }
        for (name, child) in children.iter().enumerate() {
            match child {
                Self::Branch { .. } => model.coupled(name, |inner| child.build(inner, log)),
                Self::Leaf { mixer, .. } => model.atomic(name, |setup| Hosted {
                    inputs: PORTS.map(|port| setup.input(port)),
                    outputs: PORTS.map(|port| setup.output(port)),
                    mixer: mixer.clone(),
                    log: log.clone(),
                }),
            };
        }
        let name =
            |(child, port): End| child.map_or(String::new(), |it| format!("{it}.")) + PORTS[port];
        couplings.iter().for_each(|(from, to)| model.couple(&name(*from), &name(*to)));
    }
}

/// The time and the new state of every transition.
type Log = Vec<(u64, u64)>;

struct Hosted {
    inputs: [In; 2],
    outputs: [Out; 2],
    mixer: Mixer,
    log: Arc<Mutex<Log>>,
}

impl Hosted {
    fn note(&self, cx: &Context<'_>) {
        self.log.lock().unwrap().push((cx.now().as_millis() as u64, self.mixer.state));
    }
}

impl Atomic for Hosted {
    fn start(&mut self, cx: &mut Context<'_>) {
        match self.mixer.advance() {
            Some(time) => cx.hold(ms(time)),
            None => cx.passivate(),
        }
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        self.mixer.messages().into_iter().for_each(|it| outputs.send(self.outputs[it.0], it.1));
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.mixer.time_out();
        self.start(cx);
        self.note(cx);
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        let on = |port: usize| {
            bag.on(self.inputs[port]).map(move |it| (port, it.as_i64().unwrap() as u64))
        };
        let mut bag: Vec<_> = on(0).chain(on(1)).collect();
        bag.sort_unstable();
        if self.mixer.receive(cx.elapsed().as_millis() as u64, &bag) {
            self.start(cx);
        }
        self.note(cx);
    }
}

#[test]
fn random_nested_models_agree_with_a_hierarchical_simulator() {
    let (mut transitions, mut outputs) = (0, 0);
    for seed in 0..1000 {
        let random = &mut Random::new(seed);
        let mut tree = grow(random, 0);
        let log = Arc::default();
        let mut flat = Simulation::build(seed, |top| tree.build(top, &log)).unwrap();
        let mut inputs: Vec<_> =
            (0..12).map(|n| (below(random, 30) as u64, below(random, 2), n)).collect();
        inputs.iter().for_each(|&(time, port, value)| flat.inject(ms(time), port, value).unwrap());
        flat.step().unwrap();

        let mut expected_log = Log::new();
        while let Some(now @ ..END) = inputs.iter().map(|it| it.0).chain(tree.next()).min() {
            for (_, port, value) in inputs.extract_if(.., |it| it.0 == now) {
                tree.route((None, port), value);
            }
            let expected: Vec<_> =
                tree.collect(now).into_iter().map(|it| (it.0, it.1.into())).collect();
            tree.transition(now, &mut expected_log);
            let step = flat.step().unwrap().unwrap();
            assert_eq!((step.time, step.outputs), (ms(now), &expected[..]), "seed {seed}");
            outputs += expected.len();
        }
        assert!(flat.next_time().is_none_or(|time| time >= ms(END)), "seed {seed}");
        assert_eq!(*log.lock().unwrap(), expected_log, "seed {seed}");
        transitions += expected_log.len();
    }
    assert!(transitions > 50_000 && outputs > 5000, "{transitions} and {outputs} prove little");
}
