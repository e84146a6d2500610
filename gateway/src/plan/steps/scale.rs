//! `scale`: multiplies each number, then adds an offset.

use std::time::Duration;

use devsgw_codecs::{Type, Value};

use super::{Flow, Step, Verdict};
use crate::plan::{Message, Reason, each_leaf};
use crate::yaml::{Item, Key, Shape, key};

const OPTIONS: &[&[Key]] = &[&[
    key("by", Shape::Number, "The factor; 1 by default."),
    key("offset", Shape::Number, "Added after multiplying; 0 by default."),
]];
pub const KEY: Key = key(
    "scale",
    Shape::Either(&[Shape::Number, Shape::Keys(OPTIONS)]),
    "`scale: 100`, or `scale: { by: 1.8, offset: 32 }`.",
);

#[derive(Clone, Debug)]
struct Scale {
    by: f64,
    offset: f64,
}

pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<Box<dyn Step>> {
    flow.require_numbers(item)?;
    let scale = if item.is_map() {
        let fields = item.fields(OPTIONS)?;
        let number = |name| fields.read(name, Item::number);
        Scale { by: number("by").unwrap_or(1.0), offset: number("offset").unwrap_or(0.0) }
    } else {
        Scale { by: item.number()?, offset: 0.0 }
    };
    let was_whole = flow
        .ty
        .as_ref()
        .is_some_and(|ty| ty.all_leaves(&|leaf| !matches!(leaf, Type::F32 | Type::F64)));
    flow.computed |= !(was_whole && scale.by.fract() == 0.0 && scale.offset.fract() == 0.0);
    flow.ty = flow.ty.as_ref().map(real);
    flow.names.clear();
    flow.rounded = false;
    Some(Box::new(scale))
}

/// The same shape, of `f64`.
fn real(ty: &Type) -> Type {
    match ty {
        Type::Array(element, len) => Type::Array(real(element).into(), *len),
        Type::Bounded(element, most) => Type::Bounded(real(element).into(), *most),
        Type::Record(fields) => {
            Type::Record(fields.iter().map(|(name, ty)| (name.clone(), real(ty))).collect())
        }
        _ => Type::F64,
    }
}

impl Step for Scale {
    fn take(&mut self, _now: Duration, mut message: Message) -> Verdict {
        let scaled = each_leaf(&mut message.value, &mut |leaf| {
            leaf.as_f64()
                .map(|number| *leaf = Value::Float(number * self.by + self.offset))
                .is_some()
        });
        if scaled { Verdict::Pass(message) } else { Verdict::Drop(message, Reason::Unfit) }
    }
}
