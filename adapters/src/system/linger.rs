//! Keeping the close of a TCP connection from blocking.

/// Turns `SO_LINGER` off on this process's connections from or to one of `ports`, for sockets that
/// a library does not hand out. The system still sends what they hold. Only Linux lists them.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub(crate) fn stop_lingering(ports: &[u16]) {
    #[cfg(target_os = "linux")]
    for entry in std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten() {
        use nix::sys::socket::{SockaddrStorage, getpeername, getsockname};

        let Ok(fd) = entry.file_name().to_string_lossy().parse() else { continue };
        let port = |end: SockaddrStorage| {
            end.as_sockaddr_in().map(|v4| v4.port()).or(end.as_sockaddr_in6().map(|v6| v6.port()))
        };
        let (Ok(own), Ok(peer)) = (getsockname(fd), getpeername(fd)) else { continue };
        if [own, peer].into_iter().filter_map(port).any(|port| ports.contains(&port)) {
            let off = libc::linger { l_onoff: 0, l_linger: 0 };
            let (value, len) = ((&raw const off).cast(), size_of_val(&off) as libc::socklen_t);
            // SAFETY: the kernel only reads `off`. If `fd` has been closed or reused since, the call
            // fails, or gives another socket what is the default anyway.
            unsafe { libc::setsockopt(fd, libc::SOL_SOCKET, libc::SO_LINGER, value, len) };
        }
    }
}
