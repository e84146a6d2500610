//! Three bytes choose an envelope, a codec and a type; the rest is a frame.
#![no_main]

use devsgw_codecs::native::{Body, Header, seal};
use devsgw_codecs::{Codec, Endian, Envelope, Found, FrameReader, NetworkMsg};
use devsgw_codecs::{PortFormat, Type, Value, WireError};
use devsgw_fuzz::wire::{TYPES, choose, codecs};
use devsgw_fuzz::{assert_fit_for_a_log, assert_of_type, same};

fn envelopes() -> [Envelope; 7] {
    let network_msg = |endian, pad, size| {
        let mut layout = NetworkMsg::default();
        (layout.endian, layout.pad, layout.size) = (endian, pad, size);
        Envelope::NetworkMsg(layout)
    };
    [
        Envelope::None,
        Envelope::Text,
        Envelope::Json,
        Envelope::Native,
        network_msg(Endian::Little, 0, None),
        network_msg(Endian::Big, 4, None),
        network_msg(Endian::Little, 4, Some(80)),
    ]
}

/// The header, if there is one, and the messages.
fn read(
    envelope: Envelope,
    ports: &[PortFormat],
    frame: &[u8],
) -> (Option<Header>, Vec<(usize, Value)>) {
    let (mut header, mut messages, mut refused) = (None, Vec::new(), 0);
    FrameReader::new(envelope, ports.to_vec()).read(0, frame, &mut |found| match found {
        Found::Header(found) | Found::State(found, _) | Found::Resend(found, _) => {
            header = Some(found)
        }
        Found::Message(port, value) => {
            assert_of_type(value, ports[port].ty());
            messages.push((port, value.clone()));
        }
        Found::Refused(_, error) => {
            assert_fit_for_a_log(&error);
            refused += 1;
        }
        _ => {}
    });
    let carried = match header.map(|header| header.body) {
        Some(Body::Bag(count) | Body::Unanswered(count) | Body::Resend(count)) => count as usize,
        Some(_) => 0,
        None => 1,
    };
    assert_eq!(messages.len() + refused, carried, "each message is delivered or refused");
    (header, messages)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [envelope, codec, ty, frame @ ..] = input else { return };
    let (envelope, ty) = (*choose(&envelopes(), *envelope), choose(&TYPES, *ty));
    let codec = if envelope == Envelope::Json { Codec::Json } else { *choose(&codecs(), *codec) };
    if codec.check(ty).is_err() {
        return;
    }
    let mut named = PortFormat::new("motor", "i32".parse::<Type>().unwrap(), codec);
    (named.id, named.names) = (1, vec![("STOP".into(), 0)]);
    let ports = [PortFormat::new("p", ty.clone(), codec), named];

    // No fuzzer finds a checksum by chance.
    let mut sealed = frame.to_vec();
    seal(&mut sealed);
    read(Envelope::Native, &ports, &sealed);

    let (header, messages) = read(envelope, &ports, frame);
    let header = header.map(|header| match header.body {
        Body::Bag(_) | Body::Unanswered(_) | Body::Resend(_) | Body::State => {
            Header { body: Body::Bag(messages.len() as u32), ..header }
        }
        _ => header,
    });
    let mut written = Vec::new();
    header.inspect(|header| header.write(&mut written));
    for (port, value) in &messages {
        match envelope.write(&ports[*port], value, &mut written) {
            // Written out, a value may be longer than it came.
            Err(WireError::Length { .. } | WireError::TooLong(_)) => return,
            outcome => outcome.unwrap(),
        }
    }
    let is_sized = matches!(envelope, Envelope::NetworkMsg(layout) if layout.size.is_some());
    // `check` refuses a `size` for an array that varies.
    let is_open = matches!(ty, Type::Bounded(..)) || !ty.all_leaves(&|leaf| *leaf != Type::Bytes);
    let takes_the_filling = is_sized && matches!(codec, Codec::Raw(_)) && is_open;
    if (header.is_none() && messages.is_empty()) || takes_the_filling {
        return;
    }
    let (header_again, again) = read(envelope, &ports, &written);
    assert_eq!((header, messages.len()), (header_again, again.len()));
    for (first, second) in messages.iter().zip(&again) {
        assert!(first.0 == second.0 && same(&first.1, &second.1), "{first:?} became {second:?}");
    }
});
