use super::*;

#[test]
fn what_other_tools_print_is_read() {
    for (codec, of, text, expected) in [
        (Codec::Text, "i32", "3.000000", "3"),
        (Codec::Text, "i32", "-1.5e1\r\n", "-15"),
        (Codec::Text, "i64", "9007199254740993.000000", "9007199254740993"),
        (Codec::Text, "f64", "1e-7\0", "1e-7"),
        (Codec::Text, "f64x3", " 1, 2\t+.5\n", "[1, 2, 0.5]"),
        (Codec::Text, "f64x2", "[-inf, nan]", "[-inf, NaN]"),
        (Codec::Text, "bool", "True", "true"),
        (Codec::Json, "f64x3", "[NaN, -Infinity, \"inf\"]", "[NaN, -inf, inf]"),
        (Codec::Json, "u64", "18446744073709551615", "18446744073709551615"),
        (Codec::Json, "string", r#""a \" NaN""#, r#""a \" NaN""#),
    ] {
        assert_eq!(
            decode(codec, &ty(of), text.as_bytes()).unwrap().to_string(),
            expected,
            "{text}"
        );
    }
}

#[test]
fn nothing_is_truncated_or_read_as_zero() {
    for (codec, of, text, expected) in [
        (Codec::Text, "i32", "3.5", "`3.5` is not a valid i32"),
        (Codec::Text, "i32", "3.00000000000000000001", "not a valid i32"),
        (Codec::Text, "i32", "12abc", "not a valid i32"),
        (Codec::Text, "u8", "256", "256 does not fit u8"),
        (Codec::Text, "f64", "", "expected 1 values, got 0"),
        (Codec::Text, "f64", "1,5", "with a point"),
        (Codec::Text, "f32", "1e39", "not a valid f32"),
        (Codec::Json, "f64", "null", "not a valid f64"),
        (Codec::Json, "i32", "\"3\"", "not a valid i32"),
        (Codec::Json, "f64x2", "[1]", "expected 2 values, got 1"),
        (Codec::Json, "f64", &"[".repeat(60_000), "bad JSON"),
    ] {
        let error = decode(codec, &ty(of), text.as_bytes()).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
    let pose = record(&[("x", "f64")]);
    assert_eq!(
        decode(Codec::Json, &pose, br#"{"x":1,"x":2}"#).unwrap_err(),
        "the field `x` stands twice"
    );
    assert_eq!(decode(Codec::Json, &pose, br#"{"x":1,"z":2}"#).unwrap_err(), "unknown field `z`");
}

#[test]
fn a_value_converts_only_if_it_survives() {
    for (value, to, expected) in [
        (Value::from(3.0), "i32", Some(Value::from(3))),
        (3.5.into(), "i32", None),
        (f64::NAN.into(), "i32", None),
        ((-1).into(), "u64", None),
        (u64::MAX.into(), "f64", None),
        (16_777_217.into(), "f32", None),
        (0.1.into(), "f32", Some(0.1f32.into())),
        (0.123_456_789.into(), "f32", None),
        (2.into(), "bool", None),
        ([1, 2].into(), "f64x2", Some([1.0, 2.0].into())),
        ([1, 2].into(), "f64x3", None),
    ] {
        let mut converted = value.clone();
        assert_eq!(
            ty(to).convert(&mut converted).ok().map(|()| converted),
            expected,
            "{value} {to}"
        );
    }
}

#[test]
fn named_envelopes_take_value_names_and_suggest_ports() {
    let mut port = PortFormat::new("motor", ty("i32"), Codec::Text);
    port.names = vec![("STOP".into(), 0)];
    assert_eq!(read(Envelope::Text, &[port.clone()], b"motor,STOP\n"), ["motor 0"]);
    assert_eq!(
        read(Envelope::Text, &[port], b"moter,1"),
        ["refused: no output is named `moter`; did you mean `motor`?"]
    );
    let port = PortFormat::new("1", ty("i32"), Codec::Json);
    assert_eq!(read(Envelope::Json, &[port], br#"{"value": 7, "port": 1}"#), ["1 7"]);
}

#[test]
fn python_tuples_are_read_and_empty_cells_are_not() {
    let read =
        |name, text: &str| decode(Codec::Text, &ty(name), text.as_bytes()).map(|it| it.to_string());
    for (name, text, value) in [
        ("i32x2", "(1, 2)", "[1, 2]"),
        ("i32x1", "(1,)", "[1]"),
        ("i32x1x2", "[(1,), (2,)]", "[[1], [2]]"),
        ("boolx2", "(True, False)", "[true, false]"),
        ("f64x3", "1,2,3,", "[1, 2, 3]"),
        ("f64x..3", "()", "[]"),
    ] {
        assert_eq!(read(name, text).unwrap(), value);
    }
    for text in ["1,,3,4", ",1,3,4", "1, ,3,4", "1,3,4,,", "(1,,3,4)", "[,1,3,4]"] {
        assert_eq!(read("f64x3", text).unwrap_err(), "a cell is empty", "{text}");
    }
    assert_eq!(read("f64x..3", "1 2 3 4").unwrap_err(), "4 items are too many for f64x..3");
}
