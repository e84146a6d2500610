//! RFCOMM sockets: the serial ports of Bluetooth Classic, on Linux.

use std::io;
use std::os::fd::AsRawFd;

use bluer::rfcomm::{SocketAddr, Stream};

use super::settings::{RfcommSettings, cure, parse_mac};
use crate::outlet::Outlet;
use crate::stream::{Dialer, StreamSettings, pump};
use crate::system;

impl RfcommSettings {
    fn explain(&self, error: &io::Error, has_adapter: bool) -> String {
        let address = &self.address;
        let pair = format!(
            "run `bluetoothctl pair {address}` (an e-puck 1's PIN is the number in its name)"
        );
        match error.raw_os_error().unwrap_or(0) {
            libc::EAFNOSUPPORT | libc::EPROTONOSUPPORT => {
                "this kernel has no Bluetooth: run `sudo modprobe rfcomm`, or use `serial`"
                    .to_owned()
            }
            libc::EHOSTUNREACH | libc::ENODEV if !has_adapter => cure::NO_ADAPTER.to_owned(),
            libc::EHOSTUNREACH | libc::ENODEV | libc::ENETDOWN => cure::OFF.to_owned(),
            libc::EPERM => cure::NO_PERMISSION.to_owned(),
            libc::EACCES | libc::EBADE => format!("{address} is not paired: {pair}"),
            libc::ECONNREFUSED => {
                let tried: Vec<_> = self.channels.iter().map(u8::to_string).collect();
                format!(
                    "{address} refuses channel {}: set `channel` (1 on an e-puck 1, 2 on an e-puck 2), \
                     or if that is right, {pair}",
                    tried.join(" and ")
                )
            }
            libc::EBUSY | libc::EALREADY => {
                format!(
                    "{address} is busy: close the program that is connected, or run `rfcomm release all`"
                )
            }
            libc::EHOSTDOWN | libc::ETIMEDOUT => {
                format!(
                    "{address} does not answer: switch it on, bring it near, and check the address with `devsgw scan`"
                )
            }
            _ => format!("cannot connect to {address}: {error}"),
        }
    }
}

impl Dialer for RfcommSettings {
    type Connection = Stream;
    const WINDOW: usize = 1024;

    async fn dial(&self) -> Result<Stream, String> {
        let address = parse_mac(&self.address).ok_or("not a Bluetooth address")?.into();
        let mut outcome = Err(io::ErrorKind::InvalidInput.into());
        for channel in &self.channels {
            outcome = Stream::connect(SocketAddr::new(address, *channel)).await;
            if !outcome
                .as_ref()
                .is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused)
            {
                break;
            }
        }
        outcome.map_err(|error| {
            let adapters = std::fs::read_dir("/sys/class/bluetooth");
            self.explain(&error, adapters.is_ok_and(|mut adapters| adapters.next().is_some()))
        })
    }

    async fn serve(&self, stream: Stream, settings: &StreamSettings, outlet: &Outlet) -> String {
        let descriptor = stream.as_raw_fd();
        pump(stream, None, || system::unsent_by_socket(descriptor), settings, outlet).await.cause
    }
}

#[test]
fn each_failure_has_its_own_cure() {
    let settings = RfcommSettings { address: "10:00:E8:AD:69:24".into(), channels: vec![2, 1] };
    for (errno, has_adapter, expected) in [
        (libc::EHOSTUNREACH, false, "no Bluetooth adapter"),
        (libc::EHOSTUNREACH, true, "Bluetooth is off"),
        (libc::EPERM, true, "may not use Bluetooth"),
        (libc::EACCES, true, "bluetoothctl pair 10:00:E8:AD:69:24"),
        (libc::ECONNREFUSED, true, "refuses channel 2 and 1"),
        (libc::EBUSY, true, "is busy"),
        (libc::EHOSTDOWN, true, "switch it on"),
    ] {
        let message = settings.explain(&io::Error::from_raw_os_error(errno), has_adapter);
        assert!(message.contains(expected), "{message}");
    }
}
