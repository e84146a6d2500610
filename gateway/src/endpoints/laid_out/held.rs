//! Each input's latest value.
//!
//! To the safety rule a value stands from the moment that it is held. So its failsafe replaces it
//! here like any other value, also while nobody is there, and no later frame has the old one.

use devsgw_adapters::Priority;
use devsgw_codecs::layout::Layout;
use devsgw_codecs::{PortFormat, Value, WireError};

use crate::endpoints::Context;
use crate::plan::{LaidOut, Reason};

#[derive(Default)]
pub struct Input {
    pub value: Option<Value>,
    /// Stands in for it while a value of another input is tried.
    blank: Value,
    /// Whether the value came from the queue, and is not the `initial` one.
    pub is_given: bool,
    /// Set while it counts as sent and has been in no frame: what it counts under if it never is.
    pub owed: Option<Reason>,
    pub has_passed_on: bool,
    pub priority: Priority,
    pub hops: u8,
}

pub struct Held {
    pub ports: Vec<PortFormat>,
    /// By slot.
    pub inputs: Vec<Input>,
}

impl Held {
    pub fn new(laid_out: &LaidOut) -> Self {
        let input = |(port, initial): (&PortFormat, &Option<Value>)| Input {
            value: initial.clone(),
            blank: port.ty().blank(),
            ..Input::default()
        };
        let inputs = laid_out.inputs.iter().zip(&laid_out.initial).map(input).collect();
        Self { ports: laid_out.inputs.clone(), inputs }
    }

    pub fn is_complete(&self, layout: &Layout) -> bool {
        layout.is_complete(&|slot| self.inputs[slot].value.is_some())
    }

    /// Writes a frame with `value` in place of the input's own. `scratch` is overwritten.
    pub fn try_value(
        &self,
        layout: &Layout,
        slot: usize,
        value: &Value,
        scratch: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        let others =
            |slot: usize| self.inputs[slot].value.as_ref().or(Some(&self.inputs[slot].blank));
        layout.try_value(&self.ports, slot, value, &others, scratch)
    }

    /// Says which of these inputs a frame waits for, if one of the others has had a value.
    pub fn wait(&self, slots: &[usize]) -> Option<String> {
        let name = |slot: &usize| format!("`{}`", self.ports[*slot].name);
        let given = name(slots.iter().find(|slot| self.inputs[**slot].is_given)?);
        let lacking = slots.iter().filter(|slot| self.inputs[**slot].value.is_none());
        let lacking = lacking.map(name).collect::<Vec<_>>().join(", ");
        Some(format!(
            "the frame with {given} waits for {lacking}: send that, or give it an `initial`"
        ))
    }

    pub fn close(&mut self, cx: &mut Context<'_>) {
        for (slot, input) in self.inputs.iter_mut().enumerate() {
            match input.owed.take() {
                Some(Reason::Merged) => cx.retract(slot, Reason::Shutdown, ""),
                Some(reason) => cx.retract(slot, reason, ""),
                None => {}
            }
        }
    }
}
