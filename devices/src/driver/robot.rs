//! What the driver knows and wants of its robot, whatever the protocol.

use std::collections::VecDeque;
use std::time::Duration;

use devsgw_codecs::Value;

use super::action::{Action, Trouble};
use super::manoeuvre::Ending;
use super::motion::Motion;
use super::odometry::Odometry;
use super::orders::Orders;
use super::reading::Reading;
use super::settings::Settings;
use crate::ports::Output;
use crate::wire::{Firmware, Protocol, farewell};

/// One protocol, for as long as one connection lasts.
pub(super) trait Session: Send {
    fn received(&mut self, robot: &mut Robot, now: Duration, bytes: &[u8]);

    /// Acts on deadlines that have passed, and writes what the robot has yet to be told.
    fn advance(&mut self, robot: &mut Robot, now: Duration);

    fn next_wake(&self, robot: &Robot) -> Option<Duration>;

    fn told_speed(&self) -> [i16; 2];
}

#[derive(Default)]
pub(super) struct Robot {
    pub settings: Settings,
    pub actions: VecDeque<Action>,
    pub motion: Motion,
    pub orders: Orders,
    pub odometry: Odometry,
    pub next_poll: Duration,
    pub next_picture: Duration,
    /// When sensors were last switched on.
    pub woken_at: Option<Duration>,
    /// Kept over reconnections, when the robot may stand anywhere, such as against a wall.
    pub calibrated: bool,
    /// Known while the robot is up.
    firmware: Option<Firmware>,
    last_trouble: Option<Trouble>,
    warned_of: Vec<Trouble>,
}

impl Robot {
    pub fn new(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    pub fn firmware(&self) -> Option<Firmware> {
        self.firmware
    }

    pub fn tell(&mut self, action: Action) {
        self.actions.push_back(action);
    }

    pub fn warn_once(&mut self, trouble: Trouble) {
        if !self.warned_of.contains(&trouble) {
            self.warned_of.push(trouble);
            self.tell(Action::Warning(trouble));
        }
    }

    pub fn come_up(&mut self, firmware: Firmware, now: Duration) {
        if self.firmware.replace(firmware).is_none() {
            self.last_trouble = None;
            (self.next_poll, self.next_picture) = (now, now);
            self.tell(Action::Up(firmware));
        }
    }

    /// Forgets every order, so that none is replayed when the robot is back.
    pub fn go_down(&mut self, trouble: Trouble) {
        self.firmware = None;
        self.motion = Motion::default();
        self.orders = Orders::default();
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

    /// Whether this robot is to be calibrated once after each boot.
    pub fn is_kept_calibrated(&self, firmware: Firmware) -> bool {
        self.settings.calibrate.unwrap_or(firmware == Firmware::Epuck1)
    }

    pub fn should_calibrate(&self, firmware: Firmware) -> bool {
        self.orders.calibrate || !self.calibrated && self.is_kept_calibrated(firmware)
    }

    pub fn note_calibration(&mut self) {
        (self.calibrated, self.orders.calibrate) = (true, false);
    }

    /// Whether a period has begun. If so, moves the deadline on by whole periods.
    pub fn take_poll(&mut self, now: Duration) -> bool {
        let Some(missed) = take_period(&mut self.next_poll, self.settings.period, now) else {
            return false;
        };
        // The BLE firmware sets its own pace, which is slower than the default period.
        if missed > 0 && self.settings.protocol != Protocol::Ble {
            self.tell(Action::MissedPeriods(missed));
        }
        true
    }

    pub fn picture_is_due(&self, now: Duration) -> bool {
        now >= self.next_picture && self.settings.wants(Output::Camera)
    }

    /// `asked` is when the request for it was written.
    pub fn publish_picture(&mut self, picture: Value, asked: Duration) {
        take_period(&mut self.next_picture, self.settings.camera.period, asked);
        self.tell(Action::Outputs(vec![(Output::Camera as usize, picture)]));
    }

    /// Feeds a turn or a move with the steps asked for at `asked`. Returns whether it is done.
    pub fn follow_steps(&mut self, asked: Duration, at_rest: bool) -> bool {
        let ending = self.motion.measured(asked, self.odometry.steps, at_rest, &self.settings);
        if ending == Some(Ending::Stuck) {
            self.tell(Action::Warning(Trouble::StepsStandStill));
        }
        ending == Some(Ending::Done)
    }

    /// Publishes a reading if it is a period's, or if it goes with a `done`.
    pub fn publish(&mut self, reading: &Reading, polled: bool, done: bool) {
        let done = done && self.settings.wants(Output::Done);
        let Some(firmware) = self.firmware.filter(|_| polled || done) else { return };
        let mut bag = Vec::with_capacity(self.settings.outputs.len());
        for &output in Output::ALL {
            let is_part = match output {
                Output::Done => false,
                // Pictures have bags of their own. This is where a robot without any says so.
                Output::Camera => self.settings.protocol == Protocol::Ble,
                _ => true,
            };
            if is_part && self.settings.wants(output) {
                match reading.value(output, firmware, &self.odometry, &self.settings) {
                    Ok(value) => bag.push((output as usize, value)),
                    Err(lack) => self.warn_once(lack),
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
}

/// If `due` has come, moves it past `now` on its grid, and gives how many periods were skipped.
fn take_period(due: &mut Duration, period: Duration, now: Duration) -> Option<u64> {
    let late = now.checked_sub(*due)?.as_nanos();
    *due = now + period - Duration::from_nanos((late % period.as_nanos()) as u64);
    Some((late / period.as_nanos()) as u64)
}
