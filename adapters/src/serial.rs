//! Serial ports: USB, `/dev/rfcommN`, and the Bluetooth ports of macOS and Windows.

mod lock;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use serial2_tokio::SerialPort;

use crate::background::{Background, OPEN_TIME};
use crate::context::Context;
use crate::link::{OpenError, Opened};
use crate::outlet::Outlet;
use crate::stream::{self, Dialer, StreamSettings, pump};
use lock::PortLock;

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
        let device = Device { settings: self.clone(), lock: Arc::default() };
        // The link that this one replaces lets go of the port later.
        if !context.awaits_address() && !PortLock::is_ours(&self.path) && device.is_taken() {
            return Err(OpenError::Other(format!(
                "the serial port {} is in use: stop the gateway or terminal program that holds it",
                self.path.display()
            )));
        }
        stream::open(device, stream, context)
    }
}

#[derive(Clone)]
struct Device {
    settings: SerialSettings,
    /// Kept between connections, so that no other gateway takes over.
    lock: Arc<Mutex<Option<Arc<PortLock>>>>,
}

struct Claimed {
    port: SerialPort,
    lock: Arc<PortLock>,
}

impl Device {
    /// Takes the lock if it can, and says whether another program has it.
    fn is_taken(&self) -> bool {
        let device = self.clone();
        // Opening a Bluetooth port waits for the radio.
        let locking = Background::start("serial-lock", move || {
            device.take_lock().is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
        });
        locking.is_ok_and(|locking| locking.wait_until(Instant::now() + OPEN_TIME) == Some(true))
    }

    fn take_lock(&self) -> io::Result<Arc<PortLock>> {
        let (path, mut held) = (&self.settings.path, self.lock.lock());
        let lock = match held.take().filter(|lock| lock.is_on(path)) {
            Some(lock) => lock,
            None => Arc::new(PortLock::take(path)?),
        };
        Ok(held.insert(lock).clone())
    }

    fn claim(&self) -> io::Result<Claimed> {
        let SerialSettings { path, baud } = &self.settings;
        let mut lock = self.take_lock()?;
        if lock.has_hung_up() {
            // The device went away, and an adapter gets its name back only once this is closed.
            *self.lock.lock() = None;
            drop(lock);
            lock = self.take_lock()?;
        }
        let port = SerialPort::open(path, *baud)?;
        port.discard_input_buffer()?;
        warn_of_latency_timer(path);
        Ok(Claimed { port, lock })
    }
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

impl Dialer for Device {
    type Connection = Claimed;
    const WINDOW: usize = 1024;

    async fn dial(&self) -> Result<Claimed, String> {
        let device = self.clone();
        // Opening a Bluetooth port waits for the radio.
        let claimed = tokio::task::spawn_blocking(move || device.claim()).await;
        claimed
            .unwrap_or_else(|error| Err(error.into()))
            .map_err(|error| explain(&self.settings.path, &error))
    }

    async fn serve(
        &self,
        mut claimed: Claimed,
        settings: &StreamSettings,
        outlet: &Outlet,
    ) -> String {
        let cause =
            pump(&mut claimed.port, None, || claimed.lock.unsent(), settings, outlet).await.cause;
        // Closing waits for unsent bytes, for half a minute if the device has stalled.
        let _ = tokio::task::spawn_blocking(move || drop(claimed)).await;
        // Such a port opens whether or not its device is there.
        if self.settings.path.to_string_lossy().contains("rfcomm") {
            return format!(
                "{cause}: is the device on and paired, and bound with the right channel?"
            );
        }
        cause
    }

    async fn release(&self) {
        let lock = self.lock.clone();
        // This is the last close, which waits too.
        let _ = tokio::task::spawn_blocking(move || drop(lock.lock().take())).await;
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
