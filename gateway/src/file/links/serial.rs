//! `serial`.

use devsgw_adapters::{CharSize, FlowControl, Parity, SerialSettings, StopBits};

use super::Written;
use crate::yaml::{Item, Key, Shape, key};

const PARITIES: &[&str] = &["none", "even", "odd"];
const FLOW_CONTROLS: &[&str] = &["none", "hardware", "software"];
pub const KEYS: &[&[Key]] = &[&[
    key("path", Shape::Text, "Such as `/dev/ttyACM0` or `COM5`.").required(),
    key("baud", Shape::Whole(50, 12_000_000), "115200 by default."),
    key("settle", Shape::Duration, "How long the board needs after its port opens."),
    key("dtr", Shape::Flag, "Whether DTR follows opening and closing, which restarts an Arduino."),
    key("data_bits", Shape::Whole(5, 8), "From 5 to 8; 8 by default."),
    key("parity", Shape::Choice(PARITIES), "`none` by default."),
    key("stop_bits", Shape::Whole(1, 2), "1 or 2; 1 by default."),
    key(
        "flow_control",
        Shape::Choice(FLOW_CONTROLS),
        "`hardware` is RTS/CTS and `software` is XON/XOFF; `none` by default.",
    ),
]];

impl Written<'_> {
    pub(super) fn serial(&self) -> Option<SerialSettings> {
        let options = &self.options;
        let baud = options.read("baud", |it| it.integer(50..=12_000_000)).unwrap_or(115_200);
        let settle = options.read("settle", Item::duration);
        let dtr = options.read("dtr", Item::flag);
        let data_bits =
            options.read("data_bits", |it| CharSize::try_from(it.integer(5..=8u8)?).ok());
        let stop_bits =
            options.read("stop_bits", |it| StopBits::try_from(it.integer(1..=2u8)?).ok());
        let parity = options.read("parity", |it| it.choice("parity", PARITIES));
        let flow_control = options.read("flow_control", flow_control);
        let path = self.require("path")?;
        let is_windows_port = path
            .text()?
            .to_ascii_uppercase()
            .strip_prefix("COM")
            .is_some_and(|n| n.parse::<u8>().is_ok());
        Some(SerialSettings {
            path: if is_windows_port { path.text()?.into() } else { path.path()? },
            baud,
            settle: settle.unwrap_or_default(),
            dtr,
            data_bits: data_bits.unwrap_or(CharSize::Bits8),
            parity: [Parity::None, Parity::Even, Parity::Odd][parity.unwrap_or(0)],
            stop_bits: stop_bits.unwrap_or(StopBits::One),
            flow_control: flow_control.unwrap_or(FlowControl::None),
        })
    }
}

fn flow_control(item: Item<'_>) -> Option<FlowControl> {
    let word = item.scalar().unwrap_or_default();
    let help = match &*word.to_ascii_lowercase().replace(['/', '-', '_', ' '], "") {
        "rtscts" | "ctsrts" | "crtscts" | "rts" | "cts" | "hw" => "write `hardware`",
        "xonxoff" | "xon" | "xoff" | "ixon" | "sw" => "write `software`",
        "false" | "off" | "no" => "write `none`",
        "true" | "on" | "yes" => "write `hardware` for RTS/CTS, or `software` for XON/XOFF",
        _ => {
            let at = item.choice("flow control", FLOW_CONTROLS)?;
            return Some([FlowControl::None, FlowControl::RtsCts, FlowControl::XonXoff][at]);
        }
    };
    item.error_with(format!("unknown flow control `{word}`"), help)
}
