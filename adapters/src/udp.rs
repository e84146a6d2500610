//! UDP. A thread blocks on each socket, which is the shortest way from the kernel to the router.

mod port_range;
mod shared_socket;
mod sockets;

use std::fmt;
use std::io::{self, ErrorKind};
use std::net::{Shutdown, SocketAddr};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::address::{Address, AllowList};
use crate::background::sleep_unless;
use crate::context::{Backoff, Context};
use crate::link::{Event, Frame, Link, OpenError, Opened, Priority, Readiness};
use crate::resolver::Resolver;
use crate::system::{self, BATCH, Datagram, Datagrams};
use port_range::PortRange;
pub(crate) use shared_socket::SharedSocket;
pub use sockets::UdpSettings;
use sockets::{Listener, Mark, Resolve, Route};

/// A datagram of this size fits any path whole, which sending it as a segment requires.
const MAX_SEGMENT: usize = 1200;

/// A step toward a link that works.
type Attempt = fn(&Shared, Resolve<'_>) -> io::Result<()>;

/// The sockets, which come late if the network or a host's name does.
struct Shared {
    settings: UdpSettings,
    channel: usize,
    resolver: Arc<Resolver>,
    listener: Arc<OnceLock<Listener>>,
    route: OnceLock<Route>,
    measures_waits: Mutex<bool>,
    closed: AtomicBool,
    context: Arc<Context>,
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
        let shared = Shared::new(self.clone(), channel, resolver, Arc::default(), context);
        let link = UdpLink::listening(shared.clone())?;
        Ok(Opened::new(link, move || shared.start()))
    }
}

impl Shared {
    fn new(
        settings: UdpSettings,
        channel: usize,
        resolver: &Arc<Resolver>,
        listener: Arc<OnceLock<Listener>>,
        context: &Arc<Context>,
    ) -> Arc<Self> {
        Arc::new(Self {
            settings,
            channel,
            resolver: resolver.clone(),
            listener,
            route: OnceLock::new(),
            measures_waits: Mutex::new(false),
            closed: AtomicBool::new(false),
            context: context.clone(),
        })
    }

    fn start(self: Arc<Self>) {
        // The link that this one replaces has let go of the address by now.
        let opened = self.try_once(Self::bind).and_then(|()| self.try_once(Self::find_route));
        if let Err(error) = opened {
            self.find_route_later(&error);
        }
        self.context.clone().spawn_thread("udp", move || {
            self.retry(Self::bind);
            self.receive();
        });
    }

    fn find_route_later(self: &Arc<Self>, error: &io::Error) {
        self.report(error);
        let shared = self.clone();
        self.context.spawn_thread("udp-route", move || {
            shared.retry(Self::find_route);
            shared.context.tell(Event::Writable);
        });
    }

    fn bind(&self, resolve: Resolve<'_>) -> io::Result<()> {
        if self.listener.get().is_none() {
            let _ = self.listener.set(self.settings.bind(resolve)?);
            let measures_waits = self.measures_waits.lock();
            if *measures_waits {
                self.stamp_arrivals(true);
            }
        }
        Ok(())
    }

    fn stamp_arrivals(&self, on: bool) {
        let stamping = self.listener.get().map(|it| system::stamp_arrivals(&it.socket, on));
        if let Some(Err(error)) = stamping {
            tracing::warn!("udp {}: cannot tell how long datagrams wait: {error}", self.settings);
        }
    }

    fn find_route(&self, resolve: Resolve<'_>) -> io::Result<()> {
        if let (Some(peer), None) = (&self.settings.peer, self.route.get()) {
            let listener = self.listener.get().ok_or(ErrorKind::NotConnected)?;
            let _ = self.route.set(self.settings.route(listener, resolve(peer)?)?);
        }
        Ok(())
    }

    fn try_once(&self, attempt: Attempt) -> io::Result<()> {
        attempt(self, &|address| self.resolver.promptly(address))
    }

    fn retry(&self, attempt: Attempt) {
        let (mut backoff, is_closed) = (Backoff::default(), || self.closed.load(Relaxed));
        let resolve = |address: &Address| self.resolver.patiently(address, is_closed);
        while let (Err(error), false) = (attempt(self, &resolve), is_closed()) {
            self.report(&error);
            sleep_unless(backoff.next(), is_closed);
        }
    }

