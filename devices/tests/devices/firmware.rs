//! The simulated firmware. Expected bytes are those of the vendor's firmware.

use devsgw_devices::*;
use proptest::prelude::*;

use crate::rig::*;

fn robot(firmware: Firmware) -> Emulator {
    Emulator::new(firmware, Protocol::Sercom).unwrap()
}

fn ask(robot: &mut Emulator, request: &[u8]) -> Vec<u8> {
    let mut senses = Senses::default();
    senses.proximity = [0, 10, 13, 255, 256, 1000, 2133, 4095];
    senses.time_of_flight = 345;
    let mut reply = Vec::new();
    robot.exchange(ms(0), request, &mut || senses, &mut reply);
    reply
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
        rig.run(100);
        rig.arena.exchange(rig.id, rig.now, &farewell(protocol), &mut Vec::new());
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
