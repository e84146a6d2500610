//! Sercom's commands in text.

use super::board::{Board, Calibration, switched};
use super::senses::Sensing;
use crate::wire::Firmware;

pub(super) const BANNER: &[u8] = b"\x0c\x07WELCOME to the SerCom protocol on e-Puck\r\n\
    the EPFL education robot type \"H\" for help\r\n";

/// The most that GCtronic's firmwares hold of an image: 40 by 40 in colour.
const MAX_IMAGE: i64 = 3200;

/// Runs a line that is not empty.
pub(super) fn run(board: &mut Board, line: &[u8], sensing: &mut Sensing<'_>, reply: &mut Vec<u8>) {
    let firmware = board.firmware;
    let letter = match line[0] {
        own @ (b'b' | b'g') if firmware.is_gctronic() => own,
        other => other.to_ascii_uppercase(),
    };
    let arguments = &line[1..];
    let answer = match letter {
        b'R' if firmware.is_epuck2() => return,
        b'R' => {
            board.reboot();
            return reply.extend([b"r\r\n", BANNER].concat());
        }
        b'K' => {
            board.calibration = Some(Calibration::Take);
            "k, Starting calibration - Remove any object in sensors range\r\n\
             k, Calibration finished"
                .into()
        }
        _ if set(board, letter, arguments) => char::from(letter.to_ascii_lowercase()).into(),
        _ => get(board, letter, sensing),
    };
    reply.extend(answer.bytes().chain(*b"\r\n"));
}

/// Returns whether the letter is that of a setter.
fn set(board: &mut Board, letter: u8, arguments: &[u8]) -> bool {
    match letter {
        b'B' | b'F' => {
            scan(arguments, &mut board.led_arguments[1..]);
            let led = if letter == b'B' { &mut board.leds.body } else { &mut board.leds.front };
            *led = switched(*led, board.led_arguments[1]);
        }
        b'D' => {
            scan(arguments, &mut board.requested);
            board.drive(board.requested);
        }
        b'J' => {
            scan(arguments, &mut board.camera);
            if board.firmware.is_gctronic() && board.image_len() > MAX_IMAGE {
                board.camera[..3].copy_from_slice(&[1, 40, 40]);
            }
        }
        b'L' => {
            scan(arguments, &mut board.led_arguments);
            board.switch_ring(board.led_arguments[0], board.led_arguments[1]);
        }
        b'P' => {
            scan(arguments, &mut board.step_arguments);
            board.set_counters(board.step_arguments);
        }
        b'S' => {
            board.drive([0, 0]);
            board.leds.ring = 0;
        }
        b'T' | b'W' => {}
        _ => return false,
    }
    true
}

fn get(board: &Board, letter: u8, sensing: &mut Sensing<'_>) -> String {
    match letter {
        b'A' => list('a', &board.acceleration(sensing.get())),
        b'b' => {
            let senses = sensing.get();
            format!("b,{} ({}%)", board.battery(senses), (senses.charge * 100.0) as i32)
        }
        b'C' => list('c', &[board.selector]),
        b'E' => list('e', &board.requested),
        b'G' => "g IR check : 0x0, address : 0x0, data : 0x0".into(),
        b'g' => list('g', &sensing.get().gyro),
        b'I' => format!("{},{}", list('i', &board.camera), board.image_len()),
        b'M' => {
            let has_cliff_sensors = matches!(board.firmware, Firmware::Epuck1 | Firmware::Epuck2);
            list('m', &sensing.get().floor[..if has_cliff_sensors { 5 } else { 3 }])
        }
        b'N' => list('n', &board.proximity(sensing.get())),
        b'O' => list('o', &sensing.get().ambient),
        b'Q' => list('q', &board.counters()),
        b'U' => list('u', &sensing.get().microphones[..3]),
        b'V' => match board.firmware {
            Firmware::Btcom => board.firmware.version().into(),
            Firmware::Epuck1 => format!("{}\r\nHW version: FFFF", board.firmware.version()),
            _ => format!("{}\r\nHW version: FFF7", board.firmware.version()),
        },
        _ => "z,Command not found".into(),
    }
}

fn list(letter: char, values: &[impl ToString]) -> String {
    values.iter().fold(letter.into(), |line: String, value| line + "," + &value.to_string())
}

/// Reads `,1,-2` as `sscanf` does: it stops at the first mismatch and leaves the other targets.
fn scan(mut text: &[u8], targets: &mut [i32]) {
    for target in targets {
        let Some(field) = text.strip_prefix(b",").map(<[u8]>::trim_ascii_start) else { return };
        let sign = usize::from(matches!(field.first(), Some(b'+' | b'-')));
        let digits = field[sign..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let number;
        (number, text) = field.split_at(sign + digits);
        let Ok(number) = String::from_utf8_lossy(number).parse() else { return };
        *target = number;
    }
}
