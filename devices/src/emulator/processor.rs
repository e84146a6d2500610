//! The robot's command loop, which reads nothing while it sleeps or sends.

use std::time::Duration;

use super::board::Board;
use super::senses::Sensing;
use super::uart::Uart;
use super::{ascii, binary};
use crate::wire::{actuators, op};

/// The real buffers are about this long, and unchecked. Here the excess is dropped.
const MAX_LINE: usize = 4096;
const MAX_REPLY: usize = 65_536;

/// How far the loop may run ahead of its caller. A usual request then takes one call to run and
/// one to fetch the reply, instead of one for each byte. It is half a step of the arena.
const HEAD_START: Duration = Duration::from_millis(5);

/// What the parser expects next. Like the real one it has no timeout.
enum Parser {
    Idle,
    Opcode,
    Arguments {
        opcode: u8,
        count: usize,
    },
    /// A block of actuators has begun with a calibration. Its rest waits for that.
    Calibrating,
    /// After a stray CR or LF any other byte starts a line, even a binary opcode.
    Line,
}

pub(super) struct Processor {
    pub board: Board,
    pub uart: Uart,
    /// Until when it is busy.
    clock: Duration,
    parser: Parser,
    /// The line or the arguments so far.
    pending: Vec<u8>,
    /// Binary replies wait for the end of their batch.
    held: Vec<u8>,
}

/// What a command has at hand while it runs.
pub(super) struct Run<'a, 'w> {
    pub board: &'a mut Board,
    pub sensing: &'a mut Sensing<'w>,
    uart: &'a mut Uart,
    clock: &'a mut Duration,
}

impl Run<'_, '_> {
    pub fn sleep(&mut self, time: Duration) {
        if !self.uart.is_instant {
            *self.clock += time;
        }
    }

    pub fn send(&mut self, bytes: &[u8]) {
        *self.clock = self.uart.send(*self.clock, bytes);
    }
}

impl Processor {
    pub fn new(board: Board) -> Self {
        Self {
            uart: Uart::new(board.firmware),
            board,
            clock: Duration::ZERO,
            parser: Parser::Idle,
            pending: Vec::new(),
            held: Vec::new(),
        }
    }

    pub fn reboot(&mut self, now: Duration) {
        self.board.run_until(now);
        self.board.reboot();
        self.uart = Uart::new(self.board.firmware);
        (self.clock, self.parser) = (now, Parser::Idle);
        self.pending.clear();
        self.held.clear();
    }

    pub fn next_wake(&self) -> Option<Duration> {
        self.next_step().into_iter().chain(self.uart.next_piece().map(|(_, end)| end)).min()
    }

    fn next_step(&self) -> Option<Duration> {
        match self.parser {
            Parser::Calibrating => Some(self.clock),
            _ => Some(self.uart.next_arrival()?.max(self.clock)),
        }
    }

    pub fn run(&mut self, now: Duration, sensing: &mut Sensing<'_>) {
        while let Some(at) = self.next_step().filter(|at| *at <= now + HEAD_START) {
            self.clock = at;
            self.board.run_until(at);
            if matches!(self.parser, Parser::Calibrating) {
                self.board.set_actuators(&std::mem::take(&mut self.pending));
                self.parser = Parser::Opcode;
            } else if let Some(byte) = self.uart.read(at) {
                self.parse(byte, sensing);
            }
        }
    }

    fn parse(&mut self, byte: u8, sensing: &mut Sensing<'_>) {
        let Self { board, uart, clock, parser, pending, held } = self;
        let mut run = Run { board, sensing, uart, clock };
        match (&*parser, byte) {
            (Parser::Idle, op::END) | (Parser::Calibrating, _) => {}
            (Parser::Idle, 0x80..) | (Parser::Opcode, 1..) => {
                *parser = match binary::argument_count(run.board.firmware, byte) {
                    Some(count) => Parser::Arguments { opcode: byte, count },
                    None => Parser::Opcode,
                };
            }
            (Parser::Opcode, op::END) => {
                run.send(held);
                held.clear();
                *parser = Parser::Idle;
            }
            (Parser::Arguments { .. }, _) => pending.push(byte),
            (Parser::Idle | Parser::Line, b'\r' | b'\n') if pending.is_empty() => {
                *parser = Parser::Line;
            }
            (Parser::Idle | Parser::Line, b'\r' | b'\n') => {
                ascii::run(&mut run, pending);
                pending.clear();
                *parser = Parser::Idle;
            }
            (Parser::Idle | Parser::Line, _) => {
                pending.extend((pending.len() < MAX_LINE).then_some(byte));
                *parser = Parser::Line;
            }
        }
        let Parser::Arguments { opcode, count } = *parser else { return };
        if pending.len() < count {
            return;
        }
        if opcode == op::ALL_ACTUATORS && pending[0] & actuators::CALIBRATE != 0 {
            let time = run.board.calibrate();
            run.sleep(time);
            *parser = Parser::Calibrating;
        } else {
            binary::run(&mut run, opcode, pending, held);
            held.truncate(MAX_REPLY);
            pending.clear();
            *parser = Parser::Opcode;
        }
    }
}
