//! What `devsgw keys` calls, in builds with and without TLS.

use std::path::Path;
use std::time::SystemTime;

use crate::address::Address;

/// Why [`write_keys`] stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeysError {
    /// These nodes, or this build, can have no certificates. Nothing was written.
    #[error("{0}")]
    Refused(String),
    /// The folder, or what is in it, was in the way.
    #[error("{0}")]
    Failed(String),
}

/// Gives `folder` an authority, and a certificate for each node, keeping those that are valid `now`.
/// `report` is told what was done with each file.
#[cfg_attr(not(feature = "zenoh"), allow(unused_variables))]
pub fn write_keys(
    folder: &Path,
    nodes: &[(String, Address)],
    now: SystemTime,
    report: &mut dyn FnMut(&Path, &str),
) -> Result<(), KeysError> {
    #[cfg(feature = "zenoh")]
    return super::issuing::Issuing { folder, now, report }.write_all(nodes);
    #[cfg(not(feature = "zenoh"))]
    Err(KeysError::Refused(crate::zenoh_link::MISSING.into()))
}
