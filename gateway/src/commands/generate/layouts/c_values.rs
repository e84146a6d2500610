//! C that declares, writes and reads one value. The cursor is `c`.

use devsgw_codecs::layout::Notation;
use devsgw_codecs::{Endian, Type};

use super::super::c::{RESERVED, literal};
use super::super::interface::identifiers;
use super::shape::{Amount, Number, Scalar, Shape, Text};

/// Octal escapes end by themselves, and no `?` is left to start a trigraph.
pub fn string(bytes: &[u8]) -> String {
    let escaped = bytes.iter().map(|byte| match byte {
        b'\n' => r"\n".to_owned(),
        b'\r' => r"\r".to_owned(),
        b'"' | b'\\' | b'?' => format!("\\{}", char::from(*byte)),
        b' '..=b'~' => char::from(*byte).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

/// In upper case a member could be any system's macro, so it is not.
pub fn member_words<'a>(names: impl Iterator<Item = &'a str>, own: &str) -> Vec<String> {
    let reserved = format!("{RESERVED} {own} complex math_errhandling");
    identifiers(&names.collect::<Vec<_>>(), &reserved, str::to_lowercase)
}

pub fn indent(statements: &str) -> String {
    statements.lines().map(|line| format!("    {line}\n")).collect()
}

pub fn block(head: &str, body: &str) -> String {
    format!("{head}{}{{\n{}}}\n", if head.is_empty() { "" } else { " " }, indent(body))
}

pub fn is_big(endian: Endian) -> bool {
    endian == Endian::Big
}

pub fn scalar_type(Scalar { kind, bits }: Scalar) -> String {
    match (kind, bits.next_power_of_two()) {
        ('b', _) => "bool".into(),
        ('f', 32) => "float".into(),
        ('f', _) => "double".into(),
        ('i', bits) => format!("int{bits}_t"),
        (_, bits) => format!("uint{bits}_t"),
    }
}

pub fn declare(ty: &Type, name: &str) -> String {
    match ty {
        Type::Array(element, len) => declare(element, &format!("{name}[{len}]")),
        Type::Bounded(element, most) => {
            format!(
                "struct {{ size_t count; {}; }} {name}",
                declare(element, &format!("items[{most}]"))
            )
        }
        Type::Record(fields) => {
            let words = member_words(fields.iter().map(|(name, _)| &**name), "");
            let members = ty.items().zip(words).map(|(ty, word)| declare(ty, &word) + "; ");
            format!("struct {{ {}}} {name}", members.collect::<String>())
        }
        Type::Bytes => format!("struct {{ size_t count; uint8_t items[DEVSGW_MAX_TEXT]; }} {name}"),
        Type::String => format!("char {name}[DEVSGW_MAX_TEXT + 1]"),
        Type::FixedString(size) => format!("char {name}[{size} + 1]"),
        _ => format!("{} {name}", scalar_type(Scalar::of(ty))),
    }
}

pub fn put_bytes(bytes: &[u8]) -> String {
    match bytes.len() {
        0 => String::new(),
        len if bytes.iter().all(|byte| *byte == 0) => format!("dgl_fill(c, 0, {len});\n"),
        len => format!("dgl_put_bytes(c, {}, {len});\n", string(bytes)),
    }
}

pub fn expect(bytes: &[u8]) -> String {
    match bytes.len() {
        0 => String::new(),
        len => format!("dgl_expect(c, {}, {len});\n", string(bytes)),
    }
}

/// A record's padding may hold anything.
fn move_past(bytes: &[u8]) -> String {
    match bytes.len() {
        len @ 1.. if bytes.iter().all(|byte| *byte == 0) => format!("dgl_skip(c, {len});\n"),
        _ => expect(bytes),
    }
}

pub fn store(place: &str, ty: &str, value: &str) -> String {
    format!("{{ {ty} value = ({ty}){value}; if (dgl_stores(c)) {place} = value; }}\n")
}

pub fn length(place: &str) -> String {
    format!("dgl_length(c, {place}, sizeof {place} - 1)")
}

fn capacity(amount: Amount) -> String {
    match amount {
        Amount::Exactly(count) | Amount::AtMost(count) => count.to_string(),
        Amount::Any => "DEVSGW_MAX_TEXT".into(),
    }
}

impl Number {
    /// The arguments that say how it is spelt.
    fn arguments(&self) -> String {
        let Self { scalar, style, .. } = self;
        let flags = [
            (style.has_plus, "DGL_PLUS"),
            (style.has_zeros, "DGL_ZEROS"),
            (style.notation == Notation::Exponent, "DGL_EXPONENT"),
            (style.notation == Notation::LowerHex, "DGL_HEX"),
            (style.notation == Notation::UpperHex, "DGL_HEX | DGL_UPPER"),
            (self.is_fixed, "DGL_FIXED"),
            (self.is_json, "DGL_JSON"),
            (scalar.kind == 'i', "DGL_SIGNED"),
            (scalar.kind == 'f' && scalar.bits == 32, "DGL_SINGLE"),
        ];
        let flags: Vec<_> =
            flags.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag)).collect();
        let flags = if flags.is_empty() { "0".into() } else { flags.join(" | ") };
        match scalar.kind {
            'f' => {
                format!("{flags}, {}, {}", style.width, style.decimals.map_or(-1, |it| it as i64))
            }
            _ => format!("{}, {flags}, {}", scalar.bits, style.width),
        }
    }

    fn write(&self, place: &str) -> String {
        match self.scalar.kind {
            'f' => format!("dgl_print_real(c, {place}, {});\n", self.arguments()),
            _ => format!("dgl_print_int(c, (uint64_t){place}, {});\n", self.arguments()),
        }
    }

    fn read(&self, place: &str) -> String {
        let kind = if self.scalar.kind == 'f' { "real" } else { "int" };
        store(
            place,
            &scalar_type(self.scalar),
            &format!("dgl_scan_{kind}(c, {})", self.arguments()),
        )
    }
}

