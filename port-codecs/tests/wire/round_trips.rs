use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(2011),
        failure_persistence: None,
        ..Default::default()
    }
}

fn codecs() -> [Codec; 6] {
    [
        raw(Endian::Little, false),
        raw(Endian::Big, true),
        aligned(4),
        Codec::Text,
        Codec::Json,
        Codec::Postcard,
    ]
}

fn envelopes() -> [Envelope; 5] {
    let paper = Envelope::NetworkMsg(NetworkMsg::default());
    [Envelope::None, paper, Envelope::Text, Envelope::Json, Envelope::Native]
}

fn types() -> impl Strategy<Value = Type> {
    let names = [&Type::NAMES[..], &["string4"]].concat();
    prop::sample::select(names).prop_map(ty).prop_recursive(3, 12, 4, |inner| {
        prop_oneof![
            (inner.clone(), 1..4usize).prop_map(|(of, most)| Type::Bounded(of.into(), most)),
            (inner.clone(), 1..4usize).prop_map(|(of, len)| Type::Array(of.into(), len)),
            prop::collection::vec(inner, 1..4).prop_map(|fields| Type::Record(
                (0..).map(|n| format!("f{n}")).zip(fields).collect()
            )),
        ]
    })
}

pub fn values(ty: &Type) -> BoxedStrategy<Value> {
    match ty {
        Type::Bool => any::<bool>().prop_map(Value::from).boxed(),
        Type::Int(int) => {
            let count = 1i128 << (8 * int.size());
            let least = if int.is_signed() { -count / 2 } else { 0 };
            (least..least + count).prop_map(Value::Int).boxed()
        }
        Type::F32 => any::<f32>().prop_map(Value::from).boxed(),
        Type::F64 => any::<f64>().prop_map(Value::from).boxed(),
        Type::String => "[ -~é]{0,9}".prop_map(Value::from).boxed(),
        Type::FixedString(size) => prop::string::string_regex(&format!("[ -~]{{0,{size}}}"))
            .unwrap()
            .prop_map(Value::from)
            .boxed(),
        Type::Bounded(element, most) => {
            prop::collection::vec(values(element), 0..=*most).prop_map(Value::List).boxed()
        }
        Type::Bytes => any::<Vec<u8>>().prop_map(Value::Bytes).boxed(),
        _ => ty.items().map(values).collect::<Vec<_>>().prop_map(Value::List).boxed(),
    }
}

fn doubles() -> impl Strategy<Value = f64> {
    let edges =
        [0.0, -0.0, 5e-324, f64::MAX, f64::INFINITY, f64::NAN, f64::from_bits(!0 << 52 | 1)];
    prop_oneof![any::<u64>().prop_map(f64::from_bits), prop::sample::select(edges.to_vec())]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn eight_doubles_and_an_i32_cross_every_pair_of_codecs_bit_for_bit(
        ir in prop::array::uniform8(doubles()),
        command in any::<i32>(),
    ) {
        let ty = record(&[("ir", "f64x8"), ("command", "i32")]);
        let sent = Value::List(vec![ir.into(), command.into()]);
        let bits = |value: &Value| encode(codecs()[0], &ty, value);
        for first in codecs() {
            for second in codecs() {
                let midway = decode(first, &ty, &encode(first, &ty, &sent)).unwrap();
                let arrived = decode(second, &ty, &encode(second, &ty, &midway)).unwrap();
                prop_assert_eq!(bits(&arrived), bits(&sent), "{:?} then {:?}", first, second);
            }
        }
    }

    #[test]
    fn any_value_survives_any_codec_and_envelope(
        (ty, value) in types().prop_flat_map(|ty| (Just(ty.clone()), values(&ty))),
    ) {
        for codec in codecs().into_iter().filter(|codec| codec.check(&ty).is_ok()) {
            let port = PortFormat::new("p", ty.clone(), codec);
            for envelope in envelopes().into_iter().filter(|e| *e != Envelope::Json || codec == Codec::Json) {
                let mut frame = Vec::new();
                if envelope == Envelope::Native {
                    let body = native::Body::Bag(1);
                    native::Header { sender: 1, lane: 0, sequence: 0, hops: 0, body }.write(&mut frame);
                }
                envelope.write(&port, &value, &mut frame).unwrap();
                let found = read(envelope, std::slice::from_ref(&port), &frame);
                prop_assert_eq!(found.last(), Some(&format!("p {value}")), "{:?} {:?}", codec, envelope);
            }
        }
    }

    #[test]
    fn arbitrary_bytes_are_refused_or_are_a_value_of_the_type(ty in types(), bytes in any::<Vec<u8>>()) {
        for codec in codecs().into_iter().filter(|codec| codec.check(&ty).is_ok()) {
            if let Ok(mut value) = decode(codec, &ty, &bytes) {
                prop_assert_eq!(ty.convert(&mut value), Ok(()));
            }
            for envelope in envelopes() {
                let found = read(envelope, &[PortFormat::new("p", ty.clone(), codec)], &bytes);
                prop_assert!(!found.is_empty(), "a frame vanished without a word");
            }
        }
    }
}
