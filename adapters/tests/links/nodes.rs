//! What the tests of links between nodes share.

use std::path::PathBuf;

use devsgw_adapters::{Address, LinkSettings, NodeSettings, Readiness};

use crate::probe::*;

/// A file's `nodes` and `network`.
#[derive(Clone)]
pub struct Network {
    pub nodes: Vec<(String, Address)>,
    pub is_udp: bool,
    pub tls: Option<PathBuf>,
}

impl Network {
    pub fn new(names: &[&str], is_udp: bool) -> Self {
        let empty = Self { nodes: Vec::new(), is_udp, tls: None };
        names.iter().fold(empty, |network, name| network.with(name))
    }

    pub fn with(&self, name: &str) -> Self {
        let mut network = self.clone();
        network.nodes.push((name.into(), free_address().to_string().parse().unwrap()));
        network.nodes.sort_by(|a, b| a.0.cmp(&b.0));
        network
    }

    pub fn link(&self, own: &str, peer: &str) -> LinkSettings {
        let position = |name| self.nodes.iter().position(|node| node.0 == name).unwrap();
        let Self { nodes, is_udp, tls } = self.clone();
        let (own, peer) = (position(own), position(peer));
        LinkSettings::Node(NodeSettings { nodes, own, peer, is_udp, tls })
    }

    pub fn open(&self, own: &str, peer: &str) -> Probe {
        Probe::open(self.link(own, peer), |_| {})
    }

    pub fn start(&self, own: &str, peer: &str) -> Probe {
        self.open(own, peer).start()
    }
}

pub fn say(from: &mut Probe, text: &str) {
    eventually(|| from.link.readiness(0) == Readiness::Ready);
    from.send(0, text.as_bytes());
    from.link.flush();
}

pub fn heard(text: &str) -> Seen {
    Seen::Received(0, text.into())
}

/// A frame each way, and no other frame before it.
#[track_caller]
pub fn converse(one: &mut Probe, other: &mut Probe, text: &str) {
    let next_frame = |probe: &Probe| loop {
        match probe.next() {
            Seen::Connected | Seen::Disconnected => {}
            seen => break seen,
        }
    };
    say(one, text);
    assert_eq!(next_frame(other), heard(text));
    say(other, text);
    assert_eq!(next_frame(one), heard(text));
}
