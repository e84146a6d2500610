//! What the vendor's firmware does that a driver can get wrong.

use std::f64::consts::FRAC_PI_2;

use devsgw_devices::*;

use crate::rig::*;

/// Gives the true angle, and checks that the wheels stand from `done` on.
fn quarter_turn(rig: &mut Rig) -> f64 {
    let (before, dones) = (rig.robot().pose.heading, rig.published("done").len());
    rig.command("TURN_90_LEFT");
    rig.run_until(|rig| rig.published("done").len() > dones);
    for _ in 0..30 {
        assert_eq!(rig.robot().wheels, [0, 0], "done came before the wheels stood");
        rig.run(10);
    }
    (rig.robot().pose.heading - before).to_degrees().rem_euclid(360.0)
}

#[test]
fn a_quarter_turn_is_within_two_degrees_with_every_sensor_read() {
    let all: Vec<_> = OUTPUTS.iter().map(|it| it.name).filter(|it| *it != "camera").collect();
    for (firmware, protocol) in COUNTING {
        for latency in [0, 5, 15, 40] {
            let mut rig = Rig::in_the_open(firmware, settings(protocol, &all));
            rig.latency = ms(latency);
            let mut rig = rig.started();
            // Each begins at another moment of the period.
            for wait in 0..14 {
                rig.run(wait * 4);
                let angle = quarter_turn(&mut rig);
                assert!((angle - 90.0).abs() < 2.0, "{firmware} {protocol:?} {latency}: {angle}");
            }
            let told = rig.latest("pose")[2];
            assert_heading(&mut rig, told, 0.5);
        }
    }
}

#[test]
fn the_acceleration_of_an_epuck_2_costs_no_readings() {
    let mut rig = Rig::up(Protocol::Sercom, &["acceleration", "distance"]);
    rig.log.clear();
    rig.run(3000);
    assert_eq!((rig.published("distance").len(), rig.news()), (60, vec![]));
    assert_eq!(rig.latest("acceleration"), [0.0, 0.0, 768.0]);
}

#[test]
fn gravity_is_not_doubled_after_another_program_read_the_acceleration() {
    let mut rig = Rig::up(Protocol::Sercom, &["acceleration"]);
    rig.hang_up();
    rig.meddle(b"\0A\rA\r");
    rig.reconnect();
    assert_eq!(rig.latest("acceleration"), [0.0, 0.0, 768.0]);
}

#[test]
fn an_epuck_1_is_calibrated_again_after_a_battery_swap_and_only_then() {
    let mut rig =
        Rig::in_the_open(Firmware::Epuck1, settings(Protocol::Sercom, &["distance", "steps"]))
            .started();
    rig.send("move", [0.0, 0.01]);
    rig.run(1000);
    let steps = rig.latest("steps");
    rig.hang_up();
    rig.reconnect();
    assert_eq!(rig.robot().calibrations, 1);

    rig.hang_up();
    let mut banner_that_nobody_hears = Vec::new();
    rig.arena.reboot(rig.id, rig.now, &mut banner_that_nobody_hears);
    rig.reconnect();
    assert_eq!(rig.latest("distance"), [IR_RANGE; 8]);
    assert_eq!((rig.robot().calibrations, rig.latest("steps")), (1, steps));
}

#[test]
fn a_last_stop_over_wifi_is_confirmed_only_once_the_wheels_stand() {
    for pauses in [false, true] {
        let mut rig = Rig::up(Protocol::Wifi, &[]);
        rig.command("MOVE_FORWARD");
        rig.run(200);
        if pauses {
            rig.arena.upset_radio(rig.id);
        }
        rig.run(50);
        let (closed, mut heard) = (rig.now, Vec::new());
        rig.arena.exchange(rig.id, closed, &farewell(Protocol::Wifi), &mut heard);
        while !shows_wifi_stop(&heard) {
            rig.now = rig.arena.next_wake(rig.id).unwrap();
            rig.arena.exchange(rig.id, rig.now, &[], &mut heard);
            assert!(rig.now < closed + ms(1400));
        }
        assert_eq!((rig.robot().wheels, rig.now > closed + ms(900)), ([0, 0], pauses));
    }
}

