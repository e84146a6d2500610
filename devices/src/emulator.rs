//! The robot's firmware: the same bytes as the real one, traps included.

mod ascii;
mod binary;
mod board;
mod radio;
mod senses;

use std::time::Duration;

pub(crate) use self::board::{Board, Calibration};
use self::radio::Radio;
pub use self::senses::Senses;
use self::senses::Sensing;
use crate::wire::{Firmware, Leds, Protocol, op};

/// The real buffers are about this long, and unchecked. Here the excess is dropped.
const MAX_LINE: usize = 4096;
const MAX_REPLY: usize = 65_536;

/// What the parser expects next. Like the real one it has no timeout.
enum Parser {
    Idle,
    Opcode,
    Arguments {
        opcode: u8,
        count: usize,
    },
    /// After a stray CR or LF any other byte starts a line, even a binary opcode.
    Line,
}

/// A robot's firmware without a world around it; an [`Arena`](crate::Arena) adds that.
///
/// As on a real robot, nothing stops the wheels when the host falls silent.
pub struct Emulator {
    pub(crate) board: Board,
    radio: Option<Radio>,
    parser: Parser,
    /// The line or the arguments so far.
    pending: Vec<u8>,
    /// Binary replies wait for the end of their batch.
    held: Vec<u8>,
}

impl Emulator {
    /// A robot that has booted, or `None` if that firmware is not simulated with that protocol.
    pub fn new(firmware: Firmware, protocol: Protocol) -> Option<Self> {
        let exists = match protocol {
            Protocol::Sercom => firmware != Firmware::Other,
            Protocol::Wifi | Protocol::Ble => firmware.is_epuck2(),
        };
        exists.then(|| Self {
            board: Board::new(firmware, if protocol == Protocol::Wifi { 15 } else { 3 }),
            radio: Radio::new(protocol),
            parser: Parser::Idle,
            pending: Vec::new(),
            held: Vec::new(),
        })
    }

    /// Takes bytes from the host and appends the answer to `reply`.
    /// `sense` is called at most once, when a sensor is read.
    pub fn exchange(
        &mut self,
        now: Duration,
        request: &[u8],
        sense: &mut dyn FnMut() -> Senses,
        reply: &mut Vec<u8>,
    ) {
        self.board.run_until(now);
        let mut sensing = Sensing::new(sense);
        if let Some(radio) = &mut self.radio {
            return radio.exchange(&mut self.board, now, request, &mut sensing, reply);
        }
        for &byte in request {
            self.parse(byte, &mut sensing, reply);
        }
    }

    /// When a WiFi or BLE robot sends its next packet, which an empty exchange fetches.
    pub fn next_wake(&self) -> Option<Duration> {
        self.radio.as_ref()?.next_packet
    }

    /// The host has gone: a stream ends. The wheels and the sercom parser stay as they are.
    pub fn hang_up(&mut self) {
        if let Some(radio) = &mut self.radio {
            radio.hang_up();
        }
    }

    /// Presses the reset button. With sercom, the boot banner is appended to `reply`.
    pub fn reboot(&mut self, now: Duration, reply: &mut Vec<u8>) {
        self.board.run_until(now);
        self.board.reboot();
        self.hang_up();
        self.parser = Parser::Idle;
        self.pending.clear();
        self.held.clear();
        if self.radio.is_none() {
            reply.extend(ascii::BANNER);
        }
    }

    /// The speeds of the left and right motor, in steps a second.
    pub fn wheels(&self) -> [i16; 2] {
        self.board.motors()
    }

    /// Which LEDs are lit, in whatever colour.
    pub fn leds(&self) -> Leds {
        self.board.leds
    }

    fn parse(&mut self, byte: u8, sensing: &mut Sensing<'_>, reply: &mut Vec<u8>) {
        match (&self.parser, byte) {
            (Parser::Idle, op::END) => {}
            (Parser::Idle, 0x80..) | (Parser::Opcode, 1..) => {
                self.parser = match binary::argument_count(self.board.firmware, byte) {
                    Some(count) => Parser::Arguments { opcode: byte, count },
                    None => Parser::Opcode,
                };
            }
            (Parser::Opcode, op::END) => {
                reply.append(&mut self.held);
                self.parser = Parser::Idle;
            }
            (Parser::Arguments { .. }, _) => self.pending.push(byte),
            (Parser::Idle | Parser::Line, b'\r' | b'\n') if self.pending.is_empty() => {
                self.parser = Parser::Line;
            }
            (Parser::Idle | Parser::Line, b'\r' | b'\n') => {
                ascii::run(&mut self.board, &self.pending, sensing, reply);
                self.pending.clear();
                self.parser = Parser::Idle;
            }
            (Parser::Idle | Parser::Line, _) => {
                self.pending.extend((self.pending.len() < MAX_LINE).then_some(byte));
                self.parser = Parser::Line;
            }
        }
        if let Parser::Arguments { opcode, count } = self.parser
            && self.pending.len() == count
        {
            binary::run(&mut self.board, opcode, &self.pending, sensing, &mut self.held);
            self.held.truncate(MAX_REPLY);
            self.pending.clear();
            self.parser = Parser::Opcode;
        }
    }
}
