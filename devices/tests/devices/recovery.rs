use std::f64::consts::FRAC_PI_2;

use devsgw_devices::*;
use proptest::prelude::*;

use crate::rig::*;

/// Runs `script` once for each byte that it puts on the link, losing that byte.
pub fn losing_each_byte(
    make: impl Fn() -> Rig,
    script: impl Fn(&mut Rig),
    check: impl Fn(&mut Rig, &str),
) {
    let mut clean = make();
    let first = [clean.requests.carried, clean.replies.carried];
    script(&mut clean);
    let end = [clean.requests.carried, clean.replies.carried];
    for (lane, name) in ["request", "reply"].into_iter().enumerate() {
        assert!(end[lane] > first[lane]);
        for lost in first[lane]..end[lane] {
            let mut rig = make();
            [&mut rig.requests, &mut rig.replies][lane].lose = Some(lost);
            script(&mut rig);
            rig.run(2500);
            check(&mut rig, &format!("without {name} byte {lost}"));
        }
    }
}

#[test]
fn any_lost_byte_leaves_the_commanded_speed_and_only_true_readings() {
    // Some of these, read as opcodes, fetch an image, set the counters or turn sensors off.
    let speeds = [[300, 300], [-300, 300], [0, 0], [183, 176], [240, 239], [0, -69], [82, 76]];
    for (firmware, speed) in FIRMWARES.into_iter().flat_map(|f| speeds.map(|speed| (f, speed))) {
        let make = || {
            let outputs = ["proximity", "ambient", "steps", "floor", "acceleration"];
            let mut rig =
                Rig::in_the_open(firmware, settings(Protocol::Sercom, &outputs)).started();
            rig.piece = 1;
            rig.send("speed", [100, 100]);
            rig.run(20);
            rig
        };
        let script = |rig: &mut Rig| {
            rig.send("speed", speed);
            rig.send("leds", 0b0100_0001);
            rig.send("body_led", true);
            rig.run(70);
        };
        losing_each_byte(make, script, |rig, case| {
            let case = format!("{firmware} at {speed:?} {case}: {:?}", rig.news());
            let robot = rig.robot();
            assert_eq!(robot.wheels, speed, "{case}");
            assert_eq!((robot.leds.ring, robot.leds.body), (0b0100_0001, true), "{case}");
            assert!(!rig.went_down(), "{case}");
            for (port, truth) in [("proximity", 0.0), ("ambient", 4000.0), ("floor", 900.0)] {
                let published = rig.published(port);
                assert!(published.iter().flat_map(|it| &it.1).all(|&it| it == truth), "{case}");
                assert!(published.last().unwrap().0 + ms(50) >= rig.now, "{case}");
            }
            assert!(rig.latest("steps").iter().all(|steps| steps.abs() < 1500.0), "{case}");
        });
    }
}

#[test]
fn a_request_that_a_lost_byte_turns_into_a_calibration_leaves_the_robot_at_its_speed_or_at_rest() {
    for firmware in FIRMWARES {
        let make = || Rig::in_the_open(firmware, settings(Protocol::Sercom, &["steps"])).started();
        let script = |rig: &mut Rig| {
            rig.send("speed", [82, i16::from(b'K')]);
            rig.run(70);
        };
        losing_each_byte(make, script, |rig, case| {
            rig.run(8000);
            let expected = if rig.went_down() { [0, 0] } else { [82, 75] };
            assert_eq!((rig.driver.is_up(), rig.robot().wheels), (true, expected), "{case}");
        });
    }
}

#[test]
fn any_lost_byte_of_the_handshake_still_identifies_the_robot() {
    for firmware in [Firmware::Epuck1, Firmware::Btcom, Firmware::Epuck2] {
        let make = || {
            let mut settings = settings(Protocol::Sercom, &["floor"]);
            settings.calibrate = Some(false);
            Rig::in_the_open(firmware, settings)
        };
        losing_each_byte(
            make,
            |rig| rig.run(80),
            |rig, case| {
                assert_eq!(rig.news()[0], Action::Up(firmware), "{case}");
                assert_eq!(rig.robot().wheels, [0, 0], "{case}");
                assert_eq!(rig.latest("floor"), [900.0; 3], "{case}");
            },
        );
    }
}

#[test]
fn a_turn_keeps_its_angle_whichever_byte_is_lost() {
    let script = |rig: &mut Rig| {
        rig.command("TURN_90_LEFT");
        rig.run(900);
    };
    losing_each_byte(
        || Rig::up(Protocol::Sercom, &["done"]),
        script,
        |rig, case| {
            let robot = rig.robot();
            assert!((robot.pose.heading - FRAC_PI_2).abs() < 0.03, "{case}: {:?}", robot.pose);
            assert_eq!((robot.wheels, rig.published("done").len()), ([0, 0], 1), "{case}");
        },
    );
}

#[test]
fn a_damaged_request_does_not_leave_the_robot_blind() {
    let make = || {
        let mut rig =
            Rig::new(robot_at(19.93, 10.0, 0.0), settings(Protocol::Sercom, &["distance"]));
        rig.run(200);
        rig
    };
    let script = |rig: &mut Rig| {
        rig.send("speed", [0x00F0, 0x00F0]);
        rig.run(20);
    };
    losing_each_byte(make, script, |rig, case| assert!(rig.latest("distance")[0] < 0.05, "{case}"));
}

