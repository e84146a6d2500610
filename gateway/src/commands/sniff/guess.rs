//! From a capture to the most telling draft that reads it.

use std::collections::HashMap;
use std::hash::Hash;

use anyhow::anyhow;
use devsgw_codecs::{Deframer, Endian, Framing, MAX_FRAME};

use super::capture::Capture;
use super::draft::{Draft, Layout};
use super::source::Source;
use super::trial::Trial;
use super::{binary, text};

pub const MAX_KINDS: usize = 32;

/// For each kind of frame, the commonest first: its possible layouts, the best first.
pub type Kinds = Vec<Vec<Layout>>;

/// The items that share a key, in the order in which the keys first come.
pub fn grouped<T, K: Hash + Eq>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(&T) -> K,
) -> Vec<Vec<T>> {
    let (mut groups, mut places) = (Vec::<Vec<T>>::new(), HashMap::new());
    for item in items {
        let place = *places.entry(key(&item)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(item);
    }
    groups
}

/// Each value and how often it comes, the commonest first.
pub fn tally<T: Hash + Eq + Copy>(values: impl IntoIterator<Item = T>) -> Vec<(T, usize)> {
    let mut counts: Vec<_> = grouped(values, |it| *it).iter().map(|it| (it[0], it.len())).collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    counts
}

/// Whether some values come round again and again in one order, as the names of sensors do.
pub fn takes_turns<T: Hash + Eq + Copy>(values: &[T]) -> bool {
    let period = tally(values.iter().copied()).len();
    let repeats = values.iter().zip(&values[period..]).filter(|(a, b)| a == b).count();
    let changes = values.windows(2).filter(|pair| pair[0] != pair[1]).count();
    values.len() >= 3 * period
        && 10 * repeats >= 8 * (values.len() - period)
        && 2 * changes >= values.len()
}

/// The frames of a stream that a `framing` cuts cleanly, and that framing.
fn framed(bytes: &[u8]) -> Option<(Vec<Vec<u8>>, String)> {
    let lengths = [4, 2].into_iter().flat_map(|size| {
        [Endian::Big, Endian::Little].map(|endian| {
            let yaml = format!("{{ length: {{ bytes: {size}, endian: {} }} }}", endian.name());
            (Framing::Length(size, endian), yaml)
        })
    });
    lengths.chain([(Framing::Cobs, "cobs".to_owned())]).find_map(|(framing, yaml)| {
        // Any two bytes are a length that could be, but mostly a large one.
        let sizes = 1..=if matches!(framing, Framing::Length(2, _)) { 1024 } else { MAX_FRAME };
        let (mut frames, mut refused) = (Vec::new(), 0);
        let is_in_step = Deframer::new(framing).push(bytes, &mut |frame, error| match error {
            None if sizes.contains(&frame.len()) => frames.push(frame.to_vec()),
            _ => refused += 1,
        });
        let covered: usize = frames.iter().map(|frame| frame.len() + 4).sum();
        let is_clean = is_in_step && refused <= 1 && 10 * covered >= 9 * bytes.len();
        (is_clean && frames.len() >= 5).then_some((frames, yaml))
    })
}

/// A quick estimate, for knowing when to stop.
pub fn count_frames(capture: &Capture, is_stream: bool) -> usize {
    if !is_stream {
        return capture.pieces.len();
    }
    let head = capture.head();
    let lines = text::cuttings(&head).into_iter().next().map(|(lines, _)| lines.len());
    let count = lines
        .or_else(|| framed(&head.bytes).map(|(frames, _)| frames.len()))
        .unwrap_or_else(|| binary::count_frames(&head));
    (count as f64 * capture.bytes.len() as f64 / head.bytes.len() as f64) as usize
}

fn with_framing(yaml: &str, comment: &str) -> Draft {
    Draft { settings: vec![(format!("framing: {yaml}"), comment.to_owned())], ..Draft::default() }
}

fn by_pause(capture: &Capture) -> Draft {
    let mut draft = with_framing("pause", "guess: nothing else ends a frame");
    draft.settings.extend(capture.pause_setting());
    draft
}

/// For frames whose ends are known.
fn guesses_for(frames: &[&[u8]]) -> Vec<Kinds> {
    match text::lines_of(frames) {
        Some(lines) => vec![text::kinds(&lines, false), text::whole_lines()],
        None => vec![binary::kinds(frames)],
    }
}

/// From the most telling to the plainest, each with the draft that its layouts go into.
fn guesses_for_stream(capture: &Capture) -> impl Iterator<Item = (Draft, Kinds)> {
    let draft = |needs_pause: bool| if needs_pause { by_pause(capture) } else { Draft::default() };
    let cuttings = text::cuttings(capture);
    let whole: Vec<_> = cuttings.iter().map(|it| (draft(it.1), text::whole_lines())).collect();
    let patterns = cuttings.into_iter().map(move |it| (draft(it.1), text::kinds(&it.0, true)));
    let framed = framed(&capture.bytes).into_iter().flat_map(|(frames, yaml)| {
        let frames: Vec<_> = frames.iter().map(Vec::as_slice).collect();
        let draft = with_framing(&yaml, "guess: this cuts the stream cleanly");
        guesses_for(&frames).into_iter().map(move |kinds| (draft.clone(), kinds))
    });
    let binary = std::iter::once_with(|| binary::in_stream(capture)).flatten();
    patterns.chain(whole).chain(framed).chain(binary)
}

/// Adds each kind of frame that `check` accepts beside the others, and that reads more.
fn assemble(source: &Source, capture: &Capture, mut draft: Draft, kinds: Kinds) -> Option<Draft> {
    let mut best: Option<Trial> = None;
    for layout in kinds.into_iter().take(MAX_KINDS).flatten() {
        draft.layouts.push(layout);
        let known = best.as_ref().map_or((0, 0), Trial::gain);
        match Trial::run(&draft, source, capture) {
            Ok(trial) if trial.gain() > known => best = Some(trial),
            Ok(_) => _ = draft.layouts.pop(),
            Err(cause) => {
                tracing::debug!("a guess is refused: {cause:#}");
                draft.layouts.pop();
            }
        }
    }
    best.filter(Trial::is_convincing).map(|_| draft)
}

fn raw_bytes(source: &Source, capture: &Capture) -> Draft {
    let mut layout = Layout::default();
    layout.notes.push("No pattern was found, so each frame is passed on as it is.".into());
    if matches!(source, Source::Serial(..)) {
        layout.notes.push("A wrong --baud looks like this: try 9600, 57600 and 115200.".into());
    }
    layout.line("fields: [data]", "");
    layout.port("data", "bytes");
    let draft = if source.is_stream() { by_pause(capture) } else { Draft::default() };
    Draft { layouts: vec![layout], ..draft }
}

pub fn best(source: &Source, capture: &Capture) -> anyhow::Result<(Draft, Trial)> {
    let head = capture.head();
    let attempt = |(draft, kinds)| assemble(source, &head, draft, kinds);
    let found = match source.is_stream() {
        true => guesses_for_stream(&head).find_map(attempt),
        false => (guesses_for(&head.datagrams()).into_iter())
            .find_map(|kinds| attempt((Draft::default(), kinds))),
    };
    let draft = found.unwrap_or_else(|| raw_bytes(source, capture));
    let trial = Trial::run(&draft, source, capture)
        .map_err(|cause| anyhow!("no gateway file for this link can be written: {cause:#}"))?;
    Ok((draft, trial))
}
