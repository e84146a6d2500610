//! The robot's firmware: the same bytes as the real one, in the same time, traps included.

mod ascii;
mod binary;
mod ble;
mod board;
mod inner_link;
mod processor;
mod senses;
mod uart;
mod wifi;

use std::time::Duration;

use self::ble::BleRadio;
pub(crate) use self::board::{Board, Calibration};
use self::processor::Processor;
use self::senses::Sensing;
pub use self::senses::{Senses, World};
use self::wifi::WifiRadio;
use crate::wire::{Firmware, Leds, Protocol};

/// A radio or USB hands bytes to the host at this pace, which also keeps traces in round numbers.
const FRAME: Duration = Duration::from_millis(1);

fn whole_frames(time: Duration) -> Duration {
    Duration::from_millis(time.as_millis() as u64)
}

/// What stands between the host and the robot's processor.
enum Radio {
    /// It passes bytes on.
    Serial,
    Wifi(WifiRadio),
    Ble(BleRadio),
}

/// A robot's firmware without a world around it; an [`Arena`](crate::Arena) adds that.
///
/// As on a real robot, nothing stops the wheels when the host falls silent.
pub struct Emulator {
    processor: Processor,
    protocol: Protocol,
    radio: Radio,
}

impl Radio {
    fn new(protocol: Protocol, now: Duration) -> Self {
        match protocol {
            Protocol::Sercom => Self::Serial,
            Protocol::Wifi => Self::Wifi(WifiRadio::new(now)),
            Protocol::Ble => Self::Ble(BleRadio::new(now)),
        }
    }
}

impl Emulator {
    /// A robot that has booted, or `None` if that firmware is not simulated with that protocol.
    pub fn new(firmware: Firmware, protocol: Protocol) -> Option<Self> {
        let exists = match firmware {
            Firmware::Other => false,
            Firmware::WebotsServer => protocol == Protocol::Wifi,
            _ => protocol == Protocol::Sercom || firmware.is_epuck2(),
        };
        let selector = if protocol == Protocol::Wifi { 15 } else { 3 };
        exists.then(|| Self {
            processor: Processor::new(Board::new(firmware, selector)),
            protocol,
            radio: Radio::new(protocol, Duration::ZERO),
        })
    }

    /// Takes bytes from the host, or none, and appends to `reply` what the robot has sent by now.
    /// Call it again at [`next_wake`](Self::next_wake).
    pub fn exchange(
        &mut self,
        now: Duration,
        request: &[u8],
        world: &mut dyn World,
        reply: &mut Vec<u8>,
    ) {
        let (processor, mut sensing) = (&mut self.processor, Sensing::new(world));
        match &mut self.radio {
            Radio::Serial => {
                processor.uart.receive(now, request);
                processor.run(now, &mut sensing);
                let until = if processor.uart.is_instant { now } else { whole_frames(now) };
                processor.uart.take_sent(until, reply);
            }
            Radio::Wifi(radio) => radio.exchange(processor, now, request, &mut sensing, reply),
            Radio::Ble(radio) => radio.exchange(processor, now, request, &mut sensing, reply),
        }
    }

    /// When the robot next does or sends something by itself.
    pub fn next_wake(&self) -> Option<Duration> {
        let radio = match &self.radio {
            Radio::Serial => {
                let wake = self.processor.next_wake()?;
                return Some(whole_frames(wake + FRAME - Duration::from_nanos(1)));
            }
            Radio::Wifi(radio) => radio.next_wake(),
            Radio::Ble(radio) => radio.next_wake(),
        };
        radio.into_iter().chain(self.processor.next_wake()).min()
    }

    /// The host has gone: a stream ends. The wheels and the sercom parser stay as they are.
    pub fn hang_up(&mut self) {
        match &mut self.radio {
            Radio::Serial => {}
            Radio::Wifi(radio) => radio.hang_up(),
            Radio::Ble(radio) => radio.hang_up(),
        }
    }

    /// Presses the reset button. With sercom, the boot banner is appended to `reply`.
    pub fn reboot(&mut self, now: Duration, reply: &mut Vec<u8>) {
        self.processor.reboot(now);
        self.radio = Radio::new(self.protocol, now);
        if self.protocol == Protocol::Sercom {
            reply.extend(ascii::BANNER);
        }
    }

    /// Makes a sercom robot answer without any delay, or take its time again.
    pub fn set_instant(&mut self, is_instant: bool) {
        self.processor.uart.is_instant = is_instant && self.protocol == Protocol::Sercom;
    }

    /// Loses the next byte that the robot sends to its WiFi or BLE radio, which then pauses.
    pub fn upset_radio(&mut self) {
        match &mut self.radio {
            Radio::Serial => {}
            Radio::Wifi(radio) => radio.link.loses_byte = true,
            Radio::Ble(radio) => radio.link.loses_byte = true,
        }
    }

    /// The speeds of the left and right motor, in steps a second.
    pub fn wheels(&self) -> [i16; 2] {
        self.board().motors()
    }

    /// Which LEDs are lit.
    pub fn leds(&self) -> Leds {
        self.board().leds
    }

    /// The sound that was last started, from 1 to 5; 0 once it has been stopped.
    pub fn sound(&self) -> u8 {
        self.board().sound
    }

    /// How often the infrared sensors were calibrated on request, since the last boot.
    pub fn calibrations(&self) -> u32 {
        self.board().calibrations
    }

    pub(crate) fn board(&self) -> &Board {
        &self.processor.board
    }

    /// What is left for the owner of the sensors to carry out.
    pub(crate) fn take_calibration(&mut self) -> Option<Calibration> {
        self.processor.board.calibration.take()
    }
}
