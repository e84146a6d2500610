//! Zenoh tells of a message that it drops for its size in a line of its trace, and in no other way.

use std::fmt::{self, Debug, Write};

use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

const TARGETS: [&str; 2] =
    ["zenoh_transport::unicast::universal::rx", "zenoh_transport::multicast::rx"];
const START: &str = "Defragmentation buffer full";

pub(super) fn layer<S: Subscriber + for<'a> LookupSpan<'a>>() -> impl Layer<S> {
    Drops.with_filter(filter_fn(|it| *it.level() == Level::TRACE && TARGETS.contains(&it.target())))
}

struct Drops;

impl<S: Subscriber> Layer<S> for Drops {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut awaited = Awaited(START);
        event.record(&mut |_: &Field, value: &dyn Debug| _ = write!(awaited, "{value:?}"));
        if awaited.0.is_empty() {
            devsgw_adapters::count_oversized_zenoh_message();
        }
    }
}

/// What has yet to be written. Any other text ends the formatting, so other lines cost little.
struct Awaited(&'static str);

impl Write for Awaited {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let rest = if text.starts_with(self.0) { Some("") } else { self.0.strip_prefix(text) };
        self.0 = rest.ok_or(fmt::Error)?;
        Ok(())
    }
}
