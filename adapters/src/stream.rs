//! What all byte streams share: framing, connecting again, and a last word on closing.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use devsgw_codecs::{Deframer, Framing, Pauses, WireError};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{sleep, timeout};

use crate::context::{Backoff, Context, runtime};
use crate::link::{Event, Frame, OpenError, Opened};
use crate::outlet::{Order, Outlet, OutletLink, OwnedFrame, joined};

/// How long a closing stream stays open, so that its last bytes leave the machine.
pub(crate) const LINGER: Duration = Duration::from_millis(100);
/// Small, so that the frames of one read fit the window of the link that they go on to.
pub(crate) const READ_SIZE: usize = 4096;
/// A read of this size may have left more behind: a tty hands over at most 4095 bytes.
pub(crate) const FULL_READ: usize = READ_SIZE - 1;

/// The settings of any byte stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StreamSettings {
    /// How it is cut into frames.
    pub framing: Framing,
    /// What a silence inside a frame means.
    pub pauses: Pauses,
    /// Bytes to write last, however the gateway ends: for a robot, those that stop it.
    pub farewell: Vec<u8>,
    /// Makes a TCP link stay open until the other side shows that it has read the farewell.
    pub receipt: Option<Receipt>,
}

/// Tells from the latest bytes that came after a farewell whether it was read.
#[derive(Clone, Copy, Debug)]
pub struct Receipt(pub fn(&[u8]) -> bool);

/// Functions have no identity. The farewells that they go with tell two settings apart.
impl PartialEq for Receipt {
    fn eq(&self, _other: &Self) -> bool {
        true
    }
}

/// Cuts one stream into frames and delivers them.
pub(crate) struct Receiver {
    deframer: Deframer,
    source: Frame<'static>,
    context: Arc<Context>,
    has_received: bool,
}

impl Receiver {
    pub(crate) fn new(
        settings: &StreamSettings,
        source: Frame<'static>,
        context: &Arc<Context>,
    ) -> Self {
        Self {
            deframer: Deframer::new(settings.framing.clone()).with_pauses(settings.pauses),
            source,
            context: context.clone(),
            has_received: false,
        }
    }

    fn report(context: &Context, frame: Frame<'_>, error: Option<WireError>) {
        context.tell(error.map_or(Event::Received(frame), |error| Event::Unframed(frame, error)));
    }

    pub(crate) fn push(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.has_received = true;
        let Self { deframer, source, context, .. } = self;
        let in_step = deframer.push(bytes, &mut |bytes, error| {
            Self::report(context, Frame { bytes, ..*source }, error)
        });
        in_step.then_some(()).ok_or_else(|| "its frames can no longer be told apart".to_owned())
    }

    pub(crate) fn finish(&mut self, clean: bool) {
        let Self { deframer, source, context, .. } = self;
        deframer.finish(clean, &mut |bytes, error| {
            Self::report(context, Frame { bytes, ..*source }, error)
        });
    }

    /// If no byte comes for this long, call [`pause`](Self::pause).
    pub(crate) fn patience(&self) -> Option<Duration> {
        self.deframer.patience()
    }

    pub(crate) fn pause(&mut self) {
        let Self { deframer, source, context, .. } = self;
        deframer
            .pause(&mut |bytes, error| Self::report(context, Frame { bytes, ..*source }, error));
        self.report_drained();
    }

    pub(crate) fn report_drained(&self) {
        if self.context.reports_drained.load(Relaxed) {
            self.context.tell(Event::Drained);
        }
    }

    /// For a sender that is gone, and has left nothing more to read.
    #[cfg(unix)]
    pub(crate) fn finish_at_end(&mut self) {
        self.finish(self.deframer.awaits_pause());
    }

    pub(crate) async fn read_from(&mut self, mut stream: impl AsyncRead + Unpin) -> String {
        let mut buffer = vec![0; READ_SIZE];
        let error = loop {
            match within(self.patience(), stream.read(&mut buffer)).await {
                None => self.pause(),
                Some(Ok(0)) => break None,
                Some(Ok(len)) => match self.push(&buffer[..len]) {
                    Ok(()) => {
                        // A frame that awaits its pause is as old as this read, so it goes first.
                        if len < FULL_READ && !self.deframer.awaits_pause() {
                            self.report_drained();
                        }
                        // Writers share this thread, and now have work.
                        tokio::task::yield_now().await;
                    }
                    Err(cause) => break Some(cause),
                },
                Some(Err(error)) => break Some(error.to_string()),
            }
        };
        // A sender that was killed closes cleanly too, perhaps in the middle of a number.
        self.finish(error.is_none() && self.deframer.awaits_pause());
        tokio::task::yield_now().await;
        error.unwrap_or_else(|| "the other side closed the connection".to_owned())
    }
}

/// Waits for bytes, and gives `None` if the stream is silent for `patience`.
pub(crate) async fn within<T>(
    patience: Option<Duration>,
    read: impl Future<Output = T>,
) -> Option<T> {
    let Some(patience) = patience else { return Some(read.await) };
    let mut read = std::pin::pin!(read);
    if let Ok(read) = timeout(patience, &mut read).await {
        return Some(read);
    }
    // If this process was the one that paused, bytes have come that the runtime has not seen yet.
    tokio::task::yield_now().await;
    timeout(Duration::ZERO, read).await.ok()
}

