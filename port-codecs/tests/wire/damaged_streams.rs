//! Binary layouts on a byte stream that loses, adds and changes bytes.

use std::sync::Arc;

use devsgw_codecs::layout::*;
use proptest::prelude::*;

use super::layouts::*;
use super::round_trips::{seeded, values};
use super::*;

/// Every stream that differs from `frame` by one lost, added or changed byte.
fn damages(frame: &[u8], noise: u8) -> Vec<Vec<u8>> {
    let at = |at: usize| {
        let (before, after) = frame.split_at(at);
        [
            [before, &after[1..]].concat(),
            [before, &[noise], after].concat(),
            [before, &[after[0] ^ noise.max(1)], &after[1..]].concat(),
        ]
    };
    (0..frame.len()).flat_map(at).collect()
}

/// What is delivered of `frames` if `damaged` stands in place of the third.
fn deliver(layouts: &Arc<Layouts>, frames: &[Vec<u8>], damaged: &[u8], piece: usize) -> Stream {
    let mut stream = Stream::of(layouts);
    let bytes = [&frames[..2].concat(), damaged, &frames[3..].concat()].concat();
    bytes.chunks(piece).for_each(|piece| _ = stream.push(piece));
    stream.rest(1000);
    stream
}

/// A layout with these checksums, and eight frames of it with their values.
fn traffic(checksums: Vec<Checksum>) -> impl Strategy<Value = (Arc<Layouts>, Vec<Vec<Value>>)> {
    let types =
        &["u8", "i16", "u32", "i64", "f32", "f64x2", "bool", "string3", "i16x..4", "u8x..9"][..];
    let parts = prop::collection::vec((prop::sample::select(types), 0..6u8), 1..5);
    let start = prop::collection::vec(any::<u8>(), 1..3);
    let shape = (start, parts, prop::sample::select(checksums), any::<[bool; 4]>());
    let layouts = shape.prop_map(
        |(start, parts, checksum, [is_big, has_length, has_counter, skips_start])| {
            let mut raw = RawLayout::default();
            raw.endian = if is_big { Endian::Big } else { Endian::Little };
            let word = |size| Word { size, endian: raw.endian };
            let from = skips_start.then_some(start.len() as i32);
            let (mut fields, mut ports) = (vec![Field::Const(start, 1)], Vec::new());
            fields.extend(has_length.then(|| Field::Length(word(1), Stretch::default())));
            fields.extend(has_counter.then(|| Field::Counter(word(2))));
            for (name, extra) in parts {
                let (port, ty) = (ports.len(), ty(name));
                ports.push(PortFormat::new(format!("p{port}"), ty.clone(), Codec::Text));
                let mut field = PortField::new(port, ty.clone(), raw);
                if !ty.has_fixed_size() {
                    fields.push(Field::Count(word(1), fields.len() + 1));
                    field.is_padded = extra == 1;
                }
                fields.push(match ty {
                    Type::Bool => Field::Bits(word(2), vec![Flag { port, ty, bits: 9..10 }]),
                    _ => Field::Port(field),
                });
                fields.extend((extra == 0).then_some(Field::Skip(2)));
            }
            fields.push(Field::Checksum(checksum, raw.endian, Stretch { from, to: None }));
            Arc::new(Layouts::new(
                ports,
                vec![Layout::Fields(FieldLayout::new(fields, raw).unwrap())],
            ))
        },
    );
    layouts.prop_flat_map(|layouts| {
        let bag: Vec<_> = layouts.ports.iter().map(|port| values(port.ty())).collect();
        (Just(layouts), prop::collection::vec(bag, 8))
    })
}

fn frames(layouts: &Layouts, bags: &[Vec<Value>]) -> Vec<Vec<u8>> {
    bags.iter().zip(0..).map(|(values, earlier)| write(layouts, values, earlier).unwrap()).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn random_binary_layouts_read_what_they_write(
        (layouts, bags) in traffic(Checksum::all().collect()),
        piece in 1..40usize,
    ) {
        let frames = frames(&layouts, &bags);
        let stream = deliver(&layouts, &frames, &frames[2], piece);
        prop_assert_eq!((&stream.frames, stream.refusals.len()), (&frames, 0));
        let mut reader = LayoutReader::new(layouts);
        for (frame, sent) in frames.iter().zip(bags) {
            let fit = reader.read(frame).unwrap();
            prop_assert_eq!((fit.messages, fit.missed), (&sent.into_iter().enumerate().collect::<Vec<_>>()[..], 0));
        }
    }

    /// A CRC of 32 bits is never right by chance here, so nothing else may be delivered either.
    #[test]
    fn any_one_damaged_byte_costs_its_own_frame_only(
        (layouts, bags) in traffic(Checksum::all().filter(|it| it.size() == 4 && it.sees_order()).collect()),
        noise in any::<u8>(),
        piece in 1..40usize,
    ) {
        let frames = frames(&layouts, &bags);
        for damaged in damages(&frames[2], noise) {
            let Stream { frames: mut delivered, refusals, .. } = deliver(&layouts, &frames, &damaged, piece);
            prop_assert!(delivered.ends_with(&frames[3..]) || damaged.len() < frames[2].len() && delivered.ends_with(&frames[4..]) && delivered[2] == frames[2], "{:02x?}", damaged);
            delivered.retain(|frame| !frames.contains(frame));
            prop_assert!(delivered.is_empty() && !refusals.is_empty(), "{:02x?}", damaged);
        }
    }

    /// A short checksum passes a damaged frame now and then, which may take the start of the next.
    #[test]
    fn with_any_checksum_the_stream_finds_its_way_back(
        (layouts, bags) in traffic(Checksum::all().collect()),
        noise in any::<u8>(),
        piece in 1..40usize,
    ) {
        let frames = frames(&layouts, &bags);
        for damaged in damages(&frames[2], noise) {
            prop_assert!(deliver(&layouts, &frames, &damaged, piece).frames.ends_with(&frames[5..]), "{:02x?}", damaged);
        }
    }
}

