//! Reading a frame of text. A value reaches as far as the literal that follows it.

use super::{LINE_ENDS, Notation, PUNCTUATION, Piece, Style, TextLayout, nmea};
use crate::codec::{number, text};
use crate::layout::reader::{Bag, Miss, Why};
use crate::user_text::excerpt;
use crate::{PortFormat, Type, Value, WireError};

/// What ends a cell.
#[derive(Clone, Copy)]
pub(super) enum Until<'a> {
    Literal(&'a str),
    /// The literal that the frame ends with.
    LastLiteral(&'a str),
    Width(usize),
    End,
}

impl TextLayout {
    /// What ends the cell that `rest` follows.
    pub(super) fn until<'a>(style: Option<&Style>, rest: &'a [Piece]) -> Until<'a> {
        let width = style.map_or(0, |style| style.width);
        let is_digit = |c: char| c.is_ascii_hexdigit() || c == '.';
        match rest {
            [] => Until::End,
            [Piece::Literal(literal)] if literal.starts_with('.') => Until::LastLiteral(literal),
            [Piece::Literal(literal), ..] if width == 0 || !literal.starts_with(is_digit) => {
                Until::Literal(literal)
            }
            _ => Until::Width(width),
        }
    }

    pub(super) fn cursor<'t>(&self, text: &'t str) -> Cursor<'t> {
        Cursor { rest: text, blanks: if self.has_tabs { &[' '] } else { &[' ', '\t'] } }
    }

    pub(in crate::layout) fn read<'a>(
        &'a self,
        ports: &[PortFormat],
        frame: &str,
        bag: &mut Bag,
    ) -> Result<(), Miss<'a>> {
        let text = frame.trim_start_matches(|c| c == ' ' || LINE_ENDS.contains(&c));
        if let Some(end) = text.find(['\r', '\n']).filter(|_| !self.has_several_lines()) {
            return Err(Miss::foreign(end + frame.len() - text.len(), Why::MoreText));
        }
        let mut cursor = self.cursor(text);
        for (position, piece) in self.read_pieces.iter().enumerate() {
            let (at, rest) = (frame.len() - cursor.rest.len(), &self.read_pieces[position + 1..]);
            match piece {
                Piece::Literal(literal) if !cursor.take_literal(literal) => {
                    let miss = if position == 0 { Miss::foreign } else { Miss::meant };
                    return Err(miss(at, Why::Literal(literal)));
                }
                Piece::Literal(_) => {}
                Piece::Any => _ = cursor.take_text(Self::until(None, rest)),
                Piece::Cell(port, style) => {
                    let until = Self::until(Some(style), rest);
                    let read = cursor.take_cell(&ports[*port], style, until, bag.add(*port));
                    read.map_err(|error| match until {
                        // Then the number is not at fault, but has run on into other text.
                        Until::Literal(literal) if !self.cursor(&frame[at..]).has_ahead(until) => {
                            let is_numeric = |c: char| c.is_ascii_digit() || " +-.".contains(c);
                            let after = frame[at..].trim_start_matches(is_numeric);
                            Miss::meant(frame.len() - after.len(), Why::Literal(literal))
                        }
                        _ => Miss::meant(at, Why::Value(*port, error)),
                    })?;
                }
                Piece::Nmea => {
                    let expected = nmea(&text.as_bytes()[..text.len() - cursor.rest.len()]);
                    if !cursor
                        .take_text(Until::Width(2))
                        .eq_ignore_ascii_case(&format!("{expected:02X}"))
                    {
                        return Err(Miss::meant(at, Why::Nmea(expected)));
                    }
                }
            }
        }
        cursor.skip_blanks();
        match cursor.rest {
            "" => Ok(()),
            rest => Err(Miss::meant(frame.len() - rest.len(), Why::MoreText)),
        }
    }
}

/// The text that has not been read yet.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'t> {
    rest: &'t str,
    blanks: &'static [char],
}

impl<'t> Cursor<'t> {
    fn skip_blanks(&mut self) -> bool {
        let before = self.rest.len();
        self.rest = self.rest.trim_start_matches(self.blanks);
        self.rest.len() < before
    }

    /// Moves past `literal`, in which a space stands for any number of them.
    fn take_literal(&mut self, literal: &str) -> bool {
        let (mut ahead, mut previous) = (*self, "");
        for (position, word) in literal.split(' ').enumerate() {
            let is_optional = previous.ends_with(PUNCTUATION) || word.starts_with(PUNCTUATION);
            let is_first_space = position == 1 || !previous.is_empty();
            if position > 0 && is_first_space && !ahead.skip_blanks() && !is_optional {
                return false;
            }
            let Some(rest) = ahead.rest.strip_prefix(word) else { return false };
            (ahead.rest, previous) = (rest, word);
        }
        *self = ahead;
        true
    }

    fn is_at(mut self, until: Until<'_>) -> bool {
        match until {
            Until::Literal(literal) => self.take_literal(literal),
            Until::LastLiteral(literal) => {
                self.take_literal(literal) && self.rest.trim_start_matches(self.blanks).is_empty()
            }
            Until::Width(_) | Until::End => false,
        }
    }

