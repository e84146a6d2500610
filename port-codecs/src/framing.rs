//! Where frames begin and end in a byte stream.

use crate::{Endian, MAX_FRAME, WireError};

/// A way to cut a byte stream into frames.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Framing {
    /// No cutting: bytes pass as they come, for a device that has a protocol of its own.
    #[default]
    Chunks,
    /// Each frame ends with a line feed. Blank lines are passed over.
    Line,
    /// Each frame follows its length, a number of this many bytes.
    Length(usize, Endian),
    /// Every frame has this length.
    Fixed(usize),
    /// Consistent overhead byte stuffing; each frame ends with a zero byte.
    Cobs,
    /// Nothing stands between frames, but each starts with one of these, and a pause ends the last.
    Prefixes(Vec<String>),
}

impl Framing {
    /// Appends `frame` as it goes on the stream.
    pub fn write(&self, frame: &[u8], out: &mut Vec<u8>) -> Result<(), WireError> {
        match *self {
            Self::Chunks | Self::Prefixes(_) => out.extend_from_slice(frame),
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
}

/// Gets each frame, or the bytes that were refused together with the cause.
type Report<'a> = &'a mut dyn FnMut(&[u8], Option<WireError>);

impl Deframer {
    /// A deframer at the start of a stream.
    pub fn new(framing: Framing) -> Self {
        Self { framing, held: Vec::new(), skipping: false }
    }

    /// Takes the next bytes. Returns false if the stream can no longer be followed.
    #[must_use]
    pub fn push(&mut self, bytes: &[u8], report: Report<'_>) -> bool {
        match self.framing {
            Framing::Line => self.push_delimited(bytes, b'\n', report),
            Framing::Cobs => self.push_delimited(bytes, 0, report),
            Framing::Chunks => report(bytes, None),
            _ => return self.push_measured(bytes, report),
        }
        true
    }

    fn push_delimited(&mut self, bytes: &[u8], delimiter: u8, report: Report<'_>) {
        let limit = if delimiter == 0 { cobs::max_encoding_length(MAX_FRAME) } else { MAX_FRAME };
        for piece in bytes.split_inclusive(|byte| *byte == delimiter) {
            let body = piece.strip_suffix(&[delimiter]);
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
            (Framing::Line, line) if is_blank(line) => {}
            (Framing::Line, line) => report(line.strip_suffix(b"\r").unwrap_or(line), None),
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
            Framing::Fixed(len) => Some((0, (*len).max(1))),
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

    /// Whether bytes are held that a pause would complete: call [`finish`](Self::finish) then.
    pub fn awaits_pause(&self) -> bool {
        matches!(self.framing, Framing::Prefixes(_)) && !self.held.is_empty()
    }

    /// No more bytes follow. After a `clean` end, a last line needs no line feed.
    pub fn finish(&mut self, clean: bool, report: Report<'_>) {
        if clean && matches!(self.framing, Framing::Line | Framing::Prefixes(_)) {
            self.release_held(report);
        } else if !self.held.is_empty() {
            report(&self.held, Some(WireError::malformed("the stream ended inside a frame")));
            self.held.clear();
        }
    }
}
