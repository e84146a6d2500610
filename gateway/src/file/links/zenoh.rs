//! `zenoh`.

use devsgw_adapters::{Encoding, SessionSettings, ZenohEndpoint, ZenohSettings};
use devsgw_codecs::layout::Layout;
use devsgw_codecs::{Codec, Envelope};

use super::Written;
use crate::plan::Linked;
use crate::yaml::{Item, Key, Shape, key};

const MODES: &[&str] = &["peer", "client", "router"];
pub const KEYS: &[&[Key]] = &[&[
    key(
        "prefix",
        Shape::Text,
        "Each port's key is `<prefix>/<port>`; the component's name by default.",
    ),
    key("key", Shape::Text, "On a port: its whole key."),
    key(
        "mode",
        Shape::Choice(MODES),
        "By default `client` with one `connect` and no `listen`, else `peer`.",
    ),
    key("listen", Shape::Many(&Shape::Text), "Endpoints such as `tcp/127.0.0.1:7447`."),
    key("connect", Shape::Many(&Shape::Text), "Endpoints such as `tcp/127.0.0.1:7447`."),
    key("scouting", Shape::Flag, "Find others on the local network; false by default."),
    key("config", Shape::Text, "A Zenoh configuration file, for TLS and access control."),
    key("priority", crate::file::ports::PRIORITY, "The inputs' priority."),
    key("express", Shape::Flag, "Whether inputs are sent at once instead of batched."),
    key(
        "attachment",
        Shape::Flag,
        "Whether each put carries the hop count beside it; true by default.",
    ),
]];

/// Labels each key with what all the frames on it are.
pub(super) fn label(zenoh: &mut ZenohSettings, linked: &Linked) {
    let of_ports = linked.writes.iter().map(|(format, channel)| {
        let encoding = match (linked.envelope, format.codec) {
            (Envelope::Json, _) | (Envelope::None, Codec::Json) => Encoding::Json,
            (Envelope::None | Envelope::Text, codec) if !codec.is_binary() => Encoding::Text,
            _ => Encoding::Bytes,
        };
        (*channel, encoding)
    });
    let of_layouts = linked.layouts.iter().flat_map(|it| &it.expects).map(|it| match it.layout {
        Layout::Json(_) => (it.channel, Encoding::Json),
        Layout::Text(_) => (it.channel, Encoding::Text),
        _ => (it.channel, Encoding::Bytes),
    });
    let mut labels = vec![None::<Encoding>; zenoh.publish.len()];
    for (channel, encoding) in of_ports.chain(of_layouts) {
        labels[channel] = Some(match labels[channel] {
            Some(other) if other == Encoding::Bytes || encoding == Encoding::Bytes => {
                Encoding::Bytes
            }
            Some(other) if other != encoding => Encoding::Text,
            _ => encoding,
        });
    }
    for (publication, label) in zenoh.publish.iter_mut().zip(labels) {
        publication.encoding = label.unwrap_or_default();
    }
}

impl Written<'_> {
    pub(super) fn zenoh(&self, component: &str) -> Option<ZenohSettings> {
        let endpoints = |name| {
            let endpoint = |item: Item<'_>| {
                let text = item.text()?;
                match text.parse::<ZenohEndpoint>() {
                    Ok(_) => Some(text.to_owned()),
                    Err(error) => item.error_with(error.cause, error.help),
                }
            };
            self.options
                .get(name)
                .map(Item::list)
                .unwrap_or_default()
                .into_iter()
                .map(endpoint)
                .collect::<Option<Vec<_>>>()
        };
        let (listen, connect) = (endpoints("listen"), endpoints("connect"));
        let session = SessionSettings {
            mode: self
                .options
                .read("mode", |it| it.choice("mode", MODES))
                .map(|at| MODES[at].to_owned()),
            scouting: self.options.read("scouting", Item::flag),
            config: self.options.read("config", Item::path),
            listen: listen?,
            connect: connect?,
        };
        if session.listen.is_empty()
            && session.connect.is_empty()
            && session.config.is_none()
            && session.scouting != Some(true)
        {
            let help = "give it `connect`, `listen`, a `config`, or `scouting: true`";
            return self.key.error_with("this Zenoh link could reach nobody", help);
        }
        let prefix = self.options.read("prefix", Item::text).unwrap_or(component).to_owned();
        let omits_attachment = self.options.read("attachment", Item::flag) == Some(false);
        Some(ZenohSettings { session, prefix, omits_attachment, ..ZenohSettings::default() })
    }

    pub(super) fn zenoh_key(&self, component: &str, port: &str) -> Option<String> {
        let prefix = self.options.read("prefix", Item::text).unwrap_or(component).trim_matches('/');
        let key = self
            .options
            .read("key", Item::text)
            .map_or_else(|| format!("{prefix}/{port}"), String::from);
        if key.contains(['*', '?', '#', '$']) || key.split('/').any(str::is_empty) {
            let help = "a key has no `*`, `?`, `#`, `$` or empty part: change the prefix, or give the port a `key`";
            return self.key.error_with(format!("`{key}` cannot be a Zenoh key"), help);
        }
        Some(key)
    }
}
