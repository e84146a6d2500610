//! What the inputs ask of the robot.

use devsgw_codecs::Value;

use super::action::{InputError, Trouble};
use super::robot::Robot;
use crate::body::Geometry;
use crate::ports::{INPUTS, Input};
use crate::wire::{Firmware, Leds, Protocol, RED, SOUNDS};

/// The most radians and metres of a `move`, and of a `velocity` in a second.
const MAX_AMOUNT: f64 = 1000.0;
const MAX_BRIGHTNESS: u8 = 100;

/// All that has been asked, but for the wheels and the ring that shows what they do.
#[derive(Default)]
pub(super) struct Orders {
    body_led: bool,
    front_led: bool,
    /// A colour outshines its LED's bit of the ring.
    pub colours: [[u8; 3]; 4],
    /// Until it has been written.
    pub sound: Option<u8>,
    /// Until it has been done.
    pub calibrate: bool,
}

impl Robot {
    pub fn leds(&self) -> Leds {
        let Orders { body_led: body, front_led: front, colours, .. } = self.orders;
        let ring = self.motion.ring;
        let colours = std::array::from_fn(|index| match colours[index] {
            [0, 0, 0] if ring >> (2 * index + 1) & 1 == 1 => RED,
            colour => colour,
        });
        Leds { ring, body, front, colours }
    }

    pub fn obey(&mut self, input: Input, value: &Value) -> Result<(), InputError> {
        let firmware = self.firmware().ok_or(InputError::NotReady)?;
        if !has(firmware, self.settings.protocol, input) {
            self.warn_once(Trouble::LacksInput(INPUTS[input as usize].name));
            return Err(InputError::Unsupported);
        }
        let expected = |what: &str| InputError::BadValue(what.into());
        let flag = || value.as_bool().ok_or_else(|| expected("true or false"));
        let amounts = |what: &str| {
            let amount = |item: &Value| item.as_f64().filter(|amount| amount.abs() <= MAX_AMOUNT);
            let refusal = || expected(&format!("{what}, each from -{MAX_AMOUNT} to {MAX_AMOUNT}"));
            list(value, amount).ok_or_else(refusal)
        };
        let number = |most: u8| {
            up_to(most, value).ok_or_else(|| expected(&format!("a number from 0 to {most}")))
        };
        let top = firmware.top_speed();
        match input {
            Input::Command => {
                let number = value.as_i64().ok_or_else(|| expected("the number of a command"))?;
                let known = self.settings.commands.iter().position(|&n| i64::from(n) == number);
                self.motion
                    .command(known.ok_or(InputError::UnknownCommand(number))?, &self.settings);
            }
            Input::Speed => {
                let speed = |item: &Value| {
                    i16::try_from(item.as_i64()?).ok().filter(|speed| (-top..=top).contains(speed))
                };
                let refusal =
                    || expected(&format!("two speeds from -{top} to {top} steps a second"));
                self.motion.set_speed(list(value, speed).ok_or_else(refusal)?);
            }
            Input::Velocity => {
                let velocity = amounts("metres and radians a second")?;
                self.motion.set_speed(wheel_speeds(velocity, self.settings.geometry, top));
            }
            Input::Move => {
                let [radians, metres] = amounts("radians and metres")?;
                self.motion.start_move(radians, metres, &self.settings);
            }
            Input::Leds => self.motion.ring = number(u8::MAX)?,
            Input::BodyLed => self.orders.body_led = flag()?,
            Input::FrontLed => self.orders.front_led = flag()?,
            Input::RgbLeds => {
                let refusal = || expected(&format!("twelve numbers from 0 to {MAX_BRIGHTNESS}"));
                let levels: [u8; 12] =
                    list(value, |item| up_to(MAX_BRIGHTNESS, item)).ok_or_else(refusal)?;
                self.orders.colours.as_flattened_mut().copy_from_slice(&levels);
            }
            Input::Sound => self.orders.sound = Some(number(SOUNDS)?),
            Input::Calibrate => self.orders.calibrate |= flag()?,
        }
        Ok(())
    }
}

fn has(firmware: Firmware, protocol: Protocol, input: Input) -> bool {
    match input {
        Input::Command | Input::Speed | Input::Velocity | Input::Move => true,
        _ if protocol == Protocol::Ble => false,
        Input::RgbLeds => firmware.is_epuck2(),
        _ => true,
    }
}

/// If one wheel would be too fast, both are slowed alike, which keeps the curve.
fn wheel_speeds([ahead, around]: [f64; 2], geometry: Geometry, top: i16) -> [i16; 2] {
    let [left, right] = geometry.steps(ahead, around);
    let excess = (left.abs().max(right.abs()) / f64::from(top)).max(1.0);
    [left, right].map(|speed| (speed / excess).round() as i16)
}

fn up_to(most: u8, value: &Value) -> Option<u8> {
    u8::try_from(value.as_i64()?).ok().filter(|number| *number <= most)
}

fn list<T, const N: usize>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<[T; N]> {
    value.as_list()?.iter().map(item).collect::<Option<Vec<_>>>()?.try_into().ok()
}
