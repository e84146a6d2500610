use devsgw_codecs::layout::*;

use super::layouts::*;
use super::*;

/// The check values of the catalogue of CRCs, and sums that were worked out by hand.
#[test]
fn checksums_have_their_known_values() {
    for (name, check) in [
        ("crc8", 0xf4),
        ("crc8-maxim", 0xa1),
        ("crc8-dvb-s2", 0xbc),
        ("crc8-sae-j1850", 0x4b),
        ("crc8-autosar", 0xdf),
        ("crc8-nrsc5", 0xf7),
        ("crc16-modbus", 0x4b37),
        ("crc16-ccitt-false", 0x29b1),
        ("crc16-xmodem", 0x31c3),
        ("crc16-kermit", 0x2189),
        ("crc16-arc", 0xbb3d),
        ("crc16-x25", 0x906e),
        ("crc16-mcrf4xx", 0x6f91),
        ("crc16-buypass", 0xfee8),
        ("crc16-maxim", 0x44c2),
        ("crc16-usb", 0xb4c8),
        ("crc16-dnp", 0xea82),
        ("crc32", 0xcbf4_3926),
        ("crc32c", 0xe306_9283),
        ("crc32-mpeg2", 0x0376_e6e7),
        ("crc32-bzip2", 0xfc89_1918),
        ("xor8", 0x31),
        ("xor16", 0x0839),
        ("sum8", 0xdd),
        ("sum8-inverted", 0x22),
        ("sum8-negated", 0x23),
        ("sum16", 0xd509),
        ("sum16-bytes", 0x01dd),
        ("sum16-bytes-inverted", 0xfe22),
    ] {
        assert_eq!(
            Checksum::named(name).unwrap().of(b"123456789", Endian::Little),
            check,
            "{name}"
        );
    }
    // A receiver's answer to a poll: b5 62 05 01 02 00 06 01 0f 38.
    assert_eq!(
        Checksum::named("fletcher-ubx").unwrap().of(&hex("05 01 02 00 06 01"), Endian::Big),
        0x0f38
    );
}

