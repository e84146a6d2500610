//! The simulated firmware. Expected bytes are those of the vendor's firmware.

use devsgw_devices::*;
use proptest::prelude::*;

use crate::rig::*;

struct Robot {
    emulator: Emulator,
    now: std::time::Duration,
}

impl Robot {
    fn wheels(&self) -> [i16; 2] {
        self.emulator.wheels()
    }
}

fn robot(firmware: Firmware) -> Robot {
    Robot { emulator: Emulator::new(firmware, Protocol::Sercom).unwrap(), now: ms(0) }
}

fn ask(robot: &mut Robot, request: &[u8]) -> Vec<u8> {
    let mut senses = Senses::default();
    senses.proximity = [0, 10, 13, 255, 256, 1000, 2133, 4095];
    senses.time_of_flight = 345;
    let mut reply = Vec::new();
    robot.now += ms(1);
    robot.emulator.exchange(robot.now, request, &mut senses, &mut reply);
    while let Some(wake) = robot.emulator.next_wake() {
        robot.now = wake;
        robot.emulator.exchange(wake, &[], &mut senses, &mut reply);
    }
    reply
}

/// How long the whole answer takes, in milliseconds.
fn time(firmware: Firmware, request: &[u8]) -> u128 {
    let mut robot = robot(firmware);
    ask(&mut robot, request);
    (robot.now - ms(1)).as_millis()
}

const PROXIMITY: &[u8] = b"\x00\x00\x0a\x00\x0d\x00\xff\x00\x00\x01\xe8\x03\x55\x08\xff\x0f";

#[test]
fn binary_replies_are_little_endian_and_wait_for_the_end_of_the_batch() {
    for mut robot in FIRMWARES.map(robot) {
        assert_eq!(ask(&mut robot, b"\xbc\x2c\x01\xd4\xfe\xb2\xbb"), b"");
        assert_eq!(robot.wheels(), [300, -300]);
        assert_eq!(ask(&mut robot, b"\0"), [PROXIMITY, b"\x2c\x01\xd4\xfe"].concat());
    }
}

#[test]
fn firmwares_differ_where_the_real_ones_do() {
    let each = |request: &[u8]| FIRMWARES.map(|firmware| ask(&mut robot(firmware), request));
    assert_eq!(each(b"\xb3\0").map(|reply| reply.len()), [10, 6, 8, 6]);
    assert_eq!(each(b"\xf8\0").map(|reply| reply.len()), [0, 0, 103, 103]);
    assert_eq!(each(b"\xf3\0")[1..3], [vec![], vec![0x59, 0x01]]);
    assert_eq!(each(b"V\r")[1], b"v,Version 2.0.0 January 2008\r\n");
    assert_eq!(each(b"R\r").map(|reply| reply.is_empty()), [false, false, true, true]);
    assert_eq!(
        each(b"\xbc\x2c\x01\xd4\xfe\0E\r")[1..3],
        [&b"e,300,-300\r\n"[..], b"e,300,65236\r\n"]
    );
}

#[test]
fn commands_take_the_time_that_they_really_take() {
    let epuck2 = |request: &[u8]| time(Firmware::Epuck2, request);
    assert_eq!(epuck2(b"\xf8\0"), 10, "105 bytes at 11,520 a second");
    assert_eq!(epuck2(b"\x9f\0"), 61);
    assert_eq!(time(Firmware::Epuck1, b"\x9f\0"), 1);
    assert_eq!(epuck2(b"K\r"), 1523);
    assert_eq!(epuck2(b"\xb7\0"), 100 + 279, "a frame, and 3,203 bytes");
}

#[test]
fn a_busy_robot_loses_what_its_buffer_cannot_hold() {
    let after_calibration = |firmware, filler| {
        let mut robot = robot(firmware);
        ask(&mut robot, &[&b"K\rD,5,5\r"[..], &vec![0; filler], b"D,9\r"].concat());
        robot.wheels()
    };
    assert_eq!(after_calibration(Firmware::Epuck2, 118), [9, 5]);
    assert_eq!(after_calibration(Firmware::Epuck2, 122), [5, 5], "the newest bytes are dropped");
    assert_eq!(after_calibration(Firmware::Epuck1, 54), [9, 5]);
    assert_eq!(after_calibration(Firmware::Epuck1, 60), [9, 0], "the oldest are written over");
}

#[test]
fn crlf_swallows_the_next_binary_request() {
    let mut robot = robot(Firmware::Epuck2);
    ask(&mut robot, b"V\r\n");
    assert_eq!(ask(&mut robot, b"\xb2\0"), b"");
    assert_eq!(ask(&mut robot, b"\r"), b"z,Command not found\r\n");
    assert_eq!(ask(&mut robot, b"\xb2\0"), PROXIMITY);
}

#[test]
fn the_speed_that_is_read_back_is_not_the_true_one() {
    let mut robot = robot(Firmware::Epuck2);
    ask(&mut robot, b"D,5000,-5000\rD,10\r");
    assert_eq!(robot.wheels(), [10, -1100]);
    assert_eq!(ask(&mut robot, b"S\rE\r"), b"s\r\ne,10,-5000\r\n");
    ask(&mut robot, b"\xbc\x01\x2c\x01\0");
    assert_eq!(robot.wheels(), [1100, 1], "300, 300 without its first byte");
}

#[test]
fn only_the_farewell_stops_a_robot_that_avoids_obstacles_by_itself() {
    let mut robot = robot(Firmware::Epuck2);
    ask(&mut robot, &[&b"\xf7\x02\xf4\x01\xf4\x01"[..], &[0; 15], b"S\r"].concat());
    assert_eq!(robot.wheels(), [500, 500]);
    ask(&mut robot, &farewell(Protocol::Sercom));
    assert_eq!(robot.wheels(), [0, 0]);
}

#[test]
fn the_farewell_of_each_protocol_stops_the_robot() {
    for protocol in PROTOCOLS {
        let mut rig = Rig::up(protocol, &[]);
        rig.command("MOVE_FORWARD");
        rig.run(200);
        assert_eq!(rig.robot().wheels, [500, 500]);
        rig.meddle(&farewell(protocol));
        assert_eq!(rig.robot().wheels, [0, 0]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(3000))]

    #[test]
    fn the_farewell_works_from_any_state(
        firmware in prop::sample::select(&FIRMWARES[..]),
        before in prop::collection::vec(
            prop_oneof![any::<u8>(), prop::sample::select(&b"\0\r\nDJ,-19\xf7\x89\xbc\xb7"[..])],
            0..60,
        ),
    ) {
        let mut robot = robot(firmware);
        ask(&mut robot, b"D,400,400\r");
        ask(&mut robot, &before);
        ask(&mut robot, &farewell(Protocol::Sercom));
        prop_assert_eq!(robot.wheels(), [0, 0]);
        prop_assert_eq!(ask(&mut robot, b"C\r"), b"c,3\r\n");
    }
}
