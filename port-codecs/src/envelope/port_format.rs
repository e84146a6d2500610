//! One port as the wire sees it.

use crate::codec::printed_text;
use crate::codec::raw::{looks_sensible, text_cure};
use crate::{Codec, RawLayout, Type, Value, WireError};

pub(super) const ADD_PAD: &str = "it would fit after 4 bytes of padding, which C puts between an \
    int and a double: set `envelope: { network-msg: { pad: 4 } }`";

/// What is needed to read or write one port's messages.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PortFormat {
    /// Its name in the `text`, `json` and `native` envelopes.
    pub name: String,
    /// Its number in the `network-msg` envelope.
    pub id: i32,
    /// How its values are written.
    pub codec: Codec,
    /// Words that the `text` and `json` codecs read in place of an integer.
    pub names: Vec<(String, i128)>,
    /// Whether `network-msg` refuses a frame that is longer than its value or its `size`.
    pub is_exact: bool,
    ty: Type,
    fingerprint: [u8; 2],
}

impl PortFormat {
    /// A port with the id 0 and no value names.
    pub fn new(name: impl Into<String>, ty: Type, codec: Codec) -> Self {
        let fingerprint = Self::fingerprint_of(&ty);
        Self {
            name: name.into(),
            id: 0,
            codec,
            names: Vec::new(),
            is_exact: false,
            ty,
            fingerprint,
        }
    }

    /// The type of its values.
    pub fn ty(&self) -> &Type {
        &self.ty
    }

    /// FNV-1a, folded to 16 bits.
    pub(super) fn fingerprint_of(ty: &Type) -> [u8; 2] {
        let hash = format!("{ty:#}")
            .bytes()
            .fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
        ((hash >> 16 ^ hash) as u16).to_le_bytes()
    }

    pub(super) fn fingerprint(&self) -> [u8; 2] {
        self.fingerprint
    }

    pub(super) fn fixed_size(&self) -> Option<usize> {
        match self.codec {
            Codec::Raw(layout) if self.ty.has_fixed_size() => Some(layout.size(&self.ty)),
            _ => None,
        }
    }

    pub(super) fn encode(&self, value: &Value, out: &mut Vec<u8>) -> Result<(), WireError> {
        self.codec.encode(&self.ty, value, out)
    }

    /// Reads all of `bytes` as one value, or as the name of one.
    pub fn decode(&self, bytes: &[u8], value: &mut Value) -> Result<(), WireError> {
        self.codec.decode(&self.ty, bytes, value).or_else(|error| {
            let word = printed_text(bytes).ok().filter(|_| !self.codec.is_binary());
            let word = word.map(|word| word.trim().trim_matches('"'));
            let (_, named) =
                self.names.iter().find(|(name, _)| Some(&**name) == word).ok_or(error)?;
            *value = Value::Int(*named);
            Ok(())
        })
    }

    /// Whether C would put a gap between an `int` and this.
    pub(super) fn is_padded_by_c(&self) -> bool {
        RawLayout { c_aligned: true, ..RawLayout::default() }.alignment(&self.ty) == 8
    }

    /// The longer type that `bytes` most likely hold, if those after the value are not all zero.
    pub(super) fn likely_type(&self, bytes: &[u8]) -> Option<Type> {
        fn with_leaves(ty: &Type, leaf: &Type) -> Option<Type> {
            match ty {
                Type::Array(element, len) => {
                    Some(Type::Array(with_leaves(element, leaf)?.into(), *len))
                }
                _ => ty.is_numeric().then(|| leaf.clone()),
            }
        }
        let (Codec::Raw(layout), size) = (self.codec, self.fixed_size()?) else { return None };
        let used = bytes.iter().rposition(|byte| *byte != 0).filter(|last| *last >= size)? + 1;
        let element = if let Type::Array(element, _) = &self.ty { element } else { &self.ty };
        let count = bytes.len() / layout.size(element).max(1);
        let longer = Type::Array(element.clone().into(), count);
        let is_real = element.all_leaves(&|it| matches!(it, Type::F32 | Type::F64));
        let longer = Some(longer).filter(|it| is_real && layout.size(it) == bytes.len());
        let others = [Type::F32, Type::F64].map(|leaf| with_leaves(&self.ty, &leaf));
        let fits = |ty: &Type| {
            (used..=bytes.len()).contains(&layout.size(ty)) && layout.reads_sensibly(ty, bytes)
        };
        others.into_iter().chain([longer]).flatten().find(fits)
    }

    /// Advice for a value that decoded into nonsense, if another layout reads it well.
    pub(super) fn doubt(&self, bytes: &[u8], value: &Value, may_be_padded: bool) -> Option<String> {
        let Codec::Raw(layout) = self.codec else { return None };
        if let Some(cure) =
            text_cure(bytes).filter(|_| bytes.len() >= 4 && self.ty.all_leaves(&Type::is_numeric))
        {
            Some(cure.to_owned())
        } else if looks_sensible(value) {
            None
        } else if may_be_padded
            && self.is_padded_by_c()
            && layout.reads_sensibly(&self.ty, bytes.get(4..)?)
        {
            Some(ADD_PAD.to_owned())
        } else {
            let swapped = layout.swapped();
            swapped.reads_sensibly(&self.ty, bytes).then(|| {
                let endian = swapped.endian.name();
                format!("it would fit in the other byte order: set `codec: {{ raw: {{ endian: {endian} }} }}`")
            })
        }
    }
}
