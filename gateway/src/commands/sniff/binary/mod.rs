//! Traffic that is binary.

mod checksums;
mod cutting;
mod fields;
mod numbers;
mod study;
mod writing;
mod x_plane;

use std::collections::HashSet;

use super::capture::Capture;
use super::draft::Draft;
use super::guess::Kinds;
use cutting::Cutting;
use study::Study;

/// In bits for each byte. Frames that cost more are no better explained than noise.
const MAX_COST: f64 = 8.3;
/// In bits for each frame. Most streams have a start word, so a cutting that shows one is likelier.
const START_CREDIT: f64 = 2.0;
/// How many bytes of a stream its cuttings are compared on.
const SAMPLE: usize = 1500;

pub fn kinds(frames: &[&[u8]]) -> Kinds {
    match x_plane::layout(frames) {
        Some(layout) => vec![vec![layout]],
        None => Study::of(frames).map(|study| study.layouts()).unwrap_or_default(),
    }
}

pub fn count_frames(capture: &Capture) -> usize {
    let (studied, first) = (cutting::studied(capture).len(), cutting::all(capture).next());
    first.map_or(capture.bursts().len(), |it| it.frames.len() * capture.bytes.len() / studied)
}

fn frames_of<'a>(capture: &'a Capture, cutting: &Cutting) -> Vec<&'a [u8]> {
    cutting.frames.iter().map(|place| &capture.bytes[place.clone()]).collect()
}

fn cost(capture: &Capture, cutting: &Cutting) -> Option<f64> {
    let mut frames = frames_of(capture, cutting);
    let covered: usize = frames.iter().map(|it| it.len()).sum();
    let size = covered.checked_div(frames.len())?;
    // A partial frame at either end is no fault.
    let missed = cutting::studied(capture).len().saturating_sub(covered + 2 * size);
    frames.truncate((SAMPLE / size).clamp(12, 48));
    let study = Study::of(&frames)?;
    let own = study.cost(frames.iter().map(|it| it.len()).sum());
    let all = (own * covered as f64 + 8.0 * missed as f64) / (covered + missed) as f64;
    let credit = cutting.credit + if study.has_start_word() { START_CREDIT } else { 0.0 };
    let cost = all - credit / size as f64;
    (cost <= MAX_COST || study.is_beyond_doubt()).then_some(cost)
}

/// The guesses for a stream, from the cuttings whose frames make most sense.
pub fn in_stream(capture: &Capture) -> Vec<(Draft, Kinds)> {
    let mut seen = HashSet::new();
    let distinct = cutting::all(capture).filter(|it| seen.insert(it.frames.clone()));
    let mut priced: Vec<_> = distinct.filter_map(|it| Some((cost(capture, &it)?, it))).collect();
    priced.sort_by(|a, b| a.0.total_cmp(&b.0));
    let guess = |(_, cutting): &(f64, Cutting)| {
        let study = Study::of(&frames_of(capture, cutting))?;
        let mut draft = Draft::default();
        if !study.shows_start() {
            let setting = capture.pause_setting().unwrap_or_else(|| {
                draft.first_byte = cutting.frames[0].start;
                let why =
                    "nothing shows where a frame starts, so start the gateway before the sender";
                ("pause: 200ms".into(), why.into())
            });
            draft.settings.push(setting);
        }
        Some((draft, study.layouts()))
    };
    priced.iter().take(3).filter_map(guess).collect()
}
