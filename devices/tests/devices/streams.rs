use devsgw_devices::*;

use crate::rig::*;

#[test]
fn a_misaligned_wifi_stream_is_dropped_unpublished() {
    for lost in 0..105 {
        let mut rig = Rig::up(Protocol::Wifi, &["ambient", "floor"]);
        rig.piece = 7;
        rig.command("MOVE_FORWARD");
        rig.run(100);
        rig.replies.lose = Some(rig.replies.carried + 105 * 3 + lost);
        rig.run(200);
        assert_eq!(rig.news().last(), Some(&Action::Reconnect), "byte {lost}");
        assert_eq!(rig.robot().wheels, [0, 0]);
        assert!(rig.published("ambient").iter().all(|reading| reading.1 == [4000.0; 8]));
    }
}

#[test]
fn wifi_publishes_once_a_period_and_sets_every_led() {
    let mut rig = Rig::up(Protocol::Wifi, &["distance"]);
    rig.send("leds", 0b1001_0110);
    rig.send("front_led", true);
    rig.log.clear();
    rig.run(1000);
    assert_eq!(rig.published("distance").len(), 20);
    let leds = rig.robot().leds;
    assert_eq!((leds.ring, leds.body, leds.front), (0b1001_0110, false, true));
}

#[test]
fn a_stream_that_falls_silent_is_stopped_and_reopened() {
    for protocol in [Protocol::Wifi, Protocol::Ble] {
        let mut rig = Rig::up(protocol, &[]);
        rig.command("MOVE_FORWARD");
        rig.replies.cut = true;
        rig.run(700);
        assert_eq!(rig.robot().wheels, [0, 0], "nobody sees where it drives");
        rig.run(2400);
        let (paused, silent) = (Trouble::RadioPaused, Trouble::FellSilent);
        assert_eq!(
            rig.news()[1..],
            [Action::Warning(paused), Action::Down(silent), Action::Reconnect]
        );
        assert_eq!((rig.robot().wheels, rig.driver.next_wake()), ([0, 0], None));
    }
}

#[test]
fn ble_repeats_a_lost_write_and_says_what_it_cannot_do() {
    let mut rig = Rig::up(Protocol::Ble, &["proximity", "pose"]);
    assert_eq!(rig.try_send("leds", 1), Err(InputError::Unsupported));
    rig.requests.lose = Some(rig.requests.carried);
    rig.replies.lose = Some(rig.replies.carried);
    rig.send("speed", [300, -300]);
    rig.run(300);
    assert_eq!(rig.robot().wheels, [300, -300]);
    let lacks = Action::Warning(Trouble::LacksOutput("pose"));
    let lacks_leds = Action::Warning(Trouble::LacksInput("leds"));
    assert_eq!(rig.news()[1..], [lacks, lacks_leds, Action::Discarded(Discard::Damaged)]);
}

#[test]
fn a_stream_that_never_starts_is_asked_about_its_selector() {
    for protocol in [Protocol::Wifi, Protocol::Ble] {
        let mut rig = Rig::in_the_open(Firmware::Epuck2, settings(protocol, &[]));
        rig.replies.cut = true;
        rig.run(3100);
        assert_eq!(rig.news(), [Action::Down(Trouble::NoReply(protocol)), Action::Reconnect]);
    }
}

#[test]
fn orders_that_come_faster_than_the_wifi_radio_reads_do_not_pile_up() {
    let mut rig = Rig::up(Protocol::Wifi, &[]);
    for speed in 1..=900 {
        rig.send("speed", [speed, speed]);
        rig.run(2);
        assert!(speed - rig.robot().wheels[0] < 35, "{speed} is {:?}", rig.robot().wheels);
    }
    rig.run(100);
    assert_eq!(rig.robot().wheels, [900, 900]);
}
