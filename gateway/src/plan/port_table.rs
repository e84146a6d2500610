//! A component's link and ports as lines of tab-separated cells, for a tool that asks at run time.

use devsgw_adapters::{Address, LinkSettings, TcpSettings};
use devsgw_codecs::{Codec, Endian, Envelope};

use super::{Component, Endpoint, EndpointKind, Plan};

/// A link as the program behind it sees it.
pub struct ProgramAddresses {
    /// Where it sends or connects.
    pub gateway: Option<String>,
    /// Where it listens.
    pub own: Option<String>,
}

impl Endpoint {
    pub fn program_addresses(&self) -> ProgramAddresses {
        let (gateway, own) = match &self.link {
            Some(LinkSettings::Udp(udp)) => (udp.listen.as_ref(), udp.peer.as_ref()),
            Some(LinkSettings::Tcp(TcpSettings::Listen(address, _), _)) => (Some(address), None),
            Some(LinkSettings::Tcp(TcpSettings::Connect(address), _)) => (None, Some(address)),
            _ => (None, None),
        };
        ProgramAddresses {
            gateway: gateway.map(Address::reachable),
            own: own.map(Address::to_string),
        }
    }
}

impl Plan {
    /// `None` unless the component has one link, with `network-msg` over UDP or TCP.
    pub fn port_table(&self, component: &Component) -> Option<String> {
        let [endpoint] = self.endpoints_of(component).collect::<Vec<_>>()[..] else { return None };
        let EndpointKind::Linked(linked) = &endpoint.kind else { return None };
        let Envelope::NetworkMsg(layout) = linked.envelope else { return None };
        let link = match endpoint.link.as_ref()? {
            LinkSettings::Udp(_) => "udp",
            LinkSettings::Tcp(TcpSettings::Listen(..), _) => "tcp",
            _ => return None,
        };
        let ProgramAddresses { gateway, own } = endpoint.program_addresses();
        let order = |endian| if endian == Endian::Big { "big" } else { "little" };
        let mut lines = vec![format!("link\t{link}")];
        lines.extend(gateway.map(|address| format!("gateway\t{address}")));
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
