//! `rfcomm`.

use devsgw_adapters::{RfcommSettings, parse_mac};

use super::Written;
use crate::yaml::{Key, Shape, key};

pub const KEYS: &[&[Key]] = &[&[
    key("address", Shape::Text, "Such as \"10:00:E8:AD:69:24\".").required(),
    key(
        "channel",
        Shape::Whole(1, 30),
        "1 by default; for an e-puck, whichever of 2 and 1 answers.",
    ),
]];

impl Written<'_> {
    pub(super) fn rfcomm(&self) -> Option<RfcommSettings> {
        let channels = vec![self.options.read("channel", |it| it.integer(1..=30)).unwrap_or(1)];
        let address = self.require("address")?;
        if parse_mac(address.text()?).is_none() {
            return address.error_with(
                "this is not a Bluetooth address",
                "`devsgw scan` lists them, as in \"10:00:E8:AD:69:24\"",
            );
        }
        Some(RfcommSettings { address: address.text()?.to_uppercase().replace('-', ":"), channels })
    }
}
