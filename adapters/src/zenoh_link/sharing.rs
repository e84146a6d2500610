//! Which links share a session.
//!
//! A router makes a whole connection wait for one frozen subscriber, so a link that puts gets a
//! session of its own where it can. It cannot where the session listens, scouts or has a serial
//! port. Nor can it where another link uses one of its keys, since only within a session are a
//! gateway's own puts and subscribers hidden from it.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::session::SharedSession;
use super::settings::{Publication, ZenohSettings};
use crate::context::Context;
use crate::outlet::Outlet;

/// How many sessions with equal settings put. Each costs the router a connection.
const MAX_PUTTING_SESSIONS: usize = 16;

static MEMBERS: Mutex<Vec<Member>> = Mutex::new(Vec::new());

/// A link, which its outlet identifies.
struct Member {
    settings: ZenohSettings,
    outlet: Arc<Outlet>,
    session: Arc<SharedSession>,
}

fn puts(link: &ZenohSettings) -> bool {
    !link.publish.is_empty()
}

fn must_share(a: &ZenohSettings, b: &ZenohSettings) -> bool {
    let puts_to_key_of = |one: &ZenohSettings, other: &ZenohSettings| {
        one.publish.iter().any(|Publication { key, .. }| {
            other.subscribe.contains(key) || other.publish.iter().any(|it| it.key == *key)
        })
    };
    a.session == b.session && (puts_to_key_of(a, b) || puts_to_key_of(b, a))
}

/// The session that a new link joins, if it gets none of its own.
fn choose(link: &ZenohSettings, may_split: bool, members: &[Member]) -> Option<Arc<SharedSession>> {
    let alike = || members.iter().filter(|member| member.settings.session == link.session);
    let putting_beside = |member: &&Member| {
        alike().filter(|it| Arc::ptr_eq(&it.session, &member.session) && puts(&it.settings)).count()
    };
    let joined = alike().find(|member| !may_split || must_share(&member.settings, link));
    let joined = joined.or_else(|| {
        if !puts(link) {
            return alike().find(|member| putting_beside(member) == 0);
        }
        let putting = || alike().filter(|member| puts(&member.settings));
        let mut sessions: Vec<_> = putting().map(|member| Arc::as_ptr(&member.session)).collect();
        sessions.sort();
        sessions.dedup();
        putting().min_by_key(putting_beside).filter(|_| sessions.len() >= MAX_PUTTING_SESSIONS)
    });
    joined.map(|member| member.session.clone())
}

/// The links that belong in a session now.
pub(super) fn outlets_in(session: &Arc<SharedSession>) -> Vec<Arc<Outlet>> {
    let members = MEMBERS.lock();
    let inside = members.iter().filter(|member| Arc::ptr_eq(&member.session, session));
    inside.map(|member| member.outlet.clone()).collect()
}

/// The open links that subscribe to anything, each with its number of keys.
pub(super) fn receiving_links() -> Vec<(Arc<Context>, usize)> {
    let members = MEMBERS.lock();
    let open =
        members.iter().filter(|it| !it.settings.subscribe.is_empty() && !it.outlet.is_closed());
    open.map(|it| (it.outlet.context.clone(), it.settings.subscribe.len())).collect()
}

/// A link's place in a session, until this is dropped.
pub(super) struct Membership(Arc<Outlet>);

impl Membership {
    pub(super) fn new(link: &ZenohSettings, longest_put: Duration, outlet: &Arc<Outlet>) -> Self {
        let may_split = link.session.only_connects();
        let mut members = MEMBERS.lock();
        let session = choose(link, may_split, &members)
            .unwrap_or_else(|| SharedSession::new(&link.session, longest_put));
        members.push(Member { settings: link.clone(), outlet: outlet.clone(), session });
        Self(outlet.clone())
    }

    fn position(&self, members: &[Member]) -> Option<usize> {
        members.iter().position(|member| Arc::ptr_eq(&member.outlet, &self.0))
    }

    /// The session that the link belongs in now.
    pub(super) fn session(&self) -> Option<Arc<SharedSession>> {
        let members = MEMBERS.lock();
        Some(members[self.position(&members)?].session.clone())
    }

    /// A link may have keys in common with links of several sessions. This moves them all into its
    /// own, and tells those that run to connect again.
    pub(super) fn gather(&self) {
        // Declared first, so dropped after the lock: closing a session can take seconds.
        let mut left = Vec::new();
        let mut members = MEMBERS.lock();
        let Some(own) = self.position(&members) else { return };
        let session = members[own].session.clone();
        let (mut reached, mut unvisited) = (vec![own], vec![own]);
        while let Some(from) = unvisited.pop() {
            for to in 0..members.len() {
                if reached.contains(&to)
                    || members[to].outlet.is_closed()
                    || !must_share(&members[from].settings, &members[to].settings)
                {
                    continue;
                }
                reached.push(to);
                unvisited.push(to);
                if !Arc::ptr_eq(&members[to].session, &session) {
                    left.push(std::mem::replace(&mut members[to].session, session.clone()));
                    members[to].outlet.reconnect();
                }
            }
        }
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        let mut members = MEMBERS.lock();
        let member = self.position(&members).map(|own| members.remove(own));
        // Closing a session can take seconds.
        drop(members);
        drop(member);
    }
}
