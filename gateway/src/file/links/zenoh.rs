//! `zenoh`.

use devsgw_adapters::{SessionSettings, ZenohEndpoint, ZenohSettings};

use super::Written;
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
]];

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
        Some(ZenohSettings { session, prefix, ..ZenohSettings::default() })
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
