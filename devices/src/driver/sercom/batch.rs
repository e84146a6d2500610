//! One binary request and its reply.
//!
//! Sercom has no checksum, so a request is laid out for any lost byte to show. A setter is
//! followed by a getter, which it swallows if it lacks an argument; the speed is read back; and
//! the reply must end in a marker at exactly the expected place.

use std::time::Duration;

use super::handshake::{CLOSING, Dialect, MAX_REQUEST, strip_marker};
use crate::driver::action::{Action, Discard};
use crate::driver::reading::Reading;
use crate::driver::robot::Robot;
use crate::ports::Output;
use crate::wire::{op, signed_words, speed_bytes, words};

/// As in `c,15\r\n`.
const MAX_MARKER: usize = 6;
/// An LED's opcode, number and state, and the getter behind them.
const LED_REQUEST: usize = 4;

/// What the robot was last told. LEDs are bits, as in [`crate::Leds::bits`].
pub(super) struct Told {
    speed: [i16; 2],
    leds: u16,
    unknown_leds: u16,
    /// LEDs cannot be read back and a lost opcode leaves no trace, so each is sent twice.
    leds_to_repeat: u16,
}

impl Default for Told {
    /// After a handshake, which leaves the body and front LEDs of an e-puck 1 as they were.
    fn default() -> Self {
        Self { speed: [0, 0], leds: 0, unknown_leds: 0b11 << 8, leds_to_repeat: 0 }
    }
}

impl Told {
    pub fn is_behind(&self, robot: &Robot) -> bool {
        self.speed != robot.motion.wheels() || self.stale_leds(robot.leds().bits()) != 0
    }

    fn stale_leds(&self, wanted: u16) -> u16 {
        (self.leds ^ wanted) | self.unknown_leds
    }

    /// Picks up to `room` LEDs to send, changed ones first.
    fn take_leds(&mut self, wanted: u16, room: usize) -> impl Iterator<Item = u8> {
        let numbers = |bits: u16| (0..10u8).filter(move |number| bits >> number & 1 == 1);
        let stale = self.stale_leds(wanted);
        let repeated = self.leds_to_repeat & !stale;
        numbers(stale).chain(numbers(repeated)).take(room).inspect(move |number| {
            let bit = 1 << number;
            self.leds = self.leds & !bit | wanted & bit;
            self.unknown_leds &= !bit;
            self.leds_to_repeat = self.leds_to_repeat & !bit | stale & bit;
        })
    }
}

pub(super) struct Batch {
    pub sent: Duration,
    /// Whether this is a period's reading.
    pub polls: bool,
    /// Whether a turn or a move was under way when it was sent.
    pub measures: bool,
    /// The speed of the wheels once the request has arrived.
    pub speed: [i16; 2],
    /// Whether an argument, taken for an opcode, would turn off a sensor of an e-puck 2.
    pub could_switch_sensors_off: bool,
    getters: Vec<u8>,
    reply: Vec<u8>,
}

impl Batch {
    pub fn send(
        robot: &mut Robot,
        told: &mut Told,
        to: Dialect,
        polls: bool,
        now: Duration,
    ) -> Self {
        let speed = robot.motion.wheels();
        let measures = robot.motion.needs_steps();
        let reads_all = polls || (robot.motion.awaits_rest() && robot.settings.wants(Output::Done));
        let wants = |output| reads_all && robot.settings.wants(output);
        let firmware = to.firmware;
        let choices = [
            (op::PROXIMITY, wants(Output::Proximity) || wants(Output::Distance)),
            (op::AMBIENT, wants(Output::Ambient)),
            (op::STEPS, wants(Output::Steps) || wants(Output::Pose) || measures),
            (op::ACCELERATION, wants(Output::Acceleration)),
            (op::GYRO, wants(Output::Gyro) && firmware.is_gctronic()),
            (op::FLOOR, wants(Output::Floor)),
            (op::BATTERY, wants(Output::Battery) && firmware.is_gctronic()),
            (op::TIME_OF_FLIGHT, wants(Output::TimeOfFlight) && firmware.is_epuck2()),
        ];
        let mut getters = Vec::with_capacity(MAX_REQUEST);
        getters.extend(choices.iter().filter(|(_, chosen)| *chosen).map(|(getter, _)| getter));

        // Getters come first: were the setter's opcode first and lost, its arguments would be
        // run as a command in text.
        let mut request = Vec::with_capacity(MAX_REQUEST);
        if speed != told.speed && getters.is_empty() {
            getters.push(op::SPEED);
        }
        request.extend(&getters);
        if speed != std::mem::replace(&mut told.speed, speed) {
            request.push(op::SET_SPEED);
            request.extend(speed_bytes(speed));
        }
        request.push(op::SPEED);
        getters.push(op::SPEED);
        let leds = robot.leds().bits();
        let room = (MAX_REQUEST - CLOSING.len() - request.len()) / LED_REQUEST;
        for number in told.take_leds(leds, room) {
            request.extend([op::LED, number, (leds >> number & 1) as u8, op::SPEED]);
            getters.push(op::SPEED);
        }
        request.extend(CLOSING);

        let switches = [op::SWITCH_PROXIMITY, op::SWITCH_TIME_OF_FLIGHT];
        let could_switch_sensors_off = request.iter().any(|byte| switches.contains(byte));
        robot.tell(Action::Write(request));
        let reply = Vec::new();
        Self { sent: now, polls, measures, speed, could_switch_sensors_off, getters, reply }
    }

    /// Takes a piece of the reply. The reading comes only when all of it has passed every check.
    pub fn received(&mut self, bytes: &[u8], from: Dialect) -> Result<Option<Reading>, Discard> {
        self.reply.extend(bytes);
        let expected: usize = self.getters.iter().map(|&getter| reply_len(getter, from)).sum();
        match strip_marker(&self.reply) {
            Some(reply) if reply.len() == expected => self.decode(reply, from).map(Some),
            None if self.reply.len() < expected + MAX_MARKER => Ok(None),
            _ => Err(Discard::Damaged),
        }
    }

    fn decode(&self, mut reply: &[u8], from: Dialect) -> Result<Reading, Discard> {
        let mut reading = Reading::default();
        let mut speed = None;
        for &getter in &self.getters {
            let field;
            (field, reply) = reply.split_at(reply_len(getter, from));
            match getter {
                op::PROXIMITY => reading.proximity = Some(words(field)),
                op::AMBIENT => reading.ambient = Some(words(field)),
                op::STEPS => reading.counters = Some(words(field)),
                op::ACCELERATION => {
                    let zero = from.firmware.acceleration_zero();
                    reading.acceleration = Some(signed_words(field).map(|a| a.wrapping_sub(zero)));
                }
                op::GYRO => reading.gyro = Some(signed_words(field)),
                op::FLOOR => reading.floor = Some(words(field)),
                op::BATTERY => reading.battery = Some(words::<1>(field)[0]),
                op::TIME_OF_FLIGHT => reading.millimetres_ahead = Some(words::<1>(field)[0]),
                _ => speed = Some(signed_words(field)),
            }
        }
        if speed != Some(self.speed) {
            return Err(Discard::WrongSpeed);
        }
        if reading.is_plausible() { Ok(reading) } else { Err(Discard::Damaged) }
    }
}

fn reply_len(getter: u8, from: Dialect) -> usize {
    match getter {
        op::PROXIMITY | op::AMBIENT => 16,
        op::ACCELERATION | op::GYRO => 6,
        op::STEPS | op::SPEED => 4,
        op::FLOOR => from.floor_len,
        _ => 2,
    }
}
