use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use devsgw_codecs::Value;
use devsgw_devices::*;

use crate::rig::*;

#[test]
fn each_turn_has_its_angle_and_its_led_on_fast_and_slow_links() {
    let turns = [
        ("TURN_45_LEFT", FRAC_PI_4, 7),
        ("TURN_90_LEFT", FRAC_PI_2, 6),
        ("TURN_45_RIGHT", -FRAC_PI_4, 1),
        ("TURN_90_RIGHT", -FRAC_PI_2, 2),
        ("TURN_180", PI, 4),
    ];
    for (protocol, latency) in PROTOCOLS.into_iter().flat_map(|p| [(p, 0), (p, 15), (p, 60)]) {
        for (name, angle, led) in turns {
            let mut rig = Rig::up(protocol, &["done"]);
            rig.latency = ms(latency);
            rig.command(name);
            rig.run_until(|rig| rig.robot().wheels != [0, 0]);
            rig.run(150);
            assert_eq!(rig.robot().leds.ring, if protocol == Protocol::Ble { 0 } else { 1 << led });
            rig.run(3000);
            assert_heading(&mut rig, angle, 1.7);
            let robot = rig.robot();
            assert_eq!((robot.wheels, robot.leds.ring), ([0, 0], 0));
            assert_eq!(rig.published("done").len(), 1);
        }
    }
}

#[test]
fn repeating_a_turn_does_not_restart_it() {
    let mut rig = Rig::up(Protocol::Sercom, &["done"]);
    while rig.published("done").is_empty() {
        assert!(rig.now < ms(1200));
        rig.command("TURN_90_LEFT");
        rig.run(10);
    }
    rig.run(1000);
    assert_heading(&mut rig, FRAC_PI_2, 0.5);
}

#[test]
fn the_last_command_during_a_turn_follows_it() {
    let mut rig = Rig::up(Protocol::Sercom, &[]);
    for name in ["TURN_90_LEFT", "TURN_45_RIGHT", "MOVE_FORWARD"] {
        rig.command(name);
        rig.run(100);
    }
    assert_eq!(rig.robot().wheels, [-400, 400]);
    rig.run(1000);
    assert_heading(&mut rig, FRAC_PI_2, 0.5);
    assert_eq!((rig.robot().wheels, rig.robot().leds.ring), ([500, 500], 1));
}

#[test]
fn stopping_cuts_a_turn_short_and_drops_what_waited() {
    let ways: [fn(&mut Rig); 3] = [
        |rig| rig.command("STOP"),
        |rig| rig.send("speed", [0, 0]),
        |rig| rig.driver.stop(rig.now),
    ];
    for stop in ways {
        let mut rig = Rig::up(Protocol::Sercom, &["done"]);
        rig.command("TURN_180");
        rig.command("MOVE_FORWARD");
        rig.run(200);
        stop(&mut rig);
        // A reply may be under way.
        rig.run(12);
        assert_eq!(rig.robot().wheels, [0, 0]);
        rig.run(3000);
        assert_eq!((rig.robot().wheels, rig.published("done").len()), ([0, 0], 0));
    }
}

#[test]
fn a_move_turns_then_goes_and_is_done_with_a_reading() {
    for protocol in PROTOCOLS {
        for (radians, metres) in [(FRAC_PI_2, 0.2), (-0.3, -0.1), (0.0, 0.0004), (0.0, 0.0)] {
            let mut rig = Rig::up(protocol, &["done", "distance"]);
            rig.send("move", [radians, metres]);
            rig.run(5000);
            let pose = rig.robot().pose;
            assert_near(pose.x - 10.0, metres * radians.cos(), 0.005);
            assert_near(pose.y - 10.0, metres * radians.sin(), 0.005);
            let [(time, _)] = rig.published("done")[..] else { panic!("not done once") };
            assert!(rig.published("distance").iter().any(|reading| reading.0 == time));
        }
    }
}

#[test]
fn a_command_does_not_wait_for_the_period() {
    let mut slow = settings(Protocol::Sercom, &["distance"]);
    slow.period = ms(5000);
    slow.commands = [10, 11, 12, 13, 14, 15, 16];
    let mut rig = Rig::in_the_open(Firmware::Epuck2, slow);
    rig.run(200);
    assert_eq!(rig.try_send("command", 1), Err(InputError::UnknownCommand(1)));
    rig.send("command", 11);
    rig.run(3);
    assert_eq!(rig.robot().wheels, [500, 500]);
    rig.send("command", 13);
    rig.run(1000);
    assert_heading(&mut rig, FRAC_PI_2, 0.5);
    assert_eq!(rig.published("distance").len(), 1);
}

#[test]
fn a_refused_input_changes_nothing() {
    let mut rig = Rig::up(Protocol::Sercom, &[]);
    rig.send("speed", [1100, -1100]);
    let bad: [(&str, Value); 9] = [
        ("command", 7.into()),
        ("command", 1.5.into()),
        ("speed", [1101, 0].into()),
        ("speed", [0, i16::MIN].into()),
        ("speed", [1, 2, 3].into()),
        ("move", [f64::NAN, 0.0].into()),
        ("move", [0.0, 1e300].into()),
        ("leds", 256.into()),
        ("body_led", "on".into()),
    ];
    for (port, value) in bad {
        assert!(rig.try_send(port, value.clone()).is_err(), "{port} took {value}");
    }
    assert_eq!(rig.driver.input(rig.now, 99, &0.into()), Err(InputError::UnknownPort(99)));
    rig.run(200);
    assert_eq!((rig.robot().wheels, rig.robot().leds), ([1100, -1100], Leds::default()));
}

#[test]
fn settings_that_cannot_work_are_named() {
    let refusal = |change: fn(&mut Settings)| {
        let mut settings = Settings::default();
        change(&mut settings);
        Driver::new(settings).err().unwrap().to_string()
    };
    assert_eq!(refusal(|it| it.period = ms(0)), "`period` must be from 1ms to 10s");
    assert_eq!(refusal(|it| it.commands[6] = 0), "`commands` gives 0 to STOP and TURN_180");
    assert!(refusal(|it| it.turn_speed = 0).starts_with("`turn_speed`"));
    assert!(refusal(|it| it.geometry.axle_length = f64::NAN).starts_with("`axle_length`"));
}
