//! Brings the robot's parser from any state to idle, stops the wheels, and finds out who it is.

use std::time::Duration;

use super::preparation::{Chore, Preparation};
use crate::driver::action::{Action, Trouble};
use crate::driver::robot::Robot;
use crate::wire::{Firmware, Protocol, farewell};

/// The longest write. Robots are reported to garble longer ones.
pub(super) const MAX_REQUEST: usize = 24;

/// Ends every request. Binary replies have no frame, so a question about the selector follows,
/// whose answer in text marks where they end.
pub(super) const ASK_SELECTOR: &[u8] = b"C\r";

/// Lets the robot empty its receive buffer between writes.
const PAUSE: Duration = Duration::from_millis(5);
/// Time for the rest of the version, and for replies to an earlier attempt, to come in.
const DRAIN_TIME: Duration = Duration::from_millis(15);
/// Only the end of a long answer matters; a damaged request can bring whole images.
const MAX_HEARD: usize = 512;

/// What differs between robots.
#[derive(Clone, Copy, Default)]
pub(super) struct Dialect {
    pub firmware: Firmware,
    /// The length of the floor sensors' reply, which the version does not tell.
    pub floor_len: usize,
    /// Whether the camera has been set up.
    pub has_camera: bool,
    /// What the block of all sensors has too much of on the accelerometer's z axis.
    pub extra_gravity: i16,
}

pub(super) type Outcome = Result<Dialect, Trouble>;

#[derive(Clone, Copy)]
enum Step {
    /// This many bytes of the greeting have been written.
    Greet(usize),
    AwaitVersion,
    /// Lets time pass before the chore after this one, or before the first.
    Wait(Option<Chore>),
    Prepare(Chore),
}

pub(super) struct Handshake {
    pub deadline: Duration,
    step: Step,
    greeting: Vec<u8>,
    preparation: Preparation,
    heard: Vec<u8>,
    unfamiliar: Vec<u8>,
}

impl Handshake {
    pub fn new(now: Duration, doubts_sensors: bool) -> Self {
        Self {
            deadline: now,
            step: Step::Greet(0),
            greeting: [&farewell(Protocol::Sercom)[..], b"V\r"].concat(),
            preparation: Preparation::new(doubts_sensors),
            heard: Vec::new(),
            unfamiliar: Vec::new(),
        }
    }

    pub fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]) -> Option<Outcome> {
        self.heard.extend(bytes);
        self.heard.drain(..self.heard.len().saturating_sub(MAX_HEARD));
        match self.step {
            Step::Greet(_) | Step::Wait(_) => {}
            Step::AwaitVersion => {
                let line = &self.heard[find(&self.heard, b"v,Version ")?..];
                let line = line[..find(line, b"\r\n")?].to_vec();
                let firmware = identify(&line);
                // An unfamiliar version may be a familiar one that lost a byte: ask once more.
                if firmware.version().as_bytes() == line || self.unfamiliar == line {
                    self.preparation.dialect = Dialect { firmware, ..Dialect::default() };
                    (self.step, self.deadline) = (Step::Wait(None), now + DRAIN_TIME);
                } else if self.unfamiliar.is_empty() {
                    self.unfamiliar = line;
                    let deadline = now + robot.settings.reply_timeout;
                    self.ask(robot, b"V\r".to_vec(), Step::AwaitVersion, deadline);
                } else {
                    return Some(self.fail(now + DRAIN_TIME));
                }
            }
            Step::Prepare(chore) => {
                let (reply, _) = split_marker(&self.heard)?;
                // The radio may have held back the second line of the version, or a part of it.
                let reply = after_line(reply, b"HW version").unwrap_or(reply);
                return match self.preparation.take_reply(chore, reply, robot) {
                    Some(()) => self.prepare(robot, now, Some(chore)),
                    None => Some(self.fail(now + DRAIN_TIME)),
                };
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
            Step::Wait(done) => return self.prepare(robot, now, done),
            Step::AwaitVersion | Step::Prepare(_) => return Some(self.fail(now + PAUSE)),
        }
        None
    }

    /// Begins the next chore, if one is left.
    fn prepare(
        &mut self,
        robot: &mut Robot,
        now: Duration,
        done: Option<Chore>,
    ) -> Option<Outcome> {
        if now < self.preparation.warm_at {
            (self.step, self.deadline) = (Step::Wait(done), self.preparation.warm_at);
            return None;
        }
        let Some(chore) = self.preparation.next_chore(robot, done) else {
            return Some(Ok(self.preparation.dialect));
        };
        let (mut request, extra_time) = self.preparation.request(chore, robot, now);
        request.extend(ASK_SELECTOR);
        let deadline = now + robot.settings.reply_timeout + extra_time;
        self.ask(robot, request, Step::Prepare(chore), deadline);
        None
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

/// What comes before the answer to [`ASK_SELECTOR`], and the selector, if the bytes end in one.
pub(super) fn split_marker(bytes: &[u8]) -> Option<(&[u8], u8)> {
    match bytes.strip_suffix(b"\r\n")? {
        [reply @ .., b'c', b',', digit @ b'0'..=b'9'] => Some((reply, digit - b'0')),
        [reply @ .., b'c', b',', b'1', digit @ b'0'..=b'5'] => Some((reply, 10 + digit - b'0')),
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

pub(super) fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}
