//! The link between two nodes of one file.

#[cfg(feature = "zenoh")]
mod certificates;
mod datagrams;
#[cfg(feature = "zenoh")]
mod issuing;
mod keys;
#[cfg(feature = "zenoh")]
mod refusals;
#[cfg(feature = "zenoh")]
mod session;
mod switchboard;
#[cfg(feature = "zenoh")]
mod tls;

use std::path::PathBuf;
use std::sync::Arc;

use crate::address::Address;
use crate::context::Context;
use crate::link::{OpenError, Opened};
pub use keys::{KeysError, write_keys};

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

impl NodeSettings {
    pub(crate) fn open(&self, context: &Arc<Context>) -> Result<Opened, OpenError> {
        if self.own == self.peer || self.own.max(self.peer) >= self.nodes.len() {
            return Err(OpenError::Other("a link joins two different nodes of the file".into()));
        }
        match (self.is_udp, &self.tls) {
            (true, None) => datagrams::open(self, context),
            (true, Some(_)) => Err(OpenError::Unsupported("`udp` has no TLS")),
            #[cfg(feature = "zenoh")]
            (false, Some(folder)) => tls::open(self, folder, context),
            #[cfg(not(feature = "zenoh"))]
            (false, _) => Err(OpenError::Unsupported(crate::zenoh_link::MISSING)),
            #[cfg(feature = "zenoh")]
            (false, None) => session::open(self, context),
        }
    }

    fn name(&self, node: usize) -> &str {
        &self.nodes[node].0
    }

    fn address(&self, node: usize) -> &Address {
        &self.nodes[node].1
    }
}
