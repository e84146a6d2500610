//! The host's side of the robot's protocols: events in, actions out.

mod action;
mod ble;
mod camera;
mod manoeuvre;
mod motion;
mod odometry;
mod orders;
mod reading;
mod robot;
mod sercom;
mod settings;
mod silence;
mod wifi;

use std::time::Duration;

use devsgw_codecs::Value;

pub use self::action::{Action, Discard, InputError, Trouble};
pub use self::camera::Camera;
use self::robot::{Robot, Session};
pub use self::settings::{Settings, SettingsError};
pub use self::wifi::shows_wifi_stop;
use crate::ports::Input;
use crate::wire::Protocol;

/// Drives one robot over one link.
///
/// After each event, take [`next_action`](Self::next_action) until there is none, then call
/// [`tick`](Self::tick) at [`next_wake`](Self::next_wake). `now` counts from any fixed instant.
pub struct Driver {
    robot: Robot,
    session: Option<Box<dyn Session>>,
}

impl Driver {
    /// A driver whose link is not connected yet.
    pub fn new(settings: Settings) -> Result<Self, SettingsError> {
        settings.check()?;
        Ok(Self { robot: Robot::new(settings), session: None })
    }

    /// Goes on with the robot of `old`, which is not calibrated again unless it has been off.
    pub fn take_over(&mut self, old: &Self) {
        self.robot.calibrated = old.robot.calibrated;
    }

    /// The link has opened. The robot is stopped and identified, and then comes up.
    pub fn connected(&mut self, now: Duration) {
        self.disconnected(now);
        self.session = Some(match self.robot.settings.protocol {
            Protocol::Sercom => Box::new(sercom::Sercom::new(now)),
            Protocol::Wifi => Box::new(wifi::Wifi::new(&self.robot, now)),
            Protocol::Ble => Box::new(ble::Ble::new(&self.robot, now)),
        });
        self.tick(now);
    }

    /// The link has closed. Whatever the robot was told is forgotten.
    pub fn disconnected(&mut self, _now: Duration) {
        self.session = None;
        self.robot.actions.retain(|action| !matches!(action, Action::Write(_) | Action::Reconnect));
        if self.is_up() {
            self.robot.go_down(Trouble::LinkClosed);
        }
    }

    /// Bytes have arrived: any piece of the stream, or with BLE one whole notification.
    pub fn received(&mut self, now: Duration, bytes: &[u8]) {
        if let Some(session) = self.session.as_mut().filter(|_| !bytes.is_empty()) {
            session.received(&mut self.robot, now, bytes);
            self.tick(now);
        }
    }

    /// A value for the port at this index of [`INPUTS`](crate::INPUTS).
    /// One that is refused has no effect, now or later.
    pub fn input(&mut self, now: Duration, port: usize, value: &Value) -> Result<(), InputError> {
        self.robot.obey(*Input::ALL.get(port).ok_or(InputError::UnknownPort(port))?, value)?;
        self.tick(now);
        Ok(())
    }

    /// Stops the wheels and ends any turn or move, as when whatever drives the robot is gone.
    pub fn stop(&mut self, now: Duration) {
        self.robot.motion.stop();
        self.tick(now);
    }

    /// Does what is due. Calling it early or often does no harm.
    pub fn tick(&mut self, now: Duration) {
        self.robot.motion.tick(now);
        if let Some(session) = &mut self.session {
            session.advance(&mut self.robot, now);
        }
    }

    /// When [`tick`](Self::tick) is next due.
    pub fn next_wake(&self) -> Option<Duration> {
        let wake = self.session.as_ref()?.next_wake(&self.robot)?;
        Some(self.robot.motion.brakes_at().map_or(wake, |brake| brake.min(wake)))
    }

    /// The oldest thing that is left for the caller to do.
    pub fn next_action(&mut self) -> Option<Action> {
        self.robot.actions.pop_front()
    }

    /// Whether the speed that was last written turns the wheels.
    pub fn is_driving(&self) -> bool {
        self.session.as_ref().is_some_and(|session| session.told_speed() != [0, 0])
    }

    /// Whether the robot has been identified and takes inputs.
    pub fn is_up(&self) -> bool {
        self.robot.firmware().is_some()
    }
}
