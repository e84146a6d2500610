//! What a program prints, as lines of the gateway's log.

use std::io::{self, BufRead, BufReader, Read};

use devsgw_codecs::user_text::printable;

use crate::context::Entered;

const MAX_LINE: usize = 1000;

/// Logs on a thread of its own until the stream ends, so that a flood holds up no frame.
pub(super) fn follow(
    name: &str,
    stream: impl Read + Send + 'static,
    following: Entered,
) -> io::Result<()> {
    let name = name.to_owned();
    let follow = move || {
        if let Err(error) = each_line(stream, |line| tracing::info!("{name}: {line}")) {
            tracing::warn!("{name}: cannot read what its program prints: {error}");
        }
        drop(following);
    };
    std::thread::Builder::new().name("program-log".into()).spawn(follow).map(drop)
}

fn each_line(stream: impl Read, mut show: impl FnMut(&str)) -> io::Result<()> {
    let (mut stream, mut bytes) = (BufReader::new(stream), Vec::new());
    while stream.by_ref().take(MAX_LINE as u64 + 1).read_until(b'\n', &mut bytes)? > 0 {
        let is_cut = bytes.len() > MAX_LINE && !bytes.ends_with(b"\n");
        bytes.truncate(MAX_LINE);
        let line = printable(&String::from_utf8_lossy(&bytes).trim_end().replace('\t', "    "));
        if is_cut {
            show(&format!("{line}… (cut at {MAX_LINE} bytes)"));
            stream.skip_until(b'\n')?;
        } else {
            show(&line);
        }
        bytes.clear();
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_printable_and_bounded_and_the_last_needs_no_end() {
        let full = "x".repeat(MAX_LINE);
        let printed = format!("\x1b[2Ja\rb\r\n{full}\n{full}{full}y\n\tlast");
        let mut lines = Vec::new();
        each_line(printed.as_bytes(), |line| lines.push(line.to_owned())).unwrap();
        let cut = format!("{full}… (cut at 1000 bytes)");
        assert_eq!(lines, [r"\u{1b}[2Ja\rb", &full, &cut, "    last"]);
    }
}
