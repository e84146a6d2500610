//! Reaching a broker again and again, and moving one connection's bytes.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};

use bytes::BytesMut;
use socket2::{SockRef, Socket};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, sleep_until, timeout};

use super::inbox::Inbox;
use super::session::{Session, Stage};
use super::{MqttSettings, tls};
use crate::context::{Backoff, Context, Entered, runtime};
use crate::link::{Event, OpenError, Opened};
use crate::outlet::{Order, Outlet, OutletLink};
use crate::stream::{LINGER, READ_SIZE};
use crate::tcp;

/// Small, since a broker that thaws passes on all that it had been sent.
const WINDOW: usize = 16 * 1024;
/// A broker that sends and never reads is read no further once this much waits for it.
const MAX_UNWRITTEN: usize = 1 << 20;

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

impl MqttSettings {
    /// Reads the certificates, and says what is wrong with them.
    pub fn check(&self) -> Result<(), String> {
        self.tls.as_ref().map_or(Ok(()), |tls| tls.load().map(drop))
    }

    pub(crate) fn open(&self, context: &Arc<Context>) -> Result<Opened, OpenError> {
        self.check().map_err(OpenError::Other)?;
        let (runtime, outlet) = (runtime()?, Outlet::new(WINDOW, context));
        // The same on each connection, so that the broker ends the former one, and its will and
        // its late commands come first.
        let drawn = || format!("devsgw{:016x}", RandomState::new().hash_one(SystemTime::now()));
        let id = self.client_id.clone().unwrap_or_else(drawn);
        let (settings, context) = (self.clone(), context.clone());
        Ok(Opened::new(OutletLink(outlet.clone()), move || {
            let client = Client { settings, id, outlet, starting: Some(context.starting.enter()) };
            context.spawn_task(runtime, client.run());
        }))
    }
}

struct Client {
    settings: MqttSettings,
    id: String,
    outlet: Arc<Outlet>,
    /// Held until the first try is over, so that a program's first output finds a subscriber.
    starting: Option<Entered>,
}

impl Client {
    async fn run(mut self) {
        let (outlet, mut backoff) = (self.outlet.clone(), Backoff::default());
        loop {
            let dialled = tokio::select! {
                dialled = self.dial() => dialled,
                () = outlet.closed() => return,
            };
            let since = Instant::now();
            let served = match dialled {
                Ok((stream, socket)) => self.serve(stream, &socket).await,
                Err(cause) => Err(cause),
            };
            let was_connected = outlet.readiness() != crate::Readiness::NoPeer;
            outlet.set_connected(false);
            let Err(cause) = served else { return };
            let cause = format!("{}: {cause}", self.settings.broker);
            outlet.context.tell(Event::Disconnected(&cause));
            outlet.context.trouble(cause);
            self.starting = None;
            if was_connected && since.elapsed() > Duration::from_secs(1) {
                backoff = Backoff::default();
            }
            if timeout(backoff.next(), outlet.closed()).await.is_ok() {
                return;
            }
        }
    }

    /// With the stream comes the socket under it.
    async fn dial(&self) -> Result<(Box<dyn Stream>, Socket), String> {
        let MqttSettings { broker, tls, keepalive, .. } = &self.settings;
        let stream = tcp::connect(broker).await.map_err(|it| format!("no broker answers: {it}"))?;
        let socket = SockRef::from(&stream).try_clone().map_err(|error| error.to_string())?;
        let Some(tls) = tls else { return Ok((Box::new(stream), socket)) };
        let secured = timeout(*keepalive, tls.secure(broker.host(), stream)).await;
        Ok((Box::new(secured.map_err(|_| self.silence())??), socket))
    }

    fn silence(&self) -> String {
        format!("the broker has not answered for {:?}", self.settings.keepalive)
    }

    /// Ends well only when the link is closed.
    async fn serve(&mut self, mut stream: Box<dyn Stream>, socket: &Socket) -> Result<(), String> {
        let mut starting = self.starting.take();
        let mut session = Session::begin(&self.settings, &self.id, &self.outlet)?;
        let ended = self.converse(&mut session, &mut stream, socket, &mut starting).await;
        if ended.is_err() && session.stage == Stage::Ready {
            // Or the system would go on trying to deliver old commands.
            socket.set_linger(Some(Duration::ZERO)).ok();
            return ended;
        }
        let last_words = async {
            stream.write_all(&session.outbox.bytes).await?;
            stream.shutdown().await?;
            // To close with something unread is to reset, which may cost the broker our last bytes.
            tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
        };
        timeout(LINGER, last_words).await.ok();
        ended
    }

