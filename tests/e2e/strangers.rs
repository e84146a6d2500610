//! Who may send, and how much.

use std::io::Write;

use crate::harness::*;
use crate::sockets::*;

#[test]
#[cfg(target_os = "linux")]
fn allow_from_turns_other_senders_away() {
    let (address, friend, stranger) = (free_address(), Udp::on("127.0.0.2:0"), Udp::new());
    let udp = gateway(&echo(&format!(
        "udp: {{ listen: {address}, allow_from: [127.0.0.2/31] }}, envelope: text"
    )));
    stranger.send(&address, "x,1");
    friend.send(&address, "x,2");
    assert_eq!(friend.text(), "y,2");
    udp.stop()
        .fails(0, &["frames dropped: not_allowed 1", &format!("from {}", stranger.address())]);

    let tcp = gateway(&echo(&format!(
        "tcp: {{ listen: {address}, allow_from: 127.0.0.2 }}, envelope: text"
    )));
    assert_eq!(Tcp::connect(&address).line(), "");
    tcp.stop().fails(0, &["frames dropped: not_allowed 1"]);
}

#[test]
fn the_thirty_third_connection_is_turned_away() {
    let address = free_address();
    let _gateway = gateway(&echo(&format!("tcp: {{ listen: {address} }}, envelope: text")));
    let mut clients: Vec<_> = (0..33).map(|_| Tcp::connect(&address)).collect();
    assert_eq!(clients[32].line(), "");
    clients[31].send("x,1\n");
    assert_eq!(clients[0].line(), "y,1");
}

#[test]
fn a_length_of_four_gibibytes_costs_that_connection_only() {
    let address = free_address();
    let gateway =
        gateway(&echo(&format!("tcp: {{ listen: {address} }}, codec: text, framing: length")));
    let mut hostile = Tcp::connect(&address);
    hostile.send([0xff; 4]);
    assert_eq!(hostile.line(), "");
    gateway.wait_log("4294967295 bytes or more is over the limit of 65535");
    Tcp::connect(&address).send(b"\x01\0\0\x007");
    gateway.wait_count("tool.x", "/taken", 1);
}

#[test]
fn an_endless_line_and_deep_json_cost_that_frame_only() {
    let address = free_address();
    let gateway = gateway(&echo(&format!("tcp: {{ listen: {address} }}, envelope: json")));
    let mut tool = Tcp::connect(&address);
    tool.send(vec![b'x'; 100_000]);
    gateway.wait_log("over the limit of 65535");
    writeln!(
        tool.0.get_mut(),
        "\n{{\"port\":\"x\",\"value\":{}{}}}",
        "[".repeat(30_000),
        "]".repeat(30_000)
    )
    .unwrap();
    tool.send("{\"port\":\"x\",\"value\":1}\n");
    assert_eq!(tool.line(), r#"{"port":"y","value":1}"#);
    assert_eq!(gateway.port("tool.x")["dropped"]["undecodable"], 1);
}

#[test]
fn an_alias_bomb_deep_nesting_and_a_huge_file_are_refused() {
    let levels =
        (1..30).map(|n| format!("x-{n}: &a{n} [{}]\n", vec![format!("*a{}", n - 1); 9].join(", ")));
    let bomb = format!("x-0: &a0 [lol]\n{}", levels.collect::<String>());
    let lab = Lab::new();
    for (text, expected) in [
        (bomb, "limit of 64 MiB"),
        ("- ".repeat(100), "limit of 32"),
        (" ".repeat(5 << 20), "limit of 4 MiB"),
    ] {
        lab.write("g.yaml", text).run(&["check", "g.yaml"]).fails(2, &[expected]);
    }
}

#[test]
fn a_senders_text_cannot_steer_the_terminal_or_forge_a_log_line() {
    let address = free_address();
    let gateway = gateway(&echo(&format!("udp: {{ listen: {address} }}, envelope: text")));
    Udp::new().send(&address, "\x1b[2Jforged\nline,1");
    gateway.wait_log(r"no output is named `\u{1b}[2Jforged\nline`");
}
