//! What a Zenoh endpoint such as `tcp/127.0.0.1:7447` names.

use std::path::PathBuf;
use std::str::FromStr;

use crate::address::Address;
use crate::claim::Claim;

const FORMS: &str = "write `tcp/host:port`, `tls/host:port`, `udp/host:port` or \
                     `serial//dev/ttyUSB0#baudrate=115200`";
const NOT_BUILT_IN: [&str; 7] = ["quic", "ws", "wss", "unixsock-stream", "unixpipe", "vsock", "bt"];
const WAY_ROUND: &str = "let the other side listen on `tcp/` or `tls/` too, or put a Zenoh router \
                         (`zenohd`) in between that has both, and connect to its `tcp/host:port`";

/// An endpoint of a protocol that is built in.
#[derive(Clone, Debug, PartialEq)]
pub enum ZenohEndpoint {
    /// `tcp/` or `tls/`.
    Tcp(Address),
    /// `udp/`.
    Udp(Address),
    /// `serial/`.
    Serial(PathBuf),
}

/// Why a text is no such endpoint. It never quotes the settings, which may hold a key.
#[derive(Debug)]
pub struct EndpointError {
    /// What is wrong.
    pub cause: String,
    /// What to write.
    pub help: &'static str,
}

fn mistake<T>(cause: impl Into<String>, help: &'static str) -> Result<T, EndpointError> {
    Err(EndpointError { cause: cause.into(), help })
}

impl FromStr for ZenohEndpoint {
    type Err = EndpointError;

    fn from_str(text: &str) -> Result<Self, EndpointError> {
        let (locator, settings) = text.split_once('#').unwrap_or((text, ""));
        let locator = locator.split_once('?').map_or(locator, |(locator, _)| locator);
        let (protocol, place) = locator.split_once('/').unwrap_or_default();
        let address = || {
            let cause = format!("this `{protocol}/` endpoint has no valid address");
            place.parse::<Address>().or_else(|help| mistake(cause, help))
        };
        match protocol {
            "tcp" | "tls" => address().map(Self::Tcp),
            "udp" if address()?.ip().is_some_and(|ip| ip.is_multicast()) => mistake(
                "Zenoh over a multicast group is not supported",
                "listen on an address of this machine, and let each device connect to it",
            ),
            "udp" => address().map(Self::Udp),
            "serial" => serial(place, settings),
            _ if NOT_BUILT_IN.contains(&protocol) => {
                mistake(format!("Zenoh's `{protocol}/` is not built into devsgw"), WAY_ROUND)
            }
            _ => mistake("this is not a Zenoh endpoint", FORMS),
        }
    }
}

fn serial(device: &str, settings: &str) -> Result<ZenohEndpoint, EndpointError> {
    if !device.starts_with('/') && !device.to_ascii_uppercase().starts_with("COM") {
        return mistake(
            "this `serial/` endpoint does not name a device by its whole path",
            "write two slashes: `serial//dev/ttyUSB0#baudrate=115200`",
        );
    }
    // Zenoh would take 9600 without a word, also for a misspelt number.
    let baud = settings.split(';').find_map(|it| it.strip_prefix("baudrate="));
    if !baud.and_then(|it| it.parse().ok()).is_some_and(|it: u32| (50..=12_000_000).contains(&it)) {
        return mistake(
            "this `serial/` endpoint needs a `baudrate` from 50 to 12000000",
            "end it with the board's speed, as in `#baudrate=115200`",
        );
    }
    Ok(ZenohEndpoint::Serial(device.into()))
}

impl ZenohEndpoint {
    /// What it takes to listen there.
    pub(crate) fn claim(self) -> Claim {
        match self {
            Self::Tcp(address) => Claim::Tcp(address),
            Self::Udp(address) => Claim::Udp(address),
            Self::Serial(path) => Claim::Device(path.display().to_string()),
        }
    }
}

/// The address in an endpoint such as `tcp/127.0.0.1:7447`, if it is of a protocol that is built in.
pub fn zenoh_address(endpoint: &str) -> Option<Address> {
    match endpoint.parse().ok()? {
        ZenohEndpoint::Tcp(address) | ZenohEndpoint::Udp(address) => Some(address),
        ZenohEndpoint::Serial(_) => None,
    }
}
