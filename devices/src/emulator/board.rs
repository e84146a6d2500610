//! The state of the simulated hardware: motors, counters, LEDs and camera.

use std::time::Duration;

use super::senses::Senses;
use crate::wire::{Firmware, GRAVITY, Leds, RED, SOUNDS, actuators, signed_words};

const PROXIMITY_PERIOD: Duration = Duration::from_millis(10);
const FLOOR_PERIOD: Duration = Duration::from_millis(40);
const TIME_OF_FLIGHT_PERIOD: Duration = Duration::from_millis(100);
/// How much higher Webots' light sensors read, which takes them past 12 bits in dim light.
const WEBOTS_DARKNESS: u16 = 200;

/// A sensor that a thread of the e-puck 2 reads at its own pace. Switched off, it keeps its value.
#[derive(Default)]
pub(super) struct Sampled<T> {
    pub is_off: bool,
    value: T,
    next: Duration,
}

impl<T: Copy> Sampled<T> {
    fn read(&mut self, now: Duration, period: Duration, truth: T) -> T {
        if !self.is_off && now >= self.next {
            self.value = truth;
            let past_grid = Duration::from_nanos((now.as_nanos() % period.as_nanos()) as u64);
            self.next = now - past_grid + period;
        }
        self.value
    }
}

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
    /// The argument of the last text command for a sound, and what plays.
    pub sound_argument: [i32; 1],
    pub sound: u8,
    pub calibrations: u32,
    /// Proximity and ambient light.
    pub(super) infrared: Sampled<([i16; 8], [u16; 8])>,
    pub(super) time_of_flight: Sampled<u16>,
    pub magnetometer_is_on: bool,
    /// An e-puck 2 forgets the accelerometer's offsets when that is read by itself.
    has_acceleration_offsets: bool,
    floor: Sampled<[u16; 5]>,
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
            sound_argument: [0],
            sound: 0,
            calibrations: 0,
            infrared: Sampled::default(),
            time_of_flight: Sampled::default(),
            // The program for WiFi sets it up by itself.
            magnetometer_is_on: selector == 15 && firmware == Firmware::Epuck2,
            has_acceleration_offsets: true,
            floor: Sampled::default(),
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

    /// Gives how long it takes: 100 samples at 100 Hz, or on an e-puck 1 a million idle loops.
    pub fn calibrate(&mut self) -> Duration {
        self.calibration = Some(Calibration::Take);
        self.calibrations += 1;
        Duration::from_millis(if self.firmware.is_epuck2() { 1020 } else { 1500 })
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
            match self.firmware {
                Firmware::WebotsServer => 0,
                firmware if firmware.is_epuck2() => count as i32,
                _ => (count as i16).into(),
            }
        })
    }

    pub fn set_counters(&mut self, counts: [i32; 2]) {
        self.counter_offsets = [0, 1].map(|i| i64::from(counts[i]) - self.turned[i].round() as i64);
    }

    fn infrared(&mut self, senses: &Senses) -> ([i16; 8], [u16; 8]) {
        self.infrared.read(self.clock, PROXIMITY_PERIOD, (senses.proximity, senses.ambient))
    }

    /// Webots' firmware does not stop at 0.
    pub fn proximity(&mut self, senses: &Senses) -> [i16; 8] {
        let least = if self.firmware == Firmware::Webots { i16::MIN } else { 0 };
        self.infrared(senses).0.map(|value| value.max(least))
    }

    pub fn ambient(&mut self, senses: &Senses) -> [u16; 8] {
        let darkness = if self.firmware == Firmware::WebotsServer { WEBOTS_DARKNESS } else { 0 };
        self.infrared(senses).1.map(|value| value.saturating_add(darkness))
    }

    /// An e-puck 1 asks the module each time.
    pub fn floor(&mut self, senses: &Senses) -> [u16; 5] {
        match self.firmware {
            Firmware::WebotsServer => [0; 5],
            Firmware::Epuck2 | Firmware::Epuck2Of2019 => {
                self.floor.read(self.clock, FLOOR_PERIOD, senses.floor)
            }
            _ => senses.floor,
        }
    }

    pub fn time_of_flight(&mut self, senses: &Senses) -> u16 {
        self.time_of_flight.read(self.clock, TIME_OF_FLIGHT_PERIOD, senses.time_of_flight)
    }

    pub fn magnetometer(&self, senses: &Senses) -> [f32; 3] {
        if self.magnetometer_is_on { senses.magnetometer } else { [0.0; 3] }
    }

    /// For its three axes, an e-puck 2 waits for a fresh sample each.
    pub fn acceleration_time(&self) -> Duration {
        Duration::from_millis(if self.firmware.is_epuck2() { 60 } else { 0 })
    }

    /// As in the block of all sensors, which adds back the gravity that the offsets took away.
    pub fn centred_acceleration(&self, senses: &Senses) -> [i16; 3] {
        let [x, y, z] = senses.acceleration;
        [x, y, z.wrapping_add(if self.has_acceleration_offsets { 0 } else { GRAVITY })]
    }

    pub fn acceleration(&mut self, senses: &Senses) -> [i16; 3] {
        self.has_acceleration_offsets = false;
        senses.acceleration.map(|axis| axis.wrapping_add(self.firmware.acceleration_zero()))
    }

    pub fn battery(&self, senses: &Senses) -> u16 {
        let (empty, full) = self.firmware.battery_scale();
        (empty + senses.charge * (full - empty)).round() as u16
    }

    pub fn image_len(&self) -> usize {
        let [mode, width, height, _] = self.camera.map(|setting| setting.max(0) as usize);
        width.saturating_mul(height).saturating_mul(if mode == 0 { 1 } else { 2 })
    }

    /// Numbers past the ring's eight mean all of it.
    pub fn switch_ring(&mut self, number: i32, action: i32) {
        for led in (0..8).filter(|&led| led == number || !(0..8).contains(&number)) {
            let lit = switched(self.leds.ring >> led & 1 == 1, action);
            self.leds.ring = self.leds.ring & !(1 << led) | u8::from(lit) << led;
            if led % 2 == 1 && self.firmware.is_epuck2() {
                self.leds.colours[led as usize / 2] = if lit { RED } else { [0; 3] };
            }
        }
    }

    /// Red, green and blue for the ring's odd LEDs.
    pub fn set_colours(&mut self, colours: &[u8]) {
        for (index, &colour) in colours.as_chunks().0.iter().enumerate() {
            self.switch_ring(2 * index as i32 + 1, (colour != [0; 3]).into());
            self.leds.colours[index] = colour;
        }
    }

    /// The e-puck 2's block of 19 bytes, but for its calibration.
    pub fn set_actuators(&mut self, block: &[u8]) {
        let flag = |byte: usize, bit: u8| block[byte] >> bit & 1 == 1;
        self.avoids_obstacles = false;
        let pair = signed_words(&block[1..]).map(i32::from);
        if block[0] & actuators::SET_STEPS != 0 {
            self.set_counters(pair)
        } else {
            self.drive(pair)
        }
        self.avoids_obstacles = block[0] & actuators::AVOID_OBSTACLES != 0;
        (0..4).for_each(|bit| self.switch_ring(2 * i32::from(bit), flag(5, bit).into()));
        (self.leds.body, self.leds.front) = (flag(5, 4), flag(5, 5));
        self.set_colours(&block[6..18]);
        self.sound = (1..=SOUNDS).rfind(|sound| flag(18, sound - 1)).unwrap_or(self.sound);
        if block[18] & actuators::SILENCE != 0 {
            self.sound = 0;
        }
    }
}

/// An LED after the action 0 for off, 1 for on, or any other to toggle.
pub(super) fn switched(lit: bool, action: i32) -> bool {
    action == 1 || (action != 0 && !lit)
}
