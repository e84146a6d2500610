//! Whether the component behind a Zenoh link is there.
//!
//! Anyone may subscribe, a logger too, so the signs are weighed by how they change: it takes all
//! subscribers to bring a component up, and the leaving of one, or of the last gateway, ends that.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use zenoh::Wait;
use zenoh::pubsub::Publisher;

use crate::context::Context;
use crate::link::Event;
use crate::system::linger::stop_lingering;

const LEFT: &str = "it left the Zenoh network";

pub(super) struct Presence {
    /// For each key that is put to, whether anyone subscribes.
    subscribed: Vec<AtomicBool>,
    /// Changed only under the lock, and read without it for each message.
    is_present: AtomicBool,
    /// The link never takes this lock, so holding it while delivering only keeps events in order.
    state: Mutex<State>,
    /// The ports of connections that must close at once. Zenoh lets one whose peer is cut off or
    /// frozen linger for ten seconds, on a thread that other connections need.
    hasty_ports: Vec<u16>,
    pub(super) context: Arc<Context>,
}

#[derive(Default)]
struct State {
    /// Those of other gateways.
    tokens: HashSet<String>,
    has_ever_left: bool,
}

impl Presence {
    pub(super) fn new(
        published_keys: usize,
        hasty_ports: Vec<u16>,
        context: &Arc<Context>,
    ) -> Arc<Self> {
        Arc::new(Self {
            subscribed: (0..published_keys).map(|_| AtomicBool::new(false)).collect(),
            is_present: AtomicBool::new(false),
            state: Mutex::default(),
            hasty_ports,
            context: context.clone(),
        })
    }

    pub(super) fn has_subscriber(&self, channel: usize) -> bool {
        self.subscribed.get(channel).is_some_and(|key| key.load(Relaxed))
    }

    pub(super) fn set_subscribed(&self, channel: usize, subscribed: bool) {
        let mut state = self.state.lock();
        if self.subscribed[channel].swap(subscribed, Relaxed) == subscribed {
            return;
        }
        let is_complete = self.subscribed.iter().all(|key| key.load(Relaxed));
        if subscribed && (is_complete || self.is_present.load(Relaxed)) {
            self.arrive();
        } else if !subscribed && state.tokens.is_empty() {
            self.leave(&mut state, LEFT);
        } else {
            self.context.tell(Event::Writable);
        }
    }

    pub(super) fn add_token(&self, token: &str) {
        let mut state = self.state.lock();
        if state.tokens.insert(token.to_owned()) {
            self.arrive();
        }
    }

    pub(super) fn remove_token(&self, token: &str) {
        let mut state = self.state.lock();
        if state.tokens.remove(token) && state.tokens.is_empty() {
            self.leave(&mut state, LEFT);
        } else {
            self.context.tell(Event::Writable);
        }
    }

    /// A message is about to be delivered.
    pub(super) fn hear(&self) {
        if !self.is_present.load(Relaxed) {
            let state = self.state.lock();
            // A first message speaks for itself, and only if the gateway finds it valid.
            if !self.is_present.swap(true, Relaxed) && state.has_ever_left {
                self.context.connected();
            }
        }
    }

    /// Zenoh tells of a new subscriber on another thread, so its first message or its token can
    /// come sooner. The answer to those must not be dropped for want of a peer.
    pub(super) fn catch_up(&self, publishers: &Weak<[Publisher<'static>]>) {
        for channel in (0..self.subscribed.len()).filter(|it| !self.has_subscriber(*it)) {
            let status =
                publishers.upgrade().and_then(|all| all[channel].matching_status().wait().ok());
            if status.is_some_and(|status| status.matching()) {
                self.set_subscribed(channel, true);
            }
        }
    }

    /// Forgets all signs, since the session that gave them will not tell of their end.
    pub(super) fn start_over(&self, cause: &str) {
        let mut state = self.state.lock();
        state.tokens.clear();
        self.subscribed.iter().for_each(|key| key.store(false, Relaxed));
        self.leave(&mut state, cause);
    }

    fn arrive(&self) {
        if !self.hasty_ports.is_empty() {
            stop_lingering(&self.hasty_ports);
        }
        self.is_present.store(true, Relaxed);
        self.context.connected();
    }

    fn leave(&self, state: &mut State, cause: &str) {
        if self.is_present.swap(false, Relaxed) {
            state.has_ever_left = true;
            self.context.tell(Event::Disconnected(cause));
        } else {
            self.context.tell(Event::Writable);
        }
    }
}
