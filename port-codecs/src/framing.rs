//! Where frames begin and end in a byte stream.

use std::sync::Arc;
use std::time::Duration;

use crate::layout::{FieldLayout, Finder, Layouts};
use crate::{Endian, MAX_FRAME, WireError};

/// A way to cut a byte stream into frames.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Framing {
    /// No cutting: bytes pass as they come, for a device that has a protocol of its own.
    #[default]
    Chunks,
    /// Each frame ends with a line feed or a carriage return. Blank lines are passed over.
    Line,
    /// Each frame follows its length, a number of this many bytes.
    Length(usize, Endian),
    /// Every frame has this length.
    Fixed(usize),
    /// Consistent overhead byte stuffing; each frame ends with a zero byte.
    Cobs,
    /// Nothing stands between frames, but each starts with one of these, and a pause ends the last.
    Prefixes(Vec<String>),
    /// Only a pause ends a frame.
    Pause,
    /// Frames are found by what these layouts say of them.
    Layouts(Arc<Layouts>),
}

/// What a silence in the middle of a frame means. `None` is a length that no silence has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pauses {
    /// After this, a whole frame ends the partial one before it. Anything else goes on with that.
    pub short: Option<Duration>,
    /// This ends a partial frame.
    pub long: Option<Duration>,
}

impl Pauses {
    /// Both lengths.
    pub fn new(short: Option<Duration>, long: Option<Duration>) -> Self {
        Self { short, long }
    }
}

/// The silence that ends a frame that has no terminator, unless another is given.
const LEAST_PAUSE: Duration = Duration::from_millis(2);

impl Framing {
    /// The bytes that end a frame, if every frame has one.
    pub fn delimiters(&self) -> Vec<u8> {
        match self {
            Self::Line => b"\n\r".to_vec(),
            Self::Cobs => vec![0],
            Self::Layouts(layouts) => Finder::delimiters(layouts),
            _ => Vec::new(),
        }
    }

    /// Whether a reader that joins inside a frame needs a pause to find the next.
    pub fn needs_pause(&self) -> bool {
        match self {
            Self::Layouts(layouts) => !layouts.fields().all(FieldLayout::shows_its_start),
            Self::Chunks | Self::Line | Self::Cobs => false,
            _ => true,
        }
    }

    /// Appends `frame` as it goes on the stream.
    pub fn write(&self, frame: &[u8], out: &mut Vec<u8>) -> Result<(), WireError> {
        match *self {
            Self::Chunks | Self::Prefixes(_) | Self::Pause | Self::Layouts(_) => {
                out.extend_from_slice(frame)
            }
            Self::Line if frame.contains(&b'\n') || is_blank(frame) => {
                return Err(WireError::malformed("a line cannot be empty or hold a line break"));
            }
            Self::Line => out.extend(frame.iter().chain(b"\n")),
            Self::Length(width, _) if (frame.len() as u64) >> (8 * width) != 0 => {
                let cause = format!("a {width}-byte length cannot say {}", frame.len());
                return Err(WireError::Malformed(cause));
            }
            Self::Length(width, endian) => {
                endian.write(frame.len() as u64, width, out);
                out.extend_from_slice(frame);
            }
            Self::Fixed(expected) if frame.len() != expected => {
                return Err(WireError::Length { expected, actual: frame.len() });
            }
            Self::Fixed(_) => out.extend_from_slice(frame),
            Self::Cobs if frame.is_empty() => out.extend([1, 0]),
            Self::Cobs => out.extend(cobs::encode_vec(frame).iter().chain(&[0])),
        }
        Ok(())
    }
}

fn is_blank(line: &[u8]) -> bool {
    matches!(line, [] | [b'\r'])
}

/// Cuts one connection's bytes into frames, holding at most one unfinished frame.
#[derive(Debug)]
pub struct Deframer {
    framing: Framing,
    held: Vec<u8>,
    /// Whether the rest of a frame that was refused as too long is still coming.
    skipping: bool,
    /// Holds the bytes instead, for the framings that can find their way back.
    finder: Option<Finder>,
    pauses: Pauses,
    /// How long the stream is known to have been silent.
    silence: Duration,
}

/// Gets each frame, or the bytes that were refused together with the cause.
pub(crate) type Report<'a> = &'a mut dyn FnMut(&[u8], Option<WireError>);

impl Deframer {
    /// A deframer at the start of a stream.
    pub fn new(framing: Framing) -> Self {
        let finder = match &framing {
            Framing::Layouts(layouts) => Some(Finder::new(layouts.clone())),
            Framing::Fixed(len) => Some(Finder::new(Layouts::of_length((*len).max(1)).into())),
            _ => None,
        };
        let (pauses, silence) = Default::default();
        Self { framing, held: Vec::new(), skipping: false, finder, pauses, silence }
    }

    /// Makes it heed pauses: see [`patience`](Self::patience).
    pub fn with_pauses(self, pauses: Pauses) -> Self {
        Self { pauses, ..self }
    }

    /// Takes the next bytes. Returns false if the stream can no longer be followed.
    #[must_use]
    pub fn push(&mut self, bytes: &[u8], report: Report<'_>) -> bool {
        self.silence = Duration::ZERO;
        match (&mut self.finder, &self.framing) {
            (Some(finder), _) => finder.push(bytes, report),
            (_, Framing::Line) => self.push_delimited(bytes, b"\n\r", report),
            (_, Framing::Cobs) => self.push_delimited(bytes, &[0], report),
            (_, Framing::Pause) => self.push_delimited(bytes, &[], report),
            (_, Framing::Chunks) => report(bytes, None),
            _ => return self.push_measured(bytes, report),
        }
        true
    }

