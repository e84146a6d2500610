//! A scenario's gateway files. The programs are `p0`, `p1`, …, and the gateways `g0`, `g1`, ….

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use devsgw_codecs::{Framing, Value};
use devsgw_engine::{Atomic, Bag, Context, In, Out, Outputs, Registry};

use super::scenario::{Fault, Flow, MAX_AGE, Model, PERIOD, Role, Scenario, Time, Transport};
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
    let mut plan = read(&text(scenario, gateway, fault), registry, folder);
    if scenario.has_nodes {
        return plan.part_of(gateway.into());
    }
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

pub fn read(text: &str, registry: &Registry, folder: &Path) -> Plan {
    let file = folder.join("gateway.yaml");
    std::fs::write(&file, text).unwrap();
    let (plan, report) =
        compile(&Request { files: vec![file], registry: registry.clone(), ..Request::default() });
    plan.unwrap_or_else(|| panic!("{text}\n{}", report.render(false)))
}

/// The start of a file with this many nodes.
pub fn nodes(count: usize, is_udp: bool, timeout: Time) -> String {
    let nodes = (0..count).map(|it| format!("  g{it}: {{ address: 127.0.0.1:{} }}\n", 200 + it));
    let (nodes, transport) = (nodes.collect::<String>(), if is_udp { "udp" } else { "zenoh" });
    format!(
        "version: 1\nnetwork: {{ transport: {transport}, timeout: {timeout}ms }}\nnodes:\n{nodes}"
    )
}

/// Nothing opens these addresses.
pub fn link(is_tcp: bool, port: usize) -> String {
    match is_tcp {
        true => format!("tcp: {{ connect: 127.0.0.1:{port} }}"),
        false => format!("udp: {{ listen: 127.0.0.1:{port}, peer: 127.0.0.2:{port} }}"),
    }
}

/// The keys of a program's component.
fn program(scenario: &Scenario, id: usize, more_inputs: &str) -> String {
    let program = &scenario.programs[id];
    let keys = scenario.flows.iter().find(|it| it.sink == id).map_or("", |it| it.sink_keys);
    let ports = match program.role {
        Role::Actuator => {
            format!("inputs: {{ {more_inputs}v: {{ type: i64, failsafe: 0, {keys} }} }}")
        }
        Role::Logger => format!("inputs: {{ {more_inputs}v: f64 }}"),
        _ => format!(
            "timeout: {}ms, outputs: {{ alive: {{ type: u8, optional: true }}, v: f64 }}",
            program.timeout
        ),
    };
    format!("{}, envelope: text, {ports}", link(program.is_tcp, 100 + id))
}

/// The keys of a model's component.
fn model(model: Model, source: &str, fault: Option<Fault>) -> String {
    let class = if model == Model::Relay { "Relay" } else { "Repeater" };
    let needed = source.split('.').next().unwrap();
    let edit = if matches!(fault, Some(Fault::Remodelled(_))) { "stuck_after: 3s" } else { "" };
    format!("model: {class}, needs: [{needed}], {edit}")
}

/// One node's copy of the file. A reload changes that copy alone, so the nodes then disagree.
fn shared_text(scenario: &Scenario, fault: Option<Fault>) -> String {
    let (mut components, mut couplings) = (String::new(), String::new());
    let is_widened = matches!(fault, Some(Fault::Widened(_)));
    for (id, it) in scenario.programs.iter().enumerate() {
        let keys = program(scenario, id, if is_widened { "spare: u8, " } else { "" });
        writeln!(components, "  p{id}: {{ node: g{}, {keys} }}", it.gateway).unwrap();
    }
    for (id, flow) in scenario.flows.iter().enumerate() {
        let mut sources: Vec<_> = flow.sources.iter().map(|it| format!("p{it}.v")).collect();
        let mut own = String::new();
        if let Some((node, kind)) = flow.model {
            let keys = model(kind, &sources[0], fault);
            writeln!(components, "  m{id}: {{ node: g{node}, {keys} }}").unwrap();
            writeln!(own, "  - {} -> m{id}.x", sources[0]).unwrap();
            sources = vec![format!("m{id}.y")];
        }
        own += &couplings_of(scenario, (id, flow), flow.gateways.len() - 1, &sources);
        if !matches!(fault, Some(Fault::Uncoupled(_, it)) if it == id) {
            couplings += &own;
        }
        if is_widened {
            writeln!(couplings, "  - p{}.alive -> p{}.spare", flow.sources[0], flow.sink).unwrap();
        }
    }
    let is_udp = scenario.networks[0].transport == Transport::Udp;
    let start = nodes(scenario.timeouts.len(), is_udp, scenario.timeouts[0]);
    format!("{start}components:\n{components}couplings:\n{couplings}")
}

pub fn text(scenario: &Scenario, gateway: usize, fault: Option<Fault>) -> String {
    if scenario.has_nodes {
        return shared_text(scenario, fault);
    }
    let (mut components, mut couplings) = (String::new(), String::new());
    for (id, _) in scenario.programs.iter().enumerate().filter(|(_, it)| it.gateway == gateway) {
        writeln!(components, "  p{id}: {{ {} }}", program(scenario, id, "")).unwrap();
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
        if let Some((_, kind)) = flow.model.filter(|(at, _)| *at == gateway) {
            writeln!(components, "  m{id}: {{ {} }}", model(kind, &sources[0], fault)).unwrap();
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
    let is_here = |it: &usize| scenario.programs[*it].gateway == flow.gateways[stage];
    let owner = flow.switch.filter(|it| scenario.has_nodes || is_here(it));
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
