//! Text as people save and type it. Every file that a user writes is read through here.

use std::time::Duration;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of a file, without its byte-order mark and with `\n` ending every line.
///
/// UTF-16 is known by its mark or its zero bytes. A line that is not UTF-8 is Windows-1252.
pub fn decode(bytes: &[u8]) -> String {
    let (encoding, body) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, mark)), _) => (Some(encoding), &bytes[mark..]),
        (None, [1..=255, 0, ..]) => (Some(UTF_16LE), bytes),
        (None, [0, 1..=255, ..]) => (Some(UTF_16BE), bytes),
        (None, _) => (None, bytes),
    };
    let text: String = match encoding {
        Some(wide) if wide == UTF_16LE || wide == UTF_16BE => {
            wide.decode_without_bom_handling(body).0.into_owned()
        }
        // By line, so that one comment from an old editor does not garble the names elsewhere.
        _ => body
            .split_inclusive(|byte| *byte == b'\n')
            .map(|line| match std::str::from_utf8(line) {
                Ok(line) => line.to_owned(),
                // Other code pages have letters where this one has controls, which YAML refuses.
                Err(_) => {
                    let line = WINDOWS_1252.decode_without_bom_handling(line).0;
                    line.replace(|c| ('\u{80}'..='\u{9f}').contains(&c), "\u{fffd}")
                }
            })
            .collect(),
    };
    // Ctrl-Z is the end-of-file mark of DOS editors.
    text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n")
}

/// The candidate that `word` is most likely a slip for.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let len = word.chars().count();
    if len > 200 {
        return None;
    }
    let most = (len / 3).max(1);
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().take(len + most + 1).count() <= len + most)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= most)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// The start of `text`, short enough for a message and with control characters escaped.
pub fn excerpt(text: &str) -> String {
    let mut chars = text.chars();
    let shown = printable(&chars.by_ref().take(60).collect::<String>());
    if chars.next().is_some() { shown + "…" } else { shown }
}

/// `text` with control characters escaped, so that it cannot steer a terminal or forge a line.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}

/// Why a text is not a duration.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DurationError {
    /// A bare number, which could mean seconds or milliseconds.
    #[error("the duration `{0}` has no unit: write `{0}ms` or `{0}s`")]
    NoUnit(String),
    /// Anything else that is not a number and a unit.
    #[error("`{0}` is not a duration: write a number and ns, us, ms, s, min or h, as in `1.5s`")]
    Malformed(String),
    /// So long that sums of times could overflow.
    #[error("the duration `{0}` is longer than the limit of ten years")]
    TooLong(String),
}

/// Reads `50ms`, `1.5 s` or `2min`.
pub fn parse_duration(text: &str) -> Result<Duration, DurationError> {
    const TEN_YEARS: f64 = 3.2e17;
    let text = text.trim();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let malformed = || DurationError::Malformed(excerpt(text));
    let number: f64 = number.parse().map_err(|_| malformed())?;
    let nanos = number
        * match unit.trim_start() {
            "" => return Err(DurationError::NoUnit(excerpt(text))),
            "ns" => 1.0,
            "us" | "µs" | "μs" => 1e3,
            "ms" => 1e6,
            "s" => 1e9,
            "m" | "min" => 60e9,
            "h" => 3600e9,
            _ => return Err(malformed()),
        };
    if nanos > TEN_YEARS {
        return Err(DurationError::TooLong(excerpt(text)));
    }
    Ok(Duration::from_nanos(nanos.round() as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "a: é\nb\n";
        let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let (little, big): (Vec<u8>, Vec<u8>) = (utf16(u16::to_le_bytes), utf16(u16::to_be_bytes));
        for saved in [
            b"\xef\xbb\xbfa: \xc3\xa9\r\nb\r\n".to_vec(),
            b"a: \xe9\rb\n\x1a".to_vec(),
            [&[0xff, 0xfe], &little[..]].concat(),
            [&[0xfe, 0xff], &big[..]].concat(),
            little,
            big,
        ] {
            assert_eq!(decode(&saved), text, "{saved:02x?}");
        }
    }

    #[test]
    fn a_dos_umlaut_is_no_control_character() {
        assert_eq!(decode(b"# f\x81r"), "# f\u{fffd}r");
    }

    #[test]
    fn durations_need_a_unit() {
        assert_eq!(parse_duration("1.5 s"), Ok(Duration::from_millis(1500)));
        assert_eq!(parse_duration("0.29ms"), Ok(Duration::from_micros(290)));
        assert_eq!(parse_duration("500"), Err(DurationError::NoUnit("500".into())));
        assert_eq!(parse_duration("1,5s"), Err(DurationError::Malformed("1,5s".into())));
        assert_eq!(parse_duration("-1s"), Err(DurationError::Malformed("-1s".into())));
        assert_eq!(parse_duration("999999h"), Err(DurationError::TooLong("999999h".into())));
    }

    #[test]
    fn only_near_words_are_suggested() {
        assert_eq!(closest("input", ["outputs", "inputs"]), Some("inputs"));
        assert_eq!(closest("INIR", ["InIR"]), Some("InIR"));
        assert_eq!(closest("banana", ["outputs", "inputs"]), None);
    }
}
