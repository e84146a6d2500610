//! Sercom's commands in text.

use std::time::Duration;

use super::board::{Board, switched};
use super::processor::Run;
use crate::wire::{Firmware, SOUNDS};

pub(super) const BANNER: &[u8] = b"\x0c\x07WELCOME to the SerCom protocol on e-Puck\r\n\
    the EPFL education robot type \"H\" for help\r\n";

/// Runs a line that is not empty.
pub(super) fn run(run: &mut Run<'_, '_>, line: &[u8]) {
    let firmware = run.board.firmware;
    let letter = match line[0] {
        own @ (b'b' | b'g') if firmware.is_gctronic() => own,
        other => other.to_ascii_uppercase(),
    };
    let arguments = &line[1..];
    let answer = match letter {
        b'R' if firmware.is_epuck2() => return,
        b'R' => {
            run.board.reboot();
            return run.send(&[b"r\r\n", BANNER].concat());
        }
        b'K' => calibrate(run),
        _ if set(run.board, letter, arguments) => char::from(letter.to_ascii_lowercase()).into(),
        _ => get(run, letter),
    };
    run.send((answer + "\r\n").as_bytes());
}

fn calibrate(run: &mut Run<'_, '_>) -> String {
    run.send(b"k, Starting calibration - Remove any object in sensors range\r\n");
    // GCtronic's firmwares first light the ring for a while, and leave it dark.
    if run.board.firmware.is_gctronic() {
        run.sleep(Duration::from_millis(if run.board.firmware.is_epuck2() { 500 } else { 1500 }));
        run.board.switch_ring(8, 0);
    }
    let time = run.board.calibrate();
    run.sleep(time);
    "k, Calibration finished".into()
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
            if board.firmware.is_gctronic() && board.image_len() > board.firmware.picture_room() {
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
            board.switch_ring(8, 0);
        }
        b'T' => {
            scan(arguments, &mut board.sound_argument);
            let sound = u8::try_from(board.sound_argument[0]).ok();
            board.sound = sound.filter(|sound| *sound <= SOUNDS).unwrap_or(0);
        }
        b'W' => {}
        _ => return false,
    }
    true
}

fn get(run: &mut Run<'_, '_>, letter: u8) -> String {
    if letter == b'A' {
        run.sleep(run.board.acceleration_time());
    }
    let Run { board, sensing, .. } = run;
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
            list('m', &board.floor(sensing.get())[..if has_cliff_sensors { 5 } else { 3 }])
        }
        b'N' => list('n', &board.proximity(sensing.get())),
        b'O' => list('o', &board.ambient(sensing.get())),
        b'Q' => list('q', &board.counters()),
        b'U' => list('u', &sensing.get().microphones[..3]),
        b'V' => match board.firmware {
            Firmware::Btcom => board.firmware.version().into(),
            Firmware::Epuck1 | Firmware::Webots => {
                format!("{}\r\nHW version: FFFF", board.firmware.version())
            }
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
