//! `arena`: the world of the simulated robots.

use std::path::Path;

use devsgw_devices::{
    Arena, ArenaSpec, BoxObstacle, CircleObstacle, Colour, Lamp, Line, Outline, Patch, Wall,
};
use serde_json::Value as Json;

use super::draft::Draft;
use crate::yaml::{Fields, Item, Key, Node, Presence, Report, Shape, key, read_naming_slips};

/// A side of this many whole metres, or more, gets a warning.
const LIKELY_CENTIMETRES: u32 = 25;

const POINT: Shape = Shape::Pair(&Shape::Between(0.0, 1000.0));
const LENGTH: Shape = Shape::Between(0.001, 1000.0);
const FORM: Presence = Presence::ExactlyOne("form");
const AT: Key = key("at", POINT, "Its centre, in metres from the lower left corner.");
const WALL: &[&[Key]] =
    &[&[key("from", POINT, "One end.").required(), key("to", POINT, "The other end.").required()]];
const SIZE: Key = key("size", Shape::Pair(&LENGTH), "Width and height.");
const RADIUS: Key = key("radius", LENGTH, "In metres.");
const COLOUR: Key = key("colour", Shape::Text, "A name such as red, or \"#rrggbb\" in quotes.");
const BOX: &[&[Key]] = &[&[AT.required(), SIZE.required(), COLOUR]];
const CIRCLE: &[&[Key]] = &[&[AT.required(), RADIUS.required(), COLOUR]];
const PAINT: &[Key] = &[
    COLOUR,
    key("darkness", Shape::Between(0.0, 1.0), "A grey: 0 is white, and 1, the default, black."),
];
const PATH: &[Key] = &[
    key("points", Shape::Many(&POINT), "Its corners, in order.").with(FORM),
    key("closed", Shape::Flag, "Whether it leads from the last point back to the first."),
    key(
        "round",
        Shape::Between(0.0, 1000.0),
        "The radius of its corners in metres, as far as it fits.",
    ),
];
const RING: &[Key] = &[AT.with(FORM), key("radius", LENGTH, "Of a ring around `at`, in metres.")];
const LINE: &[&[Key]] =
    &[PATH, RING, &[key("width", LENGTH, "In metres; 0.02 by default.")], PAINT];
const PATCH: &[&[Key]] = &[&[AT.required(), SIZE.with(FORM), RADIUS.with(FORM)], PAINT];
const LAMP: &[&[Key]] = &[&[
    AT.required(),
    key(
        "brightness",
        Shape::Between(0.0, 1000.0),
        "At 1, the default, it halves `ambient` from 25 cm.",
    ),
]];
const KEYS: &[&[Key]] = &[&[
    key(
        "size",
        Shape::Pair(&Shape::Between(0.1, 1000.0)),
        "Width and height in metres; walls run all around.",
    ),
    key("walls", Shape::Many(&Shape::Keys(WALL)), "Inner walls."),
    key("boxes", Shape::Many(&Shape::Keys(BOX)), "Upright rectangles."),
    key("circles", Shape::Many(&Shape::Keys(CIRCLE)), "Round obstacles."),
    key("lines", Shape::Many(&Shape::Keys(LINE)), "Paths and rings on the floor."),
    key("patches", Shape::Many(&Shape::Keys(PATCH)), "Rectangles and discs on the floor."),
    key("lamps", Shape::Many(&Shape::Keys(LAMP)), "Lights, which `ambient` sees."),
]];
pub const SHAPE: Shape = Shape::Either(&[Shape::Text, Shape::Keys(KEYS)]);

pub fn read(item: Item<'_>, draft: &mut Draft<'_>) -> Option<()> {
    draft.plan.world.arena = if item.is_map() {
        spec(item)?
    } else {
        let path = item.path()?;
        draft.plan.files.push(path.clone());
        of_file(Item::new(&Node::load(&path, Some(item.span()), item.report)?, item.report))?
    };
    Some(())
}

