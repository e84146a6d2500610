use std::alloc::System;
use std::net::UdpSocket;
use std::process::Command;

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

use super::*;
use crate::runtime::Live;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn a_udp_hop_allocates_nothing() {
    let from = "envelope: network-msg, outputs: { ir: { id: 1, type: f64x8 } }";
    let to = "envelope: { network-msg: { endian: big } }, inputs: { ir: { id: 2, type: f64x8 } }";
    assert_no_allocation("a_udp_hop_allocates_nothing", from, to);
}

#[test]
fn a_hop_through_layouts_allocates_nothing() {
    let from = "outputs: { ir: f64x8, on: bool }, sends: [fields: [const: [9], on], \
        fields: [const: [1], counter: u8, { bits: u8, ports: { on: 0 } }, { checksum: xor8, from: 1 }, ir]]";
    let to = "inputs: { ir: f64x8 }, \
        expects: [fields: [counter: u8, checksum: crc16-modbus, const: [2], ir]]";
    assert_no_allocation("a_hop_through_layouts_allocates_nothing", from, to);
}

fn assert_no_allocation(test: &str, from: &str, to: &str) {
    // The count is of the whole process, so the test runs again in one of its own.
    if std::env::var_os("DEVSGW_ALONE").is_none() {
        let mut alone = Command::new(std::env::current_exe().unwrap());
        let output =
            alone.args(["--test-threads=1", test]).env("DEVSGW_ALONE", "1").output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout);
        return assert!(said.contains("1 passed"), "{said}");
    }
    let bind = || UdpSocket::bind("127.0.0.1:0").unwrap();
    let (tool, listen) = (bind(), bind().local_addr().unwrap());
    let yaml = format!(
        "components:
  a: {{ udp: {{ listen: {listen} }}, timeout: 1h, {from} }}
  b: {{ udp: {{ peer: {} }}, {to} }}
couplings: [a.ir -> b.ir]",
        tool.local_addr().unwrap()
    );
    let live = Live::new().unwrap();
    live.apply(plan(&yaml)).unwrap();
    tool.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let hops = |count| {
        let (mut frame, mut answer) = ([0; 68], [0; 100]);
        frame[0] = 1;
        for _ in 0..count {
            tool.send_to(&frame, listen).unwrap();
            assert_eq!((tool.recv(&mut answer).unwrap(), answer[3]), (68, 2));
        }
    };
    hops(1000);
    let region = Region::new(ALLOCATOR);
    hops(5000);
    let change = region.change();
    assert_eq!((change.allocations, change.reallocations), (0, 0));
}
