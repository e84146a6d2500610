//! A scenario's gateway files. The programs are `p0`, `p1`, …, and the gateways `g0`, `g1`, ….

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use devsgw_codecs::{Framing, Value};
use devsgw_engine::{Atomic, Bag, Context, In, Out, Outputs, Registry};

use super::scenario::{Fault, Flow, MAX_AGE, Model, PERIOD, Role, Scenario, Transport};
use crate::file::{Request, compile};
use crate::plan::{self, EndpointKind, Plan};

struct Relay {
    x: In,
    y: Out,
    latest: Value,
    period: Option<Duration>,
}

impl Atomic for Relay {
    fn external(&mut self, cx: &mut Context, bag: Bag) {
        bag.on(self.x).for_each(|value| self.latest.clone_from(value));
        cx.hold(Duration::ZERO);
    }

    fn output(&self, outputs: &mut Outputs) {
        outputs.send(self.y, self.latest.clone());
    }

    fn internal(&mut self, cx: &mut Context) {
        self.period.into_iter().for_each(|period| cx.hold(period));
    }
}

pub fn registry() -> Registry {
    let mut registry = Registry::new();
    for (class, period) in [("Relay", None), ("Repeater", Some(Duration::from_millis(PERIOD)))] {
        registry.atomic(class, move |setup, _| Relay {
            x: setup.input("x"),
            y: setup.output("y"),
            latest: Value::default(),
            period,
        });
    }
    registry
}

/// One gateway's plan, as it is while `fault` lasts.
pub fn plan(
    scenario: &Scenario,
    gateway: usize,
    fault: Option<Fault>,
    registry: &Registry,
    folder: &Path,
) -> Plan {
    let (file, text) = (folder.join("gateway.yaml"), text(scenario, gateway, fault));
    std::fs::write(&file, &text).unwrap();
    let (plan, report) =
        compile(&Request { files: vec![file], registry: registry.clone(), ..Request::default() });
    let mut plan = plan.unwrap_or_else(|| panic!("{text}\n{}", report.render(false)));
    // Written as TCP, since reading a Zenoh link takes longer than a whole run.
    for endpoint in &mut plan.endpoints {
        if let EndpointKind::Gateway(peer) = &mut endpoint.kind {
            let other: usize = plan.components[endpoint.component].name[1..].parse().unwrap();
            if scenario.networks[gateway.min(other)].transport == Transport::Zenoh {
                (peer.transport, peer.formats.framing) = (plan::Transport::Zenoh, Framing::Chunks);
            }
        }
    }
    plan
}

/// Nothing opens these addresses.
fn link(is_tcp: bool, port: usize) -> String {
    match is_tcp {
        true => format!("tcp: {{ connect: 127.0.0.1:{port} }}"),
        false => format!("udp: {{ listen: 127.0.0.1:{port}, peer: 127.0.0.2:{port} }}"),
    }
}

pub fn text(scenario: &Scenario, gateway: usize, fault: Option<Fault>) -> String {
    let (mut components, mut couplings) = (String::new(), String::new());
    for (id, program) in
        scenario.programs.iter().enumerate().filter(|(_, it)| it.gateway == gateway)
    {
        let keys = scenario.flows.iter().find(|it| it.sink == id).map_or("", |it| it.sink_keys);
        let ports = match program.role {
            Role::Actuator => format!("inputs: {{ v: {{ type: i64, failsafe: 0, {keys} }} }}"),
            Role::Logger => "inputs: { v: f64 }".to_owned(),
            _ => format!(
                "timeout: {}ms, outputs: {{ v: f64, alive: {{ type: u8, optional: true }} }}",
                program.timeout
            ),
        };
        let link = link(program.is_tcp, 100 + id);
        writeln!(components, "  p{id}: {{ {link}, envelope: text, {ports} }}").unwrap();
    }
    for other in (0..scenario.timeouts.len()).filter(|other| other.abs_diff(gateway) == 1) {
        let ports = |way: [usize; 2]| {
            let flows = scenario.flows.iter().enumerate();
            let crossing = flows.filter(|(_, it)| it.gateways.windows(2).any(|hop| hop == way));
            let spare = matches!(fault, Some(Fault::Widened(_))).then(|| "spare: u8".to_owned());
            spare
                .into_iter()
                .chain(crossing.map(|(id, _)| format!("f{id}: f64")))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let (mut inputs, outputs) = (ports([gateway, other]), ports([other, gateway]));
        if inputs.is_empty() && outputs.is_empty() {
            inputs = "idle: u8".into();
        }
        let link =
            link(scenario.networks[gateway.min(other)].transport != Transport::Udp, 200 + other);
        let timeout = scenario.timeouts[gateway];
        let ports = format!("inputs: {{ {inputs} }}, outputs: {{ {outputs} }}");
        writeln!(
            components,
            "  g{other}: {{ {link}, envelope: native, timeout: {timeout}ms, {ports} }}"
        )
        .unwrap();
    }
    for (id, flow) in scenario.flows.iter().enumerate() {
        let Some(stage) = flow.gateways.iter().position(|it| *it == gateway) else { continue };
        let mut sources: Vec<_> = match stage.checked_sub(1) {
            None => flow.sources.iter().map(|source| format!("p{source}.v")).collect(),
            Some(before) => vec![format!("g{}.f{id}", flow.gateways[before])],
        };
        if let Some((_, model)) = flow.model.filter(|(at, _)| *at == gateway) {
            let class = if model == Model::Relay { "Relay" } else { "Repeater" };
            let needed = sources[0].split('.').next().unwrap();
            let edit =
                if matches!(fault, Some(Fault::Remodelled(_))) { "stuck_after: 3s" } else { "" };
            writeln!(components, "  m{id}: {{ model: {class}, needs: [{needed}], {edit} }}")
                .unwrap();
            writeln!(couplings, "  - {} -> m{id}.x", sources[0]).unwrap();
            sources = vec![format!("m{id}.y")];
        }
        if fault != Some(Fault::Uncoupled(gateway, id)) {
            couplings += &couplings_of(scenario, (id, flow), stage, &sources);
        }
    }
    format!("version: 1\ncomponents:\n{components}couplings:\n{couplings}")
}

fn couplings_of(
    scenario: &Scenario,
    (id, flow): (usize, &Flow),
    stage: usize,
    sources: &[String],
) -> String {
    let next = flow.gateways.get(stage + 1);
    let to = next.map_or_else(|| format!("p{}.v", flow.sink), |next| format!("g{next}.f{id}"));
    let owner = flow.switch.filter(|it| scenario.programs[*it].gateway == flow.gateways[stage]);
    let max_age = if flow.has_max_age { format!("max_age: {MAX_AGE}ms, ") } else { String::new() };
    let lines = sources.iter().zip(["when", "unless"]).map(|(from, word)| {
        let switch = owner.map(|owner| format!("{word}: p{owner}.v, ")).unwrap_or_default();
        format!(
            "  - {{ from: {from}, to: {to}, {switch}{max_age}steps: [{}] }}\n",
            flow.steps[stage]
        )
    });
    lines.collect()
}
