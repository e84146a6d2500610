//! The e-puck 2's WiFi stream: commands go when they change, and sensor packets keep coming.
//!
//! The radio reads one command a cycle, and applies it again in every cycle until the next. So
//! commands are written no faster than packets come, and one that asks for something once is
//! followed at once by one that does not.

mod packets;
mod pictures;
mod wheels;

use std::time::Duration;

pub use self::packets::shows_wifi_stop;
use self::packets::{Command, Once, Packet};
use self::pictures::Pictures;
use self::wheels::Wheels;
use super::action::{Action, Discard, Trouble};
use super::reading::Reading;
use super::robot::{Robot, Session};
use super::silence::Silence;
use crate::wire::{Firmware, Protocol, wifi};

/// A packet that comes this long after a calibration was asked for comes after it.
const CALIBRATION_TIME: Duration = Duration::from_millis(1200);
/// Commands that are written this close to a stop may reach the radio with it, and be skipped.
const STOP_SHADOW: Duration = Duration::from_millis(100);

pub(super) struct Wifi {
    silence: Silence,
    unread: Vec<u8>,
    /// The first packet is what the radio fetched before this connection.
    has_dropped_first: bool,
    told: Option<Command>,
    /// How many commands the radio has yet to read, at one a packet.
    backlog: usize,
    calibrates_until: Option<Duration>,
    last_stop: Option<Duration>,
    last_sound: Option<(u8, Duration)>,
    wheels: Wheels,
    pictures: Pictures,
}

impl Wifi {
    pub fn new(robot: &Robot, now: Duration) -> Self {
        Self {
            silence: Silence::new(robot, now),
            unread: Vec::new(),
            has_dropped_first: false,
            told: None,
            backlog: 0,
            calibrates_until: None,
            last_stop: None,
            last_sound: None,
            wheels: Wheels::new(now),
            pictures: Pictures::default(),
        }
    }

    /// Of a backlog of readings, only the last is of use.
    fn take_packets(&mut self, robot: &mut Robot, now: Duration) -> Result<(), Discard> {
        let (mut rest, mut newest) = (self.unread.as_slice(), None);
        while let Some(packet) = packets::take(&mut rest)? {
            match packet {
                Packet::Image(image) => self.pictures.received(robot, now, image),
                Packet::Sensors(reading) => {
                    self.backlog = self.backlog.saturating_sub(1);
                    self.pictures.stream_is_in_step(robot, now);
                    if std::mem::replace(&mut self.has_dropped_first, true) {
                        newest = Some(reading);
                    } else {
                        self.wheels.first_answer(now);
                    }
                }
                Packet::Empty => {}
            }
        }
        self.unread.drain(..self.unread.len() - rest.len());
        if let Some(reading) = newest {
            self.take_reading(robot, now, &reading);
        }
        Ok(())
    }

    fn take_reading(&mut self, robot: &mut Robot, now: Duration, reading: &Reading) {
        let Some(counters) = reading.counters else { return };
        robot.odometry.update(counters, now, now, robot.settings.geometry);
        self.wheels.measured(counters, now);
        if self.calibrates_until.take_if(|until| *until <= now).is_some() {
            robot.note_calibration();
        }
        if robot.should_calibrate(Firmware::Epuck2) {
            return;
        }
        robot.come_up(Firmware::Epuck2, now);
        let waits_for_turn = robot.motion.wheels() != self.told_speed();
        let done = !waits_for_turn
            && robot.follow_steps(self.wheels.asked(now), self.wheels.are_at_rest());
        let polled = robot.take_poll(now);
        robot.publish(reading, polled, done);
    }

    /// What is to be asked for once, if anything, after `command`.
    fn take_once(&mut self, robot: &mut Robot, now: Duration) -> Option<Once> {
        if robot.should_calibrate(Firmware::Epuck2) {
            // The firmware calibrates before it looks at the speeds.
            let begins = self.calibrates_until.is_none() && self.wheels.are_at_rest();
            begins.then(|| self.calibrates_until = Some(now + CALIBRATION_TIME))?;
            self.silence.expect_pause();
            return Some(Once::Calibrate);
        }
        robot.firmware()?;
        if self.last_stop.is_some_and(|stop| now < stop + STOP_SHADOW) {
            return None;
        }
        if let Some(sound) = robot.orders.sound.take() {
            self.last_sound = Some((sound, now));
            return Some(Once::Sound(sound));
        }
        self.pictures.ask(robot, now).then_some(Once::Image)
    }

    /// So many copies make the radio skip whatever waits before them.
    fn write_stop(&mut self, robot: &mut Robot, now: Duration, command: Command) {
        let may_wait = |(_, at): &(u8, Duration)| now < *at + STOP_SHADOW || self.backlog > 0;
        let skipped = self.last_sound.take().filter(may_wait).map(|(sound, _)| sound);
        robot.orders.sound = robot.orders.sound.or(skipped);
        self.last_stop = Some(now);
        self.write(robot, now, command, &vec![command.bytes(None); wifi::BACKLOG]);
    }

    fn write(&mut self, robot: &mut Robot, now: Duration, command: Command, packets: &[Vec<u8>]) {
        self.wheels.told(self.told_speed(), command.speed, now);
        self.told = Some(command);
        self.last_sound.take_if(|(_, at)| now >= *at + STOP_SHADOW);
        self.backlog = if packets.len() < wifi::BACKLOG { packets.len() } else { 1 };
        robot.tell(Action::Write(packets.concat()));
    }
}

impl Session for Wifi {
    fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]) {
        if self.silence.is_given_up() {
            return;
        }
        self.unread.extend(bytes);
        if let Err(why) = self.take_packets(robot, now) {
            // Packets are framed by counting alone, so only a new connection realigns them.
            robot.tell(Action::Discarded(why));
            return self.silence.give_up(robot, Trouble::Gibberish(Protocol::Wifi));
        }
        if self.has_dropped_first {
            self.silence.heard(robot, now);
        }
        if self.calibrates_until.is_some() {
            self.silence.expect_pause();
        }
    }

    fn advance(&mut self, robot: &mut Robot, now: Duration) {
        self.silence.check(robot, now, None);
        if self.silence.is_given_up() {
            return;
        }
        let must_stand = self.silence.is_paused() || robot.should_calibrate(Firmware::Epuck2);
        if must_stand {
            robot.motion.interrupted();
        }
        let speed = if must_stand { [0, 0] } else { robot.motion.wheels() };
        let command = Command { speed, leds: robot.leds() };
        if self.told.is_none() {
            // A tone may be left from a program that was killed.
            let packets = [command.bytes(Some(Once::Sound(0))), command.bytes(None)];
            return self.write(robot, now, command, &packets);
        }
        if speed == [0, 0] && self.told_speed() != [0, 0] {
            return self.write_stop(robot, now, command);
        }
        if self.backlog > 0 || self.pictures.is_awaited() {
            return;
        }
        let mut packets = Vec::from_iter((self.told != Some(command)).then(|| command.bytes(None)));
        if let Some(once) = self.take_once(robot, now) {
            packets.extend([command.bytes(Some(once)), command.bytes(None)]);
        }
        if !packets.is_empty() {
            self.write(robot, now, command, &packets);
        }
    }

    fn next_wake(&self, _robot: &Robot) -> Option<Duration> {
        self.silence.next_wake()
    }

    fn told_speed(&self) -> [i16; 2] {
        self.told.map_or([0, 0], |command| command.speed)
    }
}
