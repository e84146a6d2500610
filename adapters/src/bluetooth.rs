//! Bluetooth: Classic through RFCOMM sockets, and Low Energy.

#[cfg(feature = "bluetooth")]
mod ble;
#[cfg(all(feature = "bluetooth", target_os = "linux"))]
mod bluez;
#[cfg(all(feature = "bluetooth", target_os = "linux"))]
mod rfcomm;
mod settings;

use std::sync::Arc;
use std::time::Duration;

use crate::context::Context;
use crate::link::{OpenError, Opened};
use crate::stream::StreamSettings;
pub use settings::{BleSettings, RfcommSettings, Sighting, parse_mac, parse_uuid};

#[cfg(not(feature = "bluetooth"))]
const MISSING: &str = "this devsgw was built without the `bluetooth` feature";

#[allow(unused_variables, reason = "some builds only refuse")]
impl RfcommSettings {
    pub(crate) fn open(
        &self,
        stream: &StreamSettings,
        context: &Arc<Context>,
    ) -> Result<Opened, OpenError> {
        #[cfg(all(feature = "bluetooth", target_os = "linux"))]
        return crate::stream::open(self.clone(), stream, context);
        #[cfg(all(feature = "bluetooth", not(target_os = "linux")))]
        return Err(OpenError::Unsupported(
            "`rfcomm` needs Linux: pair the device, and name the port that it gets with `serial`",
        ));
        #[cfg(not(feature = "bluetooth"))]
        Err(OpenError::Unsupported(MISSING))
    }
}

#[allow(unused_variables, reason = "some builds only refuse")]
impl BleSettings {
    pub(crate) fn open(
        &self,
        stream: &StreamSettings,
        context: &Arc<Context>,
    ) -> Result<Opened, OpenError> {
        #[cfg(feature = "bluetooth")]
        return crate::stream::open(self.clone(), stream, context);
        #[cfg(not(feature = "bluetooth"))]
        Err(OpenError::Unsupported(MISSING))
    }
}

/// Looks for devices for this long. Linux also lists Classic and paired ones.
#[allow(unused_variables, reason = "some builds only refuse")]
pub fn scan(duration: Duration) -> Result<Vec<Sighting>, String> {
    #[cfg(all(feature = "bluetooth", target_os = "linux"))]
    return bluez::scan(duration);
    #[cfg(all(feature = "bluetooth", not(target_os = "linux")))]
    return crate::context::runtime()
        .map_err(|error| error.to_string())?
        .block_on(ble::scan(duration));
    #[cfg(not(feature = "bluetooth"))]
    Err(MISSING.to_owned())
}
