//! The steps that a coupling can have.

mod clamp;
mod debounce;
mod delay;
mod gather;
mod loss;
mod map;
mod on_change;
mod pick;
mod round;
mod scale;
mod step;
mod throttle;

pub use gather::Gather;
pub use pick::Pick;
pub use step::{Dice, Flow, Step, Verdict, derive_seed};

use crate::yaml::{Item, Key};

/// Reads a step from its options.
type Read = fn(Item<'_>, &mut Flow) -> Option<Box<dyn Step>>;

macro_rules! steps {
    ($($step:ident),*) => {
        pub const KEYS: &[Key] = &[$($step::KEY),*];
        const READERS: &[Read] = &[$($step::read),*];
    };
}
steps!(on_change, round, scale, clamp, map, pick, throttle, debounce, delay, loss);

/// The steps that need no options.
const BARE: &[&str] = &["on_change", "round"];

/// A step and its name.
pub fn read(item: Item<'_>, flow: &mut Flow) -> Option<(&'static str, Box<dyn Step>)> {
    let (index, options) = item.variant("step", KEYS)?;
    let Key { name, doc, .. } = KEYS[index];
    let step = match options {
        Some(options) => READERS[index](options, flow),
        None if BARE.contains(&name) => READERS[index](item.without_options(), flow),
        None => item.error_with(format!("the step `{name}` needs options"), doc),
    };
    Some((name, step?))
}
