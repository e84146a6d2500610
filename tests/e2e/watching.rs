//! `tap`, `send` and `top`.

use std::os::unix::fs::PermissionsExt;

use nix::sys::signal::Signal;
use serde_json::Value as Json;

use crate::harness::*;
use crate::sockets::*;

fn file(address: &str) -> String {
    format!(
        "components:
  tool: {{ udp: {{ listen: {address} }}, envelope: text, outputs: {{ x: i32 }}, inputs: {{ y: {{ type: i32, names: {{ GO: 1 }} }} }} }}
  me: {{ stdio: {{}}, envelope: json, inputs: {{ pose: {{ x: f64, label: string }}, pair: u8x2 }} }}
couplings: [tool.x -> tool.y]"
    )
}

fn tap(gateway: &Process, args: &[&str]) -> Process {
    let tap = gateway.lab.spawn(&[&["tap"], args].concat());
    tap.wait_log("watching");
    tap
}

#[test]
fn tap_shows_values_by_name_frames_in_hex_and_refusals() {
    let (tool, address) = (Udp::new(), free_address());
    let gateway = gateway(&file(&address));
    let (text, json) = (tap(&gateway, &["--hex"]), tap(&gateway, &["*.y", "--json"]));
    tool.send(&address, "x,1");
    tool.send(&address, "x,?");
    text.wait_output("dropped (undecodable)");
    json.wait_output("GO");
    gateway.stop().ok();
    let shown = text.wait().ok();
    let shown: Vec<_> = shown.lines().map(|line| &line[12..]).collect();
    assert_eq!(
        shown[..5],
        [
            "tool => 3 bytes: 78 2c 31",
            "tool.x -> 1",
            "tool <= 3 bytes: 79 2c 31",
            "tool.y <- GO",
            "tool => 3 bytes: 78 2c 3f"
        ]
    );
    assert!(shown[5].ends_with("`?` is not a valid i32 [3 bytes: 78 2c 3f]"), "{shown:?}");
    let line: Json = serde_json::from_str(&json.wait().ok()).unwrap();
    assert_eq!(
        ["port", "kind", "from", "text"].map(|key| line[key].as_str().unwrap()),
        ["y", "input", "tool.x", "GO"]
    );
    assert_eq!(line["value"], 1);
}

#[test]
fn send_checks_the_value_against_the_port() {
    let gateway = gateway(&file(&free_address()));
    let send = |args: &[&str]| gateway.lab.run(&[&["send"], args].concat());
    send(&["me.pair", "1", "2"]).ok();
    send(&["me.pose", r#"{"x": 0.5, "label": "home"}"#]).ok();
    gateway.wait_output("{\"port\":\"pair\",\"value\":[1,2]}\n{\"port\":\"pose\",\"value\":{\"x\":0.5,\"label\":\"home\"}}");
    send(&["me.pair", "1", "256"]).fails(2, &["256 does not fit u8"]);
    send(&["tool.y", "G0"]).fails(2, &["did you mean `GO`?"]);
    send(&["me.pairs", "1"]).fails(2, &["did you mean `me.pair`?"]);
    gateway.lab.run(&["tap", "tol"]).fails(2, &["did you mean `tool`?"]);
    send(&["tool.x", "1"]).ok();
    assert_eq!(gateway.port("tool.y")["taken"], 1, "an output's value takes its couplings");
}

#[test]
fn one_gateway_is_found_and_several_are_listed() {
    let lab = Lab::new();
    lab.run(&["top"]).fails(2, &["no gateway of this user is running"]);
    let (tool, address) = (Udp::new(), free_address());
    let (left, right) = (
        lab.gateway("left.yaml", &file(&address)),
        lab.gateway("right.yaml", &file(&free_address())),
    );
    lab.run(&["top"]).fails(2, &["left.yaml", "right.yaml", &left.child.id().to_string()]);
    lab.run(&["send", "-g", "right", "me.pair", "3 4"]).ok();
    right.wait_output("[3,4]");
    right.signal(Signal::SIGKILL);
    right.wait();

    tool.send(&address, "x,oops");
    tool.send(&address, "x,1");
    tool.receive();
    let top = lab.run(&["top"]).ok();
    let row = |start: &str| {
        top.lines()
            .find(|line| line.trim().starts_with(start))
            .unwrap()
            .split_whitespace()
            .collect::<Vec<_>>()
    };
    assert_eq!(row("tool")[1], "up");
    assert_eq!(row("out x")[2..], ["0.0", "2", "undecodable", "1", "1"]);
    assert!(
        row("in  y")[4..6].iter().all(|time| time.ends_with('s')) && row("in  y")[6] == "GO",
        "{top}"
    );
    let mode = |path: &str| lab.path(path).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("run"), mode(&format!("run/{}.sock", left.child.id()))), (0o700, 0o600));
}

#[test]
fn a_frozen_tap_slows_nothing_and_is_told_what_it_lost() {
    let (tool, address) = (Udp::new(), free_address());
    let gateway = gateway(
        &echo(&format!("udp: {{ listen: {address} }}, codec: text")).replace("i32", "string"),
    );
    let (frozen, text) = (tap(&gateway, &[]), "a".repeat(50_000));
    frozen.signal(Signal::SIGSTOP);
    for _ in 0..500 {
        tool.send(&address, &text);
        tool.receive();
    }
    frozen.signal(Signal::SIGCONT);
    frozen.wait_log("samples were lost");
    let lost = || {
        frozen
            .log()
            .lines()
            .filter_map(|line| line.split_once(" samples")?.0.parse::<usize>().ok())
            .sum::<usize>()
    };
    eventually(
        || frozen.log(),
        || (frozen.output().lines().count() + lost() == 1000).then_some(()),
    );
}
