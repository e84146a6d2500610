//! The settings of a Zenoh link.

use std::path::PathBuf;

use super::endpoint::ZenohEndpoint;
use crate::claim::Claim;

/// One component's keys.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ZenohSettings {
    /// The session, which links with equal settings may share.
    pub session: SessionSettings,
    /// What the keys start with, for messages to people.
    pub prefix: String,
    /// The key of each channel that is received.
    pub subscribe: Vec<String>,
    /// The key of each channel that is sent, and whether its frames skip batching.
    pub publish: Vec<(String, bool)>,
}

/// How to join the Zenoh network.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SessionSettings {
    /// `peer`, `client` or `router`.
    pub mode: Option<String>,
    /// Endpoints to listen on.
    pub listen: Vec<String>,
    /// Endpoints to connect to.
    pub connect: Vec<String>,
    /// Whether to look for others by multicast and gossip.
    pub scouting: Option<bool>,
    /// A Zenoh configuration file, which the other settings override.
    pub config: Option<PathBuf>,
}

impl SessionSettings {
    /// The addresses that it listens on and its serial devices, leaving aside a configuration file.
    pub(crate) fn claims(&self) -> Vec<Claim> {
        let listen = self.listen.iter().filter_map(|it| it.parse().ok());
        let connect = self.connect.iter().filter_map(|it| it.parse().ok());
        let devices = connect.filter(|it| matches!(it, ZenohEndpoint::Serial(_)));
        listen.chain(devices).map(ZenohEndpoint::claim).collect()
    }
}
