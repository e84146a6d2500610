//! `ble`.

use devsgw_adapters::{BleSettings, parse_uuid};

use super::{Direction, Written};
use crate::yaml::{Item, Key, Shape, key};

/// Each preset's service, the characteristic that is written, and the one that notifies.
pub const BLE_PRESETS: [(&str, [&str; 3]); 3] = [
    (
        "nordic-uart",
        [
            "6e400001-b5a3-f393-e0a9-e50e24dcca9e",
            "6e400002-b5a3-f393-e0a9-e50e24dcca9e",
            "6e400003-b5a3-f393-e0a9-e50e24dcca9e",
        ],
    ),
    ("hm-10", ["ffe0", "ffe1", "ffe1"]),
    ("epuck", ["abf0", "abf1", "abf2"]),
];
const PRESETS: &[&str] = &[BLE_PRESETS[0].0, BLE_PRESETS[1].0, BLE_PRESETS[2].0];
pub const KEYS: &[&[Key]] = &[&[
    key("address", Shape::Text, "The device's address."),
    key("name", Shape::Text, "Its advertised name, in place of an address."),
    key(
        "preset",
        Shape::Choice(PRESETS),
        "A known service and its characteristics; `nordic-uart` by default.",
    ),
    key("service", Shape::Text, "A service's UUID."),
    key("write", Shape::Text, "The characteristic that the gateway writes to."),
    key("notify", Shape::Text, "The characteristic that the gateway subscribes to."),
    key("characteristic", Shape::Text, "On a port: a characteristic of its own."),
]];

impl Written<'_> {
    /// The preset's position. A link that names no UUID has the first.
    fn preset(&self) -> Option<Option<usize>> {
        let is_custom = ["service", "write", "notify", "characteristic"]
            .iter()
            .any(|name| self.options.get(name).is_some());
        Some(
            self.optional("preset", |it| it.choice("preset", PRESETS))?
                .or((!is_custom).then_some(0)),
        )
    }

    pub(super) fn ble(&self) -> Option<BleSettings> {
        let preset = self.preset()?.and_then(|preset| parse_uuid(BLE_PRESETS[preset].1[0]));
        let device = self.options.get("name").filter(|_| self.options.get("address").is_none());
        let device = device.or_else(|| self.require("address"))?.text()?.to_owned();
        Some(BleSettings {
            device,
            service: self.optional("service", uuid)?.or(preset),
            ..BleSettings::default()
        })
    }

    pub(super) fn characteristic(&self, direction: Direction) -> Option<u128> {
        let (side, at) = if direction == Direction::Input { ("write", 1) } else { ("notify", 2) };
        let named = self.options.get("characteristic").or(self.options.get(side));
        let preset = || match self.preset()? {
            Some(preset) => parse_uuid(BLE_PRESETS[preset].1[at]),
            None => self.require(side).and(None),
        };
        named.map_or_else(preset, uuid)
    }
}

fn uuid(item: Item<'_>) -> Option<u128> {
    parse_uuid(item.text()?)
        .or_else(|| item.error_with("this is not a UUID", "write all 32 digits, or 4 as in `ffe1`"))
}
