//! One binary request and its reply.
//!
//! Sercom has no checksum, so a request is laid out for any lost byte to show. A setter is
//! followed by a getter, which it swallows if it lacks an argument; the speed is read back; and
//! the reply must end in a marker at exactly the expected place.

use std::time::Duration;

use devsgw_codecs::Value;

use super::handshake::{ASK_SELECTOR, Dialect, MAX_REQUEST, split_marker};
use super::told::Told;
use crate::driver::action::{Action, Discard};
use crate::driver::reading::Reading;
use crate::driver::robot::Robot;
use crate::ports::Output;
use crate::wire::{Firmware, Protocol, SENSOR_BLOCK_LEN, op, signed_words, speed_bytes, words};

/// As in `c,15\r\n`.
const MAX_MARKER: usize = 6;
/// An LED's opcode, number and state, and the getter behind them.
const LED_REQUEST: usize = 4;
/// A picture's mode, width and height.
const PICTURE_HEADER: usize = 3;
const SOUND_ANSWER: &[u8] = b"t\r\n";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Sets the speed and switches LEDs, and reads what is due.
    Read,
    Colours,
    Sound(u8),
    Picture,
}

pub(super) enum Answer {
    Reading(Reading),
    Picture(Value),
    Nothing,
}

pub(super) struct Batch {
    pub sent: Duration,
    pub deadline: Duration,
    /// Whether this is a period's reading.
    pub polls: bool,
    /// Whether a turn or a move was under way when it was sent.
    pub measures: bool,
    /// The speed of the wheels when its sensors are read.
    pub speed: [i16; 2],
    /// Whether an argument, taken for an opcode, would turn off a sensor of an e-puck 2.
    pub could_switch_sensors_off: bool,
    purpose: Purpose,
    getters: Vec<u8>,
    reply: Vec<u8>,
}

/// A request while it is put together.
#[derive(Default)]
struct Request {
    bytes: Vec<u8>,
    getters: Vec<u8>,
}

impl Request {
    fn get(&mut self, getter: u8) {
        self.bytes.push(getter);
        self.getters.push(getter);
    }

    /// Were a setter's opcode first and lost, its arguments would be run as a command in text.
    fn set(&mut self, setter: u8, arguments: &[u8]) {
        if self.bytes.is_empty() {
            self.get(op::SPEED);
        }
        self.bytes.push(setter);
        self.bytes.extend(arguments);
    }

    /// The speed comes first: no sensor delays a stop, and the steps are read after it.
    fn steer_and_read(&mut self, robot: &Robot, told: &mut Told, to: Firmware, reads_all: bool) {
        let speed = robot.motion.wheels();
        if speed != std::mem::replace(&mut told.speed, speed) {
            self.set(op::SET_SPEED, &speed_bytes(speed));
        }
        sensors(robot, to, reads_all).for_each(|getter| self.get(getter));
        self.get(op::SPEED);
        let room = (MAX_REQUEST - 1 - ASK_SELECTOR.len() - self.bytes.len()) / LED_REQUEST;
        for led in told.take_leds(robot, room) {
            self.set(op::LED, &led);
            self.get(op::SPEED);
        }
    }
}

/// Only the block of all sensors has the magnetic field, and the acceleration without a sleep of 60 ms.
pub(super) fn needs_block(robot: &Robot, firmware: Firmware) -> bool {
    let wants = |output| robot.settings.wants(output);
    firmware.is_epuck2() && (wants(Output::Acceleration) || wants(Output::Magnetometer))
}

/// The getters of the steps that a manoeuvre needs, and with `reads_all` of the wanted outputs.
fn sensors(robot: &Robot, firmware: Firmware, reads_all: bool) -> impl Iterator<Item = u8> {
    let wants = |output| reads_all && robot.settings.wants(output);
    let (gctronic, epuck2) = (firmware.is_gctronic(), firmware.is_epuck2());
    let takes_block = reads_all && needs_block(robot, firmware);
    let in_block = [
        (op::STEPS, wants(Output::Steps) || wants(Output::Pose) || robot.motion.needs_steps()),
        (op::PROXIMITY, wants(Output::Proximity) || wants(Output::Distance)),
        (op::AMBIENT, wants(Output::Ambient)),
        (op::ACCELERATION, wants(Output::Acceleration)),
        (op::GYRO, wants(Output::Gyro) && gctronic),
        (op::FLOOR, wants(Output::Floor)),
        (op::BATTERY, wants(Output::Battery) && gctronic),
        (op::TIME_OF_FLIGHT, wants(Output::TimeOfFlight) && epuck2),
        (if epuck2 { op::FOUR_MICROPHONES } else { op::MICROPHONES }, wants(Output::Microphones)),
    ];
    let others = [(op::ALL_SENSORS, takes_block), (op::BUTTON, wants(Output::Button) && epuck2)];
    let singly = in_block.into_iter().filter(move |_| !takes_block);
    singly.chain(others).filter_map(|(getter, is_wanted)| is_wanted.then_some(getter))
}

