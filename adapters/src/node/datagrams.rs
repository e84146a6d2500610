//! Nodes that speak UDP. All of a node's links share one socket and its thread.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Once, Weak};

use parking_lot::Mutex;

use super::NodeSettings;
use super::switchboard::{Inlet, Prefix, Switchboard};
use crate::address::Address;
use crate::context::Context;
use crate::link::{Frame, Link, OpenError, Opened, Readiness};
use crate::udp::SharedSocket;

/// By address alone, so that a socket outlasts a reload that changes `nodes`.
static SOCKETS: Mutex<Vec<(Address, Weak<NodeSocket>)>> = Mutex::new(Vec::new());

struct NodeSocket {
    socket: SharedSocket,
    switchboard: Arc<Switchboard>,
    started: Once,
}

impl NodeSocket {
    fn find_or_open(settings: &NodeSettings, link: &Context) -> Result<Arc<Self>, OpenError> {
        let address = settings.address(settings.own);
        let mut sockets = SOCKETS.lock();
        sockets.retain(|(_, socket)| socket.strong_count() > 0);
        let mut on_address = sockets.iter().filter(|(bound, _)| bound == address);
        if let Some(socket) = on_address.find_map(|(_, socket)| socket.upgrade()) {
            return Ok(socket);
        }
        let switchboard = Arc::new(Switchboard::default());
        let context = switchboard.context(format!("node {}", settings.name(settings.own)));
        if link.awaits_address() {
            context.await_address();
        }
        let socket = SharedSocket::open(address, &context)?;
        let socket = Arc::new(Self { socket, switchboard, started: Once::new() });
        sockets.push((address.clone(), Arc::downgrade(&socket)));
        Ok(socket)
    }
}

pub(super) fn open(settings: &NodeSettings, context: &Arc<Context>) -> Result<Opened, OpenError> {
    refuse_equal_hashes(settings)?;
    let (own, peer) = (settings.name(settings.own), settings.name(settings.peer));
    let address = settings.address(settings.peer);
    let node = NodeSocket::find_or_open(settings, context)?;
    let sender = node.socket.sender(address, &prefix(own, peer), context);
    let inlet = Arc::new(Inlet {
        prefix: prefix(peer, own),
        origin: SocketAddr::new(address.ip().unwrap_or(Ipv4Addr::UNSPECIFIED.into()), address.port),
        measures_waits: AtomicBool::new(false),
        context: context.clone(),
    });
    node.switchboard.add(&inlet);
    let first_peer = usize::from(settings.own == 0);
    let link = NodeLink {
        sender: sender.link,
        counts_overruns: settings.peer == first_peer,
        inlet: inlet.clone(),
        node: node.clone(),
    };
    Ok(Opened::new(link, move || {
        node.started.call_once(|| node.socket.start());
        (sender.start)();
        node.switchboard.start(&inlet);
    }))
}

/// FNV-1a, which every build on every machine computes alike.
fn hash(name: &str) -> u32 {
    name.bytes().fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn prefix(sender: &str, receiver: &str) -> Prefix {
    (u64::from(hash(sender)) << 32 | u64::from(hash(receiver))).to_be_bytes()
}

fn refuse_equal_hashes(settings: &NodeSettings) -> Result<(), OpenError> {
    let peer = settings.name(settings.peer);
    match settings.nodes.iter().find(|(other, _)| other != peer && hash(other) == hash(peer)) {
        Some((other, _)) => Err(OpenError::Other(format!(
            "UDP cannot tell the nodes `{peer}` and `{other}` apart: rename one"
        ))),
        None => Ok(()),
    }
}

struct NodeLink {
    sender: Box<dyn Link>,
    /// Nobody knows whose datagrams the system discarded, so one link counts them all.
    counts_overruns: bool,
    inlet: Arc<Inlet>,
    node: Arc<NodeSocket>,
}

impl Link for NodeLink {
    fn readiness(&self, channel: usize) -> Readiness {
        self.sender.readiness(channel)
    }

    fn send(&mut self, frame: Frame<'_>) {
        self.sender.send(frame);
    }

    fn flush(&mut self) {
        self.sender.flush();
    }

    fn holds_frames(&self) -> bool {
        self.sender.holds_frames()
    }

    fn measure_waits(&mut self, on: bool) {
        if self.inlet.measures_waits.swap(on, Relaxed) != on {
            self.node.socket.measure_waits(self.node.switchboard.measures_waits());
        }
    }

    fn overruns(&self) -> u64 {
        if self.counts_overruns { self.node.socket.overruns() } else { 0 }
    }
}

impl Drop for NodeLink {
    fn drop(&mut self) {
        self.measure_waits(false);
        self.node.switchboard.remove(&self.inlet);
    }
}
