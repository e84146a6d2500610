//! The machines that share one file.

use std::path::PathBuf;
use std::time::Duration;

use devsgw_adapters::Address;

use super::{NodeId, Table};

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
}

#[derive(Clone)]
pub struct Node {
    pub name: String,
    /// Where it listens for the others.
    pub address: Address,
    /// How `deploy` logs in to its machine. Without it, it runs where `deploy` does.
    pub ssh: Option<String>,
}
