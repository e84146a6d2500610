//! Serial ports: USB, `/dev/rfcommN`, and the Bluetooth ports of macOS and Windows.

mod line;
mod lock;
mod settle;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use devsgw_codecs::Framing;
use parking_lot::Mutex;
use serial2_tokio::{CharSize, FlowControl, KeepSettings, Parity, SerialPort, StopBits};

use crate::background::{Background, OPEN_TIME};
use crate::context::Context;
use crate::link::{OpenError, Opened};
use crate::outlet::Outlet;
use crate::stream::{self, Dialer, StreamSettings, pump};
use lock::PortLock;
use settle::{WholeFrames, settle};

/// A raw port.
#[derive(Clone, Debug, PartialEq)]
pub struct SerialSettings {
    /// The device.
    pub path: PathBuf,
    /// Bits a second.
    pub baud: u32,
    /// How long after each opening nothing is written, and what comes is discarded.
    pub settle: Duration,
    /// Whether DTR follows opening and closing. Without it, the port stays as it is set.
    pub dtr: Option<bool>,
    /// The bits of a character.
    pub data_bits: CharSize,
    /// Its parity bit.
    pub parity: Parity,
    /// Its stop bits.
    pub stop_bits: StopBits,
    /// How each side tells the other to wait.
    pub flow_control: FlowControl,
}

/// The serial ports that the system has.
pub fn serial_ports() -> Vec<PathBuf> {
    SerialPort::available_ports().unwrap_or_default()
}

impl SerialSettings {
    /// 8N1 without flow control, ready at once.
    pub fn new(path: PathBuf, baud: u32) -> Self {
        Self {
            path,
            baud,
            settle: Duration::ZERO,
            dtr: None,
            data_bits: CharSize::Bits8,
            parity: Parity::None,
            stop_bits: StopBits::One,
            flow_control: FlowControl::None,
        }
    }

    pub(crate) fn open(
        &self,
        stream: &StreamSettings,
        context: &Arc<Context>,
    ) -> Result<Opened, OpenError> {
        let device = Device {
            settings: self.clone(),
            framing: stream.framing.clone(),
            lock: Arc::default(),
        };
        // The link that this one replaces lets go of the port later.
        if !context.awaits_address() && !PortLock::is_ours(&self.path) && device.is_taken() {
            return Err(in_use(&self.path));
        }
        stream::open(device, stream, context)
    }
}

pub(crate) fn in_use(path: &Path) -> OpenError {
    OpenError::Other(format!(
        "the serial port {} is in use: stop the gateway or terminal program that holds it",
        path.display()
    ))
}

/// Whether anything but a `serial` link of this gateway has the port. This opens it for a moment.
#[cfg(feature = "zenoh")]
pub(crate) fn is_held_by_another(path: &Path) -> bool {
    let is_busy = |error: io::Error| {
        matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::ResourceBusy)
    };
    !PortLock::is_ours(path) && PortLock::take(path).is_err_and(is_busy)
}

/// What can be told without opening the port, which may restart its board.
#[cfg(feature = "zenoh")]
pub(crate) fn why_unusable(path: &Path) -> Option<String> {
    #[cfg(unix)]
    let error = {
        use nix::unistd::{AccessFlags, access};
        use std::os::unix::fs::FileTypeExt;
        let is_other = path.metadata().is_ok_and(|it| !it.file_type().is_char_device());
        let refused = access(path, AccessFlags::R_OK | AccessFlags::W_OK).err();
        is_other.then(|| io::Error::other("it is not a device")).or(refused.map(io::Error::from))
    };
    #[cfg(not(unix))]
    let error = serial_ports().iter().all(|it| it != path).then(|| io::ErrorKind::NotFound.into());
    error.map(|error| explain(path, &error))
}

#[derive(Clone)]
struct Device {
    settings: SerialSettings,
    framing: Framing,
    /// Kept between connections, so that no other gateway takes over.
    lock: Arc<Mutex<Option<Arc<PortLock>>>>,
}

struct Claimed {
    port: SerialPort,
    lock: Arc<PortLock>,
    /// The bytes that end a frame which began while the port settled.
    skips_to: Option<Vec<u8>>,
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
        let path = &self.settings.path;
        let mut lock = self.take_lock()?;
        if lock.has_hung_up() {
            // The device went away, and an adapter gets its name back only once this is closed.
            *self.lock.lock() = None;
            drop(lock);
            lock = self.take_lock()?;
        }
        let mut port = SerialPort::open(path, KeepSettings)?;
        self.settings.apply_to(&mut port)?;
        port.discard_input_buffer()?;
        warn_of_latency_timer(path);
        Ok(Claimed { port, lock, skips_to: None })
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
        let path = &self.settings.path;
        let mut claimed = claimed
            .unwrap_or_else(|error| Err(error.into()))
            .map_err(|error| explain(path, &error))?;
        claimed.skips_to = settle(&claimed.port, &self.settings, &self.framing)
            .await
            .map_err(|error| format!("{} went away while it settled: {error}", path.display()))?;
        if claimed.skips_to.is_some() {
            tracing::info!("{} settled inside a frame, whose rest is discarded", path.display());
        }
        Ok(claimed)
    }

    async fn serve(
        &self,
        mut claimed: Claimed,
        settings: &StreamSettings,
        outlet: &Outlet,
    ) -> String {
        let (stream, writing) = tokio::io::split(&mut claimed.port);
        let port =
            tokio::io::join(WholeFrames { stream, skips_to: claimed.skips_to.take() }, writing);
        let cause = pump(port, None, || claimed.lock.unsent(), settings, outlet).await.cause;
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
