//! What an endpoint is to the gateway: the place where messages become frames, or a model's inputs.

use std::collections::BTreeMap;
use std::time::Duration;

use devsgw_adapters::Event;

use super::Context;

/// A component's own figures, by name. Those that end in `_seconds` are times; the rest are counts.
pub type Figures = BTreeMap<String, f64>;

/// Like the router, an endpoint reads no clock and waits for nothing.
pub trait Endpoint: Send {
    fn start(&mut self, cx: &mut Context<'_>);

    /// Something happened on its link.
    fn event(&mut self, _event: Event<'_>, _cx: &mut Context<'_>) {}

    /// Takes from its queue what it can.
    fn drain(&mut self, cx: &mut Context<'_>);

    fn next_wake(&self) -> Option<Duration>;

    /// May be called early.
    fn wake(&mut self, cx: &mut Context<'_>);

    fn figures(&self, _now: Duration, _figures: &mut Figures) {}

    /// Whether it has more to say whatever it is told: a script that has not ended.
    fn is_playing(&self) -> bool {
        false
    }
}

/// Adds to a figure, unless there is nothing to add.
pub fn count(figures: &mut Figures, name: &str, count: u64) {
    if count > 0 {
        *figures.entry(name.to_owned()).or_default() += count as f64;
    }
}
