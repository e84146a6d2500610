use super::*;

fn paper(pad: usize, size: Option<usize>) -> (Envelope, [PortFormat; 1]) {
    let mut layout = NetworkMsg::default();
    (layout.pad, layout.size) = (pad, size);
    let envelope = Envelope::NetworkMsg(layout);
    let mut port = PortFormat::new("ir", ty("f64x2"), envelope.default_codec());
    port.id = 1;
    (envelope, [port])
}

const VALUES: &str = "9a9999999999a93f 000000000000f83f";

#[test]
fn trailing_bytes_are_accepted_and_size_fills_with_zeros() {
    let (envelope, ports) = paper(0, None);
    for tail in ["", "00000000", "deadbeef", "0102030405060708090a"] {
        assert_eq!(
            read(envelope, &ports, &hex(&format!("01000000 {VALUES} {tail}"))),
            ["ir [0.05, 1.5]"]
        );
    }
    let (envelope, ports) = paper(4, Some(26));
    let mut frame = Vec::new();
    envelope.write(&ports[0], &[0.05, 1.5].into(), &mut frame).unwrap();
    assert_eq!(frame, hex(&format!("01000000 00000000 {VALUES} 0000")));
}

#[test]
fn each_usual_slip_is_named_with_its_cure() {
    for (pad, frame, expected) in [
        (
            0,
            format!("01000000 00000000 {VALUES}"),
            "expected 20 bytes, got 24; it would fit after 4",
        ),
        (0, format!("01000000 ff7f0000 {VALUES}"), "pad: 4"),
        (0, format!("01000000 00000000 {VALUES} {}", "00".repeat(40)), "pad: 4"),
        (
            4,
            format!("01000000 {VALUES}"),
            "expected 24 bytes, got 20; it would fit without padding",
        ),
        (0, format!("00000001 {VALUES}"), "endian: big"),
        (0, "01000000 3fa999999999999a 3ff8000000000000".into(), "raw: { endian: big }"),
        (0, "0100".into(), "expected 4 bytes, got 2"),
    ] {
        let (envelope, ports) = paper(pad, None);
        let found = read(envelope, &ports, &hex(&frame));
        assert!(found[0].contains(expected), "{frame}: {found:?}");
    }
}

#[test]
fn records_are_packed_or_laid_out_as_c_does() {
    let ty = record(&[("a", "u8"), ("b", "i32"), ("c", "i16")]);
    let value = Value::from([1, -2, 3]);
    assert_eq!(encode(raw(Endian::Big, false), &ty, &value), hex("01 fffffffe 0003"));
    let aligned = encode(raw(Endian::Little, true), &ty, &value);
    assert_eq!(aligned, hex("01000000 feffffff 03000000"));
    let error = decode(raw(Endian::Little, false), &ty, &aligned).unwrap_err();
    assert!(error.starts_with("expected 7 bytes, got 12") && error.contains("align: c"), "{error}");
}

#[test]
fn a_string_ends_at_its_nul_and_must_come_last() {
    let codec = raw(Endian::Little, false);
    assert_eq!(decode(codec, &Type::String, b"hi\0junk"), Ok("hi".into()));
    assert!(codec.check(&record(&[("n", "u8"), ("s", "string")])).is_ok());
    assert!(codec.check(&record(&[("s", "string"), ("n", "u8")])).is_err());
}

#[test]
fn text_in_a_reused_buffer_ends_at_its_nul() {
    let paper = Envelope::NetworkMsg(NetworkMsg::default());
    let port = |of| [PortFormat::new("p", ty(of), Codec::Text)];
    assert_eq!(read(paper, &port("string"), b"\0\0\0\0go\0ward\0\0"), [r#"p "go""#]);
    assert_eq!(read(paper, &port("i32"), b"\0\0\0\x007\x0034\0"), ["p 7"]);
    let error = paper.write(&port("string")[0], &"a\0b".into(), &mut Vec::new()).unwrap_err();
    assert_eq!(error.to_string(), "text in a C buffer cannot hold a NUL");
}

#[test]
fn text_on_a_raw_port_is_recognised_even_if_its_length_fits() {
    let port = [PortFormat::new("x", Type::F64, raw(Endian::Little, false))];
    for text in ["1.5", "1.500000"] {
        assert!(read(Envelope::None, &port, text.as_bytes())[0].contains("set `codec: text`"));
    }
}

#[test]
fn a_string_as_long_as_cs_padding_is_not_taken_for_it() {
    let envelope = Envelope::NetworkMsg(NetworkMsg::default());
    let ty = record(&[("a", "u8"), ("b", "i32"), ("s", "string")]);
    let ports = [PortFormat::new("p", ty, envelope.default_codec())];
    assert_eq!(read(envelope, &ports, &hex("00000000 01 02000000 616263")), [r#"p [1, 2, "abc"]"#]);
}

#[test]
fn an_alignment_is_advised_only_where_its_padding_is_zero() {
    let (packed, ty) =
        (raw(Endian::Little, false), record(&[("a", "u8"), ("b", "u8"), ("c", "f64")]));
    let frame = |start: &str| [hex(start), 1.5f64.to_le_bytes().into()].concat();
    let advice = |start| decode(packed, &ty, &frame(start)).unwrap_err();
    let byte_pack = "01 00 00 00 02 00 00 00";
    assert!(advice(byte_pack).ends_with("`codec: { raw: { align: 4 } }`"));
    assert_eq!(decode(aligned(4), &ty, &frame(byte_pack)).unwrap().to_string(), "[1, 2, 1.5]");
    assert!(advice("01 02 00 00 00 00 00 00").ends_with("align: c } }`"));
    assert_eq!(advice("01 02 00 07 00 09 00 00"), "expected 10 bytes, got 16");
    // Either would read this frame, and one of them would misread the next.
    assert!(!advice("01 00 00 00 00 00 00 00").contains("set `"));
}

#[test]
fn a_boundary_leaves_no_gaps_inside_an_array() {
    let (ty, value) =
        (record(&[("a", "u8x3"), ("b", "i16")]), Value::List(vec![[1, 2, 3].into(), 4.into()]));
    assert_eq!(encode(aligned(4), &ty, &value), hex("01 02 03 00 04 00 00 00"));
}

#[test]
fn a_char_array_stands_in_the_middle_of_a_struct() {
    let (codec, ty) =
        (raw(Endian::Little, true), record(&[("n", "u8"), ("tag", "string4"), ("x", "i16")]));
    let read = |bytes| decode(codec, &ty, &hex(bytes)).unwrap().to_string();
    assert_eq!(read("07 61 62 00 ff 00 fe ff"), r#"[7, "ab", -2]"#);
    assert_eq!(read("07 61 62 63 64 00 fe ff"), r#"[7, "abcd", -2]"#);
    assert!(super::ty("string4").convert(&mut "abcde".into()).is_err());
}