fn spec(item: Item<'_>) -> Option<ArenaSpec> {
    fn all<T>(
        arena: &Fields<'_>,
        name: &str,
        keys: &[&[Key]],
        read: fn(&Fields<'_>) -> Option<T>,
    ) -> Vec<T> {
        let items = arena.get(name).map(Item::list).unwrap_or_default();
        items.into_iter().filter_map(|item| read(&item.fields(keys)?)).collect()
    }
    let (fields, mut spec) = (item.fields(KEYS)?, ArenaSpec::default());
    spec.size = fields.read("size", Item::numbers).unwrap_or(spec.size);
    fields.read("size", doubt_size);
    spec.walls = all(&fields, "walls", WALL, |it| {
        Some(Wall { from: point(it, "from")?, to: point(it, "to")? })
    });
    spec.boxes = all(&fields, "boxes", BOX, |it| {
        Some(BoxObstacle {
            at: point(it, "at")?,
            size: point(it, "size")?,
            colour: it.read("colour", colour),
        })
    });
    spec.circles = all(&fields, "circles", CIRCLE, |it| {
        let (at, radius) = (point(it, "at")?, it.require("radius")?.number()?);
        Some(CircleObstacle { at, radius, colour: it.read("colour", colour) })
    });
    spec.lines = all(&fields, "lines", LINE, line);
    spec.patches = all(&fields, "patches", PATCH, patch);
    spec.lamps = all(&fields, "lamps", LAMP, |it| {
        let brightness = it.read("brightness", Item::number).unwrap_or(1.0);
        Some(Lamp { at: point(it, "at")?, brightness })
    });
    Arena::new(&spec, 0).map_or_else(|error| item.error(error), |_| Some(spec))
}

fn point(fields: &Fields<'_>, name: &str) -> Option<[f64; 2]> {
    fields.require(name)?.numbers()
}

fn colour(item: Item<'_>) -> Option<Colour> {
    if item.list().is_empty() {
        let help = "`#` starts a comment, so put a colour such as \"#ff8000\" in quotes";
        return item.error_with("expected a colour, found nothing", help);
    }
    item.parse("a colour")
}

fn paint(fields: &Fields<'_>) -> Colour {
    if let (Some(_), Some(darkness)) = (fields.key("colour"), fields.key("darkness")) {
        darkness.refuse("`colour` and `darkness` do not go together", "keep one of them");
    }
    let grey = fields.read("darkness", |it| it.number_in(0.0..=1.0)).map(Colour::of_darkness);
    fields.read("colour", colour).or(grey).unwrap_or(Colour::BLACK)
}

fn line(fields: &Fields<'_>) -> Option<Line> {
    let first_of = |keys: &[Key]| keys.iter().find_map(|key| fields.key(key.name));
    let help = "a line has `points`, or is a ring with `at` and `radius`";
    let mut line = match (first_of(PATH), first_of(RING)) {
        (Some(_), None) => {
            let points = fields.require("points")?.list().into_iter().map(Item::numbers);
            Line {
                points: points.collect::<Option<_>>()?,
                closed: fields.read("closed", Item::flag).unwrap_or(false),
                round: fields.read("round", Item::number).unwrap_or(0.0),
                ..Line::default()
            }
        }
        (None, Some(_)) => {
            Line::ring(point(fields, "at")?, fields.require("radius")?.number_in(0.001..=500.0)?)
        }
        (Some(path), Some(ring)) => {
            let (path, other) = (path.text()?, ring.text()?);
            return ring.error_with(format!("`{path}` and `{other}` do not go together"), help);
        }
        (None, None) => return fields.item.error_with("`points` is missing here", help),
    };
    line.width = fields.read("width", Item::number).unwrap_or(line.width);
    line.colour = paint(fields);
    Some(line)
}

fn patch(fields: &Fields<'_>) -> Option<Patch> {
    let outline = match (fields.get("size"), fields.get("radius")) {
        (Some(size), None) => Outline::Rectangle(size.numbers()?),
        (None, Some(radius)) => Outline::Disc(radius.number()?),
        _ => return fields.item.error("a patch needs either `size` or `radius`"),
    };
    Some(Patch { at: point(fields, "at")?, outline, colour: paint(fields) })
}

/// Reads a file that holds an arena alone.
pub fn load(path: &Path) -> (Option<ArenaSpec>, Report) {
    read_naming_slips(|report| of_file(Item::new(&Node::load(path, None, report)?, report)))
}

/// Whether a file has an arena's keys, and none of a gateway file's.
pub fn is_arena(path: &Path) -> bool {
    let report = Report::default();
    let tree = Node::load(path, None, &report);
    let entries = tree.as_ref().and_then(|it| Item::new(it, &report).entries()).unwrap_or_default();
    // A slip may keep the keys from being read, so the first word of each line counts too.
    let text = report.open(path).map(|(_, text)| text).unwrap_or_default();
    let words =
        text.lines().filter_map(|it| it.trim_start().split(|c: char| !c.is_alphabetic()).next());
    let names: Vec<_> = entries.iter().map(|(name, ..)| *name).chain(words).collect();
    let has = |keys: &[Key]| keys.iter().any(|it| names.contains(&it.name));
    has(KEYS[0]) && !has(super::TOP[0])
}

/// The JSON Schema of such a file.
pub fn schema() -> Json {
    Shape::Keys(KEYS).document("devsgw arena")
}

fn of_file(item: Item<'_>) -> Option<ArenaSpec> {
    if item.list().is_empty() {
        let help = "write `size: [1.0, 1.0]` if that is meant";
        item.warn("this arena file is empty, which is an empty square metre", help);
    }
    spec(item)
}

/// Whole numbers may be centimetres, or the two halves of a number with a decimal comma.
fn doubt_size(size: Item<'_>) -> Option<()> {
    let [width, height] = size.list()[..] else { return None };
    let [wide, high]: [u32; 2] = [width.scalar()?.parse().ok()?, height.scalar()?.parse().ok()?];
    let has_no_space = height.span().start == width.span().end + 1;
    let meant = format!("if metres are meant, write `[{wide}.0, {high}.0]`");
    if wide.max(high) >= LIKELY_CENTIMETRES {
        let [x, y] = [wide, high].map(|side| f64::from(side) / 100.0);
        size.warn(
            format!("this arena is {wide} by {high} metres, and a robot is 7 cm wide"),
            format!("for centimetres, write `[{x}, {y}]`; {meant}"),
        );
    } else if has_no_space && high >= 2 * wide {
        size.warn(
            format!("this arena is {wide} by {high} metres: a comma parts two numbers"),
            format!(
                "for a square of {wide}.{high} m, write `[{wide}.{high}, {wide}.{high}]`; {meant}"
            ),
        );
    }
    Some(())
}
