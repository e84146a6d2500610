//! Writing a frame of text.

use super::reading::Until;
use super::{Notation, Piece, Style, TextLayout, nmea};
use crate::codec::{for_each_leaf, unfit};
use crate::layout::{ValueOf, required};
use crate::user_text::excerpt;
use crate::{PortFormat, Type, Value, WireError};

impl TextLayout {
    pub(in crate::layout) fn write(
        &self,
        ports: &[PortFormat],
        value_of: ValueOf<'_, '_>,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        let start = out.len();
        for (position, piece) in self.pieces.iter().enumerate() {
            match piece {
                Piece::Literal(literal) => out.extend(literal.bytes()),
                Piece::Any => {}
                Piece::Nmea => out.extend(format!("{:02X}", nmea(&out[start..])).bytes()),
                Piece::Cell(port, style) => {
                    let cell = cell(&ports[*port], style, required(value_of, *port)?)?;
                    let until = Self::until(Some(style), &self.pieces[position + 1..]);
                    self.check_cell(&cell, ports[*port].ty(), until)?;
                    out.extend(cell.bytes());
                }
            }
        }
        Ok(())
    }

    /// A value must not pass for the end of its cell: the rest would be taken for a command.
    fn check_cell(&self, cell: &str, ty: &Type, until: Until<'_>) -> Result<(), WireError> {
        let cause = match until {
            Until::Width(width) if cell.chars().count() > width => format!("is wider than {width}"),
            _ if !ty.is_text() => return Ok(()),
            _ if cell.contains(|c: char| c.is_control() && c != '\t') => {
                "holds a line end or another control character".to_owned()
            }
            Until::Literal(literal) => {
                let (text, literal) = (cell.trim_end(), literal.trim_end_matches(['\r', '\n']));
                let followed = format!("{text}{literal}");
                if literal.is_empty()
                    || self.cursor(&followed).take_text(Until::Literal(literal)) == text
                {
                    return Ok(());
                }
                format!("holds `{}`, which ends it in this frame", excerpt(literal))
            }
            _ => return Ok(()),
        };
        Err(WireError::Malformed(format!("`{}` {cause}", excerpt(cell))))
    }
}

fn cell(port: &PortFormat, style: &Style, value: &Value) -> Result<String, WireError> {
    let width = style.width;
    if let Value::Text(text) = value {
        return Ok(format!("{text:width$}"));
    }
    let named = port.names.iter().find(|(_, int)| *value == Value::Int(*int));
    if let Some((name, _)) = named.filter(|_| style.notation == Notation::Name) {
        return Ok(format!("{name:width$}"));
    }
    let mut words = Vec::new();
    for_each_leaf(port.ty(), value, &mut |ty, leaf| {
        words.push(pad(&spell(ty, style, leaf)?, style));
        Ok(())
    })?;
    Ok(words.join(style.separator.as_deref().unwrap_or(" ")))
}

fn spell(ty: &Type, style: &Style, value: &Value) -> Result<String, WireError> {
    Ok(match (ty, value, style.notation) {
        (_, Value::Bool(flag), _) => u8::from(*flag).to_string(),
        (Type::Int(int), Value::Int(number), Notation::LowerHex | Notation::UpperHex) => {
            let bits = number.rem_euclid(1 << (8 * int.size()));
            if style.notation == Notation::UpperHex {
                format!("{bits:X}")
            } else {
                format!("{bits:x}")
            }
        }
        (_, Value::Int(_) | Value::Bytes(_), _) => value.to_string(),
        (_, Value::Float(float), _) if float.is_nan() => "nan".to_owned(),
        (Type::F32, Value::Float(float), _) => spell_real(*float as f32, style),
        (_, Value::Float(float), _) => spell_real(*float, style),
        _ => return Err(unfit(value, ty)),
    })
}

/// No exponent unless it is asked for: Arduino's `parseFloat` reads `1e-7` as 1.
fn spell_real(real: impl std::fmt::Display + std::fmt::LowerExp, style: &Style) -> String {
    match (style.notation, style.decimals) {
        (Notation::Exponent, Some(decimals)) => format!("{real:.decimals$e}"),
        (Notation::Exponent, None) => format!("{real:e}"),
        (_, Some(decimals)) => format!("{real:.decimals$}"),
        (_, None) => {
            let digits = real.to_string();
            if digits.contains(['.', 'i']) { digits } else { digits + ".0" }
        }
    }
}

fn pad(number: &str, style: &Style) -> String {
    let (sign, digits) = match number.strip_prefix('-') {
        Some(digits) => ("-", digits),
        None => (if style.has_plus { "+" } else { "" }, number),
    };
    let missing = style.width.saturating_sub(sign.len() + digits.len());
    match style.has_zeros && !matches!(digits, "nan" | "inf") {
        true => format!("{sign}{}{digits}", "0".repeat(missing)),
        false => format!("{}{sign}{digits}", " ".repeat(missing)),
    }
}
