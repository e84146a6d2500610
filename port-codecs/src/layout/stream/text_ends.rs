//! Where a frame of text or JSON ends.

use crate::MAX_FRAME;
use crate::layout::{Layout, Layouts};

#[derive(Debug)]
pub(super) struct TextEnds {
    /// What ends a frame beside a line end, and belongs to it.
    sign: Option<u8>,
    /// The bytes that a JSON frame starts with.
    openers: Vec<u8>,
    /// The signs that text frames start with.
    pub(super) starts: Vec<u8>,
    pub(super) longest: usize,
}

/// The first frame of a stream.
pub(super) struct Cut {
    pub(super) len: usize,
    /// Whether it is a piece of a JSON document, so that what follows may be an inner object of that.
    pub(super) is_torn: bool,
}

pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n' | 0)
}

impl TextEnds {
    pub(super) fn of(Layouts { ports, layouts }: &Layouts) -> Self {
        let (mut signs, mut openers, mut longest) = (Vec::new(), Vec::new(), 0);
        let mut starts = Vec::new();
        for layout in layouts {
            match layout {
                Layout::Text(text) => {
                    signs.push(text.closing_sign(ports));
                    starts.extend(text.opening_sign());
                    longest = longest.max(text.longest(ports));
                }
                Layout::Json(json) => {
                    openers.push(b'{');
                    openers.extend(json.starts_with_position().then_some(b'['));
                    longest = MAX_FRAME;
                }
                Layout::Fields(_) => {}
            }
        }
        signs.dedup();
        let sign = if let [Some(sign)] = signs[..] { u8::try_from(sign).ok() } else { None };
        Self { sign, openers, starts, longest }
    }

    /// Whether this byte means nothing between two frames.
    pub(super) fn is_filler(&self, byte: u8) -> bool {
        is_line_end(byte) || byte == b' '
    }

    /// Whether a frame ends with this byte at the latest.
    pub(super) fn is_end(&self, byte: u8) -> bool {
        is_line_end(byte) || Some(byte) == self.sign
    }

    /// The frame that `stream` starts with, once its end has come.
    pub(super) fn cut(&self, stream: &[u8]) -> Option<Cut> {
        if self.openers.contains(stream.first()?) {
            return json_end(stream);
        }
        // JSON needs no line ends, so a reader that joins inside a document must not wait for one.
        let is_json =
            |before: &[u8]| !self.openers.is_empty() && before.iter().any(|it| b"\"}".contains(it));
        let opens = |at: usize| self.openers.contains(&stream[at]) && is_json(&stream[..at]);
        let end = (0..stream.len()).find(|at| self.is_end(stream[*at]) || opens(*at))?;
        let len = end + usize::from(Some(stream[end]) == self.sign);
        Some(Cut { len, is_torn: is_json(&stream[..len]) })
    }
}

/// After the last brace; or for a document that was cut off, where it cannot go on.
fn json_end(stream: &[u8]) -> Option<Cut> {
    let (mut depth, mut in_string, mut is_escaped, mut previous) = (0usize, false, false, b':');
    for (at, byte) in stream.iter().copied().enumerate() {
        let torn = Some(Cut { len: at, is_torn: true });
        let starts_line = at > 0 && is_line_end(stream[at - 1]);
        match byte {
            _ if in_string && is_line_end(byte) => return torn,
            _ if in_string => {
                in_string = is_escaped || byte != b'"';
                is_escaped = !is_escaped && byte == b'\\';
            }
            b'{' | b'[' if !b":,[".contains(&previous) => return torn,
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth <= 1 => return Some(Cut { len: at + 1, is_torn: false }),
            b'}' | b']' => depth -= 1,
            _ if starts_line && byte.is_ascii_alphanumeric() && !b":,[".contains(&previous) => {
                return torn;
            }
            _ => in_string = byte == b'"',
        }
        if !byte.is_ascii_whitespace() {
            previous = byte;
        }
    }
    None
}
