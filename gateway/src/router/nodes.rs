//! What the nodes of one file share: their components' state, and the emergency stop.

use super::safety::{Cause, Halt, Silence};
use super::state::Router;
use crate::plan::{ComponentId, OutputId};

/// More presses than this, all within one partition, and an old one may need releasing again.
const MAX_REMEMBERED: usize = 16;

/// Each press has an id, and a release ends only the presses that its node knew of. So nodes agree
/// without a coordinator, and no press is lost to an earlier release that arrives late.
#[derive(Clone, Default)]
pub struct Holds {
    pub pressed: Vec<u64>,
    /// The oldest first.
    pub released: Vec<u64>,
}

impl Holds {
    fn merge(&mut self, pressed: &[u64], released: &[u64]) {
        for id in released.iter().take(MAX_REMEMBERED) {
            // Only a release of a press that is known here pushes out an older one.
            let has_room = self.released.len() < MAX_REMEMBERED || self.pressed.contains(id);
            if has_room && !self.released.contains(id) {
                self.released.push(*id);
            }
        }
        self.pressed.extend(pressed);
        self.pressed.retain(|id| !self.released.contains(id));
        self.pressed.sort_unstable();
        self.pressed.dedup();
        self.pressed.truncate(MAX_REMEMBERED);
        self.released.drain(..self.released.len().saturating_sub(MAX_REMEMBERED));
    }
}

impl Router {
    /// Presses the emergency stop. `id` must be new.
    pub fn hold(&mut self, id: u64) {
        // Every failsafe is sent again.
        if self.is_halted(Halt::Held) {
            self.halt(Halt::Held);
        }
        self.merge_holds(&[id], &[]);
    }

    /// Gives whether it was pressed.
    pub fn release_hold(&mut self) -> bool {
        let pressed = self.holds.pressed.clone();
        self.merge_holds(&[], &pressed);
        !pressed.is_empty()
    }

    pub fn holds(&self) -> &Holds {
        &self.holds
    }

    pub fn merge_holds(&mut self, pressed: &[u64], released: &[u64]) {
        let before = self.holds.pressed.clone();
        self.holds.merge(pressed, released);
        match (before.is_empty(), self.holds.pressed.is_empty()) {
            _ if before == self.holds.pressed => return,
            (true, false) => {
                tracing::warn!("the emergency stop is pressed; `devsgw release` ends it");
                self.halt(Halt::Held);
            }
            (false, true) => {
                tracing::info!("the emergency stop is released");
                self.lift(Halt::Held);
            }
            _ => {}
        }
        for endpoint in self.endpoints.keys() {
            self.endpoints[endpoint].has_news = true;
            self.mark_ready(endpoint);
        }
    }

    /// Another node tells the state of the component that has this output: why it does not answer.
    #[inline]
    pub fn mirror(&mut self, output: OutputId, silence: Option<Silence>) {
        let id = self.plan.outputs[output].component;
        let Some(elsewhere) = &self.plan.components[id].elsewhere else { return };
        // Frames that waited through a stall show neither their node nor its components alive.
        if !self.is_up(elsewhere.link) {
            return;
        }
        match silence {
            Some(Silence { cause, is_off: false }) => {
                self.presence[id].cause = cause.text.to_string();
                self.set_up(id, false);
            }
            doubt => {
                self.set_output(self.plan.components[id].up, doubt.map(|it| it.cause));
                self.set_up(id, true);
            }
        }
    }

    /// The component that has this output was away for a moment, unseen.
    pub fn mirror_restart(&mut self, output: OutputId) {
        let id = self.plan.outputs[output].component;
        let cause =
            Cause::new(format_args!("{} was down for a moment", self.plan.components[id].name));
        self.safety.component_replaced(id, cause);
        self.obey();
    }

    /// Takes down the components of the node that this component is the link to.
    pub fn lose_node(&mut self, link: ComponentId, fate: &str) {
        for id in self.plan.components.keys() {
            if self.plan.components[id].elsewhere.as_ref().is_some_and(|it| it.link == link)
                && self.is_up(id)
            {
                self.presence[id].cause = format!("its {} {fate}", self.plan.components[link].name);
                self.set_up(id, false);
            }
        }
    }
}
