//! Each profile against plain sockets that behave as its tool does.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};

use crate::harness::{Lab, PATIENCE, Process, eventually, free_port, gateway};

/// A file in which `tool` has these keys, and each of its ports is coupled to a terminal's.
fn beside_terminal(keys: &str, inputs: &[(&str, &str)], outputs: &[(&str, &str)]) -> String {
    let ports = |ports: &[(&str, &str)]| {
        ports.iter().map(|(name, ty)| format!("{name}: {ty}, ")).collect::<String>()
    };
    let to_tool = inputs.iter().map(|(name, _)| format!("  - user.{name} -> tool.{name}\n"));
    let to_user = outputs.iter().map(|(name, _)| format!("  - tool.{name} -> user.{name}\n"));
    let (inputs, outputs) = (ports(inputs), ports(outputs));
    format!(
        "components:
  tool: {{ {keys}, inputs: {{ {inputs} }}, outputs: {{ {outputs} }} }}
  user: {{ stdio: {{}}, inputs: {{ {outputs} }}, outputs: {{ {inputs} }} }}
couplings:\n{}",
        to_tool.chain(to_user).collect::<String>()
    )
}

fn bind(port: u16) -> UdpSocket {
    let socket = UdpSocket::bind(("127.0.0.1", port)).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

fn receive(socket: &UdpSocket) -> Vec<u8> {
    let mut bytes = [0; 2048];
    let length = socket.recv(&mut bytes).unwrap();
    bytes[..length].to_vec()
}

fn receive_number(socket: &UdpSocket) -> f64 {
    String::from_utf8(receive(socket)).unwrap().parse().unwrap()
}

/// From a new source port each time.
fn send(port: u16, bytes: impl AsRef<[u8]>) {
    bind(0).send_to(bytes.as_ref(), ("127.0.0.1", port)).unwrap();
}

fn over_udp(profile: &str, listen: u16, peer: u16) -> String {
    format!("profile: {profile}, udp: {{ listen: '127.0.0.1:{listen}', peer: '127.0.0.1:{peer}' }}")
}

#[test]
fn powerdevs_spreads_arrays_over_consecutive_ports_both_ways() {
    let (listen, peer) = (free_port(), free_port());
    let blocks = [0, 1, 2, 3].map(|offset| bind(peer + offset));
    let mut gateway = gateway(&beside_terminal(
        &over_udp("powerdevs", listen, peer),
        &[("ir", "f64x3"), ("gain", "f64")],
        &[("wheels", "f64x2"), ("motor", "i32")],
    ));
    send(listen, "1.500000");
    send(listen + 1, "-6.250000");
    gateway.wait_output("wheels,1.5 -6.25\n");
    send(listen + 2, "3.000000");
    gateway.wait_output("motor,3\n");
    send(listen + 2, "3.500000");
    gateway.wait_log("3.5");
    assert_eq!(gateway.output().lines().count(), 2, "{}", gateway.output());

    // The strangers who sent those have not become the peer.
    gateway.type_line("ir,0.1 -2 1e-7");
    gateway.type_line("gain,4");
    assert_eq!(blocks.each_ref().map(receive_number), [0.1, -2.0, 1e-7, 4.0]);
}

#[test]
fn powerdevs_gets_the_latest_of_a_burst_and_the_rest_are_counted() {
    let (listen, peer) = (free_port(), free_port());
    let block = bind(peer);
    let keys = over_udp("powerdevs", listen, peer);
    let mut gateway = gateway(&beside_terminal(&keys, &[("x", "i32")], &[("y", "i32")]));
    gateway.type_line(&(1..=500).map(|x| format!("x,{x}")).collect::<Vec<_>>().join("\n"));
    let mut seen = Vec::new();
    while seen.last() != Some(&500.0) {
        seen.push(receive_number(&block));
    }
    assert!(seen.is_sorted() && seen.len() < 250, "{seen:?}");
    let dropped = gateway.port("tool.x")["dropped"].clone();
    let dropped: u64 = dropped.as_object().unwrap().values().filter_map(|it| it.as_u64()).sum();
    assert_eq!(dropped + seen.len() as u64, 500);
}

#[test]
fn ecdpp_speaks_the_papers_struct_whatever_its_buffer() {
    let (listen, peer) = (free_port(), free_port());
    let tool = bind(peer);
    let mut gateway = gateway(&format!(
        "components:
  tool: {{ {}, inputs: {{ m: {{ id: 2, type: i32 }} }}, outputs: {{ ir: {{ id: 1, type: f64 }} }} }}
  user: {{ stdio: {{}}, inputs: {{ ir: f64 }}, outputs: {{ m: i32 }} }}
couplings: [user.m -> tool.m, tool.ir -> user.ir]",
        over_udp("ecdpp", listen, peer)
    ));
    send(listen, [&1_i32.to_le_bytes()[..], &0.05_f64.to_le_bytes(), &[0xcc; 248]].concat());
    gateway.wait_output("ir,0.05\n");
    gateway.type_line("m,-2");
    assert_eq!(receive(&tool), [2, 0, 0, 0, 0xfe, 0xff, 0xff, 0xff]);
}

/// The gateway, and the connections of the input handler and the output handler.
fn xdevs(more_keys: &str, outputs: &[(&str, &str)]) -> (Process, TcpStream, TcpStream) {
    let (listen, handler) = (free_port(), TcpListener::bind("127.0.0.1:0").unwrap());
    let keys = format!(
        "profile: xdevs, tcp: {{ listen: '127.0.0.1:{listen}', connect: '{}' }}{more_keys}",
        handler.local_addr().unwrap()
    );
    let gateway = gateway(&beside_terminal(&keys, &[("ir", "f64x2")], outputs));
    handler.set_nonblocking(true).unwrap();
    let (input, _) = eventually(|| gateway.log(), || handler.accept().ok());
    input.set_nonblocking(false).unwrap();
    input.set_read_timeout(Some(PATIENCE)).unwrap();
    gateway.wait_up("tool", true);
    (gateway, input, TcpStream::connect(("127.0.0.1", listen)).unwrap())
}

fn assert_inputs_have_no_terminator(gateway: &mut Process, input: &mut TcpStream) {
    gateway.type_line("ir,0.5 1.5\nir,2.5 3.5");
    let expected = *b"ir,0.5 1.5ir,2.5 3.5";
    let mut received = expected.map(|_| 0);
    input.read_exact(&mut received).unwrap();
    assert_eq!(received, expected);
}

#[test]
fn xdevs_outputs_that_run_together_are_split() {
    let (mut gateway, mut input, mut output) = xdevs("", &[("motor", "i32"), ("e", "f64")]);
    output.write_all(b"motor,1motor,22e,1e-05e,2.5motor,-3").unwrap();
    gateway.wait_output("motor,-3\n");
    let lines = gateway.output();
    let events = lines.lines().filter_map(|line| line.split_once(','));
    let events: Vec<_> = events.map(|(port, value)| (port, value.parse().unwrap())).collect();
    assert_eq!(events, [("motor", 1.0), ("motor", 22.0), ("e", 1e-5), ("e", 2.5), ("motor", -3.0)]);
    assert_inputs_have_no_terminator(&mut gateway, &mut input);
}

#[test]
fn xdevs_outputs_that_cannot_be_told_apart_are_refused_with_a_cure_that_works() {
    let keys = "profile: xdevs, tcp: { listen: '127.0.0.1:5000' }";
    let (digit, text) = ([("x", "i32"), ("1x", "i32")], [("x", "i32"), ("note", "string")]);
    for outputs in [digit, text] {
        let lab = Lab::new();
        lab.write("g.yaml", format!("version: 1\n{}", beside_terminal(keys, &[], &outputs)));
        let cure = r#"event_parser=lambda port, value: f"{port},{value}\n""#;
        lab.run(&["check", "g.yaml"]).fails(2, &[outputs[1].0, cure, "framing: line"]);
    }
    let (mut gateway, mut input, mut output) =
        xdevs(", framing: line", &[digit[0], digit[1], text[1]]);
    output.write_all(b"x,51\n1x,5\nnote,x,1\n").unwrap();
    gateway.wait_output("x,51\n1x,5\nnote,x,1\n");
    assert_inputs_have_no_terminator(&mut gateway, &mut input);
}
