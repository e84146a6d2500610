//! Telling a TCP peer that has vanished from one that does not read. Only Linux shows that.

use std::time::Duration;

use socket2::Socket;

/// Turns the system's timeout of a connection off, until this is dropped.
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub(crate) struct Patient<'a>(&'a Socket, Duration);

#[cfg(target_os = "linux")]
mod linux {
    use std::os::fd::AsRawFd;

    use super::*;

    /// Linux 6.15 has it. Before, the probes of a closed window come up to two minutes apart.
    const TCP_RTO_MAX_MS: libc::c_int = 44;
    const LONGEST_PROBE_PAUSE_MS: libc::c_int = 2000;
    /// More than the longest pause between two tries of any Linux.
    const SURELY_ASKED_MS: u32 = 125_000;

    /// The start of `struct tcp_info`, which C libraries lay out in different ways.
    #[repr(C)]
    #[derive(Default)]
    struct Info {
        _states: [u8; 3],
        probes: u8,
        _options: [u8; 4],
        _sizes: [u32; 4],
        unacked: u32,
        _losses: [u32; 4],
        last_data_sent: u32,
        _last_ack_sent: u32,
        last_data_recv: u32,
        last_ack_recv: u32,
    }

    fn info(socket: &Socket) -> Option<Info> {
        let (mut info, mut len) = (Info::default(), size_of::<Info>() as libc::socklen_t);
        let (fd, place) = (socket.as_raw_fd(), (&raw mut info).cast());
        // SAFETY: the kernel writes at most `len` bytes, and any bytes are valid integers.
        let result =
            unsafe { libc::getsockopt(fd, libc::SOL_TCP, libc::TCP_INFO, place, &mut len) };
        (result == 0 && len as usize == size_of::<Info>()).then_some(info)
    }

    /// How long the other side has been silent, if it owes an answer.
    pub(crate) fn unanswered_for(socket: &Socket) -> Option<Duration> {
        let info = info(socket)?;
        let silence = info.last_ack_recv.min(info.last_data_recv);
        let has_sent_since = info.last_data_sent < silence || silence > SURELY_ASKED_MS;
        let owes_answer = info.probes >= 2 || (info.unacked > 0 && has_sent_since);
        owes_answer.then(|| Duration::from_millis(silence.into()))
    }

    impl<'a> Patient<'a> {
        /// Nothing, where [`unanswered_for`] cannot take the timeout's place.
        pub(crate) fn new(socket: &'a Socket, timeout: Duration) -> Option<Self> {
            info(socket)?;
            socket.set_tcp_user_timeout(None).ok()?;
            let (fd, pause) = (socket.as_raw_fd(), LONGEST_PROBE_PAUSE_MS);
            let (value, len) = ((&raw const pause).cast(), size_of_val(&pause) as libc::socklen_t);
            // SAFETY: the kernel only reads `pause`. A refusal costs only time.
            unsafe { libc::setsockopt(fd, libc::SOL_TCP, TCP_RTO_MAX_MS, value, len) };
            Some(Self(socket, timeout))
        }
    }

    impl Drop for Patient<'_> {
        fn drop(&mut self) {
            let _ = self.0.set_tcp_user_timeout(Some(self.1));
        }
    }
}
#[cfg(target_os = "linux")]
pub(crate) use linux::unanswered_for;

#[cfg(not(target_os = "linux"))]
pub(crate) fn unanswered_for(_socket: &Socket) -> Option<Duration> {
    None
}

#[cfg(not(target_os = "linux"))]
impl<'a> Patient<'a> {
    pub(crate) fn new(_socket: &'a Socket, _timeout: Duration) -> Option<Self> {
        None
    }
}
