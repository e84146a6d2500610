//! Layouts: frames that somebody else designed. One frame carries several ports.
//!
//! A layout names a port by its position in a list of [`PortFormat`]s.

mod checksum;
mod fields;
mod json;
mod overlap;
mod reader;
mod stream;
mod text;

pub use checksum::{Algorithm, Checksum, Finish};
pub use fields::{Field, FieldLayout, Flag, PortField, Rows, Size, Stretch, Word};
pub use json::{JsonLayout, Path};
pub use reader::{Fit, LayoutReader, Misfit};
pub(crate) use stream::Finder;
pub use text::{Notation, Piece, Style, TextLayout};

use crate::user_text::printable;
use crate::{PortFormat, Value, WireError};

/// The longest frame that a layout may describe: what one UDP datagram holds.
pub const MAX_LAYOUT: usize = 65_507;

/// The shape of one kind of frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Layout {
    /// Literal text with values in it.
    Text(TextLayout),
    /// Binary fields.
    Fields(FieldLayout),
    /// Values at paths of a JSON document.
    Json(JsonLayout),
}

/// Why a layout cannot be used.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}; {help}")]
#[non_exhaustive]
pub struct LayoutError {
    /// Which of its fields or paths is at fault, or which bytes of its text.
    pub at: std::ops::Range<usize>,
    /// What is wrong.
    pub cause: String,
    /// What would mend it.
    pub help: String,
}

impl LayoutError {
    fn new(at: std::ops::Range<usize>, cause: impl ToString, help: impl ToString) -> Self {
        Self { at, cause: printable(&cause.to_string()), help: printable(&help.to_string()) }
    }

    fn at(position: usize, cause: impl ToString, help: impl ToString) -> Self {
        Self::new(position..position + 1, cause, help)
    }
}

/// Gives each port's value for a frame that is written, if it has one.
pub type ValueOf<'f, 'a> = &'f dyn Fn(usize) -> Option<&'a Value>;

impl Layout {
    /// The ports that it carries, in its order.
    pub fn ports(&self) -> Vec<usize> {
        match self {
            Self::Text(text) => text.ports().collect(),
            Self::Fields(fields) => fields.ports(),
            Self::Json(json) => json.paths().iter().map(|(port, _)| *port).collect(),
        }
    }

    /// Whether a frame can be written while only the ports that `has_value` accepts have one.
    pub fn is_complete(&self, has_value: &dyn Fn(usize) -> bool) -> bool {
        match self {
            Self::Text(text) => text.ports().all(has_value),
            Self::Fields(fields) => fields.is_complete(has_value),
            Self::Json(json) => json.paths().iter().all(|(port, _)| has_value(*port)),
        }
    }

    /// Whether any values of its ports' types can be written.
    pub fn takes_any_value(&self) -> bool {
        matches!(self, Self::Fields(fields) if fields.takes_any_value())
    }

    /// Appends a frame, which has `earlier` frames of this layout before it.
    pub fn write(
        &self,
        ports: &[PortFormat],
        value_of: ValueOf<'_, '_>,
        earlier: u64,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        let start = out.len();
        let written = match self {
            Self::Text(text) => text.write(ports, value_of, out),
            Self::Fields(fields) => fields.write(value_of, earlier, out),
            Self::Json(json) => json.write(ports, value_of, out),
        };
        let written = written.and_then(|()| match out.len() - start {
            len @ ..=MAX_LAYOUT => Ok(len),
            len => Err(WireError::Malformed(format!("{len} bytes are more than a frame holds"))),
        });
        written.map(drop).inspect_err(|_| out.truncate(start))
    }

    /// Whether `value` can be written for `port`, beside the `others`. `scratch` is overwritten.
    pub fn try_value<'a>(
        &self,
        ports: &[PortFormat],
        port: usize,
        value: &'a Value,
        others: ValueOf<'_, 'a>,
        scratch: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        scratch.clear();
        self.write(ports, &|it| if it == port { Some(value) } else { others(it) }, 0, scratch)
    }
}

fn required<'a>(value_of: ValueOf<'_, 'a>, port: usize) -> Result<&'a Value, WireError> {
    value_of(port).ok_or_else(|| WireError::malformed("a port of the frame has no value yet"))
}

/// Bytes as `cd ab`, for a message.
fn hex(bytes: &[u8]) -> String {
    let shown: Vec<_> = bytes.iter().take(16).map(|byte| format!("{byte:02x}")).collect();
    shown.join(" ") + if bytes.len() > 16 { " …" } else { "" }
}

/// The layouts of the frames that arrive on one channel.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Layouts {
    /// What the layouts' port numbers mean.
    pub ports: Vec<PortFormat>,
    /// No two of them [overlap](Layout::overlaps).
    pub layouts: Vec<Layout>,
}

impl Layouts {
    /// Both lists.
    pub fn new(ports: Vec<PortFormat>, layouts: Vec<Layout>) -> Self {
        Self { ports, layouts }
    }

    /// Frames of which only the length is known.
    pub(crate) fn of_length(len: usize) -> Self {
        Self::new(Vec::new(), vec![Layout::Fields(FieldLayout::of_length(len))])
    }

    /// Those that are binary.
    pub fn fields(&self) -> impl Iterator<Item = &FieldLayout> + Clone {
        self.layouts
            .iter()
            .filter_map(|it| if let Layout::Fields(it) = it { Some(it) } else { None })
    }

    /// Whether any is text or JSON.
    pub fn has_text(&self) -> bool {
        self.fields().count() < self.layouts.len()
    }
}
