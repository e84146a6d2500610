//! Making the sockets of a UDP link.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use socket2::{Domain, Socket, Type};

use crate::address::{Address, AllowList};
use crate::link::Priority;

/// Room for a burst of some thousand small datagrams. The system may grant less.
const DEFAULT_BUFFER: usize = 1 << 20;

/// A UDP link. It has `listen`, `peer` or both.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct UdpSettings {
    /// Where to receive. A multicast group is joined.
    pub listen: Option<Address>,
    /// Where to send. Without it, frames go to the latest sender of a valid frame.
    pub peer: Option<Address>,
    /// How many ports follow those of `listen` and `peer`, each a channel of its own.
    pub more_ports: u16,
    /// The name or IPv4 address of the interface for multicast.
    pub interface: Option<String>,
    /// How many routers multicast may cross.
    pub ttl: Option<u32>,
    /// Whether other programs may listen on the same port, as broadcast needs.
    pub broadcast: bool,
    /// The kernel's receive buffer, in bytes.
    pub recv_buffer: Option<usize>,
    /// The kernel's send buffer, in bytes.
    pub send_buffer: Option<usize>,
    /// Who may send.
    pub allow_from: AllowList,
    /// Whether to spin on the socket instead of sleeping.
    pub busy_poll: bool,
}

/// A way to look up a name.
pub(super) type Resolve<'a> = &'a dyn Fn(&Address) -> io::Result<SocketAddr>;

pub(super) struct Listener {
    pub(super) socket: Socket,
    pub(super) allowed: AllowList,
    pub(super) mark: Mark,
}

pub(super) struct Route {
    pub(super) peer: SocketAddr,
    /// Set where the listening socket cannot do the sending.
    pub(super) sender: Option<(Socket, Mark)>,
    /// Where this link's own multicast or broadcast seems to come from.
    pub(super) own_address: Option<SocketAddr>,
}

/// A free port from which `peer` can be reached, and no wider than that needs.
fn ephemeral_for(peer: SocketAddr) -> SocketAddr {
    let ip: IpAddr = match (peer.is_ipv4(), peer.ip().is_loopback()) {
        (true, true) => Ipv4Addr::LOCALHOST.into(),
        (true, false) => Ipv4Addr::UNSPECIFIED.into(),
        (false, true) => Ipv6Addr::LOCALHOST.into(),
        (false, false) => Ipv6Addr::UNSPECIFIED.into(),
    };
    SocketAddr::new(ip, 0)
}

impl UdpSettings {
    /// Whether other programs may listen on its address too.
    pub fn shares_port(&self) -> bool {
        self.broadcast
            || self.listen.as_ref().and_then(Address::ip).is_some_and(|ip| ip.is_multicast())
    }

    /// The same link, `offset` ports further on.
    pub fn shifted(&self, offset: u16) -> Self {
        let mut shifted = self.clone();
        for address in [&mut shifted.listen, &mut shifted.peer].into_iter().flatten() {
            address.port = address.port.saturating_add(offset);
        }
        shifted
    }

    fn socket(&self, local: SocketAddr) -> io::Result<Socket> {
        let socket = Socket::new(Domain::for_address(local), Type::DGRAM, None)?;
        socket.set_reuse_address(self.shares_port() && local.port() != 0)?;
        socket.set_recv_buffer_size(self.recv_buffer.unwrap_or(DEFAULT_BUFFER))?;
        socket.set_send_buffer_size(self.send_buffer.unwrap_or(DEFAULT_BUFFER))?;
        let granted = socket.recv_buffer_size()?;
        if self.recv_buffer.is_some_and(|asked| granted < asked) {
            tracing::warn!(
                "udp {self}: the receive buffer is only {granted} bytes: raise net.core.rmem_max"
            );
        }
        // Elsewhere a reader cannot be woken, so it looks up now and then.
        #[cfg(not(target_os = "linux"))]
        socket.set_read_timeout(Some(std::time::Duration::from_millis(200)))?;
        let (v4, index) = self.find_interface()?;
        if local.is_ipv4() {
            socket.set_broadcast(true)?;
            socket.set_multicast_if_v4(&v4)?;
            socket.set_multicast_ttl_v4(self.ttl.unwrap_or(1))?;
        } else {
            if index != 0 {
                socket.set_multicast_if_v6(index)?;
            }
            socket.set_multicast_hops_v6(self.ttl.unwrap_or(1))?;
        }
        let mut bound = local;
        match &mut bound {
            SocketAddr::V4(group) if group.ip().is_multicast() => {
                socket.join_multicast_v4(group.ip(), &v4)?
            }
            SocketAddr::V6(group) if group.ip().is_multicast() => {
                socket.join_multicast_v6(group.ip(), index)?;
                group.set_scope_id(index);
            }
            _ => {}
        }
        // Linux also delivers what other sockets have joined the group for on other interfaces.
        #[cfg(target_os = "linux")]
        match local.ip() {
            IpAddr::V4(ip) if ip.is_multicast() => socket.set_multicast_all_v4(false)?,
            IpAddr::V6(ip) if ip.is_multicast() && index != 0 => {
                socket.bind_device_by_index_v6(std::num::NonZeroU32::new(index))?
            }
            _ => {}
        }
        if cfg!(windows) && local.ip().is_multicast() {
            bound.set_ip(ephemeral_for(local).ip());
        }
        socket.bind(&bound.into())?;
        Ok(socket)
    }

