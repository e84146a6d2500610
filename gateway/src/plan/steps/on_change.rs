//! `on_change`: a value passes if it differs from the last that did.

use std::time::Duration;

use devsgw_codecs::Value;

use super::{Flow, Step, Verdict};
use crate::plan::{Message, Reason};
use crate::yaml::{Item, Key, Shape, key};

const OPTIONS: &[&[Key]] = &[&[
    key(
        "tolerance",
        Shape::Between(0.0, 1e300),
        "A number must move by more than this to count as changed.",
    ),
    key(
        "refresh",
        Shape::Duration,
        "An unchanged value passes too, once this long after the last.",
    ),
]];
pub const KEY: Key = key("on_change", Shape::Keys(OPTIONS), "Passes only values that changed.");

#[derive(Clone, Debug)]
struct OnChange {
    tolerance: Option<f64>,
    refresh: Option<Duration>,
    last: Value,
    passed_at: Option<Duration>,
}

pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<Box<dyn Step>> {
    let fields = item.fields(OPTIONS)?;
    let tolerance =
        fields.read("tolerance", |it| flow.require_numbers(it).and(it.number_in(0.0..=1e300)));
    let refresh = fields.read("refresh", Item::period);
    Some(Box::new(OnChange { tolerance, refresh, last: Value::default(), passed_at: None }))
}

fn alike(a: &Value, b: &Value, tolerance: Option<f64>) -> bool {
    match (a, b, a.as_f64().zip(b.as_f64())) {
        (Value::List(a), Value::List(b), _) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| alike(a, b, tolerance))
        }
        _ if a == b => true,
        (.., Some((a, b))) => {
            (a.is_nan() && b.is_nan()) || tolerance.is_some_and(|it| (a - b).abs() <= it)
        }
        _ => false,
    }
}

impl Step for OnChange {
    fn take(&mut self, now: Duration, message: Message) -> Verdict {
        let recent =
            self.passed_at.is_some_and(|at| self.refresh.is_none_or(|refresh| now < at + refresh));
        if recent && alike(&self.last, &message.value, self.tolerance) {
            return Verdict::Drop(message, Reason::Unchanged);
        }
        self.last.clone_from(&message.value);
        self.passed_at = Some(now);
        Verdict::Pass(message)
    }

    fn forget(&mut self) {
        self.passed_at = None;
    }
}
