//! A component's link and ports as lines of tab-separated cells, for a tool that asks at run time.

use devsgw_adapters::{Address, LinkSettings, TcpSettings};
use devsgw_codecs::{Codec, Endian, Envelope};

use super::{Component, EndpointKind, Plan};

impl Plan {
    /// `None` unless the component has one link, with `network-msg` over UDP or TCP.
    pub fn port_table(&self, component: &Component) -> Option<String> {
        let [endpoint] = self.endpoints_of(component).collect::<Vec<_>>()[..] else { return None };
        let EndpointKind::Linked(linked) = &endpoint.kind else { return None };
        let Envelope::NetworkMsg(layout) = linked.envelope else { return None };
        let (link, gateway, own) = match endpoint.link.as_ref()? {
            LinkSettings::Udp(udp) => ("udp", udp.listen.as_ref(), udp.peer.as_ref()),
            LinkSettings::Tcp(TcpSettings::Listen(address, _), _) => ("tcp", Some(address), None),
            _ => return None,
        };
        let order = |endian| if endian == Endian::Big { "big" } else { "little" };
        let mut lines = vec![format!("link\t{link}")];
        lines.extend(gateway.map(Address::reachable).map(|address| format!("gateway\t{address}")));
        lines.extend(own.map(|address| format!("listen\t{address}")));
        let size = layout.size.unwrap_or(0);
        lines.push(format!("envelope\t{}\t{}\t{size}", order(layout.endian), layout.pad));
        let inputs = linked.writes.iter().map(|(format, _)| ("input", format));
        for (direction, format) in inputs.chain(linked.reads.iter().map(|it| ("output", it))) {
            let Codec::Raw(raw) = format.codec else { continue };
            // A record's field may have any name.
            let ty = format.ty().to_string().replace(char::is_control, " ");
            let (name, id) = (&format.name, format.id);
            lines.push(format!("{direction}\t{name}\t{id}\t{ty}\t{}", order(raw.endian)));
        }
        Some(lines.join("\n") + "\n")
    }
}
