//! How one value is written, in terms that every language's helpers share.

use anyhow::bail;
use devsgw_codecs::layout::{Notation, Piece, Style};
use devsgw_codecs::{Endian, PortFormat, RawLayout, Type};
use serde_json::Value as Json;

pub enum Shape {
    Binary(Scalar, Endian),
    /// A string in a binary frame, with its size if that is fixed.
    Chars(Option<usize>),
    Number(Number),
    Text(Text),
    Named(Vec<(String, i128)>, Text, Number),
    /// A string in JSON, with its most bytes.
    Quoted(Option<usize>),
    /// What stands before, between and after the items.
    Items(Box<Shape>, Amount, [Vec<u8>; 3]),
    /// What stands before each member, and after the last. Zeros are padding.
    Record(Vec<(Vec<u8>, String, Shape)>, Vec<u8>),
}

#[derive(Clone, Copy)]
pub enum Amount {
    Exactly(usize),
    AtMost(usize),
    /// The items are those of `bytes`.
    Any,
}

#[derive(Clone, Copy)]
pub struct Scalar {
    /// The first letter of its type.
    pub kind: char,
    pub bits: usize,
}

pub struct Number {
    pub scalar: Scalar,
    pub style: Style,
    pub is_json: bool,
    /// Whether the width is also the most.
    pub is_fixed: bool,
}

pub struct Text {
    pub most: Option<usize>,
    pub width: usize,
    pub is_fixed: bool,
    /// What follows it.
    pub until: String,
    /// Whether the frame ends with that.
    pub is_last: bool,
    /// The least that the gateway would take for its end.
    pub stop: String,
}

const BYTE: Scalar = Scalar { kind: 'u', bits: 8 };

impl Scalar {
    pub fn of(ty: &Type) -> Self {
        let (kind, bits) = match ty {
            Type::Int(int) => (if int.is_signed() { 'i' } else { 'u' }, 8 * int.size()),
            Type::F32 => ('f', 32),
            Type::F64 => ('f', 64),
            _ => ('b', 1),
        };
        Self { kind, bits }
    }

    pub fn size(self) -> usize {
        self.bits.div_ceil(8)
    }
}

fn most_bytes(ty: &Type) -> Option<usize> {
    if let Type::FixedString(size) = ty { Some(*size) } else { None }
}

fn array(ty: &Type) -> Option<(&Type, Amount)> {
    match ty {
        Type::Array(element, len) => Some((element, Amount::Exactly(*len))),
        Type::Bounded(element, most) => Some((element, Amount::AtMost(*most))),
        _ => None,
    }
}

/// To the gateway a space stands for any number of them, and beside punctuation for none.
fn stop(literal: &str) -> String {
    let line = literal.split(['\r', '\n', '\0']).next().unwrap_or_default();
    let word = line.split(' ').find(|word| !word.is_empty()).unwrap_or_default();
    let has_space = line.starts_with(' ') && !word.starts_with([',', ';', ':', '=', '|']);
    format!("{}{word}", if has_space { " " } else { "" })
}

impl Shape {
    pub fn binary(ty: &Type, raw: RawLayout) -> Self {
        let items = |item: Self, amount| Self::Items(item.into(), amount, Default::default());
        if let Some((element, amount)) = array(ty) {
            return items(Self::binary(element, raw), amount);
        }
        match ty {
            Type::Record(fields) => {
                let mut end = 0;
                let members = fields.iter().zip(raw.field_offsets(ty)).map(|((name, ty), at)| {
                    let gap = at - std::mem::replace(&mut end, at + raw.size(ty));
                    (vec![0; gap], name.clone(), Self::binary(ty, raw))
                });
                let members = members.collect();
                Self::Record(members, vec![0; raw.size(ty) - end])
            }
            Type::Bytes => items(Self::Binary(BYTE, raw.endian), Amount::Any),
            _ if ty.is_text() => Self::Chars(most_bytes(ty)),
            _ => Self::Binary(Scalar::of(ty), raw.endian),
        }
    }

    pub fn json(ty: &Type) -> Self {
        let items =
            |item: Self, amount| Self::Items(item.into(), amount, ["[", ",", "]"].map(Vec::from));
        let number = |scalar| {
            Self::Number(Number { scalar, style: Style::default(), is_json: true, is_fixed: false })
        };
        if let Some((element, amount)) = array(ty) {
            return items(Self::json(element), amount);
        }
        match ty {
            Type::Record(fields) => {
                let members = fields.iter().enumerate().map(|(at, (name, ty))| {
                    let key =
                        format!("{}{}:", if at == 0 { '{' } else { ',' }, Json::from(&**name));
                    (key.into_bytes(), name.clone(), Self::json(ty))
                });
                Self::Record(members.collect(), b"}".into())
            }
            Type::Bytes => items(number(BYTE), Amount::Any),
            _ if ty.is_text() => Self::Quoted(most_bytes(ty)),
            _ => number(Scalar::of(ty)),
        }
    }

    /// A cell of a text layout, which `rest` follows.
    pub fn text(port: &PortFormat, style: &Style, rest: &[Piece]) -> anyhow::Result<Self> {
        let (ty, width) = (port.ty(), style.width);
        let is_digit = |c: char| c.is_ascii_hexdigit() || c == '.';
        let (is_fixed, until) = match rest {
            [] => (false, ""),
            [Piece::Literal(literal)] if literal.starts_with('.') => (false, &**literal),
            [Piece::Literal(literal), ..] if width == 0 || !literal.starts_with(is_digit) => {
                (false, &**literal)
            }
            _ => (true, ""),
        };
        let is_last = rest.len() <= 1;
        // The gateway looks for a last full stop from the frame's end.
        let stop = if is_last && until.starts_with('.') { String::new() } else { stop(until) };
        let until = until.to_owned();
        let text = Text { most: most_bytes(ty), width, is_fixed, until, is_last, stop };
        let number = |ty: &Type| Number {
            scalar: Scalar::of(ty),
            style: style.clone(),
            is_json: false,
            is_fixed,
        };
        Ok(match ty {
            _ if ty.is_text() => Self::Text(text),
            Type::Bytes
                if width > 0
                    || style.has_plus
                    || text.until.starts_with(|c: char| c.is_ascii_hexdigit()) =>
            {
                bail!(
                    "`{}` is `bytes`: give it no width or sign, and let no hex digit follow it",
                    port.name
                )
            }
            Type::Bytes => {
                let mut style = Style::default();
                (style.width, style.has_zeros, style.notation) = (2, true, Notation::LowerHex);
                let byte = Number { scalar: BYTE, style, is_json: false, is_fixed: true };
                Self::Items(Self::Number(byte).into(), Amount::Any, Default::default())
            }
            Type::Int(_) if style.notation == Notation::Name => {
                Self::Named(port.names.clone(), text, number(ty))
            }
            _ => Self::numbers(ty, style.separator.as_deref().unwrap_or(" ").as_bytes(), &number),
        })
    }

    fn numbers(ty: &Type, separator: &[u8], number: &dyn Fn(&Type) -> Number) -> Self {
        if let Some((element, amount)) = array(ty) {
            let item = Self::numbers(element, separator, number);
            return Self::Items(item.into(), amount, [vec![], separator.into(), vec![]]);
        }
        let Type::Record(fields) = ty else { return Self::Number(number(ty)) };
        let members = fields.iter().enumerate().map(|(at, (name, ty))| {
            let before = if at == 0 { Vec::new() } else { separator.into() };
            (before, name.clone(), Self::numbers(ty, separator, number))
        });
        Self::Record(members.collect(), Vec::new())
    }
}