/// How a connection ended.
pub(crate) struct Ended {
    pub(crate) cause: String,
    /// Whether the gateway ended it, after writing all that it had.
    pub(crate) is_ours: bool,
}

impl Ended {
    fn broken(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), is_ours: false }
    }
}

/// The system's buffer behind a stream.
pub(crate) trait SendBuffer {
    /// How many bytes lie in it, if it has no bound of its own.
    fn unsent(&self) -> usize;

    /// It has taken `bytes` more, and frames end at these places among them.
    fn took(&self, _bytes: usize, _frame_ends: impl Iterator<Item = usize>) {}
}

impl<F: Fn() -> usize> SendBuffer for F {
    fn unsent(&self) -> usize {
        self()
    }
}

/// Frames that are being written. Those that are not whole when this is dropped count as lost.
struct Writing<'a, B: SendBuffer> {
    frames: &'a [OwnedFrame],
    written: usize,
    buffer: &'a B,
    context: &'a Context,
}

impl<B: SendBuffer> Writing<'_, B> {
    async fn all(
        &mut self,
        stream: &mut (impl AsyncWrite + Unpin),
        bytes: &[u8],
    ) -> io::Result<()> {
        while self.written < bytes.len() {
            match stream.write(&bytes[self.written..]).await? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                more => self.written += more,
            }
        }
        Ok(())
    }
}

impl<B: SendBuffer> Drop for Writing<'_, B> {
    fn drop(&mut self) {
        let ends = self.frames.iter().scan(0, |end, frame| {
            *end += frame.bytes.len();
            Some(*end).filter(|end| *end <= self.written)
        });
        self.context.lose(self.frames.len() - ends.clone().count(), "the connection ended");
        self.buffer.took(self.written, ends);
    }
}

/// What a connection has written and the system has not sent. It counts against the window.
struct Backlog<B> {
    bytes: usize,
    buffer: B,
}

impl<B: SendBuffer> Backlog<B> {
    /// Some drivers count whole buffers, so their word is taken only up to what was written.
    fn update(&mut self, written: usize) -> usize {
        self.bytes += written;
        if self.bytes > 0 {
            self.bytes = self.bytes.min(self.buffer.unsent());
        }
        self.bytes
    }

    /// No event tells that a send buffer has shrunk, so it is asked while it fills the window.
    async fn next_order(&mut self, outlet: &Outlet) -> Order {
        let mut pause = Duration::from_millis(1);
        while self.bytes >= outlet.window() {
            if let Ok(order) = timeout(pause, outlet.next_order()).await {
                return order;
            }
            outlet.written(&[], self.update(0));
            pause = (2 * pause).min(Duration::from_millis(50));
        }
        outlet.next_order().await
    }
}

pub(crate) async fn write_to(
    mut stream: impl AsyncWrite + Unpin,
    buffer: impl SendBuffer,
    outlet: &Outlet,
    farewell: &[u8],
) -> Ended {
    let mut backlog = Backlog { bytes: 0, buffer };
    loop {
        match backlog.next_order(outlet).await {
            Order::Send(frames) => {
                let bytes = joined(&frames);
                backlog.update(0);
                let (buffer, context) = (&backlog.buffer, &*outlet.context);
                let mut writing = Writing { frames: &frames, written: 0, buffer, context };
                let abandoned = async {
                    outlet.closed().await;
                    sleep(3 * LINGER).await;
                };
                tokio::select! {
                    written = writing.all(&mut stream, &bytes) => if let Err(error) = written {
                        return Ended::broken(error);
                    },
                    () = abandoned => return Ended::broken(Order::Close.cause()),
                }
                drop(writing);
                outlet.written(&frames, backlog.update(bytes.len()));
            }
            order => {
                let written = timeout(3 * LINGER, stream.write_all(farewell)).await;
                let is_written = matches!(written, Ok(Ok(())));
                if !is_written {
                    outlet.context.lose(1, "the link took no last words");
                } else if !farewell.is_empty() {
                    backlog.buffer.took(farewell.len(), std::iter::once(farewell.len()));
                }
                sleep(LINGER).await;
                return Ended { cause: order.cause(), is_ours: is_written };
            }
        }
    }
}

impl Order {
    pub(crate) fn cause(&self) -> String {
        if matches!(self, Self::Close) { "closed" } else { "starting over" }.to_owned()
    }
}

/// Counts frames as lost if their write fails or is abandoned.
#[cfg(feature = "bluetooth")]
pub(crate) struct Unsent<'a>(pub(crate) &'a Context, pub(crate) usize);

#[cfg(feature = "bluetooth")]
impl Drop for Unsent<'_> {
    fn drop(&mut self) {
        self.0.lose(self.1, "the connection ended");
    }
}

