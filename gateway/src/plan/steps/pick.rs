//! `pick`: keeps one element or field, or some of them in a new order.

use std::time::Duration;

use devsgw_codecs::{Type, Value};

use super::{Flow, Step, Verdict};
use crate::plan::{Message, Reason};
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
    flow.names.clear();
    match picked[..] {
        [] => item.error("nothing is picked"),
        [only] if !item.is_list() => {
            flow.ty = source.and_then(|ty| ty.item(only).cloned());
            Some(Box::new(Pick::One(only)))
        }
        _ => {
            flow.ty = source.map(|ty| selection(&ty, &picked));
            Some(Box::new(Pick::Several(picked)))
        }
    }
}

/// Fields keep their names, so that a wrong order is still found.
fn selection(source: &Type, picked: &[usize]) -> Type {
    match source {
        Type::Record(fields) => Type::Record(picked.iter().map(|at| fields[*at].clone()).collect()),
        _ => Type::tuple(picked.iter().filter_map(|at| source.item(*at).cloned()).collect()),
    }
}

fn position(item: Item<'_>, source: Option<&Type>) -> Option<usize> {
    match source {
        None => item.integer(0..=65_534),
        Some(Type::Array(_, len) | Type::Bounded(_, len)) => item.integer(0..=len - 1),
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