#[test]
fn a_value_or_a_checksum_that_looks_like_the_start_word_misleads_no_later_frame() {
    let hoverboard = binary(&[Field::Const(hex("cd ab"), 2)], "a:u16 b:u16", &[checksum("xor16")]);
    let bytewise = binary(&[Field::Const(hex("aa"), 1)], "a:u8 b:u8", &[checksum("xor8")]);
    for (layouts, start) in [(hoverboard, 0xabcd), (bytewise, 0xaa)] {
        // With equal values the checksum is the start word.
        for values in [[10, 20], [20, 20], [start, 20], [10, start], [start, start], [0, 0]] {
            let frames = frames(&layouts, &vec![values.map(Value::from).to_vec(); 8]);
            for (noise, piece) in
                [0x01, 0xaa, 0xab, 0xcd].into_iter().flat_map(|it| [(it, 1), (it, 100)])
            {
                for damaged in damages(&frames[2], noise) {
                    let delivered = deliver(&layouts, &frames, &damaged, piece).frames;
                    assert!(
                        delivered.ends_with(&frames[4..]),
                        "{damaged:02x?} in {piece}s: {delivered:02x?}"
                    );
                    // Elsewhere the damaged frame itself may have a right checksum.
                    assert!(
                        start == 0xaa
                            || values == [start; 2]
                            || delivered.iter().all(|it| *it == frames[0]),
                        "{damaged:02x?}: {delivered:02x?}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_stream_that_is_joined_at_a_false_start_comes_right_at_its_first_pause() {
    let layouts = binary(&[Field::Const(hex("cd ab"), 2)], "a:u16 b:u16", &[checksum("xor16")]);
    let frame = hex("cd ab 14 00 14 00 cd ab");
    let mut stream = Stream::of(&layouts);
    stream.push(&frame[6..]).rest(30).push(&frame).rest(30).push(&frame);
    assert_eq!(stream.frames, [&frame[..]; 2]);
}

#[test]
fn a_pause_ends_a_partial_frame_unless_the_rest_follows() {
    let frame = hex("00 00 a4 41 00 00 80 3f");
    let mut stream = Stream::new(Framing::Fixed(8));
    stream.push(hex("12 34 56 78 9a")).rest(30).push(&frame).rest(30).push(&frame);
    assert_eq!((stream.frames.len(), stream.refusals.len()), (2, 1));
    stream.push(&frame[..3]).rest(30).push(&frame[3..]).rest(30);
    stream.push(&frame[..3]).rest(30).push([&frame[3..], &frame].concat());
    assert_eq!((stream.frames.len(), stream.refusals.len()), (5, 1));
    stream.push(&frame[..3]).rest(200).push(frame.repeat(3));
    assert_eq!((&stream.frames, stream.refusals.len()), (&vec![frame; 8], 2));
}

#[test]
fn a_damaged_length_holds_up_later_frames_only_until_a_pause_or_the_second() {
    let start = [Field::Const(hex("7e"), 1), Field::Length(word(2), Stretch::default())];
    let layouts = binary(&start, "data:bytes", &[checksum("crc16-x25")]);
    let frame = write(&layouts, &[Value::Bytes(vec![1, 2])], 0).unwrap();
    assert_eq!(Stream::of(&layouts).push(hex("7e 02 40")).push(frame.repeat(2)).frames.len(), 2);
    assert_eq!(Stream::of(&layouts).push(hex("7e 02 40 01")).push(&frame).rest(20).frames, [frame]);
}

#[test]
fn lines_of_text_may_stand_between_binary_frames() {
    let mut layouts =
        Arc::unwrap_or_clone(binary(&[Field::Const(hex("aa"), 1)], "x:u8", &[checksum("crc8")]));
    let frame = write(&layouts, &[b'\n'.into()], 0).unwrap();
    layouts.layouts.push(Layout::Text(TextLayout::new("x={x}", &layouts.ports).unwrap()));
    let bytes = [&b"boot\r\nx=1\r\n"[..], &frame, b"x=2\n", &frame, b"max=3\n", &frame].concat();
    for piece in [1, 100] {
        let mut stream = Stream::of(&layouts.clone().into());
        bytes.chunks(piece).for_each(|piece| _ = stream.push(piece));
        assert_eq!(stream.frames, [&b"x=1"[..], &frame, b"x=2", &frame, &frame]);
    }
}