#[test]
fn a_reconnect_stops_the_robot_and_replays_nothing() {
    for protocol in PROTOCOLS {
        let mut rig = Rig::up(protocol, &["distance"]);
        rig.command("MOVE_FORWARD");
        rig.run(100);
        rig.send("speed", [700, 700]);
        rig.hang_up();
        rig.run(5000);
        assert_eq!(rig.robot().wheels, [500, 500], "the firmware never stops by itself");
        assert_eq!(rig.try_send("command", 1), Err(InputError::NotReady));
        rig.driver.connected(rig.now);
        assert_eq!(rig.try_send("command", 1), Err(InputError::NotReady));
        rig.run(2000);
        assert_eq!(rig.robot().wheels, [0, 0]);
        let up = Action::Up(Firmware::Epuck2);
        assert_eq!(rig.news(), [up.clone(), Action::Down(Trouble::LinkClosed), up]);
    }
}

#[test]
fn a_robot_that_was_silent_for_long_comes_back_at_rest() {
    let mut rig = Rig::up(Protocol::Sercom, &[]);
    rig.command("MOVE_FORWARD");
    rig.run(100);
    (rig.requests.cut, rig.replies.cut) = (true, true);
    rig.run(5000);
    (rig.requests.cut, rig.replies.cut) = (false, false);
    rig.run(1000);
    let down = Action::Down(Trouble::NoReply(Protocol::Sercom));
    let up = Action::Up(Firmware::Epuck2);
    assert_eq!(rig.news()[1..], [Action::Discarded(Discard::Timeout), down, Action::Reconnect, up]);
    assert_eq!(rig.robot().wheels, [0, 0]);
}

#[test]
fn a_reboot_is_reported_and_replays_nothing() {
    for (firmware, piece) in FIRMWARES.into_iter().flat_map(|f| [(f, 1), (f, 1000)]) {
        let mut rig =
            Rig::in_the_open(firmware, settings(Protocol::Sercom, &["steps", "proximity"]))
                .started();
        rig.command("MOVE_FORWARD");
        rig.run(1000);
        let (steps, mut banner) = (rig.latest("steps"), Vec::new());
        rig.arena.reboot(rig.id, rig.now, &mut banner);
        banner.chunks(piece).for_each(|piece| rig.driver.received(rig.now, piece));
        rig.run(4000);
        assert!(rig.news().contains(&Action::Down(Trouble::Rebooted)) && rig.driver.is_up());
        assert_eq!(rig.robot().wheels, [0, 0]);
        assert_eq!(rig.latest("steps"), steps);
        assert_eq!(rig.latest("proximity"), [0.0; 8], "calibrated again");
    }
}

/// What a driver reports in three seconds with this at the other end.
fn verdicts(mut peer: impl FnMut(&[u8]) -> Vec<u8>) -> Vec<Action> {
    let mut driver = Driver::new(Settings::default()).unwrap();
    let (mut now, mut verdicts) = (ms(0), Vec::new());
    driver.connected(now);
    while now < ms(3000) {
        match driver.next_action() {
            Some(Action::Write(bytes)) => driver.received(now, &peer(&bytes)),
            Some(other) => verdicts.push(other),
            None => {
                now = driver.next_wake().unwrap();
                driver.tick(now);
            }
        }
    }
    verdicts
}

#[test]
fn each_wrong_peer_gets_its_own_diagnosis_once() {
    let sercom = Protocol::Sercom;
    assert_eq!(verdicts(|_| vec![]), [Action::Down(Trouble::NoReply(sercom))]);
    assert_eq!(verdicts(<[u8]>::to_vec), [Action::Down(Trouble::Echo)]);
    assert_eq!(verdicts(|_| b"+$#00".to_vec()), [Action::Down(Trouble::Debugger)]);
    assert_eq!(verdicts(|_| vec![0xF8, 0x80]), [Action::Down(Trouble::Gibberish(sercom))]);
}

#[test]
fn an_unfamiliar_firmware_comes_up() {
    let rig = Rig::in_the_open(Firmware::Webots, Settings::default()).started();
    assert_eq!(rig.news(), [Action::Up(Firmware::Other)]);
}

proptest! {
    #[test]
    fn arbitrary_replies_neither_panic_nor_stall(
        protocol in prop::sample::select(&PROTOCOLS[..]),
        noise in prop::collection::vec((0..80u64, prop::collection::vec(any::<u8>(), 0..120)), 0..20),
    ) {
        let all: Vec<_> = OUTPUTS.iter().map(|port| port.name).collect();
        let mut rig = Rig::up(protocol, &all);
        rig.send("move", [1.0, 0.1]);
        for (wait, bytes) in noise {
            rig.driver.received(rig.now, &bytes);
            rig.run(wait);
        }
        if protocol == Protocol::Sercom {
            rig.run(2000);
            prop_assert!(rig.published("distance").last().unwrap().0 + ms(500) >= rig.now);
        }
    }
}
