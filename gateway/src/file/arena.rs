//! `arena`: the world of the simulated robots.

use std::path::Path;

use devsgw_devices::{Arena, ArenaSpec, BoxObstacle, CircleObstacle, Wall};

use super::draft::Draft;
use crate::yaml::{Fields, Item, Key, Node, Report, Shape, key};

const POINT: Shape = Shape::Many(&Shape::Number);
const AT: Key = key("at", POINT, "Its centre, in metres from the lower left corner.");
const WALL: &[&[Key]] = &[&[key("from", POINT, "One end."), key("to", POINT, "The other end.")]];
const BOX: &[&[Key]] = &[&[AT, key("size", POINT, "Width and height.")]];
const CIRCLE: &[&[Key]] = &[&[AT, key("radius", Shape::Number, "In metres.")]];
const KEYS: &[&[Key]] = &[&[
    key("size", POINT, "Width and height in metres; walls run all around."),
    key("walls", Shape::Many(&Shape::Keys(WALL)), "Inner walls."),
    key("boxes", Shape::Many(&Shape::Keys(BOX)), "Upright rectangles."),
    key("circles", Shape::Many(&Shape::Keys(CIRCLE)), "Round obstacles."),
]];
pub const SHAPE: Shape = Shape::Either(&[Shape::Text, Shape::Keys(KEYS)]);

pub fn read(item: Item<'_>, draft: &mut Draft<'_>) -> Option<()> {
    draft.plan.world.arena = if item.is_map() {
        spec(item)?
    } else {
        let path = item.path()?;
        draft.plan.files.push(path.clone());
        spec(Item::new(&Node::load(&path, Some(item.span()), item.report)?, item.report))?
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
    fn point(fields: &Fields<'_>, name: &str) -> Option<[f64; 2]> {
        fields.require(name)?.numbers()
    }
    let (fields, mut spec) = (item.fields(KEYS)?, ArenaSpec::default());
    spec.size = fields.read("size", Item::numbers).unwrap_or(spec.size);
    spec.walls = all(&fields, "walls", WALL, |it| {
        Some(Wall { from: point(it, "from")?, to: point(it, "to")? })
    });
    spec.boxes = all(&fields, "boxes", BOX, |it| {
        Some(BoxObstacle { at: point(it, "at")?, size: point(it, "size")? })
    });
    spec.circles = all(&fields, "circles", CIRCLE, |it| {
        Some(CircleObstacle { at: point(it, "at")?, radius: it.require("radius")?.number()? })
    });
    Arena::new(&spec, 0).map_or_else(|error| item.error(error), |_| Some(spec))
}

/// Reads a file that holds an arena alone.
pub fn load(path: &Path, report: &Report) -> Option<ArenaSpec> {
    spec(Item::new(&Node::load(path, None, report)?, report)).filter(|_| !report.has_errors())
}
