//! Brings the robot's parser from any state to idle, stops the wheels, and finds out who it is.

use std::time::Duration;

use crate::driver::action::{Action, Trouble};
use crate::driver::robot::Robot;
use crate::ports::Output;
use crate::wire::{Firmware, Protocol, farewell, op};

/// The longest write. Robots are reported to garble longer ones.
pub(super) const MAX_REQUEST: usize = 24;

/// Ends every batch. Binary replies have no frame, so a question about the selector follows,
/// whose answer in text marks where they end.
pub(super) const CLOSING: &[u8] = &[op::END, b'C', b'\r'];

/// Lets the robot empty its receive buffer between writes.
const PAUSE: Duration = Duration::from_millis(5);
/// Time for the rest of the version, and for replies to an earlier attempt, to come in.
const DRAIN_TIME: Duration = Duration::from_millis(20);
const CALIBRATION_TIME: Duration = Duration::from_secs(6);
/// Only the end of a long answer matters; a damaged request can bring whole images.
const MAX_HEARD: usize = 512;

/// What differs between robots.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub firmware: Firmware,
    /// The length of the floor sensors' reply, which the version does not tell.
    pub floor_len: usize,
}

pub(super) type Outcome = Result<Dialect, Trouble>;

#[derive(Clone, Copy)]
enum Step {
    /// This many bytes of the greeting have been written.
    Greet(usize),
    AwaitVersion,
    Drain(Firmware),
    Calibrate(Firmware),
    Probe(Firmware),
}

pub(super) struct Handshake {
    pub deadline: Duration,
    step: Step,
    greeting: Vec<u8>,
    heard: Vec<u8>,
    unfamiliar: Vec<u8>,
}

impl Handshake {
    pub fn new(now: Duration, wake_sensors: bool) -> Self {
        let mut greeting = farewell(Protocol::Sercom);
        if wake_sensors {
            // Firmware without these opcodes skips them and their argument.
            greeting.extend([op::SWITCH_PROXIMITY, 1, op::SWITCH_TIME_OF_FLIGHT, 1, op::END]);
        }
        greeting.extend(b"V\r");
        Self {
            deadline: now,
            step: Step::Greet(0),
            greeting,
            heard: Vec::new(),
            unfamiliar: Vec::new(),
        }
    }

