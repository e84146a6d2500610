//! The `native` envelope, against a second gateway and against frames written by hand.

use nix::sys::signal::Signal;

use crate::harness::*;
use crate::sockets::*;

/// One `i32` below 64 for the port `x`, as the specification has it.
fn frame(sender: u8, sequence: u8, hops: u8, value: u8) -> Vec<u8> {
    vec![1, sender, 0, 0, 0, 0, 0, 0, 0, 5, sequence, hops, 0, 1, 1, b'x', 0x02, 0x3e, 1, 2 * value]
}

fn receiver(address: &str) -> Process {
    gateway(&format!(
        "components:
  far: {{ udp: {{ listen: {address} }}, envelope: native, timeout: 1h, outputs: {{ x: i32 }} }}
  me: {{ stdio: {{}}, inputs: {{ y: i32 }} }}
couplings: [far.x -> me.y]"
    ))
}

#[test]
fn duplicates_and_overtaken_frames_are_dropped_and_loss_is_counted() {
    let (far, address) = (Udp::new(), free_address());
    let gateway = receiver(&address);
    [0, 1, 1, 4, 2, 5]
        .into_iter()
        .for_each(|sequence| far.send(&address, frame(1, sequence, 0, sequence)));
    gateway.wait_output("y,5");
    assert_eq!(gateway.output(), "y,0\ny,1\ny,4\ny,5\n");
    gateway.stop().fails(0, &["duplicate 1, stale 1", "far: missing_frames 1"]);
}

#[test]
fn a_sender_that_restarts_is_heard_though_its_first_datagram_is_lost() {
    let (far, address) = (Udp::new(), free_address());
    let gateway = receiver(&address);
    far.send(&address, frame(1, 100, 0, 1));
    far.send(&address, frame(2, 1, 0, 2));
    gateway.wait_output("y,1\ny,2\n");
    gateway.stop().fails(0, &["missing_frames 1, restarts 1"]);
}

#[test]
fn the_outputs_of_one_instant_travel_in_one_datagram() {
    let (far, lab) = (Udp::new(), Lab::new());
    lab.write("two.ev", "00:00:00:000 x 1\n00:00:00:000 x 2\n00:00:00:001 x 3\n");
    let _gateway = lab.gateway(
        "g.yaml",
        &format!(
            "components:
  script: {{ events: two.ev }}
  far: {{ udp: {{ peer: {} }}, envelope: native, inputs: {{ x: i32 }} }}
couplings: [script.x -> far.x]",
            far.address()
        ),
    );
    let mut bags = std::iter::repeat_with(|| far.receive())
        .filter(|frame| frame[9] != 0)
        .map(|frame| frame[9..].to_vec());
    assert_eq!(
        bags.next().unwrap(),
        [5, 0, 0, 0, 2, 1, b'x', 0x02, 0x3e, 1, 2, 1, b'x', 0x02, 0x3e, 1, 4]
    );
    assert_eq!(bags.next().unwrap(), [5, 1, 0, 0, 1, 1, b'x', 0x02, 0x3e, 1, 6]);
}

#[test]
fn heartbeats_give_up_and_down_and_the_round_trip_time() {
    let address = free_address();
    let near = gateway(&format!(
        "components:
  far: {{ udp: {{ listen: {address} }}, envelope: native, outputs: {{ x: i32 }} }}
  me: {{ stdio: {{}}, inputs: {{ y: {{ type: i32, failsafe: -1 }} }} }}
couplings: [far.x -> me.y]"
    ));
    assert!(!near.component("far")["down"].is_null());
    let far = gateway(&format!(
        "components:\n  near: {{ udp: {{ peer: {address} }}, envelope: native, inputs: {{ x: i32 }} }}"
    ));
    near.wait_up("far", true);
    let time = eventually(
        || "a round trip".into(),
        || far.component("near")["figures"]["round_trip_seconds"].as_f64(),
    );
    assert!(time > 0.0);
    far.signal(Signal::SIGKILL);
    near.wait_output("y,-1");
    near.wait_log("far is down: silent for 1s");
}

#[test]
fn a_ring_of_gateways_does_not_circulate_a_message_for_ever() {
    let (a, b) = (free_address(), free_address());
    let [first, _second] = [(&a, &b), (&b, &a)].map(|(listen, peer)| {
        gateway(&format!(
            "components:
  far: {{ udp: {{ listen: {listen}, peer: {peer} }}, envelope: native, outputs: {{ x: i32 }}, inputs: {{ x: i32 }} }}
couplings: [far.x -> far.x]"
        ))
    });
    first.lab.run(&["send", "far.x", "1"]).ok();
    first.wait_count("far.x", "/dropped/hop_limit", 1);
    // A message that crosses the question for it is sent again.
    let port = first.port("far.x");
    assert_eq!(port["taken"], 4 + port["dropped"]["duplicate"].as_u64().unwrap_or(0));
    first.wait_log("do their couplings form a ring?");
}
