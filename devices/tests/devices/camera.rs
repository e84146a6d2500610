//! The `camera` output.

use std::f64::consts::FRAC_PI_2;
use std::time::Duration;

use devsgw_codecs::{Picture, Pixels, Value};
use devsgw_devices::*;

use crate::rig::*;

fn with_camera(
    protocol: Protocol,
    size: Option<[u16; 2]>,
    pixels: Pixels,
    period: u64,
) -> Settings {
    let mut settings = settings(protocol, &["camera", "distance", "done"]);
    (settings.camera.size, settings.camera.pixels) = (size, pixels);
    settings.camera.period = ms(period);
    settings
}

/// Another robot stands to the left of straight ahead, so that a picture has a left and a top.
fn facing_another(firmware: Firmware, settings: Settings) -> Rig {
    let mut rig = Rig::in_the_open(firmware, settings);
    rig.arena.add_robot(&robot_at(10.5, 10.04, 0.0)).unwrap();
    rig.started()
}

fn pictures(rig: &Rig) -> Vec<(Duration, Value)> {
    let camera = index(OUTPUTS, "camera");
    let picture = |(time, action): &(Duration, Action)| match action {
        Action::Outputs(bag) if bag[0].0 == camera => Some((*time, bag[0].1.clone())),
        _ => None,
    };
    rig.log.iter().filter_map(picture).collect()
}

fn next_picture(rig: &mut Rig) -> Value {
    rig.log.clear();
    rig.run_until(|rig| !pictures(rig).is_empty());
    pictures(rig).remove(0).1
}

#[test]
fn every_robot_and_link_gives_the_same_picture() {
    for pixels in [Pixels::Colour, Pixels::Grey] {
        let taken = COUNTING.map(|(firmware, protocol)| {
            next_picture(&mut facing_another(
                firmware,
                with_camera(protocol, Some([40, 30]), pixels, 1000),
            ))
        });
        let first = Picture::of(&taken[0]).unwrap();
        assert_eq!((first.width, first.height, first.pixels), (40, 30, pixels));
        let pixel = |x: usize, y: usize| first.data[(y * 40 + x) * pixels.size()];
        assert_ne!(pixel(2, 14), pixel(37, 14), "the other robot is on the left");
        for other in &taken {
            // Over WiFi, grey is made from colours that have lost their low bits.
            let pairs = Picture::of(other).unwrap().data.iter().zip(first.data);
            let slack = if pixels == Pixels::Grey { 7 } else { 0 };
            assert!(pairs.into_iter().all(|(a, b)| a.abs_diff(*b) <= slack));
        }
    }
}

#[test]
fn a_rotated_picture_has_its_right_edge_on_top() {
    let [upright, turned] = [0, 1].map(|quarter_turns| {
        let mut settings = with_camera(Protocol::Sercom, Some([40, 30]), Pixels::Grey, 1000);
        settings.camera.quarter_turns = quarter_turns;
        next_picture(&mut facing_another(Firmware::Epuck2, settings))
    });
    let (upright, turned) = (Picture::of(&upright).unwrap(), Picture::of(&turned).unwrap());
    assert_eq!((turned.width, turned.height), (30, 40));
    for (x, y) in (0..40).flat_map(|x| (0..30).map(move |y| (x, y))) {
        assert_eq!(turned.data[(39 - x) * 30 + y], upright.data[y * 40 + x]);
    }
}

/// The manual gives these figures.
#[test]
fn each_link_allows_its_rate_and_delays_a_stop_by_one_picture_at_most() {
    let (sercom, wifi) = (Protocol::Sercom, Protocol::Wifi);
    let cases = [
        (Firmware::Epuck1, sercom, [40, 40], Pixels::Colour, 1.4, 710),
        (Firmware::Epuck1, sercom, [40, 40], Pixels::Grey, 2.7, 360),
        (Firmware::Epuck2, sercom, [40, 40], Pixels::Colour, 2.5, 390),
        (Firmware::Epuck2, sercom, [40, 40], Pixels::Grey, 3.9, 250),
        (Firmware::Epuck2, sercom, [160, 2], Pixels::Grey, 7.0, 140),
        (Firmware::Epuck2, wifi, [160, 120], Pixels::Colour, 6.6, 170),
    ];
    for (firmware, protocol, size, pixels, rate, longest) in cases {
        let mut rig =
            Rig::in_the_open(firmware, with_camera(protocol, Some(size), pixels, 1)).started();
        rig.log.clear();
        rig.run(20_000);
        assert_near(pictures(&rig).len() as f64 / 20.0, rate, 0.1);
        assert!(rig.published("distance").len() + 1 >= pictures(&rig).len(), "readings starve");
        let delays = (0..60).map(|wait| {
            rig.log.clear();
            rig.send("speed", [300, -300]);
            rig.run_until(|rig| rig.robot().wheels != [0, 0]);
            rig.run(wait * 7);
            rig.driver.stop(rig.now);
            rig.run_until(|rig| rig.robot().wheels == [0, 0])
        });
        let delay = delays.max().unwrap();
        assert!(delay <= ms(longest) && delay > ms(longest / 2), "{firmware} {size:?}: {delay:?}");
    }
}

