//! TCP, as a client or as a server.

mod send_buffer;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use parking_lot::Mutex;
use socket2::{SockRef, TcpKeepalive};
use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use crate::address::{Address, AllowList, check_is_local};
use crate::context::{Backoff, Context, NETWORK_WATCH, runtime};
use crate::link::{Event, Frame, Link, OpenError, Opened, Readiness};
use crate::outlet::Outlet;
use crate::resolver::Resolver;
use crate::stream::{self, Dialer, Ended, READ_SIZE, Receipt, StreamSettings, pump_until};
use crate::system;
use send_buffer::Ledger;

/// How many connections a server keeps at once.
pub const MAX_CLIENTS: usize = 32;
const WINDOW: usize = 128 * 1024;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// How long a [`Receipt`] is waited for. An e-puck's radio may read nothing for two seconds.
const RECEIPT_TIME: Duration = Duration::from_secs(3);

const UNACKNOWLEDGED: &str = "the other side did not acknowledge the last bytes";

/// Which end of the connection the gateway is.
#[derive(Clone, Debug, PartialEq)]
pub enum TcpSettings {
    /// The server. Every client gets every frame.
    Listen(Address, AllowList),
    /// The client.
    Connect(Address),
}

impl TcpSettings {
    pub(crate) fn open(
        &self,
        stream: &StreamSettings,
        context: &Arc<Context>,
    ) -> Result<Opened, OpenError> {
        if stream.receipt.is_some() {
            context.closing_time.get_or_init(|| RECEIPT_TIME);
        }
        let (address, allowed) = match self {
            Self::Connect(address) => {
                return stream::open(Client(address.clone()), stream, context);
            }
            Self::Listen(address, allowed) => (address.clone(), allowed.clone()),
        };
        let (runtime, resolver) = (runtime()?, Resolver::new());
        let bound = resolver.resolve(&address).and_then(bind);
        context
            .judge(bound.as_ref().err().and_then(|error| OpenError::if_lasting(error, &address)))?;
        // The link that this one replaces is about to let go of an address that is in use.
        let fault = bound.as_ref().err().filter(|it| it.kind() != io::ErrorKind::AddrInUse);
        context.note_fault(0, fault.map(|error| cannot_listen(&address, error)));
        let server = Arc::new(Server {
            clients: Mutex::default(),
            lifeline: Outlet::new(0, context),
            settings: stream.clone(),
            allowed,
        });
        let context = context.clone();
        Ok(Opened::new(ServerLink(server.clone()), move || {
            // The link that this one replaces has let go of the address by now.
            let bound = bound.or_else(|_| resolver.resolve(&address).and_then(bind));
            context.spawn_task(runtime, async move {
                tokio::select! {
                    () = server.listen(&address, bound, resolver.stop_waiting()) => {}
                    () = server.lifeline.closed() => {}
                }
            });
        }))
    }
}

fn cannot_listen(address: &Address, error: &io::Error) -> String {
    format!("cannot listen on {address}: {error}")
}

fn bind(address: SocketAddr) -> io::Result<std::net::TcpListener> {
    let listener = std::net::TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

fn tune(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let socket = SockRef::from(stream);
    let keepalive = TcpKeepalive::new().with_time(Duration::from_secs(3));
    // Without this a stalled peer's backlog hides in the kernel, beyond the reach of queue policies.
    #[cfg(target_os = "linux")]
    socket.set_tcp_notsent_lowat(16 * 1024)?;
    // Keepalive rests while data is unacknowledged, and the system's own patience is 15 minutes.
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(send_buffer::PATIENCE))?;
    #[cfg(target_os = "linux")]
    let keepalive = keepalive.with_interval(Duration::from_secs(1)).with_retries(12);
    socket.set_tcp_keepalive(&keepalive)
}

