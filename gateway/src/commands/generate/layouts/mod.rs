//! The other side of a component's layouts: it writes `sends` and reads `expects`.

pub mod c;
mod c_frames;
mod c_values;
mod parts;
pub mod python;
mod shape;

use anyhow::{Context, bail};
use devsgw_adapters::LinkSettings;
use devsgw_codecs::layout::{Field, Layout};
use devsgw_codecs::{Endian, Framing, PortFormat};

use super::interface::{component, identifiers};
use crate::plan::{EndpointKind, LaidOut, Linked, Plan};
use parts::{Ending, Part};

/// What shows where a frame ends.
#[derive(Clone, Copy, PartialEq)]
enum Cut {
    /// The link keeps frames apart.
    Packets,
    Layouts,
    Length(usize, Endian),
    Cobs,
}

struct Frame<'a> {
    /// An identifier, after its first port.
    word: String,
    layout: &'a Layout,
    parts: Vec<Part<'a>>,
}

/// The frames of one direction.
struct Side<'a> {
    ports: &'a [PortFormat],
    frames: Vec<Frame<'a>>,
}

pub struct OtherSide<'a> {
    name: &'a str,
    link: &'a LinkSettings,
    cut: Cut,
    sends: Side<'a>,
    expects: Side<'a>,
}

/// The ports that a frame may leave out: those in its rows.
fn optional_ports(frame: &Frame<'_>) -> Vec<usize> {
    let rows = frame.parts.iter().filter_map(|part| match part {
        Part::Field(Field::Rows(rows), _) => Some(&rows.rows),
        _ => None,
    });
    rows.flatten().flat_map(|(_, row)| ports_of(row)).collect()
}

fn ports_of(row: &[Field]) -> Vec<usize> {
    let ports = row.iter().flat_map(|field| match field {
        Field::Port(it) => vec![it.port],
        Field::Bits(_, flags) => flags.iter().map(|flag| flag.port).collect(),
        _ => Vec::new(),
    });
    ports.collect()
}

impl<'a> Side<'a> {
    fn new(
        list: &str,
        ports: &'a [PortFormat],
        layouts: Vec<&'a Layout>,
        ending: Ending,
    ) -> anyhow::Result<Self> {
        let first =
            |layout: &&Layout| layout.ports().first().map_or("frame", |it| &ports[*it].name);
        let names: Vec<_> = layouts.iter().map(first).collect();
        let frames = layouts.into_iter().zip(identifiers(&names, "", str::to_owned)).zip(1..);
        let frames = frames.map(|((layout, word), number)| {
            let parts = parts::of(layout, ports, ending, list == "sends")
                .with_context(|| format!("frame {number} of `{list}`"))?;
            Ok(Frame { word, layout, parts })
        });
        Ok(Self { ports, frames: frames.collect::<anyhow::Result<_>>()? })
    }

    /// What must stand before this frame after noise. Without that, the tail of a damaged number
    /// could pass for a frame.
    fn follows(&self, frame: &Frame<'_>) -> Vec<u8> {
        if !matches!(frame.parts.first(), Some(Part::Cell(..))) {
            return Vec::new();
        }
        let ends = self.frames.iter().filter_map(|frame| match frame.parts.last() {
            Some(Part::Literal(literal)) => literal.last().copied(),
            _ => None,
        });
        let mut ends: Vec<_> = ends.chain(*b"\r\n").collect();
        ends.sort_unstable();
        ends.dedup();
        ends
    }

    /// The gateway only writes these frames, so `check` has not asked whether they can be read.
    fn check_readable(&self, cut: Cut) -> anyhow::Result<()> {
        let is_stream = cut == Cut::Layouts;
        for (position, frame) in self.frames.iter().enumerate() {
            let number = position + 1;
            if is_stream && !parts::shows_end(frame.layout, &frame.parts) {
                bail!(
                    "nothing on the stream shows where frame {number} of `expects` ends: end text \
                     with `\\n`, give fields a `length` or a `count`, or set a `framing`"
                );
            }
            let overlaps =
                |other: &Frame<'_>| frame.layout.overlaps(other.layout, self.ports, is_stream);
            if let Some(twin) = self.frames[..position].iter().position(overlaps) {
                bail!(
                    "frames {} and {number} of `expects` cannot be told apart: give each a constant \
                     or some text that the other cannot have",
                    twin + 1
                );
            }
        }
        Ok(())
    }
}

impl<'a> OtherSide<'a> {
    /// `None` for a component without layouts.
    pub fn of(plan: &'a Plan, name: &'a str) -> anyhow::Result<Option<Self>> {
        let mut found = plan.endpoints_of(component(plan, name)?).filter_map(|it| match &it.kind {
            EndpointKind::Linked(linked) => {
                Some((linked, linked.layouts.as_ref()?, it.link.as_ref()?))
            }
            _ => None,
        });
        let Some((linked, laid_out, link)) = found.next() else { return Ok(None) };
        if found.next().is_some() {
            bail!("generated code has one link, and the layouts of `{name}` use several");
        }
        Self::new(name, linked, laid_out, link).map(Some)
    }

    fn new(
        name: &'a str,
        linked: &'a Linked,
        laid_out: &'a LaidOut,
        link: &'a LinkSettings,
    ) -> anyhow::Result<Self> {
        let sends: Vec<_> = laid_out.sends.iter().flat_map(|it| &it.layouts).collect();
        let framing = link.clone().stream_mut().map(|it| it.framing.clone()).unwrap_or_default();
        let (cut, written, read) = match framing {
            _ if laid_out.ends_json => (Cut::Layouts, Ending::MissingLineEnd, Ending::JsonLine),
            Framing::Line => (Cut::Layouts, Ending::MissingLineEnd, Ending::Line),
            Framing::Chunks => (Cut::Packets, Ending::None, Ending::None),
            Framing::Length(size, endian) => {
                (Cut::Length(size, endian), Ending::None, Ending::None)
            }
            Framing::Cobs => (Cut::Cobs, Ending::None, Ending::None),
            Framing::Fixed(size)
                if !sends
                    .iter()
                    .all(|it| matches!(it, Layout::Fields(it) if it.sizes() == (size, size))) =>
            {
                bail!("not every frame of `sends` has the {size} bytes of `framing`: remove that");
            }
            _ => (Cut::Layouts, Ending::None, Ending::None),
        };
        let expects = laid_out.expects.iter().map(|it| &it.layout).collect();
        let expects = Side::new("expects", &laid_out.inputs, expects, read)?;
        expects.check_readable(cut)?;
        Ok(Self {
            name,
            link,
            cut,
            sends: Side::new("sends", &linked.reads, sends, written)?,
            expects,
        })
    }
}
