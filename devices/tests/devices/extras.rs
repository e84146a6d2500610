//! Speed in metres, colours, sound, and calibration on demand.

use devsgw_codecs::Value;
use devsgw_devices::*;

use crate::rig::*;

const COLOURS: [u8; 12] = [100, 0, 0, 0, 50, 0, 0, 0, 0, 1, 2, 3];

#[test]
fn velocity_drives_its_circle() {
    let mut rig = Rig::up(Protocol::Sercom, &[]);
    rig.send("velocity", [0.05, 0.5]);
    rig.run(6283);
    let pose = rig.robot().pose;
    // The firmware's timer makes the faster wheel 0.8 % too fast.
    assert_near(pose.x, 10.0, 0.006);
    assert_near(pose.y, 10.2, 0.003);
}

#[test]
fn too_fast_a_velocity_keeps_its_curve() {
    for (firmware, top) in [(Firmware::Epuck1, 1000), (Firmware::Epuck2, 1100)] {
        let mut rig = Rig::in_the_open(firmware, settings(Protocol::Sercom, &[])).started();
        // A circle of 0.1 m radius, on which the wheels are 0.0735 and 0.1265 m from the centre.
        let inner = (f64::from(top) * 0.0735 / 0.1265).round() as i16;
        for (velocity, wheels) in [
            ([1.0, 10.0], [inner, top]),
            ([-50.0, 500.0], [-top, -inner]),
            ([0.0, -9.0], [top, -top]),
        ] {
            rig.send("velocity", velocity);
            rig.run(50);
            assert_eq!(rig.robot().wheels, wheels);
        }
    }
}

#[test]
fn values_out_of_range_are_refused_and_change_nothing() {
    let mut rig = Rig::up(Protocol::Sercom, &[]);
    rig.send("speed", [200, 200]);
    let bad: [(&str, Value); 8] = [
        ("velocity", [f64::NAN, 0.0].into()),
        ("velocity", [0.1, f64::INFINITY].into()),
        ("velocity", [1e308, 1e308].into()),
        ("rgb_leds", [101; 12].into()),
        ("rgb_leds", [1; 3].into()),
        ("sound", 6.into()),
        ("sound", f64::NAN.into()),
        ("calibrate", 2.into()),
    ];
    for (port, value) in bad {
        let refusal = rig.try_send(port, value.clone());
        assert!(matches!(refusal, Err(InputError::BadValue(_))), "{port} took {value}");
    }
    rig.run(200);
    let robot = rig.robot();
    assert_eq!((robot.wheels, robot.leds), ([200, 200], Leds::default()));
    assert_eq!((robot.sound, robot.calibrations), (0, 0));
}

#[test]
fn a_colour_outshines_the_ring_and_gives_way_to_it_again() {
    for protocol in [Protocol::Sercom, Protocol::Wifi] {
        let mut rig = Rig::up(protocol, &["distance"]);
        let mut shown = |port, value: Value| {
            rig.send(port, value);
            rig.run(300);
            rig.robot().leds.colours
        };
        let (red, dark) = ([10, 0, 0], [0; 3]);
        assert_eq!(shown("rgb_leds", COLOURS.into()).as_flattened(), COLOURS);
        assert_eq!(shown("leds", 255.into()), [[100, 0, 0], [0, 50, 0], red, [1, 2, 3]]);
        assert_eq!(shown("leds", 0b10.into()).as_flattened(), COLOURS);
        assert_eq!(shown("rgb_leds", [0; 12].into()), [red, dark, dark, dark]);
    }
}

#[test]
fn colours_survive_any_lost_byte() {
    let script = |rig: &mut Rig| {
        rig.send("speed", [100, 200]);
        rig.send("rgb_leds", COLOURS);
        rig.run(60);
    };
    crate::recovery::losing_each_byte(
        || Rig::up(Protocol::Sercom, &[]),
        script,
        |rig, case| {
            let robot = rig.robot();
            assert_eq!(
                (robot.leds.colours.as_flattened(), robot.wheels),
                (&COLOURS[..], [100, 200]),
                "{case}"
            );
        },
    );
}

