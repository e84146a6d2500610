//! Up and down.

use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_codecs::user_text::printable;

use super::routing::Arrival;
use super::safety::Cause;
use super::state::{Alarm, NOT_HEARD, Presence, Router};
use crate::plan::{ComponentId, EndpointId};

impl Router {
    pub fn is_up(&self, component: ComponentId) -> bool {
        self.presence[component].up
    }

    pub fn why_down(&self, component: ComponentId) -> Option<&str> {
        Some(&self.presence[component])
            .filter(|presence| !presence.up)
            .map(|presence| &*presence.cause)
    }

    /// Whether every component that this one is coupled to, either way, is up.
    pub fn neighbours_are_up(&self, component: ComponentId) -> bool {
        self.plan.components[component].neighbours.iter().all(|other| self.is_up(*other))
    }

    /// A valid frame or output came from the component, and has `waited` this long to be read.
    #[inline]
    pub fn heard(&mut self, component: ComponentId, waited: Duration) {
        // An old connection is no sign of life from a component that has fallen silent.
        let Presence { is_resuming, up, last_heard, .. } = self.presence[component];
        if is_resuming && !up && last_heard.is_some() {
            return;
        }
        let presence = &mut self.presence[component];
        presence.last_heard = presence.last_heard.max(Some(self.now.saturating_sub(waited)));
        // After a stall, frames may be read before the timer that would find the component silent.
        if !presence.up || self.plan.components[component].timeout.is_some_and(|it| waited >= it) {
            self.review(component, None);
        }
    }

    /// An endpoint stands in the way no longer. That is no sign of life by itself.
    #[inline]
    pub fn endpoint_up(&mut self, endpoint: EndpointId) {
        if !std::mem::replace(&mut self.endpoints[endpoint].connected, true) {
            self.review(self.plan.endpoints[endpoint].component, None);
        }
    }

    pub fn endpoint_down(&mut self, endpoint: EndpointId, cause: &str) {
        self.endpoints[endpoint].connected = false;
        let component = self.plan.endpoints[endpoint].component;
        // A program's exit is the reason for the end of its connections.
        self.review(component, Some(cause).filter(|_| !self.presence[component].awaits_program));
    }

    /// For an endpoint that has not started yet.
    pub fn set_fault(&mut self, endpoint: EndpointId, fault: Option<String>) {
        self.endpoints[endpoint].fault = fault;
    }

    /// The endpoint's link has broken, has been mended, or leads somewhere else now.
    pub fn rerouted(&mut self, endpoint: EndpointId, fault: Option<String>) {
        let component = self.plan.endpoints[endpoint].component;
        let (was_up, works) = (self.is_up(component), fault.is_none());
        let was_broken = std::mem::replace(&mut self.endpoints[endpoint].fault, fault).is_some();
        let is_mended = works && was_broken && !self.presence[component].awaits_program;
        self.review(component, is_mended.then_some(NOT_HEARD));
        // Coming up is a return too.
        if works && self.is_up(component) == was_up {
            self.came_back(endpoint);
        }
    }

    /// [`why_down`](Self::why_down), with the `trouble` that one of its links has.
    pub fn explain_down(&self, component: ComponentId, trouble: Option<String>) -> Option<String> {
        let cause = self.why_down(component)?;
        let trouble = trouble.filter(|_| !self.presence[component].awaits_program);
        Some(match trouble.map(|it| printable(&it)) {
            Some(trouble) if cause == NOT_HEARD => trouble,
            Some(trouble) if !cause.contains(&trouble) => format!("{cause}; {trouble}"),
            _ => cause.to_owned(),
        })
    }

    /// The component's program is not running.
    pub fn await_program(&mut self, component: ComponentId, cause: &str) {
        self.presence[component].awaits_program = true;
        self.review(component, Some(cause));
    }

    /// What an earlier process sent is no sign of life of the next.
    pub fn stop_awaiting_program(&mut self, component: ComponentId) {
        let presence = &mut self.presence[component];
        (presence.awaits_program, presence.last_heard) = (false, None);
        self.review(component, Some(NOT_HEARD));
    }

