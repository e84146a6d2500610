//! `devsgw deploy`

mod bundle;
mod lifeline;
mod local;
mod paths;
mod process;
mod remote;
mod shell;
mod ssh;
mod stops;
mod streams;
mod supervision;

use std::ffi::OsString;
use std::sync::Arc;

use anyhow::Context;
use clap::Args;
use devsgw_adapters::{LinkSettings, StdioSettings};
use devsgw_codecs::user_text::parse_duration;
use devsgw_engine::Registry;

use super::common::{Files, Outcome, refuse};
use crate::plan::{NodeId, Plan};
use crate::runtime::logging::{self, say};
use bundle::Bundle;
pub use lifeline::Lifeline;
use remote::{Build, Remote};
use stops::Stops;
use streams::Label;

#[derive(Args)]
pub struct Deploy {
    #[command(flatten)]
    files: Files,
    /// Stop after this long, such as 10s
    #[arg(long = "for", value_name = "DURATION", value_parser = duration_as_written)]
    duration: Option<String>,
    /// Serve the live page from the first node without `ssh`, such as on 127.0.0.1:7700
    #[arg(long, value_name = "ADDR")]
    ui: Option<String>,
}

fn duration_as_written(text: &str) -> Result<String, String> {
    parse_duration(text).map(|_| text.to_owned()).map_err(|error| error.to_string())
}

impl Deploy {
    pub fn execute(mut self, registry: &Registry) -> Outcome {
        // From here on, a path is absolute only if a file writes it so.
        for file in &mut self.files.files {
            *file = paths::relative(file).context("cannot tell the current folder")?;
        }
        let plan = self.files.load(registry)?;
        self.check(&plan)?;
        let bundles = Bundle::for_each_node(&plan, &self.files)?;
        logging::never_block()?;
        let mut stops = Stops::listen()?;
        let remotes = prepare(&plan, bundles, &mut stops)?;

        let has_stdio = |node: &NodeId| stdio_of(&plan, *node).next().is_some();
        let shares_output = plan.network.nodes.keys().filter(has_stdio).count() > 1;
        let (page, keyboard) = (local_nodes(&plan).next(), keyboard(&plan));
        let mut running = Vec::new();
        for (node, remote) in remotes {
            running.push(remote.start(&self.arguments(&plan, node, false), shares_output));
        }
        for node in local_nodes(&plan) {
            let arguments = self.arguments(&plan, node, page == Some(node));
            let label = Label::new(&plan.network, node);
            running.push(local::start(label, &arguments, keyboard == Some(node), shares_output));
        }
        supervision::supervise(running, &mut stops)
    }

    fn check(&self, plan: &Plan) -> Outcome {
        let title = self.files.title();
        if plan.network.nodes.is_empty() {
            refuse!(
                "{title} has no `nodes`: add them and each component's `node`, or use `devsgw run {title}`"
            );
        }
        if self.ui.is_some() && local_nodes(plan).next().is_none() {
            refuse!("--ui needs a node that runs here: add one without `ssh`");
        }
        let keyboard = keyboard(plan);
        for (id, node) in plan.network.nodes.iter_enumerated() {
            if reads_input(plan, id) && keyboard != Some(id) {
                say(format_args!(
                    "warning: the node `{}` gets no standard input: only one without `ssh` does",
                    node.name
                ));
            }
        }
        Ok(())
    }

    /// What follows `devsgw run` on a node.
    fn arguments(&self, plan: &Plan, node: NodeId, serves_page: bool) -> Vec<OsString> {
        let options = [
            Some(format!("--node={}", plan.network.nodes[node].name)),
            Some(format!("--lifeline={}s", lifeline::PATIENCE.as_secs())),
            self.duration.as_ref().map(|duration| format!("--for={duration}")),
            self.files.seed.map(|seed| format!("--seed={seed}")),
            self.ui.as_ref().filter(|_| serves_page).map(|address| format!("--ui={address}")),
            Some("--".to_owned()),
        ];
        let files = self.files.files.iter().map(OsString::from);
        options.into_iter().flatten().map(OsString::from).chain(files).collect()
    }
}

/// Logs in to one machine at a time, so that prompts do not mix, and to all before the long part.
fn prepare(
    plan: &Plan,
    bundles: Vec<(NodeId, Bundle)>,
    stops: &mut Stops,
) -> Outcome<Vec<(NodeId, Remote)>> {
    if bundles.is_empty() {
        return Ok(Vec::new());
    }
    let build = Arc::new(stops.during(Build::own)??);
    let mut logins = Vec::new();
    for (node, bundle) in bundles {
        let label = Label::new(&plan.network, node);
        let remote = Remote::log_in(label, &bundle.target, &build, stops)?;
        logins.push((node, remote, bundle));
    }
    let installed = logins
        .into_iter()
        .map(|(node, remote, bundle)| Ok((node, remote.install(build.clone(), bundle, stops)?)));
    installed.collect()
}

fn local_nodes(plan: &Plan) -> impl Iterator<Item = NodeId> {
    plan.network.nodes.iter_enumerated().filter(|(_, node)| node.ssh.is_none()).map(|(id, _)| id)
}

/// The node that gets standard input.
fn keyboard(plan: &Plan) -> Option<NodeId> {
    local_nodes(plan).find(|node| reads_input(plan, *node))
}

fn reads_input(plan: &Plan, node: NodeId) -> bool {
    stdio_of(plan, node).any(|stdio| stdio.reads)
}

fn stdio_of(plan: &Plan, node: NodeId) -> impl Iterator<Item = &StdioSettings> {
    links_of(plan, node).filter_map(|link| match link {
        LinkSettings::Stdio(stdio, _) => Some(stdio),
        _ => None,
    })
}

fn links_of(plan: &Plan, node: NodeId) -> impl Iterator<Item = &LinkSettings> {
    let components = plan.components.iter().filter(move |it| it.node == Some(node));
    components.flat_map(|it| plan.endpoints_of(it)).filter_map(|it| it.link.as_ref())
}
