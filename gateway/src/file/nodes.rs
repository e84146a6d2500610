//! `nodes`, `network`, and each component's `node`.

use std::time::Duration;

use devsgw_adapters::Address;
use devsgw_codecs::user_text::excerpt;

use super::draft::Draft;
use super::ports;
use crate::plan::{Node, NodeId};
use crate::yaml::{Fields, Item, Key, Shape, did_you_mean, key};

const NODE: &[&[Key]] = &[&[
    key("address", Shape::ADDRESS, "Where the other nodes reach it, such as `192.168.1.10:7400`.")
        .required(),
    key("ssh", Shape::Text, "How `deploy` logs in to its machine, such as `pi@192.168.1.10`."),
]];
const TRANSPORTS: &[&str] = &["zenoh", "udp"];
const NETWORK: &[&[Key]] = &[&[
    key("transport", Shape::Choice(TRANSPORTS), "What nodes speak; `zenoh` by default."),
    key("timeout", Shape::Duration, "The silence after which a node is lost; 1s by default."),
    key("tls", Shape::Text, "The folder for the certificates that `devsgw keys` writes."),
]];

pub const NODES_KEY: Key = key("nodes", Shape::Named(&Shape::Keys(NODE)), "The machines, by name.");
pub const NETWORK_KEY: Key =
    key("network", Shape::Keys(NETWORK), "How the nodes reach each other.");

const USUAL_TIMEOUT: Duration = Duration::from_secs(1);
/// Each node has a link to every other.
const MAX_NODES: usize = 64;

/// A later file's keys replace those of an earlier one, node by node.
pub fn read<'a>(tops: &[Fields<'a>], draft: &mut Draft<'a>) {
    let mut written = Vec::<(&str, Item<'a>, Option<Fields<'a>>)>::new();
    for (name, key, item) in
        tops.iter().filter_map(|top| top.read("nodes", Item::entries)).flatten()
    {
        let fields = if item.scalar().is_some() {
            item.error_with("a node is a map", format!("write `{name}: {{ address: … }}`"))
        } else {
            item.fields(NODE)
        };
        match written.iter_mut().find(|(known, ..)| *known == name) {
            Some((_, _, under)) => {
                *under =
                    fields.zip(under.as_ref()).map(|(over, under)| over.inherit(under, |_| true))
            }
            None => written.push((name, key, fields)),
        }
    }
    if let Some((_, key, _)) = written.get(MAX_NODES) {
        key.error::<()>(format_args!("there are more nodes than the limit of {MAX_NODES}"));
        written.truncate(MAX_NODES);
    }
    let mut places = Vec::new();
    for (name, key, fields) in written {
        draft.node_names.push(name);
        if let Some((node, at)) = fields.and_then(|fields| node(name, key, &fields)) {
            draft.plan.network.nodes.push(node);
            places.push(at);
        }
    }
    check_addresses(&draft.plan.network.nodes.raw, &places);
    read_network(tops, draft);
}

/// The node, and where its address is written.
fn node<'a>(name: &str, key: Item<'a>, fields: &Fields<'a>) -> Option<(Node, Item<'a>)> {
    // It becomes the name of a file, and a word on a command line.
    if !ports::is_valid_name(name) || name.contains(['/', '\\']) || name.starts_with(['.', '-']) {
        let help = format!(
            "a node's name has no slash, starts with neither `.` nor `-`, and {}",
            ports::NAME_RULE
        );
        key.refuse(format!("`{}` cannot be a node's name", excerpt(name)), help);
    }
    let ssh = fields.read("ssh", |item| {
        let target = item.text()?;
        if target.is_empty() || target.starts_with('-') || target.contains(|c: char| c.is_whitespace() || c.is_control()) {
            let help = "write `user@host`, `ssh://user@host:port`, or a `Host` of your ~/.ssh/config, where options belong";
            return item.error_with("this is not something to log in to", help);
        }
        Some(target.to_owned())
    });
    let missing =
        || key.error_with(format!("the node `{name}` has no address"), "add `address: HOST:7400`");
    let at = fields.get("address").or_else(missing)?;
    let address: Address = at.parse("an address")?;
    if address.ip().is_some_and(|ip| ip.is_unspecified() || ip.is_multicast()) {
        at.refuse(
            format!("no other node can reach `{name}` at {address}"),
            "write its machine's own address",
        );
    }
    Some((Node { name: name.to_owned(), address, ssh }, at))
}

