//! How a frame names its port.

mod mismatch;
pub mod native;
pub(crate) mod network_msg;
mod port_format;
mod reader;

use crate::codec::json;
use crate::{Codec, MAX_FRAME, RawLayout, Value, WireError};
use network_msg::NetworkMsg;
pub use port_format::PortFormat;
pub use reader::{Found, FrameReader};

/// A way for a frame to say which port it is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Envelope {
    /// It does not: the port has its address or key to itself.
    #[default]
    None,
    /// An `i32` id, then the value.
    NetworkMsg(NetworkMsg),
    /// `port,value`
    Text,
    /// `{"port": …, "value": …}`
    Json,
    /// A numbered bag of messages between gateways: see [`native`].
    Native,
}

impl Envelope {
    /// The codec of ports that name none.
    pub fn default_codec(self) -> Codec {
        match self {
            Self::None => Codec::Raw(RawLayout::default()),
            Self::NetworkMsg(layout) => {
                Codec::Raw(RawLayout { endian: layout.endian, ..RawLayout::default() })
            }
            Self::Text => Codec::Text,
            Self::Json => Codec::Json,
            Self::Native => Codec::Postcard,
        }
    }

    /// The length of every frame of this port, if that does not depend on the value.
    pub fn fixed_length(self, port: &PortFormat) -> Option<usize> {
        match self {
            Self::None => port.fixed_size(),
            Self::NetworkMsg(layout) => {
                layout.size.or(port.fixed_size().map(|n| layout.header() + n))
            }
            _ => None,
        }
    }

    /// Appends the frame for one message. For `Native` that is one item of a bag.
    pub fn write(
        self,
        port: &PortFormat,
        value: &Value,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        let start = out.len();
        let written = self.append(port, value, out).and_then(|()| match out.len() - start {
            len if len > MAX_FRAME => {
                let is_spelled = port.codec == Codec::Json && port.ty().has_picture();
                Err(WireError::TooLong(len).with_cure(is_spelled.then_some(
                    "`json` takes up to 4 bytes for each byte of a picture: use `raw` or `postcard`",
                )))
            }
            _ => Ok(()),
        });
        written.inspect_err(|_| out.truncate(start))
    }

    fn append(self, port: &PortFormat, value: &Value, out: &mut Vec<u8>) -> Result<(), WireError> {
        match self {
            Self::None => port.encode(value, out),
            Self::NetworkMsg(layout) => layout.write(port, value, out),
            Self::Text => {
                out.extend(port.name.bytes().chain([b',']));
                port.encode(value, out)
            }
            Self::Json => {
                out.extend(br#"{"port":"#);
                json::write(&port.name, out);
                out.extend(br#","value":"#);
                port.encode(value, out).map(|()| out.push(b'}'))
            }
            Self::Native => native::write_item(port, value, out),
        }
    }
}