    pub fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]) -> Option<Outcome> {
        self.heard.extend(bytes);
        self.heard.drain(..self.heard.len().saturating_sub(MAX_HEARD));
        match self.step {
            Step::Greet(_) | Step::Drain(_) => {}
            Step::AwaitVersion => {
                let line = &self.heard[find(&self.heard, b"v,Version ")?..];
                let line = line[..find(line, b"\r\n")?].to_vec();
                let firmware = identify(&line);
                // An unfamiliar version may be a familiar one that lost a byte: ask once more.
                if firmware.version().as_bytes() == line || self.unfamiliar == line {
                    (self.step, self.deadline) = (Step::Drain(firmware), now + DRAIN_TIME);
                } else if self.unfamiliar.is_empty() {
                    self.unfamiliar = line;
                    let deadline = now + robot.settings.reply_timeout;
                    self.ask(robot, b"V\r".to_vec(), Step::AwaitVersion, deadline);
                } else {
                    return Some(self.fail(now + DRAIN_TIME));
                }
            }
            Step::Calibrate(firmware) => {
                if find(&self.heard, b"Calibration finished\r\n").is_some() {
                    robot.calibrated = true;
                    self.probe(robot, now, firmware);
                }
            }
            Step::Probe(firmware) => {
                let reply = strip_marker(&self.heard)?;
                // The radio may have held back the second line of the version, or a part of it.
                let reply = after_line(reply, b"HW version").unwrap_or(reply);
                let floor_lens: &[usize] =
                    if robot.settings.wants(Output::Floor) { &[6, 8, 10] } else { &[0] };
                return Some(match reply.strip_suffix(&[0; 4]).map(<[u8]>::len) {
                    Some(floor_len) if floor_lens.contains(&floor_len) => {
                        Ok(Dialect { firmware, floor_len })
                    }
                    _ => self.fail(now + DRAIN_TIME),
                });
            }
        }
        None
    }

    pub fn advance(&mut self, robot: &mut Robot, now: Duration) -> Option<Outcome> {
        if now < self.deadline {
            return None;
        }
        match self.step {
            Step::Greet(written) => {
                let end = self.greeting.len().min(written + MAX_REQUEST);
                robot.tell(Action::Write(self.greeting[written..end].to_vec()));
                (self.step, self.deadline) = if end < self.greeting.len() {
                    (Step::Greet(end), now + PAUSE)
                } else {
                    (Step::AwaitVersion, now + robot.settings.reply_timeout)
                };
            }
            Step::Drain(firmware) if robot.should_calibrate(firmware) => {
                self.ask(robot, b"K\r".to_vec(), Step::Calibrate(firmware), now + CALIBRATION_TIME);
            }
            Step::Drain(firmware) => self.probe(robot, now, firmware),
            Step::AwaitVersion | Step::Calibrate(_) | Step::Probe(_) => {
                return Some(self.fail(now + PAUSE));
            }
        }
        None
    }

    /// `S` stops the wheels but leaves the speed that is read back, so that is zeroed here.
    /// Otherwise a lost request to restore the old speed would look as if it had arrived.
    fn probe(&mut self, robot: &mut Robot, now: Duration, firmware: Firmware) {
        let mut request = vec![op::SET_SPEED, 0, 0, 0, 0];
        request.extend(robot.settings.wants(Output::Floor).then_some(op::FLOOR));
        request.push(op::SPEED);
        request.extend(CLOSING);
        self.ask(robot, request, Step::Probe(firmware), now + robot.settings.reply_timeout);
    }

    fn ask(&mut self, robot: &mut Robot, request: Vec<u8>, step: Step, deadline: Duration) {
        robot.tell(Action::Write(request));
        // A line that is still coming in is kept, to be recognised when it is whole.
        let whole_lines = self.heard.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        self.heard.drain(..whole_lines);
        (self.step, self.deadline) = (step, deadline);
    }

    fn fail(&mut self, retry: Duration) -> Outcome {
        let heard = std::mem::take(&mut self.heard);
        self.unfamiliar.clear();
        (self.step, self.deadline) = (Step::Greet(0), retry);
        let is_gdb = |byte: &u8| b"+-".contains(byte);
        Err(match heard.iter().find(|byte| !is_gdb(byte)) {
            _ if heard.is_empty() => Trouble::NoReply(Protocol::Sercom),
            _ if find(&heard, b"V\r").is_some() => Trouble::Echo,
            None => Trouble::Debugger,
            Some(b'$') if heard.contains(&b'#') => Trouble::Debugger,
            Some(_) => Trouble::Gibberish(Protocol::Sercom),
        })
    }
}

/// What comes before the answer to [`CLOSING`], if the bytes end in one.
pub(super) fn strip_marker(bytes: &[u8]) -> Option<&[u8]> {
    match bytes.strip_suffix(b"\r\n")? {
        [reply @ .., b'c', b',', b'0'..=b'9'] | [reply @ .., b'c', b',', b'1', b'0'..=b'5'] => {
            Some(reply)
        }
        _ => None,
    }
}

fn identify(version: &[u8]) -> Firmware {
    let has = |word: &[u8]| find(version, word).is_some();
    // BTcom calls itself 2.0.0, though it runs on the e-puck 1.
    match (has(b"GCtronic"), has(b"Version 2."), has(b"Version 2.0.0 ")) {
        (true, true, _) => Firmware::Epuck2,
        (true, false, _) => Firmware::Epuck1,
        (false, _, true) => Firmware::Btcom,
        (false, _, false) => Firmware::Other,
    }
}

fn after_line<'a>(bytes: &'a [u8], start: &[u8]) -> Option<&'a [u8]> {
    let line = bytes.strip_prefix(start)?;
    Some(&line[find(line, b"\r\n")? + 2..])
}

fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}
