//! `udp`.

use devsgw_adapters::{Address, UdpSettings};

use super::{ALLOW_FROM, Written};
use crate::file::doubts;
use crate::yaml::{Item, Key, Presence, Shape, key};

pub const KEYS: &[&[Key]] = &[&[
    key("listen", Shape::ADDRESS, "Where the gateway receives, or a multicast group.")
        .with(Presence::AtLeastOne("address")),
    key("peer", Shape::ADDRESS, "Where the gateway sends; by default to the latest sender.")
        .with(Presence::AtLeastOne("address")),
    ALLOW_FROM,
    key("interface", Shape::Text, "The interface for multicast, by name or IPv4 address."),
    key("ttl", Shape::Whole(0, 255), "How many routers multicast may cross; 1 by default."),
    key(
        "broadcast",
        Shape::Flag,
        "Share the port with other listeners, and ignore the gateway's own datagrams.",
    ),
    key("recv_buffer", Shape::Whole(1024, 1 << 30), "The kernel's receive buffer, in bytes."),
    key("send_buffer", Shape::Whole(1024, 1 << 30), "The kernel's send buffer, in bytes."),
    key("busy_poll", Shape::Flag, "Spend a whole core to save the wake-up."),
]];

impl Written<'_> {
    pub(super) fn udp(&self) -> Option<UdpSettings> {
        let listen = self.optional("listen", |it| it.parse("an address"));
        let peer = self.optional("peer", doubts::of_destination);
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
        // A name may stand for a group.
        let may_be_group = |it: &Address| it.ip().is_none_or(|ip| ip.is_multicast());
        let has_group = udp.listen.iter().chain(&udp.peer).any(may_be_group);
        for name in ["interface", "ttl"] {
            self.doubt(name, has_group, "a multicast group as `listen` or `peer`");
        }
        Some(udp)
    }
}
