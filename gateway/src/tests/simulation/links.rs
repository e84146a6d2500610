//! One simulated machine: a real gateway, whose links end in memory.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::{Context, Event, Frame, Link, Readiness, STATE_CHANNEL, Sink};
use parking_lot::Mutex;

use super::scenario::{Chance, Time};
use crate::endpoints;
use crate::plan::{Changes, Plan, Reuse};
use crate::runtime::{EndpointHandle, Gateway, OpenLink, Part};

/// What is at the far end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Program(usize),
    Gateway(usize),
}

/// What reaches a machine.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Incoming {
    Datagram(Vec<u8>),
    /// From a stream or from Zenoh, with whether it is on the state channel.
    Frame(Vec<u8>, bool),
    Connected,
    Disconnected,
}

/// Frames that a gateway has sent: to whom, whether on the state channel, and their bytes.
pub type Outbox = Vec<(End, bool, Vec<u8>)>;

#[derive(Default)]
struct Shared {
    outbox: Outbox,
    unconnected: Vec<End>,
}

struct MemoryLink(End, Arc<Mutex<Shared>>);

impl Link for MemoryLink {
    fn readiness(&self, _channel: usize) -> Readiness {
        if self.1.lock().unconnected.contains(&self.0) {
            Readiness::NoPeer
        } else {
            Readiness::Ready
        }
    }

    fn send(&mut self, frame: Frame<'_>) {
        self.1.lock().outbox.push((self.0, frame.channel == STATE_CHANNEL, frame.bytes.to_vec()));
    }
}

struct NoThreads;

impl Sink for NoThreads {
    fn deliver<'a>(&self, _events: &mut dyn Iterator<Item = Event<'a>>) {
        unreachable!("the machine hands over its events itself");
    }
}

pub struct Machine {
    pub gateway: Gateway,
    /// Each gateway's clock starts with it.
    booted: Time,
    shared: Arc<Mutex<Shared>>,
    /// By handle.
    ends: Vec<Option<End>>,
}

impl Machine {
    /// `unconnected` are the ends of the links that need a connection.
    pub fn boot(now: Time, unconnected: Vec<End>) -> Self {
        let shared = Arc::new(Mutex::new(Shared { outbox: Vec::new(), unconnected }));
        Self { gateway: Gateway::default(), booted: now, shared, ends: Vec::new() }
    }

    pub fn apply(&mut self, plan: Plan, chance: &mut Chance) {
        let changes = Changes::between(&self.gateway.plan, &plan, &[]);
        let parts = plan.endpoints.iter().zip(&changes.endpoints).map(|(endpoint, reuse)| {
            let mut create =
                || endpoints::create(&endpoint.kind, &plan.registry, None, chance.any()).unwrap();
            let name = &plan.components[endpoint.component].name;
            let end = match name.trim_start_matches("node ").split_at(1) {
                ("p", number) => Some(End::Program(number.parse().unwrap())),
                ("g", number) => Some(End::Gateway(number.parse().unwrap())),
                _ => None,
            };
            match *reuse {
                Reuse::All(old) => Part::Kept(old),
                Reuse::Link(old) => Part::OnOldLink(old, create()),
                Reuse::Nothing => {
                    let link = end.map(|end| {
                        let context = Context::new(name.clone(), Box::new(NoThreads));
                        OpenLink::new(Box::new(MemoryLink(end, self.shared.clone())), context)
                    });
                    self.ends.push(end);
                    Part::New(EndpointHandle(self.ends.len() - 1), create(), link)
                }
            }
        });
        let parts = parts.collect();
        self.gateway.install(plan.into(), &changes, parts).unwrap();
    }

    pub fn set_time(&mut self, now: Time) {
        self.gateway.set_time(Duration::from_millis(now - self.booted));
    }

    pub fn next_wake(&self) -> Option<Time> {
        Some(self.booted + self.gateway.next_wake()?.as_nanos().div_ceil(1_000_000) as u64)
    }

    fn tell(&mut self, from: End, event: Event<'_>) {
        let handle = self.ends.iter().rposition(|end| *end == Some(from)).unwrap();
        self.gateway.event(EndpointHandle(handle), event);
        self.gateway.dispatch();
    }

    pub fn receive(&mut self, from: End, incoming: &Incoming, waited: Time) {
        let event = match incoming {
            Incoming::Datagram(bytes) => {
                let origin = Some(SocketAddr::from(([127, 0, 0, 2], 1)));
                Event::Waited(
                    Frame { bytes, origin, ..Frame::default() },
                    Duration::from_millis(waited),
                )
            }
            Incoming::Frame(bytes, is_state) => {
                let channel = if *is_state { STATE_CHANNEL } else { 0 };
                Event::Received(Frame { bytes, channel, ..Frame::default() })
            }
            Incoming::Connected => {
                self.shared.lock().unconnected.retain(|end| *end != from);
                Event::Connected
            }
            Incoming::Disconnected => {
                self.shared.lock().unconnected.push(from);
                Event::Disconnected("the connection ended")
            }
        };
        self.tell(from, event);
    }

    pub fn drained(&mut self, from: End) {
        self.tell(from, Event::Drained);
    }

    pub fn send_all(&mut self) -> Outbox {
        self.gateway.dispatch();
        self.gateway.flush();
        std::mem::take(&mut self.shared.lock().outbox)
    }
}
