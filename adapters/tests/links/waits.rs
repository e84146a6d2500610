//! Telling how long frames lay in the system.

use std::io::Write;
use std::net::TcpStream;

use devsgw_adapters::{AllowList, LinkSettings, StreamSettings, TcpSettings};
use devsgw_codecs::Framing;

use crate::probe::*;

#[test]
#[cfg(target_os = "linux")]
fn datagrams_tell_their_wait_only_while_it_is_measured_also_on_a_port_bound_late() {
    use std::net::{SocketAddr, UdpSocket};
    use std::time::Duration;

    use devsgw_adapters::{Context, UdpSettings};

    const WAIT: Duration = Duration::from_millis(50);
    let first = free_address();
    let second = SocketAddr::new(first.ip(), first.port() + 1);
    let listen = first.to_string().parse().ok();
    let settings = UdpSettings { listen, more_ports: 1, ..UdpSettings::default() };
    let (predecessor, tool) =
        (UdpSocket::bind(second).unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let mut probe = Probe::open(LinkSettings::Udp(settings), Context::await_address);
    probe.link.measure_waits(true);
    drop(predecessor);
    // The kernel starts stamping a moment after it is asked to, so the last of these is judged.
    for _ in 0..5 {
        tool.send_to(b"x", first).unwrap();
        std::thread::sleep(WAIT);
    }
    let mut probe = probe.start();
    let [.., last] = [(); 5].map(|()| probe.next());
    assert!(matches!(last, Seen::Waited(0, time) if time >= WAIT && time < PATIENCE), "{last:?}");
    tool.send_to(b"x", second).unwrap();
    assert!(matches!(probe.next(), Seen::Waited(1, _)));

    probe.link.measure_waits(false);
    tool.send_to(b"x", second).unwrap();
    assert_eq!(probe.next(), Seen::Received(1, b"x".to_vec()));
    probe.link.measure_waits(true);
    tool.send_to(b"x", second).unwrap();
    assert!(matches!(probe.next(), Seen::Waited(1, _)));
}

#[test]
fn a_stream_is_drained_only_after_its_whole_backlog() {
    let address = free_address();
    let listen = TcpSettings::Listen(address.to_string().parse().unwrap(), AllowList::default());
    let stream = StreamSettings { framing: Framing::Line, ..StreamSettings::default() };
    let mut probe = Probe::open(LinkSettings::Tcp(listen, stream), |_| {});
    probe.link.measure_waits(true);
    let mut tool = TcpStream::connect(address).unwrap();
    tool.write_all(&b"123456789\n".repeat(1000)).unwrap();
    let mut probe = probe.start();
    assert_eq!(probe.next(), Seen::Connected);
    (0..1000).for_each(|_| assert!(matches!(probe.next(), Seen::Received(..))));
    assert_eq!(probe.next(), Seen::Drained);

    probe.link.measure_waits(false);
    tool.write_all(b"1\n").unwrap();
    drop(tool);
    assert!(matches!(probe.next(), Seen::Received(..)));
    assert_eq!(probe.next(), Seen::Disconnected);
}
