//! Whether two layouts could read the same frame.
//!
//! Each becomes a simple regular expression, and the two are run side by side.

use std::collections::HashSet;

use super::{Field, FieldLayout, Layout, Notation, Piece, Size, Style, TextLayout};
use crate::{PortFormat, Type};

/// Layouts that agree so far are taken to go on agreeing.
const MAX_ATOMS: usize = 4096;

/// A set of bytes.
#[derive(Clone, Copy)]
struct Class([u128; 2]);

impl Class {
    const ANY: Self = Self([u128::MAX; 2]);
    /// Printable ASCII, and the bytes of other characters.
    const TEXT: Self = Self([u128::MAX >> 1 & u128::MAX << 32 | 1 << 9, u128::MAX >> 11]);

    fn of(bytes: &[u8]) -> Self {
        let mut class = [0; 2];
        bytes.iter().for_each(|byte| class[usize::from(byte / 128)] |= 1 << (byte % 128));
        Self(class)
    }

    fn without(self, other: Self) -> Self {
        Self([self.0[0] & !other.0[0], self.0[1] & !other.0[1]])
    }

    fn meets(self, other: Self) -> bool {
        self.0[0] & other.0[0] | self.0[1] & other.0[1] != 0
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Times {
    Once,
    Maybe,
    Any,
}

#[derive(Default)]
struct Atoms(Vec<(Class, Times)>);

impl Atoms {
    fn add(&mut self, class: Class, times: Times) {
        match self.0.len() {
            ..MAX_ATOMS => self.0.push((class, times)),
            MAX_ATOMS => self.0.push((Class::ANY, Times::Any)),
            _ => {}
        }
    }

    fn add_bytes(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|byte| self.add(Class::of(&[*byte]), Times::Once));
    }

    fn add_some(&mut self, class: Class) {
        self.add(class, Times::Once);
        self.add(class, Times::Any);
    }

    fn add_fields(&mut self, layout: &FieldLayout) {
        for (field, size) in layout.fields() {
            match (field, size) {
                (Field::Const(bytes, _), _) => self.add_bytes(bytes),
                (_, Size::Fixed(size)) => {
                    (0..size.min(MAX_ATOMS + 1)).for_each(|_| self.add(Class::ANY, Times::Once))
                }
                _ => self.add(Class::ANY, Times::Any),
            }
        }
    }

    fn add_text(&mut self, layout: &TextLayout, ports: &[PortFormat]) {
        let pieces = layout.read_pieces();
        for (position, piece) in pieces.iter().enumerate() {
            match piece {
                Piece::Literal(literal) => literal.bytes().for_each(|byte| match byte {
                    b' ' => self.add_some(Class::of(b" ")),
                    _ => self.add_bytes(&[byte]),
                }),
                Piece::Cell(port, style) if ports[*port].ty().all_leaves(&Type::is_numeric) => {
                    self.add_numbers(&ports[*port], style);
                }
                // Text reaches as far as the next literal, so it does not hold that.
                _ => match pieces.get(position + 1) {
                    Some(Piece::Literal(sign)) if sign.len() == 1 && sign != "." => {
                        self.add(Class::TEXT.without(Class::of(sign.as_bytes())), Times::Any);
                    }
                    _ => self.add(Class::TEXT, Times::Any),
                },
            }
        }
    }

    fn add_numbers(&mut self, port: &PortFormat, style: &Style) {
        let is_hex = matches!(style.notation, Notation::LowerHex | Notation::UpperHex);
        let digits = Class::of(if is_hex { b"0123456789abcdefABCDEF" } else { b"0123456789" });
        let separator = style.separator.as_deref().unwrap_or(" ,").as_bytes();
        let blanks = Class::of(b" ");
        if matches!(port.ty(), Type::Bounded(..)) {
            return self.add(Class::of(&[b"0123456789+-. ", separator].concat()), Times::Any);
        }
        for position in 0..port.ty().leaf_count().min(MAX_ATOMS) {
            if position > 0 {
                self.add_some(Class::of(separator));
            }
            self.add(blanks, Times::Any);
            self.add(Class::of(b"+-"), Times::Maybe);
            self.add_some(digits);
            self.add(Class::of(b"."), Times::Maybe);
            self.add(digits, Times::Any);
            self.add(blanks, Times::Any);
        }
    }

    fn of(layout: &Layout, ports: &[PortFormat]) -> Self {
        let mut atoms = Self::default();
        match layout {
            Layout::Fields(fields) => atoms.add_fields(fields),
            Layout::Text(text) => atoms.add_text(text, ports),
            Layout::Json(json) => {
                atoms.add_bytes(if json.starts_with_position() { b"[" } else { b"{\"" });
                atoms.add(Class::TEXT, Times::Any);
            }
        }
        atoms
    }

    fn meet(&self, other: &Self) -> bool {
        let (mut open, mut seen) = (vec![(0, 0)], HashSet::new());
        while let Some((here, there)) = open.pop() {
            if !seen.insert((here, there)) {
                continue;
            }
            let (ours, theirs) = (self.0.get(here), other.0.get(there));
            if (ours.is_none() && theirs.is_none()) || seen.len() > 256 * MAX_ATOMS {
                return true;
            }
            open.extend(ours.filter(|(_, times)| *times != Times::Once).map(|_| (here + 1, there)));
            open.extend(
                theirs.filter(|(_, times)| *times != Times::Once).map(|_| (here, there + 1)),
            );
            if let Some(((a, ours), (b, theirs))) = ours.zip(theirs)
                && a.meets(*b)
            {
                open.push((
                    here + usize::from(*ours != Times::Any),
                    there + usize::from(*theirs != Times::Any),
                ));
            }
        }
        false
    }
}

impl Layout {
    /// Whether a frame could fit both. On a stream that nothing else cuts, a binary frame's length
    /// does not tell.
    pub fn overlaps(&self, other: &Self, ports: &[PortFormat], is_stream: bool) -> bool {
        match (self, other) {
            (Self::Json(a), Self::Json(b)) => return a.includes(b) && b.includes(a),
            (Self::Fields(a), Self::Fields(b)) if !is_stream => {
                let (a, b) = (a.sizes(), b.sizes());
                if a.1 < b.0 || b.1 < a.0 {
                    return false;
                }
            }
            _ => {}
        }
        let [ours, theirs] = [self, other].map(|layout| {
            let mut atoms = Atoms::of(layout, ports);
            if is_stream && matches!(layout, Self::Fields(_)) {
                atoms.add(Class::ANY, Times::Any);
            }
            atoms
        });
        ours.meet(&theirs)
    }
}
