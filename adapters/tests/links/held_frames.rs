//! A frame that a link took is written, held or counted.

use std::io::Read;
use std::net::{TcpListener, TcpStream};

use devsgw_adapters::{AllowList, LinkSettings, StreamSettings, TcpSettings};
use socket2::SockRef;

use crate::probe::*;

fn tcp(settings: TcpSettings) -> Probe {
    Probe::open(LinkSettings::Tcp(settings, StreamSettings::default()), |_| {}).start()
}

/// A link, and a peer that takes only a few kilobytes without reading them.
fn connection() -> (Probe, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    SockRef::from(&listener).set_recv_buffer_size(1).unwrap();
    let probe =
        tcp(TcpSettings::Connect(listener.local_addr().unwrap().to_string().parse().unwrap()));
    assert_eq!(probe.next(), Seen::Connected);
    (probe, listener.accept().unwrap().0)
}

#[test]
fn a_frame_that_was_read_is_neither_held_nor_lost() {
    let (mut probe, mut peer) = connection();
    probe.send(0, b"stop");
    peer.read_exact(&mut [0; 4]).unwrap();
    eventually(|| !probe.link.holds_frames());
    assert_eq!(probe.close(), 0);
}

#[test]
fn a_frame_for_a_frozen_peer_is_held_until_it_is_counted() {
    let (mut probe, frozen) = connection();
    probe.send(0, &vec![0; 16 << 20]);
    assert!(probe.link.holds_frames());
    drop(frozen);
    eventually(|| !probe.link.holds_frames());
    assert_eq!(probe.context.lost(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn bytes_that_are_unacknowledged_at_the_close_count_as_a_frame() {
    let (mut probe, _frozen) = connection();
    probe.send(0, &[0; 8000]);
    eventually(|| !probe.link.holds_frames());
    assert_eq!(probe.context.lost(), 0);
    assert_eq!(probe.close(), 1);
}

#[test]
fn each_client_of_a_server_is_announced_and_its_frames_are_held() {
    let address = free_address();
    let mut probe =
        tcp(TcpSettings::Listen(address.to_string().parse().unwrap(), AllowList::default()));
    let _frozen = [(); 2].map(|()| TcpStream::connect(address).unwrap());
    assert_eq!([probe.next(), probe.next()], [Seen::Connected, Seen::Connected]);
    probe.send(0, &vec![0; 16 << 20]);
    assert!(probe.link.holds_frames());
    assert_eq!(probe.close(), 2);
}
