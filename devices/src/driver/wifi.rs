//! The e-puck 2's WiFi stream: commands go when they change, and sensor packets keep coming.

use std::ops::Range;
use std::time::Duration;

use super::action::{Action, Discard, Trouble};
use super::reading::Reading;
use super::robot::{Robot, Session};
use crate::wire::{Firmware, Protocol, signed_words, speed_bytes, wifi, words};

/// How bright the ring's colour LEDs are lit in red, out of 100: as sercom's LED command does.
const RED: u8 = 10;
/// Where a command holds the two speeds.
const SPEEDS: Range<usize> = 3..7;

pub(super) struct Wifi {
    /// When the next packet must have come. `None` once the stream has been given up.
    deadline: Option<Duration>,
    unread: Vec<u8>,
    told: [u8; wifi::COMMAND_LEN],
    calibrating: bool,
    last_counters: Option<[u16; 2]>,
    /// When the wheels were started from rest and how fast, until a packet shows them moving.
    set_off: Option<(Duration, u16)>,
    /// How long that last took. Packets answer no request, so nothing else tells their age.
    round_trip: Duration,
}

impl Wifi {
    pub fn new(robot: &Robot, now: Duration) -> Self {
        Self {
            deadline: Some(now + robot.first_packet_timeout()),
            unread: Vec::new(),
            told: [0; wifi::COMMAND_LEN],
            calibrating: robot.should_calibrate(Firmware::Epuck2),
            last_counters: None,
            set_off: None,
            round_trip: Duration::ZERO,
        }
    }

    fn command(&self, robot: &Robot) -> [u8; wifi::COMMAND_LEN] {
        let leds = robot.leds();
        let mut packet = [0; wifi::COMMAND_LEN];
        packet[..3].copy_from_slice(&[wifi::COMMAND, wifi::WANT_SENSORS, self.calibrating.into()]);
        packet[SPEEDS].copy_from_slice(&speed_bytes(robot.motion.wheels()));
        packet[7] = u8::from(leds.body) << 4 | u8::from(leds.front) << 5;
        for pair in 0..4 {
            packet[7] |= (leds.ring >> (2 * pair) & 1) << pair;
            packet[8 + 3 * pair] = (leds.ring >> (2 * pair + 1) & 1) * RED;
        }
        packet
    }

    fn take(&mut self, robot: &mut Robot, now: Duration, reading: &Reading) {
        let mut timeout = robot.settings.reply_timeout;
        // The robot would calibrate on every cycle for as long as the bit stays set.
        if std::mem::take(&mut self.calibrating) {
            robot.calibrated = true;
            timeout = robot.first_packet_timeout();
        }
        self.deadline = Some(now + timeout);
        robot.come_up(Firmware::Epuck2, now);
        let Some(counters) = reading.counters else { return };
        robot.odometry.update(counters, now, now, robot.settings.geometry);
        let last = self.last_counters.replace(counters).unwrap_or(counters);
        let moved = [0, 1].map(|i| counters[i].wrapping_sub(last[i]).cast_signed().unsigned_abs());
        let moved = moved[0].max(moved[1]);
        let ended = |(at, _): &mut (Duration, u16)| moved > 0 || now > *at + timeout;
        if let Some((at, speed)) = self.set_off.take_if(ended)
            && moved > 0
        {
            let moving = Duration::from_secs(moved.into()) / speed.into();
            self.round_trip = now.saturating_sub(at + moving);
        }
        let done = match self.set_off {
            Some((at, _)) => robot.follow_steps(at, false),
            None => robot.follow_steps(now.saturating_sub(self.round_trip), moved == 0),
        };
        let polled = robot.take_poll(now);
        robot.publish(reading, polled, done);
    }
}

impl Session for Wifi {
    fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]) {
        if self.deadline.is_none() {
            return;
        }
        self.unread.extend(bytes);
        match newest_reading(&mut self.unread) {
            Ok(Some(reading)) => self.take(robot, now, &reading),
            Ok(None) => {}
            Err(why) => {
                // Packets are framed by counting alone, so only a new connection realigns them.
                self.deadline = None;
                robot.tell(Action::Discarded(why));
                robot.give_up_link(Trouble::Gibberish(Protocol::Wifi));
            }
        }
    }

    fn advance(&mut self, robot: &mut Robot, now: Duration) {
        if self.deadline.take_if(|deadline| *deadline <= now).is_some() {
            robot.give_up_link(Trouble::NoReply(Protocol::Wifi));
        }
        let command = self.command(robot);
        if self.deadline.is_some() && command != self.told {
            let [left, right] = robot.motion.wheels().map(i16::unsigned_abs);
            if self.told[SPEEDS] == [0; 4] && left.max(right) > 0 {
                self.set_off = Some((now, left.max(right)));
            }
            self.told = command;
            robot.tell(Action::Write(command.to_vec()));
        }
    }

    fn next_wake(&self, _robot: &Robot) -> Option<Duration> {
        self.deadline
    }
}

/// Removes the whole packets from `unread`. Of a backlog, only the last reading is of use.
fn newest_reading(unread: &mut Vec<u8>) -> Result<Option<Reading>, Discard> {
    let mut newest = None;
    let mut rest = unread.as_slice();
    while let Some((&kind, after)) = rest.split_first() {
        let len = match kind {
            wifi::IMAGE => wifi::IMAGE_LEN,
            wifi::SENSORS => wifi::SENSORS_LEN,
            wifi::EMPTY => 0,
            _ => return Err(Discard::Damaged),
        };
        let Some((payload, after)) = after.split_at_checked(len) else { break };
        if kind == wifi::SENSORS {
            newest = Some(decode(payload).ok_or(Discard::Damaged)?);
        }
        rest = after;
    }
    let used = unread.len() - rest.len();
    unread.drain(..used);
    Ok(newest)
}

fn decode(block: &[u8]) -> Option<Reading> {
    let reading = Reading {
        acceleration: Some(signed_words(block)),
        gyro: Some(signed_words(&block[18..])),
        proximity: Some(words(&block[37..])),
        ambient: Some(words(&block[53..])),
        millimetres_ahead: Some(words::<1>(&block[69..])[0]),
        counters: Some(words(&block[79..])),
        battery: Some(words::<1>(&block[83..])[0]),
        floor: Some(words(&block[90..])),
    };
    let (sd_card, selector, button) = (block[85], block[89], block[102]);
    (reading.is_plausible() && sd_card <= 1 && selector <= 15 && button <= 1).then_some(reading)
}
