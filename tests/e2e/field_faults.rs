//! Faults that other gateways have had. Those of Zenoh, Bluetooth and interfaces are in `tests/peers`.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};

use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use std::os::fd::AsRawFd;

use crate::harness::*;
use crate::sockets::*;

#[test]
fn udp_goes_on_reading_after_sending_to_a_closed_port() {
    let (early, address, peer) = (Udp::new(), free_address(), free_address());
    let gateway =
        gateway(&echo(&format!("udp: {{ listen: {address}, peer: {peer} }}, envelope: text")));
    (0..3).for_each(|_| early.send(&address, "x,1"));
    gateway.wait_count("tool.y", "/sent", 3);
    let late = Udp::on(&peer);
    late.send(&address, "x,2");
    assert_eq!(late.text(), "y,2");
    assert!(!gateway.log().contains("WARN"), "{}", gateway.log());
}

#[test]
fn a_peer_that_restarts_on_a_new_port_is_answered_there() {
    let address = free_address();
    let _gateway = gateway(&echo(&format!("udp: {{ listen: {address} }}, envelope: text")));
    for life in 0..3 {
        let tool = Udp::new();
        tool.send(&address, format!("x,{life}"));
        assert_eq!(tool.text(), format!("y,{life}"));
    }
}

/// A new pty, linked to from `name`; the device's end of it.
pub fn plug_in(lab: &Lab, name: &str) -> (File, File) {
    let pty = nix::pty::openpty(None, None).unwrap();
    for end in [&pty.master, &pty.slave] {
        fcntl(end.as_raw_fd(), FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).unwrap();
    }
    let _ = std::fs::remove_file(lab.path(name));
    std::os::unix::fs::symlink(nix::unistd::ttyname(&pty.slave).unwrap(), lab.path(name)).unwrap();
    (pty.master.into(), pty.slave.into())
}

/// How often a process's threads have been woken or preempted, and the clock ticks that it has used.
#[cfg(target_os = "linux")]
fn activity(process: &Process) -> (u64, u64) {
    let root = format!("/proc/{}", process.child.id());
    let threads = std::fs::read_dir(format!("{root}/task")).unwrap();
    let statuses: String = threads
        .filter_map(|it| std::fs::read_to_string(it.ok()?.path().join("status")).ok())
        .collect();
    let switches = statuses
        .lines()
        .filter_map(|line| line.split_once("ctxt_switches:")?.1.trim().parse::<u64>().ok())
        .sum();
    let stat = std::fs::read_to_string(format!("{root}/stat")).unwrap();
    (switches, stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum())
}

#[test]
#[cfg(target_os = "linux")]
fn an_idle_gateway_never_wakes() {
    let gateway = gateway(&echo(&format!("udp: {{ listen: {} }}", free_address())));
    let is_still = || {
        let before = activity(&gateway);
        std::thread::sleep(std::time::Duration::from_millis(1100));
        (activity(&gateway) == before).then_some(())
    };
    eventually(|| "a second without a wake-up".into(), is_still);
}

#[test]
#[cfg(target_os = "linux")]
fn an_unplugged_serial_port_stops_no_other_route_spins_no_core_and_comes_back() {
    let (lab, tool, address) = (Lab::new(), Udp::new(), free_address());
    let device = plug_in(&lab, "tty");
    let gateway = lab.gateway("g.yaml", &format!(
        "components:
  board: {{ serial: {{ path: tty }}, envelope: text, outputs: {{ x: i32 }}, inputs: {{ y: i32 }} }}
  tool: {{ udp: {{ listen: {address} }}, envelope: text, outputs: {{ x: i32 }}, inputs: {{ y: i32 }} }}
couplings: [tool.x -> tool.y, board.x -> board.y]"
    ));
    gateway.wait_up("board", true);
    std::fs::remove_file(lab.path("tty")).unwrap();
    drop(device);
    gateway.wait_log("plug it in");
    tool.send(&address, "x,1");
    assert_eq!(tool.text(), "y,1");
    let (_, before) = activity(&gateway);
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert!(activity(&gateway).1 - before < 20, "it used a fifth of a core while waiting");

    let (mut device, _held_open) = plug_in(&lab, "tty");
    gateway.wait_up("board", true);
    device.write_all(b"x,2\n").unwrap();
    assert_eq!(BufReader::new(device).lines().next().unwrap().unwrap(), "y,2");
}

