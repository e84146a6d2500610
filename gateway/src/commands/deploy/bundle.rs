//! What each node is given: files and variables.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use devsgw_adapters::{LinkSettings, MqttSettings, MqttTls, Password};

use super::paths;
use crate::commands::common::Files;
use crate::plan::{Node, NodeId, Plan};

pub struct Bundle {
    /// What `ssh` logs in to.
    pub target: String,
    /// Where the node runs, below the folder that is made for it.
    pub working_folder: PathBuf,
    pub files: Vec<File>,
    /// One that is not set here must not be set there.
    pub variables: Vec<(String, Option<String>)>,
}

pub struct File {
    /// From the working folder, here as there.
    pub path: PathBuf,
    pub is_executable: bool,
    /// Whether it is removed when the node ends.
    pub is_secret: bool,
}

impl Bundle {
    /// For the nodes that have `ssh`. The others' keys must be there too.
    pub fn for_each_node(plan: &Plan, files: &Files) -> anyhow::Result<Vec<(NodeId, Self)>> {
        let mut bundles = Vec::new();
        for (id, node) in plan.network.nodes.iter_enumerated() {
            let is_read_here = |path: &&PathBuf| path.is_relative() || node.ssh.is_none();
            let keys = keys_of(plan, node);
            if let Some(missing) = keys.iter().filter(is_read_here).find(|it| !it.is_file()) {
                bail!(
                    "the node `{}` needs {}: write it with `devsgw keys {}`",
                    node.name,
                    missing.display(),
                    files.title()
                );
            }
            if let Some(target) = &node.ssh {
                let bundle = Self::new(plan, id, target, keys);
                bundles.push((id, bundle.with_context(|| format!("the node `{}`", node.name))?));
            }
        }
        Ok(bundles)
    }

    fn new(plan: &Plan, node: NodeId, target: &str, keys: Vec<PathBuf>) -> anyhow::Result<Self> {
        let forbidden = keys_of_others(plan, node);
        let certificates = brokers(plan, node).flat_map(|it| &it.tls).flat_map(MqttTls::files);
        let secrets = keys.into_iter().chain(zenoh_files(plan, node)?).chain(certificates);
        let secrets = secrets.map(|path| (path, true));
        let common = plan.files.iter().chain(&plan.named).map(|path| (path.clone(), false));
        let (mut files, mut sources) = (Vec::<File>::new(), BTreeMap::new());
        for (path, is_secret) in secrets.chain(common) {
            if path.is_absolute() || !path.is_file() || files.iter().any(|it| it.path == path) {
                continue;
            }
            let source = path.canonicalize()?;
            if forbidden.contains(&source) {
                continue;
            }
            // After a symbolic link, `..` leads elsewhere than it does in the copy.
            let place = paths::simplified(&path);
            if let Some(other) = sources.insert(place, source.clone()).filter(|it| *it != source) {
                bail!(
                    "{} and {} would be copied to one place: rename one",
                    other.display(),
                    source.display()
                );
            }
            let is_executable = source.metadata()?.permissions().mode() & 0o111 != 0;
            files.push(File { path, is_executable, is_secret });
        }
        let here = std::env::current_dir()?;
        let with_value = |name: &str| (name.to_owned(), std::env::var(name).ok());
        let passwords = brokers(plan, node).flat_map(|it| &it.password).map(Password::variable);
        let variables = plan.variables.iter().map(String::as_str).chain(passwords);
        Ok(Self {
            target: target.to_owned(),
            working_folder: paths::working_folder(&here, files.iter().map(|it| &*it.path)),
            files,
            variables: variables.map(with_value).collect(),
        })
    }
}

/// Only the node that has an MQTT link gets its password and its key.
fn brokers(plan: &Plan, node: NodeId) -> impl Iterator<Item = &MqttSettings> {
    super::links_of(plan, node).filter_map(|link| match link {
        LinkSettings::Mqtt(mqtt) => Some(mqtt),
        _ => None,
    })
}

fn keys_of(plan: &Plan, node: &Node) -> Vec<PathBuf> {
    let Some(folder) = &plan.network.tls else { return Vec::new() };
    let name = &node.name;
    ["authority.pem".to_owned(), format!("{name}.pem"), format!("{name}.key")]
        .map(|file| folder.join(file))
        .into()
}

/// They stay here even if the file names one, say as a program's argument.
fn keys_of_others(plan: &Plan, own: NodeId) -> Vec<PathBuf> {
    let Some(folder) = plan.network.tls.as_deref() else { return Vec::new() };
    let others = plan.network.nodes.iter_enumerated().filter(|(id, _)| *id != own);
    let names = others.map(|(_, node)| node.name.as_str()).chain(["authority"]);
    let key = |name| Path::canonicalize(&folder.join(format!("{name}.key"))).ok();
    names.filter_map(key).collect()
}

#[cfg(feature = "zenoh")]
fn zenoh_files(plan: &Plan, node: NodeId) -> anyhow::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for link in super::links_of(plan, node) {
        // One at an absolute path is the other machine's own.
        if let LinkSettings::Zenoh(zenoh) = link
            && zenoh.session.config.as_deref().is_some_and(Path::is_relative)
        {
            files.extend(zenoh.session.files().map_err(anyhow::Error::msg)?);
        }
    }
    Ok(files)
}

#[cfg(not(feature = "zenoh"))]
fn zenoh_files(_plan: &Plan, _node: NodeId) -> anyhow::Result<Vec<PathBuf>> {
    Ok(Vec::new())
}
