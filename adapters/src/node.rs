//! The link between two nodes of one file.

use std::path::PathBuf;

use crate::address::Address;

/// One node's link to one other. All of a node's links share its one listening address.
#[derive(Clone, Debug, PartialEq)]
pub struct NodeSettings {
    /// Every node's name and address, sorted by name.
    pub nodes: Vec<(String, Address)>,
    /// The position of this node among those.
    pub own: usize,
    /// That of the node at the other end.
    pub peer: usize,
    /// Whether it speaks UDP, and not Zenoh.
    pub is_udp: bool,
    /// The folder of the certificates, for mutual TLS.
    pub tls: Option<PathBuf>,
}
