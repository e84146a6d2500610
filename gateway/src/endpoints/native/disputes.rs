//! The ports that this file and another gateway's disagree on.

use std::collections::BTreeMap;

use devsgw_codecs::native::Misfit;
use devsgw_codecs::user_text::printable;

use super::Session;
use crate::endpoints::Context;

#[derive(Default)]
pub(super) struct Disputes {
    /// What was refused here, for the next state to tell.
    pub untold: Vec<Misfit>,
    /// What was refused there, in words, by slot.
    heard: BTreeMap<usize, String>,
}

impl Disputes {
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.heard.values().cloned()
    }

    /// A gateway that has started anew may have another file.
    pub fn forget(&mut self) {
        self.heard.clear();
    }
}

impl Session {
    pub(super) fn hear_misfits(&mut self, misfits: &[Misfit], cx: &Context<'_>) {
        for Misfit { port, own_type } in misfits {
            let Some(&slot) = self.input_slots.get(port) else { continue };
            let ty = self.peer.formats.writes[slot].0.ty();
            let said = printable(&match own_type {
                Some(other) => format!(
                    "the other gateway refuses `{port}`: there it is {other}, and here {ty}; make the two files agree"
                ),
                None => format!(
                    "the other gateway refuses `{port}`: what is an input here must be an output there, by that name"
                ),
            });
            if self.disputes.heard.insert(slot, said.clone()).is_none() {
                tracing::warn!("{}: {said}", cx.name());
            }
        }
    }
}
