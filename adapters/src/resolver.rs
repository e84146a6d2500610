//! Following one link's host names without hanging on a silent name server.

use std::collections::{HashMap, HashSet};
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::address::Address;
use crate::background::{Background, OPEN_TIME};

/// From one answer to the next question.
const REFRESH: Duration = Duration::from_secs(1);
/// How often in a row a name must be denied to lose its address. mDNS denies when a packet is lost.
const DENIALS: u8 = 3;

type Lookup = Background<Result<Vec<SocketAddr>, Arc<io::Error>>>;

/// What is known of one host.
struct Name {
    lookup: Option<Lookup>,
    answered: Option<Instant>,
    /// The address in use comes first.
    found: Result<Vec<SocketAddr>, String>,
    failures: u8,
    denials: u8,
}

pub(crate) struct Resolver {
    /// One for all of the link's names and ports, from its opening to its start.
    deadline: Instant,
    names: Mutex<HashMap<String, Name>>,
    /// The addresses that were asked for and need no name server.
    fixed: Mutex<HashSet<String>>,
}

impl Resolver {
    pub(crate) fn new() -> Self {
        Self {
            deadline: Instant::now() + OPEN_TIME,
            names: Mutex::default(),
            fixed: Mutex::default(),
        }
    }

    /// For a thread that others need.
    pub(crate) fn stop_waiting(self) -> Self {
        Self { deadline: Instant::now(), ..self }
    }

    /// The latest answer. It waits only while the link opens, and asks again in the background.
    pub(crate) fn resolve(&self, address: &Address) -> io::Result<SocketAddr> {
        let mut found = self.resolve_all(address)?[0];
        found.set_port(address.port);
        Ok(found)
    }

    /// Whether the name is known to have other addresses than `used` now.
    pub(crate) fn has_left(&self, address: &Address, used: SocketAddr) -> bool {
        let all = self.resolve_all(address);
        all.is_ok_and(|all| all.iter().all(|it| it.ip() != used.ip()))
    }

    /// At least one.
    fn resolve_all(&self, address: &Address) -> io::Result<Vec<SocketAddr>> {
        if let Some(ip) = address.ip() {
            // The first time, this says in the log what `localhost` means.
            if self.fixed.lock().insert(address.to_string()) {
                return Ok(vec![address.resolve()?]);
            }
            return Ok(vec![SocketAddr::new(ip, address.port)]);
        }
        let mut names = self.names.lock();
        let name = names.entry(address.host().to_owned()).or_insert_with(|| Name::new(address));
        if name.lookup.is_none() && name.answered.is_none_or(|at| at.elapsed() >= REFRESH) {
            let asked = address.clone();
            let ask = move || asked.resolve_all().map_err(Arc::new);
            name.lookup = Background::start("look-up", ask).ok();
        }
        if let Some(answer) = name.lookup.as_ref().and_then(|it| it.wait_until(self.deadline)) {
            (name.lookup, name.answered) = (None, Some(Instant::now()));
            match answer {
                Ok(found) => name.take(found, address),
                Err(error) => name.fail(&error),
            }
        }
        name.found.clone().map_err(io::Error::other)
    }
}

impl Name {
    fn new(address: &Address) -> Self {
        let found = Err(format!("the name server has not answered for {}", address.host()));
        Self { lookup: None, answered: None, found, failures: 0, denials: 0 }
    }

    fn take(&mut self, mut found: Vec<SocketAddr>, address: &Address) {
        // A name server may give the same addresses in a new order each time.
        let used = self.found.as_ref().ok().map(|it| it[0]);
        match found.iter().position(|it| Some(*it) == used) {
            Some(at) => found.swap(0, at),
            None => tracing::info!("{address} is {}", found[0]),
        }
        (self.found, self.failures, self.denials) = (Ok(found), 0, 0);
    }

    /// A name server that is away has not moved the host, and must not stop a robot.
    fn fail(&mut self, error: &io::Error) {
        let is_denied = error.kind() == ErrorKind::NotFound;
        self.denials = if is_denied { self.denials.saturating_add(1) } else { 0 };
        self.failures = self.failures.saturating_add(1);
        match &self.found {
            Ok(found) if self.denials < DENIALS => {
                if self.failures == 1 {
                    tracing::warn!("{error}; staying with {}", found[0].ip());
                }
            }
            _ => self.found = Err(error.to_string()),
        }
    }
}
