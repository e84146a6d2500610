//! Where a frame of text or JSON ends.

use crate::MAX_FRAME;
use crate::layout::{Layout, Layouts};

#[derive(Debug)]
pub(super) struct TextEnds {
    /// What ends a frame beside a line end, and belongs to it.
    sign: Option<u8>,
    /// The bytes that a JSON frame starts with.
    openers: Vec<u8>,
    pub(super) longest: usize,
}

pub(super) fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n' | 0)
}

impl TextEnds {
    pub(super) fn of(Layouts { ports, layouts }: &Layouts) -> Self {
        let (mut signs, mut openers, mut longest) = (Vec::new(), Vec::new(), 0);
        for layout in layouts {
            match layout {
                Layout::Text(text) => {
                    signs.push(text.closing_sign(ports));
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
        Self { sign, openers, longest }
    }

    /// Whether this byte means nothing between two frames.
    pub(super) fn is_filler(&self, byte: u8) -> bool {
        is_line_end(byte) || byte == b' '
    }

    /// Whether a frame ends with this byte at the latest.
    pub(super) fn is_end(&self, byte: u8) -> bool {
        is_line_end(byte) || Some(byte) == self.sign
    }

    /// The length of the frame that `stream` starts with, once its end has come.
    pub(super) fn cut(&self, stream: &[u8]) -> Option<usize> {
        if self.openers.contains(stream.first()?) {
            return json_end(stream);
        }
        // A stream of JSON without line ends may be joined in the middle of a document.
        let ends_json = |at: usize| !self.openers.is_empty() && stream[at..].starts_with(b"}{");
        let end = (0..stream.len()).find(|at| self.is_end(stream[*at]) || ends_json(*at))?;
        Some(end + usize::from(!is_line_end(stream[end])))
    }
}

/// After the last brace; or for a document that was cut off, where the next one must start.
fn json_end(stream: &[u8]) -> Option<usize> {
    let (mut depth, mut in_string, mut is_escaped, mut previous) = (0usize, false, false, b':');
    for (at, byte) in stream.iter().copied().enumerate() {
        // What is printed over several lines is indented.
        let starts_line = at > 0 && is_line_end(stream[at - 1]);
        match byte {
            _ if in_string && is_line_end(byte) => return Some(at),
            _ if in_string => {
                in_string = is_escaped || byte != b'"';
                is_escaped = !is_escaped && byte == b'\\';
            }
            b'"' => in_string = true,
            b'{' | b'[' if starts_line || !b":,[".contains(&previous) => return Some(at),
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth <= 1 => return Some(at + 1),
            b'}' | b']' => depth -= 1,
            _ if starts_line && !byte.is_ascii_whitespace() => return Some(at),
            _ => {}
        }
        if !byte.is_ascii_whitespace() {
            previous = byte;
        }
    }
    None
}