impl Text {
    fn arguments(&self) -> String {
        format!("{}, {}", if self.is_fixed { "DGL_FIXED" } else { "0" }, self.width)
    }

    fn write(&self, text: &str, length: &str) -> String {
        format!(
            "dgl_print_text(c, {text}, {length}, {}, {});\n",
            self.arguments(),
            string(self.stop.as_bytes())
        )
    }

    /// Declares `start` and `length`.
    fn scan(&self) -> String {
        format!(
            "size_t start = c->at, length = dgl_scan_span(c, {}, {}, {}, {});\n",
            self.arguments(),
            string(self.until.as_bytes()),
            self.until.len(),
            self.is_last
        )
    }
}

fn members<'a>(
    members: &'a [(Vec<u8>, String, Shape)],
    place: &'a str,
) -> impl Iterator<Item = (&'a [u8], String, &'a Shape)> {
    let words = member_words(members.iter().map(|(_, name, _)| &**name), "");
    members
        .iter()
        .zip(words)
        .map(move |((before, _, shape), word)| (&**before, format!("{place}.{word}"), shape))
}

fn separated(index: &str, statement: String) -> String {
    if statement.is_empty() { statement } else { format!("if ({index}) {statement}") }
}

pub fn write(shape: &Shape, place: &str, depth: usize) -> String {
    match shape {
        Shape::Binary(Scalar { kind: 'f', bits }, endian) => {
            format!("dgl_put_f{bits}(c, {place}, {});\n", is_big(*endian))
        }
        Shape::Binary(scalar, endian) => {
            let word = match scalar.bits {
                1 | 64 => format!("(uint64_t){place}"),
                bits => format!("dgl_fit(c, (uint64_t){place}, {bits}, {})", scalar.kind == 'i'),
            };
            format!("dgl_put(c, {word}, {}, {});\n", scalar.size(), is_big(*endian))
        }
        Shape::Chars(size) => {
            let rest = size.map(|size| format!("dgl_fill(c, 0, {size} - {});\n", length(place)));
            format!("dgl_put_bytes(c, {place}, {});\n{}", length(place), rest.unwrap_or_default())
        }
        Shape::Number(number) => number.write(place),
        Shape::Text(text) => text.write(place, &length(place)),
        Shape::Named(names, text, number) => {
            // The gateway reads a name only as far as a space.
            let names = names.iter().filter(|(name, _)| !name.contains([' ', '\t']));
            let named = names.map(|(name, int)| {
                let write = text.write(&string(name.as_bytes()), &name.len().to_string());
                format!("if ({place} == {}) {write}else ", literal(*int))
            });
            named.collect::<String>() + &number.write(place)
        }
        Shape::Quoted(_) => format!("dgl_print_quoted(c, {place}, {});\n", length(place)),
        Shape::Items(item, amount, [opener, separator, closer]) => {
            let (i, most) = (format!("i{depth}"), capacity(*amount));
            let (condition, element) = match amount {
                Amount::Exactly(_) => (format!("{i} < {most}"), format!("{place}[{i}]")),
                _ => (
                    format!("{i} < {place}.count && dgl_require(c, {i} < {most})"),
                    format!("{place}.items[{i}]"),
                ),
            };
            let body = separated(&i, put_bytes(separator)) + &write(item, &element, depth + 1);
            put_bytes(opener)
                + &block(&format!("for (size_t {i} = 0; {condition}; {i}++)"), &body)
                + &put_bytes(closer)
        }
        Shape::Record(all, closer) => {
            let each = members(all, place)
                .map(|(before, place, shape)| put_bytes(before) + &write(shape, &place, depth));
            each.collect::<String>() + &put_bytes(closer)
        }
    }
}

