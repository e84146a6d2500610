//! Serial ports: USB, `/dev/rfcommN`, and the Bluetooth ports of macOS and Windows.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serial2_tokio::SerialPort;

use crate::context::Context;
use crate::link::{OpenError, Opened};
use crate::outlet::Outlet;
use crate::stream::{self, Dialer, StreamSettings, pump};

/// A port at 8N1, raw, without flow control.
#[derive(Clone, Debug, PartialEq)]
pub struct SerialSettings {
    /// The device.
    pub path: PathBuf,
    /// Bits a second.
    pub baud: u32,
}

/// The serial ports that the system has.
pub fn serial_ports() -> Vec<PathBuf> {
    SerialPort::available_ports().unwrap_or_default()
}

impl SerialSettings {
    pub(crate) fn open(
        &self,
        stream: &StreamSettings,
        context: &Arc<Context>,
    ) -> Result<Opened, OpenError> {
        stream::open(self.clone(), stream, context)
    }

    fn claim(&self) -> io::Result<Claimed> {
        let lock = lock(&self.path)?;
        let port = SerialPort::open(&self.path, self.baud)?;
        port.discard_input_buffer()?;
        warn_of_latency_timer(&self.path);
        Ok(Claimed { port, _lock: lock })
    }
}

pub(crate) struct Claimed {
    port: SerialPort,
    _lock: Option<File>,
}

/// Takes the lock that terminal programs take. Two readers of a port would each get half the bytes.
#[cfg(unix)]
fn lock(path: &Path) -> io::Result<Option<File>> {
    use std::os::unix::fs::OpenOptionsExt;
    let file =
        File::options().read(true).custom_flags(libc::O_NOCTTY | libc::O_NONBLOCK).open(path)?;
    file.try_lock()?;
    Ok(Some(file))
}

/// Windows lets only one program open a port.
#[cfg(not(unix))]
fn lock(_path: &Path) -> io::Result<Option<File>> {
    Ok(None)
}

/// FTDI adapters hold received bytes back for 16 ms unless told otherwise.
fn warn_of_latency_timer(path: &Path) {
    let name = path.canonicalize().ok().and_then(|real| real.file_name().map(PathBuf::from));
    let timer =
        Path::new("/sys/class/tty").join(name.unwrap_or_default()).join("device/latency_timer");
    let millis =
        std::fs::read_to_string(&timer).ok().and_then(|text| text.trim().parse::<u32>().ok());
    if let Some(millis @ 3..) = millis {
        tracing::warn!(
            "{} delays what it receives by {millis} ms: write 1 to {}",
            path.display(),
            timer.display()
        );
    }
}

fn explain(path: &Path, error: &io::Error) -> String {
    let cure = match error.kind() {
        io::ErrorKind::NotFound => "is not there: plug it in, or for Bluetooth run `rfcomm bind`",
        io::ErrorKind::PermissionDenied => {
            "may not be opened by this user: run `sudo usermod -aG dialout $USER` and log in again"
        }
        io::ErrorKind::ResourceBusy | io::ErrorKind::WouldBlock => {
            "is busy: close the program that has it (another gateway, a terminal, ModemManager)"
        }
        _ => return format!("{} does not open as a serial port: {error}", path.display()),
    };
    format!("{} {cure}", path.display())
}

impl Dialer for SerialSettings {
    type Connection = Claimed;
    const WINDOW: usize = 1024;

    async fn dial(&self) -> Result<Claimed, String> {
        let settings = self.clone();
        // Opening a Bluetooth port waits for the radio.
        let claimed = tokio::task::spawn_blocking(move || settings.claim()).await;
        claimed
            .unwrap_or_else(|error| Err(error.into()))
            .map_err(|error| explain(&self.path, &error))
    }

    async fn serve(
        &self,
        mut claimed: Claimed,
        settings: &StreamSettings,
        outlet: &Outlet,
    ) -> String {
        let cause = pump(&mut claimed.port, None, settings, outlet).await.cause;
        // Closing waits for unsent bytes, for half a minute if the device has stalled.
        let _ = tokio::task::spawn_blocking(move || drop(claimed)).await;
        // Such a port opens whether or not its device is there.
        if self.path.to_string_lossy().contains("rfcomm") {
            return format!(
                "{cause}: is the device on and paired, and bound with the right channel?"
            );
        }
        cause
    }
}

#[test]
fn each_refusal_has_its_cure() {
    for (kind, cure) in [
        (io::ErrorKind::NotFound, "plug it in"),
        (io::ErrorKind::PermissionDenied, "dialout"),
        (io::ErrorKind::ResourceBusy, "ModemManager"),
    ] {
        assert!(explain(Path::new("/dev/ttyACM0"), &kind.into()).contains(cure));
    }
}
