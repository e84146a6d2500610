//! Copies of the traffic, for those who watch. A watcher that falls behind loses samples.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use devsgw_codecs::Value;
use parking_lot::Mutex;

use super::Incident;
use crate::plan::{Message, Port, Reason, heap_size};

#[derive(Clone)]
pub struct Sample {
    pub at: Duration,
    pub what: Happening,
}

#[derive(Clone)]
pub enum Happening {
    /// A component's output reached the gateway.
    Output(Arc<Port>, Value),
    /// A value left for a component's input; with the output that it came from.
    Input(Arc<Port>, Value, Option<Arc<Port>>),
    /// A frame as the link has it.
    Frame {
        component: String,
        incoming: bool,
        bytes: Vec<u8>,
    },
    Refusal(Refusal),
    Incident(Incident),
}

/// A frame or value that was dropped through someone's mistake.
#[derive(Clone)]
pub struct Refusal {
    pub component: String,
    pub port: Option<String>,
    pub reason: Reason,
    pub cause: String,
    pub origin: Option<SocketAddr>,
    /// The first bytes of the frame.
    pub bytes: Vec<u8>,
    pub length: usize,
}

impl Refusal {
    /// One line, with at most `shown` of the frame's bytes.
    pub fn describe(&self, shown: usize) -> String {
        let port = self.port.as_ref().map(|port| format!(".{port}")).unwrap_or_default();
        let mut line = format!("{}{port}: dropped ({})", self.component, self.reason.name());
        line.extend(self.origin.map(|origin| format!(" from {origin}")));
        line += &format!(": {}", self.cause);
        let first = &self.bytes[..self.bytes.len().min(shown)];
        if !first.is_empty() {
            let more = if first.len() < self.length { " …" } else { "" };
            line += &format!(" [{} bytes: {}{more}]", self.length, hex(first));
        }
        line
    }
}

/// Bytes as `01 00 ff`.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

#[derive(Default)]
struct Inbox {
    /// Each sample, and for a list how many of `items` are its own.
    samples: Vec<(Sample, usize)>,
    /// The items of all lists, so that copying an array allocates nothing on the routing thread.
    items: Vec<Value>,
    weight: usize,
    lost: u64,
}

/// One watcher's end of the feed. Dropping it ends the copying.
///
/// The watcher polls, so the routing thread never pays for waking it.
pub struct Watcher {
    inbox: Arc<Mutex<Inbox>>,
    /// Emptied, and swapped in again with its memory.
    spare: Inbox,
}

impl Watcher {
    /// The samples since the last call, and how many more there was no room for.
    pub fn take(&mut self) -> (Vec<Sample>, u64) {
        std::mem::swap(&mut self.spare, &mut self.inbox.lock());
        let Inbox { samples, items, weight, lost } = &mut self.spare;
        let mut rest = items.drain(..);
        let samples = samples.drain(..).map(|(mut sample, len)| {
            if let Happening::Output(_, Value::List(list))
            | Happening::Input(_, Value::List(list), _) = &mut sample.what
            {
                list.extend(rest.by_ref().take(len));
            }
            sample
        });
        let samples = samples.collect();
        drop(rest);
        // In virtual time, one step may have brought far more than is worth keeping room for.
        items.shrink_to(2 * Message::MAX_WAITING / size_of::<Value>());
        *weight = 0;
        (samples, std::mem::take(lost))
    }
}

/// What a watcher gets beside messages and refusals.
#[derive(Clone, Copy, PartialEq)]
enum Extra {
    Frames,
    Incidents,
}

struct Subscription {
    inbox: Arc<Mutex<Inbox>>,
    extra: Option<Extra>,
    room: usize,
}

#[derive(Default)]
pub struct Feed(Vec<Subscription>);

impl Feed {
    pub fn watch(&mut self, frames: bool) -> Watcher {
        self.subscribe(frames.then_some(Extra::Frames), Message::MAX_WAITING)
    }

    pub fn watch_with_incidents(&mut self) -> Watcher {
        self.subscribe(Some(Extra::Incidents), Message::MAX_WAITING)
    }

    /// For virtual time, where the watcher empties its inbox after every step and must lose nothing.
    pub fn watch_all(&mut self) -> Watcher {
        self.subscribe(Some(Extra::Incidents), usize::MAX)
    }

    fn subscribe(&mut self, extra: Option<Extra>, room: usize) -> Watcher {
        let inbox = Arc::default();
        self.0.push(Subscription { inbox: Arc::clone(&inbox), extra, room });
        Watcher { inbox, spare: Inbox::default() }
    }

    /// `what` is called once for each watcher, so not at all while nobody watches.
    #[inline]
    pub fn publish(&mut self, at: Duration, value: &Value, what: impl Fn(Value) -> Happening) {
        if !self.0.is_empty() {
            self.copy(at, None, heap_size(value), &|items| match value {
                Value::List(list) => {
                    items.extend_from_slice(list);
                    what(Value::List(Vec::new()))
                }
                single => what(single.clone()),
            });
        }
    }

    pub fn publish_refusal(&mut self, at: Duration, refusal: &Refusal) {
        let weight = refusal.cause.len() + refusal.bytes.len();
        self.copy(at, None, weight, &|_| Happening::Refusal(refusal.clone()));
    }

    pub fn publish_incident(&mut self, at: Duration, incident: impl FnOnce() -> Incident) {
        if self.is_wanted(Extra::Incidents) {
            let incident = incident();
            let weight = incident.component.len() + incident.port.len() + incident.detail.len();
            self.copy(at, Some(Extra::Incidents), weight, &|_| {
                Happening::Incident(incident.clone())
            });
        }
    }

    #[inline]
    fn is_wanted(&self, extra: Extra) -> bool {
        self.0.iter().any(|subscription| subscription.extra == Some(extra))
    }

    #[inline]
    pub fn publish_frame(&mut self, at: Duration, component: &str, incoming: bool, bytes: &[u8]) {
        if self.is_wanted(Extra::Frames) {
            self.copy(at, Some(Extra::Frames), bytes.len(), &|_| Happening::Frame {
                component: component.to_owned(),
                incoming,
                bytes: bytes.to_vec(),
            });
        }
    }

    fn copy(
        &mut self,
        at: Duration,
        extra: Option<Extra>,
        weight: usize,
        what: &dyn Fn(&mut Vec<Value>) -> Happening,
    ) {
        self.0.retain(|subscription| Arc::strong_count(&subscription.inbox) > 1);
        for subscription in self.0.iter().filter(|it| extra.is_none() || it.extra == extra) {
            let inbox = &mut *subscription.inbox.lock();
            if inbox.weight >= subscription.room {
                inbox.lost += 1;
                continue;
            }
            let before = inbox.items.len();
            let sample = Sample { at, what: what(&mut inbox.items) };
            inbox.samples.push((sample, inbox.items.len() - before));
            inbox.weight += size_of::<Sample>() + weight;
        }
    }
}
