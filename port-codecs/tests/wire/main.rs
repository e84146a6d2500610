//! Codecs, envelopes and framings, from the outside.

mod binary_layouts;
mod damaged_streams;
mod hand_made_structs;
mod layouts;
mod native_vectors;
mod printed_numbers;
mod round_trips;
mod streams;
mod text_layouts;

use devsgw_codecs::*;

fn ty(name: &str) -> Type {
    name.parse().unwrap()
}

fn record(fields: &[(&str, &str)]) -> Type {
    Type::Record(fields.iter().map(|(name, field)| (name.to_string(), ty(field))).collect())
}

fn raw(endian: Endian, c_aligned: bool) -> Codec {
    let mut layout = RawLayout::default();
    (layout.endian, layout.c_aligned) = (endian, c_aligned);
    Codec::Raw(layout)
}

fn aligned(boundary: usize) -> Codec {
    let mut layout = RawLayout::default();
    layout.boundary = boundary;
    Codec::Raw(layout)
}

fn encode(codec: Codec, ty: &Type, value: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    codec.encode(ty, value, &mut bytes).unwrap();
    bytes
}

fn decode(codec: Codec, ty: &Type, bytes: &[u8]) -> Result<Value, String> {
    let mut value = Value::default();
    codec.decode(ty, bytes, &mut value).map(|()| value).map_err(|error| error.to_string())
}

/// What a frame holds, one line for each thing.
fn read(envelope: Envelope, ports: &[PortFormat], frame: &[u8]) -> Vec<String> {
    let mut lines = Vec::new();
    FrameReader::new(envelope, ports.to_vec()).read(0, frame, &mut |found| {
        lines.push(match found {
            Found::Message(port, value) => format!("{} {value}", ports[port].name),
            Found::Refused(_, error) => format!("refused: {error}"),
            other => format!("{other:?}"),
        })
    });
    lines
}

fn hex(text: &str) -> Vec<u8> {
    match decode(Codec::Text, &Type::Bytes, text.replace(' ', "").as_bytes()) {
        Ok(Value::Bytes(bytes)) => bytes,
        other => panic!("{other:?}"),
    }
}
