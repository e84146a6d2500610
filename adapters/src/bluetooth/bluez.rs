//! Scanning through BlueZ, which alone knows of Classic and paired devices.

use std::time::Duration;

use dbus::arg::{PropMap, prop_cast};
use dbus::blocking::Connection;
use dbus::blocking::stdintf::org_freedesktop_dbus::ObjectManager;

use super::settings::{Sighting, cure, parse_uuid};

const ADAPTER: &str = "org.bluez.Adapter1";
const CALL_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) fn scan(duration: Duration) -> Result<Vec<Sighting>, String> {
    let explain = |error: dbus::Error| cure::for_service_error(&format!("{error:?}"));
    let bus = Connection::new_system().map_err(explain)?;
    let objects =
        || bus.with_proxy("org.bluez", "/", CALL_TIMEOUT).get_managed_objects().map_err(explain);
    let mut adapters: Vec<_> = objects()?
        .into_iter()
        .filter_map(|(path, interfaces)| Some((!flag(interfaces.get(ADAPTER)?, "Powered"), path)))
        .collect();
    adapters.sort();
    let (off, path) = adapters.first().ok_or(cure::NO_ADAPTER)?;
    if *off {
        return Err(cure::OFF.to_owned());
    }
    // BlueZ ends the discovery when this connection closes.
    let adapter = bus.with_proxy("org.bluez", path, CALL_TIMEOUT);
    adapter.method_call::<(), _, _, _>(ADAPTER, "StartDiscovery", ()).map_err(explain)?;
    std::thread::sleep(duration);
    let devices =
        objects()?.into_iter().filter(|(device, _)| device.starts_with(&format!("{path}/")));
    Ok(devices
        .filter_map(|(_, interfaces)| interfaces.get("org.bluez.Device1").map(sighting))
        .collect())
}

fn flag(properties: &PropMap, name: &str) -> bool {
    prop_cast::<bool>(properties, name) == Some(&true)
}

fn sighting(device: &PropMap) -> Sighting {
    let text = |name| prop_cast::<String>(device, name).cloned().unwrap_or_default();
    let services = prop_cast::<Vec<String>>(device, "UUIDs").into_iter().flatten();
    let services: Vec<_> = services.filter_map(|uuid| parse_uuid(uuid)).collect();
    let serial_port = parse_uuid("1101").is_some_and(|profile| services.contains(&profile));
    Sighting {
        address: text("Address"),
        name: text("Name"),
        // BlueZ does not say which radio found a device, but only Classic ones have these.
        classic: device.contains_key("Class") || flag(device, "LegacyPairing") || serial_port,
        paired: flag(device, "Paired"),
        rssi: prop_cast(device, "RSSI").copied(),
        services,
    }
}
