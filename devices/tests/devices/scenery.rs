//! Lines, patches, lamps and the earth's field, as the firmware reports them.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use devsgw_devices::*;

use crate::rig::*;

/// The e-puck 2's block of all sensors.
fn sensors(spec: &ArenaSpec, [x, y, heading]: [f64; 3], others: &[[f64; 2]]) -> Vec<u8> {
    let mut arena = Arena::new(spec, 1).unwrap();
    let robot = arena.add_robot(&robot_at(x, y, heading)).unwrap();
    for &[x, y] in others {
        arena.add_robot(&robot_at(x, y, 0.0)).unwrap();
    }
    let mut reply = Vec::new();
    arena.set_instant(robot, true);
    // The magnetometer is switched on first, and says so in one byte.
    arena.exchange(robot, ms(0), b"\xf1\x01\xf8\0", &mut reply);
    reply.split_off(1)
}

fn words<const N: usize>(bytes: &[u8]) -> [u16; N] {
    std::array::from_fn(|at| u16::from_le_bytes([bytes[2 * at], bytes[2 * at + 1]]))
}

/// With the middle ground sensor at this place, and the robot facing along x.
fn floor(spec: &ArenaSpec, x: f64, y: f64) -> [u16; 3] {
    words(&sensors(spec, [x - 0.03, y, 0.0], &[])[90..])
}

fn ambient(spec: &ArenaSpec, heading: f64, others: &[[f64; 2]]) -> [u16; 8] {
    words(&sensors(spec, [0.5, 0.5, heading], others)[53..])
}

fn arena(change: impl FnOnce(&mut ArenaSpec)) -> ArenaSpec {
    let mut spec = ArenaSpec::default();
    change(&mut spec);
    spec
}

fn line(points: &[[f64; 2]], closed: bool, round: f64) -> ArenaSpec {
    arena(|it| it.lines.push(Line { points: points.to_vec(), closed, round, ..Line::default() }))
}

fn lit() -> ArenaSpec {
    arena(|it| it.lamps.push(Lamp { at: [0.5, 0.787], brightness: 1.0 }))
}

#[test]
fn the_first_ground_sensor_is_the_left_one_and_an_edge_is_grey() {
    let spec = line(&[[0.2, 0.5], [0.8, 0.5]], false, 0.0);
    assert_eq!(floor(&spec, 0.5, 0.5), [600, 300, 600]);
    assert_eq!(floor(&spec, 0.5, 0.485), [300, 900, 900]);
    assert_eq!(floor(&spec, 0.5, 0.5085), [900, 450, 300]);
    assert_eq!(floor(&spec, 0.82, 0.5), [900; 3]);
    assert_eq!(words(&sensors(&spec, [0.5, 0.485, PI], &[])[90..]), [900, 900, 300]);
    assert_eq!(floor(&ArenaSpec::default(), 0.5, 0.5), [900; 3]);
}

#[test]
fn corners_are_rounded_either_way_and_only_a_closed_line_leads_back() {
    let mut corners = [[0.2, 0.2], [0.8, 0.2], [0.8, 0.6], [0.2, 0.6]];
    for _ in 0..2 {
        let middle = |closed, round, x, y| floor(&line(&corners, closed, round), x, y)[1];
        assert_eq!([middle(true, 0.0, 0.8, 0.2), middle(true, 0.1, 0.8, 0.2)], [300, 900]);
        // On the bend, and on the rest of its circle.
        assert_eq!([middle(true, 0.1, 0.771, 0.229), middle(true, 0.1, 0.6, 0.3)], [300, 900]);
        assert_eq!([middle(true, 0.1, 0.2, 0.4), middle(false, 0.1, 0.2, 0.4)], [300, 900]);
        assert_eq!(middle(false, 0.1, 0.2, 0.2), 300);
        // No more than 0.2 fits.
        assert_eq!(middle(true, 9.0, 0.741, 0.259), 300);
        corners.reverse();
    }
    let back_to_its_start = line(&[&corners[..], &corners[..1]].concat(), false, 0.1);
    assert_eq!(floor(&back_to_its_start, 0.229, 0.229)[1], 300);
    let there_and_back = line(&[[0.2, 0.5], [0.5, 0.5], [0.8, 0.5]], true, 0.1);
    assert_eq!(floor(&there_and_back, 0.79, 0.5), [600, 300, 600]);
}

#[test]
fn a_ring_is_round() {
    let spec = arena(|it| it.lines.push(Line::ring([0.5, 0.5], 0.3)));
    for degrees in (0..360).step_by(5) {
        let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
        let at = |radius: f64| floor(&spec, 0.5 + radius * cos, 0.5 + radius * sin)[1];
        assert_eq!([0.28, 0.29, 0.3, 0.31, 0.32].map(at), [900, 600, 300, 600, 900]);
    }
}

