//! Links move frames and know nothing of routing.
//!
//! Each link receives on a thread of its own and hands what arrives to a [`Sink`] right there.
//! Sending never blocks: a link that cannot keep up says so, and the caller keeps the queue.
//!
//! This crate is a part of devsgw. Only what `devsgw` re-exports is a stable interface.

mod address;
mod background;
mod bluetooth;
mod claim;
mod context;
mod link;
mod mqtt;
mod node;
mod outlet;
mod program;
mod rate_limit;
mod resolver;
mod serial;
pub mod simulators;
mod stdio;
mod stream;
#[allow(unsafe_code)]
pub mod system;
mod tcp;
mod udp;
mod zenoh_link;

pub use address::{Address, AllowList};
pub use bluetooth::{BleSettings, RfcommSettings, Sighting, parse_mac, parse_uuid, scan};
pub use claim::Claim;
pub use context::Context;
pub use link::{Event, Frame, Link, OpenError, Opened, Priority, Readiness, STATE_CHANNEL, Sink};
pub use mqtt::{MqttSettings, MqttTls, Password, Topic, Will};
pub use node::{KeysError, NodeSettings, write_keys};
pub use program::{Exit, PipeSettings, Program, ProgramEvent, ProgramSettings, Restart};
pub use rate_limit::RateLimit;
pub use serial::{SerialSettings, serial_ports};
pub use serial2_tokio::{CharSize, FlowControl, Parity, StopBits};
pub use stdio::StdioSettings;
pub use stream::{Receipt, StreamSettings};
pub use tcp::{MAX_CLIENTS, TcpSettings};
pub use udp::UdpSettings;
pub use zenoh_link::{
    Encoding, EndpointError, Publication, SessionSettings, ZenohEndpoint, ZenohSettings,
    count_oversized_zenoh_message, zenoh_address,
};

use std::fmt;
use std::sync::Arc;

/// Everything about one link. Equal settings make interchangeable links.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum LinkSettings {
    /// Datagrams.
    Udp(UdpSettings),
    /// A TCP client or server.
    Tcp(TcpSettings, StreamSettings),
    /// Zenoh keys.
    Zenoh(ZenohSettings),
    /// Topics of an MQTT broker.
    Mqtt(MqttSettings),
    /// A serial port.
    Serial(SerialSettings, StreamSettings),
    /// A Bluetooth Classic socket.
    Rfcomm(RfcommSettings, StreamSettings),
    /// Bluetooth Low Energy characteristics.
    Ble(BleSettings, StreamSettings),
    /// Standard input and output.
    Stdio(StdioSettings, StreamSettings),
    /// The standard input and output of a [`Program`].
    Pipes(PipeSettings, StreamSettings),
    /// Another node of the same file.
    Node(NodeSettings),
}

impl LinkSettings {
    /// Claims the link's addresses. Nothing is delivered until [`Opened::start`] is called.
    pub fn open(&self, context: &Arc<Context>) -> Result<Opened, OpenError> {
        match self {
            Self::Udp(udp) => udp.open(context),
            Self::Node(node) => node.open(context),
            Self::Tcp(tcp, stream) => tcp.open(stream, context),
            Self::Zenoh(zenoh) => zenoh.open(context),
            Self::Mqtt(mqtt) => mqtt.open(context),
            Self::Serial(serial, stream) => serial.open(stream, context),
            Self::Rfcomm(rfcomm, stream) => rfcomm.open(stream, context),
            Self::Ble(ble, stream) => ble.open(stream, context),
            Self::Stdio(stdio, stream) => Ok(stdio.open(stream, context)),
            Self::Pipes(pipes, stream) => Ok(pipes.open(stream, context)),
        }
    }

    /// What the link needs to itself.
    pub fn claims(&self) -> Vec<Claim> {
        match self {
            Self::Udp(udp) if udp.shares_port() => Vec::new(),
            Self::Udp(udp) => (0..=udp.more_ports)
                .filter_map(|at| udp.shifted(at).listen)
                .map(Claim::Udp)
                .collect(),
            Self::Tcp(TcpSettings::Listen(address, _), _) => vec![Claim::Tcp(address.clone())],
            Self::Tcp(TcpSettings::Connect(_), _) => Vec::new(),
            Self::Node(link) => {
                let claim = if link.is_udp { Claim::Udp } else { Claim::Tcp };
                vec![claim(link.nodes[link.own].1.clone())]
            }
            Self::Zenoh(zenoh) => zenoh.session.claims(),
            Self::Serial(serial, _) => vec![Claim::Device(serial.path.display().to_string())],
            Self::Rfcomm(rfcomm, _) => {
                vec![Claim::Device(format!("{} on channel {:?}", rfcomm.address, rfcomm.channels))]
            }
            Self::Ble(ble, _) => vec![Claim::Device(ble.device.clone())],
            Self::Stdio(..) => vec![Claim::Device("standard input and output".into())],
            Self::Pipes(..) | Self::Mqtt(_) => Vec::new(),
        }
    }

    /// The settings of a link that carries a byte stream.
    pub fn stream_mut(&mut self) -> Option<&mut StreamSettings> {
        match self {
            Self::Udp(_) | Self::Zenoh(_) | Self::Mqtt(_) | Self::Node(_) => None,
            Self::Tcp(_, stream)
            | Self::Serial(_, stream)
            | Self::Rfcomm(_, stream)
            | Self::Ble(_, stream)
            | Self::Pipes(_, stream)
            | Self::Stdio(_, stream) => Some(stream),
        }
    }
}

impl fmt::Display for LinkSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Udp(udp) => write!(f, "udp {udp}"),
            Self::Tcp(TcpSettings::Listen(address, _), _) => write!(f, "tcp on {address}"),
            Self::Tcp(TcpSettings::Connect(address), _) => write!(f, "tcp to {address}"),
            Self::Zenoh(zenoh) => write!(f, "zenoh {}", zenoh.prefix),
            Self::Mqtt(mqtt) if mqtt.tls.is_some() => write!(f, "mqtt with tls {}", mqtt.broker),
            Self::Mqtt(mqtt) => write!(f, "mqtt {}", mqtt.broker),
            Self::Serial(serial, _) => write!(f, "serial {}", serial.path.display()),
            Self::Rfcomm(rfcomm, _) => write!(f, "rfcomm {}", rfcomm.address),
            Self::Ble(ble, _) => write!(f, "ble {}", ble.device),
            Self::Stdio(..) | Self::Pipes(..) => f.write_str("stdio"),
            Self::Node(link) => {
                let zenoh = if link.tls.is_some() { "zenoh with tls" } else { "zenoh" };
                write!(
                    f,
                    "{} to {}",
                    if link.is_udp { "udp" } else { zenoh },
                    link.nodes[link.peer].1
                )
            }
        }
    }
}
