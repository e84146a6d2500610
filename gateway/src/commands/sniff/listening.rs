//! Filling a capture from a link, and showing it as it comes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use devsgw_adapters::{Context, Event, Sink};
use parking_lot::Mutex;

use super::capture::Capture;
use super::guess::count_frames;
use super::source::Source;
use super::spelling::{dump, plural};
use crate::commands::common::Outcome;
use crate::commands::signals::stop_flag;
use crate::runtime::logging::say;

const TICK: Duration = Duration::from_millis(50);
const SHOWN: usize = 12;
/// Without `--for` and `--count`: how long the first byte is waited for, and how long the rest.
const PATIENCE: Duration = Duration::from_secs(30);
const LONGEST: Duration = Duration::from_secs(15);

#[derive(Default)]
struct Heard {
    capture: Capture,
    /// When the first and the latest bytes came.
    times: Option<(Instant, Instant)>,
    most_datagrams: Option<usize>,
    is_closed: bool,
}

struct Ear(Arc<Mutex<Heard>>);

impl Sink for Ear {
    fn deliver<'a>(&self, events: &mut dyn Iterator<Item = Event<'a>>) {
        let (now, mut heard) = (Instant::now(), self.0.lock());
        for event in events {
            let has_all = heard.most_datagrams == Some(heard.capture.pieces.len());
            match event {
                _ if has_all || heard.is_closed || heard.capture.is_full() => {}
                Event::Received(frame) if !frame.bytes.is_empty() => {
                    let (first, latest) = heard.times.unwrap_or((now, now));
                    heard.capture.add(now - latest, frame.bytes);
                    heard.times = Some((first, now));
                }
                Event::Disconnected(_) => heard.is_closed = heard.times.is_some(),
                _ => {}
            }
        }
    }
}

/// Fast traffic is heard for two seconds, so that its rarer frames show too.
fn is_enough(frames: usize, (first, latest): (Instant, Instant)) -> bool {
    let has_stopped = frames >= 10 && latest.elapsed() >= Duration::from_secs(3);
    let is_plenty = frames >= 200 && first.elapsed() >= Duration::from_secs(2);
    has_stopped || is_plenty || first.elapsed() >= LONGEST
}

/// Shows what follows the first `shown` pieces, and gives how many are shown now.
fn show(capture: &Capture, is_stream: bool, shown: usize, is_whole: bool) -> usize {
    let mut places = match is_stream {
        true => capture.bursts(),
        false => capture.pieces.iter().map(|(_, place)| place.clone()).collect(),
    };
    places.pop_if(|last| is_stream && !is_whole && last.len() < 64);
    let new = places.iter().take(SHOWN).skip(shown);
    shown + new.map(|place| say(dump(&capture.bytes[place.clone()]))).count()
}

pub fn listen(source: &Source, duration: Option<Duration>, count: Option<u32>) -> Outcome<Capture> {
    let (_signals, stop) = stop_flag()?;
    let (count, is_stream) = (count.map(|it| it as usize), source.is_stream());
    let most_datagrams = count.filter(|_| !is_stream);
    let heard = Arc::new(Mutex::new(Heard { most_datagrams, ..Heard::default() }));
    let (link, context) =
        (source.link(), Context::new("sniff".into(), Box::new(Ear(heard.clone()))));
    let opened = link.open(&context)?;
    (opened.start)();
    context.wait_started(Instant::now() + Duration::from_secs(1));
    say(format_args!("ready: {link}; Ctrl-C ends it"));
    source.wider().inspect(|how| say(how));

    let (started, mut capture) = (Instant::now(), Capture::default());
    let (mut frames, mut shown, mut next_count) = (0, 0, Duration::from_secs(2));
    loop {
        std::thread::sleep(TICK);
        let (known, now) = (capture.bytes.len(), heard.lock());
        let (times, is_closed) = (now.times, now.is_closed);
        if now.capture.bytes.len() > known {
            capture.clone_from(&now.capture);
        }
        // The link's thread notes the times, so it must not wait for the work below.
        drop(now);
        if capture.bytes.len() > known {
            frames = count_frames(&capture, is_stream);
        }
        let is_over = match (duration, count) {
            (None, None) => times.map_or(started.elapsed() >= PATIENCE, |it| is_enough(frames, it)),
            _ => {
                duration.is_some_and(|it| started.elapsed() >= it)
                    || count.is_some_and(|it| frames >= it)
            }
        };
        let is_over = is_over || is_closed || capture.is_full() || stop.load(Relaxed);
        if shown < SHOWN {
            shown = show(&capture, is_stream, shown, is_over || capture.bytes.len() == known);
        }
        if is_over || started.elapsed() >= next_count {
            let why = match (capture.is_full(), is_closed) {
                (true, _) => ", which is all that sniff keeps",
                (_, true) => ", and the other side closed",
                _ => "",
            };
            let about = if is_stream && frames > 0 { "about " } else { "" };
            let (frames, bytes) = (plural(frames, "frame"), plural(capture.bytes.len(), "byte"));
            say(format_args!("{about}{frames}, {bytes} in {:.1?}{why}", started.elapsed()));
            next_count += Duration::from_secs(2);
        }
        if is_over {
            drop(opened.link);
            context.wait_closed(Instant::now() + Duration::from_secs(1));
            return Ok(capture);
        }
    }
}
