//! The router in virtual time: a gateway file, values at given milliseconds, and what comes out.

mod allocations;
mod balance;
mod breaking;
mod going_down;
mod held_values;
mod named_files;
mod queues;
mod reloading;
mod repeating;
mod safety_rule;
mod shaping;
mod simulation;
mod slips;

use std::sync::Arc;
use std::time::Duration;

use crate::file::{Request, compile};
use crate::plan::{Changes, Plan};
use crate::router::{Arrival, Router};

fn plan(yaml: &str) -> Plan {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("version: 1\n{yaml}")).unwrap();
    let (plan, report) =
        compile(&Request { files: vec![file.path().into()], ..Request::default() });
    plan.unwrap_or_else(|| panic!("{}", report.render(false)))
}

/// The components `a`, with these outputs, and `b`, with these inputs. Each may end with more keys.
fn pair(a: &str, b: &str, couplings: &str) -> String {
    format!(
        "components:
  a: {{ udp: {{ listen: 127.0.0.1:1 }}, envelope: json, outputs: {a} }}
  b: {{ udp: {{ listen: 127.0.0.1:2, peer: 127.0.0.1:3 }}, envelope: json, inputs: {b} }}
couplings: [{couplings}]"
    )
}

/// The programs of these names, each with a timeout and the outputs `NAME` and `NAME_on`, and `motor`
/// with the input `y`, which has a failsafe and these keys, and `z`, which has none.
fn programs(names: &[&str], keys: &str, couplings: &str) -> String {
    let program = |(port, name): (usize, &&str)| {
        let (name, more) = name.split_once(' ').unwrap_or((name, ""));
        let ports =
            format!("inputs: {{ {name}_in: i32 }}, outputs: {{ {name}: f64, {name}_on: bool }}");
        format!(
            "  {name}: {{ udp: {{ listen: 127.0.0.1:1{port} }}, envelope: json, timeout: 500ms, {ports}, {more} }}\n"
        )
    };
    format!(
        "components:
  motor: {{ udp: {{ peer: 127.0.0.1:3 }}, envelope: json, inputs: {{ y: {{ type: i32, failsafe: 0, {keys} }}, z: f64 }} }}
{}couplings: [{couplings}]",
        names.iter().enumerate().map(program).collect::<String>()
    )
}

struct Rig {
    router: Router,
    /// Each delivery, as `millisecond port value`.
    delivered: Vec<String>,
    /// Whether the endpoints take nothing.
    stalled: bool,
}

impl Rig {
    fn new(yaml: &str) -> Self {
        let mut router = Router::new(&Arc::new(plan(yaml)));
        router.plan.endpoints.keys().for_each(|endpoint| router.endpoint_up(endpoint));
        router.announce();
        Self { router, delivered: Vec::new(), stalled: false }
    }

    fn drain(&mut self) {
        let plan = self.router.plan.clone();
        for (index, endpoint) in plan.endpoints.iter_enumerated().filter(|_| !self.stalled) {
            let now = self.router.now().as_millis();
            while let Some(((slot, message), _)) = self.router.peek(index) {
                let port = &plan.inputs[endpoint.inputs[*slot]].port;
                self.delivered.push(format!("{now} {} {}", port.name, port.show(&message.value)));
                self.router.sent(index);
            }
        }
    }

    fn at(&mut self, millis: u64) -> &mut Self {
        let until = Duration::from_millis(millis);
        self.drain();
        while let Some(next) = self.router.next_wake().filter(|next| *next <= until) {
            self.router.set_time(next);
            self.router.advance();
            self.drain();
        }
        self.router.set_time(until);
        self
    }

    /// One bag, as `port=value; port=value`.
    fn send(&mut self, bag: &str) -> &mut Self {
        let plan = self.router.plan.clone();
        for (name, value) in bag.split("; ").map(|message| message.split_once('=').unwrap()) {
            let output = plan.outputs.position(|it| it.port.name == name).unwrap();
            self.router.receive(
                output,
                &plan.outputs[output].port.parse(value).unwrap(),
                Arrival::default(),
            );
        }
        self.router.end_bag();
        self.drain();
        self
    }

    /// Sends each bag at its millisecond, lets ten seconds pass, and gives all deliveries.
    fn play(&mut self, bags: &[(u64, &str)]) -> &[String] {
        for (millis, bag) in bags {
            self.at(*millis).send(bag);
        }
        self.stalled = false;
        &self.at(10_000).delivered
    }

    fn reload(&mut self, yaml: &str) -> &mut Self {
        let plan = Arc::new(plan(yaml));
        let changes = Changes::between(&self.router.plan, &plan, &[]);
        self.router.prepare_for(&changes);
        self.router.switch_to(&plan, &changes);
        plan.endpoints.keys().for_each(|endpoint| self.router.endpoint_up(endpoint));
        self
    }

    /// Why the input `y` stands at its failsafe.
    fn why(&self) -> String {
        let input = self.router.plan.inputs.position(|it| it.port.name == "y").unwrap();
        self.router.failsafe_cause(input).unwrap().to_string()
    }

    /// An input's drops, as `reason count`.
    fn drops(&self, name: &str) -> Vec<String> {
        let input = self.router.plan.inputs.position(|it| it.port.name == name).unwrap();
        self.router.counters.inputs[input]
            .drops()
            .map(|(reason, count)| format!("{} {count}", reason.name()))
            .collect()
    }
}
