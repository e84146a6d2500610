//! `devsgw scan`

use std::time::Duration;

use anyhow::anyhow;
use clap::Args;
use devsgw_adapters::{Sighting, parse_uuid, scan, serial_ports};
use devsgw_codecs::user_text::{parse_duration, printable};

use super::common::{Outcome, print};
use crate::file::BLE_PRESETS;
use crate::runtime::logging::say;

#[derive(Args)]
pub struct Scan {
    /// How long to look
    #[arg(long = "for", value_name = "DURATION", value_parser = parse_duration, default_value = "10s")]
    duration: Duration,
}

/// A comment that says what the device is, and the lines of a component that reaches it.
fn describe(device: &Sighting) -> String {
    let Sighting { address, name, .. } = device;
    let (lower, has) = (name.to_lowercase(), |uuid| {
        parse_uuid(uuid).is_some_and(|it| device.services.contains(&it))
    });
    let is_robot = lower.starts_with("e-puck");
    let preset = BLE_PRESETS.iter().find(|(_, [service, ..])| has(service));
    // A Classic device that states no class looks like a Low Energy one.
    let classic = device.classic || (is_robot && preset.is_none() && !lower.ends_with("blespp"));
    let link = if classic {
        format!(
            "rfcomm: {{ address: {address:?}, channel: {} }}",
            if lower.starts_with("e-puck2") { 2 } else { 1 }
        )
    } else {
        // A robot needs no preset for the vendor's own service.
        let preset = preset.filter(|(name, _)| !(is_robot && *name == "epuck"));
        format!(
            "ble: {{ address: {address:?}{} }}",
            preset.map(|(name, _)| format!(", preset: {name}")).unwrap_or_default()
        )
    };
    let pairing = match (device.paired, classic) {
        (true, _) => "paired".to_owned(),
        (false, true) => format!("not paired: run `bluetoothctl pair {address}`"),
        (false, false) => "Low Energy".to_owned(),
    };
    let reach = device.rssi.map_or("not seen now".into(), |rssi| format!("{rssi} dBm"));
    let name = if name.is_empty() { "no name".into() } else { printable(name) };
    format!(
        "# {name}, {reach}, {pairing}\n{}    {link}\n\n",
        if is_robot { "    device: epuck\n" } else { "" }
    )
}

impl Scan {
    pub fn execute(self) -> Outcome {
        // Legacy ports exist whether or not anything is behind them.
        for port in
            serial_ports().iter().filter(|port| !port.to_string_lossy().starts_with("/dev/ttyS"))
        {
            print(format_args!("# a serial port\n    serial: {{ path: {port:?} }}\n\n"))?;
        }
        say(format_args!(
            "looking for {:?}; an e-puck 2 shows only if its user button was held at power-on",
            self.duration
        ));
        let mut devices = scan(self.duration).map_err(|cause| anyhow!(cause))?;
        devices.sort_by_key(|it| {
            (!it.name.to_lowercase().starts_with("e-puck"), std::cmp::Reverse(it.rssi))
        });
        if devices.is_empty() {
            say("no Bluetooth device is in reach or paired");
        }
        devices.iter().map(describe).try_for_each(print)
    }
}