impl Batch {
    pub fn send(
        purpose: Purpose,
        robot: &mut Robot,
        told: &mut Told,
        to: Dialect,
        now: Duration,
    ) -> Self {
        let polls = purpose == Purpose::Read && robot.take_poll(now);
        let (mut request, mut text) = (Request::default(), String::new());
        let mut deadline = now + robot.settings.reply_timeout;
        match purpose {
            Purpose::Read => {
                let may_be_done = robot.motion.awaits_rest() && robot.settings.wants(Output::Done);
                request.steer_and_read(robot, told, to.firmware, polls || may_be_done);
            }
            Purpose::Colours => {
                request.set(op::RGB_LEDS, told.take_colours(robot).as_flattened());
                request.get(op::SPEED);
            }
            Purpose::Sound(sound) => (robot.orders.sound, text) = (None, format!("T,{sound}\r")),
            Purpose::Picture => {
                request.get(op::IMAGE);
                deadline += robot.settings.camera.time(to.firmware);
            }
        }
        let Request { mut bytes, getters } = request;
        bytes.push(op::END);
        bytes.extend(text.bytes().chain(ASK_SELECTOR.iter().copied()));

        let switches = [op::SWITCH_PROXIMITY, op::SWITCH_TIME_OF_FLIGHT];
        let could_switch_sensors_off = bytes.iter().any(|byte| switches.contains(byte));
        robot.tell(Action::Write(bytes));
        Self {
            sent: now,
            deadline,
            polls,
            measures: robot.motion.needs_steps(),
            speed: told.speed,
            could_switch_sensors_off,
            purpose,
            getters,
            reply: Vec::new(),
        }
    }

    /// Takes a piece of the reply. The answer comes only when all of it has passed every check.
    pub fn received(
        &mut self,
        robot: &Robot,
        now: Duration,
        bytes: &[u8],
        from: Dialect,
    ) -> Result<Option<Answer>, Discard> {
        self.reply.extend(bytes);
        let camera = &robot.settings.camera;
        let size = camera.size_on(Protocol::Sercom);
        let expected = match self.purpose {
            Purpose::Picture => PICTURE_HEADER + camera.len(size),
            Purpose::Sound(_) => SOUND_ANSWER.len(),
            _ => self.getters.iter().map(|&getter| reply_len(getter, from)).sum(),
        };
        if self.purpose == Purpose::Picture {
            // A radio may be slower than the robot's line.
            self.deadline = self.deadline.max(now + robot.settings.reply_timeout);
        }
        let (reply, selector) = match split_marker(&self.reply) {
            Some((reply, selector)) if reply.len() == expected => (reply, selector),
            None if self.reply.len() < expected + MAX_MARKER => return Ok(None),
            _ => return Err(Discard::Damaged),
        };
        let answer = match self.purpose {
            Purpose::Read => {
                Answer::Reading(Reading { selector: Some(selector), ..self.decode(reply, from)? })
            }
            Purpose::Colours => self.decode(reply, from).map(|_| Answer::Nothing)?,
            Purpose::Sound(_) if reply == SOUND_ANSWER => Answer::Nothing,
            Purpose::Sound(_) => return Err(Discard::Damaged),
            Purpose::Picture => {
                let header = [camera.is_colour().into(), size[0] as u8, size[1] as u8];
                let pixels = reply.strip_prefix(&header).ok_or(Discard::Damaged)?;
                Answer::Picture(camera.of_reply(pixels))
            }
        };
        Ok(Some(answer))
    }

    fn decode(&self, mut reply: &[u8], from: Dialect) -> Result<Reading, Discard> {
        let mut reading = Reading::default();
        let mut speed = None;
        for &getter in &self.getters {
            let field;
            (field, reply) = reply.split_at(reply_len(getter, from));
            match getter {
                op::ALL_SENSORS => {
                    reading = Reading::of_block(field).ok_or(Discard::Damaged)?;
                    if let Some([_, _, z]) = &mut reading.acceleration {
                        *z = z.wrapping_sub(from.extra_gravity);
                    }
                }
                op::PROXIMITY => reading.proximity = Some(signed_words(field)),
                op::AMBIENT => reading.ambient = Some(signed_words(field)),
                op::STEPS => reading.counters = Some(words(field)),
                op::ACCELERATION => {
                    let zero = from.firmware.acceleration_zero();
                    reading.acceleration = Some(signed_words(field).map(|a| a.wrapping_sub(zero)));
                }
                op::GYRO => reading.gyro = Some(signed_words(field)),
                op::FLOOR => reading.floor = Some(words(field)),
                op::BATTERY => reading.battery = Some(words::<1>(field)[0]),
                op::TIME_OF_FLIGHT => reading.millimetres_ahead = Some(words::<1>(field)[0]),
                op::MICROPHONES | op::FOUR_MICROPHONES => reading.microphones = Some(words(field)),
                op::BUTTON => reading.button = Some(field[0]),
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
        op::ALL_SENSORS => SENSOR_BLOCK_LEN,
        op::PROXIMITY | op::AMBIENT => 16,
        op::FOUR_MICROPHONES => 8,
        op::ACCELERATION | op::GYRO | op::MICROPHONES => 6,
        op::STEPS | op::SPEED => 4,
        op::FLOOR => from.floor_len,
        op::BUTTON => 1,
        _ => 2,
    }
}
