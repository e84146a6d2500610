//! Traffic that is text: where its frames end, and what kinds there are.

mod cells;
mod json;
mod kinds;
mod pattern;

use serde_json::Value as Json;

use super::capture::Capture;
use super::draft::Layout;
use super::guess::Kinds;
use super::spelling::Names;

/// How many frames are studied.
const MAX_LINES: usize = 2000;
const LINE_ENDS: [char; 3] = ['\r', '\n', '\0'];
/// Signs that can end a frame, the likeliest first.
const CLOSING_SIGNS: &[u8] = b"\x03>}#!;|~*&@$";

fn as_text(frame: &[u8]) -> Option<&str> {
    let text = std::str::from_utf8(frame).ok()?.trim_end_matches(LINE_ENDS);
    let body = text.trim_start_matches('\x02').trim_end_matches('\x03');
    let is_odd = |c: char| c.is_control() && !"\t\r\n\x1b".contains(c);
    // A small binary number is a letter and zeros.
    let is_number = text.len() < 2 && frame.ends_with(&[0]);
    (!body.contains(is_odd) && !body.trim().is_empty() && !is_number)
        .then(|| text.trim_matches(' '))
}

/// The frames that are text, if nearly all of the later half are.
pub fn lines_of<'a>(frames: &[&'a [u8]]) -> Option<Vec<&'a str>> {
    let later = &frames[frames.len() / 2..];
    let size = |frames: &mut dyn Iterator<Item = &&[u8]>| frames.map(|it| it.len()).sum::<usize>();
    let text = size(&mut later.iter().filter(|it| as_text(it).is_some()));
    (text > 0 && 10 * text >= 9 * size(&mut later.iter()))
        .then(|| frames.iter().filter_map(|it| as_text(it)).collect())
}

/// Whole lines, and JSON objects however many lines they take.
fn cut_lines(mut rest: &[u8]) -> Vec<&[u8]> {
    let mut lines = Vec::new();
    loop {
        let blanks = rest.iter().take_while(|it| b"\r\n ".contains(it)).count();
        rest = &rest[blanks..];
        let mut objects = serde_json::Deserializer::from_slice(rest).into_iter::<Json>();
        let is_object = rest.starts_with(b"{") && matches!(objects.next(), Some(Ok(_)));
        let line_end = || rest.iter().position(|it| b"\r\n".contains(it));
        let Some(end) = is_object.then(|| objects.byte_offset()).or_else(line_end) else {
            return lines;
        };
        lines.push(&rest[..end]);
        rest = &rest[end..];
    }
}

/// The ways to cut a stream into text, the likeliest first, and whether each relies on pauses.
pub fn cuttings(capture: &Capture) -> Vec<(Vec<&str>, bool)> {
    let bytes = &capture.bytes[..];
    let ended_by = |sign: &u8| -> Vec<&[u8]> {
        bytes.split_inclusive(|it| it == sign).filter(|it| it.ends_with(&[*sign])).collect()
    };
    // JSON without line ends, of which the first object is partial.
    let from_object = bytes.windows(2).position(|it| it == b"}{").map(|at| &bytes[at + 1..]);
    let mut all = vec![cut_lines(bytes), cut_lines(from_object.unwrap_or_default())];
    all.extend(CLOSING_SIGNS.iter().chain(&[0]).map(ended_by).filter(|it| it.len() > 1));
    let covers =
        |frames: &Vec<&[u8]>| 2 * frames.iter().map(|it| it.len() + 2).sum::<usize>() > bytes.len();
    let mut all: Vec<_> = all.into_iter().filter(covers).map(|it| (it, false)).collect();
    all.push((capture.bursts().into_iter().map(|place| &bytes[place]).collect(), true));
    all.into_iter().filter_map(|(frames, pauses)| Some((lines_of(&frames)?, pauses))).collect()
}

/// The first line of a stream may be the end of one.
pub fn kinds(lines: &[&str], is_stream: bool) -> Kinds {
    let (mut documents, mut others) = (Vec::new(), Vec::new());
    for line in lines.iter().take(MAX_LINES) {
        match json::parse(line) {
            Some(document) => documents.push(document),
            None => others.push(*line),
        }
    }
    let mut names = Names::default();
    let doubts_first = is_stream && lines.len() > 2 && others.first() == lines.first();
    let mut kinds = json::kinds(&documents, &mut names);
    kinds.extend(kinds::of(&others, doubts_first, lines.len() >= 6, &mut names));
    kinds
}

pub fn whole_lines() -> Kinds {
    let mut layout = Layout::default();
    layout.notes.push("No pattern was found, so each line is passed on as it is.".into());
    layout.line("text: \"{line}\"", "");
    layout.port("line", "string");
    vec![vec![layout]]
}
