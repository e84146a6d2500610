//! UDP. A thread blocks on each socket, which is the shortest way from the kernel to the router.

mod interface;
mod port_range;
mod shared_socket;
mod sockets;
mod upkeep;

use std::fmt;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use crate::address::{Address, AllowList};
use crate::background::Latch;
use crate::context::{Backoff, Context};
use crate::link::{Event, Frame, Link, OpenError, Opened, Priority, Readiness};
use crate::resolver::Resolver;
use crate::system::{self, BATCH, Datagram, Datagrams, Source};
use port_range::PortRange;
pub(crate) use shared_socket::SharedSocket;
pub use sockets::UdpSettings;
use sockets::{Listener, Mark, Route};
use upkeep::Port;

/// A datagram of this size fits any path whole, which sending it as a segment requires.
const MAX_SEGMENT: usize = 1200;

/// The sockets, which come, go and change with the network.
struct Shared {
    settings: UdpSettings,
    channel: usize,
    resolver: Arc<Resolver>,
    port: Arc<Mutex<Port>>,
    /// Whether this link opens, reads and closes the port's socket.
    owns_socket: bool,
    has_new_socket: AtomicBool,
    way: Mutex<Way>,
    /// The sender of the datagram that is being delivered, and where that sent it.
    spoken_to: Mutex<Option<(SocketAddr, Source)>>,
    closed: Latch,
    context: Arc<Context>,
}

/// What frames leave by.
#[derive(Default)]
struct Way {
    listener: Weak<Listener>,
    route: Option<Arc<Route>>,
}

impl UdpSettings {
    pub(crate) fn open(&self, context: &Arc<Context>) -> Result<Opened, OpenError> {
        let resolver = Arc::new(Resolver::new());
        if self.more_ports == 0 {
            return self.open_channel(0, &resolver, context);
        }
        let open =
            |offset: u16| self.shifted(offset).open_channel(offset.into(), &resolver, context);
        let opened = (0..=self.more_ports).map(open).collect::<Result<Vec<_>, _>>()?;
        let (links, starts): (_, Vec<_>) = opened.into_iter().map(|it| (it.link, it.start)).unzip();
        Ok(Opened::new(PortRange(links), move || starts.into_iter().for_each(|start| start())))
    }

    fn open_channel(
        &self,
        channel: usize,
        resolver: &Arc<Resolver>,
        context: &Arc<Context>,
    ) -> Result<Opened, OpenError> {
        let shared = Shared::new(self.clone(), channel, resolver, None, context);
        let link = UdpLink::listening(shared.clone())?;
        Ok(Opened::new(link, move || shared.start()))
    }
}

impl Shared {
    fn new(
        settings: UdpSettings,
        channel: usize,
        resolver: &Arc<Resolver>,
        anothers_port: Option<Arc<Mutex<Port>>>,
        context: &Arc<Context>,
    ) -> Arc<Self> {
        Arc::new(Self {
            settings,
            channel,
            resolver: resolver.clone(),
            owns_socket: anothers_port.is_none(),
            port: anothers_port.unwrap_or_default(),
            has_new_socket: AtomicBool::new(false),
            way: Mutex::default(),
            spoken_to: Mutex::default(),
            closed: Latch::default(),
            context: context.clone(),
        })
    }