#[test]
fn an_ipv6_peer_is_reached_from_a_socket_of_its_own_family() {
    let (tool, address) = (Udp::on("[::1]:0"), free_address());
    let _gateway = gateway(&echo(&format!(
        "udp: {{ listen: {address}, peer: \"{}\" }}, envelope: text",
        tool.address()
    )));
    Udp::new().send(&address, "x,6");
    assert_eq!(tool.text(), "y,6");
}

#[test]
fn localhost_means_ipv4_and_says_so() {
    let (tool, port) = (Udp::new(), free_port());
    let link = format!(
        "udp: {{ listen: localhost:{port}, peer: localhost:{} }}, envelope: text",
        tool.address().port()
    );
    let gateway = gateway(&echo(&link));
    tool.send(&format!("127.0.0.1:{port}"), "x,4");
    assert_eq!(tool.text(), "y,4");
    gateway.wait_log(&format!("localhost:{port} is 127.0.0.1:{port}"));
}

fn struct_listener(address: &str, ty: &str) -> Process {
    gateway(&format!(
        "components:\n  tool: {{ udp: {{ listen: {address} }}, envelope: network-msg, outputs: {{ x: {{ id: 1, type: {ty} }} }} }}"
    ))
}

#[test]
fn a_padded_struct_is_refused_with_its_sender_bytes_lengths_and_cure() {
    let (tool, address) = (Udp::new(), free_address());
    let gateway = struct_listener(&address, "f64x8");
    tool.send(&address, network_msg(1, &[&[0; 4], &doubles(&[0.05; 8])[..]].concat()));
    gateway.wait_log(&format!(
        "tool.x: dropped (undecodable) from {}: expected 68 bytes, got 72",
        tool.address()
    ));
    gateway.stop().fails(0, &["pad: 4", "[72 bytes: 01 00 00 00 00 00 00 00 9a 99"]);
}

#[test]
fn a_header_in_the_other_byte_order_is_recognised() {
    let address = free_address();
    let gateway = struct_listener(&address, "i32");
    Udp::new().send(&address, [0, 0, 0, 1, 0, 0, 0, 7]);
    gateway.wait_log("no output has the id 16777216; it would fit in the other byte order");
}

#[test]
fn a_flood_of_garbage_is_all_counted_and_hardly_logged() {
    let (tool, address) = (Udp::new(), free_address());
    let gateway = struct_listener(&address, "i32");
    for batch in 1..=20 {
        (0..50).for_each(|_| tool.send(&address, network_msg(1, b"\x1b[")));
        gateway.wait_count("tool.x", "/dropped/undecodable", 50 * batch);
    }
    let log = gateway.stop().stderr;
    assert!(log.contains("undecodable 1000") && log.lines().count() < 25, "{log}");
}

#[test]
fn names_that_yaml_would_take_for_booleans_or_numbers_are_names() {
    let mut gateway = gateway(
        "components:
  no: { stdio: {}, outputs: { y: i32, on: i32, 1: i32, null: i32 }, inputs: { n: i32, off: i32, 1.5: i32, true: i32 } }
couplings: [no.y -> no.n, no.on -> no.off, no.1 -> no.1.5, no.null -> no.true]",
    );
    gateway.type_line("y,1\non,2\n1,3\nnull,4");
    gateway.wait_output("n,1\noff,2\n1.5,3\ntrue,4\n");
}

#[test]
fn a_misspelt_key_is_not_ignored() {
    let lab = Lab::new();
    lab.write("g.yaml", "version: 1\ncomponents:\n  a:\n    stdio: {}\n    input: { x: i32 }\n");
    lab.run(&["run", "g.yaml"])
        .fails(2, &["unknown key `input`", "g.yaml:5:5", "did you mean `inputs`?"]);
}

#[test]
fn a_repeated_key_does_not_replace_the_first() {
    let lab = Lab::new();
    lab.write("g.yaml", "version: 1\ncomponents:\n  a: { stdio: {}, inputs: { x: i32 } }\n  a: { stdio: {}, inputs: { y: i32 } }\n");
    lab.run(&["run", "g.yaml"]).fails(2, &["duplicate key `a`", "g.yaml:4:3"]);
}
