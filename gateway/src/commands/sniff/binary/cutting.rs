//! The ways in which a binary stream might divide into frames.

use std::ops::Range;

use super::super::capture::Capture;
use super::super::guess::tally;
use super::study::START_WORDS;

/// How much of the stream is studied, and the longest period that is looked for.
const MAX_BYTES: usize = 16 * 1024;
const MAX_PERIOD: usize = 512;

pub struct Cutting {
    pub frames: Vec<Range<usize>>,
    /// In bits for each frame: how much speaks for it beside the frames' contents.
    pub credit: f64,
}

pub fn studied(capture: &Capture) -> &[u8] {
    &capture.bytes[..capture.bytes.len().min(MAX_BYTES)]
}

/// From each `word` to the next, where that distance recurs or a length field says it.
fn by_word(bytes: &[u8], word: &[u8]) -> Option<Vec<Range<usize>>> {
    let starts: Vec<_> = (0..bytes.len()).filter(|at| bytes[*at..].starts_with(word)).collect();
    let is_start = |at: usize| at == bytes.len() || starts.binary_search(&at).is_ok();
    let gaps = tally(starts.windows(2).map(|it| it[1] - it[0]));
    let mut usual: Vec<_> = (gaps.iter())
        .filter(|(gap, count)| *gap > word.len() && *count >= (starts.len() / 20).max(2))
        .map(|(gap, _)| *gap)
        .collect();
    usual.sort();
    let said = |at: usize, (place, rest): (usize, usize)| {
        Some(usize::from(*bytes.get(at + place)?) + rest)
    };
    let sample = &starts[..starts.len().min(40)];
    let mut fields = (word.len()..6).flat_map(|place| (0..12).map(move |rest| (place, rest)));
    let length = fields.find(|field| {
        let is_next = |pair: &&[usize]| said(pair[0], *field) == Some(pair[1] - pair[0]);
        gaps.len() > 1 && 10 * sample.windows(2).filter(is_next).count() >= 7 * sample.len()
    });
    let mut frames: Vec<Range<usize>> = Vec::new();
    for &at in &starts {
        let sizes =
            length.and_then(|field| said(at, field)).into_iter().chain(usual.iter().copied());
        let size = sizes.into_iter().find(|size| *size > word.len() && is_start(at + size));
        if let Some(size) = size.filter(|_| frames.last().is_none_or(|last| last.end <= at)) {
            frames.push(at..at + size);
        }
    }
    let covered: usize = frames.iter().map(|it| it.len()).sum();
    (frames.len() >= 3 && 10 * covered >= 6 * bytes.len()).then_some(frames)
}

/// Well-known words, what most bursts start with, and the commonest pairs of bytes.
fn by_words(capture: &Capture) -> impl Iterator<Item = Cutting> {
    let (bytes, bursts) = (studied(capture), capture.bursts());
    let opening = |size: usize| {
        let starts = tally(bursts.iter().filter_map(|it| bytes.get(it.start..it.start + size)));
        starts
            .first()
            .filter(|(_, count)| *count >= 3 && 2 * count > bursts.len().min(100))
            .map(|it| it.0)
    };
    let is_telling = |word: &&[u8]| !word.contains(&0);
    let known =
        START_WORDS.into_iter().filter(|word| bytes.windows(word.len()).any(|it| it == *word));
    let opening = [opening(2), opening(1)].into_iter().flatten().filter(is_telling);
    let common = |size| {
        tally(bytes.windows(size).filter(is_telling)).into_iter().take(3).map(|it| (it.0, 0.0))
    };
    let words: Vec<_> = (known.map(|it| (it, 4.0)).chain(opening.map(|it| (it, 3.0))))
        .chain(common(2).chain(common(1)))
        .collect();
    words
        .into_iter()
        .filter_map(|(word, credit)| Some(Cutting { frames: by_word(bytes, word)?, credit }))
}

