//! What every link is to the gateway.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use devsgw_codecs::WireError;

/// The channel on which gateways tell each other their state, unseen by other programs.
/// Only a Zenoh link has it, after [`Context::use_state_channel`](crate::Context::use_state_channel).
pub const STATE_CHANNEL: usize = usize::MAX;

/// How urgent a message is: Zenoh's seven levels, 1 the most urgent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority(u8);

impl Priority {
    /// The names of the levels, from 1 to 7.
    pub const NAMES: [&str; 7] = [
        "real_time",
        "interactive_high",
        "interactive_low",
        "data_high",
        "data",
        "data_low",
        "background",
    ];
    /// Level 1.
    pub const HIGHEST: Self = Self(1);

    /// The priority of a level from 1 to 7.
    pub fn new(level: u8) -> Option<Self> {
        (1..=7).contains(&level).then_some(Self(level))
    }

    /// From 1 to 7.
    pub fn level(self) -> u8 {
        self.0
    }

    /// The code point that marks it in an IP header: EF, AF41, AF31, AF21, none, AF11, CS1.
    pub(crate) fn dscp(self) -> u32 {
        [46, 34, 26, 18, 0, 10, 8][usize::from(self.0 - 1)]
    }
}

impl Default for Priority {
    fn default() -> Self {
        Self(5)
    }
}

/// A frame on its way in or out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Frame<'a> {
    /// Its bytes. Those going out on a stream are already framed.
    pub bytes: &'a [u8],
    /// Which of the link's keys or characteristics it is on.
    pub channel: usize,
    /// Who sent it, where the link knows.
    pub origin: Option<SocketAddr>,
    /// Its urgency, for links that can mark it.
    pub priority: Priority,
    /// How many gateways it has come through, for links that can carry that beside it.
    pub hops: u8,
}

/// What a link tells the gateway.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A frame arrived.
    Received(Frame<'a>),
    /// A frame arrived, and lay in the system for this long. See [`Link::measure_waits`].
    Waited(Frame<'a>, Duration),
    /// Nothing older waits in the system than what a stream delivers next. See
    /// [`Link::measure_waits`].
    Drained,
    /// Bytes arrived that make no frame.
    Unframed(Frame<'a>, WireError),
    /// A frame or connection came from an address that is not allowed.
    Stranger(Frame<'a>),
    /// A frame that a broker had kept from some earlier time. It is no sign of life.
    Retained(Frame<'a>),
    /// The same, on a channel that takes no such frames.
    RetainedDropped(Frame<'a>),
    /// A broker sent a frame on a topic that the link has not subscribed to.
    Unasked(Frame<'a>),
    /// The other side is there. It comes again for each further destination that appears.
    Connected,
    /// The other side is gone, for this reason.
    Disconnected(&'a str),
    /// Frames take another way now, or [`Context::fault`](crate::Context::fault) has changed.
    Rerouted,
    /// The link may take frames again.
    Writable,
}

/// Where a link's events go. It may call the link, so no link holds a lock while it delivers.
pub trait Sink: Send + Sync {
    /// Takes events that arrived together.
    fn deliver<'a>(&self, events: &mut dyn Iterator<Item = Event<'a>>);
}

/// Whether a link would take a frame now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Readiness {
    /// It would.
    Ready,
    /// Not now; [`Event::Writable`] follows.
    Full,
    /// Nobody is there to send it to.
    NoPeer,
}

/// The sending side of a link. No method blocks. Dropping it sends what it holds, then closes.
pub trait Link: Send {
    /// Whether a frame on `channel` would be taken.
    fn readiness(&self, channel: usize) -> Readiness;

    /// Takes a frame. If it then cannot be sent, the link's [`Context`](crate::Context) counts it.
    fn send(&mut self, frame: Frame<'_>);

    /// Sends the frames that were gathered to save system calls.
    fn flush(&mut self) {}

    /// Whether frames that it took are not written to the system yet.
    /// One that never will be is counted as lost before this turns false.
    fn holds_frames(&self) -> bool {
        false
    }

    /// While on, UDP on Linux delivers [`Event::Waited`], and byte streams [`Event::Drained`].
    fn measure_waits(&mut self, _on: bool) {}

    /// Says that a valid frame came from `origin`, for a link that answers the latest sender.
    fn heard_from(&mut self, _origin: SocketAddr) {}

    /// Drops the connection and makes a new one.
    fn reconnect(&mut self) {}

    /// How many frames the system discarded before they could be read.
    fn overruns(&self) -> u64 {
        0
    }
}

/// A link that has its addresses and is not receiving yet.
pub struct Opened {
    /// Its sending side.
    pub link: Box<dyn Link>,
    /// Starts its threads.
    pub start: Box<dyn FnOnce() + Send>,
}

impl Opened {
    pub(crate) fn new(link: impl Link + 'static, start: impl FnOnce() + Send + 'static) -> Self {
        Self { link: Box::new(link), start: Box::new(start) }
    }
}

/// Why a link cannot open, and waiting would not help.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// Another program listens there.
    #[error("the address {0} is in use: stop the program that holds it, or choose another port")]
    InUse(String),
    /// This build or this system lacks the link.
    #[error("{0}")]
    Unsupported(&'static str),
    /// Anything else, in words.
    #[error("{0}")]
    Other(String),
}

impl OpenError {
    /// The error, unless it is of a kind that passes: a network that is not up yet, say.
    pub(crate) fn if_lasting(error: &io::Error, address: &impl ToString) -> Option<Self> {
        let address = address.to_string();
        match error.kind() {
            io::ErrorKind::AddrInUse => Some(Self::InUse(address)),
            io::ErrorKind::PermissionDenied => Some(Self::Other(format!(
                "no permission to listen on {address}: choose a port above 1023"
            ))),
            _ => None,
        }
    }
}
