//! One listening socket, through which several links send, each to a peer of its own.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{Shared, UdpLink, UdpSettings};
use crate::address::Address;
use crate::context::Context;
use crate::link::{Link, OpenError, Opened};
use crate::resolver::Resolver;

/// Dropping it ends the receiving thread.
pub(crate) struct SharedSocket {
    shared: Arc<Shared>,
    owner: Mutex<UdpLink>,
}

impl SharedSocket {
    /// All that arrives goes to `context`.
    pub(crate) fn open(address: &Address, context: &Arc<Context>) -> Result<Self, OpenError> {
        let settings = UdpSettings { listen: Some(address.clone()), ..UdpSettings::default() };
        let shared = Shared::new(settings, 0, &Arc::new(Resolver::new()), None, context);
        Ok(Self { owner: Mutex::new(UdpLink::listening(shared.clone())?), shared })
    }

    /// Starts the receiving thread. Call it once.
    pub(crate) fn start(&self) {
        self.shared.clone().start();
    }

    /// A link that only sends, and puts `prefix` before each frame.
    pub(crate) fn sender(&self, peer: &Address, prefix: &[u8], context: &Arc<Context>) -> Opened {
        let settings = UdpSettings { peer: Some(peer.clone()), ..self.shared.settings.clone() };
        let port = Some(self.shared.port.clone());
        let shared = Shared::new(settings, 0, &Arc::new(Resolver::new()), port, context);
        // A failure has been noted, and is met again at the start.
        let _ = shared.prepare();
        Opened::new(UdpLink::new(shared.clone(), prefix), move || shared.start())
    }

    pub(crate) fn measure_waits(&self, on: bool) {
        self.owner.lock().measure_waits(on);
    }

    pub(crate) fn overruns(&self) -> u64 {
        self.owner.lock().overruns()
    }
}
