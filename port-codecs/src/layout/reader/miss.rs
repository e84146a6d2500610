//! Where a frame parted from a layout. It is put into words only if no layout fits.

use std::ops::Range;

use serde_json::Value as Json;

use super::{Misfit, Nearest};
use crate::codec::printed_text;
use crate::layout::fields::checksum_cure;
use crate::layout::{Checksum, Layout, Layouts, Path, hex};
use crate::user_text::excerpt;
use crate::{Endian, WireError};

#[derive(Debug)]
pub(in crate::layout) enum Why<'a> {
    Constant(&'a [u8]),
    /// It ends before this many bytes.
    Short(usize),
    Size {
        expected: usize,
        actual: usize,
    },
    /// A field of this name says a number that no frame could have.
    Impossible(&'static str, u64),
    /// What a count says, and the most that its field takes.
    Count(u64, usize),
    CutRow,
    Checksum(Checksum, Endian, Range<usize>),
    Literal(&'a str),
    MoreText,
    Nmea(u8),
    Member(&'a Path, Option<&'a Json>),
    Value(usize, WireError),
    Other(WireError),
}

#[derive(Debug)]
pub(in crate::layout) struct Miss<'a> {
    /// How far the frame fitted.
    pub at: usize,
    /// Whether it has the layout's constants, so that it is most likely a bad frame of this one.
    pub is_meant: bool,
    pub why: Why<'a>,
}

impl<'a> Miss<'a> {
    pub fn meant(at: usize, why: Why<'a>) -> Self {
        Self { at, is_meant: true, why }
    }

    pub fn foreign(at: usize, why: Why<'a>) -> Self {
        Self { at, is_meant: false, why }
    }

    pub fn nearness(&self) -> (bool, usize) {
        (self.is_meant, self.at)
    }
}

pub(super) fn explain(layouts: &Layouts, nearest: Nearest<'_>, frame: &[u8]) -> Misfit {
    let Some((position, miss)) = nearest else {
        return Misfit {
            error: WireError::malformed("nothing is in `sends` for this link"),
            ports: Vec::new(),
        };
    };
    let layout = &layouts.layouts[position];
    let ports = layout.ports();
    let whose = match ports.first() {
        _ if layouts.layouts.len() == 1 => "does not fit: the layout".to_owned(),
        Some(port) => format!("fits no layout: the nearest, with `{}`,", layouts.ports[*port].name),
        None => "fits no layout: the nearest".to_owned(),
    };
    let text = printed_text(frame).ok().filter(|_| !matches!(layout, Layout::Fields(_)));
    let subject = text.map_or("the frame".to_owned(), |text| format!("`{}`", excerpt(text)));
    let place = match (layout, text.and_then(|text| text.get(..miss.at))) {
        (Layout::Json(_), _) => String::new(),
        (_, Some(before)) => format!(" at character {}", before.chars().count() + 1),
        (_, None) => format!(" at byte {}", miss.at),
    };
    let cure = match (layout, &miss.why) {
        (Layout::Fields(fields), Why::Checksum(checksum, endian, covered)) => {
            checksum_cure((*checksum, *endian), frame, covered.clone(), miss.at)
                .or_else(|| fields.order_cure(frame).filter(|_| checksum.size() > 1))
        }
        (Layout::Fields(fields), Why::Constant(_)) => {
            fields.order_cure(frame).or_else(|| fields.length_cure(miss.at))
        }
        (Layout::Fields(fields), _) => {
            fields.padding_cure(frame).or_else(|| fields.order_cure(frame))
        }
        _ => None,
    };
    let found =
        |len: usize| hex(frame.get(miss.at..frame.len().min(miss.at + len)).unwrap_or_default());
    let cause = match miss.why {
        Why::Constant(bytes) => format!("needs {}{place}, not {}", hex(bytes), found(bytes.len())),
        Why::Short(expected) => format!("needs {expected} bytes, not {}", frame.len()),
        Why::Size { expected, actual } => format!("needs {expected} bytes, not {actual}"),
        Why::Impossible(what, said) => format!("cannot have the {what} {said}{place}"),
        Why::Count(said, most) => {
            format!("takes at most {most} items, and the count{place} is {said}")
        }
        Why::CutRow => format!("needs a whole row{place}"),
        Why::Checksum(checksum, endian, covered) => {
            let mut expected = Vec::new();
            endian.write(checksum.of(&frame[covered], endian), checksum.size(), &mut expected);
            format!("needs the checksum {}{place}, not {}", hex(&expected), found(expected.len()))
        }
        Why::Literal(literal) => format!("needs `{}`{place}", excerpt(literal)),
        Why::MoreText => format!("needs the end of the frame{place}"),
        Why::Nmea(expected) => format!("needs the checksum {expected:02X}{place}"),
        Why::Member(path, constant) => {
            let value = constant.map(|it| format!(" to be {}", excerpt(&it.to_string())));
            format!("needs `{}`{}", excerpt(&path.join(".")), value.unwrap_or_default())
        }
        Why::Value(port, error) => {
            format!("cannot read `{}`{place}: {error}", layouts.ports[port].name)
        }
        Why::Other(error) => format!("cannot read it: {error}"),
    };
    let error = WireError::Malformed(format!("{subject} {whose} {cause}"));
    Misfit { error: error.with_cure(cure), ports: if miss.is_meant { ports } else { Vec::new() } }
}
