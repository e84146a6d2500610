//! One turn of a hosted model, the same on its own thread and in virtual time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_engine::{InputError, RealTime};

use super::Context;
use crate::plan::Reason;

/// When it arrived, counted from the model's start; the input's position; the value.
pub type Arrival = (Duration, usize, Value);

/// What a turn gave.
#[derive(Default)]
pub struct Turn {
    bags: Vec<Vec<(usize, Value)>>,
    refused: Vec<(usize, InputError)>,
    pub failure: Option<String>,
}

impl Turn {
    /// Gives the model its inputs and does the steps that are due. A panic in it is a failure.
    pub fn take(
        model: &mut RealTime,
        now: Duration,
        inputs: impl IntoIterator<Item = Arrival>,
    ) -> Self {
        let mut turn = Self::default();
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            for (at, slot, value) in inputs {
                turn.refused.extend(model.input(at, slot, value).err().map(|error| (slot, error)));
            }
            model.advance(now, |step| turn.bags.push(step.outputs.to_vec()))
        }));
        turn.failure = match outcome {
            Ok(stepped) => stepped.err().map(|error| error.to_string()),
            Err(panic) => {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Some(format!("the model panicked: {}", text.unwrap_or("it gave no message")))
            }
        };
        turn
    }

    pub fn is_empty(&self) -> bool {
        self.bags.is_empty() && self.refused.is_empty() && self.failure.is_none()
    }

    pub fn deliver(&mut self, cx: &mut Context<'_>) {
        for (slot, error) in self.refused.drain(..) {
            let reason = if matches!(error, InputError::Backlog) {
                Reason::QueueFull
            } else {
                Reason::Unfit
            };
            cx.retract(slot, reason, error);
        }
        for bag in self.bags.drain(..) {
            bag.into_iter().for_each(|(slot, value)| cx.emit(slot, value));
            cx.end_bag();
        }
        if let Some(cause) = &self.failure {
            // The router logs only the going down, which a stuck model has behind it.
            if !cx.is_up() {
                tracing::warn!("{}: {cause}", cx.name());
            }
            cx.down(cause);
        }
    }
}
