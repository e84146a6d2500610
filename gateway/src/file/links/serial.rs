//! `serial`.

use devsgw_adapters::SerialSettings;

use super::Written;
use crate::yaml::{Key, Shape, key};

pub const KEYS: &[&[Key]] = &[&[
    key("path", Shape::Text, "Such as `/dev/ttyACM0` or `COM5`."),
    key("baud", Shape::Number, "115200 by default."),
]];

impl Written<'_> {
    pub(super) fn serial(&self) -> Option<SerialSettings> {
        let baud = self.options.read("baud", |it| it.integer(50..=12_000_000)).unwrap_or(115_200);
        let path = self.require("path")?;
        let is_windows_port = path
            .text()?
            .to_ascii_uppercase()
            .strip_prefix("COM")
            .is_some_and(|n| n.parse::<u8>().is_ok());
        Some(SerialSettings {
            path: if is_windows_port { path.text()?.into() } else { path.path()? },
            baud,
        })
    }
}