    /// The multicast interface as IPv4 and IPv6 name it. Zero leaves the choice to the system.
    fn find_interface(&self) -> io::Result<(Ipv4Addr, u32)> {
        let Some(name) = &self.interface else { return Ok((Ipv4Addr::UNSPECIFIED, 0)) };
        #[cfg(unix)]
        if let Ok(index) = nix::net::if_::if_nametoindex(name.as_str()) {
            let mut addresses =
                nix::ifaddrs::getifaddrs()?.filter(|found| found.interface_name == *name);
            let v4 = addresses.find_map(|found| Some(found.address?.as_sockaddr_in()?.ip()));
            return Ok((v4.unwrap_or(Ipv4Addr::UNSPECIFIED), index));
        }
        let by_index = name.parse().map(|index| (Ipv4Addr::UNSPECIFIED, index));
        let found = by_index.or_else(|_| name.parse().map(|v4| (v4, 0)));
        found.map_err(|_| io::Error::other(format!("there is no interface `{name}`")))
    }

    pub(super) fn bind(&self, resolve: Resolve<'_>) -> io::Result<Listener> {
        let mut allowed = self.allow_from.clone();
        let local = match (&self.listen, &self.peer) {
            (Some(listen), _) => resolve(listen)?,
            (None, Some(peer)) => {
                let peer = resolve(peer)?;
                // The file opened no door, so only answers come in.
                if allowed.is_open()
                    && !self.broadcast
                    && !peer.ip().is_multicast()
                    && !peer.ip().is_loopback()
                {
                    allowed = AllowList::only(peer.ip());
                }
                ephemeral_for(peer)
            }
            (None, None) => return Err(io::ErrorKind::InvalidInput.into()),
        };
        Ok(Listener { socket: self.socket(local)?, allowed, mark: Mark::default() })
    }

    pub(super) fn route(&self, listener: &Listener, peer: SocketAddr) -> io::Result<Route> {
        let local = listener.socket.local_addr()?.as_socket().ok_or(io::ErrorKind::InvalidData)?;
        let reaches = local.is_ipv4() == peer.is_ipv4()
            && (peer.ip().is_loopback() || !local.ip().is_loopback());
        let to_many = peer.ip().is_multicast() || self.broadcast;
        let hears_itself = local.port() == peer.port() && to_many;
        if reaches && !hears_itself && !local.ip().is_multicast() {
            return Ok(Route { peer, sender: None, own_address: None });
        }
        let sender = self.socket(ephemeral_for(peer))?;
        let mut own_address = None;
        if hears_itself {
            // Connecting makes the system say which source address it will use.
            sender.connect(&peer.into())?;
            own_address = sender.local_addr()?.as_socket();
        }
        Ok(Route { peer, sender: Some((sender, Mark::default())), own_address })
    }
}

/// The priority that a socket marks datagrams with at present. Links that share the socket share it.
pub(super) struct Mark(AtomicU8);

impl Default for Mark {
    fn default() -> Self {
        Self(Priority::default().level().into())
    }
}

impl Mark {
    /// Sets the DSCP of the datagrams that follow. It is a hint, so a refusal stops nothing.
    pub(super) fn set(&self, socket: &Socket, to: SocketAddr, priority: Priority) {
        if self.0.load(Relaxed) == priority.level() {
            return;
        }
        self.0.store(priority.level(), Relaxed);
        let class = priority.dscp() << 2;
        #[cfg(any(target_os = "linux", target_os = "macos"))]
        if to.is_ipv6() {
            let _ = socket.set_tclass_v6(class);
        }
        if to.ip().to_canonical().is_ipv4() {
            let _ = socket.set_tos_v4(class);
        }
    }
}