    fn push_delimited(&mut self, bytes: &[u8], delimiters: &[u8], report: Report<'_>) {
        let is_stuffed = self.framing == Framing::Cobs;
        let limit = if is_stuffed { cobs::max_encoding_length(MAX_FRAME) } else { MAX_FRAME };
        for piece in bytes.split_inclusive(|byte| delimiters.contains(byte)) {
            let ended = piece.split_last().filter(|(last, _)| delimiters.contains(last));
            let body = ended.map(|(_, body)| body);
            if !self.skipping {
                self.held.extend_from_slice(body.unwrap_or(piece));
            }
            if self.held.len() > limit {
                report(&self.held, Some(WireError::TooLong(self.held.len())));
                self.held.clear();
                self.skipping = true;
            }
            if body.is_some() {
                self.release_held(report);
                self.skipping = false;
            }
        }
    }

    fn release_held(&mut self, report: Report<'_>) {
        match (&self.framing, &self.held[..]) {
            (_, []) => {}
            (Framing::Cobs, [1]) => report(&[], None),
            (Framing::Cobs, stuffed) => match cobs::decode_vec(stuffed) {
                Ok(frame) => report(&frame, None),
                Err(_) => report(stuffed, Some(WireError::malformed("not a COBS frame"))),
            },
            (_, frame) => report(frame, None),
        }
        self.held.clear();
    }

    fn push_measured(&mut self, bytes: &[u8], report: Report<'_>) -> bool {
        self.held.extend_from_slice(bytes);
        let mut rest = &self.held[..];
        while let Some((skip, len)) = self.measure(rest) {
            if len > MAX_FRAME {
                let swapped = match self.framing {
                    Framing::Length(_, endian) => Some(endian.opposite()),
                    _ => None,
                };
                let cure = swapped.filter(|endian| endian.read(&rest[..skip]) <= MAX_FRAME as u64);
                let cure = cure.map(|endian| {
                    format!(
                        "it would fit with `framing: {{ length: {{ endian: {} }} }}`",
                        endian.name()
                    )
                });
                report(rest, Some(WireError::TooLong(len).with_cure(cure)));
                self.held.clear();
                return false;
            }
            let Some(frame) = rest.get(skip..skip + len) else { break };
            report(frame, None);
            rest = &rest[skip + len..];
        }
        self.held.drain(..self.held.len() - rest.len());
        true
    }

    /// Where the first frame of `bytes` starts and how long it is, once that is known.
    fn measure(&self, bytes: &[u8]) -> Option<(usize, usize)> {
        match &self.framing {
            Framing::Length(width, endian) => {
                Some((*width, endian.read(bytes.get(..*width)?) as usize))
            }
            Framing::Prefixes(prefixes) => {
                let prefix_at =
                    |at: usize| prefixes.iter().find(|p| bytes[at..].starts_with(p.as_bytes()));
                let first = prefix_at(0).map_or(1, String::len);
                let next = (first..bytes.len()).find(|at| prefix_at(*at).is_some());
                // The last bytes may be the start of the next frame's prefix.
                let limit = MAX_FRAME + prefixes.iter().map(String::len).max().unwrap_or(1);
                next.or((bytes.len() >= limit).then_some(bytes.len())).map(|len| (0, len))
            }
            _ => None,
        }
    }

    /// Whether bytes are held that a pause would complete.
    pub fn awaits_pause(&self) -> bool {
        matches!(self.framing, Framing::Prefixes(_) | Framing::Pause) && !self.held.is_empty()
    }

    /// The next length of silence that means something.
    fn next_pause(&self) -> Option<Duration> {
        let Pauses { short, long } = self.pauses;
        let lengths = match &self.finder {
            Some(finder) if finder.is_empty() => return None,
            Some(_) => [short, long],
            None if self.held.is_empty() && !self.skipping => return None,
            None if matches!(self.framing, Framing::Prefixes(_) | Framing::Pause) => {
                [None, long.or(Some(LEAST_PAUSE))]
            }
            None => [None, long],
        };
        lengths.into_iter().flatten().find(|length| *length > self.silence)
    }

    /// If no byte comes for this long, call [`pause`](Self::pause).
    pub fn patience(&self) -> Option<Duration> {
        self.next_pause().map(|length| length - self.silence)
    }

    /// Its [`patience`](Self::patience) has run out.
    pub fn pause(&mut self, report: Report<'_>) {
        let Some(silence) = self.next_pause() else { return };
        self.silence = silence;
        let is_long = self.pauses.long.is_some_and(|long| silence >= long);
        match &mut self.finder {
            Some(finder) if !is_long => finder.pause(report),
            _ => self.end_frame(self.awaits_pause(), Ending::Pause(silence), report),
        }
    }

    /// No more bytes follow. After a `clean` end, a last line needs no line feed.
    pub fn finish(&mut self, clean: bool, report: Report<'_>) {
        self.end_frame(clean, Ending::Stream, report);
    }

    fn end_frame(&mut self, clean: bool, ending: Ending, report: Report<'_>) {
        self.skipping = false;
        if let Some(finder) = &mut self.finder {
            finder.finish(clean, ending, report);
        } else if clean && (self.framing == Framing::Line || self.awaits_pause()) {
            self.release_held(report);
        } else if !self.held.is_empty() {
            report(&self.held, Some(ending.error()));
            self.held.clear();
        }
    }
}

/// What cut a frame short.
#[derive(Clone, Copy)]
pub(crate) enum Ending {
    Pause(Duration),
    Stream,
}

impl Ending {
    pub(crate) fn error(self) -> WireError {
        match self {
            Self::Stream => WireError::malformed("the stream ended inside a frame"),
            Self::Pause(silence) => WireError::Malformed(format!(
                "a pause of {silence:?} ended a partial frame, as `pause` says"
            )),
        }
    }
}
