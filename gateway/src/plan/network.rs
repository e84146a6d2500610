//! The machines that share one file.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::Address;

use super::{ComponentId, NodeId, Port, Table};

/// Empty for a file without `nodes`.
#[derive(Clone, Default)]
pub struct Network {
    pub nodes: Table<NodeId, Node>,
    /// Whether nodes speak UDP, and not Zenoh.
    pub is_udp: bool,
    /// The silence after which a node is lost.
    pub timeout: Duration,
    /// The folder of the certificates.
    pub tls: Option<PathBuf>,
    /// The node that this plan is the part of, once it has been split.
    pub own: Option<NodeId>,
    /// Then, the couplings that other nodes apply.
    pub couplings: Vec<Shown>,
    /// Why the file cannot run in one process, if it cannot.
    pub clash: Option<String>,
}

/// A coupling, as far as a diagram needs it.
#[derive(Clone)]
#[cfg_attr(not(feature = "web"), expect(dead_code, reason = "only the page draws it"))]
pub struct Shown {
    pub from: Arc<Port>,
    pub to: Arc<Port>,
    pub labels: Vec<String>,
}

#[derive(Clone)]
pub struct Elsewhere {
    /// The component that stands for the link to its node.
    pub link: ComponentId,
    pub place: String,
}

/// What is special about another node, among other gateways.
#[derive(Clone, PartialEq)]
pub struct NodeLink {
    /// What this file says of the two nodes, as subjects and descriptions, sorted.
    pub facts: Vec<(String, String)>,
}

#[derive(Clone)]
pub struct Node {
    pub name: String,
    /// Where it listens for the others.
    pub address: Address,
    /// How `deploy` logs in to its machine. Without it, it runs where `deploy` does.
    pub ssh: Option<String>,
}