/// Moves bytes both ways until the connection ends, and says why it did.
pub(crate) async fn pump(
    stream: impl AsyncRead + AsyncWrite,
    origin: Option<SocketAddr>,
    buffer: impl SendBuffer,
    settings: &StreamSettings,
    outlet: &Outlet,
) -> Ended {
    pump_until(stream, origin, buffer, settings, outlet, std::future::pending()).await
}

/// The same, unless `broken` gives a cause first.
pub(crate) async fn pump_until(
    stream: impl AsyncRead + AsyncWrite,
    origin: Option<SocketAddr>,
    buffer: impl SendBuffer,
    settings: &StreamSettings,
    outlet: &Outlet,
    broken: impl Future<Output = String>,
) -> Ended {
    let (reading, writing) = tokio::io::split(stream);
    let source = Frame { origin, ..Frame::default() };
    let mut receiver = Receiver::new(settings, source, &outlet.context);
    let ended = tokio::select! {
        biased;
        ended = write_to(writing, buffer, outlet, &settings.farewell) => ended,
        cause = receiver.read_from(reading) => Ended::broken(cause),
        cause = broken => Ended::broken(cause),
    };
    receiver.finish(false);
    outlet.has_spoken.store(receiver.has_received, Relaxed);
    ended
}

/// A way to reach the other side of a link that has one connection at a time.
pub(crate) trait Dialer: Send + Sync + 'static {
    type Connection: Send;

    /// How many bytes may wait in the link. A slow link keeps few, so that they are fresh.
    const WINDOW: usize;

    /// Connects, or says why it could not and what would cure that.
    fn dial(&self) -> impl Future<Output = Result<Self::Connection, String>> + Send;

    /// Uses the connection until it ends, and says why it did.
    fn serve(
        &self,
        connection: Self::Connection,
        settings: &StreamSettings,
        outlet: &Outlet,
    ) -> impl Future<Output = String> + Send;

    /// Lets go of what it keeps between connections.
    fn release(&self) -> impl Future<Output = ()> + Send {
        async {}
    }
}

/// A link that dials, and dials again for ever.
pub(crate) fn open<D: Dialer>(
    dialer: D,
    settings: &StreamSettings,
    context: &Arc<Context>,
) -> Result<Opened, OpenError> {
    let (runtime, outlet) = (runtime()?, Outlet::new(D::WINDOW, context));
    let (settings, context) = (settings.clone(), context.clone());
    Ok(Opened::new(OutletLink(outlet.clone()), move || {
        context.spawn_task(runtime, async move {
            redial(&dialer, settings, outlet).await;
            dialer.release().await;
        });
    }))
}

async fn redial(dialer: &impl Dialer, settings: StreamSettings, outlet: Arc<Outlet>) {
    let (context, mut backoff) = (&outlet.context, Backoff::default());
    loop {
        let dialled = tokio::select! {
            dialled = dialer.dial() => dialled,
            () = outlet.closed() => return,
        };
        match dialled {
            Ok(connection) => {
                let since = Instant::now();
                outlet.set_connected(true);
                context.connected();
                let cause = dialer.serve(connection, &settings, &outlet).await;
                outlet.set_connected(false);
                context.tell(Event::Disconnected(&cause));
                // A device that opens and fails at once must not make this loop spin.
                if since.elapsed() > Duration::from_secs(1) {
                    backoff = Backoff::default();
                }
            }
            Err(cause) => context.trouble(cause),
        }
        if timeout(backoff.next(), outlet.closed()).await.is_ok() {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;
    use crate::link::{Readiness, Sink};

    struct Wakes(Arc<tokio::sync::Notify>);

    impl Sink for Wakes {
        fn deliver<'a>(&self, events: &mut dyn Iterator<Item = Event<'a>>) {
            events.filter(|it| matches!(it, Event::Writable)).for_each(|_| self.0.notify_one());
        }
    }

    /// A pty has no send buffer to ask about, so this stands in for a port that has stalled.
    #[tokio::test]
    async fn what_lies_in_the_send_buffer_counts_against_the_window() {
        let writable = Arc::new(tokio::sync::Notify::new());
        let context = Context::new("port".into(), Box::new(Wakes(writable.clone())));
        let (outlet, driver_holds) = (Outlet::new(1024, &context), AtomicUsize::new(4096));
        outlet.set_connected(true);
        let send_until_full = async || {
            let mut taken = 0;
            while outlet.readiness() == Readiness::Ready && taken < 10_000 {
                outlet.push(Frame { bytes: &[0; 128], ..Frame::default() });
                taken += 128;
                while outlet.holds_frames() {
                    tokio::task::yield_now().await;
                }
            }
            taken
        };
        let sending = async {
            assert_eq!(send_until_full().await, 1024);
            timeout(Duration::ZERO, writable.notified()).await.ok();
            driver_holds.store(512, Relaxed);
            timeout(Duration::from_secs(30), writable.notified()).await.unwrap();
            driver_holds.store(4096, Relaxed);
            assert_eq!(send_until_full().await, 512);
            outlet.close();
        };
        let writing = write_to(tokio::io::sink(), || driver_holds.load(Relaxed), &outlet, &[]);
        tokio::join!(sending, writing);
    }
}