    fn report(&self, error: &io::Error) {
        if error.kind() != ErrorKind::NotConnected {
            self.context.trouble(format!("cannot open udp {}: {error}", self.settings));
        }
    }

    fn receive(&self) {
        let Some(Listener { socket, allowed, .. }) = self.listener.get() else { return };
        let (mut datagrams, mut backoff) = (Datagrams::new(), Backoff::default());
        let mut latest = 0;
        while !self.closed.load(Relaxed) {
            // Asking for many costs time, so it is done only while many come.
            let most =
                if self.context.yielding.load(Relaxed) { 1 } else { (2 * latest).clamp(2, BATCH) };
            match datagrams.receive(socket, most, !self.settings.busy_poll) {
                Ok(count) => {
                    latest = count;
                    let own = self.route.get().and_then(|route| route.own_address);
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
        let Datagram { bytes, origin, arrived } = datagram;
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
    /// Whether the socket closes with this link.
    owns_socket: bool,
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
    fn new(shared: Arc<Shared>, owns_socket: bool, prefix: &[u8]) -> Self {
        // A failure is met again at the start, and reported there.
        let _ = shared.try_once(Shared::find_route);
        Self {
            shared,
            latest_sender: None,
            owns_socket,
            prefix: prefix.into(),
            priority: Priority::default(),
            may_segment: true,
            bytes: Vec::new(),
            datagrams: Vec::with_capacity(BATCH),
        }
    }

    fn listening(shared: Arc<Shared>) -> Result<Self, OpenError> {
        let bound = shared.try_once(Shared::bind);
        if let (Err(error), Some(address)) = (bound, &shared.settings.listen) {
            shared.context.judge(OpenError::if_lasting(&error, address))?;
        }
        Ok(Self::new(shared, true, &[]))
    }

    fn destination(&self) -> Option<(&socket2::Socket, &Mark, SocketAddr)> {
        let Listener { socket, mark, .. } = self.shared.listener.get()?;
        match self.shared.route.get() {
            Some(Route { sender: Some((socket, mark)), peer, .. }) => Some((socket, mark, *peer)),
            Some(route) => Some((socket, mark, route.peer)),
            None => Some((socket, mark, self.latest_sender?)),
        }
    }
}

impl Link for UdpLink {
    fn readiness(&self, _channel: usize) -> Readiness {
        if self.destination().is_some() { Readiness::Ready } else { Readiness::NoPeer }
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
        let (mut waiting, mut may_segment) = (&self.datagrams[..], self.may_segment);
        while let (Some((socket, mark, to)), [_, rest @ ..]) = (self.destination(), waiting) {
            mark.set(socket, to, self.priority);
            // A device that cannot cut datagrams apart refuses, and is not asked again.
            let alike = waiting.iter().take_while(|it| it.len() == waiting[0].len()).count();
            if alike > 1 && may_segment && (1..=MAX_SEGMENT).contains(&waiting[0].len()) {
                let bytes = &self.bytes[waiting[0].start..waiting[alike - 1].end];
                match system::send_segments(socket, to, bytes, waiting[0].len() as u16) {
                    Ok(()) => {
                        waiting = &waiting[alike..];
                        continue;
                    }
                    Err(error) => may_segment = error.kind() == ErrorKind::WouldBlock,
                }
            }
            match system::send(socket, &to.into(), &self.bytes, waiting) {
                Ok(sent) => waiting = &waiting[sent..],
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
        let mut measures_waits = self.shared.measures_waits.lock();
        if std::mem::replace(&mut *measures_waits, on) != on {
            self.shared.stamp_arrivals(on);
        }
    }

    fn heard_from(&mut self, origin: SocketAddr) {
        if self.shared.settings.peer.is_none() && self.latest_sender != Some(origin) {
            // What was meant for the previous sender still goes to it.
            self.flush();
            self.latest_sender = Some(origin);
        }
    }

    fn overruns(&self) -> u64 {
        self.shared.listener.get().map_or(0, |listener| system::overruns(&listener.socket))
    }
}

impl Drop for UdpLink {
    fn drop(&mut self) {
        self.flush();
        self.shared.closed.store(true, Relaxed);
        if let Some(listener) = self.shared.listener.get().filter(|_| self.owns_socket) {
            // Linux calls this an error on an unconnected socket, and still wakes its reader.
            let _ = listener.socket.shutdown(Shutdown::Read);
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
