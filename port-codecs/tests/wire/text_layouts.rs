use devsgw_codecs::layout::*;
use proptest::prelude::*;

use super::layouts::*;
use super::round_trips::{seeded, values};
use super::*;

#[test]
fn lines_are_read_as_programs_print_them() {
    let list = "a:f64 b:i32 v:i32x2 w:i32x..3 s:string f:bool h:i16";
    for (pattern, frame, read) in [
        ("P: {a}", "P:   1.25 \r\n", "a=1.25"),
        ("P: {a}", "P:1.25", "a=1.25"),
        ("{a};{b}", " 23.4 ; 55", "a=23.4 b=55"),
        ("{a} {b}", "1e-3\t-2", "a=0.001 b=-2"),
        ("{a}-{b}", "-1e-3--2", "a=-0.001 b=-2"),
        ("t={a}°C\r\n", "t=20.5°C", "a=20.5"),
        ("it is {a}.", "it is 20.5.", "a=20.5"),
        ("{v},{b}", "1,2,3", "v=[1, 2] b=3"),
        ("{v} {f}", "(1, 2) True", "v=[1, 2] f=true"),
        ("{v:;};{b}", "1; 2;3", "v=[1, 2] b=3"),
        ("[{w}] {b}", "[] 3", "w=[] b=3"),
        ("n {w}", "n 1,2,3,", "w=[1, 2, 3]"),
        ("{s} is {b}", "the left wheel is 3", r#"s="the left wheel" b=3"#),
        ("{s:1}{b:03}{a}", "F0071.5", r#"s="F" b=7 a=1.5"#),
        ("{{{h:x}}}", "{FFFE}", "h=-2"),
        ("{},{},{b}", "x y,,3", "b=3"),
        ("$GPHDT,{a},T*{$nmea}", "$GPHDT,274.07,T*03", "a=274.07"),
    ] {
        assert_eq!(bag(&texts(list, &[pattern]), frame).as_deref(), Ok(read), "{pattern}");
    }
    for (pattern, frame, cause) in [
        ("{a},{b},{h}", "1,,3", "cannot read `b` at character 3: a cell is empty"),
        ("{v},{b}", "1,,3,4", "a cell is empty"),
        ("{a}\t{b}\t{h}", "1\t\t3\t4", "a cell is empty"),
        ("{a},{b}", "1,2,3", "`2,3` is not a valid i32"),
        ("{a} {b}", "1 2 3", "needs the end of the frame at character 5"),
        ("t:{a},h:{b}", "t:23.4;h:55", "needs `,h:` at character 7"),
        ("R{b:04}", "R134", "`134` is shorter than 4"),
        ("v={b},{}", "v=1,x\nv=2,y", "needs the end of the frame at character 6"),
        ("0 {b}", "01", "needs `0 ` at character 1"),
        ("temp:{a}", "max_temp:5", "needs `temp:`"),
        ("{a};{b}", "23,4;55", "`23,4` is not a valid f64"),
        ("n {w}", "n 1 2 3 4", "4 items are too many"),
        ("$GPHDT,{a},T*{$nmea}", "$GPHDT,274.08,T*03", "needs the checksum 0C"),
        ("x{a}", "\x1b[2J\n", r"`\u{1b}[2J` does not fit"),
    ] {
        let refusal = bag(&texts(list, &[pattern]), frame).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn text_is_written_as_it_stands() {
    let written = |pattern, value: Value| {
        let frame = write(
            &texts(
                if value.as_str().is_some() {
                    "x:string"
                } else if value.as_list().is_some() {
                    "x:i16x2"
                } else {
                    "x:f64"
                },
                &[pattern],
            ),
            &[value],
            0,
        );
        frame.map_or_else(|refusal| refusal, |frame| String::from_utf8(frame).unwrap())
    };
    assert_eq!(written("v {x:.2}\r", 1.005.into()), "v 1.00\r");
    assert_eq!(written("{x} {x:+07.1} {x:.1e}", 0.000_000_5.into()), "0.0000005 +0000.0 5.0e-7");
    assert_eq!(written("{x}|{x:04X,}", [20, -2].into()), "20 -2|0014,FFFE");
    assert!(written("say {x}\n", "hi\nm 99 99".into()).contains("holds a line end"));
    assert!(written("<{x}>", "a><m".into()).contains("holds `>`"));
    assert!(written("{x:3}{x:3}", 1234.0.into()).contains("wider than 3"));
}

#[test]
fn two_patterns_overlap_if_one_line_could_fit_both() {
    for (a, b, overlap) in [
        ("0 {x} {y}", "1 {x} {y}", false),
        ("1 {x}", "10 {x}", false),
        ("{x},{y}", "{x}", false),
        ("t:{x}", "t:{x},h:{y}", false),
        ("debug {}", "{x} {y}", false),
        ("t:{x}", "t: {y}", true),
        ("1 {x}", "{y} 2", true),
        ("{x} {y}", "{v}", true),
        ("{}", "t:{x}", true),
        ("g,{},{x},1", "g,{},,0", false),
    ] {
        let both = texts("x:f64 y:i32 v:f64x2", &[a, b]);
        assert_eq!(
            both.layouts[0].overlaps(&both.layouts[1], &both.ports, true),
            overlap,
            "{a} and {b}"
        );
    }
}

fn jsons(list: &str, layouts: &[&[(usize, &str)]]) -> std::sync::Arc<Layouts> {
    let path = |(port, path): &(usize, &str)| (*port, path.split('.').map(String::from).collect());
    let layout = |paths: &&[_]| {
        Layout::Json(JsonLayout::new(paths.iter().map(path).collect(), Vec::new()).unwrap())
    };
    Layouts::new(ports(list), layouts.iter().map(layout).collect()).into()
}

#[test]
fn a_json_frame_goes_to_the_layouts_that_have_most_of_its_paths() {
    let layouts =
        jsons("a:f64 b:f64 c:i32 d:f64", &[&[(0, "v")], &[(1, "v"), (2, "n")], &[(3, "air.1.t")]]);
    assert_eq!(bag(&layouts, r#"{"v": null, "more": []}"#).unwrap(), "a=NaN");
    assert_eq!(
        bag(&layouts, r#"{"v": 1, "n": "2", "air": [0, {"t": 3}]}"#).unwrap(),
        "b=1 c=2 d=3"
    );
    assert!(
        bag(&layouts, r#"{"v": 1, "n": null}"#).unwrap_err().contains("`null` is not a valid i32")
    );
    assert!(bag(&layouts, r#"{"v": 1, "v": 2}"#).unwrap_err().contains("stands twice"));
    let nested = jsons("a:f64 b:string", &[&[(0, "air.1.t"), (1, "who")]]);
    let frame = write(&nested, &[f64::NAN.into(), "\"\n".into()], 0).unwrap();
    assert_eq!(String::from_utf8(frame).unwrap(), r#"{"air":[null,{"t":null}],"who":"\"\n"}"#);
}

/// The bags that a stream gives, whole and byte by byte.
fn delivered(layouts: &std::sync::Arc<Layouts>, stream: &str) -> String {
    let [whole, bytewise] = [stream.len(), 1].map(|piece| {
        let mut reader = Stream::of(layouts);
        stream.as_bytes().chunks(piece).for_each(|piece| _ = reader.push(piece));
        let bags = reader.rest(20).frames.iter().filter_map(|frame| bag(layouts, frame).ok());
        bags.collect::<Vec<_>>().join(" ")
    });
    assert_eq!(whole, bytewise, "{stream}");
    whole
}

#[test]
fn frames_without_line_ends_are_found_by_their_signs() {
    let signed = texts("a:i32", &["<{a}>"]);
    assert_eq!(delivered(&signed, "0><1><2>\r\n<9<3>boot<4>"), "a=1 a=2 a=3 a=4");
}

#[test]
fn a_json_stream_gives_whole_documents_and_no_inner_object() {
    let layouts = jsons("t:i32", &[&[(0, "t")]]);
    for (stream, bags) in [
        (r#"{"t":1}{"s":"}\"","t":2} {"t":9{"t":3}"#, "t=1 t=2 t=3"),
        ("{\n  \"t\": 1\n}\n{\n\"t\": 2,\n\"m\": [\n{\n\"t\": 9\n}\n]\n}\n", "t=1 t=2"),
        ("{\"t\":1,\"m\":\n{\"t\":9}}\n", "t=1"),
        ("{\"t\":9,\"m\"{\"t\":9}}\n{\"t\":1}\n", "t=1"),
        (r#"9,"m":[{"t":9},{"t":9}]}{"t":1}{"t":2}"#, "t=1 t=2"),
        ("booting\n{\"t\":9\nready\n{\"t\":1}\n", "t=1"),
    ] {
        assert_eq!(delivered(&layouts, stream), bags, "{stream}");
    }
}

#[test]
fn a_pause_in_a_line_is_a_slow_sensor_or_a_reset() {
    let mut stream = Stream::of(&texts("a:i32 b:i32", &["{a},{b}"]));
    stream.push("1,").rest(50).push("2\n").push("3,").rest(50).push("4,5\n");
    assert_eq!((stream.texts(), stream.refusals.len()), (vec!["1,2".into(), "4,5".into()], 1));
    // Nothing says whether this is 67 or 7.
    stream.push("6").rest(50).push("7,8\n");
    assert_eq!((stream.frames.len(), stream.refusals.len()), (2, 2));
    stream.push("1,2").rest(50).push("3,4").rest(500);
    assert!(stream.refusals[2..].iter().all(|it| it.ends_with("set `framing: pause`")));
    assert_eq!((stream.frames.len(), stream.refusals.len()), (2, 4));
}

fn patterns() -> impl Strategy<Value = (String, String)> {
    let types = &["f64", "f32", "i16", "u64", "bool", "f32x2", "i8x2x2", "bytes"][..];
    let literals = &[",", ";", " ", "\t", " x=", ": ", "|", "°C, h", "}}{{"][..];
    let cell = (prop::sample::select(types), prop::sample::select(literals), 0..3usize);
    prop::collection::vec(cell, 1..6).prop_map(|cells| {
        let (mut list, mut pattern) = (String::new(), "v ".to_owned());
        for (at, (ty, literal, style)) in cells.into_iter().enumerate() {
            let style = if ty == "bytes" { "" } else { ["", ":+", ":024"][style] };
            list += &format!("p{at}:{ty} ");
            pattern += &format!("{{p{at}{style}}}{literal}");
        }
        (list, pattern + "$\r\n")
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn random_text_and_json_layouts_read_what_they_write(
        ((list, pattern), sent) in patterns().prop_flat_map(|it| {
            let sent: Vec<_> = ports(&it.0).iter().map(|port| values(port.ty())).collect();
            (Just(it), sent)
        }),
        piece in 1..40usize,
    ) {
        prop_assume!(!sent.contains(&Value::Bytes(Vec::new())));
        let paths: Vec<_> = (0..sent.len()).map(|at| format!("k{}.{}", at % 2, at / 2)).collect();
        let paths: Vec<_> = paths.iter().map(|it| &**it).enumerate().collect();
        let shown: Vec<_> = sent.iter().enumerate().map(|(at, value)| format!("p{at}={value}")).collect();
        for layouts in [texts(&list, &[&pattern]), jsons(&list, &[&paths])] {
            let mut stream = Stream::of(&layouts);
            write(&layouts, &sent, 0).unwrap().repeat(2).chunks(piece).for_each(|it| _ = stream.push(it));
            let read: Vec<_> = stream.frames.iter().map(|frame| bag(&layouts, frame)).collect();
            prop_assert_eq!(read, vec![Ok(shown.join(" ")); 2]);
        }
    }
}
