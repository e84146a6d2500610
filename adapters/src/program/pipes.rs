//! The link that is a program's standard input and output. Each start of it is one connection.

#[cfg(unix)]
pub(super) mod connection;

use std::sync::{Arc, Weak};

use super::PipeSettings;
use crate::context::Context;
use crate::link::Opened;
use crate::outlet::{Outlet, OutletLink};
use crate::stream::StreamSettings;

/// Beside what the pipe itself holds.
const WINDOW: usize = 64 << 10;

/// What a program's thread needs to serve the link.
#[derive(Clone)]
#[cfg_attr(not(unix), allow(dead_code))]
pub(crate) struct Pipes<O = Arc<Outlet>> {
    outlet: O,
    stream: StreamSettings,
    pub(super) reads: bool,
}

/// As the link's context keeps it, which the outlet holds in turn.
pub(crate) type WeakPipes = Pipes<Weak<Outlet>>;

impl WeakPipes {
    pub(super) fn upgrade(&self) -> Option<Pipes> {
        let outlet = self.outlet.upgrade()?;
        Some(Pipes { outlet, stream: self.stream.clone(), reads: self.reads })
    }
}

impl PipeSettings {
    /// The link has no thread of its own, and no peer until a program is started on it.
    pub(crate) fn open(&self, stream: &StreamSettings, context: &Arc<Context>) -> Opened {
        let outlet = Outlet::new(WINDOW, context);
        context.pipes.get_or_init(|| Pipes {
            outlet: Arc::downgrade(&outlet),
            stream: stream.clone(),
            reads: self.reads,
        });
        Opened::new(OutletLink(outlet), || {})
    }
}
