//! The system calls that no safe crate in use offers. All unsafe code of devsgw is here.

#[cfg(unix)]
pub(crate) mod children;
#[cfg(feature = "zenoh")]
pub(crate) mod linger;
#[cfg(unix)]
pub mod signals;

use std::io;
use std::net::SocketAddr;
use std::ops::Range;
use std::time::SystemTime;

use socket2::{SockAddr, Socket};

/// The most datagrams that one system call moves.
pub(crate) const BATCH: usize = 32;
/// Room for any datagram. Pages that no datagram reaches are never resident.
/// The odd 64 bytes keep the slots' starts from all competing for one set of the cache.
const SLOT: usize = 65_536 + 64;

/// The datagrams of one receive call.
pub(crate) struct Datagrams {
    bytes: Vec<u8>,
    /// Each one's length, sender and time of arrival.
    received: Vec<(usize, Option<SocketAddr>, Option<SystemTime>)>,
}

/// One that was received.
pub(crate) struct Datagram<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) origin: SocketAddr,
    /// Known while the socket stamps arrivals.
    pub(crate) arrived: Option<SystemTime>,
}

impl Datagrams {
    pub(crate) fn new() -> Self {
        Self { bytes: vec![0; BATCH * SLOT], received: Vec::with_capacity(BATCH) }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Datagram<'_>> {
        let slots = self.bytes.chunks(SLOT).zip(&self.received);
        slots.filter_map(|(slot, &(len, sender, arrived))| {
            Some(Datagram { bytes: slot.get(..len)?, origin: sender?, arrived })
        })
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use std::mem::{MaybeUninit, size_of, zeroed};
    use std::os::fd::{AsRawFd, RawFd};
    use std::time::Duration;

    use nix::sys::socket::{SockaddrLike, SockaddrStorage, setsockopt, sockopt};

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

    /// The control message that tells when a datagram arrived, laid out as the `CMSG` macros would.
    #[repr(C)]
    struct Stamp(libc::cmsghdr, libc::timespec);

    impl Stamp {
        fn time(&self) -> Option<SystemTime> {
            let Self(header, time) = self;
            if (header.cmsg_level, header.cmsg_type) != (libc::SOL_SOCKET, libc::SCM_TIMESTAMPNS) {
                return None;
            }
            let since = Duration::new(time.tv_sec.try_into().ok()?, time.tv_nsec.try_into().ok()?);
            SystemTime::UNIX_EPOCH.checked_add(since)
        }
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
            let mut stamps = [const { MaybeUninit::<Stamp>::uninit() }; BATCH];
            self.received.clear();
            with_headers(parts, |headers| {
                for (header, stamp) in headers.iter_mut().zip(&mut stamps) {
                    header.msg_hdr.msg_control = stamp.as_mut_ptr().cast();
                    header.msg_hdr.msg_controllen = size_of::<Stamp>() as _;
                }
                let (fd, len) = (socket.as_raw_fd(), headers.len() as _);
                // SAFETY: each header points to a slot, a name and a stamp that outlive the call.
                let count = checked(unsafe {
                    libc::recvmmsg(fd, headers.as_mut_ptr(), len, flags as _, std::ptr::null_mut())
                })?;
                self.received.extend(headers[..count].iter().map(|header| {
                    let libc::msghdr { msg_name, msg_namelen, msg_control, msg_controllen, .. } =
                        header.msg_hdr;
                    // SAFETY: the kernel wrote `msg_namelen` bytes of the name.
                    let name =
                        unsafe { SockaddrStorage::from_raw(msg_name.cast(), Some(msg_namelen)) };
                    let sender = name.and_then(|name| {
                        let v4 = name.as_sockaddr_in().map(|v4| SocketAddr::V4((*v4).into()));
                        v4.or_else(|| name.as_sockaddr_in6().map(|v6| SocketAddr::V6((*v6).into())))
                    });
                    #[allow(clippy::unnecessary_cast, reason = "musl has another type")]
                    let is_stamped = msg_controllen as usize == size_of::<Stamp>();
                    // SAFETY: the kernel wrote `msg_controllen` bytes, which is the whole stamp.
                    let stamp = is_stamped.then(|| unsafe { &*msg_control.cast::<Stamp>() });
                    (header.msg_len as usize, sender, stamp.and_then(Stamp::time))
                }));
                Ok(count)
            })
        }
    }

    /// Sends some of the datagrams without waiting, at least the first, and says how many.
    pub(crate) fn send(
        socket: &Socket,
        to: &SockAddr,
        bytes: &[u8],
        datagrams: &[Range<usize>],
    ) -> io::Result<usize> {
        let parts = datagrams.iter().map(|range| {
            let datagram = &bytes[range.clone()];
            let part = libc::iovec {
                iov_base: datagram.as_ptr().cast_mut().cast(),
                iov_len: datagram.len(),
            };
            (part, to.as_ptr().cast_mut().cast(), to.len())
        });
        with_headers(parts, |headers| {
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
        to: SocketAddr,
        bytes: &[u8],
        size: u16,
    ) -> io::Result<()> {
        /// One control message, laid out as the `CMSG` macros would.
        #[repr(C)]
        struct Segment(libc::cmsghdr, u16);
        // SAFETY: C structs of integers and pointers are valid when zeroed.
        let (mut control, mut header): (Segment, libc::msghdr) = unsafe { zeroed() };
        (control.0.cmsg_level, control.0.cmsg_type, control.1) =
            (libc::SOL_UDP, libc::UDP_SEGMENT, size);
        control.0.cmsg_len = (size_of::<libc::cmsghdr>() + size_of::<u16>()) as _;
        let to = SockAddr::from(to);
        let mut part =
            libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
        (header.msg_name, header.msg_namelen) = (to.as_ptr().cast_mut().cast(), to.len());
        (header.msg_iov, header.msg_iovlen) = (&raw mut part, 1);
        (header.msg_control, header.msg_controllen) =
            ((&raw mut control).cast(), size_of::<Segment>() as _);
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
    pub(crate) fn unacknowledged(stream: &tokio::net::TcpStream) -> usize {
        queued(stream, Queue::Output)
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
            self.received.push((len, sender.as_socket(), None));
            Ok(1)
        }
    }

    pub(crate) fn send(
        socket: &Socket,
        to: &SockAddr,
        bytes: &[u8],
        datagrams: &[Range<usize>],
    ) -> io::Result<usize> {
        socket.send_to(&bytes[datagrams[0].clone()], to).map(|_| 1)
    }

    pub(crate) fn send_segments(_: &Socket, _: SocketAddr, _: &[u8], _: u16) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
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

    pub(crate) fn unacknowledged(_stream: &tokio::net::TcpStream) -> usize {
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
