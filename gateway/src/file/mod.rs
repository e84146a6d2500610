//! From gateway files to a checked plan.

mod arena;
mod brokers;
mod component;
mod coupling_checks;
mod couplings;
mod doubts;
mod draft;
mod extension;
mod formats;
mod gaps;
mod hosted;
mod layouts;
mod linked;
mod linked_checks;
mod links;
mod lints;
mod needs;
mod nodes;
mod parameter_paths;
mod pauses;
mod ports;
mod profile;
mod program;
mod references;
mod robot;
mod robot_sensors;
mod totals;

use std::collections::HashMap;
use std::path::PathBuf;

use devsgw_engine::Registry;
use serde_json::{Value as Json, json};

use crate::plan::Plan;
use crate::yaml::{Fields, Item, Key, Node, Report, Shape, did_you_mean, key, read_naming_slips};
pub use arena::{is_arena, load as load_arena, schema as arena_schema};
use draft::Draft;
pub use extension::has_extension;
pub use links::BLE_PRESETS;

const TOP: &[&[Key]] = &[&[
    key("version", Shape::Whole(1, 1), "The version of this format: 1."),
    nodes::NODES_KEY,
    nodes::NETWORK_KEY,
    key(
        "components",
        Shape::Named(&component::SHAPE),
        "The simulators, robots and models, by name.",
    ),
    key("couplings", Shape::Many(&couplings::SHAPE), "Which outputs go to which inputs."),
    key("arena", arena::SHAPE, "The world of the simulated robots, or a file that holds it."),
    key("seed", Shape::SEED, "Seeds all noise, loss and jitter; 0 by default."),
]];

/// What changes a plan beside its files.
#[derive(Clone, Default)]
pub struct Request {
    /// The first is complete; each later one replaces components of those before it.
    pub files: Vec<PathBuf>,
    pub seed: Option<u64>,
    pub registry: Registry,
    /// Whether to warn also of what only another gateway's file could make a fault.
    pub is_check: bool,
    /// The only node that is to run. The others' Zenoh configurations need not be on this machine.
    pub node: Option<String>,
}

/// Gives the plan if the report holds no error.
pub fn compile(request: &Request) -> (Option<Plan>, Report) {
    read_naming_slips(|report| {
        let trees: Vec<_> =
            request.files.iter().map(|path| Node::load(path, None, report)).collect();
        let tops: Option<Vec<_>> =
            trees.iter().map(|tree| Item::new(tree.as_ref()?, report).fields(TOP)).collect();
        build(request, &tops?, report)
    })
}

fn build<'a>(request: &Request, tops: &[Fields<'a>], report: &'a Report) -> Option<Plan> {
    let (base, overlays) = tops.split_first()?;
    if base.item.list().is_empty() {
        return base
            .item
            .error_with("this file is empty", "`devsgw init` writes a file to start from");
    }
    if base.get("version").is_none() {
        base.item.refuse(
            "`version` is missing",
            "start the file with `version: 1`; if it is laid over another, name that one first",
        );
    }
    for version in tops.iter().filter_map(|top| top.get("version")) {
        if version.text().is_some_and(|text| text != "1") {
            return version.error_with(
                "this devsgw reads version 1 only",
                "write `version: 1`, or update devsgw",
            );
        }
    }
    let latest = |name| tops.iter().rev().find_map(|top| top.get(name));
    let seed = latest("seed").and_then(|seed| seed.integer(0..=u64::MAX));
    let mut draft = Draft::new(report, request.seed.or(seed).unwrap_or(0));
    draft.plan.registry = request.registry.clone();
    draft.plan.files = request.files.clone();
    if let Some(item) = latest("arena") {
        arena::read(item, &mut draft);
    }

    nodes::read(tops, &mut draft);
    draft.only_node =
        draft.plan.network.nodes.position(|it| request.node.as_ref() == Some(&it.name));

    let declared = base.require("components")?;
    let mut components: Vec<_> = declared
        .entries()?
        .into_iter()
        .map(|(name, key, it)| (name, key, component::fields(it)))
        .collect();
    if components.is_empty() {
        return declared
            .error_with("there are no components", "`devsgw init` writes a file to start from");
    }
    let positions: HashMap<_, _> = components.iter().map(|it| it.0).zip(0..).collect();
    for overlay in overlays {
        if overlay.item.list().is_empty() {
            overlay.item.warn("this file is empty, so it changes nothing", "was it saved?");
        }
        if let Some(couplings) = overlay.key("couplings") {
            couplings.refuse(
                "a file that is laid over another changes no coupling",
                "put couplings in the first file",
            );
        }
        for (name, key, item) in overlay.read("components", Item::entries).unwrap_or_default() {
            if report.is_full() {
                return None;
            }
            let Some(known) = positions.get(name).map(|at: &usize| &mut components[*at]) else {
                let help = did_you_mean(name, components.iter().map(|(name, ..)| *name));
                key.refuse(format!("the first file has no component `{name}`"), help);
                continue;
            };
            let laid = component::fields(item)
                .zip(known.2.as_ref())
                .map(|(over, under)| component::lay_over(over, under));
            *known = (name, key, laid);
        }
    }
    for (name, key, fields) in components.into_iter().take_while(|_| !report.is_full()) {
        component::read(name, key, fields, &mut draft);
        if draft.totals.is_passed() {
            return None;
        }
    }
    for item in base
        .get("couplings")
        .map(Item::list)
        .unwrap_or_default()
        .into_iter()
        .take_while(|_| !report.is_full())
    {
        couplings::read(item, &mut draft);
        if draft.totals.is_passed() {
            return None;
        }
    }
    report.count_work(16 * draft.plan.couplings.len());
    robot::finish(&mut draft);
    hosted::finish(&mut draft);
    brokers::finish(&mut draft);
    needs::finish(&mut draft);
    gaps::mark_unwatched(&mut draft);
    draft.plan.find_neighbours();
    draft.plan.find_patience();
    draft.plan.rank_endpoints();
    // After an error, what seems uncoupled is mostly what the error was about.
    if !report.has_errors() {
        lints::run(&draft);
        brokers::warn(&draft);
        gaps::warn(&draft, request.is_check);
    }
    draft.plan.variables = report.variables.take().into_iter().collect();
    Some(draft.plan)
}

/// The JSON Schema of a gateway file.
pub fn schema() -> Json {
    let mut schema = Shape::Keys(TOP).document("devsgw gateway file");
    // A file without couplings may be one that is laid over another.
    schema["dependencies"] = json!({"couplings": ["version", "components"]});
    schema["properties"]["components"]["additionalProperties"]["dependencies"] =
        component::keys_by_kind();
    schema
}
