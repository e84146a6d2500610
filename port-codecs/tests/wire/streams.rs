use proptest::prelude::*;

use super::*;

/// The frames and refusals of a stream that arrives in pieces of `piece` bytes.
fn cut(framing: &Framing, stream: &[u8], piece: usize) -> Vec<Result<Vec<u8>, String>> {
    let (mut deframer, mut found) = (Deframer::new(framing.clone()), Vec::new());
    let mut report = |bytes: &[u8], error: Option<WireError>| {
        found.push(error.map_or(Ok(bytes.to_vec()), |error| Err(error.to_string())));
    };
    if stream.chunks(piece).all(|bytes| deframer.push(bytes, &mut report)) {
        deframer.finish(true, &mut report);
    }
    found
}

proptest! {
    #![proptest_config(super::round_trips::seeded())]

    #[test]
    fn frames_survive_however_the_stream_is_cut(
        frames in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..6), 0..40),
        piece in 1..20usize,
    ) {
        let lengths = [Framing::Length(4, Endian::Little), Framing::Length(2, Endian::Big)];
        for framing in [Framing::Line, Framing::Fixed(3), Framing::Cobs].iter().chain(&lengths) {
            let mut stream = Vec::new();
            let written: Vec<_> = frames
                .iter()
                .filter(|frame| !frame.contains(&b'\r') && framing.write(frame, &mut stream).is_ok())
                .map(|frame| Ok(frame.clone()))
                .collect();
            prop_assert_eq!(cut(framing, &stream, piece), written, "{:?}", framing);
        }
    }
}

#[test]
fn an_endless_line_is_refused_once_and_costs_that_line_only() {
    let stream = [&vec![b'x'; 1 << 20][..], b"\nnext\r\n\nlast"].concat();
    let found = cut(&Framing::Line, &stream, 4096);
    assert!(found[0].as_ref().unwrap_err().contains("over the limit of 65535"));
    assert_eq!(found[1..], [Ok(b"next".to_vec()), Ok(b"last".to_vec())]);
}

#[test]
fn a_huge_length_is_refused_before_its_bytes_come() {
    let framing = Framing::Length(4, Endian::Little);
    assert!(cut(&framing, &[0xff; 4], 4)[0].as_ref().unwrap_err().contains("4294967295 bytes"));
    assert!(cut(&framing, &[0, 0, 0, 8], 4)[0].as_ref().unwrap_err().contains("endian: big"));
    assert_eq!(cut(&framing, &[2, 0, 0, 0, 1], 4), [Err("the stream ended inside a frame".into())]);
}

#[test]
fn run_together_events_split_at_their_ports() {
    let framing = Framing::Prefixes(vec!["out,".into(), "timeout,".into()]);
    for piece in 1..30 {
        let found = cut(&framing, b"out,1timeout,22out,3", piece);
        assert_eq!(found, ["out,1", "timeout,22", "out,3"].map(|frame| Ok(frame.into())));
    }
}

#[test]
fn a_cut_inside_a_prefix_does_not_make_the_frame_before_it_too_long() {
    let framing = Framing::Prefixes(vec!["out,".into()]);
    let longest = [&b"out,"[..], &[b'1'; MAX_FRAME - 4]].concat();
    let stream = [&longest[..], b"out,2"].concat();
    for piece in MAX_FRAME..=stream.len() {
        assert!(cut(&framing, &stream, piece) == [Ok(longest.clone()), Ok(b"out,2".to_vec())]);
    }
    let endless = cut(&framing, &[b'1'; 2 * MAX_FRAME], MAX_FRAME);
    assert!(endless[0].as_ref().unwrap_err().contains("over the limit"));
}

#[test]
fn a_line_ends_with_either_sign_or_both() {
    for piece in 1..12 {
        assert_eq!(
            cut(&Framing::Line, b"a\rb\r\nc\n\rd\r", piece),
            ["a", "b", "c", "d"].map(|it| Ok(it.into()))
        );
    }
}
