//! From a frame to its bag, or to where it parted from the nearest layout.

mod gaps;
mod miss;

use std::sync::Arc;

use super::fields::Probe;
use super::{Layout, Layouts};
use crate::codec::raw::looks_sensible;
use crate::codec::{json, printed_text};
use crate::{Value, WireError};
use gaps::Gaps;
pub(super) use miss::{Miss, Why};

/// What one frame held. Its memory serves the next.
#[derive(Debug, Default)]
pub(super) struct Bag {
    messages: Vec<(usize, Value)>,
    len: usize,
    /// The frame's counter, and the largest that it could be.
    pub(super) counter: Option<(u64, u64)>,
    pub(super) unknown_rows: Vec<u64>,
}

impl Bag {
    fn clear(&mut self) {
        (self.len, self.counter) = (0, None);
        self.unknown_rows.clear();
    }

    /// Room for a value of this port.
    pub(super) fn add(&mut self, port: usize) -> &mut Value {
        if self.len == self.messages.len() {
            self.messages.push(Default::default());
        }
        let (known, value) = &mut self.messages[self.len];
        (*known, self.len) = (port, self.len + 1);
        value
    }

    pub(super) fn messages(&self) -> &[(usize, Value)] {
        &self.messages[..self.len]
    }
}

/// A frame that was read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Fit<'a> {
    /// Each port and its value, in the frame's order.
    pub messages: &'a [(usize, Value)],
    /// The indices of the rows that the layout does not have.
    pub unknown_rows: &'a [u64],
    /// How many frames its counter has passed over.
    pub missed: u64,
    /// For a layout's first frame, if its values look like nonsense: what would make sense of them.
    pub doubt: Option<String>,
}

/// A frame that fits no layout.
#[derive(Debug)]
#[non_exhaustive]
pub struct Misfit {
    /// Where it parted from the nearest.
    pub error: WireError,
    /// That one's ports, if the frame starts as its frames do.
    pub ports: Vec<usize>,
}

#[derive(Debug, Default)]
struct Memory {
    bag: Bag,
    has_read: bool,
}

/// Reads the frames of one channel. It allocates nothing for fields that are numbers.
#[derive(Debug)]
pub struct LayoutReader {
    layouts: Arc<Layouts>,
    /// For each layout.
    memories: Vec<Memory>,
    gaps: Gaps,
}

/// The best miss so far, and whose it is.
type Nearest<'a> = Option<(usize, Miss<'a>)>;

fn keep_nearer<'a>(nearest: &mut Nearest<'a>, position: usize, miss: Miss<'a>) {
    if nearest.as_ref().is_none_or(|(_, best)| miss.nearness() > best.nearness()) {
        *nearest = Some((position, miss));
    }
}

impl LayoutReader {
    /// A reader that has seen no frame.
    pub fn new(layouts: Arc<Layouts>) -> Self {
        let memories = layouts.layouts.iter().map(|_| Memory::default()).collect();
        Self { memories, gaps: Gaps::new(layouts.layouts.len()), layouts }
    }

    /// The sender may have started anew, so its next counters leave no gap.
    pub fn forget_counters(&mut self) {
        self.gaps = Gaps::new(self.memories.len());
    }

