//! What a sercom robot was last told.

use crate::driver::robot::Robot;

/// The bits of the LEDs that have colours on an e-puck 2.
const ODD_LEDS: u16 = 0b1010_1010;

/// LEDs are bits, as in [`crate::Leds::bits`]. They cannot be read back and a lost opcode leaves
/// no trace, so each is sent twice.
pub(super) struct Told {
    pub speed: [i16; 2],
    leds: u16,
    unknown_leds: u16,
    leds_to_repeat: u16,
    colours: [[u8; 3]; 4],
    repeats_colours: bool,
}

impl Default for Told {
    /// After a handshake. Only one opcode of it turns off the body LED, and one the front LED.
    fn default() -> Self {
        Self {
            speed: [0, 0],
            leds: 0,
            unknown_leds: 0b11 << 8,
            leds_to_repeat: 0,
            colours: Default::default(),
            repeats_colours: false,
        }
    }
}

impl Told {
    pub fn lacks_leds(&self, robot: &Robot) -> bool {
        self.stale_leds(robot) != 0
    }

    pub fn lacks_colours(&self, robot: &Robot) -> bool {
        self.repeats_colours || self.colours != robot.orders.colours
    }

    fn stale_leds(&self, robot: &Robot) -> u16 {
        ((self.leds ^ robot.leds().bits()) | self.unknown_leds) & !coloured_leds(robot)
    }

    /// Picks up to `room` LEDs to send, changed ones first. Gives each one's number and state.
    pub fn take_leds(&mut self, robot: &Robot, room: usize) -> impl Iterator<Item = [u8; 2]> {
        let numbers = |bits: u16| (0..10u8).filter(move |number| bits >> number & 1 == 1);
        let (wanted, stale) = (robot.leds().bits(), self.stale_leds(robot));
        let repeated = self.leds_to_repeat & !stale & !coloured_leds(robot);
        numbers(stale).chain(numbers(repeated)).take(room).map(move |number| {
            let bit = 1 << number;
            self.leds = self.leds & !bit | wanted & bit;
            self.unknown_leds &= !bit;
            self.leds_to_repeat = self.leds_to_repeat & !bit | stale & bit;
            [number, u8::from(wanted & bit != 0)]
        })
    }

    /// The colours to send. They set all four LEDs, also those that only show the ring's bit.
    pub fn take_colours(&mut self, robot: &Robot) -> [[u8; 3]; 4] {
        self.repeats_colours = self.colours != robot.orders.colours;
        self.colours = robot.orders.colours;
        self.leds = self.leds & !ODD_LEDS | robot.leds().bits() & ODD_LEDS;
        robot.leds().colours
    }
}

/// Switching one of these would replace its colour.
fn coloured_leds(robot: &Robot) -> u16 {
    let bit = |(index, colour): (usize, [u8; 3])| u16::from(colour != [0; 3]) << (2 * index + 1);
    robot.orders.colours.into_iter().enumerate().map(bit).sum()
}
