//! Making the sockets of a UDP link.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use socket2::{Domain, Socket, Type};

use super::interface::Interface;
use crate::address::{Address, AllowList};
use crate::link::Priority;
use crate::resolver::Resolver;
use crate::system;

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

/// What a listening socket is made from. When that changes, it is made anew.
#[derive(PartialEq)]
pub(super) struct Binding {
    pub(super) local: SocketAddr,
    pub(super) allowed: AllowList,
    interface: Interface,
    /// For a group without an `interface`: an address of the one that the system chooses.
    chosen: Option<IpAddr>,
}

pub(super) struct Listener {
    pub(super) binding: Binding,
    pub(super) socket: Socket,
    pub(super) mark: Mark,
    /// Whether the system showed its group as joined at first.
    was_listed: bool,
    pub(super) is_read: AtomicBool,
    pub(super) is_retired: AtomicBool,
}

impl Listener {
    /// False once the interface has forgotten its group.
    pub(super) fn is_joined(&self) -> bool {
        let Binding { local, interface, .. } = self.binding;
        !self.was_listed || interface.has_joined(local.ip()) != Some(false)
    }
}

/// What a route is made from.
#[derive(PartialEq)]
pub(super) struct Course {
    pub(super) peer: SocketAddr,
    interface: Interface,
    /// Whether the listening socket cannot do the sending.
    needs_sender: bool,
    hears_itself: bool,
    /// For a link that hears itself, the address that the system sends from.
    source: Option<IpAddr>,
}

pub(super) struct Route {
    pub(super) course: Course,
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

    /// A socket that sends as this link does. Emulators lack some options, so none is set idly.
    fn unbound(&self, like: SocketAddr, interface: Interface) -> io::Result<Socket> {
        let socket = Socket::new(Domain::for_address(like), Type::DGRAM, None)?;
        if like.is_ipv4() {
            socket.set_broadcast(true)?;
            interface.v4.map_or(Ok(()), |v4| socket.set_multicast_if_v4(&v4))?;
            self.ttl.map_or(Ok(()), |ttl| socket.set_multicast_ttl_v4(ttl))?;
        } else {
            if interface.index != 0 {
                socket.set_multicast_if_v6(interface.index)?;
            }
            self.ttl.map_or(Ok(()), |ttl| socket.set_multicast_hops_v6(ttl))?;
        }
        Ok(socket)
    }

    fn socket(&self, local: SocketAddr, interface: Interface) -> io::Result<Socket> {
        let socket = self.unbound(local, interface)?;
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
        let (v4, index) = (interface.v4.unwrap_or(Ipv4Addr::UNSPECIFIED), interface.index);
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

    /// The multicast interface, for a link that receives on `address` or sends to it.
    fn interface_for(&self, address: SocketAddr) -> io::Result<Interface> {
        let Some(name) = &self.interface else { return Ok(Interface::default()) };
        let found = Interface::find(name)?;
        let is_v4_group = address.is_ipv4() && address.ip().is_multicast();
        if cfg!(unix) && is_v4_group && found.index != 0 && found.v4.is_none() {
            return Err(io::Error::other(format!("the interface `{name}` has no IPv4 address")));
        }
        Ok(found)
    }

    /// The address that the system would send to `peer` from. It fails only if there is no way.
    fn source_for(
        &self,
        peer: SocketAddr,
        bound: Option<SocketAddr>,
        interface: Interface,
    ) -> io::Result<Option<IpAddr>> {
        use ErrorKind::{AddrNotAvailable, HostUnreachable, NetworkDown, NetworkUnreachable};
        // Connecting sends nothing.
        let connected = self.unbound(peer, interface).and_then(|probe| {
            if let Some(mut bound) = bound {
                bound.set_port(0);
                probe.bind(&bound.into())?;
            }
            probe.connect(&peer.into())?;
            probe.local_addr()
        });
        match connected {
            Ok(local) => Ok(local.as_socket().map(|it| it.ip())),
            Err(error) => match error.kind() {
                NetworkUnreachable | HostUnreachable | NetworkDown | AddrNotAvailable => Err(error),
                _ => Ok(None),
            },
        }
    }

    pub(super) fn binding(&self, resolver: &Resolver) -> io::Result<Binding> {
        let mut allowed = self.allow_from.clone();
        let local = match (&self.listen, &self.peer) {
            (Some(listen), _) => resolver.resolve(listen)?,
            (None, Some(peer)) => {
                let peer = resolver.resolve(peer)?;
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
            (None, None) => return Err(ErrorKind::InvalidInput.into()),
        };
        let interface = self.interface_for(local)?;
        let chosen = match self.interface {
            None if local.ip().is_multicast() => self.source_for(local, None, interface)?,
            _ => None,
        };
        Ok(Binding { local, allowed, interface, chosen })
    }

    pub(super) fn bind(&self, binding: Binding) -> io::Result<Listener> {
        let Binding { local, interface, .. } = binding;
        let socket = self.socket(local, interface)?;
        if self.listen.is_some()
            && local.ip().is_unspecified()
            && let Err(error) = system::note_destinations(&socket, local.is_ipv6())
        {
            tracing::warn!("udp {self}: answers may come from another address: {error}");
        }
        Ok(Listener {
            binding,
            socket,
            mark: Mark::default(),
            was_listed: local.ip().is_multicast() && interface.has_joined(local.ip()) == Some(true),
            is_read: AtomicBool::new(false),
            is_retired: AtomicBool::new(false),
        })
    }

    pub(super) fn course(&self, binding: &Binding, peer: SocketAddr) -> io::Result<Course> {
        let (local, interface) = (binding.local, self.interface_for(peer)?);
        let reaches = local.is_ipv4() == peer.is_ipv4()
            && (peer.ip().is_loopback() || !local.ip().is_loopback());
        let to_many = peer.ip().is_multicast() || self.broadcast;
        let hears_itself = local.port() == peer.port() && to_many;
        let needs_sender = !reaches || hears_itself || local.ip().is_multicast();
        let source = match peer.ip().is_loopback() {
            true => None,
            false => self.source_for(peer, (!needs_sender).then_some(local), interface)?,
        };
        let source = source.filter(|_| hears_itself);
        Ok(Course { peer, interface, needs_sender, hears_itself, source })
    }

    pub(super) fn route(&self, course: Course) -> io::Result<Route> {
        let Course { peer, interface, needs_sender, hears_itself, .. } = course;
        if !needs_sender {
            return Ok(Route { course, sender: None, own_address: None });
        }
        let sender = self.socket(ephemeral_for(peer), interface)?;
        let mut own_address = None;
        if hears_itself {
            // Connecting makes the system say which source address it will use.
            sender.connect(&peer.into())?;
            own_address = sender.local_addr()?.as_socket();
        }
        Ok(Route { course, sender: Some((sender, Mark::default())), own_address })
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
