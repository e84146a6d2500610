//! What a recording holds beside the messages.

use std::fmt::Display;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum IncidentKind {
    Lag,
    MissedDeadline,
    Failsafe,
    ClockStep,
}

impl IncidentKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lag => "lag",
            Self::MissedDeadline => "missed_deadline",
            Self::Failsafe => "failsafe",
            Self::ClockStep => "clock_step",
        }
    }
}

/// All kinds have one shape, so that they fit in one table. A text that does not apply is empty.
#[derive(Clone)]
pub struct Incident {
    pub kind: IncidentKind,
    pub component: String,
    pub port: String,
    /// Seconds; for a failsafe, 1 when it comes to stand and 0 when a value takes its place.
    pub value: f64,
    pub detail: String,
}

impl Incident {
    pub fn new(kind: IncidentKind, component: &str, value: f64) -> Self {
        Self {
            kind,
            component: component.into(),
            port: String::new(),
            value,
            detail: String::new(),
        }
    }

    pub fn on_port(self, port: &str, detail: impl Display) -> Self {
        Self { port: port.into(), detail: detail.to_string(), ..self }
    }
}
