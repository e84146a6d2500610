//! What `check` says of layouts.

use crate::harness::*;

const UDP: &str = "udp: { listen: 127.0.0.1:1, peer: 127.0.0.1:2 }";
const SERIAL: &str = "serial: { path: tty }";

/// `a`, `b` and `v` are outputs, and `u` is an input.
fn check(link: &str, keys: &str) -> Ended {
    let port = |(name, ty): &(&str, &str)| {
        let is_used = keys.split(|c: char| !c.is_alphanumeric()).any(|word| word == *name);
        is_used.then(|| format!("{name}: {{ type: {ty}, optional: true }}"))
    };
    let ports = |all: &[(&str, &str)]| all.iter().filter_map(port).collect::<Vec<_>>().join(", ");
    let (outputs, inputs) =
        (ports(&[("a", "f32"), ("b", "i16"), ("v", "u8x..4")]), ports(&[("u", "u8, failsafe: 9")]));
    let file = format!(
        "version: 1\ncomponents:\n  it:\n    {link}\n    outputs: {{ {outputs} }}\n    inputs: {{ {inputs} }}\n    {keys}\n"
    );
    Lab::new().write("g.yaml", file).run(&["check", "g.yaml"])
}

#[test]
fn each_mistake_gets_one_error_with_its_place_and_cause() {
    for (link, keys, column, cause) in [
        (UDP, r#"sends: [text: "{a}{b}"]"#, 20, "nothing stands between `a` and the next value"),
        (UDP, r#"sends: [text: "{a}.{b}"]"#, 20, "could be a part of its number"),
        (UDP, r#"sends: [text: "{a} {bb} b"]"#, 24, "did you mean `b`?"),
        (UDP, r#"sends: [text: "{a} {u}"]"#, 24, "`u` goes the other way"),
        (UDP, r#"sends: [text: "{a} {a}"]"#, 19, "`a` stands twice"),
        (UDP, r#"sends: [text: "{a"]"#, 20, "this brace has no partner"),
        (UDP, r#"sends: [text: "{b:.2}"]"#, 20, "this format is for reals"),
        (UDP, "sends: [text: '{ b:,}']", 20, "for arrays and records, and `b` is i16"),
        (UDP, r#"sends: [text: "{v} {a}"]"#, 20, "nothing shows where it ends"),
        (UDP, r#"sends: [text: {a}]"#, 19, "put the text in double quotes"),
        (UDP, r#"sends: ["t:{a}"]"#, 13, r#"write `- text: "t:{a}"`"#),
        (
            UDP,
            r#"sends: [text: "x{a}", text: "x{b}"]"#,
            27,
            "cannot be told apart from that of `a`",
        ),
        (UDP, r#"sends: [{ text: "{a}", every: 1s }]"#, 28, "`every` goes with `expects` only"),
        (UDP, r#"expects: [text: "{u} {}"]"#, 21, "cannot know what to write"),
        (UDP, "sends: [json: { a: x }, json: { b: x }]", 29, "cannot be told apart"),
        (UDP, r#"sends: [json: { a: "x[0].t" }]"#, 24, "write `x.0.t`"),
        (UDP, "sends:\n      - text: {a},{b}", 15, "put a layout's text in double quotes"),
        (UDP, "sends: [fields: [a: f32]]", 22, "its type stands under `outputs`"),
        (UDP, "sends: [fields: [const: [55, AA], a]]", 29, "as in `0xAA`"),
        (UDP, r#"sends: [fields: [const: "AA 55", a]]"#, 29, "looks like bytes in hex"),
        (UDP, "sends: [json: { t: a }]", 21, "write `a: t`"),
        (
            UDP,
            "every: 1s\n    expects: [fields: [u]]",
            5,
            "it belongs further in, under `sends` or `expects`",
        ),
        (UDP, "sends: [fields: [a, c]]", 25, "there is no output `c`"),
        (UDP, "sends: [fields: [a, f32]]", 25, "this is a type"),
        (UDP, "sends: [fields: [a]] # b", 50, "`b` is in no frame of `sends`"),
        (UDP, "sends: [fields: [a], fields: [b, skip: 2]]", 26, "cannot be told apart"),
        (
            SERIAL,
            "sends: [fields: [const: [1], a], fields: [const: [1], b]]",
            38,
            "a `const` that differs",
        ),
        (SERIAL, "sends: [fields: [const: [1], v]]", 13, "nothing says where it ends"),
        (UDP, "sends: [fields: [const: 0xAA, a]]", 29, "write `[0xAA]` for one byte"),
        (UDP, "sends: [fields: [const: [256], a]]", 30, "from 0 to 255"),
        (UDP, "sends: [fields: [a, checksum: CRC-16]]", 35, "did you mean `crc16-modbus` or"),
        (UDP, "sends: [fields: [checksum: xor8, a]]", 22, "covers no bytes"),
        (UDP, "sends: [fields: [a, { checksum: xor8, to: -1 }]]", 25, "would cover itself"),
        (
            UDP,
            "sends: [fields: [a, { checksum: xor8, from: 9 }]]",
            25,
            "does not lie within the frame",
        ),
        (UDP, "sends: [fields: [count: u8, a]]", 22, "nothing for this to count"),
        (UDP, "sends: [fields: [v, length: u8]]", 25, "a length stands before that"),
        (UDP, "sends: [fields: [{ port: v, padded: true }]]", 22, "put a `count` before it"),
        (UDP, "sends: [fields: [{ bits: u8, ports: { b: 8 } }]]", 22, "its bits are 0 to 7"),
        (UDP, "sends: [fields: [{ bits: u8, ports: { a: 0 } }]]", 46, "f32 cannot hold these bits"),
        (UDP, "sends: [fields: [{ counter: u8, skip: 1 }, a]]", 37, "make it a field of its own"),
        (
            UDP,
            "sends: [fields: [{ rows: u8, size: 2, ports: { 1: a } }]]",
            55,
            "this row has 4 bytes",
        ),
        (UDP, "sends: [fields: [skip: 65507, a]]", 21, "a frame has 1 to 65507 bytes"),
        (
            UDP,
            "expects: [fields: [{ bits: u8, ports: { u: 0..2 } }]]",
            40,
            "9 does not fit 3 bit(s)",
        ),
        (UDP, "codec: text\n    sends: [fields: [a]]", 5, "`codec` does not go with `sends`"),
    ] {
        let ended = check(link, keys);
        assert_eq!(ended.stderr.matches("error: ").count(), 2, "{keys}\n{}", ended.stderr);
        assert!(ended.stderr.contains(&format!(":{column}\n")), "{keys}\n{}", ended.stderr);
        ended.fails(2, &[cause]);
    }
}

#[test]
fn a_stream_that_nothing_could_find_its_way_in_gets_a_warning() {
    let warning = "nothing but a pause could find the next frame";
    for (link, keys, is_warned) in [
        (SERIAL, "sends: [fields: [a, b]]", true),
        (SERIAL, "sends: [fields: [a, checksum: xor8]]", true),
        (SERIAL, "codec: raw # a", true),
        ("tcp: { connect: 127.0.0.1:1 }", "sends: [fields: [a, b]]", true),
        (SERIAL, "sends: [fields: [a, checksum: crc8]]", false),
        (SERIAL, "sends: [fields: [const: [0xAA], a]]", false),
        (SERIAL, "pause: 20ms\n    sends: [fields: [a, b]]", false),
        (SERIAL, "expects: [fields: [u]]", false),
        (UDP, "sends: [fields: [a, b]]", false),
    ] {
        let ended = check(link, keys);
        assert_eq!(
            (ended.status, ended.stderr.contains(warning)),
            (0, is_warned),
            "{keys}\n{}",
            ended.stderr
        );
    }
    check(SERIAL, r#"expects: [text: "go {u}"]"#)
        .fails(0, &["nothing marks the end of this frame"]);
    check(SERIAL, r"expects: [text: 'go {u}\n']").fails(0, &["put the text in double quotes"]);
}

#[test]
fn a_held_value_that_would_go_on_for_ever_gets_a_warning() {
    let keys = "udp: { peer: 127.0.0.1:9 }, expects: [{ fields: [u], every: 1s }]";
    let file = crate::foreign_frames::console(keys, "", "u: { type: u8, initial: 0 }");
    let ended = Lab::new().write("g.yaml", format!("version: 1\n{file}")).run(&["check", "g.yaml"]);
    ended.fails(0, &["`it.u` gets its last value again and again", "give the input a `failsafe`"]);
}

#[test]
fn an_array_that_varies_is_refused_where_zeros_would_lengthen_it() {
    let keys = "udp: { listen: 127.0.0.1:1 }, envelope: { network-msg: { size: 80 } }";
    let file = crate::foreign_frames::console(keys, "v: { id: 1, type: f32x..32 }", "");
    let ended = Lab::new().write("g.yaml", format!("version: 1\n{file}")).run(&["check", "g.yaml"]);
    ended.fails(2, &["would be items of `v`", "remove `size`"]);
}
