//! What an endpoint is to the gateway: the place where messages become frames, or a model's inputs.

use std::any::Any;
use std::collections::BTreeMap;
use std::time::Duration;

use devsgw_adapters::{Event, Link};

use super::Context;

/// A component's own figures, by name.
pub type Figures = BTreeMap<String, f64>;

/// Like the router, an endpoint reads no clock and waits for nothing.
pub trait Endpoint: Any + Send {
    /// Comes before `start`, if a reload puts it on the link of `old`.
    fn take_over(&mut self, _old: Box<dyn Endpoint>) {}

    fn start(&mut self, cx: &mut Context<'_>);

    /// Something happened on its link.
    fn event(&mut self, _event: Event<'_>, _cx: &mut Context<'_>) {}

    /// Takes from its queue what it can.
    fn drain(&mut self, cx: &mut Context<'_>);

    fn next_wake(&self) -> Option<Duration>;

    /// May be called early.
    fn wake(&mut self, cx: &mut Context<'_>);

    /// The gateway closes: what it still holds will never leave.
    fn close(&mut self, _cx: &mut Context<'_>) {}

    /// Whether a message for this input would find anyone now.
    fn can_reach(&self, _slot: usize, _link: &dyn Link) -> bool {
        false
    }

    /// Whether any value that it took for this input has gone on.
    fn has_passed_on(&self, _slot: usize) -> bool {
        true
    }

    /// Whether the gateway behind it cannot be told that a value no longer stands.
    fn cannot_withdraw(&self, _now: Duration) -> bool {
        false
    }

    /// For another node: whether it has said that the emergency stop is as it is here.
    fn has_heard_of_hold(&self) -> bool {
        true
    }

    /// What is amiss for as long as it lasts, for the monitors.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether all that it has taken has left it, and needs no sending again.
    fn is_settled(&self, _now: Duration) -> bool {
        true
    }

    /// What is wrong with it that only a new start can mend.
    fn failure(&self) -> Option<String> {
        None
    }

    fn figures(&self, _now: Duration, _figures: &mut Figures) {}

    /// Whether it has more to say whatever it is told: a script that has not ended.
    fn is_playing(&self) -> bool {
        false
    }
}

/// Every other figure has its unit in its name.
pub fn is_count(figure: &str) -> bool {
    !figure.ends_with("_seconds") && !figure.ends_with("_metres")
}

/// Adds to a figure.
pub fn count(figures: &mut Figures, name: &str, count: u64) {
    *figures.entry(name.to_owned()).or_default() += count as f64;
}