/// Bursts of the usual sizes. Frames that came together are taken apart.
fn by_pauses(capture: &Capture) -> Option<Cutting> {
    let mut bursts = capture.bursts();
    bursts.retain(|it| it.end <= MAX_BYTES);
    let sizes = tally(bursts.iter().map(|it| it.len()));
    let usual = sizes.first().filter(|(size, count)| *size > 1 && *count >= 3)?.0;
    let recurs = |len: usize| sizes.iter().any(|(size, count)| *size == len && *count >= 3);
    let cut = |burst: Range<usize>| {
        let size = if burst.len().is_multiple_of(usual) { usual } else { burst.len() };
        burst.step_by(size).map(move |at| at..at + size).filter(|it| recurs(it.len()))
    };
    Some(Cutting { frames: bursts.into_iter().flat_map(cut).collect(), credit: 3.0 })
}

/// The least distances at which the bytes are fairly alike, and most alike.
fn periods(bytes: &[u8]) -> Vec<usize> {
    let later = &bytes[bytes.len().saturating_sub(4096)..];
    let likeness = |lag: usize| {
        later.iter().zip(&later[lag..]).filter(|(a, b)| a == b).count() as f64
            / (later.len() - lag) as f64
    };
    let all: Vec<_> = (1..=MAX_PERIOD.min(later.len() / 4)).map(likeness).collect();
    let usual = all.iter().sum::<f64>() / all.len() as f64;
    // A true period also shows at its multiples, where chance evens out.
    let strength = |period: usize| {
        let multiples: Vec<_> = all.iter().skip(period - 1).step_by(period).take(4).collect();
        multiples.iter().copied().sum::<f64>() / multiples.len() as f64 - usual
    };
    let best = (2..=all.len()).map(strength).fold(0.0, f64::max);
    let least =
        |share: f64| (2..=all.len()).find(|it| best > 0.05 && strength(*it) >= share * best);
    let mut periods: Vec<_> = [0.6, 0.8, 0.95].into_iter().filter_map(least).collect();
    periods.dedup();
    periods
}

/// Each place at which a period could start. It may hold several frames that each start with an id.
fn by_period(bytes: &[u8], period: usize) -> Vec<Cutting> {
    let cut = |size: usize, phase: usize| Cutting {
        frames: (phase..=bytes.len() - size).step_by(size).map(|at| at..at + size).collect(),
        credit: if phase == 0 { 1.5 } else { 0.0 },
    };
    let has_ids = |cutting: &Cutting| {
        let ids = tally(cutting.frames.iter().map(|it| &bytes[it.start..it.start + 4]));
        (2..=16).contains(&ids.len()) && ids.iter().all(|(id, _)| id[0] < 64 && id[1..] == [0; 3])
    };
    let sizes = [8, 12, 16].into_iter().filter(|size| period.is_multiple_of(*size));
    let parts = sizes.flat_map(|size| (0..size).map(move |phase| cut(size, phase)));
    match parts.into_iter().find(has_ids) {
        Some(cutting) => vec![cutting],
        None => (0..if period <= 48 { period } else { 8 }).map(|it| cut(period, it)).collect(),
    }
}

/// The likeliest first.
pub fn all(capture: &Capture) -> impl Iterator<Item = Cutting> {
    let (marked, unmarked): (Vec<_>, Vec<_>) = by_words(capture).partition(|it| it.credit > 0.0);
    let (bytes, by_pauses) = (studied(capture), by_pauses(capture));
    let sizes = tally(by_pauses.iter().flat_map(|it| &it.frames).map(|it| it.len()));
    // An array that comes between pauses is one frame, though its items repeat.
    let is_array =
        move |period: usize| matches!(sizes[..], [(size, _)] if size.is_multiple_of(period));
    let periods = std::iter::once_with(|| periods(bytes)).flatten();
    let by_period = periods.filter(move |it| !is_array(*it)).flat_map(|it| by_period(bytes, it));
    marked.into_iter().chain(by_pauses).chain(by_period).chain(unmarked)
}
