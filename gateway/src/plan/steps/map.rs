//! `map`: replaces values by a table.

use std::time::Duration;

use devsgw_codecs::Value;

use super::{Flow, Step, Verdict};
use crate::plan::{Message, Reason};
use crate::yaml::{Item, Key, Shape, key};

pub const KEY: Key =
    key("map", Shape::Named(&Shape::Any), "`map: { 0: STOP, 1: MOVE_FORWARD, else: STOP }`.");

/// The table is searched from its start for each message.
const MAX_ENTRIES: usize = 1024;

#[derive(Clone, Debug)]
struct Map {
    table: Vec<(Value, Value)>,
    otherwise: Option<Value>,
}

pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<Box<dyn Step>> {
    if let Some(ty) = flow.ty.as_ref().filter(|ty| ty.is_list()) {
        return item.error_with(
            format!("`map` looks up a single value, and gets {ty}"),
            "`pick` one first",
        );
    }
    let mut map = Map { table: Vec::new(), otherwise: None };
    let entries = item.entries()?;
    if entries.len() > MAX_ENTRIES {
        return item.error(format_args!("a `map` has at most {MAX_ENTRIES} entries"));
    }
    for (name, from, to) in entries {
        let to = to.value(flow.destination.as_ref(), &flow.destination_names);
        if name == "else" {
            map.otherwise = to;
        } else if let (Some(value), Some(to)) = (from.value(flow.ty.as_ref(), &flow.names), to) {
            if map.find(&value).is_some() {
                from.refuse(format!("the value {value} stands twice"), "remove one of the two");
            }
            map.table.push((value, to));
        }
    }
    (flow.ty, flow.names, flow.computed) =
        (flow.destination.clone(), flow.destination_names.clone(), false);
    Some(Box::new(map))
}

impl Map {
    fn find(&self, value: &Value) -> Option<&Value> {
        // A model's 1 and 1.0 are the same number.
        let equal = |key: &Value| {
            key == value || (key.as_i64().is_some() && key.as_i64() == value.as_i64())
        };
        self.table.iter().find(|(key, _)| equal(key)).map(|(_, to)| to)
    }
}

impl Step for Map {
    fn take(&mut self, _now: Duration, mut message: Message) -> Verdict {
        let Some(to) = self.find(&message.value).or(self.otherwise.as_ref()) else {
            return Verdict::Drop(message, Reason::Unmapped);
        };
        message.value.clone_from(to);
        Verdict::Pass(message)
    }
}
