//! The recipes of the manual turn their frames into their values, and back.

use std::io::Read;

use serde_json::Value as Json;

use crate::harness::*;
use crate::sockets::*;

/// The program at the other end of a recipe's link. TCP stands in for a serial port.
enum Peer {
    Datagrams(Udp, String),
    Stream(Tcp),
}

impl Peer {
    fn send(&mut self, frame: &[u8]) {
        match self {
            Self::Datagrams(socket, gateway) => socket.send(gateway, frame),
            Self::Stream(stream) => stream.send(frame),
        }
    }

    /// Passes over earlier frames, since a periodic layout also sends its initial values.
    fn wait_for(&mut self, frame: &[u8]) {
        let seen = std::cell::RefCell::new(Vec::new());
        let what = || format!("`{}` in `{}`", frame.escape_ascii(), seen.borrow().escape_ascii());
        eventually(what, || {
            let mut seen = seen.borrow_mut();
            match self {
                Self::Datagrams(socket, _) => {
                    *seen = socket.receive();
                    (*seen == frame).then_some(())
                }
                Self::Stream(stream) => {
                    let mut buffer = [0; 4096];
                    let len = stream.0.read(&mut buffer).expect("a frame");
                    seen.extend(&buffer[..len]);
                    seen.windows(frame.len()).any(|it| it == frame).then_some(())
                }
            }
        });
    }
}

/// Runs a recipe with only the link of its first component replaced.
fn start(yaml: &str) -> (Process, Peer) {
    let component = yaml.lines().nth(1).unwrap().trim().trim_end_matches(':');
    let (socket, address) = (Udp::new(), free_address());
    let is_stream = yaml.contains("serial:");
    let link = if is_stream {
        format!("tcp: {{ listen: {address} }}")
    } else {
        format!("udp: {{ listen: {address}, peer: {} }}", socket.address())
    };
    let lab = Lab::new();
    lab.write("recipe.yaml", format!("version: 1\n{yaml}"));
    lab.run(&["check", "recipe.yaml"]).ok();
    lab.write("link.yaml", format!("components: {{ {component}: {{ {link} }} }}"));
    let gateway = lab.start(&["run", "recipe.yaml", "link.yaml"]);
    if !is_stream {
        return (gateway, Peer::Datagrams(socket, address));
    }
    let stream = Tcp::connect(&address);
    gateway.wait_up(component, true);
    (gateway, Peer::Stream(stream))
}

/// Hex bytes, and text in single quotes.
fn frame(written: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (index, part) in written.split('\'').enumerate() {
        if index % 2 == 1 {
            bytes.extend(part.replace("\\r", "\r").replace("\\n", "\n").bytes());
        } else {
            bytes.extend(part.split_whitespace().map(|it| u8::from_str_radix(it, 16).unwrap()));
        }
    }
    bytes
}

/// `a.x = 1; a.y = [2, 3]`
fn values(written: &str) -> impl Iterator<Item = (&str, &str)> {
    written.split([';', '\n']).map(|it| it.trim().split_once(" = ").unwrap())
}

/// Each verb with what follows it, indented lines included.
fn steps(exchange: &str) -> Vec<(&str, String)> {
    let mut steps: Vec<(&str, String)> = Vec::new();
    for line in exchange.lines() {
        match line.split_once(' ').unwrap() {
            ("", more) => steps.last_mut().unwrap().1.extend(["\n", more]),
            (verb, rest) => steps.push((verb, rest.into())),
        }
    }
    steps
}

fn wait_value(gateway: &Process, tap: &Process, port: &str, value: &str) {
    let (component, name) = port.split_once('.').unwrap();
    let tapped = || {
        let output = tap.output();
        let mut messages = output.lines().map(|it| serde_json::from_str::<Json>(it).unwrap());
        messages.find(|it| it["component"] == component && it["port"] == name)
    };
    let message = eventually(|| format!("{port} in:\n{}{}", tap.output(), gateway.log()), tapped);
    assert_eq!(message["value"], serde_json::from_str::<Json>(value).unwrap(), "{port}");
}

fn play(yaml: &str, exchange: &str) {
    let (gateway, mut peer) = start(yaml);
    let tap = gateway.lab.spawn(&["tap", "--json"]);
    tap.wait_log("watching");
    for (verb, rest) in steps(exchange) {
        match verb {
            "sends" => peer.send(&frame(&rest)),
            "gives" => {
                values(&rest).for_each(|(port, value)| wait_value(&gateway, &tap, port, value))
            }
            "given" => values(&rest).for_each(|(port, value)| {
                gateway.lab.run(&["send", port, value]).ok();
            }),
            "gets" => peer.wait_for(&frame(&rest)),
            _ => panic!("`{verb}` is no step"),
        }
    }
}

#[test]
fn every_recipe_reads_and_writes_the_frames_below_it() {
    let page = std::fs::read_to_string(repo("docs/recipes.md")).unwrap();
    let blocks = |language| page.split("```").filter_map(move |it| it.strip_prefix(language));
    let (recipes, exchanges): (Vec<_>, Vec<_>) =
        (blocks("yaml\n").collect(), blocks("text\n").collect());
    assert!(recipes.len() >= 9);
    assert_eq!(recipes.len(), exchanges.len(), "each recipe has its frames");
    for (yaml, exchange) in recipes.into_iter().zip(exchanges) {
        println!("{yaml}");
        play(yaml, exchange);
    }
}
