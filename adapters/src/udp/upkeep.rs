//! Keeping a link's sockets in step with the network: its names, interfaces and routes.

use std::io::{self, ErrorKind};
use std::net::{Shutdown, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::Shared;
use super::sockets::{Listener, Route};
use crate::address::Address;
use crate::context::{Backoff, NETWORK_WATCH};
use crate::link::Event;
use crate::system;

/// The listening socket, which the links of a node have in common.
#[derive(Default)]
pub(super) struct Port {
    pub(super) listener: Option<Arc<Listener>>,
    /// Why there is none.
    fault: Option<(ErrorKind, String)>,
    pub(super) measures_waits: bool,
    /// Those of its earlier sockets.
    pub(super) overruns: u64,
}

impl Shared {
    /// Before the link is installed, so that it never counts as up if it cannot work.
    pub(super) fn prepare(&self) -> io::Result<()> {
        let outcome = self.mend().map(drop);
        // The link that this one replaces is about to let go of the address.
        if let Err(error) = &outcome
            && error.kind() != ErrorKind::AddrInUse
        {
            self.context.note_fault(self.channel, Some(self.describe(error)));
        }
        outcome
    }

    pub(super) fn start(self: Arc<Self>) {
        let mut works = self.review();
        if works && !self.can_change() {
            return;
        }
        self.context.clone().spawn_thread("udp-upkeep", move || {
            let mut backoff = Backoff::default();
            while !works || self.can_change() {
                let pause = if works { NETWORK_WATCH } else { backoff.next().min(NETWORK_WATCH) };
                if self.closed.wait(pause) {
                    return;
                }
                works = self.review();
            }
        });
    }

    fn can_change(&self) -> bool {
        let settings = &self.settings;
        settings.interface.is_some()
            || !settings.listen.iter().chain(&settings.peer).all(Address::is_fixed)
    }

    fn describe(&self, error: &io::Error) -> String {
        format!("cannot open udp {}: {error}", self.settings)
    }

    /// Tells the gateway what has changed, and says whether the link works.
    fn review(self: &Arc<Self>) -> bool {
        let outcome = self.mend();
        let listener = self.port.lock().listener.clone().filter(|_| self.owns_socket);
        if let Some(listener) = listener.filter(|it| !it.is_read.swap(true, Relaxed)) {
            let shared = self.clone();
            self.context.spawn_thread("udp", move || shared.receive(&listener));
        }
        let fault = outcome.as_ref().err().map(|error| self.describe(error));
        if self.context.note_fault(self.channel, fault) || matches!(outcome, Ok(true)) {
            self.context.tell(Event::Rerouted);
        }
        outcome.is_ok()
    }

    /// Says whether frames take another way than before.
    fn mend(&self) -> io::Result<bool> {
        // Asked first, so that the route is never newer than the listener. That one would refuse
        // the new peer's answers, and then move to a port that the peer does not know.
        let peer = self.settings.peer.as_ref().map(|peer| self.resolver.resolve(peer));
        if self.owns_socket {
            let fault = self.mend_listener().err();
            if fault.is_some() {
                self.retire();
            }
            self.port.lock().fault = fault.map(|error| (error.kind(), error.to_string()));
        }
        let (listener, fault) = {
            let port = self.port.lock();
            (port.listener.clone(), port.fault.clone())
        };
        let Some(listener) = listener else {
            // A route with a socket of its own may still carry a failsafe.
            let (kind, cause) = fault.unwrap_or((ErrorKind::AddrInUse, "it is not open".into()));
            return Err(io::Error::new(kind, cause));
        };
        let route = peer.map(|peer| self.find_route(&listener, peer?)).transpose();
        let mut way = self.way.lock();
        way.listener = Arc::downgrade(&listener);
        let had_route = std::mem::replace(&mut way.route, route.as_ref().ok().cloned().flatten());
        let has_moved = self.has_new_socket.swap(false, Relaxed)
            || had_route.zip(way.route.as_ref()).is_some_and(|(old, new)| !Arc::ptr_eq(&old, new));
        route.map(|_| has_moved)
    }

    fn mend_listener(&self) -> io::Result<()> {
        let wanted = self.settings.binding(&self.resolver)?;
        let present = self.port.lock().listener.clone();
        if let Some(present) = present.filter(|it| it.binding == wanted && it.is_joined()) {
            return crate::address::check_is_local(present.binding.local);
        }
        // Not as a fault, so a link that moves in one go stays up.
        let was_open = self.retire();
        let listener = self.settings.bind(wanted)?;
        let mut port = self.port.lock();
        if port.measures_waits {
            self.stamp_arrivals(&listener, true);
        }
        // Under the lock, or a link that closes now would miss the socket.
        if self.closed.is_set() {
            return Err(ErrorKind::NotConnected.into());
        }
        port.listener = Some(Arc::new(listener));
        self.has_new_socket.fetch_or(was_open, Relaxed);
        Ok(())
    }

    /// Closes the listening socket, and says whether there was one.
    fn retire(&self) -> bool {
        let mut port = self.port.lock();
        let Some(listener) = port.listener.take() else { return false };
        port.overruns += system::overruns(&listener.socket);
        drop(port);
        listener.wake_reader();
        // If it closed after the next one had joined, it would take the group with it.
        let old = Arc::downgrade(&listener);
        drop(listener);
        while old.strong_count() > 0 && !self.closed.wait(Duration::from_millis(1)) {}
        true
    }

    fn find_route(&self, listener: &Listener, peer: SocketAddr) -> io::Result<Arc<Route>> {
        let wanted = self.settings.course(&listener.binding, peer)?;
        let present = self.way.lock().route.clone().filter(|it| it.course == wanted);
        present.map_or_else(|| self.settings.route(wanted).map(Arc::new), Ok)
    }

    pub(super) fn stamp_arrivals(&self, listener: &Listener, on: bool) {
        if let Err(error) = system::stamp_arrivals(&listener.socket, on) {
            tracing::warn!("udp {}: cannot tell how long datagrams wait: {error}", self.settings);
        }
    }
}

impl Listener {
    pub(super) fn wake_reader(&self) {
        self.is_retired.store(true, Relaxed);
        // Linux calls this an error on an unconnected socket, and still wakes its reader.
        let _ = self.socket.shutdown(Shutdown::Read);
    }
}
