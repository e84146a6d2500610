//! The frames of a component that has `sends` or `expects`.

use std::sync::Arc;
use std::time::Duration;

use devsgw_codecs::layout::{Layout, Layouts};
use devsgw_codecs::{PortFormat, Value};

/// The layouts on one link. They name ports by slot.
#[derive(Clone, Default, PartialEq)]
pub struct LaidOut {
    /// For each channel.
    pub sends: Vec<Arc<Layouts>>,
    pub expects: Vec<Expected>,
    pub inputs: Vec<PortFormat>,
    /// For each input.
    pub initial: Vec<Option<Value>>,
    /// The least time between two frames. The router's own would split a bag.
    pub pace: Option<Duration>,
    /// Whether a line feed follows each JSON frame.
    pub ends_json: bool,
}

/// A frame that the component must be sent.
#[derive(Clone, PartialEq)]
pub struct Expected {
    pub layout: Layout,
    pub channel: usize,
    pub every: Option<Duration>,
}

impl LaidOut {
    /// Whether the input's value is sent again and again.
    pub fn is_periodic(&self, slot: usize) -> bool {
        self.expects.iter().any(|it| it.every.is_some() && it.layout.ports().contains(&slot))
    }

    /// Whether no frame is binary.
    pub fn is_text(&self) -> bool {
        let sends = self.sends.iter().flat_map(|it| &it.layouts);
        sends
            .chain(self.expects.iter().map(|it| &it.layout))
            .all(|it| !matches!(it, Layout::Fields(_)))
    }

    /// Whether each frame that could be written before can be written now, from the same values.
    pub fn goes_on_from(&self, old: &Self) -> bool {
        let layouts = |it: &Self| it.expects.iter().map(|it| it.layout.clone()).collect::<Vec<_>>();
        self.inputs == old.inputs && layouts(self) == layouts(old)
    }
}
