//! Two sides that disagree on an envelope or a type are told so.

use crate::harness::*;
use crate::sockets::*;

/// One that sends its port `x` to one that has these keys.
fn sender_and_receiver(ty: &str, keys: &str) -> (Process, Process) {
    let address = free_address();
    let receiver =
        gateway(&format!("components:\n  far: {{ udp: {{ listen: {address} }}, {keys} }}"));
    let sender = gateway(&format!(
        "components:
  near: {{ udp: {{ peer: {address} }}, envelope: native, inputs: {{ x: {{ type: {ty}, repeat: 50ms }} }} }}
  me: {{ stdio: {{}}, outputs: {{ x: {{ type: {ty} }} }} }}
couplings: [me.x -> near.x]"
    ));
    (sender, receiver)
}

#[test]
fn both_gateways_name_both_types() {
    let cases = [
        ("f64", "1.5", "sends `x` as f64, and here it is f32"),
        ("i16x3", "1 2 3", "sends `x` as i16x3, and here it is f32"),
        ("{ a: u8, b: f32 }", "1 2", "another type than f32; its own log names both"),
    ];
    for (ty, value, said) in cases {
        let (mut sender, receiver) =
            sender_and_receiver(ty, "envelope: native, outputs: { x: f32 }");
        sender.type_line(&format!("x,{value}"));
        receiver.wait_log(said);
        let ty = ty.replace("{ ", "{").replace(" }", "}");
        sender.wait_log(&format!("refuses `x`: there it is f32, and here {ty};"));
        assert!(sender.component("near")["warnings"][0].as_str().unwrap().contains("refuses `x`"));
    }
}

#[test]
fn a_gateway_hears_that_the_other_lacks_its_port() {
    let (mut sender, _receiver) = sender_and_receiver("u8", "envelope: native, inputs: { x: u8 }");
    sender.type_line("x,1");
    sender.wait_log("refuses `x`: what is an input here must be an output there");
}

#[test]
fn a_gateway_is_recognised_under_any_other_envelope() {
    for keys in [
        "outputs: { x: f64 }",
        "envelope: network-msg, outputs: { x: { id: 1, type: f64 } }",
        "envelope: text, outputs: { x: f64 }",
        "envelope: json, outputs: { x: f64 }",
    ] {
        let (_sender, receiver) = sender_and_receiver("f64", keys);
        receiver.wait_log("it is from another gateway: set `envelope: native`");
        assert!(!receiver.log().contains("pad"), "{}", receiver.log());
    }
}

#[test]
fn another_envelope_is_named() {
    let cases = [
        ("network-msg", &b"x,1.5\n"[..], "set `envelope: text`"),
        ("json", b"x,1.5", "set `envelope: text`"),
        ("text", br#"{"port": "x", "value": 1.5}"#, "set `envelope: json`"),
        ("native", b"x,1.5", "set `envelope: text`"),
        ("native", &[2, 0, 0, 0, 0, 0, 0, 0], "give that one `envelope: native` too"),
    ];
    for (envelope, frame, cure) in cases {
        let address = free_address();
        let gateway = gateway(&format!(
            "components:
  it: {{ udp: {{ listen: {address} }}, envelope: {envelope}, outputs: {{ x: {{ id: 1, type: f64 }} }} }}"
        ));
        Udp::new().send(&address, frame);
        gateway.wait_log(cure);
    }
}

#[test]
fn a_double_on_a_float_port_is_named_once_and_never_taken_for_padding() {
    for exact in [false, true] {
        let address = free_address();
        let gateway = gateway(&format!(
            "components:
  it: {{ udp: {{ listen: {address} }}, envelope: network-msg, exact: {exact}, outputs: {{ x: {{ id: 1, type: f32 }} }} }}"
        ));
        let far = Udp::new();
        for step in 1..=40 {
            far.send(&address, [&[1, 0, 0, 0], &doubles(&[f64::from(step) / 10.0])[..]].concat());
        }
        gateway.wait_count("it.x", "/taken", 40);
        gateway.wait_log("it looks like f64, and the port is f32");
        let log = gateway.log();
        assert!(!log.contains("pad"), "{log}");
        if exact {
            gateway.wait_count("it.x", "/dropped/undecodable", 40);
        } else {
            assert_eq!(log.matches("longer than its value").count(), 1, "{log}");
        }
    }
}