    /// Sends `$up` for the components that start down, so that every `$up` has a first value.
    pub fn announce(&mut self) {
        for component in self.presence.keys() {
            if self.counters.outputs[self.plan.components[component].up].last.is_none() {
                self.send_up(component);
            }
        }
    }

    pub(super) fn review(&mut self, index: ComponentId, cause: Option<&str>) {
        let (component, presence) = (&self.plan.components[index], &mut self.presence[index]);
        // Its own node watches over a component that runs elsewhere.
        if component.elsewhere.is_some() {
            return;
        }
        let fault = component.endpoints.iter().find_map(|it| self.endpoints[*it].fault.as_deref());
        let cause = fault.filter(|_| !presence.awaits_program).or(cause);
        let connected = !presence.awaits_program
            && fault.is_none()
            && component.endpoints.iter().all(|endpoint| self.endpoints[*endpoint].connected);
        let silent_at =
            presence.last_heard.zip(component.timeout).map(|(heard, timeout)| heard + timeout);
        let up =
            connected && (component.timeout.is_none() || silent_at.is_some_and(|at| self.now < at));
        let is_silent = silent_at.is_some_and(|at| at <= self.now);
        self.timers.arm(Alarm::Silence(index), silent_at.filter(|_| !is_silent));
        if let Some(cause) = cause {
            presence.cause = printable(cause);
        } else if presence.up && !up {
            let silence = component.timeout.filter(|_| connected);
            presence.cause =
                silence.map_or("not connected".into(), |it| format!("silent for {it:?}"));
        }
        self.set_up(index, up);
    }

    pub(super) fn set_up(&mut self, id: ComponentId, up: bool) {
        match (std::mem::replace(&mut self.presence[id].up, up), up) {
            _ if self.stopping => {}
            (false, true) => self.rise(id),
            (true, false) => self.fall(id),
            _ => {}
        }
    }

    fn fall(&mut self, id: ComponentId) {
        let (component, why) = (&self.plan.components[id], &self.presence[id].cause);
        tracing::warn!("{} is down: {why}", component.name);
        self.safety.set_component(
            id,
            Some(Cause::new(format_args!("{} went down: {why}", component.name))),
        );
        self.obey();
        self.send_up(id);
        if self.plan.components[id].is_node {
            self.lose_node(id, "is lost");
        }
    }

    fn rise(&mut self, component: ComponentId) {
        tracing::info!("{} is up", self.plan.components[component].name);
        if self.starting {
            self.safety.note_rise(component);
        } else {
            self.safety.set_component(component, None);
            self.obey();
        }
        for endpoint in self.plan.components[component].endpoints.clone() {
            self.came_back(endpoint);
        }
        // Models and event files may be waiting for this. At the start, all are ready anyway.
        if !self.starting {
            self.endpoints.keys().for_each(|endpoint| self.mark_ready(endpoint));
        }
        self.send_up(component);
    }

    /// While this is set, endpoints may only start, and none may take its turn.
    pub fn set_starting(&mut self, starting: bool) {
        self.starting = starting;
        if !starting {
            self.safety.catch_up();
            self.obey();
        }
    }

    /// Whoever is behind an endpoint is new there, or may have restarted and lost its inputs.
    pub fn came_back(&mut self, endpoint: EndpointId) {
        for input in self.plan.endpoints[endpoint].inputs.clone() {
            self.want_value(input);
            self.safety.came_back(input);
            self.obey();
            self.send_retained(input);
        }
    }

    pub fn set_resuming(&mut self, component: ComponentId, is_resuming: bool) {
        self.presence[component].is_resuming = is_resuming;
    }

    fn send_up(&mut self, component: ComponentId) {
        let is_up = Value::Bool(self.is_up(component));
        // Whether `$up` passes depends on who else is up only where it is switched or gathered.
        let output = &self.plan.outputs[self.plan.components[component].up];
        let mut couplings = output.couplings.iter().map(|(it, _)| &self.plan.couplings[*it]);
        if self.starting
            && (output.is_switch || couplings.any(|it| it.switch.is_some() || it.from.len() > 1))
        {
            self.safety.catch_up();
            self.obey();
        }
        self.route(self.plan.components[component].up, &is_up, Arrival::default());
        self.end_bag();
    }
}
