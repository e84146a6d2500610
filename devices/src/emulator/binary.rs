//! Sercom's binary commands.

use std::time::Duration;

use super::board::{Board, switched};
use super::processor::Run;
use super::senses::Senses;
use crate::wire::{Firmware, op, signed_words, to_grey, to_rgb565, words};

/// An e-puck 1 fetches each byte from its ground module in an I2C transfer of its own.
const GROUND_BYTE_TIME: Duration = Duration::from_micros(200);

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

pub(super) fn run(run: &mut Run<'_, '_>, opcode: u8, arguments: &[u8], reply: &mut Vec<u8>) {
    run.sleep(time_of(run.board, opcode));
    let Run { board, sensing, .. } = run;
    let epuck2 = board.firmware.is_epuck2();
    match opcode {
        op::SET_SPEED => {
            let speeds = signed_words(arguments).map(i32::from);
            board.drive(speeds);
            // The e-puck 2 keeps them without their sign, which shows when they are read as text.
            board.requested = if epuck2 { words(arguments).map(i32::from) } else { speeds };
        }
        op::SET_STEPS => {
            board.step_arguments = signed_words(arguments).map(i32::from);
            board.set_counters(board.step_arguments);
        }
        op::LED => match (arguments[0], arguments[1].into()) {
            (8, action) => board.leds.body = switched(board.leds.body, action),
            (9, action) => board.leds.front = switched(board.leds.front, action),
            (number, action) => board.switch_ring(number.into(), action),
        },
        op::RGB_LEDS => board.set_colours(arguments),
        op::ALL_ACTUATORS => board.set_actuators(arguments),
        op::SWITCH_TIME_OF_FLIGHT..=op::SWITCH_MAGNETOMETER => {
            match (opcode, arguments[0]) {
                (op::SWITCH_PROXIMITY, mode) => board.infrared.is_off = !(1..=2).contains(&mode),
                (op::SWITCH_TIME_OF_FLIGHT, mode) => board.time_of_flight.is_off = mode == 0,
                (_, mode) => board.magnetometer_is_on |= mode == 1,
            }
            reply.push(0);
        }
        op::I2C_READ | op::SD_CARD => reply.push(0),
        op::SPEED => put(reply, &board.requested),
        op::STEPS => put(reply, &board.counters()),
        op::PROXIMITY => put(reply, &board.proximity(sensing.get())),
        op::AMBIENT => put(reply, &board.ambient(sensing.get())),
        op::FLOOR => put(reply, &board.floor(sensing.get())[..floor_count(board.firmware)]),
        op::ACCELERATION => put(reply, &board.acceleration(sensing.get())),
        op::SPHERICAL => put_floats(reply, sensing.get().spherical),
        op::GYRO => put(reply, &sensing.get().gyro),
        op::BATTERY => put(reply, &[board.battery(sensing.get())]),
        op::TEMPERATURE if epuck2 => reply.push(0),
        op::TEMPERATURE => reply.push(sensing.get().temperature.cast_unsigned()),
        op::MICROPHONES => put(reply, &sensing.get().microphones[..3]),
        op::FOUR_MICROPHONES => put(reply, &sensing.get().microphones),
        op::SOUND_BUFFER if !epuck2 => reply.extend([0; 601]),
        op::TIME_OF_FLIGHT => put(reply, &[board.time_of_flight(sensing.get())]),
        op::BUTTON => reply.push(sensing.get().button.into()),
        op::IMAGE => {
            reply.extend(board.camera[..3].iter().map(|&setting| setting as u8));
            let [mode, width, height, zoom] = board.camera.map(|setting| setting.max(0) as usize);
            let zoom = if epuck2 && !matches!(zoom, 1 | 2) { 4 } else { zoom.max(1) };
            match board.image_len() {
                // BTcom checks no size, and would run past its buffer.
                len if len == 0 || len > board.firmware.picture_room() => {}
                _ if mode == 0 => {
                    reply.extend(sensing.picture(width, height, zoom).into_iter().map(to_grey));
                }
                _ => {
                    let pixels = sensing.picture(width, height, zoom);
                    reply.extend(pixels.into_iter().flat_map(to_rgb565));
                }
            }
        }
        op::ALL_SENSORS => put_sensors(reply, board, sensing.get()),
        _ => {}
    }
}

/// How long a command keeps the loop busy.
fn time_of(board: &Board, opcode: u8) -> Duration {
    let firmware = board.firmware;
    match opcode {
        op::ACCELERATION => board.acceleration_time(),
        op::IMAGE => firmware.capture_time(board.camera[0] != 0),
        op::FLOOR if !firmware.is_epuck2() => GROUND_BYTE_TIME * 2 * floor_count(firmware) as u32,
        _ => Duration::ZERO,
    }
}

fn floor_count(firmware: Firmware) -> usize {
    match firmware {
        Firmware::Epuck1 => 5,
        Firmware::Epuck2 => 4,
        _ => 3,
    }
}

fn put_sensors(reply: &mut Vec<u8>, board: &mut Board, senses: &Senses) {
    put(reply, &board.centred_acceleration(senses));
    put_floats(reply, senses.spherical);
    put(reply, &senses.gyro);
    put_floats(reply, board.magnetometer(senses));
    reply.push(senses.temperature.cast_unsigned());
    put(reply, &board.proximity(senses));
    put(reply, &board.ambient(senses));
    put(reply, &[board.time_of_flight(senses)]);
    put(reply, &senses.microphones);
    put(reply, &board.counters());
    put(reply, &[board.battery(senses)]);
    // No SD card, and three bytes of nothing from a TV remote.
    reply.extend([0, 0, 0, 0, board.selector]);
    put(reply, &board.floor(senses)[..3]);
    put(reply, &senses.floor_ambient);
    reply.push(0);
}

/// Appends the low 16 bits of each.
fn put<T: Copy + Into<i32>>(reply: &mut Vec<u8>, values: &[T]) {
    reply.extend(values.iter().flat_map(|&value| (value.into() as u16).to_le_bytes()));
}

fn put_floats(reply: &mut Vec<u8>, values: [f32; 3]) {
    reply.extend(values.into_iter().flat_map(f32::to_le_bytes));
}
