//! Nodes that speak UDP.

use std::net::UdpSocket;

use devsgw_adapters::{Context, Readiness};

use crate::nodes::*;
use crate::probe::*;

#[test]
fn each_datagram_reaches_the_link_of_its_sender() {
    let network = Network::new(&["a", "b", "c"], true);
    let (ab, ac) = (network.open("a", "b"), network.open("a", "c"));
    let (mut ba, mut ca) = (network.start("b", "a"), network.start("c", "a"));
    // These wait in one buffer, and are read in batches.
    for count in 0..20 {
        say(if count % 3 == 0 { &mut ca } else { &mut ba }, &count.to_string());
    }
    let (mut ab, mut ac) = (ab.start(), ac.start());
    for count in 0..20 {
        assert_eq!(if count % 3 == 0 { &ac } else { &ab }.next(), heard(&count.to_string()));
    }
    converse(&mut ab, &mut ba, "");
    assert_eq!(ab.close(), 0);
    converse(&mut ac, &mut ca, "the socket outlasts one link");
    assert_eq!(ac.so_far(), []);
    assert_eq!(ac.close(), 0);
    UdpSocket::bind(network.nodes[0].1.to_string()).expect("the last link frees the address");
}

#[test]
fn a_sender_is_known_by_its_prefix_and_all_else_is_a_stranger() {
    let network = Network::new(&["a", "b"], true);
    let ab = network.start("a", "b");
    let tool = UdpSocket::bind("127.0.0.1:0").unwrap();
    let send = |bytes: &[u8]| tool.send_to(bytes, network.nodes[0].1.to_string()).unwrap();
    // FNV-1a's published values.
    let [a, b, c] = [0xe40c_292c_u32, 0xe70c_2de5, 0xe60c_2c52].map(u32::to_be_bytes);
    for stranger in [[c, a].concat(), [b, c].concat(), b.to_vec(), Vec::new()] {
        send(&stranger);
        assert_eq!(ab.next(), Seen::Stranger(stranger));
    }
    send(&[b, a, *b"text"].concat());
    assert_eq!(ab.next(), heard("text"));
}

#[test]
fn a_reload_that_adds_a_node_keeps_the_socket_and_what_arrives_meanwhile() {
    let before = Network::new(&["b", "c"], true);
    let after = before.with("a");
    let (mut old, mut cb) = (before.start("b", "c"), before.start("c", "b"));
    let (ba, bc) = (after.open("b", "a"), after.open("b", "c"));
    converse(&mut old, &mut cb, "before");
    old.close();
    say(&mut cb, "meanwhile");
    let (mut ba, bc) = (ba.start(), bc.start());
    assert_eq!(bc.next(), heard("meanwhile"));
    converse(&mut after.start("a", "b"), &mut ba, "after");
}

#[test]
fn an_address_that_is_freed_late_is_bound_late() {
    let network = Network::new(&["a", "b"], true);
    let predecessor = UdpSocket::bind(network.nodes[0].1.to_string()).unwrap();
    assert!(Probe::refusal(network.link("a", "b")).contains("is in use"));
    let mut ab = Probe::open(network.link("a", "b"), Context::await_address).start();
    assert_eq!(ab.link.readiness(0), Readiness::NoPeer);
    drop(predecessor);
    converse(&mut ab, &mut network.start("b", "a"), "late");
}

#[test]
#[cfg(target_os = "linux")]
fn only_the_link_that_measures_waits_is_told_them() {
    let network = Network::new(&["a", "b", "c"], true);
    let (mut ab, mut ac) = (network.start("a", "b"), network.start("a", "c"));
    ab.link.measure_waits(true);
    ac.link.measure_waits(false);
    say(&mut network.start("b", "a"), "x");
    assert!(matches!(ab.next(), Seen::Waited(0, _)));
    converse(&mut network.start("c", "a"), &mut ac, "x");
}