/// Uses a connection until it ends, and says why it did.
async fn serve(
    mut stream: TcpStream,
    origin: Option<SocketAddr>,
    settings: &StreamSettings,
    outlet: &Outlet,
) -> String {
    let ledger = match Ledger::new(&stream) {
        Ok(ledger) => ledger,
        Err(error) => return error.to_string(),
    };
    let mut has_vanished = false;
    let vanished = async {
        ledger.vanished().await;
        has_vanished = true;
        format!("the other side has not answered for {:?}", send_buffer::PATIENCE)
    };
    let Ended { cause, is_ours } =
        pump_until(&mut stream, origin, &ledger, settings, outlet, vanished).await;
    let context = outlet.context.clone();
    // After a reconnection it is the new connection that sends the stop.
    if let Some(receipt) = settings.receipt.filter(|_| is_ours && outlet.is_closed()) {
        if timeout(RECEIPT_TIME, read_receipt(&mut stream, receipt)).await != Ok(true) {
            outlet.context.miss_receipt();
        }
    } else if is_ours {
        // A write succeeds with the cable pulled, so only this tells that a stop did not arrive.
        context.lose(ledger.settle().await, UNACKNOWLEDGED);
    } else if has_vanished || !ledger.is_connected() {
        ledger.abandon();
        context.lose(ledger.unacknowledged(), UNACKNOWLEDGED);
    } else if let (Ok(runtime), 1..) = (runtime(), ledger.unacknowledged()) {
        // The other side may still be reading, and the failsafes must not wait to see.
        let count = async move { context.lose(ledger.settle().await, UNACKNOWLEDGED) };
        outlet.context.spawn_task(runtime, count);
    }
    cause
}

/// Closing with bytes unread resets the connection, and the other side loses what it has not read.
async fn read_receipt(stream: &mut TcpStream, Receipt(shows): Receipt) -> bool {
    let (mut heard, mut buffer) = (Vec::new(), vec![0; READ_SIZE]);
    while let Ok(len @ 1..) = stream.read(&mut buffer).await {
        heard.drain(..heard.len().saturating_sub(READ_SIZE));
        heard.extend(&buffer[..len]);
        if shows(&heard) && system::unacknowledged(&SockRef::from(&*stream)) == 0 {
            return true;
        }
    }
    false
}

