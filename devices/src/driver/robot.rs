//! What the driver knows and wants of its robot, whatever the protocol.

use std::collections::VecDeque;
use std::time::Duration;

use devsgw_codecs::Value;

use super::action::{Action, InputError, Trouble};
use super::motion::Motion;
use super::odometry::Odometry;
use super::reading::Reading;
use super::settings::Settings;
use crate::ports::{Input, OUTPUTS, Output};
use crate::wire::{Firmware, Leds, Protocol, farewell};

/// The largest turn in radians, and run in metres, of one `move`.
const MAX_MOVE: f64 = 1000.0;

/// The extra time that a robot gets to start streaming, or to calibrate first.
const STREAM_START: Duration = Duration::from_secs(2);

/// One protocol, for as long as one connection lasts.
pub(super) trait Session: Send {
    fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]);

    /// Acts on deadlines that have passed, and writes what the robot has yet to be told.
    fn advance(&mut self, robot: &mut Robot, now: Duration);

    fn next_wake(&self, robot: &Robot) -> Option<Duration>;
}

#[derive(Default)]
pub(super) struct Robot {
    pub settings: Settings,
    pub actions: VecDeque<Action>,
    pub motion: Motion,
    pub odometry: Odometry,
    pub next_poll: Duration,
    /// Kept over reconnections, when the robot may stand anywhere, such as against a wall.
    pub calibrated: bool,
    /// Known while the robot is up.
    firmware: Option<Firmware>,
    body_led: bool,
    front_led: bool,
    last_trouble: Option<Trouble>,
    lacking: Vec<Output>,
}

impl Robot {
    pub fn new(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    pub fn firmware(&self) -> Option<Firmware> {
        self.firmware
    }

    pub fn leds(&self) -> Leds {
        Leds { ring: self.motion.ring, body: self.body_led, front: self.front_led }
    }

    pub fn tell(&mut self, action: Action) {
        self.actions.push_back(action);
    }

    pub fn come_up(&mut self, firmware: Firmware, now: Duration) {
        if self.firmware.replace(firmware).is_none() {
            self.last_trouble = None;
            self.next_poll = now;
            self.tell(Action::Up(firmware));
        }
    }

    /// Forgets every order, so that none is replayed when the robot is back.
    pub fn go_down(&mut self, trouble: Trouble) {
        self.firmware = None;
        self.motion = Motion::default();
        (self.body_led, self.front_led) = (false, false);
        self.odometry.forget_counters();
        if self.last_trouble.replace(trouble) != Some(trouble) {
            self.tell(Action::Down(trouble));
        }
    }

    /// For a stream that cannot be mended: tries to stop the wheels, then asks for a new link.
    pub fn give_up_link(&mut self, trouble: Trouble) {
        self.tell(Action::Write(farewell(self.settings.protocol)));
        self.go_down(trouble);
        self.tell(Action::Reconnect);
    }

    pub fn first_packet_timeout(&self) -> Duration {
        self.settings.reply_timeout + STREAM_START
    }

    pub fn should_calibrate(&self, firmware: Firmware) -> bool {
        !self.calibrated && self.settings.calibrate.unwrap_or(firmware == Firmware::Epuck1)
    }

    /// Whether a period has begun. If so, moves the deadline on by whole periods.
    pub fn take_poll(&mut self, now: Duration) -> bool {
        let Some(late) = now.checked_sub(self.next_poll) else { return false };
        let period = self.settings.period;
        let missed = (late.as_nanos() / period.as_nanos()) as u64;
        self.next_poll =
            now + period - Duration::from_nanos((late.as_nanos() % period.as_nanos()) as u64);
        // The BLE firmware sets its own pace, which is slower than the default period.
        if missed > 0 && self.settings.protocol != Protocol::Ble {
            self.tell(Action::MissedPeriods(missed));
        }
        true
    }

    /// Feeds a turn or a move with the steps asked for at `asked`. Returns whether it ended.
    pub fn follow_steps(&mut self, asked: Duration, at_rest: bool) -> bool {
        self.motion.measured(asked, self.odometry.steps, at_rest, &self.settings)
    }

    /// Publishes a reading if it is a period's, or if it goes with a `done`.
    pub fn publish(&mut self, reading: &Reading, polled: bool, done: bool) {
        let done = done && self.settings.wants(Output::Done);
        let Some(firmware) = self.firmware.filter(|_| polled || done) else { return };
        let mut bag = Vec::with_capacity(self.settings.outputs.len());
        for &output in Output::ALL {
            if output == Output::Done || !self.settings.wants(output) {
                continue;
            }
            match reading.value(output, firmware, &self.odometry) {
                Some(value) => bag.push((output as usize, value)),
                None if self.lacking.contains(&output) => {}
                None => {
                    self.lacking.push(output);
                    self.tell(Action::Warning(Trouble::LacksOutput(OUTPUTS[output as usize].name)));
                }
            }
        }
        if done {
            bag.push((Output::Done as usize, true.into()));
        }
        if !bag.is_empty() {
            self.tell(Action::Outputs(bag));
        }
    }

    pub fn obey(&mut self, input: Input, value: &Value) -> Result<(), InputError> {
        let firmware = self.firmware.ok_or(InputError::NotReady)?;
        let expected = |what: &str| InputError::BadValue(what.into());
        let flag = || value.as_bool().ok_or_else(|| expected("true or false"));
        match input {
            Input::Command => {
                let number = value.as_i64().ok_or_else(|| expected("the number of a command"))?;
                let known = self.settings.commands.iter().position(|&n| i64::from(n) == number);
                self.motion
                    .command(known.ok_or(InputError::UnknownCommand(number))?, &self.settings);
            }
            Input::Speed => {
                let top = firmware.top_speed();
                let speed = |item: &Value| {
                    i16::try_from(item.as_i64()?).ok().filter(|speed| (-top..=top).contains(speed))
                };
                let refusal =
                    || expected(&format!("two speeds from -{top} to {top} steps a second"));
                self.motion.set_speed(pair(value, speed).ok_or_else(refusal)?);
            }
            Input::Move => {
                let amount = |item: &Value| item.as_f64().filter(|amount| amount.abs() <= MAX_MOVE);
                let refusal = || {
                    expected(&format!("radians and metres, each from -{MAX_MOVE} to {MAX_MOVE}"))
                };
                let [radians, metres] = pair(value, amount).ok_or_else(refusal)?;
                self.motion.start_move(radians, metres, &self.settings);
            }
            Input::Leds | Input::BodyLed | Input::FrontLed
                if self.settings.protocol == Protocol::Ble =>
            {
                return Err(InputError::Unsupported);
            }
            Input::Leds => {
                let ring = value.as_i64().and_then(|bits| bits.try_into().ok());
                self.motion.ring = ring.ok_or_else(|| expected("a number from 0 to 255"))?;
            }
            Input::BodyLed => self.body_led = flag()?,
            Input::FrontLed => self.front_led = flag()?,
        }
        Ok(())
    }
}

fn pair<T>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<[T; 2]> {
    let [first, second] = value.as_list()? else { return None };
    Some([item(first)?, item(second)?])
}
