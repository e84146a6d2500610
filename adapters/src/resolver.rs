//! Looking up one link's host names without hanging on a silent name server.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use crate::address::Address;
use crate::background::{Background, OPEN_TIME};

type Lookup = Background<Result<SocketAddr, Arc<io::Error>>>;

pub(crate) struct Resolver {
    /// One for all of the link's names and ports, from its opening to its start.
    deadline: Instant,
    /// By host.
    lookups: Mutex<HashMap<String, Lookup>>,
}

impl Resolver {
    pub(crate) fn new() -> Self {
        Self { deadline: Instant::now() + OPEN_TIME, lookups: Mutex::default() }
    }

    /// For whoever opens or starts the link. An answer is kept, and a look-up that is late goes on.
    pub(crate) fn promptly(&self, address: &Address) -> io::Result<SocketAddr> {
        self.resolve(address, |lookup| lookup.wait_until(self.deadline))
    }

    /// For the link's own threads. Each call gets a new answer, since a retry may need one.
    pub(crate) fn patiently(
        &self,
        address: &Address,
        is_closed: impl Fn() -> bool,
    ) -> io::Result<SocketAddr> {
        let found = self.resolve(address, |lookup| lookup.wait_unless(is_closed));
        self.lookups.lock().remove(address.host());
        found
    }

    fn resolve(
        &self,
        address: &Address,
        wait: impl FnOnce(&Lookup) -> Option<Result<SocketAddr, Arc<io::Error>>>,
    ) -> io::Result<SocketAddr> {
        if address.ip().is_some() {
            return address.resolve();
        }
        match wait(&self.lookup(address)?) {
            Some(Ok(mut found)) => {
                found.set_port(address.port);
                Ok(found)
            }
            Some(Err(error)) => Err(io::Error::new(error.kind(), error)),
            None => Err(io::Error::new(io::ErrorKind::TimedOut, unanswered(address))),
        }
    }

    fn lookup(&self, address: &Address) -> io::Result<Lookup> {
        let mut lookups = self.lookups.lock();
        if let Some(running) = lookups.get(address.host()) {
            return Ok(running.clone());
        }
        let asked = address.clone();
        let lookup = Background::start("look-up", move || asked.resolve().map_err(Arc::new))?;
        lookups.insert(address.host().to_owned(), lookup.clone());
        Ok(lookup)
    }
}

fn unanswered(address: &Address) -> String {
    format!("the name server has not answered for {}", address.host())
}
