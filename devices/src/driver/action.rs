//! What a driver tells its caller.

use std::fmt;

use devsgw_codecs::Value;

use crate::wire::{Firmware, Protocol};

/// Something for the caller of a [`Driver`](crate::Driver) to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Action {
    /// Write these bytes to the link. With BLE they are one write to the characteristic.
    Write(Vec<u8>),
    /// Publish this bag. Each value comes with its port's index in [`OUTPUTS`](crate::OUTPUTS).
    Outputs(Vec<(usize, Value)>),
    /// The robot stands still and takes inputs.
    Up(Firmware),
    /// The robot is down, or fails to come up. The same trouble is not told twice in a row.
    Down(Trouble),
    /// Tell the user; the robot stays up.
    Warning(Trouble),
    /// Close the link and open it again.
    Reconnect,
    /// Count a reply that was thrown away. With sercom, a resynchronisation follows.
    Discarded(Discard),
    /// Count periods that passed without a reading.
    MissedPeriods(u64),
}

/// Why a reply was thrown away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Discard {
    /// It was not complete in time.
    #[error("the robot's reply did not come in time")]
    Timeout,
    /// It had the wrong length or impossible values, or nobody had asked.
    #[error("the robot's reply was damaged")]
    Damaged,
    /// The speed that was read back is not the one that was set.
    #[error("the robot has another speed than it was told")]
    WrongSpeed,
}

/// What is wrong with a robot. Its text gives the cause and the cure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trouble {
    /// The link closed.
    LinkClosed,
    /// The link is open and nothing comes.
    NoReply(Protocol),
    /// The requests come back.
    Echo,
    /// A GDB server answers.
    Debugger,
    /// Something answers, but not in this protocol.
    Gibberish(Protocol),
    /// The boot banner came in the middle of a session.
    Rebooted,
    /// A wanted output, named here, will stay silent.
    LacksOutput(&'static str),
    /// Values for the input that is named here will be refused.
    LacksInput(&'static str),
    /// The floor sensors give what no ground module does.
    LacksGroundModule,
    /// This firmware cannot hold the wanted picture. It holds one of this size.
    PictureTooLarge([u16; 2]),
    /// A stream that was flowing has ended.
    FellSilent,
    /// A stream has stopped for a while, and the wheels are told to stand until it goes on.
    RadioPaused,
    /// A turn or a move was given up.
    StepsStandStill,
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::LinkClosed => {
                "the link to the robot closed; if it was moving, it goes on until the link is back"
            }
            Self::NoReply(Protocol::Sercom) => {
                "the robot does not answer; set its selector to 3 (8 for USB) and switch it off \
                 and on. An e-puck 2 answers on RFCOMM channel 2, an e-puck 1 on channel 1"
            }
            Self::NoReply(Protocol::Wifi) => {
                "the robot sends nothing; set its selector to 15, switch it off and on, and close \
                 any other program that is connected to it"
            }
            Self::NoReply(Protocol::Ble) => {
                "the robot sends nothing; set its selector to 3 or 15 and switch it off and on"
            }
            Self::Echo => {
                "the link only echoes what is sent, as RFCOMM channel 3 of an e-puck 2 does; use \
                 channel 2"
            }
            Self::Debugger => {
                "a debugger answers, as on RFCOMM channel 1 or the programmer's USB port of an \
                 e-puck 2; use channel 2, or the USB port with the id 0483:5740"
            }
            Self::Gibberish(Protocol::Sercom) => {
                "the answers are not an e-puck's; check that the baud rate is 115200, that the \
                 selector is at 3 (8 for USB), and that no other program uses the port"
            }
            Self::Gibberish(Protocol::Wifi) => {
                "the stream is not that of an e-puck 2's WiFi firmware; check the address, and \
                 that the port is 1000"
            }
            Self::Gibberish(Protocol::Ble) => {
                "the notifications are not the 16 bytes of the vendor's BLE firmware; a serial \
                 bridge needs the sercom protocol"
            }
            Self::Rebooted => "the robot has rebooted; if nobody reset it, charge its battery",
            Self::LacksOutput(name) => {
                return write!(f, "this robot cannot report `{name}`; remove its couplings");
            }
            Self::LacksInput(name) => {
                return write!(f, "this robot cannot take `{name}`; remove its couplings");
            }
            Self::LacksGroundModule => {
                "no ground module answers, so `floor` is silent; plug it in, with the robot off"
            }
            Self::PictureTooLarge([width, height]) => {
                return write!(
                    f,
                    "this robot's firmware cannot hold the picture, so `camera` is silent; the \
                     largest `size` of that shape is [{width}, {height}]"
                );
            }
            Self::FellSilent => {
                "the robot has stopped sending; bring it nearer, and check its battery"
            }
            Self::RadioPaused => {
                "the robot's radio has paused; the wheels are told to stand until it sends again"
            }
            Self::StepsStandStill => {
                "the step counters do not advance, so the robot was stopped in its turn or move; \
                 Webots' e-puck2_server counts no steps, and takes `speed` or `velocity` instead"
            }
        })
    }
}

/// Why an input was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// The robot is not up.
    #[error("the robot is not ready")]
    NotReady,
    /// The index is past the end of [`INPUTS`](crate::INPUTS).
    #[error("an e-puck has no input number {0}")]
    UnknownPort(usize),
    /// No command has this number.
    #[error("{0} is not the number of a command")]
    UnknownCommand(i64),
    /// The value is out of range or of another type. The text says what the port takes.
    #[error("expected {0}")]
    BadValue(String),
    /// This robot lacks the input, as a warning has said once.
    #[error("this robot lacks that input")]
    Unsupported,
}
