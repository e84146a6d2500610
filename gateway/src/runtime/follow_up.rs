//! Following each failsafe until its link has written it, and saying what has gone wrong.

use std::time::Duration;

use super::gateway::{Gateway, Installed};
use crate::plan::{EndpointId, EndpointKind, InputId};

const RETRY: Duration = Duration::from_millis(100);

impl Gateway {
    /// Tells the router what the endpoint's link has done with its failsafes.
    #[inline]
    pub(super) fn follow_up(&mut self, id: EndpointId) {
        let Some(open) = &mut self.endpoints[id].link else { return };
        let is_open = self.router.has_open_failsafe(id);
        // In this order: a link counts a frame as lost before it stops holding it.
        let holds_frames = is_open && open.link.as_ref().is_some_and(|link| link.holds_frames());
        let lost = open.context.lost();
        let has_lost = std::mem::replace(&mut open.lost, lost) != lost;
        if has_lost || (is_open && !holds_frames) {
            self.router.link_done(id, has_lost);
        }
        if self.router.has_open_failsafe(id) {
            self.follow_ups.arm(id, Some(self.router.now() + RETRY));
        }
    }

    pub(super) fn retry_failsafes(&mut self, id: EndpointId) {
        self.follow_up(id);
        let installed = &self.endpoints[id];
        if let Some(link) = installed.link.as_ref().and_then(|open| open.link.as_deref()) {
            self.router.retry_failsafes(id, |slot| installed.endpoint.can_reach(slot, link));
        }
    }

    /// Whether all that was queued has left the gateway, as far as it can.
    pub fn is_settled(&mut self) -> bool {
        self.endpoints.keys().for_each(|id| self.follow_up(id));
        let is_settled = |it: &Installed| {
            let link = it.link.as_ref().and_then(|open| open.link.as_ref());
            it.endpoint.is_settled(self.router.now())
                && !link.is_some_and(|link| link.holds_frames())
        };
        !self.router.has_waiting() && self.endpoints.iter().all(is_settled)
    }

    /// The endpoints that only a new start can mend.
    pub fn broken(&self) -> Vec<EndpointId> {
        let is_broken = |id: &EndpointId| {
            let component = &self.plan.components[self.plan.endpoints[*id].component];
            self.endpoints[*id].endpoint.failure().or(self.programs.failure(component)).is_some()
        };
        self.endpoints.keys().filter(is_broken).collect()
    }

    pub(super) fn failure_of(&self, id: EndpointId) -> Option<String> {
        let component = &self.plan.components[self.plan.endpoints[id].component];
        // Said once, however many links the program has.
        let of_program = self.programs.failure(component).filter(|_| component.endpoints[0] == id);
        let Installed { endpoint, link, .. } = &self.endpoints[id];
        let is_unstopped = link.as_ref().is_some_and(|link| link.context.lacks_receipt())
            && self.router.is_up(self.plan.endpoints[id].component);
        let unstopped = || is_unstopped.then(|| "it may still be moving".to_owned());
        let failure = endpoint.failure().or(of_program).or_else(unstopped)?;
        Some(format!("{}: {failure}", component.name))
    }

    pub(super) fn undelivered(&self, id: InputId) -> Option<String> {
        let input = Some(&self.plan.inputs[id]).filter(|_| self.router.is_undelivered(id))?;
        if !self.endpoints[input.endpoint].endpoint.has_passed_on(input.slot) {
            return None;
        }
        let component = &self.plan.components[input.component];
        // A simulator that has finished needs none. A robot may outlast the program beside it.
        let is_robot = matches!(self.plan.endpoints[input.endpoint].kind, EndpointKind::Robot(_));
        if self.programs.has_finished(component) && !is_robot {
            return None;
        }
        let name = &component.name;
        let why = self.router.why_down(input.component).map_or_else(
            || "its link did not take it".to_owned(),
            |cause| format!("{name} is down ({cause})"),
        );
        Some(format!(
            "the failsafe of {} could not be delivered: {why}, and it may still be moving",
            input.port
        ))
    }

    /// What may still be moving during a hold.
    pub fn unstopped(&self) -> Vec<String> {
        let untold = |id: InputId| {
            let input = &self.plan.inputs[id];
            let has_value = input.failsafe.is_none() && self.router.counters.inputs[id].sent > 0;
            let is_deaf =
                self.endpoints[input.endpoint].endpoint.cannot_withdraw(self.router.now());
            let cure = "give it a `failsafe` in this file, or update that gateway";
            (has_value && is_deaf)
                .then(|| format!("the gateway behind {} is too old to be told: {cure}", input.port))
        };
        let unheard =
            self.endpoints.keys().filter(|id| !self.endpoints[*id].endpoint.has_heard_of_hold());
        let unheard = unheard.map(|id| {
            let node = &self.plan.components[self.plan.endpoints[id].component].name;
            format!("{node} does not answer, and is held only once it does")
        });
        let inputs = self
            .plan
            .inputs
            .keys()
            .filter(|id| !self.plan.components[self.plan.inputs[*id].component].is_node);
        inputs.filter_map(|id| self.undelivered(id).or_else(|| untold(id))).chain(unheard).collect()
    }

    /// What is wrong at present.
    pub fn troubles(&mut self) -> Vec<String> {
        self.endpoints.keys().for_each(|id| self.follow_up(id));
        let models = self.endpoints.keys().filter_map(|id| self.failure_of(id));
        models.chain(self.plan.inputs.keys().filter_map(|id| self.undelivered(id))).collect()
    }
}
