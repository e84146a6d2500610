//! The settings of a Zenoh link.

use std::path::PathBuf;

use crate::address::Address;

/// The address in an endpoint such as `tcp/127.0.0.1:7447`, if it is of a protocol that is built in.
pub fn zenoh_address(endpoint: &str) -> Option<Address> {
    let address = endpoint.strip_prefix("tcp/").or(endpoint.strip_prefix("tls/"))?;
    address.split(['?', '#']).next()?.parse().ok()
}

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