#[test]
fn wheels_that_creep_do_not_pass_for_standing() {
    let mut rig = Rig::up(Protocol::Wifi, &[]);
    rig.send("speed", [6, 6]);
    rig.run(200);
    let mut heard = Vec::new();
    while rig.now < ms(5000) {
        rig.now = rig.arena.next_wake(rig.id).unwrap();
        rig.arena.exchange(rig.id, rig.now, &[], &mut heard);
        assert!(!shows_wifi_stop(&heard));
    }
}

#[test]
fn a_start_that_tcp_holds_back_is_not_taken_for_stuck() {
    for (radians, hold) in [(FRAC_PI_2, 600), (FRAC_PI_2, 900), (0.3, 900), (3.0, 1100)] {
        let mut rig = Rig::up(Protocol::Wifi, &["done"]);
        rig.requests.held_until = rig.now + ms(hold);
        rig.send("move", [radians, 0.0]);
        rig.run(8000);
        assert_eq!((rig.published("done").len(), rig.warnings()), (1, vec![]), "{hold}");
        assert_heading(&mut rig, radians, 2.0);
    }
}

#[test]
fn a_paused_wifi_radio_never_reads_the_stop_of_a_host_that_has_gone() {
    let mut rig = Rig::up(Protocol::Wifi, &[]);
    rig.command("MOVE_FORWARD");
    rig.run(200);
    rig.arena.upset_radio(rig.id);
    rig.run(50);
    rig.arena.exchange(rig.id, rig.now, &farewell(Protocol::Wifi), &mut Vec::new());
    rig.hang_up();
    rig.run(5000);
    assert_eq!(rig.robot().wheels, [500, 500]);
}

#[test]
fn a_radio_that_pauses_stays_up_and_keeps_its_orders() {
    for protocol in [Protocol::Wifi, Protocol::Ble] {
        let mut rig = Rig::up(protocol, &["distance"]);
        rig.send("speed", [300, 200]);
        rig.run(200);
        rig.arena.upset_radio(rig.id);
        rig.run(1600);
        assert_eq!(rig.robot().wheels, [300, 200]);
        assert!(!rig.went_down());
        assert_eq!(rig.warnings(), [Trouble::RadioPaused]);
    }
}

#[test]
fn a_turn_over_wifi_ends_at_its_angle_in_spite_of_a_pause() {
    for wait in [0, 100, 400, 790] {
        let mut rig = Rig::up(Protocol::Wifi, &["done"]);
        rig.command("TURN_90_LEFT");
        rig.run(wait);
        rig.arena.upset_radio(rig.id);
        rig.run_until(|rig| !rig.published("done").is_empty());
        assert_heading(&mut rig, FRAC_PI_2, 2.0);
    }
}

#[test]
fn wifi_calibrates_once_whatever_the_round_trip() {
    for latency in [0, 15, 60] {
        let mut settings = settings(Protocol::Wifi, &["distance"]);
        settings.calibrate = Some(true);
        let mut rig = Rig::in_the_open(Firmware::Epuck2, settings);
        rig.latency = ms(latency);
        rig.run(8000);
        assert_eq!((rig.robot().calibrations, rig.news()), (1, vec![Action::Up(Firmware::Epuck2)]));
    }
}

#[test]
fn the_first_wifi_packet_is_from_before_the_connection() {
    let mut rig = Rig::up(Protocol::Wifi, &["steps"]);
    rig.command("MOVE_FORWARD");
    rig.run(200);
    rig.hang_up();
    rig.run(3000);
    let before = rig.latest("steps")[0];
    rig.reconnect();
    // The robot drove 1,500 steps on its own, and up to a period before the link closed.
    assert_near(rig.latest("steps")[0], before, 30.0);
}

#[test]
fn a_turn_or_move_whose_counters_stand_still_is_given_up() {
    let ways: [fn(&mut Rig); 4] = [
        |rig| rig.command("TURN_180"),
        |rig| rig.command("TURN_45_LEFT"),
        |rig| rig.send("move", [0.0, 100.0]),
        |rig| rig.send("move", [0.05, 0.0]),
    ];
    for start in ways {
        let mut settings = settings(Protocol::Wifi, &["done"]);
        settings.period = ms(10_000);
        let mut rig = Rig::in_the_open(Firmware::WebotsServer, settings).started();
        start(&mut rig);
        rig.run_until(|rig| rig.robot().wheels != [0, 0]);
        rig.run(2600);
        assert_eq!((rig.robot().wheels, rig.warnings()), ([0, 0], vec![Trouble::StepsStandStill]));
        assert_eq!(rig.published("done"), []);
        rig.command("MOVE_FORWARD");
        rig.run(100);
        assert_eq!(rig.robot().wheels, [500, 500]);
    }
}