#[test]
fn a_length_a_count_and_a_range_give_the_bytes_of_a_servo_packet() {
    let sum = Checksum::named("sum8-inverted").unwrap();
    let layouts = binary(
        &[
            Field::Const(hex("ff ff 01"), 1),
            Field::Length(word(1), Stretch { from: None, to: Some(-1) }),
        ],
        "order:u8 data:u8x..8",
        &[Field::Checksum(sum, Endian::Little, Stretch { from: Some(2), to: None })],
    );
    let frame = hex("ff ff 01 04 02 2b 01 cc");
    assert_eq!(write(&layouts, &[2.into(), [0x2b, 1].into()], 0).unwrap(), frame);
    assert_eq!(bag(&layouts, frame).unwrap(), "order=2 data=[43, 1]");
    assert!(
        bag(&layouts, hex("ff ff 01 40 02 2b 01 cc"))
            .unwrap_err()
            .contains("the length 64 at byte 3")
    );

    let text = binary(&[Field::Count(word(1), 1)], "s:string", &[]);
    assert_eq!(bag(&text, b"\x04a\0b\0").unwrap(), r#"s="a\0b""#);
    let counted = binary(&[Field::Count(word(1), 1)], "v:i16x..3 after:u8", &[]);
    assert_eq!(bag(&counted, hex("02 01 00 fe ff 09")).unwrap(), "v=[1, -2] after=9");
    assert!(
        bag(&counted, hex("04 01 00 02 00 03 00 04 00 09"))
            .unwrap_err()
            .contains("at most 3 items, and the count at byte 0 is 4")
    );
}

#[test]
fn flags_have_their_sign_and_refuse_what_they_cannot_hold() {
    let ports = ports("on:bool trim:i8");
    let flag = |port: usize, bits| Flag { port, ty: ports[port].ty().clone(), bits };
    let fields = vec![Field::Bits(word(1), vec![flag(0, 7..8), flag(1, 1..4)])];
    let layout = Layout::Fields(FieldLayout::new(fields, RawLayout::default()).unwrap());
    let layouts = Layouts::new(ports, vec![layout]).into();
    assert_eq!(bag(&layouts, [0b1000_1010]).unwrap(), "on=true trim=-3");
    assert_eq!(write(&layouts, &[true.into(), (-3).into()], 0).unwrap(), [0b1000_1010]);
    assert_eq!(
        write(&layouts, &[true.into(), 4.into()], 0).unwrap_err(),
        "4 does not fit 3 bit(s)"
    );
}

#[test]
fn a_counter_counts_gaps_across_its_wrap_and_no_step_backward() {
    let mut reader = LayoutReader::new(binary(&[Field::Counter(word(1))], "x:u8", &[]));
    let missed = [250, 251, 254, 2, 2, 0, 1].map(|count| reader.read(&[count, 0]).unwrap().missed);
    assert_eq!(missed, [0, 0, 2, 3, 0, 0, 0]);
}

#[test]
fn layouts_may_share_a_counter_or_have_one_each() {
    let one = |kind| {
        binary(&[Field::Const(vec![kind], 1), Field::Counter(word(1))], "", &[]).layouts[0].clone()
    };
    let missed = |counts: &[u8]| {
        let mut reader = LayoutReader::new(Layouts::new(Vec::new(), vec![one(0), one(1)]).into());
        (0..)
            .zip(counts)
            .map(|(at, count)| reader.read(&[at % 2, *count]).unwrap().missed)
            .sum::<u64>()
    };
    assert_eq!(missed(&[0, 1, 2, 3, 4, 5, 8, 9]), 2);
    assert_eq!(missed(&[0, 0, 1, 1, 2, 2, 4, 3]), 1);
}

#[test]
fn a_datagram_may_hold_several_frames_if_they_can_be_recognised() {
    let datagram = hex("aa 01 aa 02");
    let mut marked = LayoutReader::new(binary(&[Field::Const(hex("aa"), 1)], "x:u8", &[]));
    assert_eq!(marked.split(&datagram), Some(datagram.chunks(2).collect()));
    assert_eq!(marked.split(&datagram[..3]), None);
    assert_eq!(LayoutReader::new(binary(&[], "x:u16", &[])).split(&datagram), None);
}

#[test]
fn a_hint_is_given_only_where_it_reads_the_frame() {
    let layouts = binary(&[], "text:string9", &[checksum("crc16-xmodem")]);
    let refusal = |check| bag(&layouts, [&b"123456789"[..], &hex(check)].concat()).unwrap_err();
    assert!(refusal("31 c3").ends_with("give the checksum `endian: big`"));
    assert!(refusal("37 4b").ends_with("it would fit with `checksum: crc16-modbus`"));
    assert!(refusal("12 34").ends_with("needs the checksum c3 31 at byte 9, not 12 34"));

    let packed = binary(&[], "a:u8 b:u8 c:f64", &[]);
    let refusal =
        |start| bag(&packed, [hex(start), 1.5f64.to_le_bytes().into()].concat()).unwrap_err();
    assert!(refusal("01 00 00 00 02 00 00 00").ends_with("set `align: 4`"));
    assert!(refusal("01 00 05 00 02 00 00 00").ends_with("needs 10 bytes, not 16"));

    let mut reader = LayoutReader::new(binary(&[], "x:f64", &[]));
    assert!(reader.read(&20.5f64.to_be_bytes()).unwrap().doubt.unwrap().ends_with("`endian: big`"));
}

#[test]
fn lengths_tell_datagrams_apart_and_only_constants_a_stream() {
    let one = |start, list| binary(&[Field::Const(hex(start), 1)], list, &[]).layouts[0].clone();
    let overlap =
        |a: Layout, b: Layout| [false, true].map(|is_stream| a.overlaps(&b, &[], is_stream));
    assert_eq!(overlap(one("aa 01", "x:u8"), one("aa 02", "x:u8")), [false, false]);
    assert_eq!(overlap(one("aa", "x:u8"), one("aa", "x:u16")), [false, true]);
    assert_eq!(overlap(one("aa 01", "x:u8"), one("aa", "x:u16")), [true, true]);
    assert_eq!(overlap(one("aa", "x:u8x..4"), one("aa", "x:u16")), [true, true]);
}