#[test]
fn a_sound_plays_until_it_is_stopped_or_the_link_closes() {
    for (firmware, protocol) in COUNTING {
        let mut rig = Rig::in_the_open(firmware, settings(protocol, &["distance"])).started();
        for sound in [4, 0, 1, 5] {
            rig.send("sound", sound);
            rig.run(200);
            assert_eq!(rig.robot().sound, sound);
        }
        assert_eq!(rig.news().len(), 1);
        rig.meddle(&farewell(protocol));
        assert_eq!(rig.robot().sound, 0);
    }
}

#[test]
fn over_wifi_a_sound_is_started_in_one_cycle_only() {
    let mut rig = Rig::up(Protocol::Wifi, &[]);
    rig.log.clear();
    rig.send("sound", 2);
    rig.run(200);
    let [(_, Action::Write(commands))] = &rig.log[..] else { panic!("{:?}", rig.log) };
    assert_eq!(commands.chunks(21).map(|command| command[20]).collect::<Vec<_>>(), [0b10, 0]);
}

#[test]
fn a_robot_stands_while_it_calibrates_and_then_goes_on() {
    for (firmware, protocol) in COUNTING {
        let mut robot = robot_at(20.0 - BODY_RADIUS - 0.02, 10.0, 0.0);
        robot.firmware = firmware;
        let mut settings = settings(protocol, &["proximity", "steps"]);
        settings.calibrate = Some(false);
        let mut rig = Rig::new(robot, settings).started();
        rig.send("speed", [-5, -5]);
        rig.send("calibrate", false);
        rig.run(200);
        assert!(rig.latest("proximity")[0] > 300.0);
        rig.send("calibrate", true);
        rig.run_until(|rig| rig.robot().calibrations == 1);
        rig.run(900);
        assert_eq!(rig.robot().wheels, [0, 0], "{firmware}");
        rig.run_until(|rig| rig.robot().wheels == [-5, -5]);
        rig.run(200);
        assert_eq!((rig.latest("proximity")[0], rig.robot().calibrations), (0.0, 1));
        assert_near(rig.latest("steps")[0], -2.0, 2.0);
        assert!(!rig.went_down() && rig.warnings().is_empty(), "{:?}", rig.news());
    }
}

#[test]
fn an_input_that_the_robot_lacks_gets_one_warning() {
    let mut rig = Rig::in_the_open(Firmware::Btcom, settings(Protocol::Sercom, &[])).started();
    for _ in 0..3 {
        assert_eq!(rig.try_send("rgb_leds", COLOURS), Err(InputError::Unsupported));
        rig.run(100);
    }
    assert_eq!(rig.warnings(), [Trouble::LacksInput("rgb_leds")]);
}

#[test]
fn over_wifi_a_stop_beside_a_sound_does_not_erase_it() {
    for (latency, gap) in [0, 10, 40].into_iter().flat_map(|it| [0, 5, 20, 50].map(|gap| (it, gap)))
    {
        let mut rig = Rig::up(Protocol::Wifi, &[]);
        rig.latency = ms(latency);
        for (sound, stops_first) in [(4, true), (0, false), (5, false), (0, true)] {
            rig.send("speed", [100, 100]);
            rig.run(307);
            let mut orders = [("sound", Value::from(sound)), ("speed", [0, 0].into())];
            orders.rotate_left(stops_first.into());
            for (port, value) in orders {
                rig.send(port, value);
                rig.run(gap);
            }
            rig.run(400);
            assert_eq!((rig.robot().sound, rig.robot().wheels), (sound, [0, 0]), "{latency} {gap}");
        }
    }
}

#[test]
fn a_speed_that_keeps_changing_crowds_nothing_out() {
    for protocol in [Protocol::Sercom, Protocol::Wifi] {
        let mut rig = Rig::up(protocol, &["camera", "distance"]);
        rig.latency = ms(15);
        rig.log.clear();
        rig.send("speed", [1, 1]);
        rig.send("sound", 4);
        rig.send("rgb_leds", COLOURS);
        for speed in 2..400 {
            rig.send("speed", [speed, speed]);
            rig.run(10);
        }
        let robot = rig.robot();
        assert_eq!((robot.sound, robot.leds.colours.as_flattened()), (4, &COLOURS[..]));
        let camera = index(OUTPUTS, "camera");
        let is_picture =
            |it: &&(_, Action)| matches!(&it.1, Action::Outputs(bag) if bag[0].0 == camera);
        assert!(rig.log.iter().filter(is_picture).count() >= 3 && robot.wheels[0] > 340);
    }
}