#[test]
fn lines_cover_patches_and_later_patches_earlier_ones() {
    let mut spec = line(&[[0.5, 0.1], [0.5, 0.9]], false, 0.0);
    spec.lines[0].colour = "White".parse().unwrap();
    let patch = |outline, colour| Patch { at: [0.5, 0.5], outline, colour };
    spec.patches.push(patch(Outline::Rectangle([0.6, 0.4]), Colour::of_darkness(0.6)));
    spec.patches.push(patch(Outline::Disc(0.1), "#ff0000".parse().unwrap()));
    let along = [0.5, 0.55, 0.7, 0.8, 0.85].map(|x| floor(&spec, x, 0.5)[1]);
    assert_eq!(along, [900, 479, 540, 720, 900]);
    assert_eq!(floor(&spec, 0.7, 0.7), [900, 720, 540]);
}

#[test]
fn a_lamp_is_seen_by_bearing_and_distance() {
    assert_eq!(ambient(&ArenaSpec::default(), 0.0, &[]), [4000; 8]);
    let on_the_left = ambient(&lit(), 0.0, &[]);
    assert_eq!(on_the_left[..4], [4000; 4]);
    assert!(on_the_left[5] == 2000 && on_the_left[5..].is_sorted() && on_the_left[7] < 4000);
    assert_eq!(ambient(&lit(), PI, &[])[2], 2000);

    let mut spec = lit();
    spec.lamps.push(spec.lamps[0]);
    assert_eq!(ambient(&spec, 0.0, &[])[5], 1333);
    // On the outer wall, 0.463 m from the sensor.
    spec.lamps = vec![Lamp { at: [0.5, 1.0], brightness: 2.0 }];
    assert_eq!(ambient(&spec, 0.0, &[])[5], 2527);
}

#[test]
fn what_stands_before_a_lamp_casts_a_shadow_and_what_stands_behind_it_does_not() {
    for (y, expected) in [(0.65, [4000; 8]), (0.9, ambient(&lit(), 0.0, &[]))] {
        let [mut wall, mut a_box, mut circle] = [lit(), lit(), lit()];
        wall.walls.push(Wall { from: [0.4, y], to: [0.6, y] });
        a_box.boxes.push(BoxObstacle { at: [0.5, y], size: [0.1, 0.1], colour: None });
        circle.circles.push(CircleObstacle { at: [0.5, y], radius: 0.05, colour: None });
        assert_eq!([wall, a_box, circle].map(|spec| ambient(&spec, 0.0, &[])), [expected; 3]);
        assert_eq!(ambient(&lit(), 0.0, &[[0.5, y]]), expected);
    }
    let half_hidden = ambient(&lit(), 0.0, &[[0.545, 0.65]]);
    assert_eq!([half_hidden[5], half_hidden[7]], [2000, 4000]);
}

#[test]
fn the_magnetic_field_points_along_y_and_down() {
    for (heading, expected) in [
        (FRAC_PI_2, [21.0, 0.0, -43.0]),
        (0.0, [0.0, 21.0, -43.0]),
        (-3.0 * FRAC_PI_4, [-14.85, -14.85, -43.0]),
    ] {
        let block = sensors(&ArenaSpec::default(), [0.5, 0.5, heading], &[]);
        for (bytes, expected) in block[24..36].chunks(4).zip(expected) {
            assert_near(f32::from_le_bytes(bytes.try_into().unwrap()).into(), expected, 0.01);
        }
    }
}

#[test]
fn what_cannot_be_is_named() {
    let (at, ends) = ([0.5, 0.5], [[0.1, 0.1], [0.2, 0.2]]);
    let lamp = Lamp { at, brightness: 1.0 };
    let disc = |radius| Patch { at, outline: Outline::Disc(radius), colour: Colour::BLACK };
    let ring = Line::ring(at, 0.1);
    let mut covered = arena(|it| it.lamps.push(lamp));
    covered.boxes.push(BoxObstacle { at, size: [0.1, 0.1], colour: None });
    for (spec, expected) in [
        (line(&[at], false, 0.0), "line 1 needs at least 2 points"),
        (line(&[ends[0], at, at], false, 0.0), "line 1 must have points 2 and 3 at least"),
        (line(&[at, [f64::NAN, 0.5]], false, 0.0), "line 1 lies outside the arena"),
        (line(&ends, false, -0.1), "line 1 must have a `round` of 0 to"),
        (arena(|it| it.lines.push(Line { width: 0.0, ..ring.clone() })), "line 1 must be 0.001"),
        (arena(|it| it.lines = vec![ring.clone(); 251]), "line 251 has too many points"),
        (arena(|it| it.patches = vec![disc(0.1), disc(0.0)]), "patch 2 must measure"),
        (arena(|it| it.patches = vec![disc(0.1); 1001]), "patch 1001 is one too many"),
        (arena(|it| it.lamps = vec![lamp; 101]), "lamp 101 is one too many"),
        (arena(|it| it.lamps.push(Lamp { at, brightness: -1.0 })), "lamp 1 must have a bright"),
        (covered, "lamp 1 lies inside box 1"),
    ] {
        let said = Arena::new(&spec, 0).err().expect(expected).to_string();
        assert!(said.starts_with(expected), "{said}");
    }
    for text in ["", "reed", "#f00", "ff0000", "#+f0000", "#ff00000", "#ffé00"] {
        assert!(text.parse::<Colour>().is_err(), "{text}");
    }
}
