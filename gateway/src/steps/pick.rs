//! `pick`: keeps one element or field, or some of them in a new order.

use std::time::Duration;

use devsgw_codecs::{Type, Value};

use crate::message::{Message, Reason};
use crate::step::{Flow, Step, Verdict};
use crate::yaml::{Item, Key, Shape, did_you_mean, key};

pub const KEY: Key =
    key("pick", Shape::Many(&Shape::Text), "`pick: 0`, `pick: x`, or `pick: [7, 0]`.");

#[derive(Clone, Debug)]
pub enum Pick {
    One(usize),
    Several(Vec<usize>),
}

pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<Box<dyn Step>> {
    let source = flow.ty.take();
    let picked = item
        .list()
        .into_iter()
        .map(|it| position(it, source.as_ref()))
        .collect::<Option<Vec<_>>>()?;
    if let (Some(Type::Record(fields)), true) = (&source, item.is_list() && !picked.is_empty()) {
        // With their names, so that a wrong order is still found.
        flow.ty = Some(Type::Record(picked.iter().map(|at| fields[*at].clone()).collect()));
        return Some(Box::new(Pick::Several(picked)));
    }
    let types =
        source.map(|ty| picked.iter().filter_map(|at| ty.item(*at).cloned()).collect::<Vec<_>>());
    flow.names.clear();
    if picked.is_empty() {
        return item.error("nothing is picked");
    }
    if item.is_list() {
        flow.ty = types.map(Type::tuple);
        return Some(Box::new(Pick::Several(picked)));
    }
    flow.ty = types.and_then(|mut types| types.pop());
    Some(Box::new(Pick::One(picked[0])))
}

fn position(item: Item<'_>, source: Option<&Type>) -> Option<usize> {
    match source {
        None => item.integer(0..=65_534),
        Some(Type::Array(_, len)) => item.integer(0..=len - 1),
        Some(Type::Record(fields)) => {
            let (name, names) = (item.text()?, fields.iter().map(|(name, _)| &**name));
            let found = names.clone().position(|field| field == name);
            found.or_else(|| {
                item.error_with(format!("there is no field `{name}`"), did_you_mean(name, names))
            })
        }
        Some(ty) => item.error(format_args!("there is nothing to pick from a single {ty}")),
    }
}

impl Step for Pick {
    fn take(&mut self, _now: Duration, mut message: Message) -> Verdict {
        let item = |at: &usize| message.value.as_list()?.get(*at).cloned();
        let picked: Option<Value> = match self {
            Self::One(at) => item(at),
            Self::Several(all) => all.iter().map(item).collect(),
        };
        let Some(picked) = picked else { return Verdict::Drop(message, Reason::Unfit) };
        message.value = picked;
        Verdict::Pass(message)
    }
}
