//! What a foreign program must know of its component, whatever its language.

use std::collections::HashSet;

use anyhow::{Context, bail};
use devsgw_adapters::{Address, LinkSettings, TcpSettings};
use devsgw_codecs::{Codec, Endian, Envelope, Framing, NetworkMsg, PortFormat, RawLayout, Type};

use crate::plan::{EndpointKind, Plan};
use crate::yaml::did_you_mean;

pub struct Interface<'a> {
    pub name: &'a str,
    pub layout: NetworkMsg,
    pub is_tcp: bool,
    /// Where the program sends, if the file says.
    pub gateway: Option<String>,
    /// Where it listens.
    pub own: Option<String>,
    pub ports: Vec<Port<'a>>,
}

pub struct Port<'a> {
    pub format: &'a PortFormat,
    pub raw: RawLayout,
    pub is_input: bool,
    /// Its name as an identifier, distinct from those of the other ports.
    pub word: String,
}

/// Makes identifiers that differ from each other, whatever the case, and from reserved words.
pub struct Words(HashSet<String>);

impl Words {
    pub fn avoiding(reserved: &str) -> Self {
        Self(reserved.split_whitespace().map(str::to_lowercase).collect())
    }

    pub fn make(&mut self, name: &str) -> String {
        let parts: Vec<_> = name
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|part| !part.is_empty())
            .collect();
        let mut base = parts.join("_");
        if !base.starts_with(|c: char| c.is_ascii_alphabetic()) {
            base.insert(0, 'n');
        }
        let mut candidates =
            std::iter::once(base.clone()).chain((2..).map(|number| format!("{base}_{number}")));
        candidates.find(|word| self.0.insert(word.to_lowercase())).unwrap_or_default()
    }
}

/// An address at which a listener can be reached from its own machine.
fn reachable(address: &Address) -> String {
    match address.ip() {
        Some(ip) if ip.is_unspecified() => format!("127.0.0.1:{}", address.port),
        _ => address.to_string(),
    }
}

impl<'a> Interface<'a> {
    pub fn of(plan: &'a Plan, name: &'a str) -> anyhow::Result<Self> {
        let known = plan.components.iter().map(|it| &*it.name);
        let component = plan.components.iter().find(|it| it.name == name);
        let component = component.with_context(|| {
            format!("there is no component `{name}`; {}", did_you_mean(name, known))
        })?;
        let [endpoint] = &plan.endpoints[component.endpoints.clone()] else {
            bail!("generated code has one link, and the ports of `{name}` use several");
        };
        let unsuited = || {
            format!(
                "generated code speaks `network-msg` over `udp`: give `{name}` that envelope and link"
            )
        };
        let EndpointKind::Wire(wire) = &endpoint.kind else { bail!(unsuited()) };
        let Envelope::NetworkMsg(layout) = wire.envelope else { bail!(unsuited()) };
        let (is_tcp, gateway, own) = match &endpoint.link {
            Some(LinkSettings::Udp(udp)) => (false, udp.listen.as_ref(), udp.peer.as_ref()),
            Some(LinkSettings::Tcp(TcpSettings::Listen(address, _), _))
                if wire.framing == Framing::Length(4, Endian::Little) =>
            {
                (true, Some(address), None)
            }
            _ => bail!(unsuited()),
        };
        let mut words = Words::avoiding("");
        let formats = wire
            .writes
            .iter()
            .map(|(format, _)| (format, true))
            .chain(wire.reads.iter().map(|format| (format, false)));
        let ports = formats.map(|(format, is_input)| {
            let is_flat = format.ty().item_count().is_none() || format.ty().all_leaves(&Type::is_numeric);
            match format.codec {
                Codec::Raw(raw) if is_flat => Ok(Port { format, raw, is_input, word: words.make(&format.name) }),
                _ => bail!("`{}`: generated code has the `raw` codec only, and no string or bytes in a record", format.name),
            }
        });
        let (gateway, own) = (gateway.map(reachable), own.map(ToString::to_string));
        Ok(Self { name, layout, is_tcp, gateway, own, ports: ports.collect::<Result<_, _>>()? })
    }
}