/// In a binary frame, what varies in size reaches as far as the variable `end`.
pub fn read(shape: &Shape, place: &str, depth: usize, is_binary: bool) -> String {
    let room = format!("{place}, sizeof {place} - 1");
    match shape {
        Shape::Binary(scalar @ Scalar { kind, bits }, endian) => {
            let word = format!("dgl_get(c, {}, {})", scalar.size(), is_big(*endian));
            let value = match kind {
                'f' => format!("dgl_get_f{bits}(c, {})", is_big(*endian)),
                'b' => format!("dgl_fit(c, {word}, 1, false)"),
                'i' if *bits < 64 => format!("dgl_low({word}, {bits}, true)"),
                _ => word,
            };
            // A port may be wider than its field.
            let wide = Scalar { bits: 64, ..*scalar };
            store(place, &scalar_type(if *kind == 'f' { *scalar } else { wide }), &value)
        }
        Shape::Chars(size) => {
            let size = size.map_or("end - c->at".into(), |size| size.to_string());
            format!("dgl_get_string(c, {size}, {room});\n")
        }
        Shape::Number(number) => number.read(place),
        Shape::Text(text) => {
            block("", &format!("{}dgl_keep(c, start, length, {room});\n", text.scan()))
        }
        Shape::Named(names, text, number) => {
            let named = names.iter().map(|(name, int)| {
                let (len, name) = (name.len(), string(name.as_bytes()));
                let keep = format!("if (dgl_stores(c)) {place} = {};", literal(*int));
                format!("if (length == {len} && !memcmp(c->in + start, {name}, {len})) {{ {keep} }}\nelse ")
            });
            let otherwise = block("", &format!("c->at = start;\n{}", number.read(place)));
            block("", &(text.scan() + &named.collect::<String>() + &otherwise))
        }
        Shape::Quoted(_) => format!("dgl_scan_quoted(c, {room});\n"),
        Shape::Items(item, amount, [opener, separator, closer]) => {
            let (i, most) = (format!("i{depth}"), capacity(*amount));
            let body = |element: String| {
                separated(&i, expect(separator)) + &read(item, &element, depth + 1, is_binary)
            };
            let items = if let Amount::Exactly(_) = amount {
                block(
                    &format!("for (size_t {i} = 0; {i} < {most} && !c->status; {i}++)"),
                    &body(format!("{place}[{i}]")),
                )
            } else {
                let body = body(format!("{place}.items[{i}]"));
                let (condition, body) = match is_binary {
                    true => (" && c->at < end", body),
                    false => (
                        "",
                        format!(
                            "size_t mark{depth} = c->at;\n{body}if (dgl_undo(c, mark{depth})) break;\n"
                        ),
                    ),
                };
                let each =
                    block(&format!("for (; {i} < {most} && !c->status{condition}; {i}++)"), &body);
                block(
                    "",
                    &format!("size_t {i} = 0;\n{each}if (dgl_stores(c)) {place}.count = {i};\n"),
                )
            };
            expect(opener) + &items + &expect(closer)
        }
        Shape::Record(all, closer) => {
            let each = members(all, place).map(|(before, place, shape)| {
                move_past(before) + &read(shape, &place, depth, is_binary)
            });
            each.collect::<String>() + &move_past(closer)
        }
    }
}
