//! How gateways find each other to exchange their state.
//!
//! For each of its keys, a link has an inbox: a subscriber and a token on
//! `<key>/@devsgw-state/<role>/<id>`, where the role is `pub` or `sub`. It watches for the inboxes
//! of the opposite role. No wildcard matches a chunk that starts with `@`, so nobody else sees any.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use parking_lot::Mutex;
use zenoh::Session;

use super::settings::ZenohSettings;

const CHUNK: &str = "@devsgw-state";

/// A link's keys for the state channel.
#[derive(Default)]
pub(super) struct StateKeys {
    pub(super) inboxes: BTreeSet<String>,
    /// The patterns of the other side's inboxes.
    pub(super) watched: BTreeSet<String>,
}

impl StateKeys {
    pub(super) fn new(settings: &ZenohSettings, session: &Session) -> Self {
        // The session's part lets the links of one gateway pass each other over.
        let id = format!("{:016x}-{}", RandomState::new().hash_one(()), session.zid());
        let published = settings.publish.iter().map(|it| (&it.key, "pub", "sub"));
        let subscribed = settings.subscribe.iter().map(|key| (key, "sub", "pub"));
        let mut keys = Self::default();
        for (key, role, opposite) in published.chain(subscribed) {
            keys.inboxes.insert(format!("{key}/{CHUNK}/{role}/{id}"));
            keys.watched.insert(format!("{key}/{CHUNK}/{opposite}/*"));
        }
        keys
    }
}

/// The inboxes of the other gateways' links, each after its link's id.
#[derive(Default)]
pub(super) struct Inboxes(Mutex<BTreeSet<(String, String)>>);

impl Inboxes {
    /// Takes note of a token that came or went, if it is an inbox.
    pub(super) fn update(&self, token: &str, is_there: bool) {
        let mut chunks = token.rsplit('/');
        if let (Some(id), Some(CHUNK)) = (chunks.next(), chunks.nth(1)) {
            let (inbox, mut known) = ((id.to_owned(), token.to_owned()), self.0.lock());
            if is_there {
                known.insert(inbox);
            } else {
                known.remove(&inbox);
            }
        }
    }

    pub(super) fn clear(&self) {
        self.0.lock().clear();
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.lock().is_empty()
    }

    pub(super) fn one_for_each_link(&self) -> Vec<String> {
        let mut known: Vec<_> = self.0.lock().iter().cloned().collect();
        known.dedup_by(|(a, _), (b, _)| a == b);
        known.into_iter().map(|(_, key)| key).collect()
    }
}
