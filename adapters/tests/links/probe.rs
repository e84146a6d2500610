//! A link with a sink that notes its events.

use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use devsgw_adapters::{Context, Event, Frame, Link, LinkSettings, Sink};

/// Only a failing test waits that long.
pub const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, PartialEq)]
pub enum Seen {
    Received(usize, Vec<u8>),
    Waited(usize, Duration),
    Stranger(Vec<u8>),
    Drained,
    Connected,
    Disconnected,
}

struct Notes(Sender<Seen>);

impl Sink for Notes {
    fn deliver<'a>(&self, events: &mut dyn Iterator<Item = Event<'a>>) {
        for event in events {
            let _ = self.0.send(match event {
                Event::Received(frame) => Seen::Received(frame.channel, frame.bytes.to_vec()),
                Event::Waited(frame, time) => Seen::Waited(frame.channel, time),
                Event::Stranger(frame) => Seen::Stranger(frame.bytes.to_vec()),
                Event::Drained => Seen::Drained,
                Event::Connected => Seen::Connected,
                Event::Disconnected(_) => Seen::Disconnected,
                _ => continue,
            });
        }
    }
}

pub struct Probe {
    pub link: Box<dyn Link>,
    pub context: Arc<Context>,
    start: Option<Box<dyn FnOnce() + Send>>,
    seen: Receiver<Seen>,
}

impl Probe {
    pub fn open(settings: LinkSettings, prepare: impl FnOnce(&Context)) -> Self {
        let (notes, seen) = channel();
        let context = Context::new("probe".into(), Box::new(Notes(notes)));
        prepare(&context);
        let opened = settings.open(&context).unwrap();
        Self { link: opened.link, context, start: Some(opened.start), seen }
    }

    /// Why a link does not open.
    pub fn refusal(settings: LinkSettings) -> String {
        let context = Context::new("probe".into(), Box::new(Notes(channel().0)));
        settings.open(&context).err().expect("a refusal").to_string()
    }

    pub fn start(mut self) -> Self {
        self.start.take().unwrap()();
        self.context.wait_started(Instant::now() + PATIENCE);
        self
    }

    pub fn send(&mut self, channel: usize, bytes: &[u8]) {
        self.link.send(Frame { bytes, channel, ..Frame::default() });
    }

    pub fn next(&self) -> Seen {
        self.seen.recv_timeout(PATIENCE).expect("an event")
    }

    /// The events that have come, and were not taken yet.
    pub fn so_far(&self) -> Vec<Seen> {
        self.seen.try_iter().collect()
    }

    /// Closes the link, and says how many frames it has lost.
    pub fn close(self) -> u64 {
        drop(self.link);
        self.context.wait_closed(Instant::now() + PATIENCE);
        self.context.lost()
    }
}

/// It and the next port are free, and below the range that the system hands out by itself.
pub fn free_address() -> SocketAddr {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let address = |port| SocketAddr::from(([127, 0, 0, 1], port));
    let is_free =
        |port| TcpListener::bind(address(port)).is_ok() && UdpSocket::bind(address(port)).is_ok();
    loop {
        let block = (std::process::id() * 37 + NEXT.fetch_add(1, Relaxed)) % 800;
        let port = 31_000 + 2 * block as u16;
        if is_free(port) && is_free(port + 1) {
            return address(port);
        }
    }
}

#[track_caller]
pub fn eventually(mut check: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !check() {
        assert!(Instant::now() < deadline, "timed out");
        std::thread::sleep(Duration::from_millis(2));
    }
}