/// The host that `ssh` leads to, or `None` for this machine.
fn machine(node: &Node) -> Option<&str> {
    let target = node.ssh.as_deref()?;
    let host = target.trim_start_matches("ssh://").rsplit('@').next().unwrap_or(target);
    let is_here = |address: &str| address.parse::<Address>().is_ok_and(|it| it.is_loopback());
    (!is_here(host) && !is_here(&format!("{host}:22")) && host != "::1").then_some(host)
}

fn check_addresses(nodes: &[Node], places: &[Item<'_>]) {
    for (position, (node, at)) in nodes.iter().zip(places).enumerate() {
        let elsewhere = nodes.iter().find(|other| machine(other) != machine(node));
        if let Some(other) = elsewhere.filter(|_| node.address.is_loopback()) {
            at.refuse(
                format!(
                    "`{}` runs on another machine, and cannot reach `{}` at {}",
                    other.name, node.name, node.address
                ),
                format!("write the address that `{}` has on the network", node.name),
            );
        } else if let Some(first) =
            nodes[..position].iter().find(|it| it.address.overlaps(&node.address))
        {
            at.refuse(
                format!("`{}` and `{}` have the same address", first.name, node.name),
                "give each node its own; on one machine, another port",
            );
        }
    }
}

fn read_network<'a>(tops: &[Fields<'a>], draft: &mut Draft<'a>) {
    let layers = tops.iter().filter_map(|top| top.get("network")?.fields(NETWORK));
    let fields = layers.reduce(|under, over| over.inherit(&under, |_| true));
    let network = &mut draft.plan.network;
    network.timeout =
        fields.as_ref().and_then(|it| it.read("timeout", Item::period)).unwrap_or(USUAL_TIMEOUT);
    let Some(fields) = fields else { return };
    if let Some(key) =
        tops.iter().find_map(|top| top.key("network")).filter(|_| draft.node_names.is_empty())
    {
        key.refuse("`network` joins nodes, and there are none", "add `nodes`, or remove it");
    }
    network.is_udp = fields.read("transport", |it| it.choice("transport", TRANSPORTS)) == Some(1);
    network.tls = fields.read("tls", |item| {
        if matches!(item.text()?, "true" | "false") {
            return item.error_with("`tls` names a folder", "write `tls: keys`, or remove it");
        }
        item.path()
    });
    if let Some(key) = fields.key("tls").filter(|_| network.is_udp) {
        key.refuse("`udp` has no TLS", "use `transport: zenoh`, or remove `tls`");
    }
}

/// The node of the component whose name stands at `key`.
pub fn of_component(key: Item<'_>, fields: &Fields<'_>, draft: &Draft<'_>) -> Option<NodeId> {
    let known = draft.node_names.iter().copied();
    let Some(item) = fields.get("node") else {
        let (name, first) = (key.scalar()?, draft.node_names.first()?);
        return key.error_with(
            format!("`{name}` has no node"),
            format!("say where it runs, as in `node: {first}`"),
        );
    };
    let name = item.text()?;
    if !known.clone().any(|it| it == name) {
        let help = match draft.node_names[..] {
            [] => format!("add `nodes: {{ {name}: {{ address: HOST:7400 }} }}` at the top"),
            _ => did_you_mean(name, known),
        };
        return item.error_with(format!("there is no node `{}`", excerpt(name)), help);
    }
    draft.plan.network.nodes.position(|node| node.name == name)
}
