//! What is done to a robot between finding out who it is and driving it.

use std::time::Duration;

use super::batch::needs_block;
use super::handshake::{Dialect, find};
use crate::driver::action::Trouble;
use crate::driver::camera::ZOOM;
use crate::driver::reading::Reading;
use crate::driver::robot::Robot;
use crate::ports::Output;
use crate::wire::{GRAVITY, Protocol, SENSOR_BLOCK_LEN, op, speed_bytes};

const CALIBRATION_TIME: Duration = Duration::from_secs(8);
const CAMERA_START_TIME: Duration = Duration::from_secs(2);
/// The time of flight is measured at 10 Hz, and the magnetic field at 8.
const WARM_UP_TIME: Duration = Duration::from_millis(250);
const RESTART_PAUSE: Duration = Duration::from_secs(1);

/// Switching an e-puck 1 off drops the link, so its boot banner is never seen. But the firmware
/// keeps the arguments of `P`, which sets the step counters, and a `P` without any sets them again.
/// So this number is left there, and a robot that has booted since gives 0.
const MARK: i16 = 7;
const SET_STEPS_ANSWER: &[u8] = b"p\r\n";

/// In the order in which they are done.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Chore {
    /// Finds out what an earlier program has left of the sensors in the e-puck 2's block.
    ReadBlock,
    /// An earlier program may have turned them off, and then a calibration never ends.
    WakeSensors,
    ReadMark,
    Calibrate,
    LeaveMark,
    SetUpCamera,
    Probe,
}

#[derive(Default)]
pub(super) struct Preparation {
    pub dialect: Dialect,
    /// Whether a damaged request may have turned a sensor off.
    doubts_sensors: bool,
    has_magnetic_field: bool,
    /// How many sensors the last request switched on.
    switched: usize,
    /// When those give fresh values.
    pub warm_at: Duration,
}

impl Preparation {
    pub fn new(doubts_sensors: bool) -> Self {
        Self { doubts_sensors, ..Self::default() }
    }

    pub fn next_chore(&self, robot: &mut Robot, after: Option<Chore>) -> Option<Chore> {
        use Chore::*;
        let all = [ReadBlock, WakeSensors, ReadMark, Calibrate, LeaveMark, SetUpCamera, Probe];
        all.into_iter().find(|&chore| Some(chore) > after && self.is_needed(chore, robot))
    }

    fn is_needed(&self, chore: Chore, robot: &mut Robot) -> bool {
        let firmware = self.dialect.firmware;
        // The counters of a robot that is up hold its odometry.
        let is_new = robot.firmware().is_none();
        match chore {
            Chore::ReadBlock => needs_block(robot, firmware),
            Chore::WakeSensors => firmware.is_epuck2() && (is_new || self.doubts_sensors),
            Chore::ReadMark => {
                let may_be_calibrated = robot.calibrated || robot.settings.is_sole_user;
                is_new && robot.is_kept_calibrated(firmware) && may_be_calibrated
            }
            Chore::Calibrate => robot.should_calibrate(firmware),
            Chore::LeaveMark => is_new && robot.is_kept_calibrated(firmware),
            Chore::SetUpCamera if robot.settings.wants(Output::Camera) => {
                let largest = robot.settings.camera.too_large_for(firmware, Protocol::Sercom);
                largest.inspect(|&size| robot.warn_once(Trouble::PictureTooLarge(size))).is_none()
            }
            Chore::SetUpCamera => false,
            Chore::Probe => true,
        }
    }

