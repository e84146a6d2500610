use devsgw_devices::*;

use crate::rig::*;

#[test]
fn every_output_has_its_type_and_its_unit_or_one_warning() {
    let all: Vec<_> = OUTPUTS.iter().map(|it| it.name).filter(|it| *it != "camera").collect();
    let cases: [(_, _, &[&str]); 5] = [
        (Firmware::Epuck2, Protocol::Sercom, &[]),
        (Firmware::Epuck2Of2019, Protocol::Sercom, &["magnetometer"]),
        (Firmware::Epuck2, Protocol::Wifi, &[]),
        (Firmware::Epuck1, Protocol::Sercom, &["time_of_flight", "magnetometer", "button"]),
        (
            Firmware::Btcom,
            Protocol::Sercom,
            &["gyro", "battery", "time_of_flight", "magnetometer", "button"],
        ),
    ];
    for (firmware, protocol, lacking) in cases {
        let mut robot = robot_at(20.0 - BODY_RADIUS - 0.03 - 0.2, 10.0, 0.0);
        robot.firmware = firmware;
        let mut rig = Rig::new(robot, settings(protocol, &all)).started();
        rig.send("move", [0.0, 0.2]);
        rig.send("leds", 255);
        rig.run(4000);
        let warnings = lacking.iter().map(|name| Action::Warning(Trouble::LacksOutput(name)));
        assert_eq!(rig.news()[1..], warnings.collect::<Vec<_>>());
        assert_eq!(rig.robot().leds.ring, 255);
        let far = IR_RANGE;
        let expected: [(&str, &[f64], f64); 11] = [
            ("distance", &[0.03, 0.039, far, far, far, far, 0.039, 0.03], 0.001),
            ("pose", &[0.2, 0.0, 0.0], 0.001),
            ("steps", &[1553.0, 1553.0], 5.0),
            ("acceleration", &[0.0, 0.0, 768.0], 0.0),
            ("floor", &[900.0; 3], 0.0),
            ("battery", &[4.0], 0.002),
            ("time_of_flight", &[0.03], 0.001),
            ("microphones", &[0.0; 4], 0.0),
            ("magnetometer", &[0.0, 21.0, -43.0], 0.5),
            ("button", &[0.0], 0.0),
            ("selector", &[if protocol == Protocol::Wifi { 15.0 } else { 3.0 }], 0.0),
        ];
        for (port, values, tolerance) in expected.iter().filter(|it| !lacking.contains(&it.0)) {
            for (actual, expected) in rig.latest(port).into_iter().zip(*values) {
                assert_near(actual, *expected, *tolerance);
            }
        }
        for (_, action) in &rig.log {
            match action {
                Action::Write(bytes) if protocol == Protocol::Sercom => {
                    assert!(bytes.len() <= 24, "too long for a robot");
                }
                Action::Outputs(bag) => bag.iter().for_each(|(port, value)| {
                    OUTPUTS[*port].value_type().convert(&mut value.clone()).unwrap();
                }),
                _ => {}
            }
        }
    }
    assert_eq!(INPUTS[index(INPUTS, "move")].value_type(), "f64x2".parse().unwrap());
}

#[test]
fn steps_and_pose_go_on_past_the_wrap_of_the_counters() {
    for firmware in FIRMWARES {
        let mut rig =
            Rig::in_the_open(firmware, settings(Protocol::Sercom, &["steps", "pose"])).started();
        rig.send("speed", [-1000, -500]);
        rig.run(140_000);
        rig.command("STOP");
        rig.run(200);
        let (steps, pose, truth) = (rig.latest("steps"), rig.latest("pose"), rig.robot().pose);
        assert_near(steps[0], -140_000.0, 10.0);
        assert_near(steps[1], -70_000.0, 10.0);
        assert_near(pose[0], truth.x - 10.0, 0.002);
        assert_near(pose[1], truth.y - 10.0, 0.002);
        assert_near(pose[2], truth.heading, 0.01);
    }
}

#[test]
fn only_wanted_outputs_are_asked_for() {
    let rig = Rig::up(Protocol::Sercom, &["distance", "proximity"]);
    let last_write = rig.log.iter().rfind(|(_, action)| matches!(action, Action::Write(_)));
    assert_eq!(last_write.unwrap().1, Action::Write(b"\xB2\xBB\x00C\r".to_vec()));
}

#[test]
fn polls_keep_their_grid_and_a_stall_is_counted() {
    let mut rig = Rig::up(Protocol::Sercom, &["distance"]);
    rig.run(10_010);
    let phase = |reading: &(std::time::Duration, _)| reading.0.as_millis() % 50;
    let before = rig.published("distance");
    assert!(before[2..].iter().all(|reading| phase(reading) == phase(&before[2])));
    rig.now += ms(210);
    rig.run(1000);
    assert_eq!(rig.news()[1..], [Action::MissedPeriods(3)]);
    assert_eq!(phase(rig.published("distance").last().unwrap()), phase(&before[2]));
}

#[test]
fn an_epuck_1_is_calibrated_once_and_not_again_against_a_wall() {
    let mut robot = robot_at(19.8, 10.0, 0.0);
    robot.firmware = Firmware::Epuck1;
    let mut rig = Rig::new(robot, settings(Protocol::Sercom, &["distance"])).started();
    assert_eq!(rig.latest("distance"), [IR_RANGE; 8]);
    rig.send("move", [0.0, 0.2 - BODY_RADIUS - 0.02]);
    rig.run(3000);
    rig.hang_up();
    rig.driver.connected(rig.now);
    rig.run(500);
    assert_near(rig.latest("distance")[0], 0.02, 0.001);
}
