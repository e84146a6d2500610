//! What a foreign program must know of its component, whatever its language.

use std::collections::HashSet;

use anyhow::{Context, bail};
use devsgw_adapters::{LinkSettings, TcpSettings};
use devsgw_codecs::{Codec, Endian, Envelope, Framing, NetworkMsg, PortFormat, RawLayout, Type};

use crate::plan::{Component, EndpointKind, Plan};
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

/// Distinct identifiers for `names`, in their order, in the case that `fold` gives.
///
/// A name that is an identifier as it stands keeps it, so that `a_b` never means the port `a-b`.
pub fn identifiers(names: &[&str], reserved: &str, fold: fn(&str) -> String) -> Vec<String> {
    let bases: Vec<_> = names.iter().map(|name| identifier(&fold(name))).collect();
    let mut order: Vec<_> = (0..names.len()).collect();
    order.sort_by_key(|&at| bases[at] != names[at]);
    let mut taken: HashSet<_> = reserved.split_whitespace().map(str::to_owned).collect();
    let mut words = vec![String::new(); names.len()];
    for &at in &order {
        if taken.insert(bases[at].clone()) {
            words[at].clone_from(&bases[at]);
        }
    }
    for (word, base) in words.iter_mut().zip(&bases).filter(|(word, _)| word.is_empty()) {
        let mut numbered = (2..).map(|number| format!("{base}_{number}"));
        *word = numbered.find(|it| taken.insert(it.clone())).unwrap_or_default();
    }
    words
}

fn identifier(name: &str) -> String {
    let parts = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|part| !part.is_empty());
    let word = parts.collect::<Vec<_>>().join("_");
    if word.starts_with(|c: char| c.is_ascii_alphabetic()) { word } else { format!("n{word}") }
}

pub fn component<'a>(plan: &'a Plan, name: &str) -> anyhow::Result<&'a Component> {
    let known = plan.components.iter().map(|it| &*it.name);
    let component = plan.components.iter().find(|it| it.name == name);
    component
        .with_context(|| format!("there is no component `{name}`; {}", did_you_mean(name, known)))
}

/// Whether it is a single value of any size, or numbers in a fixed number.
fn is_plain(ty: &Type) -> bool {
    matches!(ty, Type::String | Type::Bytes)
        || (ty.has_fixed_size() && ty.all_leaves(&Type::is_numeric))
}

impl<'a> Interface<'a> {
    pub fn of(plan: &'a Plan, name: &'a str) -> anyhow::Result<Self> {
        let component = component(plan, name)?;
        let [endpoint] = plan.endpoints_of(component).collect::<Vec<_>>()[..] else {
            bail!("generated code has one link, and the ports of `{name}` use several");
        };
        let unsuited = || {
            format!(
                "generated code speaks `network-msg` over `udp`: give `{name}` that envelope and link, or for C and Python `sends` and `expects`"
            )
        };
        let EndpointKind::Linked(linked) = &endpoint.kind else { bail!(unsuited()) };
        let Envelope::NetworkMsg(layout) = linked.envelope else { bail!(unsuited()) };
        let is_tcp = match &endpoint.link {
            Some(LinkSettings::Udp(_)) => false,
            Some(LinkSettings::Tcp(TcpSettings::Listen(..), _))
                if linked.framing == Framing::Length(4, Endian::Little) =>
            {
                true
            }
            _ => bail!(unsuited()),
        };
        let formats = linked
            .writes
            .iter()
            .map(|(format, _)| (format, true))
            .chain(linked.reads.iter().map(|format| (format, false)));
        let names: Vec<_> = formats.clone().map(|(format, _)| &*format.name).collect();
        // `send_or_drop` is the Python client's own.
        let words = identifiers(&names, "or_drop", str::to_owned);
        let ports = formats.zip(words).map(|((format, is_input), word)| {
            let ty = format.ty();
            match format.codec {
                Codec::Raw(raw) if is_plain(ty) || ty.is_picture() => Ok(Port { format, raw, is_input, word }),
                Codec::Raw(_) => bail!(
                    "`{}` is {ty}: under `network-msg`, generated code has no string of fixed size, no \
                     array of varying length, and no string or bytes in a record; a layout has them",
                    format.name
                ),
                _ => bail!("`{}`: generated code has the `raw` codec only", format.name),
            }
        });
        let addresses = endpoint.program_addresses();
        let (gateway, own) = (addresses.gateway, addresses.own);
        Ok(Self { name, layout, is_tcp, gateway, own, ports: ports.collect::<Result<_, _>>()? })
    }

    /// For the languages that have no pictures.
    pub fn without_pictures(self) -> anyhow::Result<Self> {
        match self.ports.iter().find(|port| port.format.ty().is_picture()) {
            Some(port) => bail!(
                "`{}` is a picture, which only `gen python` has: `pick` its `data` for a port of type `bytes`",
                port.format.name
            ),
            None => Ok(self),
        }
    }
}
