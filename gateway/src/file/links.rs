//! The keys of each link.

use devsgw_adapters::{
    AllowList, BleSettings, LinkSettings, RfcommSettings, SerialSettings, SessionSettings,
    StdioSettings, StreamSettings, TcpSettings, UdpSettings, ZenohSettings, parse_mac, parse_uuid,
    zenoh_address,
};

use super::draft::Direction;
use crate::yaml::{Fields, Item, Key, Shape, key};

const ALLOW_FROM: Key =
    key("allow_from", Shape::Many(&Shape::Text), "The addresses or networks that may send.");
const UDP: &[&[Key]] = &[&[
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
const TCP: &[&[Key]] = &[&[
    key("listen", Shape::Text, "Be the server, on this address."),
    key("connect", Shape::Text, "Be the client, of this address."),
    ALLOW_FROM,
]];
const MODES: &[&str] = &["peer", "client", "router"];
const ZENOH: &[&[Key]] = &[&[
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
    key("priority", Shape::Text, "The inputs' priority."),
    key("express", Shape::Flag, "Whether inputs are sent at once instead of batched."),
]];
const SERIAL: &[&[Key]] = &[&[
    key("path", Shape::Text, "Such as `/dev/ttyACM0` or `COM5`."),
    key("baud", Shape::Number, "115200 by default."),
]];
const RFCOMM: &[&[Key]] = &[&[
    key("address", Shape::Text, "Such as \"10:00:E8:AD:69:24\"."),
    key("channel", Shape::Number, "1 by default; for an e-puck, whichever of 2 and 1 answers."),
]];
/// Each preset's service, the characteristic that is written, and the one that notifies.
pub const BLE_PRESETS: [(&str, [&str; 3]); 3] = [
    (
        "nordic-uart",
        [
            "6e400001-b5a3-f393-e0a9-e50e24dcca9e",
            "6e400002-b5a3-f393-e0a9-e50e24dcca9e",
            "6e400003-b5a3-f393-e0a9-e50e24dcca9e",
        ],
    ),
    ("hm-10", ["ffe0", "ffe1", "ffe1"]),
    ("epuck", ["abf0", "abf1", "abf2"]),
];
const PRESETS: &[&str] = &[BLE_PRESETS[0].0, BLE_PRESETS[1].0, BLE_PRESETS[2].0];
const BLE: &[&[Key]] = &[&[
    key("address", Shape::Text, "The device's address."),
    key("name", Shape::Text, "Its advertised name, in place of an address."),
    key(
        "preset",
        Shape::Choice(PRESETS),
        "A known service and its characteristics; `nordic-uart` by default.",
    ),
    key("service", Shape::Text, "A service's UUID."),
    key("write", Shape::Text, "The characteristic that the gateway writes to."),
    key("notify", Shape::Text, "The characteristic that the gateway subscribes to."),
    key("characteristic", Shape::Text, "On a port: a characteristic of its own."),
]];

pub const KEYS: &[Key] = &[
    key("udp", Shape::Keys(UDP), "UDP datagrams."),
    key("tcp", Shape::Keys(TCP), "A TCP connection."),
    key("zenoh", Shape::Keys(ZENOH), "A Zenoh key for each port."),
    key("serial", Shape::Keys(SERIAL), "A serial port."),
    key("rfcomm", Shape::Keys(RFCOMM), "Bluetooth Classic, on Linux."),
    key("ble", Shape::Keys(BLE), "Bluetooth Low Energy."),
    key(
        "stdio",
        Shape::Either(&[Shape::Flag, Shape::Keys(&[])]),
        "The gateway's standard input and output.",
    ),
];

/// A link as it is written.
#[derive(Clone)]
pub struct Written<'a> {
    pub kind: &'static str,
    pub key: Item<'a>,
    pub options: Fields<'a>,
}

/// Which of a link's keys or characteristics a port uses.
#[derive(Clone, Hash, PartialEq, Eq)]
pub enum Channel {
    Only,
    Key(String),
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
    /// On Zenoh and BLE, a port's link only adds to its component's.
    pub fn over(mut self, component: Option<&Self>) -> Self {
        if let Some(base) =
            component.filter(|it| it.kind == self.kind && matches!(it.kind, "zenoh" | "ble"))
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
            "serial" => LinkSettings::Serial(self.serial()?, stream),
            "rfcomm" => LinkSettings::Rfcomm(self.rfcomm()?, stream),
            "ble" => LinkSettings::Ble(self.ble()?, stream),
            _ => LinkSettings::Stdio(StdioSettings { reads: false }, stream),
        })
    }

    pub fn channel(&self, component: &str, port: &str, direction: Direction) -> Option<Channel> {
        match self.kind {
            "zenoh" => {
                let prefix =
                    self.options.read("prefix", Item::text).unwrap_or(component).trim_matches('/');
                let key = self
                    .options
                    .read("key", Item::text)
                    .map_or_else(|| format!("{prefix}/{port}"), String::from);
                if key.contains(['*', '?', '#', '$']) || key.split('/').any(str::is_empty) {
                    let help = "a key has no `*`, `?`, `#`, `$` or empty part: change the prefix, or give the port a `key`";
                    return self.key.error_with(format!("`{key}` cannot be a Zenoh key"), help);
                }
                Some(Channel::Key(key))
            }
            "ble" => {
                let (side, at) =
                    if direction == Direction::Input { ("write", 1) } else { ("notify", 2) };
                let named = self.options.get("characteristic").or(self.options.get(side));
                let preset = || match self.preset()? {
                    Some(preset) => parse_uuid(BLE_PRESETS[preset].1[at]),
                    None => self.require(side).and(None),
                };
                named.map_or_else(preset, uuid).map(Channel::Characteristic)
            }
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

    fn udp(&self) -> Option<UdpSettings> {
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

    /// With both keys there are two connections, one for each direction.
    fn tcp(&self, direction: Direction) -> Option<TcpSettings> {
        let [listen, connect] =
            ["listen", "connect"].map(|name| self.optional(name, |it| it.parse("an address")));
        match (listen?, connect?) {
            (None, None) => self.key.error("`tcp` needs `listen` or `connect`"),
            (Some(_), Some(address)) if direction == Direction::Input => {
                Some(TcpSettings::Connect(address))
            }
            (Some(address), _) => Some(TcpSettings::Listen(address, self.allow_list())),
            (None, Some(address)) => Some(TcpSettings::Connect(address)),
        }
    }

    fn zenoh(&self, component: &str) -> Option<ZenohSettings> {
        let endpoints = |name| {
            let endpoint = |item: Item<'_>| {
                let text = item.text()?;
                let help = "write `tcp/host:port` or `tls/host:port`";
                zenoh_address(text)
                    .map(|_| text.to_owned())
                    .or_else(|| item.error_with("this is not a Zenoh endpoint", help))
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

    fn serial(&self) -> Option<SerialSettings> {
        let baud = self.options.read("baud", |it| it.integer(50..=12_000_000)).unwrap_or(115_200);
        let path = self.require("path")?;
        let is_windows_port = path
            .text()?
            .to_ascii_uppercase()
            .strip_prefix("COM")
            .is_some_and(|n| n.parse::<u8>().is_ok());
        Some(SerialSettings {
            path: if is_windows_port { path.text()?.into() } else { path.path()? },
            baud,
        })
    }

    fn rfcomm(&self) -> Option<RfcommSettings> {
        let channels = vec![self.options.read("channel", |it| it.integer(1..=30)).unwrap_or(1)];
        let address = self.require("address")?;
        if parse_mac(address.text()?).is_none() {
            return address.error_with(
                "this is not a Bluetooth address",
                "`devsgw scan` lists them, as in \"10:00:E8:AD:69:24\"",
            );
        }
        Some(RfcommSettings { address: address.text()?.to_uppercase().replace('-', ":"), channels })
    }

    /// The preset's position. A link that names no UUID has the first.
    fn preset(&self) -> Option<Option<usize>> {
        let is_custom = ["service", "write", "notify", "characteristic"]
            .iter()
            .any(|name| self.options.get(name).is_some());
        Some(
            self.optional("preset", |it| it.choice("preset", PRESETS))?
                .or((!is_custom).then_some(0)),
        )
    }

    fn ble(&self) -> Option<BleSettings> {
        let preset = self.preset()?.and_then(|preset| parse_uuid(BLE_PRESETS[preset].1[0]));
        let device = self.options.get("name").filter(|_| self.options.get("address").is_none());
        let device = device.or_else(|| self.require("address"))?.text()?.to_owned();
        Some(BleSettings {
            device,
            service: self.optional("service", uuid)?.or(preset),
            ..BleSettings::default()
        })
    }
}

fn uuid(item: Item<'_>) -> Option<u128> {
    parse_uuid(item.text()?)
        .or_else(|| item.error_with("this is not a UUID", "write all 32 digits, or 4 as in `ffe1`"))
}
