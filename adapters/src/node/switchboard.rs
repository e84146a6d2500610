//! Handing each datagram on a node's socket to the link of the node that sent it.

use std::iter;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::{Condvar, Mutex};

use crate::context::{Context, Entered};
use crate::link::{Event, Frame, Sink};

/// What starts each datagram: the hash of its sender's name, then that of its receiver's.
pub(super) type Prefix = [u8; 8];

/// The receiving end of one link.
pub(super) struct Inlet {
    pub(super) prefix: Prefix,
    /// The peer, whichever of its addresses a datagram comes from.
    pub(super) origin: SocketAddr,
    pub(super) measures_waits: AtomicBool,
    pub(super) context: Arc<Context>,
}

impl Inlet {
    fn takes(&self, event: &Event<'_>) -> bool {
        frame_of(event).is_some_and(|frame| frame.bytes.starts_with(&self.prefix))
    }

    /// For an event that it [`takes`](Self::takes).
    fn without_prefix<'a>(&self, event: Event<'a>) -> Event<'a> {
        let Some(frame) = frame_of(&event) else { return event };
        let bytes = &frame.bytes[self.prefix.len()..];
        let frame = Frame { bytes, origin: Some(self.origin), ..frame };
        match event {
            Event::Waited(_, wait) if self.measures_waits.load(Relaxed) => {
                Event::Waited(frame, wait)
            }
            _ => Event::Received(frame),
        }
    }
}

fn frame_of<'a>(event: &Event<'a>) -> Option<Frame<'a>> {
    match event {
        Event::Received(frame) | Event::Waited(frame, _) => Some(*frame),
        _ => None,
    }
}

#[derive(Default)]
struct Inlets {
    /// Oldest first, each with whether its link has started.
    open: Vec<(Arc<Inlet>, bool)>,
    /// Those that get datagrams. Links that open together join these together, or the first to
    /// start would count the others' peers as strangers.
    serving: Arc<[Arc<Inlet>]>,
}

#[derive(Default)]
pub(super) struct Switchboard {
    inlets: Mutex<Inlets>,
    changed: Condvar,
    /// That of the socket, which decides how many datagrams are read at a time.
    socket_context: OnceLock<Weak<Context>>,
    /// Keeps the last link from counting as closed until the socket is.
    last_link: Mutex<Option<Entered>>,
}

impl Switchboard {
    /// The context for the socket to deliver to.
    pub(super) fn context(self: &Arc<Self>, name: String) -> Arc<Context> {
        let context = Context::new(name, Box::new(self.clone()));
        let _ = self.socket_context.set(Arc::downgrade(&context));
        context
    }

    pub(super) fn add(&self, inlet: &Arc<Inlet>) {
        self.inlets.lock().open.push((inlet.clone(), false));
    }

    pub(super) fn start(&self, inlet: &Arc<Inlet>) {
        self.change(|inlets| {
            for (other, has_started) in &mut inlets.open {
                *has_started |= Arc::ptr_eq(other, inlet);
            }
        });
    }

    pub(super) fn remove(&self, inlet: &Arc<Inlet>) {
        self.change(|inlets| {
            inlets.open.retain(|(other, _)| !Arc::ptr_eq(other, inlet));
            let others = inlets.serving.iter().filter(|other| !Arc::ptr_eq(other, inlet));
            inlets.serving = others.cloned().collect();
            if inlets.open.is_empty() {
                *self.last_link.lock() = Some(inlet.context.working.enter());
            }
        });
    }

    pub(super) fn measures_waits(&self) -> bool {
        self.inlets.lock().open.iter().any(|(inlet, _)| inlet.measures_waits.load(Relaxed))
    }

    fn change(&self, change: impl FnOnce(&mut Inlets)) {
        let mut inlets = self.inlets.lock();
        change(&mut inlets);
        if inlets.open.iter().all(|(_, has_started)| *has_started) {
            inlets.serving = inlets.open.iter().map(|(inlet, _)| inlet.clone()).collect();
        }
        self.changed.notify_all();
    }

    /// While a reload replaces all links, this waits, and datagrams stay in the socket's buffer.
    fn serving(&self) -> Arc<[Arc<Inlet>]> {
        let mut inlets = self.inlets.lock();
        self.changed.wait_while(&mut inlets, |it| it.serving.is_empty() && !it.open.is_empty());
        inlets.serving.clone()
    }
}

impl Sink for Arc<Switchboard> {
    fn deliver<'a>(&self, events: &mut dyn Iterator<Item = Event<'a>>) {
        // Each link looks at the socket by itself, and news of it must not wait for them to start.
        let mut events = events.filter(|event| frame_of(event).is_some()).peekable();
        if events.peek().is_none() {
            return;
        }
        let inlets = self.serving();
        while let Some(first) = events.next() {
            // The newest, since a link may start before the one that it replaces has gone.
            if let Some(inlet) = inlets.iter().rfind(|inlet| inlet.takes(&first)) {
                let following = iter::from_fn(|| events.next_if(|next| inlet.takes(next)));
                let run = iter::once(first).chain(following);
                inlet.context.tell_all(run.map(|event| inlet.without_prefix(event)));
            } else if let (Some(frame), Some(inlet)) = (frame_of(&first), inlets.first()) {
                inlet.context.tell(Event::Stranger(frame));
            }
        }
        if let Some(context) = self.socket_context.get().and_then(Weak::upgrade) {
            context.set_yielding(inlets.iter().any(|inlet| inlet.context.yielding.load(Relaxed)));
        }
    }
}