#[test]
fn a_slow_move_at_a_long_period_is_not_taken_for_stuck() {
    for (firmware, protocol) in COUNTING {
        let mut settings = settings(protocol, &["done"]);
        (settings.period, settings.cruise_speed) = (ms(10_000), 3);
        let mut rig = Rig::in_the_open(firmware, settings).started();
        rig.send("move", [0.0, 0.005]);
        rig.run(20_000);
        assert_eq!((rig.published("done").len(), rig.warnings()), (1, vec![]), "{firmware}");
        assert_near(rig.robot().travelled, 0.005, 0.0006);
    }
}

#[test]
fn light_beyond_twelve_bits_is_clamped() {
    let settings = settings(Protocol::Wifi, &["ambient"]);
    let rig = Rig::in_the_open(Firmware::WebotsServer, settings).started();
    assert_eq!(rig.latest("ambient"), [4095.0; 8]);
}

#[test]
fn no_target_is_two_metres() {
    for protocol in [Protocol::Sercom, Protocol::Wifi] {
        let mut rig = Rig::up(protocol, &["time_of_flight"]);
        rig.run(300);
        assert_eq!(rig.latest("time_of_flight"), [2.0]);
    }
}

#[test]
fn a_missing_ground_module_gets_one_warning_and_no_reading() {
    for (firmware, protocol) in COUNTING {
        let mut robot = robot_at(10.0, 10.0, 0.0);
        (robot.firmware, robot.has_ground_module) = (firmware, false);
        let rig = Rig::new(robot, settings(protocol, &["floor", "distance"])).started();
        assert_eq!(rig.warnings(), [Trouble::LacksGroundModule]);
        assert!(rig.published("floor").is_empty() && rig.published("distance").len() > 1);
    }
}

#[test]
fn proximity_below_zero_is_zero() {
    let mut robot = robot_at(20.0 - BODY_RADIUS - 0.08, 10.0, 0.0);
    robot.firmware = Firmware::Webots;
    let mut settings = settings(Protocol::Sercom, &["proximity"]);
    // With a wall in sight, which makes the offset too high for free space.
    settings.calibrate = Some(true);
    let mut rig = Rig::new(robot, settings).started();
    rig.send("speed", [-500, -500]);
    rig.log.clear();
    rig.run(3000);
    assert_eq!((rig.published("proximity").len(), rig.news()), (60, vec![]));
    assert_eq!(rig.latest("proximity"), [0.0; 8]);
}

#[test]
fn sensors_that_another_program_turned_off_are_turned_on() {
    let robot = robot_at(20.0 - BODY_RADIUS - 0.1, 10.0, 0.0);
    let mut rig = Rig::new(robot, settings(Protocol::Sercom, &["distance", "time_of_flight"]));
    rig.run(1000);
    rig.hang_up();
    rig.meddle(b"\0\xf0\0\xef\0\0");
    rig.reconnect();
    rig.send("move", [0.0, 0.08]);
    rig.run(2000);
    assert_near(rig.latest("distance")[0], 0.02, 0.001);
    assert_near(rig.latest("time_of_flight")[0], 0.02, 0.001);
}

#[test]
fn the_farewell_leaves_no_led_on() {
    for (firmware, protocol) in COUNTING {
        let mut rig = Rig::in_the_open(firmware, settings(protocol, &[])).started();
        for port in ["leds", "body_led", "front_led"] {
            rig.send(port, 1);
        }
        rig.run(200);
        let leds = rig.robot().leds;
        assert_eq!((leds.ring, leds.body, leds.front), (1, true, true));
        rig.meddle(&farewell(protocol));
        assert_eq!(rig.robot().leds, Leds::default(), "{firmware}");
    }
}

#[test]
fn over_ble_done_comes_after_the_wheels_stand() {
    for latency in [0, 15, 40, 80] {
        let mut rig = Rig::up(Protocol::Ble, &["done"]);
        rig.latency = ms(latency);
        for wait in 0..15 {
            rig.run(wait * 5);
            assert_near(quarter_turn(&mut rig), 90.0, 2.0);
        }
    }
}
