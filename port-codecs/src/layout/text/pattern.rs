//! Reading a pattern, and refusing one whose values could not be told apart.

use std::ops::Range;

use super::{LINE_ENDS, Notation, Piece, Style, TextLayout};
use crate::codec::text;
use crate::layout::LayoutError;
use crate::user_text::{closest, excerpt};
use crate::{PortFormat, Type};

const MAX_WIDTH: usize = 255;
const STYLES: &str =
    "write as in `{x:.2}`, `{x:5}`, `{x:03}`, `{x:+}`, `{x:x}`, `{x:e}`, `{x:s}` or `{x:,}`";

impl TextLayout {
    /// An error's place is in the bytes of `pattern`.
    pub fn new(pattern: &str, ports: &[PortFormat]) -> Result<Self, LayoutError> {
        let placed = split(pattern, ports)?;
        for (position, (at, _)) in placed.iter().enumerate() {
            let pieces = placed[position..].iter().map(|(_, piece)| piece);
            check_end(pieces, ports)
                .map_err(|(cause, help)| LayoutError::new(at.clone(), cause, help))?;
        }
        let pieces: Vec<_> = placed.into_iter().map(|(_, piece)| piece).collect();
        let mut read_pieces = pieces.clone();
        let is_padding = |c| c == ' ' || LINE_ENDS.contains(&c);
        if let Some(Piece::Literal(first)) = read_pieces.first_mut() {
            *first = first.trim_start_matches(is_padding).to_owned();
        }
        if let Some(Piece::Literal(last)) = read_pieces.last_mut() {
            *last = last.trim_end_matches(is_padding).to_owned();
        }
        read_pieces.retain(|piece| *piece != Piece::Literal(String::new()));
        if pieces.is_empty() {
            return Err(LayoutError::new(
                0..0,
                "this text is empty",
                "write the frame, with `{port}` for each value",
            ));
        }
        Ok(Self { pieces, read_pieces, has_tabs: pattern.contains('\t') })
    }
}

fn split(pattern: &str, ports: &[PortFormat]) -> Result<Vec<(Range<usize>, Piece)>, LayoutError> {
    let (mut pieces, mut at) = (Vec::<(Range<usize>, Piece)>::new(), 0);
    while let Some(c) = pattern[at..].chars().next() {
        let (start, rest) = (at, &pattern[at..]);
        let is_escaped = rest.starts_with("{{") || rest.starts_with("}}");
        at += if is_escaped { 2 } else { c.len_utf8() };
        if is_escaped || !matches!(c, '{' | '}') {
            match pieces.last_mut() {
                Some((range, Piece::Literal(literal))) => {
                    literal.push(c);
                    range.end = at;
                }
                _ => pieces.push((start..at, Piece::Literal(c.into()))),
            }
            continue;
        }
        let inside = rest.strip_prefix('{').and_then(|it| it.split_once('}'));
        let Some((inside, _)) = inside.filter(|(inside, _)| !inside.contains('{')) else {
            let help = format!("a port is `{{name}}`, and a brace of the frame itself is `{c}{c}`");
            return Err(LayoutError::new(start..at, "this brace has no partner", help));
        };
        at += inside.len() + 1;
        let piece = cell(inside, ports)
            .map_err(|(cause, help)| LayoutError::new(start..at, cause, help))?;
        pieces.push((start..at, piece));
    }
    Ok(pieces)
}

type Refusal = (String, String);

fn cell(inside: &str, ports: &[PortFormat]) -> Result<Piece, Refusal> {
    let find = |name: &str| ports.iter().position(|port| port.name == name.trim());
    // A port's name may hold a colon.
    let (name, style) =
        inside.split_once(':').filter(|_| find(inside).is_none()).unwrap_or((inside, ""));
    let port = match (inside, find(name)) {
        ("", _) => return Ok(Piece::Any),
        ("$nmea", _) => return Ok(Piece::Nmea),
        (_, Some(port)) => port,
        (_, None) => {
            let help = match closest(name, ports.iter().map(|port| &*port.name).chain(["$nmea"])) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "declare it, or write `{{` and `}}` for braces of the frame itself".into(),
            };
            return Err((format!("there is no port `{}` here", excerpt(name)), help));
        }
    };
    let ty = ports[port].ty();
    if text::check(ty).is_err() {
        let help = "a list in text holds numbers, and only the outermost varies in length";
        return Err((format!("text cannot carry {ty}"), help.into()));
    }
    let style = read_style(style)
        .ok_or_else(|| (format!("`{}` is no format", excerpt(style)), STYLES.into()))?;
    let is_real = |leaf: &Type| matches!(leaf, Type::F32 | Type::F64);
    let needs = match style.notation {
        Notation::LowerHex | Notation::UpperHex
            if !ty.all_leaves(&|it| matches!(it, Type::Int(_))) =>
        {
            "integers"
        }
        Notation::Name if ports[port].names.is_empty() && !ty.is_text() => "a port with `names`",
        Notation::Exponent if !ty.all_leaves(&is_real) => "reals",
        _ if style.decimals.is_some() && ty.all_leaves(&|it| !is_real(it)) => "reals",
        _ if style.separator.is_some() && !ty.is_list() => "arrays and records",
        _ => return Ok(Piece::Cell(port, style)),
    };
    Err((
        format!("this format is for {needs}, and `{}` is {ty}", ports[port].name),
        "remove it, or change the port".into(),
    ))
}

