//! Network addresses as a gateway file gives them.

use std::fmt;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::str::FromStr;

use ipnet::IpNet;

/// A host and a port. A name is looked up while a link is open, not before.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    host: String,
    /// The port.
    pub port: u16,
}

impl Address {
    /// Where a listener at this address can be reached from its own machine.
    pub fn reachable(&self) -> String {
        match self.ip() {
            Some(IpAddr::V4(ip)) if ip.is_unspecified() => format!("127.0.0.1:{}", self.port),
            Some(IpAddr::V6(ip)) if ip.is_unspecified() => format!("[::1]:{}", self.port),
            _ => self.to_string(),
        }
    }

    /// The IP address, if it can be known without a look-up.
    pub fn ip(&self) -> Option<IpAddr> {
        let local = self.host == "localhost";
        self.host.parse().ok().or(local.then_some(Ipv4Addr::LOCALHOST.into()))
    }

    pub(crate) fn host(&self) -> &str {
        &self.host
    }

    /// Whether only this machine can reach it.
    pub fn is_loopback(&self) -> bool {
        self.ip().is_some_and(|ip| ip.is_loopback())
    }

    /// Whether no change of the network can affect it.
    pub(crate) fn is_fixed(&self) -> bool {
        self.ip().is_some_and(|ip| ip.is_loopback() || ip.is_unspecified())
    }

    /// Whether two listeners, one on each, would get in each other's way.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.port == other.port
            && match (self.ip(), other.ip()) {
                (Some(a), Some(b)) => {
                    let covers = |all: IpAddr, one: IpAddr| {
                        all.is_unspecified() && (all.is_ipv6() || one.is_ipv4())
                    };
                    a == b || covers(a, b) || covers(b, a)
                }
                _ => self.host == other.host,
            }
    }

    /// All its addresses, IPv4 first: a program that listens on `localhost` mostly means 127.0.0.1.
    pub(crate) fn resolve_all(&self) -> io::Result<Vec<SocketAddr>> {
        let found = (&*self.host, self.port).to_socket_addrs();
        let mut found: Vec<_> = found.map_err(|error| self.unresolved(&error))?.collect();
        found.sort_by_key(SocketAddr::is_ipv6);
        if found.is_empty() { Err(self.unresolved(&ErrorKind::NotFound.into())) } else { Ok(found) }
    }

    /// Of the kind `NotFound` if the name was denied, which the standard library tells only in words.
    fn unresolved(&self, error: &io::Error) -> io::Error {
        let text = error.to_string();
        let cause = text.trim_start_matches("failed to lookup address information: ");
        let denials = ["not known", "does not resolve", "No address", "os error 11001"];
        let is_denied = denials.iter().any(|it| cause.contains(it));
        let kind = if is_denied { ErrorKind::NotFound } else { error.kind() };
        io::Error::new(kind, format!("the name `{}` does not resolve ({cause})", self.host))
    }

    /// The address to use. Unless [`ip`](Self::ip) knows it, this waits for the name server.
    pub fn resolve(&self) -> io::Result<SocketAddr> {
        let first = match self.ip() {
            Some(ip) => SocketAddr::new(ip, self.port),
            None => *self.resolve_all()?.first().ok_or(io::ErrorKind::NotFound)?,
        };
        if self.host.parse::<IpAddr>().is_err() {
            tracing::info!("{self} is {first}");
        }
        Ok(first)
    }
}

/// Fails if the machine has lost the address. A socket that is bound to it would never say so.
pub(crate) fn check_is_local(mut address: SocketAddr) -> io::Result<()> {
    address.set_port(0);
    let ip = address.ip();
    if ip.is_loopback() || ip.is_unspecified() || ip.is_multicast() {
        return Ok(());
    }
    match UdpSocket::bind(address) {
        Err(error) if error.kind() == ErrorKind::AddrNotAvailable => Err(error),
        _ => Ok(()),
    }
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (host, port) = text.rsplit_once(':').ok_or("write host:port, as in 127.0.0.1:5000")?;
        let port = port.parse().ok().filter(|port| *port > 0).ok_or("a port is from 1 to 65535")?;
        let numeric = host.chars().all(|c| c.is_ascii_digit() || c == '.');
        let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(v6) if v6.split('%').next().is_some_and(|ip| ip.parse::<IpAddr>().is_ok()) => v6,
            _ if host.contains(':') => {
                return Err("an IPv6 address goes in brackets: \"[::1]:5000\"");
            }
            _ if host.is_empty() => {
                return Err("name the host: 127.0.0.1 for this machine, 0.0.0.0 for all");
            }
            _ if numeric && host.parse::<Ipv4Addr>().is_err() => return Err("not an IPv4 address"),
            _ if host.chars().all(|c| c.is_alphanumeric() || "-._".contains(c)) => host,
            _ => return Err("not a host name"),
        };
        Ok(Self { host: host.to_owned(), port })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

/// The addresses that a listener takes frames from. An empty list sets no limit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AllowList(Vec<IpNet>);

impl AllowList {
    /// Adds an address, or a network such as `192.168.1.0/24`.
    pub fn add(&mut self, text: &str) -> Result<(), &'static str> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        self.0
            .push(network.map_err(|_| "write an IP address, or a network such as 192.168.1.0/24")?);
        Ok(())
    }

    /// Whether anyone may send.
    pub fn is_open(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn only(ip: IpAddr) -> Self {
        Self(vec![ip.into()])
    }

    pub(crate) fn admits(&self, ip: IpAddr) -> bool {
        // A socket on `[::]` shows IPv4 senders as `::ffff:a.b.c.d`.
        self.is_open() || self.0.iter().any(|network| network.contains(&ip.to_canonical()))
    }
}
