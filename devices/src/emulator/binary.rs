//! Sercom's binary commands.

use super::board::{Board, switched};
use super::senses::{Senses, Sensing};
use crate::wire::{Firmware, op, signed_words, words};

/// BTcom does not check the size of an image, and overruns its buffer past this.
const MAX_IMAGE: i64 = 4096;

/// `None` for an opcode that this firmware skips, so that it reads the arguments as opcodes.
pub(super) fn argument_count(firmware: Firmware, opcode: u8) -> Option<usize> {
    let (gctronic, recent) = (firmware.is_gctronic(), firmware == Firmware::Epuck2);
    let (known, count) = match opcode {
        op::SET_SPEED => (true, 4),
        op::LED => (true, 2),
        op::SPEED | op::STEPS | op::PROXIMITY | op::AMBIENT | op::FLOOR | op::IMAGE => (true, 0),
        op::ACCELERATION | op::SPHERICAL | op::MICROPHONES | op::SOUND_BUFFER => (true, 0),
        op::GYRO | op::BATTERY | op::TEMPERATURE => (gctronic, 0),
        op::SET_STEPS => (gctronic, 4),
        op::I2C_WRITE => (gctronic, 3),
        op::RGB_PANEL => (gctronic, 35),
        op::SD_CARD..=op::BUTTON | op::ALL_SENSORS => (firmware.is_epuck2(), 0),
        op::RGB_LEDS => (firmware.is_epuck2(), 12),
        op::ALL_ACTUATORS => (firmware.is_epuck2(), 19),
        op::SWITCH_TIME_OF_FLIGHT..=op::SWITCH_MAGNETOMETER => (recent, 1),
        op::I2C_READ => (recent, 2),
        _ => (false, 0),
    };
    known.then_some(count)
}

pub(super) fn run(
    board: &mut Board,
    opcode: u8,
    arguments: &[u8],
    sensing: &mut Sensing<'_>,
    reply: &mut Vec<u8>,
) {
    let epuck2 = board.firmware.is_epuck2();
    match opcode {
        op::SET_SPEED => {
            let speeds = signed_words(arguments).map(i32::from);
            board.drive(speeds);
            // The e-puck 2 keeps them without their sign, which shows when they are read as text.
            board.requested = if epuck2 { words(arguments).map(i32::from) } else { speeds };
        }
        op::SET_STEPS => board.set_counters(signed_words(arguments).map(i32::from)),
        op::LED => match (arguments[0], arguments[1].into()) {
            (8, action) => board.leds.body = switched(board.leds.body, action),
            (9, action) => board.leds.front = switched(board.leds.front, action),
            (number, action) => board.switch_ring(number.into(), action),
        },
        op::RGB_LEDS => board.set_colours(arguments),
        op::ALL_ACTUATORS => board.set_actuators(arguments),
        op::SWITCH_PROXIMITY => {
            board.proximity_is_on = arguments[0] != 0;
            reply.push(0);
        }
        op::SWITCH_TIME_OF_FLIGHT | op::SWITCH_MAGNETOMETER | op::I2C_READ | op::SD_CARD => {
            reply.push(0);
        }
        op::SPEED => put(reply, &board.requested),
        op::STEPS => put(reply, &board.counters()),
        op::PROXIMITY => put(reply, &board.proximity(sensing.get())),
        op::AMBIENT => put(reply, &sensing.get().ambient),
        op::FLOOR => {
            let count = match board.firmware {
                Firmware::Epuck1 => 5,
                Firmware::Epuck2 => 4,
                _ => 3,
            };
            put(reply, &sensing.get().floor[..count]);
        }
        op::ACCELERATION => put(reply, &board.acceleration(sensing.get())),
        op::SPHERICAL => put_floats(reply, sensing.get().spherical),
        op::GYRO => put(reply, &sensing.get().gyro),
        op::BATTERY => put(reply, &[board.battery(sensing.get())]),
        op::TEMPERATURE if epuck2 => reply.push(0),
        op::TEMPERATURE => reply.push(sensing.get().temperature.cast_unsigned()),
        op::MICROPHONES => put(reply, &sensing.get().microphones[..3]),
        op::FOUR_MICROPHONES => put(reply, &sensing.get().microphones),
        op::SOUND_BUFFER if !epuck2 => reply.extend([0; 601]),
        op::TIME_OF_FLIGHT => put(reply, &[sensing.get().time_of_flight]),
        op::BUTTON => reply.push(sensing.get().button.into()),
        op::IMAGE => {
            reply.extend(board.camera[..3].iter().map(|&setting| setting as u8));
            // There is no camera: the pixels are a ramp.
            reply.extend((0..board.image_len().min(MAX_IMAGE)).map(|index| index as u8));
        }
        op::ALL_SENSORS => {
            put_sensors(reply, board, sensing.get());
            reply.push(0);
        }
        _ => {}
    }
}

/// The 102 bytes that the e-puck 2's sensor block and its WiFi packet have in common.
pub(super) fn put_sensors(reply: &mut Vec<u8>, board: &Board, senses: &Senses) {
    put(reply, &senses.acceleration);
    put_floats(reply, senses.spherical);
    put(reply, &senses.gyro);
    put_floats(reply, senses.magnetometer);
    reply.push(senses.temperature.cast_unsigned());
    put(reply, &board.proximity(senses));
    put(reply, &senses.ambient);
    put(reply, &[senses.time_of_flight]);
    put(reply, &senses.microphones);
    put(reply, &board.counters());
    put(reply, &[board.battery(senses)]);
    // No SD card, and three bytes of nothing from a TV remote.
    reply.extend([0, 0, 0, 0, board.selector]);
    put(reply, &senses.floor[..3]);
    put(reply, &senses.floor_ambient);
}

/// Appends the low 16 bits of each.
pub(super) fn put<T: Copy + Into<i32>>(reply: &mut Vec<u8>, values: &[T]) {
    reply.extend(values.iter().flat_map(|&value| (value.into() as u16).to_le_bytes()));
}

fn put_floats(reply: &mut Vec<u8>, values: [f32; 3]) {
    reply.extend(values.into_iter().flat_map(f32::to_le_bytes));
}
