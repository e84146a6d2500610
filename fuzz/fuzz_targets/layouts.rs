//! The first bytes make a layout; the rest is a frame.
#![no_main]

use std::sync::Arc;

use arbitrary::Unstructured;
use devsgw_codecs::layout::{Layout, LayoutReader, Layouts};
use devsgw_fuzz::layouts::{layout, ports};
use devsgw_fuzz::{assert_fit_for_a_log, assert_of_type, same};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut input = Unstructured::new(input);
    let Ok(ports) = ports(&mut input) else { return };
    let Ok(Some(layout)) = layout(&mut input, &ports) else { return };
    assert!(layout.overlaps(&layout, &ports, false) || matches!(layout, Layout::Text(_)));
    let mut reader = LayoutReader::new(Arc::new(Layouts::new(ports.clone(), vec![layout.clone()])));
    let messages = match reader.read(input.take_rest()) {
        Ok(fit) => fit.messages.to_vec(),
        Err(misfit) => return assert_fit_for_a_log(&misfit.error),
    };
    messages.iter().for_each(|(port, value)| assert_of_type(value, ports[*port].ty()));

    let value_of = |port| messages.iter().rfind(|(it, _)| *it == port).map(|(_, value)| value);
    let mut frame = Vec::new();
    // A format may round a number, and `{}` is not written.
    if layout.write(&ports, &value_of, 0, &mut frame).is_ok() && !matches!(layout, Layout::Text(_))
    {
        for (port, value) in reader.read(&frame).unwrap().messages {
            assert!(same(value, value_of(*port).unwrap()), "{layout:?} {frame:02x?}");
        }
    }
});
