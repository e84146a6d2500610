//! `needs`: a component answers only while those that it needs do.

use super::{Cause, Safety, Standing};
use crate::plan::{ComponentId, CouplingId};

/// Models that need each other across gateways would keep each other down for ever with the echo
/// of one fault. News from this far away is taken for such an echo.
const MAX_DISTANCE: u8 = 32;

impl Safety {
    /// Finds each component's doubt, and withdraws the switches of those that have one.
    pub(super) fn follow_needs(&mut self) {
        let mut doubted = Vec::new();
        for id in self.components.keys() {
            let doubt = self.components[id].down.as_ref().or_else(|| self.doubt_of_feeds(id));
            (self.components[id].doubt, self.components[id].is_cut_off) = (doubt.cloned(), false);
            doubted.extend(self.components[id].doubt.is_some().then_some(id));
        }
        // A doubted owner of a switch may cut a model off, and that one may own a switch too.
        loop {
            self.pass_on(std::mem::take(&mut doubted));
            for switch in self.plan.couplings.iter().filter_map(|coupling| coupling.switch) {
                if let Some(cause) = self.doubt_of(switch.output).cloned() {
                    self.outputs[switch.output].withdrawn = Some(cause);
                }
            }
            for id in self.components.keys() {
                if let Some(cause) =
                    self.why_cut_off(id).filter(|_| self.components[id].doubt.is_none())
                {
                    (self.components[id].doubt, self.components[id].is_cut_off) =
                        (Some(cause), true);
                    doubted.push(id);
                }
            }
            if doubted.is_empty() {
                return;
            }
        }
    }

    fn pass_on(&mut self, mut doubted: Vec<ComponentId>) {
        while let Some(id) = doubted.pop() {
            let Some(cause) = self.components[id].doubt.clone() else { continue };
            for dependent in &self.plan.components[id].needed_by {
                let doubt = &mut self.components[*dependent].doubt;
                if doubt.as_ref().is_none_or(|known| cause.distance < known.distance) {
                    *doubt = Some(cause.clone());
                    doubted.push(*dependent);
                }
            }
        }
    }

    /// A needed component that is up may still be a gateway whose source is gone, or talk nonsense.
    fn doubt_of_feeds(&self, id: ComponentId) -> Option<&Cause> {
        let doubts = self.plan.components[id].needed_couplings.iter().flat_map(|coupling| {
            let (outputs, state) =
                (self.plan.couplings[*coupling].from.iter(), &self.couplings[*coupling]);
            let beyond = outputs.filter_map(|output| self.outputs[*output].down.as_ref());
            beyond.chain(&state.refused_too_long).chain(&state.ended)
        });
        // So may one that its own node finds in doubt.
        let doubts = doubts.chain(&self.outputs[self.plan.components[id].up].down);
        doubts.filter(|cause| cause.distance < MAX_DISTANCE).min_by_key(|cause| cause.distance)
    }

    /// Whether it holds a value of a needed component that switches no longer let it hear at all.
    fn why_cut_off(&self, id: ComponentId) -> Option<Cause> {
        let needed = &self.plan.components[id].needed_couplings;
        let source = |it: CouplingId| self.plan.outputs[self.plan.couplings[it].from[0]].component;
        let lapse = |it: CouplingId| self.switch_lapse(self.couplings[it].heir.unwrap_or(it));
        needed.iter().find_map(|coupling| {
            let standing = &self.inputs[self.plan.couplings[*coupling].to].standing;
            let has_spoken = match standing {
                Standing::Value(origin) => origin.coupling() == Some(*coupling),
                Standing::Withdrawn(_) => true,
                Standing::Nothing => false,
            };
            let own = lapse(*coupling).filter(|_| has_spoken)?;
            let mut siblings = needed.iter().filter(|it| source(**it) == source(*coupling));
            self.describe(*coupling, &own).filter(|_| siblings.all(|it| lapse(*it).is_some()))
        })
    }
}
