//! A robot's `camera` and `distance_table`.

use devsgw_codecs::Pixels;
use devsgw_devices::{Camera, DistanceCurve, Firmware, Protocol};

use crate::yaml::{Item, Key, Shape, key};

/// In pairs, the first of each being colour.
const MODES: &[&str] = &["colour", "grey", "color", "gray"];

pub const CAMERA: &[&[Key]] = &[&[
    key(
        "size",
        Shape::Pair(&Shape::Whole(2, 160)),
        "Width and height; 40 by 40, or 160 by 120 on WiFi.",
    ),
    key("mode", Shape::Choice(MODES), "`colour` by default."),
    key("period", Shape::Duration, "The time between pictures; 1s by default."),
    key(
        "rotate",
        Shape::Whole(-360, 360),
        "Degrees to the left, for a camera that is mounted on its side.",
    ),
]];

/// `firmware` is the one that holds the most, of those that the robot may have.
pub fn camera(item: Item<'_>, firmware: Firmware, protocol: Protocol) -> Option<Camera> {
    let (fields, mut camera) = (item.fields(CAMERA)?, Camera::default());
    if fields.read("mode", |it| it.choice("mode", MODES)).is_some_and(|mode| mode % 2 == 1) {
        camera.pixels = Pixels::Grey;
    }
    camera.period = fields.read("period", Item::period).unwrap_or(camera.period);
    camera.quarter_turns = fields.read("rotate", quarter_turns).unwrap_or(0);
    let Some(size) = fields.get("size") else { return Some(camera) };
    size.numbers::<2>()?;
    let sides = size.list();
    camera.size = Some([sides[0].integer(0..=u16::MAX)?, sides[1].integer(0..=u16::MAX)?]);
    match camera.size_problem(firmware, protocol) {
        Some(problem) => size.error(format_args!("this picture {problem}")),
        None => Some(camera),
    }
}

fn quarter_turns(item: Item<'_>) -> Option<u8> {
    match item.integer(-360..=360_i16)? {
        degrees if degrees % 90 == 0 => Some((degrees / 90).rem_euclid(4) as u8),
        _ => item.error("a picture turns by 90, 180 or 270 degrees"),
    }
}

pub fn distance_curve(item: Item<'_>) -> Option<DistanceCurve> {
    let items = item.list();
    if items.iter().any(|row| !row.is_list()) {
        let help = "write rows of proximity and metres, as in [[3000, 0.005], [100, 0.05]]";
        return item.error_with("the table is a list of rows", help);
    }
    let rows: Vec<_> = items.iter().map(|row| row.numbers()).collect::<Option<_>>()?;
    DistanceCurve::new(&rows)
        .map_or_else(|error| error.row.map_or(item, |row| items[row]).error(error), Some)
}