fn read_style(mut rest: &str) -> Option<Style> {
    fn take(rest: &mut &str, sign: char) -> bool {
        rest.strip_prefix(sign).map(|after| *rest = after).is_some()
    }
    fn number(rest: &mut &str) -> Option<Option<usize>> {
        let digits;
        (digits, *rest) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        if digits.is_empty() {
            Some(None)
        } else {
            digits.parse().ok().filter(|it| *it <= MAX_WIDTH).map(Some)
        }
    }
    let rest = &mut rest;
    let (has_plus, has_zeros) = (take(rest, '+'), take(rest, '0'));
    let width = number(rest)?.unwrap_or(0);
    let decimals = if take(rest, '.') { Some(number(rest)??) } else { None };
    // `f` and `d` are what C and Python users type.
    let letters = [
        ('e', Notation::Exponent),
        ('x', Notation::LowerHex),
        ('X', Notation::UpperHex),
        ('s', Notation::Name),
        ('f', Notation::Plain),
        ('d', Notation::Plain),
    ];
    let notation =
        letters.into_iter().find(|(letter, _)| take(rest, *letter)).unwrap_or_default().1;
    let could_be_number = |c: char| c.is_alphanumeric() || ".+-\r\n".contains(c);
    let separator = Some(rest.to_string()).filter(|it| !it.is_empty());
    (!rest.contains(could_be_number)).then_some(Style {
        has_plus,
        has_zeros,
        width,
        decimals,
        notation,
        separator,
    })
}

/// Whether the end of the first of these pieces can be found.
fn check_end<'a>(
    mut pieces: impl Iterator<Item = &'a Piece>,
    ports: &[PortFormat],
) -> Result<(), Refusal> {
    let (first, next, third) = (pieces.next(), pieces.next(), pieces.next());
    let between =
        "put the text that separates them there, or give the first a width, as in `{x:03}`";
    let (port, style) = match (first, next) {
        (Some(Piece::Cell(port, style)), _) => (&ports[*port], style),
        (Some(Piece::Any), Some(Piece::Cell(..) | Piece::Any | Piece::Nmea)) => {
            return Err(("nothing stands between this and the next value".into(), between.into()));
        }
        _ => return Ok(()),
    };
    let (name, ty) = (&port.name, port.ty());
    let has_point = !ty.all_leaves(&|leaf| !matches!(leaf, Type::F32 | Type::F64));
    let is_hex = matches!(style.notation, Notation::LowerHex | Notation::UpperHex);
    let is_digit = |c: char| c.is_digit(if is_hex { 16 } else { 10 }) || (c == '.' && has_point);
    let is_separator = |c: char| {
        style.separator.as_ref().map_or(" ,\t".contains(c), |it| c == ' ' || it.contains(c))
    };
    let cause = match next {
        Some(Piece::Literal(literal))
            if matches!(ty, Type::Bounded(..))
                && third.is_some()
                && literal.chars().all(is_separator) =>
        {
            let help = "put it last, or in brackets";
            return Err((
                format!("`{name}` varies in length, and nothing shows where it ends"),
                help.into(),
            ));
        }
        _ if style.width > 0 && !ty.is_list() => return Ok(()),
        // A full stop at the end of the frame is none of the number's.
        Some(Piece::Literal(literal)) if literal.starts_with('.') && third.is_none() => {
            return Ok(());
        }
        Some(Piece::Literal(literal)) if !ty.is_text() && literal.starts_with(is_digit) => {
            format!("the text after `{name}` could be a part of its number")
        }
        Some(Piece::Literal(_)) | None => return Ok(()),
        Some(_) => format!("nothing stands between `{name}` and the next value"),
    };
    Err((cause, between.into()))
}
