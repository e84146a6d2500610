//! A byte chooses a framing, three say where the stream is cut, one inflates it; then the stream.
#![no_main]

use devsgw_codecs::{Deframer, Endian, Framing, MAX_FRAME, WireError};
use devsgw_fuzz::assert_fit_for_a_log;
use devsgw_fuzz::wire::choose;

fn framings() -> [Framing; 7] {
    [
        Framing::Line,
        Framing::Cobs,
        Framing::Fixed(3),
        Framing::Length(1, Endian::Little),
        Framing::Length(2, Endian::Big),
        Framing::Length(4, Endian::Little),
        Framing::Prefixes(["out,", "timeout,", "o,"].map(String::from).into()),
    ]
}

/// The frames of a stream that comes in pieces of these sizes; `None` for a refusal.
fn cut(framing: &Framing, mut stream: &[u8], sizes: &[usize]) -> Vec<Option<Vec<u8>>> {
    let (mut deframer, mut found) = (Deframer::new(framing.clone()), Vec::new());
    let mut report = |frame: &[u8], error: Option<WireError>| {
        error.iter().for_each(assert_fit_for_a_log);
        // The envelope applies the exact limit; stuffing and prefixes need a little slack.
        assert!(error.is_some() || frame.len() < MAX_FRAME + 300, "{} bytes passed", frame.len());
        found.push(error.is_none().then(|| frame.to_vec()));
    };
    for size in sizes.iter().cycle() {
        let piece = stream.split_off(..stream.len().min(*size)).unwrap();
        if piece.is_empty() {
            deframer.finish(true, &mut report);
            break;
        }
        if !deframer.push(piece, &mut report) {
            break;
        }
    }
    found
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [framing, a, b, c, inflate, stream @ ..] = input else { return };
    let framing = choose(&framings(), *framing).clone();
    let (mut stream, mut sizes) = (stream.to_vec(), [a, b, c].map(|size| usize::from(*size) + 1));
    // A few inputs repeat their middle byte until the stream is about as long as the limit.
    if let (250.., Some(&byte)) = (inflate, stream.get(stream.len() / 2)) {
        let middle = stream.len() / 2;
        stream.splice(middle..middle, std::iter::repeat_n(byte, MAX_FRAME - 8));
        sizes[0] += MAX_FRAME - 128;
    }
    let whole = cut(&framing, &stream, &[usize::MAX]);
    assert!(whole == cut(&framing, &stream, &sizes), "the frames depend on the cuts");

    // Prefixes belong to the frames, so a frame without one cannot be told from the last.
    if !matches!(framing, Framing::Prefixes(_)) {
        let mut written = Vec::new();
        let mut frames = whole;
        frames.retain(|it| it.iter().all(|it| it.len() <= MAX_FRAME));
        frames.retain(|it| it.as_ref().is_some_and(|it| framing.write(it, &mut written).is_ok()));
        assert!(frames == cut(&framing, &written, &sizes), "written frames read back otherwise");
    }
});
