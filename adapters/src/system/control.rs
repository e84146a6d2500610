//! The control messages beside a datagram, on Linux.

use std::mem::{MaybeUninit, zeroed};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::{Duration, SystemTime};

use super::Source;

/// Room for a time stamp and an address of each family, aligned for their headers.
pub(super) type Room = [u64; 16];

/// Messages to send.
pub(super) struct Control {
    room: MaybeUninit<Room>,
    len: usize,
}

impl Control {
    /// Those that make a datagram come from `source`.
    pub(super) fn from(source: Option<Source>) -> Self {
        let mut control = Self { room: MaybeUninit::uninit(), len: 0 };
        match source {
            Some(Source { ip: IpAddr::V4(ip), .. }) => {
                let (none, ip) = (libc::in_addr { s_addr: 0 }, u32::from_ne_bytes(ip.octets()));
                let ipi_spec_dst = libc::in_addr { s_addr: ip };
                let info = libc::in_pktinfo { ipi_ifindex: 0, ipi_spec_dst, ipi_addr: none };
                control.push(libc::IPPROTO_IP, libc::IP_PKTINFO, info);
            }
            Some(Source { ip: IpAddr::V6(ip), scope }) => {
                let ipi6_addr = libc::in6_addr { s6_addr: ip.octets() };
                let info = libc::in6_pktinfo { ipi6_addr, ipi6_ifindex: scope as _ };
                control.push(libc::IPPROTO_IPV6, libc::IPV6_PKTINFO, info);
            }
            None => {}
        }
        control
    }

    pub(super) fn push<T>(&mut self, level: libc::c_int, kind: libc::c_int, value: T) {
        let size = size_of::<T>() as libc::c_uint;
        // SAFETY: the assertion keeps the message within the room, and `CMSG_SPACE` keeps it
        // aligned. A C struct of integers is valid when zeroed.
        unsafe {
            let space = libc::CMSG_SPACE(size) as usize;
            assert!(self.len + space <= size_of::<Room>());
            let start = self.room.as_mut_ptr().cast::<u8>().add(self.len);
            start.write_bytes(0, space);
            let mut header: libc::cmsghdr = zeroed();
            (header.cmsg_level, header.cmsg_type) = (level, kind);
            header.cmsg_len = libc::CMSG_LEN(size) as _;
            start.cast::<libc::cmsghdr>().write(header);
            libc::CMSG_DATA(start.cast()).cast::<T>().write_unaligned(value);
            self.len += space;
        }
    }

    /// It must stay where it is until `header` has been sent.
    pub(super) fn attach(&self, header: &mut libc::msghdr) {
        if self.len > 0 {
            header.msg_control = self.room.as_ptr().cast_mut().cast();
            header.msg_controllen = self.len as _;
        }
    }
}

/// When a datagram arrived, and the address to answer it from, as far as the socket tells.
///
/// # Safety
/// The kernel has just filled in `header`.
pub(super) unsafe fn read(header: &libc::msghdr) -> (Option<SystemTime>, Option<Source>) {
    unsafe fn data<T>(message: *const libc::cmsghdr) -> Option<T> {
        // SAFETY: the kernel wrote `cmsg_len` bytes, and these types take any bytes.
        unsafe {
            #[allow(clippy::unnecessary_cast, reason = "musl has another type")]
            let is_whole =
                (*message).cmsg_len as usize >= libc::CMSG_LEN(size_of::<T>() as _) as usize;
            is_whole.then(|| libc::CMSG_DATA(message).cast::<T>().read_unaligned())
        }
    }
    let (mut arrived, mut source) = (None, None);
    // SAFETY: the macros stay within the `msg_controllen` bytes that the kernel wrote.
    unsafe {
        let mut message = libc::CMSG_FIRSTHDR(header);
        while !message.is_null() {
            match ((*message).cmsg_level, (*message).cmsg_type) {
                (libc::SOL_SOCKET, libc::SCM_TIMESTAMPNS) => arrived = data(message).and_then(time),
                (libc::IPPROTO_IP, libc::IP_PKTINFO) => source = data(message).and_then(v4),
                (libc::IPPROTO_IPV6, libc::IPV6_PKTINFO) => {
                    source = data(message).and_then(v6).or(source);
                }
                _ => {}
            }
            message = libc::CMSG_NXTHDR(header, message);
        }
    }
    (arrived, source)
}

fn time(time: libc::timespec) -> Option<SystemTime> {
    let since = Duration::new(time.tv_sec.try_into().ok()?, time.tv_nsec.try_into().ok()?);
    SystemTime::UNIX_EPOCH.checked_add(since)
}

/// For a broadcast, the kernel gives an address of the interface.
fn v4(info: libc::in_pktinfo) -> Option<Source> {
    let ip = Ipv4Addr::from(info.ipi_spec_dst.s_addr.to_ne_bytes());
    (!ip.is_unspecified()).then_some(Source { ip: ip.into(), scope: 0 })
}

fn v6(info: libc::in6_pktinfo) -> Option<Source> {
    let ip = Ipv6Addr::from(info.ipi6_addr.s6_addr);
    let scope = if ip.is_unicast_link_local() { info.ipi6_ifindex as _ } else { 0 };
    (!ip.is_multicast() && ip.to_ipv4_mapped().is_none()).then_some(Source { ip: ip.into(), scope })
}