    async fn converse(
        &self,
        session: &mut Session<'_>,
        stream: &mut Box<dyn Stream>,
        socket: &Socket,
        starting: &mut Option<Entered>,
    ) -> Result<(), String> {
        let (mut reading, mut writing) = tokio::io::split(stream);
        let (mut inbox, mut buffer) = (Inbox::default(), vec![0; READ_SIZE]);
        let (mut is_flushed, mut has_read, mut closes_at) = (true, false, None);
        let context = &self.outlet.context;
        loop {
            let stage = session.stage;
            if stage == Stage::Ready {
                *starting = None;
                session.outbox.advance()?;
            }
            if closes_at.is_some() && session.outbox.unconfirmed() == 0 {
                return session.outbox.take_leave();
            }
            let next_ping = session.outbox.next_ping().filter(|_| stage == Stage::Ready);
            let (deadline, unwritten) = (session.deadline(), session.outbox.bytes.len());
            // Silence comes last: after a pause of this process, the answer may be there to read.
            tokio::select! {
                biased;
                () = until(closes_at) => return Ok(()),
                order = self.outlet.next_order(), if closes_at.is_none() => match order {
                    Order::Send(frames) => session.outbox.take(frames),
                    Order::Close => closes_at = Some(Instant::now() + 3 * LINGER),
                    Order::Reconnect => return Err(order.cause()),
                },
                written = write(&mut writing, &mut session.outbox.bytes),
                    if unwritten > 0 || !is_flushed =>
                {
                    is_flushed = match written {
                        Ok(is_flushed) => is_flushed,
                        // A broker that refuses a certificate says why, and closes at once.
                        Err(error) => {
                            let said = timeout(LINGER, reading.read(&mut buffer)).await;
                            let said = said.ok().and_then(Result::err);
                            return Err(self.broken(Some(said.unwrap_or(error)), stage));
                        }
                    };
                }
                read = reading.read(&mut buffer), if unwritten < MAX_UNWRITTEN => {
                    match read {
                        Ok(0) | Err(_) => return Err(self.broken(read.err(), stage)),
                        Ok(length) => inbox.push(&buffer[..length]),
                    }
                    acknowledge_at_once(socket);
                    let garbled = |error| format!("what it sends is not MQTT 3.1.1 ({error})");
                    while let Some(incoming) = inbox.next().map_err(garbled)? {
                        session.handle(incoming)?;
                    }
                    has_read = inbox.is_empty() && context.reports_drained.load(Relaxed);
                    // Other links share this thread.
                    tokio::task::yield_now().await;
                }
                () = std::future::ready(()), if has_read => {
                    has_read = false;
                    context.tell(Event::Drained);
                }
                () = until(next_ping) => {}
                () = until(deadline) => return Err(self.silence()),
            }
        }
    }

    fn broken(&self, error: Option<io::Error>, stage: Stage) -> String {
        use io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
        match error.filter(|it| !matches!(it.kind(), BrokenPipe | ConnectionReset | UnexpectedEof))
        {
            Some(error) => tls::refusal(&error).unwrap_or_else(|| error.to_string()),
            None if stage != Stage::LoggingIn => "the broker closed the connection".to_owned(),
            None => {
                let wish =
                    if self.settings.tls.is_some() { "a client certificate" } else { "`tls`" };
                format!("the broker closed the connection before the login: does it want {wish}?")
            }
        }
    }
}

async fn until(time: Option<Instant>) {
    match time {
        Some(time) => sleep_until(time).await,
        None => std::future::pending().await,
    }
}

/// Writes some of `bytes`, or flushes if there are none. Says whether it flushed.
async fn write(stream: &mut (impl AsyncWrite + Unpin), bytes: &mut BytesMut) -> io::Result<bool> {
    if bytes.is_empty() {
        return stream.flush().await.map(|()| true);
    }
    match stream.write_buf(bytes).await? {
        0 => Err(io::ErrorKind::WriteZero.into()),
        _ => Ok(false),
    }
}

/// Mosquitto holds a packet back until its last is acknowledged, which Linux puts off for 40 ms.
fn acknowledge_at_once(_socket: &Socket) {
    #[cfg(target_os = "linux")]
    _socket.set_tcp_quickack(true).ok();
}
