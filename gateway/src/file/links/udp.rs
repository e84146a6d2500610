//! `udp`.

use devsgw_adapters::UdpSettings;

use super::{ALLOW_FROM, Written};
use crate::yaml::{Item, Key, Shape, key};

pub const KEYS: &[&[Key]] = &[&[
    key("listen", Shape::Text, "Where the gateway receives, or a multicast group."),
    key("peer", Shape::Text, "Where the gateway sends; by default to the latest sender."),
    ALLOW_FROM,
    key("interface", Shape::Text, "The interface for multicast, by name or IPv4 address."),
    key("ttl", Shape::Number, "How many routers multicast may cross; 1 by default."),
    key(
        "broadcast",
        Shape::Flag,
        "Share the port with other listeners, and ignore the gateway's own datagrams.",
    ),
    key("recv_buffer", Shape::Number, "The kernel's receive buffer, in bytes."),
    key("send_buffer", Shape::Number, "The kernel's send buffer, in bytes."),
    key("busy_poll", Shape::Flag, "Spend a whole core to save the wake-up."),
]];

impl Written<'_> {
    pub(super) fn udp(&self) -> Option<UdpSettings> {
        let [listen, peer] =
            ["listen", "peer"].map(|name| self.optional(name, |it| it.parse("an address")));
        let flag = |name| self.options.read(name, Item::flag).unwrap_or(false);
        let buffer = |name| self.options.read(name, |it| it.integer(1024..=1 << 30));
        let udp = UdpSettings {
            more_ports: 0,
            interface: self.options.read("interface", Item::text).map(String::from),
            ttl: self.options.read("ttl", |it| it.integer(0..=255)),
            broadcast: flag("broadcast"),
            recv_buffer: buffer("recv_buffer"),
            send_buffer: buffer("send_buffer"),
            allow_from: self.allow_list(),
            busy_poll: flag("busy_poll"),
            listen: listen?,
            peer: peer?,
        };
        if udp.listen.is_none() && udp.peer.is_none() {
            return self.key.error("`udp` needs `listen`, `peer` or both");
        }
        if udp.listen == udp.peer && !udp.shares_port() {
            let help = "`listen` is the gateway's address, and `peer` is the other program's";
            return self.key.error_with("the gateway would send to itself", help);
        }
        Some(udp)
    }
}
