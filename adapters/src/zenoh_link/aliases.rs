//! Second names for the serial devices that a session listens on.
//!
//! Zenoh 1.10 cannot close such a session while a board is connected: it waits 10 s, and then keeps
//! the device for ever. But it ends a connection whose path has gone. So it gets a path that can go.

use std::io;
use std::path::{Path, PathBuf};

use super::endpoint::ZenohEndpoint;

/// A private folder of symbolic links, until this is dropped.
pub(super) struct Aliases(PathBuf);

impl Aliases {
    /// Rewrites the `serial/` endpoints among these. Nothing, if there is none.
    pub(super) fn replace(endpoints: &mut [String]) -> io::Result<Option<Self>> {
        let mut aliases = None;
        for (at, endpoint) in endpoints.iter_mut().enumerate().filter(|_| cfg!(unix)) {
            let Ok(ZenohEndpoint::Serial(device)) = endpoint.parse() else { continue };
            let folder = aliases.take().map_or_else(|| private_folder().map(Self), Ok)?;
            let name = device.file_name().unwrap_or_default();
            let alias = folder.0.join(format!("{at}-{}", name.display()));
            link(&device, &alias)?;
            *endpoint = endpoint.replacen(&*device.to_string_lossy(), &alias.to_string_lossy(), 1);
            aliases = Some(folder);
        }
        Ok(aliases)
    }
}

impl Drop for Aliases {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

#[cfg(unix)]
fn private_folder() -> io::Result<PathBuf> {
    Ok(nix::unistd::mkdtemp(&std::env::temp_dir().join("devsgw-serial-XXXXXX"))?)
}

#[cfg(unix)]
fn link(device: &Path, alias: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(device, alias)
}

#[cfg(not(unix))]
fn private_folder() -> io::Result<PathBuf> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(not(unix))]
fn link(_device: &Path, _alias: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
