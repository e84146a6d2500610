//! `mqtt`.

use std::time::Duration;

use devsgw_adapters::{Address, MqttSettings, MqttTls, Password, Topic};
use devsgw_codecs::user_text::excerpt;

use super::Written;
use crate::file::draft::Direction;
use crate::yaml::{Item, Key, Shape, key};

const TLS: &[&[Key]] = &[&[
    key("ca", Shape::Text, "A PEM file with the authority that signed the broker's certificate.")
        .required(),
    key("certificate", Shape::Text, "The gateway's own certificate, if the broker asks for one."),
    key("key", Shape::Text, "The private key of that certificate."),
]];
pub const KEYS: &[&[Key]] = &[&[
    key("broker", Shape::Text, "Its address, such as `127.0.0.1:1883`."),
    key(
        "prefix",
        Shape::Text,
        "Topics are `<prefix>/input/<port>` and `<prefix>/output/<port>`; the component's name by default.",
    ),
    key("topic", Shape::Text, "On a port or a layout: its whole topic."),
    key("qos", Shape::Whole(0, 2), "0 (the default), 1 or 2."),
    key("retain", Shape::Flag, "Whether the broker keeps an input's latest value."),
    key(
        "take_retained",
        Shape::Flag,
        "Whether an output takes the value that the broker has kept.",
    ),
    key("user", Shape::Text, "Who logs in."),
    key("password_env", Shape::Text, "The name of the environment variable that has the password."),
    key("tls", Shape::Keys(TLS), "Encrypts the connection, and checks the broker's certificate."),
    key("client_id", Shape::Text, "The gateway's name at the broker; a random one by default."),
    key(
        "keepalive",
        Shape::Duration,
        "How long gateway and broker wait for each other; 5s by default.",
    ),
]];

const KEEPALIVE: Duration = Duration::from_secs(5);
/// Of any text in a packet.
const MAX_TEXT: usize = u16::MAX as usize;

/// A broker ends the connection at any other.
fn is_sendable(text: &str) -> bool {
    let is_noncharacter =
        |c: char| matches!(c as u32, 0xFDD0..=0xFDEF) || c as u32 & 0xFFFE == 0xFFFE;
    (1..=MAX_TEXT).contains(&text.len())
        && !text.contains(|c: char| c.is_control() || is_noncharacter(c))
}

fn name(item: Item<'_>) -> Option<String> {
    let text = Some(item.text()?).filter(|it| is_sendable(it)).map(String::from);
    text.or_else(|| item.error("this must have 1 to 65535 bytes, and no control character"))
}

fn broker(item: Item<'_>) -> Option<Address> {
    // The usual error would quote it, with any password in it.
    if item.text()?.contains(['@', '/']) {
        let help = "write host:port; `user`, `password_env` and `tls` are keys of their own";
        return item.error_with("a broker's address is no URL", help);
    }
    item.parse("an address")
}

fn password(item: Item<'_>) -> Option<Password> {
    let variable = item.text()?;
    if variable.is_empty() || !variable.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        let help = "write the bare name, as in `password_env: MQTT_PASSWORD`";
        return item.error_with("this is not the name of an environment variable", help);
    }
    Some(Password::from_environment(variable))
}

fn keepalive(item: Item<'_>) -> Option<Duration> {
    let is_fit = |it: &Duration| it.subsec_nanos() == 0 && (1..=65_535).contains(&it.as_secs());
    let time = Some(item.duration()?).filter(is_fit);
    time.or_else(|| item.error("MQTT counts this in whole seconds, from 1s to 65535s"))
}

fn tls(item: Item<'_>) -> Option<MqttTls> {
    if !item.is_map() {
        let help = "write `tls: { ca: FILE }`";
        return item.error_with("`tls` needs the authority of the broker's certificate", help);
    }
    let fields = item.fields(TLS)?;
    let identity = match (fields.get("certificate"), fields.get("key")) {
        (Some(certificate), Some(key)) => Some((certificate.path()?, key.path()?)),
        (None, None) => None,
        (Some(it), None) | (None, Some(it)) => {
            return it.error("`certificate` and `key` go together");
        }
    };
    Some(MqttTls { ca: fields.require("ca")?.path()?, identity })
}

impl Written<'_> {
    pub(super) fn mqtt(&self) -> Option<MqttSettings> {
        let broker = self.require("broker").and_then(broker);
        let (user, client_id) = (self.optional("user", name), self.optional("client_id", name));
        let (password, tls) = (self.optional("password_env", password), self.optional("tls", tls));
        let keepalive = self.optional("keepalive", keepalive);
        if let (Some(at), None) = (self.options.key("password_env"), self.options.get("user")) {
            return at.error_with("MQTT sends no password without a user", "add `user`");
        }
        Some(MqttSettings {
            broker: broker?,
            client_id: client_id?,
            user: user?,
            password: password?,
            tls: tls?,
            keepalive: keepalive?.unwrap_or(KEEPALIVE),
            subscribe: Vec::new(),
            publish: Vec::new(),
            will: None,
        })
    }

    pub(super) fn topic(&self, component: &str, port: &str, direction: Direction) -> Option<Topic> {
        let is_input = direction == Direction::Input;
        let (way, retains) =
            if is_input { ("input", "retain") } else { ("output", "take_retained") };
        let qos = self.optional("qos", |it| it.integer(0..=2));
        let is_retained = self.optional(retains, Item::flag);
        let (prefix, own) =
            (self.optional("prefix", Item::text), self.optional("topic", Item::text));
        let prefix = prefix?.unwrap_or(component).trim_end_matches('/');
        let name = own?.map_or_else(|| format!("{prefix}/{way}/{port}"), String::from);
        let flaw = if name.contains(['+', '#']) {
            "a port has one topic, without the wildcards `+` and `#`"
        } else if !is_sendable(&name) {
            "a topic has 1 to 65535 bytes, and no control character"
        } else if name.starts_with("$share/") || (is_input && name.starts_with('$')) {
            "a `$` at the start is the broker's own"
        } else {
            let (qos, is_retained) = (qos?.unwrap_or(0), is_retained?.unwrap_or(false));
            return Some(Topic { name, qos, is_retained });
        };
        let at = self.options.get("topic").or(self.options.get("prefix")).unwrap_or(self.key);
        at.error_with(format!("`{}` cannot be an MQTT topic here", excerpt(&name)), flaw)
    }

    /// For the keys of a port or a layout, before those of its component are added.
    pub fn check_direction(&self, direction: Direction) {
        let (name, help) = match direction {
            Direction::Input => ("take_retained", "`retain` makes the broker keep an input"),
            Direction::Output => ("retain", "`take_retained` takes an output that the broker kept"),
        };
        if let Some(at) = self.options.key(name) {
            at.refuse(format!("`{name}` is for the other direction"), help);
        }
    }
}