    /// Takes the characters before the first at which `ends` holds.
    fn take_before(&mut self, mut ends: impl FnMut(usize, char, Self) -> bool) -> &'t str {
        let ahead = |at| Self { rest: &self.rest[at..], ..*self };
        let end = self.rest.char_indices().find(|(at, c)| ends(*at, *c, ahead(*at)));
        let taken;
        (taken, self.rest) = self.rest.split_at(end.map_or(self.rest.len(), |(at, _)| at));
        taken
    }

    pub(super) fn take_text(&mut self, until: Until<'_>) -> &'t str {
        let (mut count, mut follows_blank) = (0, false);
        self.take_before(|_, c, ahead| {
            count += 1;
            // Trying each blank of a long run would take the square of its length.
            let is_in_run =
                std::mem::replace(&mut follows_blank, c == ' ' || c == '\t') && follows_blank;
            match until {
                Until::Width(width) => count > width,
                _ => (!is_in_run || !ahead.blanks.contains(&c)) && ahead.is_at(until),
            }
        })
    }

    fn has_ahead(mut self, until: Until<'_>) -> bool {
        self.take_text(until);
        !self.rest.is_empty()
    }

    /// One number of a cell, without the spaces around it.
    fn take_word(&mut self, until: Until<'_>, separator: Option<Option<&str>>) -> &'t str {
        if let Until::Width(_) = until {
            return self.take_text(until).trim();
        }
        self.skip_blanks();
        let mut previous = 'e';
        self.take_before(|_, c, ahead| {
            let is_own_sign =
                matches!(std::mem::replace(&mut previous, c), 'e' | 'E') && matches!(c, '-' | '+');
            let separates =
                separator.is_some_and(|it| ahead.is_at(Until::Literal(it.unwrap_or(","))));
            !is_own_sign && (ahead.blanks.contains(&c) || separates || ahead.is_at(until))
        })
    }

    /// Moves past spaces, unless what follows the cell starts with them.
    fn end_cell(&mut self, until: Until<'_>) {
        if !matches!(until, Until::Width(_)) && !self.is_at(until) {
            self.skip_blanks();
        }
    }

    fn take_separator(&mut self, separator: Option<&str>) -> bool {
        let mut ahead = *self;
        let has_blanks = ahead.skip_blanks();
        let literal = separator.unwrap_or(",");
        if self.take_literal(literal) {
            return true;
        }
        let is_taken = ahead.take_literal(literal) || (has_blanks && separator.is_none());
        if is_taken {
            *self = ahead;
        }
        is_taken
    }

    /// A list in brackets, as Python prints one.
    fn take_bracketed(&mut self) -> &'t str {
        let mut depth = 0;
        self.take_before(|at, c, _| {
            let is_closed = at > 0 && depth == 0;
            depth += i32::from(matches!(c, '(' | '[')) - i32::from(matches!(c, ')' | ']'));
            is_closed
        })
    }

    fn take_list(&mut self, ty: &Type, style: &Style, until: Until<'_>) -> Vec<&'t str> {
        let (separator, varies) = (style.separator.as_deref(), ty.item_count().is_none());
        let has_ended = |mut ahead: Self| {
            ahead.end_cell(until);
            ahead.rest.is_empty() || ahead.is_at(until)
        };
        let (mut words, most) = (Vec::new(), ty.leaf_count() + usize::from(varies));
        while !(varies && has_ended(*self)) {
            words.push(self.take_word(until, Some(separator)));
            if words.len() == most
                || (varies && has_ended(*self))
                || !self.take_separator(separator)
            {
                break;
            }
        }
        words
    }

    fn take_cell(
        &mut self,
        port: &PortFormat,
        style: &Style,
        until: Until<'_>,
        value: &mut Value,
    ) -> Result<(), WireError> {
        let ty = port.ty();
        if ty.is_text() {
            let text = self.take_text(until);
            *value = Value::from(if style.width > 0 { text.trim_end() } else { text });
            return Ok(ty.convert(value)?);
        }
        let read = if !ty.is_list() {
            let word = self.take_word(until, None);
            match port.names.iter().find(|(name, _)| name == word) {
                Some((_, named)) => Ok(Value::Int(*named)),
                None => read_word(ty, style, word),
            }
            .map(|read| *value = read)
        } else if self.rest.trim_start().starts_with(['(', '['])
            && style.notation == Notation::Plain
        {
            self.skip_blanks();
            let list = self.take_bracketed();
            match list.ends_with([')', ']']) {
                true => text::decode(ty, list.as_bytes(), value),
                false => Err(WireError::malformed("a bracket is not closed")),
            }
        } else {
            let mut words = self.take_list(ty, style, until).into_iter();
            text::fill(ty, words.len(), value, &mut |leaf| {
                read_word(leaf, style, words.next().unwrap_or(""))
            })
        };
        self.end_cell(until);
        read
    }
}

fn read_word(ty: &Type, style: &Style, word: &str) -> Result<Value, WireError> {
    match (ty, style.notation) {
        _ if word.is_empty() => Err(WireError::malformed("a cell is empty")),
        _ if style.has_zeros && word.len() < style.width && !word.contains(['n', 'N']) => Err(
            WireError::Malformed(format!("`{}` is shorter than {}", excerpt(word), style.width)),
        ),
        (Type::Bytes, _) => {
            let mut value = Value::default();
            text::decode(ty, word.as_bytes(), &mut value).map(|()| value)
        }
        (Type::Int(int), Notation::LowerHex | Notation::UpperHex) => {
            let count = 1i128 << (8 * int.size());
            let digits = word.strip_prefix("0x").unwrap_or(word);
            let bits =
                u64::from_str_radix(digits, 16).ok().map(i128::from).filter(|bits| *bits < count);
            let invalid =
                || WireError::Malformed(format!("`{}` is not a {ty} in hex", excerpt(word)));
            bits.map(|bits| Value::Int(if int.holds(bits) { bits } else { bits - count }))
                .ok_or_else(invalid)
        }
        _ => number::parse(ty, word),
    }
}
