//! The system calls that no safe crate in use offers. All unsafe code of devsgw is here.

#[cfg(unix)]
pub(crate) mod children;
#[cfg(target_os = "linux")]
mod control;
#[cfg(feature = "zenoh")]
pub(crate) mod linger;
#[cfg(unix)]
pub mod signals;
pub(crate) mod tcp_state;

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::ops::Range;
use std::time::SystemTime;

use socket2::{SockAddr, Socket};

/// Under a cap on the address space, keeps glibc from reserving 64 MiB of it for each thread.
pub fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let mut cap = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the call only writes `cap`.
        unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut cap) };
        if cap.rlim_cur != libc::RLIM_INFINITY {
            // SAFETY: it takes two numbers, and may be called at any time.
            unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
        }
    }
}

/// The most datagrams that one system call moves.
pub(crate) const BATCH: usize = 32;
/// Room for any datagram. Pages that no datagram reaches are never resident.
/// The odd 64 bytes keep the slots' starts from all competing for one set of the cache.
const SLOT: usize = 65_536 + 64;

/// One of this machine's addresses, for a datagram to come from.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(crate) struct Source {
    ip: IpAddr,
    /// The interface of a link-local one.
    scope: u32,
}

/// A datagram's length, sender, time of arrival and destination.
type Received = (usize, Option<SocketAddr>, Option<SystemTime>, Option<Source>);

/// The datagrams of one receive call.
pub(crate) struct Datagrams {
    bytes: Vec<u8>,
    received: Vec<Received>,
}

/// One that was received.
pub(crate) struct Datagram<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) origin: SocketAddr,
    /// Known while the socket stamps arrivals.
    pub(crate) arrived: Option<SystemTime>,
    /// Known if the socket notes destinations.
    pub(crate) spoken_to: Option<Source>,
}

