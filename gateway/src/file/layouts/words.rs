//! The values that a field's keys take: word types, constants, bits and checksums.

use devsgw_codecs::layout::{Checksum, Field, Flag, Word};
use devsgw_codecs::user_text::excerpt;
use devsgw_codecs::{Codec, Endian, RawLayout, Type};

use super::frame::Ports;
use crate::yaml::{Item, did_you_mean};

const WORDS: &[&str] = &["u8", "u16", "u24", "u32", "u64", "i8", "i16", "i24", "i32", "i64"];

pub fn word(item: Item<'_>, endian: Endian) -> Option<Word> {
    Some(Word { size: [1, 2, 3, 4, 8][item.choice("integer type", WORDS)? % 5], endian })
}

/// A number of either sign, as the bits that it has in `word`.
pub fn bits_of(item: Item<'_>, word: Word) -> Option<u64> {
    let most = i128::from(word.max());
    item.integer(-(most + 1) / 2..=most).map(|number| number as u64 & word.max())
}

pub fn constant(item: Item<'_>, ty: Option<Item<'_>>, raw: RawLayout) -> Option<Field> {
    let mut bytes = Vec::new();
    let Some(ty) = ty.map_or(Some(None), |it| it.value_type().map(Some))? else {
        return untyped(item).map(|bytes| Field::Const(bytes, 1));
    };
    if ty.is_list() {
        return item.error_with(
            "the `type` of a constant is that of one value",
            "list the values, as in `{ const: [1, 2], type: u16 }`",
        );
    }
    for item in item.list() {
        match ty {
            // Start words are written in hex, whatever their sign.
            Type::Int(int) => {
                let bits = bits_of(item, Word { size: int.size(), endian: raw.endian })?;
                let mut word = bits.to_le_bytes()[..int.size()].to_vec();
                if raw.endian == Endian::Big {
                    word.reverse();
                }
                bytes.extend(word);
            }
            _ => {
                let written = Codec::Raw(raw).encode(&ty, &item.value(Some(&ty), &[])?, &mut bytes);
                written.map_or_else(|error| item.error(error), Some)?;
            }
        }
    }
    Some(Field::Const(bytes, if ty.is_numeric() { raw.size(&ty) } else { 1 }))
}

fn untyped(item: Item<'_>) -> Option<Vec<u8>> {
    if item.is_list() {
        let is_bare_hex =
            |it: &&str| it.parse::<u8>().is_err() && u8::from_str_radix(it, 16).is_ok();
        if let Some(byte) = item.list().iter().filter_map(|it| it.scalar()).find(is_bare_hex) {
            return item.error_with(
                "these bytes are in hex",
                format!("start each with `0x`, as in `0x{byte}`"),
            );
        }
        return item.list().into_iter().map(|byte| byte.integer(0..=255)).collect();
    }
    let text = item.text()?;
    if !item.is_quoted() && (text.starts_with("0x") || text.parse::<f64>().is_ok()) {
        let is_byte =
            text.strip_prefix("0x").map_or(text.parse::<u8>().is_ok(), |hex| hex.len() <= 2);
        let help = match is_byte {
            true => format!("write `[{text}]` for one byte, or add a type such as `type: u16`"),
            false => {
                "add its type, as in `type: u16`, or list its bytes, as in `[0xCD, 0xAB]`".into()
            }
        };
        return item.error_with("nothing says how many bytes this number has", help);
    }
    let is_hex_byte = |word: &str| word.len() == 2 && u8::from_str_radix(word, 16).is_ok();
    if text.starts_with("0x") || (text.contains(' ') && text.split(' ').all(is_hex_byte)) {
        let help =
            "for bytes, write a list such as `[0xAA, 0x55]`; for this text, add `type: string`";
        return item.error_with("this would be text, and looks like bytes in hex", help);
    }
    if !text.is_ascii() {
        return item.error_with(
            "this text is not ASCII, so its bytes are in doubt",
            "list them, as in `[0xAA, 0x55]`",
        );
    }
    Some(text.into())
}

pub fn flags(item: Item<'_>, ports: &Ports<'_>) -> Option<Vec<Flag>> {
    let flag = |(_, name, bits): (_, Item<'_>, Item<'_>)| {
        let port = ports.find(name)?;
        let text = bits.text()?;
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        let number = |text: &str| text.trim().parse::<u8>().ok().map(usize::from);
        let Some((first, last)) =
            number(first).zip(number(last)).filter(|(first, last)| first <= last)
        else {
            return bits.error_with(
                format!("`{}` names no bits", excerpt(text)),
                "write one, such as `3`, or the least and the highest, as in `4..6`",
            );
        };
        let ty = ports.formats[port].ty().clone();
        let room = match ty {
            Type::Bool => 1,
            Type::Int(int) => 8 * int.size(),
            _ => 0,
        };
        if last - first >= room {
            return bits.error_with(
                format!("a port of type {ty} cannot hold these bits"),
                "make it a `bool`, or an integer that is wide enough",
            );
        }
        Some(Flag { port, ty, bits: first..last + 1 })
    };
    let flags: Vec<_> = item.entries()?.into_iter().map(flag).collect();
    flags.into_iter().collect()
}

pub fn checksum(item: Item<'_>) -> Option<Checksum> {
    let name = item.text()?;
    Checksum::named(name).or_else(|| {
        let stem = name.to_lowercase().replace(['_', '/', ' '], "-").replace("crc-", "crc");
        let kin = Checksum::NAMES.iter().filter(|it| it.starts_with(&stem));
        let kin: Vec<_> = kin.map(|it| format!("`{it}`")).collect();
        let help = match &kin[..] {
            // Three CRCs go by this name.
            _ if stem == "crc16-ccitt" => "it is `crc16-ccitt-false`, `crc16-xmodem` or `crc16-kermit`; `devsgw sniff` tells which".into(),
            [] => did_you_mean(name, Checksum::NAMES.iter().copied()),
            _ => format!("did you mean {}?", kin.join(" or ")),
        };
        item.error_with(format!("unknown checksum `{}`", excerpt(name)), help)
    })
}