    fn receive(&self, listener: &Listener) {
        let (socket, allowed) = (&listener.socket, &listener.binding.allowed);
        let (mut datagrams, mut backoff) = (Datagrams::new(), Backoff::default());
        let mut latest = 0;
        while !listener.is_retired.load(Relaxed) {
            // Asking for many costs time, so it is done only while many come.
            let most =
                if self.context.yielding.load(Relaxed) { 1 } else { (2 * latest).clamp(2, BATCH) };
            match datagrams.receive(socket, most, !self.settings.busy_poll) {
                Ok(count) => {
                    latest = count;
                    let own = self.way.lock().route.as_ref().and_then(|route| route.own_address);
                    let theirs = datagrams.iter().filter(|datagram| Some(datagram.origin) != own);
                    self.context.tell_all(theirs.map(|datagram| self.event(allowed, datagram)));
                }
                // Refused and reset report an earlier send to a peer that is not there yet.
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => {}
                    ErrorKind::ConnectionRefused | ErrorKind::ConnectionReset => {}
                    _ => {
                        self.context.trouble(format!("cannot receive: {error}"));
                        std::thread::sleep(backoff.next());
                    }
                },
            }
        }
    }

    fn event<'a>(&self, allowed: &AllowList, datagram: Datagram<'a>) -> Event<'a> {
        let Datagram { bytes, origin, arrived, spoken_to } = datagram;
        if let Some(spoken_to) = spoken_to {
            *self.spoken_to.lock() = Some((origin, spoken_to));
        }
        let frame =
            Frame { bytes, channel: self.channel, origin: Some(origin), ..Frame::default() };
        match arrived {
            _ if !allowed.admits(origin.ip()) => Event::Stranger(frame),
            // The stamp is from the wall clock, which may have been set back since.
            Some(arrived) => Event::Waited(frame, arrived.elapsed().unwrap_or_default()),
            None => Event::Received(frame),
        }
    }
}

struct UdpLink {
    shared: Arc<Shared>,
    latest_sender: Option<SocketAddr>,
    /// Whom it answers, and the address that they spoke to, where the socket has several.
    answers_from: Option<(SocketAddr, Source)>,
    /// What goes before each frame.
    prefix: Box<[u8]>,
    /// That of the datagrams that wait.
    priority: Priority,
    /// Whether equal datagrams may go down the network stack as one, which halves their cost.
    may_segment: bool,
    bytes: Vec<u8>,
    datagrams: Vec<Range<usize>>,
}

impl UdpLink {
    fn new(shared: Arc<Shared>, prefix: &[u8]) -> Self {
        Self {
            shared,
            latest_sender: None,
            answers_from: None,
            prefix: prefix.into(),
            priority: Priority::default(),
            may_segment: true,
            bytes: Vec::new(),
            datagrams: Vec::with_capacity(BATCH),
        }
    }

    fn listening(shared: Arc<Shared>) -> Result<Self, OpenError> {
        if let (Err(error), Some(address)) = (shared.prepare(), &shared.settings.listen) {
            shared.context.judge(OpenError::if_lasting(&error, address))?;
        }
        Ok(Self::new(shared, &[]))
    }

    fn destination<'a>(
        &self,
        listener: Option<&'a Listener>,
        route: Option<&'a Route>,
    ) -> Option<(&'a socket2::Socket, &'a Mark, SocketAddr)> {
        let to = route.map(|it| it.course.peer).or(self.latest_sender)?;
        match route.and_then(|it| it.sender.as_ref()) {
            Some((socket, mark)) => Some((socket, mark, to)),
            None => listener.map(|it| (&it.socket, &it.mark, to)),
        }
    }
}

fn is_astray(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NetworkUnreachable | ErrorKind::HostUnreachable)
}

fn is_same_host(a: SocketAddr, b: SocketAddr) -> bool {
    a.ip().to_canonical() == b.ip().to_canonical()
}

impl Link for UdpLink {
    fn readiness(&self, _channel: usize) -> Readiness {
        let way = self.shared.way.lock();
        let has_listener = way.listener.strong_count() > 0;
        let can_send = match &way.route {
            Some(route) => has_listener || route.sender.is_some(),
            None => has_listener && self.latest_sender.is_some(),
        };
        if can_send { Readiness::Ready } else { Readiness::NoPeer }
    }

