//! What a connection has handed to the system, and the other side has not acknowledged.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use parking_lot::Mutex;
use socket2::{SockRef, Socket};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep};

use crate::stream::SendBuffer;
use crate::system::{self, tcp_state};

/// How long the other side may leave the system's packets unanswered.
pub(super) const PATIENCE: Duration = Duration::from_secs(15);
const GLANCE: Duration = Duration::from_millis(500);
/// How long past the linger the last bytes may go unacknowledged: some systems delay that long.
const ACKNOWLEDGE_TIME: Duration = Duration::from_millis(200);
/// The system is asked what has arrived once for this many frames.
const TIDY_EVERY: usize = 1024;

/// It keeps the connection open until it is dropped.
pub(super) struct Ledger {
    socket: Socket,
    books: Mutex<Books>,
}

#[derive(Default)]
struct Books {
    written: u64,
    /// Where in the stream each frame ends.
    ends: VecDeque<u64>,
}

impl SendBuffer for &Ledger {
    /// `TCP_NOTSENT_LOWAT` bounds it.
    fn unsent(&self) -> usize {
        0
    }

    fn took(&self, bytes: usize, frame_ends: impl Iterator<Item = usize>) {
        let mut books = self.books.lock();
        let (start, before) = (books.written, books.ends.len());
        books.ends.extend(frame_ends.map(|end| start + end as u64));
        books.written += bytes as u64;
        if books.ends.len() / TIDY_EVERY > before / TIDY_EVERY {
            drop(books);
            self.unacknowledged();
        }
    }
}

impl Ledger {
    pub(super) fn new(stream: &TcpStream) -> io::Result<Self> {
        Ok(Self { socket: SockRef::from(stream).try_clone()?, books: Mutex::default() })
    }

    /// In frames. The system still tells after the connection has ended.
    pub(super) fn unacknowledged(&self) -> usize {
        let mut books = self.books.lock();
        let arrived = books.written.saturating_sub(system::unacknowledged(&self.socket) as u64);
        let whole = books.ends.partition_point(|end| *end <= arrived);
        books.ends.drain(..whole);
        books.ends.len()
    }

    /// The same, once the last acknowledgements have had their time.
    pub(super) async fn settle(&self) -> usize {
        let deadline = Instant::now() + ACKNOWLEDGE_TIME;
        while self.unacknowledged() > 0 && self.is_connected() && Instant::now() < deadline {
            sleep(Duration::from_millis(5)).await;
        }
        self.unacknowledged()
    }

    pub(super) fn is_connected(&self) -> bool {
        self.socket.peer_addr().is_ok()
    }

    /// Makes closing discard what is left, which would be stale by the time that it arrived.
    pub(super) fn abandon(&self) {
        let _ = self.socket.set_linger(Some(Duration::ZERO));
    }

    /// Returns when the other side has vanished. The system's own timeout, which this replaces
    /// meanwhile, would also end a connection whose reader only pauses.
    pub(super) async fn vanished(&self) {
        if let Some(_patient) = tcp_state::Patient::new(&self.socket, PATIENCE) {
            // Twice, since an answer may be on its way.
            let mut times = 0;
            while times < 2 {
                sleep(GLANCE).await;
                let silence = tcp_state::unanswered_for(&self.socket).unwrap_or_default();
                times = if silence + GLANCE >= PATIENCE { times + 1 } else { 0 };
            }
        } else {
            std::future::pending().await
        }
    }
}
