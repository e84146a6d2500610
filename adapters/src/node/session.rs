//! Nodes that speak Zenoh. A node's links have equal session settings, and so share one session.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use super::NodeSettings;
use crate::address::Address;
use crate::context::Context;
use crate::link::{OpenError, Opened};
use crate::zenoh_link::{Publication, SessionSettings, ZenohSettings};

const KEY_PREFIX: &str = "devsgw-nodes";
/// If a frozen node's lease ends while a put waits for it, Zenoh's one sending thread waits for
/// that put, and all links with it. So a put gives up well within the lease.
pub(super) const LONGEST_PUT: Duration = Duration::from_millis(500);

pub(super) fn open(settings: &NodeSettings, context: &Arc<Context>) -> Result<Opened, OpenError> {
    let zenoh = zenoh_settings(settings, |address| format!("tcp/{address}"));
    zenoh.open_to_one_peer(LONGEST_PUT, context).map(|(opened, _)| opened)
}

/// `endpoint` makes a Zenoh endpoint of `host:port`.
pub(super) fn zenoh_settings(
    settings: &NodeSettings,
    endpoint: impl Fn(&str) -> String,
) -> ZenohSettings {
    let endpoint_of = |node| endpoint(&host_and_port(settings.address(node)));
    let (own, peer) = (settings.name(settings.own), settings.name(settings.peer));
    ZenohSettings {
        session: SessionSettings {
            mode: Some("peer".into()),
            listen: vec![endpoint_of(settings.own)],
            // The later nodes connect to this one, so each pair has one connection.
            connect: (0..settings.own).map(endpoint_of).collect(),
            scouting: Some(false),
            config: None,
        },
        prefix: KEY_PREFIX.into(),
        subscribe: vec![key(peer, own)],
        publish: vec![Publication::new(key(own, peer))],
        omits_attachment: false,
    }
}

/// `localhost` means 127.0.0.1, as on every other link, whatever the system would make of it.
fn host_and_port(address: &Address) -> String {
    match address.ip() {
        Some(ip) => SocketAddr::new(ip, address.port).to_string(),
        None => address.to_string(),
    }
}

fn key(sender: &str, receiver: &str) -> String {
    format!("{KEY_PREFIX}/from-{}/to-{}", escaped(sender), escaped(receiver))
}

/// A name may hold what Zenoh would take for a wildcard or a separator.
fn escaped(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'-' | b'_' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    name.bytes().map(escape).collect()
}
