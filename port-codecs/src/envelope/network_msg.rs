//! The `network-msg` envelope: the C struct of Moallemi et al., an `int` and a buffer.

use super::port_format::{ADD_PAD, PortFormat};
use crate::codec::raw::looks_sensible;
use crate::{Codec, Endian, Value, WireError};

/// The layout of the struct.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NetworkMsg {
    /// The byte order of the id.
    pub endian: Endian,
    /// The gap between id and value.
    pub pad: usize,
    /// The length that frames are filled to with zeros.
    pub size: Option<usize>,
}

impl NetworkMsg {
    /// The bytes before the value.
    pub fn header(self) -> usize {
        4 + self.pad
    }

    pub(super) fn read_id(self, frame: &[u8]) -> Result<i32, WireError> {
        let short = WireError::Length { expected: self.header(), actual: frame.len() };
        Ok(self.endian.read(frame.get(..4).ok_or(short)?) as i32)
    }

    pub(super) fn read_value(
        self,
        port: &PortFormat,
        frame: &[u8],
        value: &mut Value,
    ) -> Result<(), WireError> {
        let (ty, actual) = (port.ty().in_raw(), frame.len());
        let wrong_length = |expected| WireError::Length { expected, actual };
        let Codec::Raw(layout) = port.codec else {
            let bytes = frame.get(self.header()..).ok_or(wrong_length(self.header()))?;
            if !port.codec.is_binary() {
                // A C string ends at its NUL; the rest of the buffer holds earlier messages.
                return port.decode(bytes.split(|byte| *byte == 0).next().unwrap_or(bytes), value);
            }
            return match port.decode(bytes, value) {
                // Postcard says where its value ended; the rest is the buffer's filling.
                Err(WireError::Length { expected, .. }) => port.decode(&bytes[..expected], value),
                decoded => decoded,
            };
        };
        let expected = self.header() + layout.size(ty);
        if actual < expected {
            let unpadded = self.pad > 0 && actual + self.pad == expected;
            let cure = unpadded.then_some("it would fit without padding: remove `pad`");
            let bytes = frame.get(self.header()..).unwrap_or_default();
            let cure = cure.map(String::from).or_else(|| layout.codec_cure(ty, bytes));
            return Err(wrong_length(expected).with_cure(cure));
        }
        let bytes = &frame[self.header()..];
        layout.decode_prefix(ty, bytes, value)?;
        let has_fixed_length = port.fixed_size().is_some();
        let whole = self.size.unwrap_or(expected);
        let is_blank = || frame[expected..].iter().all(|byte| *byte == 0);
        if port.is_exact && has_fixed_length && (actual != whole || !is_blank()) {
            let cure = layout.codec_cure(ty, bytes).or_else(|| type_cure(port, bytes));
            let error = match actual == whole {
                true => WireError::malformed("the bytes after the value are not zero"),
                false => wrong_length(whole),
            };
            return Err(error.with_cure(cure));
        }
        // Trailing bytes are allowed, but these are the end of a value that starts further on.
        if has_fixed_length
            && self.size.is_none()
            && actual > expected
            && frame[expected..].iter().any(|byte| *byte != 0)
        {
            let shifted = actual == expected + 4 && self.pad == 0 && !looks_sensible(value);
            let cure = match shifted && layout.reads_sensibly(ty, &bytes[4..]) {
                true if port.is_padded_by_c() => Some(ADD_PAD.to_owned()),
                true => type_cure(port, bytes),
                false => None,
            };
            let cure = layout.codec_cure(ty, bytes).or(cure);
            // C leaves its padding as it was, so such a frame is refused even where no cure is sure.
            if cure.is_some() || layout.fits_other_padding(ty, bytes.len()) {
                return Err(wrong_length(expected).with_cure(cure));
            }
        }
        Ok(())
    }

    pub(super) fn write(
        self,
        port: &PortFormat,
        value: &Value,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        let start = out.len();
        self.endian.write(port.id as u64, 4, out);
        out.resize(start + self.header(), 0);
        port.encode(value, out)?;
        if !port.codec.is_binary() && out[start + self.header()..].contains(&0) {
            return Err(WireError::malformed("text in a C buffer cannot hold a NUL"));
        }
        match (self.size, out.len() - start) {
            (Some(expected), actual) if actual > expected => {
                return Err(WireError::Length { expected, actual });
            }
            (Some(size), _) => out.resize(start + size, 0),
            (None, _) => {}
        }
        Ok(())
    }
}

pub(super) fn type_cure(port: &PortFormat, bytes: &[u8]) -> Option<String> {
    let likely = port.likely_type(bytes)?;
    Some(format!("it looks like {likely}, and the port is {}: make the two sides agree", port.ty()))
}
