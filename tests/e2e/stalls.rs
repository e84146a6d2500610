//! One dead destination stops no other, and fills no memory.
#![cfg(target_os = "linux")]

use std::net::TcpListener;

use crate::field_faults::plug_in;
use crate::harness::*;
use crate::sockets::*;

fn file(address: &str, link: &str) -> String {
    format!(
        "version: 1
components:
  tool: {{ udp: {{ listen: {address} }}, codec: text, outputs: {{ x: string }}, inputs: {{ y: string }} }}
  stalled: {{ {link}, codec: text, inputs: {{ y: {{ type: string, queue: 16, failsafe: stop }} }} }}
couplings: [tool.x -> stalled.y, tool.x -> tool.y]"
    )
}

/// Sends 80 MB toward the stalled component, each message only after the last has come back.
fn flood(gateway: Process, address: &str, reason: &str) {
    let (tool, text) = (Udp::new(), "a".repeat(40_000));
    let exchange = |count| {
        for _ in 0..count {
            tool.send(address, &text);
            assert_eq!(tool.receive().len(), text.len());
        }
    };
    let resident_kb = || {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", gateway.child.id())).unwrap();
        status
            .split_once("VmRSS:")
            .unwrap()
            .1
            .split_whitespace()
            .next()
            .unwrap()
            .parse::<i64>()
            .unwrap()
    };
    exchange(500);
    let before = resident_kb();
    exchange(1500);
    assert!(resident_kb() - before < 4000, "memory grew from {before} kB to {} kB", resident_kb());
    gateway.wait_count("stalled.y", &format!("/dropped/{reason}"), 100);
    gateway.stop().fails(1, &["the failsafe of stalled.y could not be delivered"]);
}

#[test]
fn a_frozen_tcp_peer() {
    let (lab, address, listener) =
        (Lab::new(), free_address(), TcpListener::bind("127.0.0.1:0").unwrap());
    lab.write(
        "g.yaml",
        file(&address, &format!("tcp: {{ connect: {} }}", listener.local_addr().unwrap())),
    );
    let gateway = lab.start(&["run", "g.yaml"]);
    let _never_read = Tcp::accept(&listener);
    gateway.wait_up("stalled", true);
    flood(gateway, &address, "queue_full");
}

#[test]
fn a_full_pty() {
    let (lab, address) = (Lab::new(), free_address());
    let _never_read = plug_in(&lab, "tty");
    let gateway =
        lab.write("g.yaml", file(&address, "serial: { path: tty }")).start(&["run", "g.yaml"]);
    gateway.wait_up("stalled", true);
    flood(gateway, &address, "queue_full");
}

#[test]
fn a_standard_output_that_is_not_read_or_is_closed() {
    for (is_open, reason) in [(true, "queue_full"), (false, "no_peer")] {
        let (lab, address, (reader, writer)) =
            (Lab::new(), free_address(), std::io::pipe().unwrap());
        let _reader = is_open.then_some(reader);
        let gateway = lab.adopt(
            lab.write("g.yaml", file(&address, "stdio: {}"))
                .command(&["run", "g.yaml"])
                .stdout(writer),
        );
        gateway.wait_log("ready");
        flood(gateway, &address, reason);
    }
}

#[test]
fn a_slow_reader_gets_the_latest_in_order_once_it_reads_again() {
    let (address, feed, tool) = (free_address(), free_address(), Udp::new());
    let gateway = gateway(&format!(
        "components:
  tool: {{ udp: {{ listen: {feed} }}, codec: text, outputs: {{ x: string }}, inputs: {{ y: string }} }}
  slow: {{ tcp: {{ listen: {address} }}, codec: text, inputs: {{ y: {{ type: string, queue: keep_latest }} }} }}
couplings: [tool.x -> slow.y, tool.x -> tool.y]"
    ));
    let mut slow = Tcp::connect(&address);
    gateway.wait_up("slow", true);
    for count in 0..1000 {
        tool.send(&feed, format!("{count:020000}"));
        tool.receive();
    }
    let mut seen = Vec::new();
    while seen.last() != Some(&999) {
        seen.push(slow.line().parse::<u64>().unwrap());
    }
    assert!(seen.is_sorted() && seen.len() < 1000);
    assert_eq!(gateway.port("slow.y")["dropped"]["merged"], 1000 - seen.len());
}
