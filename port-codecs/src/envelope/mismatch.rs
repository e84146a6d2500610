//! Why a frame that was refused may be sound: its sender has another envelope, or another type.

use super::{Envelope, PortFormat, native};
use crate::{Codec, Type, Value};

/// Longer arrays are not guessed, since each guess is one more chance of a false match.
const MAX_GUESSED_LEN: usize = 64;

/// The cure for a frame that plainly has another envelope than `own`.
pub(super) fn envelope_cure(
    own: Envelope,
    frame: &[u8],
    is_port: impl Fn(&str) -> bool,
) -> Option<&'static str> {
    // A sender's id is random. A port id and a small value leave zeros in its place.
    let is_random = |id: u64| id.to_le_bytes().iter().filter(|byte| **byte == 0).count() < 3;
    let is_from_gateway = native::Header::read(frame)
        .is_ok_and(|(header, ..)| own == Envelope::Native || is_random(header.sender));
    let text = std::str::from_utf8(frame).unwrap_or_default().trim_start();
    let names_port = text.split_once(',').is_some_and(|(name, _)| is_port(name.trim()));
    let is_json = text.starts_with('{') && text.contains("\"port\"") && text.contains("\"value\"");
    match own {
        Envelope::Native if is_from_gateway => None,
        _ if is_from_gateway => {
            Some("it is from another gateway: set `envelope: native` on this component too")
        }
        _ if is_json && own != Envelope::Json => {
            Some("it looks like JSON with a port: set `envelope: json`")
        }
        _ if names_port && own != Envelope::Text => {
            Some("it looks like `port,value`: set `envelope: text`")
        }
        Envelope::Native => {
            Some("if another gateway sends it, give that one `envelope: native` too")
        }
        _ => None,
    }
}

/// The type with this fingerprint, if it is a common one and `bytes` are a value of it.
pub(super) fn type_of(fingerprint: [u8; 2], bytes: &[u8]) -> Option<Type> {
    let singles = Type::NAMES.iter().filter_map(|name| name.parse::<Type>().ok());
    // Each element takes a byte at least.
    let lens = 1..=bytes.len().min(MAX_GUESSED_LEN);
    let arrays = lens.flat_map(|len| singles.clone().map(move |it| Type::Array(it.into(), len)));
    singles.clone().chain([Type::picture()]).chain(arrays).find(|ty| {
        PortFormat::fingerprint_of(ty) == fingerprint
            && Codec::Postcard.decode(ty, bytes, &mut Value::default()).is_ok()
    })
}
