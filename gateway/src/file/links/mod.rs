//! The links that a file can name. Each has a file with its keys.

mod ble;
mod joining;
mod mqtt;
mod rfcomm;
mod serial;
mod tcp;
mod udp;
mod zenoh;

use devsgw_adapters::{AllowList, LinkSettings, StdioSettings, StreamSettings, Topic};

use super::draft::Direction;
use crate::yaml::{Fields, Item, Key, Presence, Shape, key};
pub use ble::BLE_PRESETS;

const ALLOW_FROM: Key =
    key("allow_from", Shape::Many(&Shape::Text), "The addresses or networks that may send.");
pub const KEYS: &[Key] = &[
    key("udp", Shape::Keys(udp::KEYS), "UDP datagrams.").with(Presence::AtMostOne("link")),
    key("tcp", Shape::Keys(tcp::KEYS), "A TCP connection.").with(Presence::AtMostOne("link")),
    key("zenoh", Shape::Keys(zenoh::KEYS), "A Zenoh key for each port.")
        .with(Presence::AtMostOne("link")),
    key("mqtt", Shape::Keys(mqtt::KEYS), "An MQTT topic for each port.")
        .with(Presence::AtMostOne("link")),
    key("serial", Shape::Keys(serial::KEYS), "A serial port.").with(Presence::AtMostOne("link")),
    key("rfcomm", Shape::Keys(rfcomm::KEYS), "Bluetooth Classic, on Linux.")
        .with(Presence::AtMostOne("link")),
    key("ble", Shape::Keys(ble::KEYS), "Bluetooth Low Energy.").with(Presence::AtMostOne("link")),
    key(
        "stdio",
        Shape::Either(&[Shape::Flag, Shape::Keys(&[])]),
        "The standard input and output of its `program`, or else of the gateway.",
    )
    .with(Presence::AtMostOne("link")),
];

/// A link as it is written.
#[derive(Clone)]
pub struct Written<'a> {
    pub kind: &'static str,
    pub key: Item<'a>,
    pub options: Fields<'a>,
}

/// Which of a link's keys, topics or characteristics a port uses.
#[derive(Clone, Hash, PartialEq, Eq)]
pub enum Channel {
    Only,
    Key(String),
    Topic(Topic),
    Characteristic(u128),
}

/// The link of a component or a port: `Some(None)` if it has none.
pub fn find<'a>(fields: &Fields<'a>) -> Option<Option<Written<'a>>> {
    let mut written =
        KEYS.iter().filter_map(|key| Some((key, fields.key(key.name)?, fields.get(key.name)?)));
    let Some((known, key, item)) = written.next() else { return Some(None) };
    if let Some((_, second, _)) = written.next() {
        return second.error_with(
            format!("there is a `{}` link too", known.name),
            "a port can have a link of its own",
        );
    }
    let options = match known.shape {
        Shape::Keys(tables) => item.fields(tables),
        _ if item.scalar() == Some("true") => item.without_options().fields(&[]),
        _ => item.fields(&[]),
    };
    Some(Some(Written { kind: known.name, key, options: options? }))
}

impl<'a> Written<'a> {
    /// On Zenoh, MQTT and BLE, a port's link only adds to its component's.
    pub fn over(mut self, component: Option<&Self>) -> Self {
        if let Some(base) = component
            .filter(|it| it.kind == self.kind && matches!(it.kind, "zenoh" | "mqtt" | "ble"))
        {
            self.options = self.options.inherit(&base.options, |_| true);
        }
        self
    }

    /// Reads a key: `None` if it is wrong, `Some(None)` if it is absent.
    fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(Item<'a>) -> Option<T>,
    ) -> Option<Option<T>> {
        self.options.get(name).map_or(Some(None), |item| read(item).map(Some))
    }

    fn require(&self, name: &str) -> Option<Item<'a>> {
        self.options
            .get(name)
            .or_else(|| self.key.error(format_args!("`{}` needs `{name}`", self.kind)))
    }

    /// The link that a port uses, without its channels and framing yet.
    pub fn settings(&self, component: &str, direction: Direction) -> Option<LinkSettings> {
        let stream = StreamSettings::default();
        Some(match self.kind {
            "udp" => LinkSettings::Udp(self.udp()?),
            "tcp" => LinkSettings::Tcp(self.tcp(direction)?, stream),
            "zenoh" => LinkSettings::Zenoh(self.zenoh(component)?),
            "mqtt" => LinkSettings::Mqtt(self.mqtt()?),
            "serial" => LinkSettings::Serial(self.serial()?, stream),
            "rfcomm" => LinkSettings::Rfcomm(self.rfcomm()?, stream),
            "ble" => LinkSettings::Ble(self.ble()?, stream),
            _ => LinkSettings::Stdio(StdioSettings { reads: false }, stream),
        })
    }

    pub fn channel(&self, component: &str, port: &str, direction: Direction) -> Option<Channel> {
        match self.kind {
            "zenoh" => self.zenoh_key(component, port).map(Channel::Key),
            "mqtt" => self.topic(component, port, direction).map(Channel::Topic),
            "ble" => self.characteristic(direction).map(Channel::Characteristic),
            _ => Some(Channel::Only),
        }
    }

    fn allow_list(&self) -> AllowList {
        let mut allowed = AllowList::default();
        let Some(list) = self.options.get("allow_from") else { return allowed };
        if list.list().is_empty() {
            list.refuse(
                "`allow_from` is empty",
                "name who may send, or remove the key to let anyone",
            );
        }
        for item in list.list() {
            if let Some(Err(help)) = item.text().map(|text| allowed.add(text)) {
                item.refuse("this is neither an address nor a network", help);
            }
        }
        allowed
    }
}
