//! Zenoh: a key for each port.

#[cfg(feature = "zenoh")]
mod aliases;
#[cfg(feature = "zenoh")]
mod devices;
mod endpoint;
#[cfg(feature = "zenoh")]
mod keys;
#[cfg(feature = "zenoh")]
mod mismatch;
#[cfg(feature = "zenoh")]
mod names;
#[cfg(feature = "zenoh")]
mod oversize;
#[cfg(feature = "zenoh")]
mod presence;
#[cfg(feature = "zenoh")]
mod session;
mod settings;
#[cfg(feature = "zenoh")]
mod sharing;
#[cfg(feature = "zenoh")]
mod state_channel;

pub use endpoint::{EndpointError, ZenohEndpoint, zenoh_address};
#[cfg(feature = "zenoh")]
pub(crate) use keys::Observer;
#[cfg(feature = "zenoh")]
pub use oversize::count_oversized_zenoh_message;
pub use settings::{Encoding, Publication, SessionSettings, ZenohSettings};

#[cfg(not(feature = "zenoh"))]
impl SessionSettings {
    /// Says that this build has no Zenoh.
    pub fn check(&self) -> Result<(), String> {
        Err(MISSING.to_owned())
    }

    /// Nothing, since no endpoint opens.
    pub fn lossy_endpoint(&self) -> Option<String> {
        None
    }
}

/// There is none in this build.
#[cfg(not(feature = "zenoh"))]
pub fn count_oversized_zenoh_message() {}

#[cfg(not(feature = "zenoh"))]
pub(crate) const MISSING: &str = "this devsgw was built without the `zenoh` feature";

#[cfg(not(feature = "zenoh"))]
impl ZenohSettings {
    pub(crate) fn open(
        &self,
        _: &std::sync::Arc<crate::context::Context>,
    ) -> Result<crate::link::Opened, crate::link::OpenError> {
        Err(crate::link::OpenError::Unsupported(MISSING))
    }
}
