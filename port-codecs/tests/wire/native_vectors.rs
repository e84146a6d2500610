//! These bytes are released. A change that breaks one breaks gateways in the field.

use devsgw_codecs::native::{
    BagId, Body, Claim, Echo, Header, Misfit, Receipt, Resend, State, pack, seal, unpack,
};

use super::*;

const BAG: &str = "01 0807060504030201 05 ac02 01 00 02 \
    05 6d6f746f72 023e 01 05 \
    02 6972 b1b3 10 000000000000e03f 000000000000f8bf";

fn ports() -> [PortFormat; 2] {
    [("motor", "i32"), ("ir", "f64x2")]
        .map(|(name, of)| PortFormat::new(name, ty(of), Codec::Postcard))
}

fn header(lane: u8, body: Body) -> Header {
    Header { sender: 0x0102_0304_0506_0708, lane, sequence: 300, hops: 1, body }
}

#[test]
fn a_bag_keeps_its_bytes() {
    let (ports, header) = (ports(), header(5, Body::Bag(2)));
    let mut frame = Vec::new();
    header.write(&mut frame);
    Envelope::Native.write(&ports[0], &Value::from(-3), &mut frame).unwrap();
    Envelope::Native.write(&ports[1], &[0.5, -1.5].into(), &mut frame).unwrap();
    assert_eq!(frame, hex(BAG));
    let expected = [&format!("Header({header:?})"), "motor -3", "ir [0.5, -1.5]"];
    assert_eq!(read(Envelope::Native, &ports, &hex(BAG)), expected);
}

#[test]
fn heartbeats_keep_their_bytes() {
    for (body, bytes) in [
        (Body::Ping(1000), "01 0807060504030201 00 ac02 01 01 e807"),
        (Body::Pong(1000), "01 0807060504030201 00 ac02 01 02 e807"),
    ] {
        let mut frame = Vec::new();
        header(0, body).write(&mut frame);
        assert_eq!(frame, hex(bytes));
        assert_eq!(read(Envelope::Native, &[], &frame), [format!("Header({:?})", header(0, body))]);
    }
}

#[test]
fn a_port_of_another_type_costs_that_message_only() {
    let mut ports = ports();
    ports[0] = PortFormat::new("motor", ty("u32"), Codec::Postcard);
    let found = read(Envelope::Native, &ports, &hex(BAG));
    assert_eq!(
        found[1..],
        [
            "refused: the other gateway sends `motor` as i32, and here it is u32: make the two files agree",
            "ir [0.5, -1.5]"
        ]
    );
}

#[test]
fn a_cut_frame_delivers_nothing() {
    let frame = hex(BAG);
    for len in 0..frame.len() {
        let found = read(Envelope::Native, &ports(), &frame[..len]);
        assert!(found.len() == 1 && found[0].starts_with("refused"), "{len}: {found:?}");
    }
}

/// The checksums are from Python's `zlib.crc32`.
const STATE: &str = "01 0807060504030201 00 ac02 01 04 00 09 e807 07 01 00000000040000 \
    01 05 6d6f746f72 02 01 05 03 00 00 00 00 00 \
    01 02 6972 01 00000000040000 01 00 7c2f8644";
const RESEND: &str = "01 0807060504030201 00 ac02 01 05 01 09 e807 00000000040000 05 03 14 01 50 01 \
    05 6d6f746f72 023e 01 05 098bfe49";

#[test]
fn a_state_and_a_resend_keep_their_bytes() {
    let (echo, sent, bag) =
        (Echo { to: 9, clock: 1000 }, [0, 0, 0, 0, 4, 0, 0], BagId { lane: 5, sequence: 3 });
    let claim =
        Claim { port: "motor".into(), revision: 2, standing: Some(bag), ..Claim::default() };
    let receipt = Receipt { port: "ir".into(), revision: 1, had: sent, wants_value: true };
    let state = State {
        echo,
        clock: 7,
        is_answer: true,
        sent,
        claims: vec![claim],
        receipts: vec![receipt],
        node: None,
        misfits: Vec::new(),
    };
    let mut frame = Vec::new();
    header(0, Body::State).write(&mut frame);
    state.write(&mut frame);
    seal(&mut frame);
    assert_eq!(frame, hex(STATE));
    assert_eq!(
        read(Envelope::Native, &[], &frame),
        [format!("State({:?}, {state:?})", header(0, Body::State))]
    );

    frame.clear();
    header(0, Body::Resend(1)).write(&mut frame);
    Resend { echo, sent, bag, age: 20, time_left: Some(80), is_answered: true }.write(&mut frame);
    Envelope::Native.write(&ports()[0], &Value::from(-3), &mut frame).unwrap();
    seal(&mut frame);
    assert_eq!(frame, hex(RESEND));
    assert_eq!(read(Envelope::Native, &ports(), &frame)[1..], ["motor -3"]);
}

#[test]
fn misfits_follow_all_that_an_earlier_state_holds() {
    let misfit = Misfit { port: "x".into(), own_type: Some("f32".into()) };
    let (mut plain, mut frame) = (Vec::new(), Vec::new());
    State::default().write(&mut plain);
    let state = State { misfits: vec![misfit], ..State::default() };
    header(0, Body::State).write(&mut frame);
    state.write(&mut frame);
    assert!(frame.ends_with(&[plain, hex("01 01 78 01 03 663332")].concat()));
    seal(&mut frame);
    let expected = format!("State({:?}, {state:?})", header(0, Body::State));
    assert_eq!(read(Envelope::Native, &[], &frame), [expected]);
}

#[test]
fn no_damaged_bit_of_a_state_or_a_resend_goes_unnoticed() {
    for frame in [hex(STATE), hex(RESEND)] {
        for bit in 0..8 * frame.len() {
            let mut damaged = frame.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let found = read(Envelope::Native, &ports(), &damaged);
            assert!(found.len() == 1 && found[0].starts_with("refused"), "{bit}: {found:?}");
        }
    }
}

#[test]
fn a_value_without_a_type_says_its_own() {
    let value =
        Value::List(vec![true.into(), (-3).into(), 0.5.into(), "a".into(), Value::List(vec![])]);
    let packed = |bytes| Value::List(vec![Value::Bytes(bytes)]);
    let bytes = hex("05 05 00 01 01 05 02 000000000000e03f 03 01 61 05 00");
    assert_eq!(pack(&value), packed(bytes.clone()));
    assert_eq!(unpack(&pack(&value)), Ok(value));
    let hostile = [[5, 1].repeat(10_000), hex("05 ffffffffffffffff7f 00 01"), hex("00 01 00")];
    for bad in (0..bytes.len()).map(|len| bytes[..len].to_vec()).chain(hostile) {
        assert!(unpack(&packed(bad)).is_err());
    }
}