    /// Reads one whole frame.
    pub fn read(&mut self, frame: &[u8]) -> Result<Fit<'_>, Misfit> {
        let position = find(&self.layouts, &mut self.memories, frame)
            .map_err(|nearest| miss::explain(&self.layouts, nearest, frame))?;
        let Memory { bag, has_read } = &mut self.memories[position];
        let missed = bag.counter.map(|(count, max)| self.gaps.before(position, count, max));
        let is_doubtful = !std::mem::replace(has_read, true)
            && !bag.messages().iter().all(|(_, value)| looks_sensible(value));
        let doubt = match &self.layouts.layouts[position] {
            Layout::Fields(fields) if is_doubtful => fields.order_cure(frame),
            _ => None,
        };
        Ok(Fit {
            messages: bag.messages(),
            unknown_rows: &bag.unknown_rows,
            missed: missed.unwrap_or(0),
            doubt,
        })
    }

    /// Why these bytes are no frame, if they are none. It leaves the counters alone.
    pub fn misfit(&mut self, bytes: &[u8]) -> Option<Misfit> {
        let nearest = find(&self.layouts, &mut self.memories, bytes).err()?;
        Some(miss::explain(&self.layouts, nearest, bytes))
    }

    /// The frames of a datagram that holds several: lines, or binary frames that can be recognised.
    pub fn split<'d>(&mut self, datagram: &'d [u8]) -> Option<Vec<&'d [u8]>> {
        let (mut parts, mut rest) = (Vec::new(), datagram);
        let marked = self.layouts.fields().filter(|it| it.is_marked() && it.shows_its_end());
        while let Some(Probe::Frame(len)) = marked.clone().map(|it| it.probe(rest)).max() {
            parts.extend(rest.split_off(..len));
        }
        drop(marked);
        if !rest.is_empty() {
            parts =
                datagram.split(|byte| b"\r\n".contains(byte)).filter(|it| !it.is_empty()).collect();
            let mut fitting = |line: &[u8]| {
                find(&self.layouts, &mut self.memories, line)
                    .ok()
                    .map(|at| &self.layouts.layouts[at])
            };
            let is_text = |(at, line): (usize, &&[u8])| match fitting(line) {
                Some(Layout::Text(_)) => true,
                // A later line may be an inner object of one document.
                Some(Layout::Json(_)) => at == 0,
                _ => false,
            };
            if parts.len() < 2 || !parts.iter().enumerate().any(is_text) {
                return None;
            }
        }
        Some(parts).filter(|parts| parts.len() > 1)
    }

    pub(super) fn fits(&mut self, bytes: &[u8]) -> bool {
        find(&self.layouts, &mut self.memories, bytes).is_ok()
    }
}

/// Gives the layout whose bag now holds the frame.
fn find<'a>(
    layouts: &'a Layouts,
    memories: &mut [Memory],
    frame: &[u8],
) -> Result<usize, Nearest<'a>> {
    let (mut nearest, mut has_json) = (None, false);
    for (position, layout) in layouts.layouts.iter().enumerate() {
        let bag = &mut memories[position].bag;
        bag.clear();
        let read = match layout {
            Layout::Fields(fields) => fields.read(frame, bag),
            Layout::Text(text) => printed_text(frame)
                .map_err(|error| Miss::foreign(0, Why::Other(error)))
                .and_then(|frame| text.read(&layouts.ports, frame, bag)),
            Layout::Json(_) => {
                has_json = true;
                continue;
            }
        };
        match read {
            Ok(()) => return Ok(position),
            Err(miss) => keep_nearer(&mut nearest, position, miss),
        }
    }
    has_json.then(|| find_json(layouts, memories, frame, &mut nearest)).flatten().ok_or(nearest)
}

/// A document may have the paths of several layouts. They share the bag of the first.
fn find_json<'a>(
    layouts: &'a Layouts,
    memories: &mut [Memory],
    frame: &[u8],
    nearest: &mut Nearest<'a>,
) -> Option<usize> {
    let all = layouts.layouts.iter().enumerate().filter_map(|(position, layout)| match layout {
        Layout::Json(json) => Some((position, json)),
        _ => None,
    });
    let text = printed_text(frame).map(json::quote_non_finite);
    let root = match text.as_deref().map(json::parse) {
        Ok(Ok(root)) => root,
        unread => {
            let error =
                unread.ok().and_then(Result::err).unwrap_or(WireError::malformed("not UTF-8 text"));
            let miss = if frame.starts_with(b"{") { Miss::meant } else { Miss::foreign };
            keep_nearer(nearest, all.clone().next()?.0, miss(0, Why::Other(error)));
            return None;
        }
    };
    let mut fitting = Vec::new();
    for (position, json) in all {
        match json.find(root) {
            Ok(found) => fitting.push((position, json, found)),
            Err(miss) => keep_nearer(nearest, position, miss),
        }
    }
    let first = fitting.first()?.0;
    for (position, json, found) in &fitting {
        let is_outdone =
            fitting.iter().any(|(_, other, _)| other.includes(json) && !json.includes(other));
        if !is_outdone && let Err(miss) = json.read(&layouts.ports, found, &mut memories[first].bag)
        {
            *nearest = Some((*position, miss));
            return None;
        }
    }
    Some(first)
}