    fn send(&mut self, frame: Frame<'_>) {
        if self.datagrams.len() == BATCH || frame.priority != self.priority {
            self.flush();
        }
        self.priority = frame.priority;
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&self.prefix);
        self.bytes.extend_from_slice(frame.bytes);
        self.datagrams.push(start..self.bytes.len());
    }

    fn flush(&mut self) {
        if self.datagrams.is_empty() {
            return;
        }
        let way = self.shared.way.lock();
        let listener = way.listener.upgrade();
        let destination = self.destination(listener.as_deref(), way.route.as_deref());
        let (mut waiting, mut may_segment) = (&self.datagrams[..], self.may_segment);
        while let (Some((socket, mark, to)), [_, rest @ ..]) = (destination, waiting) {
            let from = self.answers_from.filter(|(who, _)| is_same_host(*who, to)).map(|it| it.1);
            mark.set(socket, to, self.priority);
            // A device that cannot cut datagrams apart refuses, and is not asked again.
            let alike = waiting.iter().take_while(|it| it.len() == waiting[0].len()).count();
            if alike > 1 && may_segment && (1..=MAX_SEGMENT).contains(&waiting[0].len()) {
                let bytes = &self.bytes[waiting[0].start..waiting[alike - 1].end];
                match system::send_segments(socket, from, to, bytes, waiting[0].len() as u16) {
                    Ok(()) => {
                        waiting = &waiting[alike..];
                        continue;
                    }
                    Err(error) => {
                        may_segment = error.kind() == ErrorKind::WouldBlock || is_astray(&error)
                    }
                }
            }
            match system::send(socket, from, &to.into(), &self.bytes, waiting) {
                Ok(sent) => waiting = &waiting[sent..],
                // This machine has lost that address.
                Err(error)
                    if from.is_some()
                        && (is_astray(&error) || error.kind() == ErrorKind::InvalidInput) =>
                {
                    self.answers_from = None
                }
                Err(error) => {
                    self.shared.context.lose(1, format_args!("to {to}: {error}"));
                    waiting = rest;
                }
            }
        }
        self.shared.context.lose(waiting.len(), "no peer");
        self.may_segment = may_segment;
        self.datagrams.clear();
        self.bytes.clear();
    }

    fn holds_frames(&self) -> bool {
        !self.datagrams.is_empty()
    }

    fn measure_waits(&mut self, on: bool) {
        // Held throughout, so that a socket that is bound meanwhile gets the latest word.
        let mut port = self.shared.port.lock();
        if std::mem::replace(&mut port.measures_waits, on) != on {
            port.listener.iter().for_each(|listener| self.shared.stamp_arrivals(listener, on));
        }
    }

    fn heard_from(&mut self, origin: SocketAddr) {
        // What was meant for the previous sender still goes to it, from the address that it knows.
        if self.shared.settings.peer.is_none() && self.latest_sender != Some(origin) {
            self.flush();
            self.latest_sender = Some(origin);
        }
        let spoken_to = self.shared.spoken_to.lock().filter(|(who, _)| *who == origin);
        if spoken_to.is_some() && spoken_to != self.answers_from {
            let peer = self.shared.way.lock().route.as_ref().map(|route| route.course.peer);
            if peer.is_none_or(|peer| is_same_host(peer, origin)) {
                self.flush();
                self.answers_from = spoken_to;
            }
        }
    }

    fn overruns(&self) -> u64 {
        let port = self.shared.port.lock();
        port.overruns + port.listener.as_ref().map_or(0, |it| system::overruns(&it.socket))
    }
}

impl Drop for UdpLink {
    fn drop(&mut self) {
        self.flush();
        self.shared.closed.set();
        if self.shared.owns_socket {
            self.shared.port.lock().listener.take().inspect(|listener| listener.wake_reader());
        }
    }
}

impl fmt::Display for UdpSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side =
            |word: &str, address: &Option<Address>| address.as_ref().map(|a| format!("{word} {a}"));
        let sides: Vec<_> =
            [side("on", &self.listen), side("to", &self.peer)].into_iter().flatten().collect();
        f.write_str(&sides.join(" "))
    }
}