pub(crate) async fn connect(address: &Address) -> io::Result<TcpStream> {
    let address = address.clone();
    let candidates = tokio::task::spawn_blocking(move || address.resolve_all()).await??;
    let mut outcome = Err(io::ErrorKind::NotFound.into());
    // Each has its own time, or one that is silent would hide the rest.
    for candidate in candidates {
        let connecting = timeout(CONNECT_TIMEOUT, TcpStream::connect(candidate));
        outcome = connecting.await.unwrap_or_else(|elapsed| Err(elapsed.into()));
        if outcome.is_ok() {
            break;
        }
    }
    let stream = outcome?;
    // Dialling a free local port again and again ends up connecting the socket to itself.
    if stream.local_addr()? == stream.peer_addr()? {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    tune(&stream).map(|()| stream)
}

struct Client(Address);

impl Dialer for Client {
    type Connection = TcpStream;
    const WINDOW: usize = WINDOW;

    async fn dial(&self) -> Result<TcpStream, String> {
        connect(&self.0).await.map_err(|error| format!("{} does not answer: {error}", self.0))
    }

    async fn serve(&self, stream: TcpStream, settings: &StreamSettings, outlet: &Outlet) -> String {
        let origin = stream.peer_addr().ok();
        let mut serving = std::pin::pin!(serve(stream, origin, settings, outlet));
        tokio::select! {
            cause = &mut serving => return cause,
            () = self.moved_from(origin) => outlet.reconnect(),
        }
        serving.await;
        format!("{} has moved to another address", self.0)
    }
}

impl Client {
    async fn moved_from(&self, used: Option<SocketAddr>) {
        let Some(used) = used.filter(|_| self.0.ip().is_none()) else {
            return std::future::pending().await;
        };
        let resolver = Resolver::new().stop_waiting();
        while !resolver.has_left(&self.0, used) {
            sleep(NETWORK_WATCH).await;
        }
    }
}

struct Server {
    clients: Mutex<Vec<Arc<Outlet>>>,
    /// Carries no frame; it closes when the link does.
    lifeline: Arc<Outlet>,
    settings: StreamSettings,
    allowed: AllowList,
}

impl Server {
    async fn listen(
        self: &Arc<Self>,
        address: &Address,
        mut bound: io::Result<std::net::TcpListener>,
        resolver: Resolver,
    ) {
        let mut backoff = Backoff::default();
        loop {
            match bound.and_then(TcpListener::from_std) {
                Ok(listener) => {
                    self.report(None);
                    tokio::select! {
                        () = self.accept(&listener) => {}
                        () = outdated(&listener, address, &resolver) => {}
                    }
                }
                Err(error) => {
                    self.report(Some(cannot_listen(address, &error)));
                    sleep(backoff.next().min(NETWORK_WATCH)).await;
                }
            }
            bound = resolver.resolve(address).and_then(bind);
        }
    }

    fn report(&self, fault: Option<String>) {
        let context = &self.lifeline.context;
        if context.note_fault(0, fault) {
            context.tell(Event::Rerouted);
        }
    }

    async fn accept(self: &Arc<Self>, listener: &TcpListener) {
        let mut backoff = Backoff::default();
        loop {
            match listener.accept().await {
                Ok((stream, origin)) => self.admit(stream, origin),
                Err(error) => {
                    self.lifeline.context.trouble(format!("cannot accept a connection: {error}"));
                    sleep(backoff.next()).await;
                }
            }
        }
    }

    fn admit(self: &Arc<Self>, stream: TcpStream, origin: SocketAddr) {
        let context = &self.lifeline.context;
        let count = self.clients.lock().len();
        if !self.allowed.admits(origin.ip()) || count >= MAX_CLIENTS {
            return context
                .tell(Event::Stranger(Frame { origin: Some(origin), ..Frame::default() }));
        }
        let (Ok(runtime), Ok(())) = (runtime(), tune(&stream)) else { return };
        let outlet = Outlet::new(WINDOW, context);
        outlet.set_connected(true);
        self.clients.lock().push(outlet.clone());
        // All of this runs on the streams' one thread, so these events cannot cross.
        context.connected();
        let server = self.clone();
        context.spawn_task(runtime, async move {
            let cause = serve(stream, Some(origin), &server.settings, &outlet).await;
            outlet.set_connected(false);
            server.clients.lock().retain(|client| !Arc::ptr_eq(client, &outlet));
            let last = server.clients.lock().is_empty();
            // A client that only listens must not hide the loss of one that gave commands.
            let is_loss = last || outlet.has_spoken.load(Relaxed);
            let news = [
                is_loss.then_some(Event::Disconnected(&cause)),
                (!last).then_some(Event::Connected),
            ];
            outlet.context.tell_all(news.into_iter().flatten());
        });
    }
}

/// Returns when the name has left the listener's address, or the machine has lost that.
async fn outdated(listener: &TcpListener, address: &Address, resolver: &Resolver) {
    let Some(local) = listener.local_addr().ok().filter(|_| !address.is_fixed()) else {
        return std::future::pending().await;
    };
    loop {
        sleep(NETWORK_WATCH).await;
        if resolver.resolve(address).ok() != Some(local) || check_is_local(local).is_err() {
            return;
        }
    }
}

struct ServerLink(Arc<Server>);

impl Link for ServerLink {
    fn readiness(&self, _channel: usize) -> Readiness {
        let clients = self.0.clients.lock();
        let any = |wanted| clients.iter().any(|client| client.readiness() == wanted);
        [Readiness::Ready, Readiness::Full]
            .into_iter()
            .find(|wanted| any(*wanted))
            .unwrap_or(Readiness::NoPeer)
    }

    fn send(&mut self, frame: Frame<'_>) {
        let clients = self.0.clients.lock();
        self.0.lifeline.context.lose(usize::from(clients.is_empty()), "the connection ended");
        for client in clients.iter() {
            match client.readiness() {
                Readiness::Full => client.context.lose(1, "one of the clients is not reading"),
                _ => client.push(frame),
            }
        }
    }

    fn holds_frames(&self) -> bool {
        self.0.clients.lock().iter().any(|client| client.holds_frames())
    }

    fn measure_waits(&mut self, on: bool) {
        self.0.lifeline.context.reports_drained.store(on, Relaxed);
    }
}

impl Drop for ServerLink {
    fn drop(&mut self) {
        self.0.lifeline.close();
        self.0.clients.lock().iter().for_each(|client| client.close());
    }
}
