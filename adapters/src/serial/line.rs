//! The shape of a serial line: its speed, its characters and its modem lines.

use std::io;
use std::path::Path;

use serial2_tokio::{CharSize, FlowControl, Parity, SerialPort, Settings, StopBits};

use super::SerialSettings;

impl SerialSettings {
    /// One setting at a time, since a driver does not say which of several it has refused.
    pub(super) fn apply_to(&self, port: &mut SerialPort) -> io::Result<()> {
        change(port, &format!("baud: {}", self.baud), |line| {
            line.set_raw();
            line.set_baud_rate(self.baud)
        })?;
        // A pty passes whole bytes, whatever it is told.
        let has_wire = !is_pty(&self.path);
        if has_wire && self.data_bits != CharSize::Bits8 {
            set(port, &format!("data_bits: {}", self.data_bits.as_u8()), |line| {
                line.set_char_size(self.data_bits)
            })?;
        }
        if has_wire && self.parity != Parity::None {
            set(port, &format!("parity: {}", self.parity.as_str()), |line| {
                line.set_parity(self.parity);
                check_parity(line);
            })?;
        }
        if self.stop_bits != StopBits::One {
            set(port, "stop_bits: 2", |line| line.set_stop_bits(self.stop_bits))?;
        }
        if self.flow_control != FlowControl::None {
            let is_hardware = self.flow_control == FlowControl::RtsCts;
            let word = if is_hardware { "hardware" } else { "software" };
            set(port, &format!("flow_control: {word}"), |line| {
                line.set_flow_control(self.flow_control)
            })?;
        }
        self.dtr.map_or(Ok(()), |dtr| set_dtr(port, dtr))
    }
}

fn is_pty(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|real| real.starts_with("/dev/pts"))
}

fn change(
    port: &mut SerialPort,
    setting: &str,
    edit: impl FnOnce(&mut Settings) -> io::Result<()>,
) -> io::Result<()> {
    let mut line = port.get_configuration()?;
    let applied = edit(&mut line).and_then(|()| port.set_configuration(&line));
    applied.map_err(|error| refusal(setting, &error))
}

fn set(port: &mut SerialPort, setting: &str, edit: impl FnOnce(&mut Settings)) -> io::Result<()> {
    change(port, setting, |line| {
        edit(line);
        Ok(())
    })
}

fn refusal(setting: &str, error: &io::Error) -> io::Error {
    io::Error::other(format!(
        "its driver refuses `{setting}` ({error}): change that, or use another adapter"
    ))
}

/// A damaged byte then reads as zero and spoils its line. Left out, it would turn 123 into 13.
#[cfg(unix)]
fn check_parity(line: &mut Settings) {
    let flags = &mut line.as_termios_mut().c_iflag;
    *flags = *flags & !libc::IGNPAR | libc::INPCK;
}

#[cfg(not(unix))]
fn check_parity(_line: &mut Settings) {}

/// A board restarts when DTR rises, and every open raises it, also the lock's. Lowering it would
/// only prepare the next restart. So without `dtr` the line stays up, also after the last close.
#[cfg(unix)]
fn set_dtr(port: &mut SerialPort, dtr: bool) -> io::Result<()> {
    let setting = format!("dtr: {dtr}");
    set(port, &setting, |line| {
        let flags = &mut line.as_termios_mut().c_cflag;
        *flags = if dtr { *flags | libc::HUPCL } else { *flags & !libc::HUPCL };
    })?;
    let has_no_lines =
        |error: &io::Error| matches!(error.raw_os_error(), Some(libc::ENOTTY | libc::EINVAL));
    match dtr.then(|| port.set_dtr(true)) {
        Some(Err(error)) if !has_no_lines(&error) => Err(refusal(&setting, &error)),
        _ => Ok(()),
    }
}

#[cfg(not(unix))]
fn set_dtr(port: &mut SerialPort, dtr: bool) -> io::Result<()> {
    port.set_dtr(dtr).map_err(|error| refusal(&format!("dtr: {dtr}"), &error))
}

/// Under a name that does not give it away, a pty is a driver that refuses these two.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_refused_setting_is_named() {
    let (_board, mut port) = SerialPort::pair().unwrap();
    let plain = SerialSettings::new("/dev/ttyUSB-absent".into(), 9600);
    for (settings, named) in [
        (SerialSettings { parity: Parity::Odd, ..plain.clone() }, "refuses `parity: odd`"),
        (SerialSettings { data_bits: CharSize::Bits7, ..plain.clone() }, "refuses `data_bits: 7`"),
    ] {
        let error = settings.apply_to(&mut port).unwrap_err().to_string();
        assert!(error.contains(named), "{error}");
    }
}
