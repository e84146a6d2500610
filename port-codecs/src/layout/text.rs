//! Text layouts: a pattern such as `temp:{temp},hum:{hum:.1}`.

mod pattern;
mod reading;
mod writing;

use crate::{MAX_FRAME, PortFormat, Type};

/// How a number is spelt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// In decimal, without an exponent.
    #[default]
    Plain,
    /// `e`
    Exponent,
    /// `x`; a negative number is in two's complement.
    LowerHex,
    /// `X`
    UpperHex,
    /// `s`: by the name that its port has for it, if it has one.
    Name,
}

/// What follows the colon in `{port:…}`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Style {
    /// Whether a positive number has a sign.
    pub has_plus: bool,
    /// Whether the width is filled with zeros and not with spaces.
    pub has_zeros: bool,
    /// The least characters of each value. If a value follows at once, also the most.
    pub width: usize,
    /// The digits after the point. By default the fewest that read back the same, and at least one.
    pub decimals: Option<usize>,
    /// How a number is spelt.
    pub notation: Notation,
    /// Between the numbers of a list. By default a space is written, and commas are read too.
    pub separator: Option<String>,
}

/// One part of a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Piece {
    /// Text as it stands.
    Literal(String),
    /// A port.
    Cell(usize, Style),
    /// Any text.
    Any,
    /// In two hex digits, the XOR of the bytes before it, without the first and the last of those.
    Nmea,
}

/// A frame of text.
#[derive(Clone, Debug, PartialEq)]
pub struct TextLayout {
    pieces: Vec<Piece>,
    /// The same without the line end and spaces around it all.
    read_pieces: Vec<Piece>,
    /// Whether tabs separate cells here, so that they are no mere padding.
    has_tabs: bool,
}

const LINE_ENDS: [char; 3] = ['\r', '\n', '\0'];
/// A space beside one of these may be missing, since they end a number by themselves.
const PUNCTUATION: [char; 5] = [',', ';', ':', '=', '|'];

impl TextLayout {
    /// What is written, in order.
    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// What is read: the same without the line end and spaces around it all.
    pub fn read_pieces(&self) -> &[Piece] {
        &self.read_pieces
    }

    pub(super) fn ports(&self) -> impl Iterator<Item = usize> {
        self.pieces
            .iter()
            .filter_map(|it| if let Piece::Cell(port, _) = it { Some(*port) } else { None })
    }

    fn literals(&self) -> impl Iterator<Item = &str> {
        self.read_pieces
            .iter()
            .filter_map(|it| if let Piece::Literal(it) = it { Some(&**it) } else { None })
    }

    /// Whether a line ends before the pattern does.
    pub fn has_several_lines(&self) -> bool {
        self.literals().any(|literal| literal.contains(['\r', '\n']))
    }

    /// Whether it ends with a sign that nothing but the end of a frame would have.
    pub(super) fn closing_sign(&self, ports: &[PortFormat]) -> Option<char> {
        let Some(Piece::Literal(last)) = self.read_pieces.last() else { return None };
        let sign = last.chars().next_back()?;
        let is_closing = ">;#!|}$*&~@".contains(sign) || (sign.is_ascii_control() && sign != '\t');
        let could_hold_it = |piece: &Piece| match piece {
            Piece::Cell(port, style) => {
                ports[*port].ty().is_text() || style.separator.iter().any(|it| it.contains(sign))
            }
            other => *other == Piece::Any,
        };
        let count: usize = self.literals().map(|literal| literal.matches(sign).count()).sum();
        (is_closing && count == 1 && !self.read_pieces.iter().any(could_hold_it)).then_some(sign)
    }

    /// The sign that it starts with, if that is one that marks the start of a frame.
    pub(super) fn opening_sign(&self) -> Option<u8> {
        let Some(Piece::Literal(first)) = self.read_pieces.first() else { return None };
        first.bytes().next().filter(|sign| b"$<>#!@\x02".contains(sign))
    }

    /// More bytes than any of its frames has in practice.
    pub(super) fn longest(&self, ports: &[PortFormat]) -> usize {
        let size = |piece: &Piece| match piece {
            Piece::Literal(literal) => literal.len(),
            Piece::Cell(port, style) if ports[*port].ty().all_leaves(&Type::is_numeric) => {
                // The largest `f64` has 309 digits.
                (320 + style.width + style.decimals.unwrap_or(0)) * ports[*port].ty().leaf_count()
            }
            Piece::Nmea => 2,
            _ => MAX_FRAME,
        };
        self.pieces.iter().map(size).fold(256, usize::saturating_add).min(MAX_FRAME)
    }
}

fn nmea(before: &[u8]) -> u8 {
    let covered = before.get(1..before.len().saturating_sub(1)).unwrap_or_default();
    covered.iter().fold(0, |all, byte| all ^ byte)
}
