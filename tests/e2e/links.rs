//! Messages crossing each link, in each format.

use std::io::Read;
use std::net::TcpListener;

use nix::sys::signal::Signal;

use crate::harness::*;
use crate::sockets::*;

#[test]
fn the_papers_struct_becomes_json_and_back() {
    let (driver, controller, a, b) = (Udp::new(), Udp::new(), free_address(), free_address());
    let gateway = gateway(&format!(
        "components:
  driver:
    udp: {{ listen: {a}, peer: {} }}
    envelope: {{ network-msg: {{ size: 72 }} }}
    outputs: {{ OutIR: {{ id: 1, type: f64x8 }} }}
    inputs: {{ InMotor: {{ id: 2, type: i32, failsafe: 0 }} }}
  controller: {{ udp: {{ listen: {b}, peer: {} }}, envelope: json, inputs: {{ InIR: f64x8 }}, outputs: {{ OutMotor: f64 }} }}
couplings: [driver.OutIR -> controller.InIR, controller.OutMotor -> driver.InMotor]",
        driver.address(),
        controller.address()
    ));
    driver.send(&a, network_msg(1, &doubles(&[0.1, -0.0, 1e-7, 3.0, 5e-324, 6.0, 7.0, 8.0, 99.0])));
    assert_eq!(
        controller.text(),
        r#"{"port":"InIR","value":[0.1,-0.0,1e-7,3.0,5e-324,6.0,7.0,8.0]}"#
    );
    controller.send(&b, r#"{"port": "OutMotor", "value": 2.5}"#);
    controller.send(&b, r#"{"port": "OutMotor", "value": 3.000000}"#);
    let motor = |command: i32| [network_msg(2, &command.to_le_bytes()), vec![0; 64]].concat();
    assert_eq!(driver.receive(), motor(3));

    gateway.signal(Signal::SIGINT);
    let ended = gateway.wait();
    assert_eq!(driver.receive(), motor(0), "the failsafe at shutdown");
    let table: Vec<_> = ended
        .stderr
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    for row in ["driver.OutIR 1 - 0", "driver.InMotor - 2 unfit 1", "controller.OutMotor 2 - 0"] {
        assert!(table.iter().any(|line| line == row), "{row}: {table:#?}");
    }
    ended.fails(0, &["2.5 does not fit i32 from controller.OutMotor"]);
}

#[test]
fn a_port_may_have_its_own_link_and_codec_and_couplings_fan_in_and_out() {
    let (p, q, a, b) = (Udp::new(), Udp::new(), free_address(), free_address());
    let _gateway = gateway(&format!(
        "components:
  tool:
    codec: text
    outputs:
      a: {{ type: u16, udp: {{ listen: {a} }} }}
      b: {{ type: u16, udp: {{ listen: {b} }}, codec: {{ raw: {{ endian: big }} }} }}
    inputs:
      p: {{ type: f64, udp: {{ peer: {} }} }}
      q: {{ type: u32, udp: {{ peer: {} }}, codec: postcard }}
couplings: [{{ from: [tool.a, tool.b], to: [tool.p, tool.q] }}]",
        p.address(),
        q.address()
    ));
    p.send(&a, "7\n");
    assert_eq!((p.text(), q.receive()), ("7.0".into(), vec![7]));
    p.send(&b, [1, 44]);
    assert_eq!((p.text(), q.receive()), ("300.0".into(), vec![0xac, 2]));
}

#[test]
fn without_a_peer_udp_answers_the_latest_sender_of_a_valid_frame() {
    let (tool, stranger, address) = (Udp::new(), Udp::new(), free_address());
    let gateway = gateway(&echo(&format!("udp: {{ listen: {address} }}, envelope: text")));
    gateway.lab.run(&["send", "tool.y", "1"]).fails(1, &["no_peer"]);
    tool.send(&address, "x,2");
    assert_eq!(tool.text(), "y,2");
    stranger.send(&address, "x,garbage");
    gateway.wait_count("tool.x", "/dropped/undecodable", 1);
    gateway.lab.run(&["send", "tool.y", "-3"]).ok();
    assert_eq!(tool.text(), "y,-3");
}

#[test]
fn multicast_reaches_each_listener_and_not_its_sender() {
    let group = format!("239.255.77.1:{}", free_port());
    let file = format!(
        "components:
  me: {{ stdio: {{}}, outputs: {{ x: i32 }}, inputs: {{ y: i32 }} }}
  all: {{ udp: {{ listen: {group}, peer: {group}, interface: 127.0.0.1, ttl: 0 }}, codec: text, outputs: {{ heard: i32 }}, inputs: {{ said: i32 }} }}
couplings: [me.x -> all.said, all.heard -> me.y]"
    );
    let [mut first, mut second, third] = [(); 3].map(|()| gateway(&file));
    first.type_line("x,1");
    third.wait_output("y,1");
    second.type_line("x,2");
    third.wait_output("y,2");
    first.wait_output("y,2");
    assert_eq!(first.stop().ok(), "y,2\n");
}

#[test]
fn each_framing_carries_frames_over_tcp() {
    for (format, request, reply) in [
        ("envelope: text", &b"x,1\r\n\nx,2\n"[..], &b"y,1\ny,2\n"[..]),
        ("codec: raw", b"\x01\0\0\0\x02\0\0\0", b"\x01\0\0\0\x02\0\0\0"),
        ("codec: postcard", b"\x01\0\0\0\x02", b"\x01\0\0\0\x02"),
        (
            "framing: { length: { bytes: 2, endian: big } }",
            b"\0\x04\x07\0\0\0",
            b"\0\x04\x07\0\0\0",
        ),
        ("framing: cobs", b"\x02\x07\x01\x01\x01\0", b"\x02\x07\x01\x01\x01\0"),
    ] {
        let address = free_address();
        let _gateway = gateway(&echo(&format!("tcp: {{ listen: {address} }}, {format}")));
        let (mut tool, mut answer) = (Tcp::connect(&address), vec![0; reply.len()]);
        request.iter().for_each(|byte| tool.send([*byte]));
        tool.0.read_exact(&mut answer).unwrap();
        assert_eq!(answer, reply, "{format}");
    }
}

#[test]
fn a_tcp_client_waits_for_its_server_and_is_up_by_its_connection() {
    let address = free_address();
    let gateway = gateway(&format!(
        "components:
  tool: {{ tcp: {{ connect: {address} }}, envelope: text, outputs: {{ x: i32 }} }}
  me: {{ stdio: {{}}, inputs: {{ y: {{ type: i32, failsafe: 0 }}, up: bool }} }}
couplings: [tool.x -> me.y, tool.$up -> me.up]"
    ));
    gateway.wait_log("does not answer");
    let listener = TcpListener::bind(&address).unwrap();
    for value in [1, 2] {
        Tcp::accept(&listener).send(format!("x,{value}\n"));
        gateway.wait_output(&format!("y,{value}\ny,0\nup,0\n"));
    }
    assert!(
        gateway.output().starts_with("up,0\nup,1\ny,1\ny,0\nup,0\nup,1\ny,2\n"),
        "{}",
        gateway.output()
    );
}

#[test]
fn every_client_of_a_tcp_server_gets_every_message() {
    let address = free_address();
    let _gateway = gateway(&echo(&format!("tcp: {{ listen: {address} }}, envelope: text")));
    let mut first = Tcp::connect(&address);
    let mut second = Tcp::connect(&address);
    second.send("x,5\n");
    assert_eq!([first.line(), second.line()], ["y,5", "y,5"]);
}

#[test]
fn a_piped_file_arrives_whole_and_in_order() {
    let mut gateway = gateway(&echo("stdio: {}"));
    gateway
        .type_line(&(0..20_000).map(|count| format!("x,{count}")).collect::<Vec<_>>().join("\n"));
    gateway.wait_output("y,19999");
    assert!(gateway.stop().ok().lines().eq((0..20_000).map(|count| format!("y,{count}"))));
}

#[test]
fn a_run_ends_by_itself_and_a_port_in_use_is_named() {
    let (holder, lab) = (Udp::new(), Lab::new());
    let file = |address: &dyn std::fmt::Display| {
        format!("version: 1\n{}", echo(&format!("udp: {{ listen: {address} }}")))
    };
    lab.write("free.yaml", file(&free_address()))
        .run(&["run", "free.yaml", "--for", "50ms"])
        .fails(0, &["ready", "tool.x"]);
    let ended = lab.write("taken.yaml", file(&holder.address())).run(&["run", "taken.yaml"]);
    assert!(!ended.stderr.contains("ready"), "{}", ended.stderr);
    ended.fails(1, &[&format!("tool: the address {} is in use", holder.address())]);
}

#[test]
#[cfg(target_os = "linux")]
fn refused_scheduling_says_what_to_do() {
    let lab = Lab::new();
    lab.write("g.yaml", format!("version: 1\n{}", echo("stdio: {}")));
    lab.run(&["run", "g.yaml", "--cpus", "1000"]).fails(1, &["refuses --cpus", "taskset"]);
}

#[test]
fn a_client_that_dies_in_mid_line_gives_a_failsafe_and_no_half_number() {
    let address = free_address();
    let file = echo(&format!("tcp: {{ listen: {address} }}, envelope: text"));
    let gateway = gateway(&file.replace("y: i32", "y: { type: i32, failsafe: 0 }"));
    let (mut onlooker, mut pilot) = (Tcp::connect(&address), Tcp::connect(&address));
    pilot.send("x,500\nx,12");
    assert_eq!(pilot.line(), "y,500");
    drop(pilot);
    assert_eq!([onlooker.line(), onlooker.line()], ["y,500", "y,0"]);
    gateway.wait_log("the stream ended inside a frame");
}

#[test]
fn a_delayed_input_reaches_a_model_at_its_own_time() {
    let lab = Lab::new();
    lab.write(
        "hold.cdd",
        "[h]\nin: a b\nout: y\nstate: idle busy\ninitial: idle\nidle: infinite\nbusy: 0:0:0:200\n\
        ext: idle busy any(b)?1\nint: busy idle y!1\n",
    );
    let mut gateway = lab.gateway(
        "g.yaml",
        "components:
  me: { stdio: {}, outputs: { x: i32 }, inputs: { y: i32 } }
  m: { model: hold.cdd }
couplings: [me.x -> m.a, { from: me.x, to: m.b, steps: [delay: 200ms] }, m.y -> me.y]",
    );
    let typed = std::time::Instant::now();
    gateway.type_line("x,1");
    gateway.wait_output("y,1");
    assert!(typed.elapsed().as_millis() >= 400, "load can only make it later");
}