impl Datagrams {
    pub(crate) fn new() -> Self {
        Self { bytes: vec![0; BATCH * SLOT], received: Vec::with_capacity(BATCH) }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Datagram<'_>> {
        let slots = self.bytes.chunks(SLOT).zip(&self.received);
        slots.filter_map(|(slot, &(len, sender, arrived, spoken_to))| {
            Some(Datagram { bytes: slot.get(..len)?, origin: sender?, arrived, spoken_to })
        })
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::mem::{MaybeUninit, size_of, zeroed};
    use std::os::fd::{AsRawFd, RawFd};

    use nix::sys::socket::{SockaddrLike, SockaddrStorage, setsockopt, sockopt};

    use super::control::{self, Control, Room};
    use super::*;

    fn checked(result: libc::c_int) -> io::Result<usize> {
        usize::try_from(result).map_err(|_| io::Error::last_os_error())
    }

    /// Runs `call` on one message header for each part.
    fn with_headers(
        parts: impl Iterator<Item = (libc::iovec, *mut libc::c_void, libc::socklen_t)>,
        call: impl FnOnce(&mut [libc::mmsghdr]) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let mut vectors = [MaybeUninit::uninit(); BATCH];
        let mut headers = [MaybeUninit::<libc::mmsghdr>::uninit(); BATCH];
        let mut count = 0;
        for ((vector, header), (part, name, name_len)) in
            vectors.iter_mut().zip(&mut headers).zip(parts)
        {
            // SAFETY: a C struct of integers and pointers is valid when zeroed.
            let header = &mut header.write(unsafe { zeroed() }).msg_hdr;
            (header.msg_iov, header.msg_iovlen) = (vector.write(part), 1);
            (header.msg_name, header.msg_namelen) = (name, name_len);
            count += 1;
        }
        // SAFETY: the first `count` headers were written above.
        call(unsafe { std::slice::from_raw_parts_mut(headers.as_mut_ptr().cast(), count) })
    }

    /// Makes the kernel tell which of this machine's addresses each datagram was sent to.
    pub(crate) fn note_destinations(socket: &Socket, is_ipv6: bool) -> io::Result<()> {
        if is_ipv6 {
            setsockopt(socket, sockopt::Ipv6RecvPacketInfo, &true)?;
        }
        Ok(setsockopt(socket, sockopt::Ipv4PacketInfo, &true)?)
    }

    /// Makes the kernel note when each datagram arrives, or stop doing so.
    pub(crate) fn stamp_arrivals(socket: &Socket, on: bool) -> io::Result<()> {
        Ok(setsockopt(socket, sockopt::ReceiveTimestampns, &on)?)
    }

    impl Datagrams {
        /// Takes up to `most` datagrams, waiting for the first one if `wait`.
        pub(crate) fn receive(
            &mut self,
            socket: &Socket,
            most: usize,
            wait: bool,
        ) -> io::Result<usize> {
            // IPv6 addresses are the longest that an IP socket gives.
            let mut names = [MaybeUninit::<libc::sockaddr_in6>::uninit(); BATCH];
            let parts =
                self.bytes.chunks_mut(SLOT).zip(&mut names).take(most).map(|(slot, name)| {
                    let part = libc::iovec { iov_base: slot.as_mut_ptr().cast(), iov_len: SLOT };
                    (part, name.as_mut_ptr().cast(), size_of::<libc::sockaddr_in6>() as _)
                });
            let flags = if wait { libc::MSG_WAITFORONE } else { libc::MSG_DONTWAIT };
            // Always offered, since stamping may be switched on while this call waits.
            let mut rooms = [MaybeUninit::<Room>::uninit(); BATCH];
            self.received.clear();
            with_headers(parts, |headers| {
                for (header, room) in headers.iter_mut().zip(&mut rooms) {
                    header.msg_hdr.msg_control = room.as_mut_ptr().cast();
                    header.msg_hdr.msg_controllen = size_of::<Room>() as _;
                }
                let (fd, len) = (socket.as_raw_fd(), headers.len() as _);
                // SAFETY: each header points to a slot, a name and a room that outlive the call.
                let count = checked(unsafe {
                    libc::recvmmsg(fd, headers.as_mut_ptr(), len, flags as _, std::ptr::null_mut())
                })?;
                self.received.extend(headers[..count].iter().map(|header| {
                    let libc::msghdr { msg_name, msg_namelen, .. } = header.msg_hdr;
                    // SAFETY: the kernel wrote `msg_namelen` bytes of the name.
                    let name =
                        unsafe { SockaddrStorage::from_raw(msg_name.cast(), Some(msg_namelen)) };
                    let sender = name.and_then(|name| {
                        let v4 = name.as_sockaddr_in().map(|v4| SocketAddr::V4((*v4).into()));
                        v4.or_else(|| name.as_sockaddr_in6().map(|v6| SocketAddr::V6((*v6).into())))
                    });
                    // SAFETY: the kernel has filled in the first `count` headers.
                    let (arrived, spoken_to) = unsafe { control::read(&header.msg_hdr) };
                    (header.msg_len as usize, sender, arrived, spoken_to)
                }));
                Ok(count)
            })
        }
    }

    /// Sends some of the datagrams without waiting, at least the first, and says how many.
    pub(crate) fn send(
        socket: &Socket,
        from: Option<Source>,
        to: &SockAddr,
        bytes: &[u8],
        datagrams: &[Range<usize>],
    ) -> io::Result<usize> {
        let control = Control::from(from);
        let parts = datagrams.iter().map(|range| {
            let datagram = &bytes[range.clone()];
            let part = libc::iovec {
                iov_base: datagram.as_ptr().cast_mut().cast(),
                iov_len: datagram.len(),
            };
            (part, to.as_ptr().cast_mut().cast(), to.len())
        });
        with_headers(parts, |headers| {
            headers.iter_mut().for_each(|header| control.attach(&mut header.msg_hdr));
            let (fd, len) = (socket.as_raw_fd(), headers.len() as _);
            // SAFETY: the kernel only reads what the headers point to, which outlives the call.
            checked(unsafe {
                libc::sendmmsg(fd, headers.as_mut_ptr(), len, libc::MSG_DONTWAIT as _)
            })
        })
    }

    /// Sends `bytes` as datagrams of `size` bytes each, without waiting: all of them or none.
    pub(crate) fn send_segments(
        socket: &Socket,
        from: Option<Source>,
        to: SocketAddr,
        bytes: &[u8],
        size: u16,
    ) -> io::Result<()> {
        let mut control = Control::from(from);
        control.push(libc::SOL_UDP, libc::UDP_SEGMENT, size);
        // SAFETY: a C struct of integers and pointers is valid when zeroed.
        let mut header: libc::msghdr = unsafe { zeroed() };
        let to = SockAddr::from(to);
        let mut part =
            libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
        (header.msg_name, header.msg_namelen) = (to.as_ptr().cast_mut().cast(), to.len());
        (header.msg_iov, header.msg_iovlen) = (&raw mut part, 1);
        control.attach(&mut header);
        // SAFETY: the kernel only reads what the header points to, which outlives the call.
        checked(unsafe { libc::sendmsg(socket.as_raw_fd(), &header, libc::MSG_DONTWAIT) } as _)
            .map(drop)
    }

    /// One of the figures of `SO_MEMINFO`. Zero where the socket does not tell.
    fn memory_figure(socket: RawFd, which: libc::c_int) -> u32 {
        let mut info = [0u32; libc::SK_MEMINFO_DROPS as usize + 1];
        let mut len = size_of_val(&info) as libc::socklen_t;
        // SAFETY: the kernel writes at most `len` bytes. If it fails, the zeros stand.
        unsafe {
            libc::getsockopt(
                socket,
                libc::SOL_SOCKET,
                libc::SO_MEMINFO,
                info.as_mut_ptr().cast(),
                &mut len,
            )
        };
        info[which as usize]
    }

    /// How many datagrams found the socket's buffer full.
    pub(crate) fn overruns(socket: &Socket) -> u64 {
        memory_figure(socket.as_raw_fd(), libc::SK_MEMINFO_DROPS).into()
    }

    /// The memory that unsent bytes take. `TIOCOUTQ` gives a Bluetooth socket's free room instead.
    #[cfg(feature = "bluetooth")]
    pub(crate) fn unsent_by_socket(socket: RawFd) -> usize {
        memory_figure(socket, libc::SK_MEMINFO_WMEM_ALLOC) as usize
    }

    /// Which of a descriptor's two queues.
    enum Queue {
        Input,
        Output,
    }

    /// How many bytes are in it. Zero where the descriptor does not tell.
    fn queued(descriptor: &impl AsRawFd, queue: Queue) -> usize {
        let request = match queue {
            Queue::Input => libc::FIONREAD,
            Queue::Output => libc::TIOCOUTQ,
        };
        let mut count: libc::c_int = 0;
        // SAFETY: both requests write one integer. If they fail, the zero stands.
        unsafe { libc::ioctl(descriptor.as_raw_fd(), request, &mut count) };
        count.try_into().unwrap_or(0)
    }

    /// How many bytes wait on standard input.
    pub(crate) fn unread_input() -> usize {
        queued(&io::stdin(), Queue::Input)
    }

    /// How many written bytes a terminal's driver has yet to send.
    pub(crate) fn unsent_by_tty(tty: &std::fs::File) -> usize {
        queued(tty, Queue::Output)
    }

    /// How many written bytes the other side has not acknowledged.
    pub(crate) fn unacknowledged(socket: &Socket) -> usize {
        queued(socket, Queue::Output)
    }

    /// Gives this thread, and those that it starts, a real-time priority from 1 to 99.
    pub fn set_realtime_priority(priority: u8) -> io::Result<()> {
        // SAFETY: a C struct of integers is valid when zeroed.
        let mut parameters: libc::sched_param = unsafe { zeroed() };
        parameters.sched_priority = priority.into();
        // SAFETY: the call only reads `parameters`.
        match unsafe {
            libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters)
        } {
            0 => Ok(()),
            errno => Err(io::Error::from_raw_os_error(errno)),
        }
    }

