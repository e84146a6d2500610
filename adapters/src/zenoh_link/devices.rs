//! Watching a session's serial devices.
//!
//! Zenoh says nothing of one that is missing. And if one goes while Zenoh waits for its first word,
//! Zenoh keeps the dead file open, and never sees the device return.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::session::SharedSession;
use super::sharing::outlets_in;
use crate::serial::why_unusable;

const PERIOD: Duration = Duration::from_millis(100);

/// Tells a device from the next one of the same name.
#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().map(|it| (it.dev(), it.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<(u64, u64)> {
    crate::serial_ports().iter().any(|it| it == path).then_some((0, 0))
}

/// Starts a thread that ends with the session.
pub(super) fn watch(session: &Arc<SharedSession>, path: PathBuf) {
    let (session, known) = (Arc::downgrade(session), identity(&path));
    let thread = std::thread::Builder::new().name("zenoh-device".into());
    if let Err(error) = thread.spawn(move || follow(&session, &path, known)) {
        tracing::error!("cannot start a thread: {error}");
    }
}

fn follow(session: &Weak<SharedSession>, path: &Path, mut known: Option<(u64, u64)>) {
    let mut told = None;
    loop {
        std::thread::sleep(PERIOD);
        let Some(session) = session.upgrade() else { return };
        let (now, trouble) = (identity(path), why_unusable(path));
        if known.is_some() && now != known {
            session.close();
            outlets_in(&session).iter().for_each(|outlet| outlet.reconnect());
        }
        if let Some(trouble) = trouble.as_ref().filter(|_| trouble != told) {
            outlets_in(&session).iter().for_each(|outlet| outlet.context.trouble(trouble));
        }
        (known, told) = (now, trouble);
    }
}
