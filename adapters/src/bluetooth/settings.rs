//! The settings of Bluetooth links, and the words for what goes wrong with all of them.

/// An RFCOMM connection.
#[derive(Clone, Debug, PartialEq)]
pub struct RfcommSettings {
    /// The device, as `10:00:E8:AD:69:24`.
    pub address: String,
    /// The channels to try, in order, until one is not refused.
    pub channels: Vec<u8>,
}

/// A connection to a Low Energy device.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BleSettings {
    /// Its address or advertised name.
    pub device: String,
    /// The service, where a characteristic could be in several.
    pub service: Option<u128>,
    /// The characteristic of each channel that is received.
    pub notify: Vec<u128>,
    /// The characteristic of each channel that is sent.
    pub write: Vec<u128>,
}

/// A device that a scan found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sighting {
    /// Its address, or what the system gives in its place.
    pub address: String,
    /// The name that it gives itself. Anyone in reach chooses this text.
    pub name: String,
    /// Whether it speaks Bluetooth Classic rather than Low Energy.
    pub classic: bool,
    /// Whether it is paired.
    pub paired: bool,
    /// Its signal strength in dBm, if it is in reach.
    pub rssi: Option<i16>,
    /// The services that it advertises.
    pub services: Vec<u128>,
}

/// Reads `10:00:E8:AD:69:24`, with colons or dashes.
pub fn parse_mac(text: &str) -> Option<[u8; 6]> {
    let byte = |pair: &str| hex(pair).filter(|_| pair.len() == 2).map(|byte| byte as u8);
    text.split([':', '-']).map(byte).collect::<Option<Vec<u8>>>()?.try_into().ok()
}

/// Reads a full UUID, or a 16-bit one such as `FFE0`.
pub fn parse_uuid(text: &str) -> Option<u128> {
    const BLUETOOTH_BASE: u128 = 0x0000_0000_0000_1000_8000_0080_5f9b_34fb;
    let digits = text.trim_start_matches("0x").replace('-', "");
    match digits.len() {
        4 | 8 => Some(hex(&digits)? << 96 | BLUETOOTH_BASE),
        32 => hex(&digits),
        _ => None,
    }
}

fn hex(digits: &str) -> Option<u128> {
    u128::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
}

#[cfg(feature = "bluetooth")]
pub(super) mod cure {
    pub const NO_ADAPTER: &str = "this machine has no Bluetooth adapter: plug one in";
    pub const OFF: &str =
        "Bluetooth is off: run `rfkill unblock bluetooth` and `bluetoothctl power on`";
    pub const NO_PERMISSION: &str =
        "this user may not use Bluetooth: run `sudo usermod -aG bluetooth $USER` and log in again";
    pub const NO_SERVICE: &str =
        "the Bluetooth service is not running: run `sudo systemctl start bluetooth`";

    /// The cure for an error from the system's Bluetooth service, or else the error itself.
    pub fn for_service_error(error: &str) -> String {
        let says = |words: &[&str]| words.iter().any(|word| error.contains(word));
        if says(&["AccessDenied", "Permission denied", "Rejected send"]) {
            NO_PERMISSION.to_owned()
        } else if says(&[
            "ServiceUnknown",
            "was not provided",
            "Failed to connect to socket",
            "org.bluez'",
        ]) {
            NO_SERVICE.to_owned()
        } else if says(&["NotReady", "Not Ready"]) {
            OFF.to_owned()
        } else if says(&["Not paired", "NotAuthorized", "Authentication"]) {
            "the device is not paired: run `bluetoothctl pair` with its address".to_owned()
        } else {
            format!("Bluetooth: {error}")
        }
    }
}
