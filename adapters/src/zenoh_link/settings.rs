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
    /// Each channel that is sent.
    pub publish: Vec<Publication>,
    /// Whether puts go without the attachment that carries the hop count.
    pub omits_attachment: bool,
}

/// A key that is put to.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Publication {
    /// The whole key.
    pub key: String,
    /// Whether its frames skip batching.
    pub express: bool,
    /// What its samples say that they are.
    pub encoding: Encoding,
}

impl Publication {
    /// Of batched bytes.
    pub fn new(key: impl Into<String>) -> Self {
        Self { key: key.into(), ..Self::default() }
    }
}

/// What a frame is, to a program that does not know its type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    /// `zenoh/bytes`.
    #[default]
    Bytes,
    /// `text/plain`.
    Text,
    /// `application/json`.
    Json,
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