    /// Keeps this thread, and those that it starts, on these processors.
    pub fn pin_to(cpus: &[usize]) -> io::Result<()> {
        let mut set = nix::sched::CpuSet::new();
        cpus.iter().try_for_each(|cpu| set.set(*cpu))?;
        Ok(nix::sched::sched_setaffinity(nix::unistd::Pid::from_raw(0), &set)?)
    }

    /// Stops the kernel from delaying the timers of this thread and its children by 50 µs.
    pub fn sharpen_timers() {
        // A refusal costs only that delay.
        let _ = nix::sys::prctl::set_timerslack(1);
    }
}
#[cfg(target_os = "linux")]
pub use linux::*;

/// The same, one datagram at a time.
#[cfg(not(target_os = "linux"))]
mod portable {
    use std::mem::MaybeUninit;

    use super::*;

    impl Datagrams {
        pub(crate) fn receive(
            &mut self,
            socket: &Socket,
            _most: usize,
            _wait: bool,
        ) -> io::Result<usize> {
            self.received.clear();
            let slot = std::ptr::from_mut(&mut self.bytes[..SLOT]) as *mut [MaybeUninit<u8>];
            // SAFETY: socket2 promises to write no uninitialised byte.
            let (len, sender) = socket.recv_from(unsafe { &mut *slot })?;
            self.received.push((len, sender.as_socket(), None, None));
            Ok(1)
        }
    }

    pub(crate) fn send(
        socket: &Socket,
        _from: Option<Source>,
        to: &SockAddr,
        bytes: &[u8],
        datagrams: &[Range<usize>],
    ) -> io::Result<usize> {
        socket.send_to(&bytes[datagrams[0].clone()], to).map(|_| 1)
    }

    pub(crate) fn send_segments(
        _: &Socket,
        _: Option<Source>,
        _: SocketAddr,
        _: &[u8],
        _: u16,
    ) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn note_destinations(_socket: &Socket, _is_ipv6: bool) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn stamp_arrivals(_socket: &Socket, _on: bool) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn unread_input() -> usize {
        0
    }

    #[cfg(unix)]
    pub(crate) fn unsent_by_tty(_tty: &std::fs::File) -> usize {
        0
    }

    pub(crate) fn unacknowledged(_socket: &Socket) -> usize {
        0
    }

    pub(crate) fn overruns(_socket: &Socket) -> u64 {
        0
    }

    /// Offered on Linux only.
    pub fn set_realtime_priority(_priority: u8) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Offered on Linux only.
    pub fn pin_to(_cpus: &[usize]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Only Linux delays timers on purpose.
    pub fn sharpen_timers() {}
}
#[cfg(not(target_os = "linux"))]
pub use portable::*;
