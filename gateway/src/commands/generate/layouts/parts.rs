//! Any layout as a list of parts.

use anyhow::bail;
use devsgw_codecs::layout::{Field, Layout, Piece, Size};
use devsgw_codecs::{Codec, PortFormat, Type, Value};

use super::shape::{Amount, Shape};

pub enum Part<'a> {
    Field(&'a Field, Size),
    Literal(Vec<u8>),
    /// The line feed after JSON on a stream. A whole frame needs none.
    LineFeed,
    Cell(usize, Shape),
    /// The checksum of a sentence that starts at this byte.
    Nmea(usize),
}

/// Which frames a line feed follows.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    None,
    JsonLine,
    /// Text and JSON.
    Line,
    /// The same, unless they have a line end of their own.
    MissingLineEnd,
}

const LINE_ENDS: [char; 3] = ['\r', '\n', '\0'];

pub fn of<'a>(
    layout: &'a Layout,
    ports: &[PortFormat],
    ending: Ending,
    is_written: bool,
) -> anyhow::Result<Vec<Part<'a>>> {
    match layout {
        Layout::Fields(it) => {
            Ok(it.fields().map(|(field, size)| Part::Field(field, size)).collect())
        }
        Layout::Text(it) => text(it.pieces().to_vec(), ports, ending, is_written),
        Layout::Json(_) => {
            let feed = (ending != Ending::None).then_some(Part::LineFeed);
            Ok(json(layout, ports)?.into_iter().chain(feed).collect())
        }
        _ => bail!("generated code lacks this kind of layout"),
    }
}

fn text<'a>(
    mut pieces: Vec<Piece>,
    ports: &[PortFormat],
    ending: Ending,
    is_written: bool,
) -> anyhow::Result<Vec<Part<'a>>> {
    let is_ended = matches!(pieces.last(), Some(Piece::Literal(it)) if it.ends_with(LINE_ENDS));
    if ending == Ending::Line || (ending == Ending::MissingLineEnd && !is_ended) {
        match pieces.last_mut() {
            Some(Piece::Literal(last)) => last.push('\n'),
            _ => pieces.push(Piece::Literal("\n".into())),
        }
    }
    // The gateway trims a sentence before it checks the sum, but not before it writes one.
    let start = match pieces.first() {
        Some(Piece::Literal(it)) if is_written => {
            it.len() - it.trim_start_matches(|c| c == ' ' || LINE_ENDS.contains(&c)).len()
        }
        _ => 0,
    };
    let parts = pieces.iter().enumerate().map(|(at, piece)| {
        let rest = &pieces[at + 1..];
        Ok(match piece {
            Piece::Literal(literal) => Part::Literal(literal.clone().into()),
            Piece::Cell(port, style) => Part::Cell(*port, Shape::text(&ports[*port], style, rest)?),
            Piece::Nmea => Part::Nmea(start),
            // With nothing here, the spaces around it would be read as one.
            Piece::Any if is_written => match rest.first() {
                Some(Piece::Literal(next)) if next.trim_start().starts_with('0') => {
                    Part::Literal(b"1".into())
                }
                _ => Part::Literal(b"0".into()),
            },
            _ => bail!("generated code cannot read `{{}}`"),
        })
    });
    parts.collect()
}

/// The gateway always writes a document in the same way, so that is a pattern like any text. It is
/// found by writing one with a mark in place of each value.
fn json<'a>(layout: &Layout, ports: &[PortFormat]) -> anyhow::Result<Vec<Part<'a>>> {
    let strings = vec![PortFormat::new("", Type::String, Codec::Text); ports.len()];
    let document = |mark: &str| {
        let values: Vec<_> =
            (0..ports.len()).map(|port| Value::Text(format!("{mark}{port}"))).collect();
        let mut out = Vec::new();
        layout.write(&strings, &|port| values.get(port), 0, &mut out)?;
        anyhow::Ok(String::from_utf8(out)?)
    };
    let longest = document("")?.split(|c| c != '@').map(str::len).max().unwrap_or(0);
    let mark = "@".repeat(longest + 1);
    let (marked, opener) = (document(&mark)?, format!("\"{mark}"));
    let mut stretches = marked.split(&opener);
    let mut parts = vec![Part::Literal(stretches.next().unwrap_or_default().into())];
    for (port, after) in stretches.filter_map(|it| it.split_once('"')) {
        let port: usize = port.parse()?;
        parts
            .extend([Part::Cell(port, Shape::json(ports[port].ty())), Part::Literal(after.into())]);
    }
    Ok(parts)
}

/// Whether a reader can tell that a frame is whole without the bytes after it.
pub fn shows_end(layout: &Layout, parts: &[Part<'_>]) -> bool {
    match (layout, parts) {
        (Layout::Fields(fields), _) => fields.shows_its_end(),
        // The gateway lets a string hold a full stop that ends the frame.
        (_, [.., Part::Cell(_, Shape::Text(text)), Part::Literal(_)]) => {
            !text.until.starts_with('.') || text.until.contains(LINE_ENDS)
        }
        (
            _,
            [
                ..,
                Part::Cell(_, Shape::Items(_, Amount::AtMost(_), [_, separator, _])),
                Part::Literal(last),
            ],
        ) => !last.iter().all(|byte| *byte == b' ' || separator.contains(byte)),
        _ => !matches!(parts.last(), Some(Part::Cell(..))),
    }
}
