//! The bytes of the WiFi stream.

use crate::driver::action::Discard;
use crate::driver::reading::Reading;
use crate::wire::{Leds, actuators, speed_bytes, wifi};

/// So many with equal counters show that the wheels stand: they span 0.2 s, in which even five
/// steps a second show.
const PACKETS_AT_REST: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Command {
    pub speed: [i16; 2],
    pub leds: Leds,
}

/// What the robot would do again in every cycle, for as long as its bit stays set.
#[derive(Clone, Copy)]
pub(super) enum Once {
    Calibrate,
    Sound(u8),
    Image,
}

impl Command {
    pub fn bytes(&self, once: Option<Once>) -> Vec<u8> {
        let (mut wishes, mut behaviour, mut sound) = (wifi::WANT_SENSORS, 0, 0);
        match once {
            None => {}
            Some(Once::Image) => wishes |= wifi::WANT_IMAGES,
            Some(Once::Calibrate) => behaviour = actuators::CALIBRATE,
            Some(Once::Sound(0)) => sound = actuators::SILENCE,
            Some(Once::Sound(number)) => sound = 1 << (number - 1),
        }
        let Leds { ring, body, front, colours } = self.leds;
        let red_leds: u8 = (0..4).map(|led| (ring >> (2 * led) & 1) << led).sum();
        let leds = red_leds | u8::from(body) << 4 | u8::from(front) << 5;
        let head = [wifi::COMMAND, wishes, behaviour];
        [&head[..], &speed_bytes(self.speed), &[leds], colours.as_flattened(), &[sound]].concat()
    }
}

pub(super) enum Packet<'a> {
    Image(&'a [u8]),
    Sensors(Reading),
    Empty,
}

/// Takes the first packet off `stream`, if it is whole.
pub(super) fn take<'a>(stream: &mut &'a [u8]) -> Result<Option<Packet<'a>>, Discard> {
    let Some((&kind, after)) = stream.split_first() else { return Ok(None) };
    let len = match kind {
        wifi::IMAGE => wifi::IMAGE_LEN,
        wifi::SENSORS => wifi::SENSORS_LEN,
        wifi::EMPTY => 0,
        _ => return Err(Discard::Damaged),
    };
    let Some((payload, after)) = after.split_at_checked(len) else { return Ok(None) };
    *stream = after;
    Ok(Some(match kind {
        wifi::IMAGE => Packet::Image(payload),
        wifi::SENSORS => Packet::Sensors(decode(payload).ok_or(Discard::Damaged)?),
        _ => Packet::Empty,
    }))
}

fn decode(payload: &[u8]) -> Option<Reading> {
    let button = Some(payload[wifi::SENSORS_LEN - 2]);
    Some(Reading { button, ..Reading::of_block(payload)? }).filter(Reading::is_plausible)
}

/// Whether what a WiFi robot has sent since its [`farewell`](crate::farewell) arrived shows that
/// it has read it. `heard` may begin anywhere.
pub fn shows_wifi_stop(heard: &[u8]) -> bool {
    let counters = |mut packet: &[u8]| match take(&mut packet) {
        Ok(Some(Packet::Sensors(reading))) => reading.counters,
        _ => None,
    };
    let latest_first: Vec<_> =
        heard.rchunks(1 + wifi::SENSORS_LEN).take(PACKETS_AT_REST).map_while(counters).collect();
    latest_first.len() == PACKETS_AT_REST && latest_first.iter().all(|it| *it == latest_first[0])
}
