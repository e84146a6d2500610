//! Following the host names in a session's endpoints.
//!
//! Zenoh looks up what it connects to at each try, and says nothing of a failure. What it listens
//! on, it looks up once.

use std::sync::{Arc, Weak};

use super::session::SharedSession;
use super::sharing::outlets_in;
use crate::address::Address;
use crate::context::NETWORK_WATCH;
use crate::resolver::Resolver;

/// Starts a thread that ends with the session, if there is a name to follow.
pub(super) fn watch(session: &Arc<SharedSession>, listen: Vec<Address>, connect: Vec<Address>) {
    if listen.is_empty() && connect.is_empty() {
        return;
    }
    let session = Arc::downgrade(session);
    let thread = std::thread::Builder::new().name("zenoh-names".into());
    if let Err(error) = thread.spawn(move || follow(&session, &listen, &connect)) {
        tracing::error!("cannot start a thread: {error}");
    }
}

fn follow(session: &Weak<SharedSession>, listen: &[Address], connect: &[Address]) {
    let (resolver, mut told) = (Resolver::new(), None);
    loop {
        let Some(session) = session.upgrade() else { return };
        let has_moved = |name| {
            // The session may have had a later answer than the one at hand.
            let latest = |known| Resolver::new().resolve(name).unwrap_or(known);
            resolver.resolve(name).is_ok_and(|it| session.misses(it) && session.misses(latest(it)))
        };
        if listen.iter().any(has_moved) {
            session.close();
            outlets_in(&session).iter().for_each(|outlet| outlet.reconnect());
        }
        let trouble = connect.iter().find_map(|it| Some(resolver.resolve(it).err()?.to_string()));
        for outlet in outlets_in(&session).iter().filter(|_| trouble != told) {
            match &trouble {
                Some(trouble) => outlet.context.trouble(trouble),
                None => outlet.context.forget_trouble(),
            }
        }
        told = trouble;
        drop(session);
        std::thread::sleep(NETWORK_WATCH);
    }
}
