//! The state of the simulated hardware: motors, counters, LEDs and camera.

use std::time::Duration;

use super::senses::Senses;
use crate::wire::{Firmware, Leds, signed_words};

/// What has to happen to the offsets of the infrared sensors.
#[derive(Clone, Copy)]
pub(crate) enum Calibration {
    Take,
    Forget,
}

pub(crate) struct Board {
    pub firmware: Firmware,
    pub selector: u8,
    pub leds: Leds,
    /// Left for the owner of the sensors to carry out.
    pub calibration: Option<Calibration>,
    /// The speeds last asked for, which is what is read back: neither clamped nor cleared.
    pub requested: [i32; 2],
    /// Text commands keep their arguments; one that is left out has its previous value.
    pub step_arguments: [i32; 2],
    pub led_arguments: [i32; 2],
    /// Mode, width, height and zoom.
    pub camera: [i32; 4],
    pub proximity_is_on: bool,
    motors: [i16; 2],
    avoids_obstacles: bool,
    /// Steps that the wheels have really made, until `clock`.
    turned: [f64; 2],
    counter_offsets: [i64; 2],
    clock: Duration,
}

impl Board {
    pub fn new(firmware: Firmware, selector: u8) -> Self {
        Self {
            firmware,
            selector,
            leds: Leds::default(),
            calibration: None,
            requested: [0; 2],
            step_arguments: [0; 2],
            led_arguments: [0; 2],
            camera: [1, 40, 40, 8],
            proximity_is_on: true,
            motors: [0; 2],
            avoids_obstacles: false,
            turned: [0.0; 2],
            counter_offsets: [0; 2],
            clock: Duration::ZERO,
        }
    }

    pub fn reboot(&mut self) {
        let fresh = Self::new(self.firmware, self.selector);
        *self = Self { turned: self.turned, clock: self.clock, ..fresh };
        self.set_counters([0, 0]);
        let calibrates = self.firmware != Firmware::Epuck1;
        self.calibration = Some(if calibrates { Calibration::Take } else { Calibration::Forget });
    }

    pub fn run_until(&mut self, now: Duration) {
        self.turned = self.turned_at(now);
        self.clock = self.clock.max(now);
    }

    pub fn turned_at(&self, now: Duration) -> [f64; 2] {
        let seconds = now.saturating_sub(self.clock).as_secs_f64();
        let rates = self.step_rates();
        [0, 1].map(|wheel| self.turned[wheel] + rates[wheel] * seconds)
    }

    /// A step takes a whole number of timer ticks, so most speeds come out a little fast.
    pub fn step_rates(&self) -> [f64; 2] {
        let timer: i32 = if self.firmware.is_epuck2() { 50_000 } else { 10_000 };
        let rate = |ticks: i32| f64::from(timer) / f64::from(ticks);
        self.motors.map(|speed| timer.checked_div(speed.into()).map_or(0.0, rate))
    }

    pub fn motors(&self) -> [i16; 2] {
        self.motors
    }

    pub fn drive(&mut self, speeds: [i32; 2]) {
        if !self.avoids_obstacles {
            let top = i32::from(self.firmware.top_speed());
            self.motors = speeds.map(|speed| speed.clamp(-top, top) as i16);
        }
    }

    pub fn counters(&self) -> [i32; 2] {
        [0, 1].map(|wheel| {
            let count = self.turned[wheel].round() as i64 + self.counter_offsets[wheel];
            if self.firmware.is_epuck2() { count as i32 } else { (count as i16).into() }
        })
    }

    pub fn set_counters(&mut self, counts: [i32; 2]) {
        self.counter_offsets = [0, 1].map(|i| i64::from(counts[i]) - self.turned[i].round() as i64);
    }

    pub fn proximity(&self, senses: &Senses) -> [u16; 8] {
        if self.proximity_is_on { senses.proximity } else { [0; 8] }
    }

    pub fn acceleration(&self, senses: &Senses) -> [i16; 3] {
        senses.acceleration.map(|axis| axis.wrapping_add(self.firmware.acceleration_zero()))
    }

    pub fn battery(&self, senses: &Senses) -> u16 {
        let (empty, full) = self.firmware.battery_scale();
        (empty + senses.charge * (full - empty)).round() as u16
    }

    pub fn image_len(&self) -> i64 {
        let [mode, width, height, _] = self.camera.map(i64::from);
        (width * height).saturating_mul(if mode == 0 { 1 } else { 2 })
    }

    /// Numbers past the ring's eight mean all of it.
    pub fn switch_ring(&mut self, number: i32, action: i32) {
        for led in (0..8).filter(|&led| led == number || !(0..8).contains(&number)) {
            let lit = switched(self.leds.ring >> led & 1 == 1, action);
            self.leds.ring = self.leds.ring & !(1 << led) | u8::from(lit) << led;
        }
    }

    /// Red, green and blue for the ring's odd LEDs.
    pub fn set_colours(&mut self, colours: &[u8]) {
        for (number, colour) in [1, 3, 5, 7].into_iter().zip(colours.chunks(3)) {
            self.switch_ring(number, (colour != [0; 3]).into());
        }
    }

    /// The e-puck 2's block of 19 bytes.
    pub fn set_actuators(&mut self, block: &[u8]) {
        let flag = |byte: usize, bit: i32| block[byte] >> bit & 1 == 1;
        if flag(0, 0) {
            self.calibration = Some(Calibration::Take);
        }
        self.avoids_obstacles = false;
        let pair = signed_words(&block[1..]).map(i32::from);
        if flag(0, 2) {
            self.set_counters(pair)
        } else {
            self.drive(pair)
        }
        self.avoids_obstacles = flag(0, 1);
        (0..4).for_each(|bit| self.switch_ring(2 * bit, flag(5, bit).into()));
        (self.leds.body, self.leds.front) = (flag(5, 4), flag(5, 5));
        self.set_colours(&block[6..18]);
    }
}

/// An LED after the action 0 for off, 1 for on, or any other to toggle.
pub(super) fn switched(lit: bool, action: i32) -> bool {
    action == 1 || (action != 0 && !lit)
}