    /// Its bytes, and how much longer than any other reply its own may take.
    pub fn request(
        &mut self,
        chore: Chore,
        robot: &mut Robot,
        now: Duration,
    ) -> (Vec<u8>, Duration) {
        let read_steps = [op::STEPS, op::END];
        let bytes = match chore {
            Chore::ReadBlock => vec![op::ALL_SENSORS, op::END],
            // Older firmware skips such an opcode and its argument.
            Chore::WakeSensors => {
                let switches = self.switches(robot, now);
                (self.switched, robot.woken_at) = (switches.len(), Some(now));
                if switches != [op::SWITCH_PROXIMITY] && !robot.settings.is_sole_user {
                    self.warm_at = now + WARM_UP_TIME;
                }
                switches.into_iter().flat_map(|it| [it, 1, op::SPEED]).chain([op::END]).collect()
            }
            Chore::ReadMark => [&b"P\r"[..], &read_steps].concat(),
            Chore::Calibrate => return (b"K\r".to_vec(), CALIBRATION_TIME),
            Chore::LeaveMark => [format!("P,{MARK},{MARK}\r").as_bytes(), &read_steps].concat(),
            Chore::SetUpCamera => {
                return (format!("J,{}\rI\r", camera_settings(robot)).into(), CAMERA_START_TIME);
            }
            // `S` stops the wheels but leaves the speed that is read back, so that is zeroed here.
            // Otherwise a lost request to restore the old speed would look as if it had arrived.
            Chore::Probe => {
                let floor = robot.settings.wants(Output::Floor).then_some(op::FLOOR);
                let stop = [op::SET_SPEED, 0, 0, 0, 0];
                stop.into_iter().chain(floor).chain([op::SPEED, op::END]).collect()
            }
        };
        (bytes, Duration::ZERO)
    }

    /// `None` if the reply shows that a byte was lost.
    pub fn take_reply(&mut self, chore: Chore, reply: &[u8], robot: &mut Robot) -> Option<()> {
        let require = |holds: bool| holds.then_some(());
        let steps = || reply.strip_prefix(SET_STEPS_ANSWER).filter(|steps| steps.len() == 4);
        match chore {
            Chore::ReadBlock => {
                require(reply.len() == SENSOR_BLOCK_LEN)?;
                let reading = Reading::of_block(reply)?;
                self.has_magnetic_field = reading.magnetometer? != [0.0; 3];
                // Once the acceleration was read by itself, the block counts gravity twice.
                let is_doubled = reading.acceleration?[2] > GRAVITY * 3 / 2;
                self.dialect.extra_gravity = if is_doubled { GRAVITY } else { 0 };
            }
            Chore::WakeSensors => require(reply.len() >= 4 * self.switched)?,
            Chore::ReadMark => robot.calibrated = steps()? != [0; 4],
            Chore::Calibrate => find(reply, b"alibration").map(|_| robot.note_calibration())?,
            Chore::LeaveMark => require(steps()? == speed_bytes([MARK; 2]))?,
            Chore::SetUpCamera => {
                find(reply, format!("i,{},", camera_settings(robot)).as_bytes())?;
                self.dialect.has_camera = true;
            }
            Chore::Probe => {
                let floor_lens: &[usize] =
                    if robot.settings.wants(Output::Floor) { &[6, 8, 10] } else { &[0] };
                self.dialect.floor_len = reply.strip_suffix(&[0; 4])?.len();
                require(floor_lens.contains(&self.dialect.floor_len))?;
            }
        }
        Some(())
    }

    /// Two of them are touched only if need be. Starting the time of flight while it starts can
    /// crash the firmware, and the magnetometer's set-up writes to a chip that later robots lack.
    fn switches(&self, robot: &Robot, now: Duration) -> Vec<u8> {
        let may_be_starting = robot.woken_at.is_some_and(|at| now < at + RESTART_PAUSE);
        let wants = |output| robot.settings.wants(output);
        let switches = [
            (op::SWITCH_PROXIMITY, true),
            (op::SWITCH_TIME_OF_FLIGHT, wants(Output::TimeOfFlight) && !may_be_starting),
            (op::SWITCH_MAGNETOMETER, wants(Output::Magnetometer) && !self.has_magnetic_field),
        ];
        switches.into_iter().filter_map(|(switch, is_due)| is_due.then_some(switch)).collect()
    }
}

/// Mode, width, height and zoom.
fn camera_settings(robot: &Robot) -> String {
    let camera = &robot.settings.camera;
    let [width, height] = camera.size_on(Protocol::Sercom);
    format!("{},{width},{height},{ZOOM}", u8::from(camera.is_colour()))
}
