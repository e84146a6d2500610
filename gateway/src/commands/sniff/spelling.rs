//! Bytes from the wire as text that can steer neither a terminal nor the YAML reader.

use std::collections::HashSet;

/// A YAML scalar that reads back as `text`.
pub fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for (at, c) in text.char_indices() {
        match c {
            // `${` would name an environment variable.
            '$' if text[at..].starts_with("${") => quoted += "\\x24",
            '"' | '\\' | '\t' | '\r' | '\n' => quoted.extend(c.escape_default()),
            ' '..='~' | '°' | 'µ' => quoted.push(c),
            ..='\u{ffff}' => quoted += &format!("\\u{:04x}", u32::from(c)),
            _ => quoted += &format!("\\U{:08x}", u32::from(c)),
        }
    }
    quoted + "\""
}

/// The start of a frame for a comment: as text if it mostly is, or else in hex.
pub fn glimpse(bytes: &[u8]) -> String {
    let plain = bytes.iter().filter(|it| matches!(it, b' '..=b'~' | b'\r' | b'\n' | b'\t')).count();
    let is_text = 10 * plain >= 8 * bytes.len();
    let start = &bytes[..bytes.len().min(if is_text { 70 } else { 24 })];
    let shown = match is_text {
        true => start.escape_ascii().to_string().replace("\\\"", "\""),
        false => hex(start),
    };
    shown + if start.len() < bytes.len() { " ..." } else { "" }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// The size and up to four rows of hex, with the printable characters beside them.
pub fn dump(bytes: &[u8]) -> String {
    let row = |(position, row): (usize, &[u8])| {
        let letter = |byte: &u8| if matches!(byte, b' '..=b'~') { char::from(*byte) } else { '.' };
        let size = if position == 0 { format!("{} B", bytes.len()) } else { String::new() };
        format!("{size:>8}  {:47}  {}", hex(row), row.iter().map(letter).collect::<String>())
    };
    let rows: Vec<_> = bytes.chunks(16).take(4).enumerate().map(row).collect();
    rows.join("\n") + if bytes.len() > 64 { " ..." } else { "" }
}

pub fn plural(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// Gives out port names that need no quotes, each once.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    pub fn fresh(&mut self, label: &str) -> String {
        let words = label.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
        let mut base = words.collect::<Vec<_>>().join("_");
        base.truncate(60);
        let is_keyword = ["null", "true", "false"].contains(&&*base.to_lowercase());
        if is_keyword || !base.starts_with(|c: char| c.is_ascii_alphabetic()) {
            base.insert_str(0, "value");
        }
        let (mut name, mut number) = (base.clone(), 1);
        while !self.0.insert(name.clone()) {
            number += 1;
            name = format!("{base}_{number}");
        }
        name
    }
}