#[test]
fn pictures_keep_their_own_period_and_spoil_no_turn() {
    for (firmware, protocol) in COUNTING {
        let mut rig = facing_another(firmware, with_camera(protocol, None, Pixels::Colour, 2000));
        rig.run(1000);
        rig.log.clear();
        rig.run(10_000);
        assert_eq!(pictures(&rig).len(), 5);

        let mut rig = facing_another(firmware, with_camera(protocol, None, Pixels::Colour, 1));
        rig.command("TURN_90_LEFT");
        rig.run(5000);
        assert_eq!(rig.published("done").len(), 1);
        assert_heading(&mut rig, FRAC_PI_2, 2.0);
    }
}

#[test]
fn a_wifi_picture_is_not_the_one_that_the_radio_kept_from_the_last_period() {
    let settings = with_camera(Protocol::Wifi, None, Pixels::Colour, 5000);
    let mut rig = facing_another(Firmware::Epuck2, settings);
    let before = next_picture(&mut rig);
    rig.command("TURN_90_LEFT");
    let after = next_picture(&mut rig);
    assert_eq!(Picture::of(&after).map(|it| (it.width, it.height)), Some((160, 120)));
    assert!(after != before && after == next_picture(&mut rig));
}

#[test]
fn a_picture_that_lost_a_byte_or_was_cut_off_is_never_published() {
    for (protocol, len) in [(Protocol::Sercom, 3208), (Protocol::Wifi, 38_401)] {
        let make =
            || facing_another(Firmware::Epuck2, with_camera(protocol, None, Pixels::Colour, 1));
        let whole = next_picture(&mut make());
        for lost in (0..len).step_by(len / 40) {
            let mut rig = make();
            rig.replies.lose = Some(rig.replies.carried + lost);
            rig.run(2500);
            assert!(rig.news().iter().any(|it| matches!(it, Action::Discarded(_))), "byte {lost}");
            assert!(pictures(&rig).iter().all(|it| it.1 == whole), "byte {lost}");
        }
    }
    let mut rig =
        facing_another(Firmware::Epuck2, with_camera(Protocol::Sercom, None, Pixels::Colour, 1));
    next_picture(&mut rig);
    let start = rig.replies.carried;
    rig.run_until(|rig| rig.replies.carried > start + 1500);
    rig.log.clear();
    rig.replies.cut = true;
    rig.run(3000);
    assert_eq!(pictures(&rig), []);
}

#[test]
fn a_size_that_cannot_be_held_is_refused_with_the_largest_that_can() {
    let refusal = |protocol, size, pixels| {
        with_camera(protocol, Some(size), pixels, 1000).check().unwrap_err().to_string()
    };
    let cases = [
        (refusal(Protocol::Sercom, [160, 120], Pixels::Colour), "holds 4136", "[52, 39]"),
        (refusal(Protocol::Sercom, [100, 100], Pixels::Grey), "takes 10000 bytes", "[64, 64]"),
        (refusal(Protocol::Sercom, [640, 2], Pixels::Grey), "160 by 120", "[160, 2]"),
        (refusal(Protocol::Sercom, [15, 15], Pixels::Grey), "multiple of 4", "[14, 14]"),
        (refusal(Protocol::Wifi, [640, 480], Pixels::Colour), "160 by 120", "[160, 120]"),
        (refusal(Protocol::Wifi, [0, 0], Pixels::Colour), "under 2 pixels", "[2, 2]"),
    ];
    for (said, cause, largest) in cases {
        assert!(said.contains(cause) && said.ends_with(largest), "{said}");
    }
}

#[test]
fn a_robot_that_cannot_give_the_picture_says_so_once_and_goes_on() {
    let cases = [
        (Firmware::Epuck1, Protocol::Sercom, Trouble::PictureTooLarge([48, 35])),
        (Firmware::Epuck2, Protocol::Ble, Trouble::LacksOutput("camera")),
    ];
    for (firmware, protocol, trouble) in cases {
        let settings = with_camera(protocol, Some([52, 38]), Pixels::Colour, 100);
        let mut rig = Rig::in_the_open(firmware, settings).started();
        rig.run(1000);
        assert_eq!((rig.warnings(), pictures(&rig)), (vec![trouble], vec![]));
        assert!(rig.published("distance").len() > 10);
    }
}

#[test]
fn the_farewell_works_in_the_middle_of_a_picture() {
    for (firmware, protocol) in COUNTING {
        for wait in (0..700).step_by(50) {
            let settings = with_camera(protocol, None, Pixels::Colour, 1);
            let mut rig = Rig::in_the_open(firmware, settings).started();
            rig.send("speed", [100, 100]);
            rig.send("body_led", true);
            rig.run(2000 + wait);
            rig.meddle(&farewell(protocol));
            let robot = rig.robot();
            assert_eq!((robot.wheels, robot.leds), ([0, 0], Leds::default()), "{firmware} {wait}");
        }
    }
}
