use std::alloc::System;
use std::net::UdpSocket;
use std::process::Command;

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

use super::*;
use crate::runtime::{Gateway, Live, VirtualRun};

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

/// The count is of the whole process, so a test runs again in one of its own.
fn is_alone(test: &str) -> bool {
    if std::env::var_os("DEVSGW_ALONE").is_some() {
        return true;
    }
    let mut alone = Command::new(std::env::current_exe().unwrap());
    let output = alone.args(["--test-threads=1", test]).env("DEVSGW_ALONE", "1").output().unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(said.contains("1 passed"), "{said}");
    false
}

/// Allocations stand in for time here. A search that allocates nothing shows only in `bench/run check`.
#[test]
fn ten_times_the_components_take_at_most_twelve_times_the_allocations() {
    if !is_alone("ten_times_the_components") {
        return;
    }
    let guarded = "inputs: { in: { failsafe: 0 } }";
    // What component N has beside its model, and its coupling. M is the one before it.
    for (keys, coupling) in [
        (format!("needs: cM, {guarded}"), "cM.out -> cN.in"),
        (format!("needs: c0, {guarded}"), "c0.out -> cN.in"),
        (guarded.into(), "cN.out -> c0.in, c0.out -> cN.in"),
        ("needs: dM".into(), "cM.out -> cN.in"),
        (String::new(), "dM.out -> cN.in"),
    ] {
        let allocations = |count: usize| {
            let each = |text: &str| {
                let fill =
                    |n: usize| text.replace('N', &n.to_string()).replace('M', &(n - 1).to_string());
                (1..count).map(fill).collect::<Vec<_>>().join(", ")
            };
            let (components, couplings) =
                (each(&format!("cN: {{ model: cpu, {keys} }}")), each(coupling));
            let file = tempfile::NamedTempFile::new().unwrap();
            let yaml = format!(
                "version: 1\ncomponents: {{ c0: {{ model: cpu }}, {components} }}\ncouplings: [{couplings}]"
            );
            std::fs::write(&file, &yaml).unwrap();
            let region = Region::new(ALLOCATOR);
            let (plan, _) =
                compile(&Request { files: vec![file.path().into()], ..Request::default() });
            assert_eq!(plan.is_none(), yaml.contains("d0"));
            plan.map(|plan| VirtualRun::new(Gateway::default(), plan).unwrap().finish());
            region.change().allocations
        };
        let (few, many) = (allocations(120), allocations(1200));
        assert!(many <= 12 * few, "{keys} {coupling}: {few}, then {many}");
    }
}

fn assert_no_allocation(test: &str, from: &str, to: &str) {
    if !is_alone(test) {
        return;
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
