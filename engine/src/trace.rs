//! The record of a transition.

use std::fmt;
use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_codecs::user_text::printable;

use crate::cdpp::notation::{format_time, format_value};

/// Which function of a model ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransitionKind {
    /// The model started.
    Start,
    /// Its time had passed.
    Internal,
    /// It had input.
    External,
    /// Both.
    Confluent,
}

/// One transition of one atomic model. It prints as one line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition {
    /// Model time.
    pub time: Duration,
    /// The model's path, as in `conveyor.engine`.
    pub model: String,
    /// Which function ran.
    pub kind: TransitionKind,
    /// What the model sent just before, by port name.
    pub outputs: Vec<(String, Value)>,
    /// What it received, by port name. An activity's outcome is on `$activity`.
    pub inputs: Vec<(String, Value)>,
    /// How it describes its new state.
    pub state: String,
    /// The time of its next internal transition.
    pub next: Option<Duration>,
}

impl fmt::Display for Transition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = format!("{:?}", self.kind).to_lowercase();
        write!(f, "{} {} {kind}", format_time(self.time), self.model)?;
        for (mark, messages) in [('!', &self.outputs), ('?', &self.inputs)] {
            for (port, value) in messages {
                write!(f, " {port}{mark}{}", format_value(value))?;
            }
        }
        f.write_str(" -> ")?;
        if !self.state.is_empty() {
            write!(f, "{}, ", printable(&self.state))?;
        }
        match self.next {
            Some(next) => write!(f, "until {}", format_time(next)),
            None => f.write_str("passive"),
        }
    }
}
