//! The first bytes make up to three layouts, and say where the stream is cut and pauses.
#![no_main]

use std::sync::Arc;
use std::time::Duration;

use arbitrary::Unstructured;
use devsgw_codecs::layout::{Layout, LayoutReader, Layouts};
use devsgw_codecs::{Deframer, Framing, Pauses, WireError};
use devsgw_fuzz::assert_fit_for_a_log;
use devsgw_fuzz::layouts::{layout, ports};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut input = Unstructured::new(input);
    let Ok(ports) = ports(&mut input) else { return };
    let mut layouts = Vec::<Layout>::new();
    for _ in 0..input.int_in_range(1..=3).unwrap_or(1) {
        let Ok(Some(layout)) = layout(&mut input, &ports) else { return };
        let has_no_end = matches!(&layout, Layout::Fields(fields) if !fields.shows_its_end());
        if has_no_end || layouts.iter().any(|other| other.overlaps(&layout, &ports, true)) {
            return;
        }
        layouts.push(layout);
    }
    let (layouts, Ok(cuts)) =
        (Arc::new(Layouts::new(ports, layouts)), input.arbitrary::<[u8; 4]>())
    else {
        return;
    };
    let [short, long] = [1, 2].map(|millis| Some(Duration::from_millis(millis)));
    let mut deframer =
        Deframer::new(Framing::Layouts(layouts.clone())).with_pauses(Pauses::new(short, long));
    let (mut reader, mut reported) = (LayoutReader::new(layouts.clone()), Vec::new());
    let mut report = |bytes: &[u8], error: Option<WireError>| {
        error.iter().for_each(assert_fit_for_a_log);
        reader.read(bytes).err().iter().for_each(|misfit| assert_fit_for_a_log(&misfit.error));
        reported.extend_from_slice(bytes);
    };
    let stream = input.take_rest();
    let mut rest = stream;
    for cut in cuts.iter().cycle() {
        let piece = rest.split_off(..rest.len().min(usize::from(cut / 4) + 1)).unwrap();
        if piece.is_empty() {
            break;
        }
        assert!(deframer.push(piece, &mut report));
        (1..cut % 4).for_each(|_| deframer.pause(&mut report));
    }
    deframer.finish(false, &mut report);
    assert!(deframer.patience().is_none());
    assert!(layouts.has_text() || reported == stream, "bytes were lost or reported twice");
});
