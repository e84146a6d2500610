//! News of sources, of switches, and of the gateway itself.

use std::time::Duration;

use super::{Cause, Halt, Lapse, Order, Safety};
use crate::plan::{ComponentId, CouplingId, Origin, OutputId};

impl Safety {
    /// A component has gone down for this cause, or come up.
    pub fn set_component(&mut self, component: ComponentId, down: Option<Cause>) {
        self.catch_up();
        self.components[component].down = down;
        self.review();
    }

    /// A component has come up, and [`catch_up`](Self::catch_up) will follow.
    pub fn note_rise(&mut self, component: ComponentId) {
        (self.components[component].down, self.is_behind) = (None, true);
    }

    pub fn catch_up(&mut self) {
        if self.is_behind {
            self.review();
        }
    }

    /// A component is not the one that sent its earlier values.
    pub fn component_replaced(&mut self, component: ComponentId, cause: Cause) {
        let before = self.components[component].down.clone();
        self.set_component(component, Some(cause));
        self.set_component(component, before);
    }

    /// Another gateway says that no source of this output answers there, or that one does again.
    pub fn set_output(&mut self, output: OutputId, down: Option<Cause>) {
        if self.outputs[output].down != down {
            self.outputs[output].down = down;
            self.review();
        }
    }

    /// Another gateway says that nothing there feeds this output at present, or that something does.
    pub fn set_output_off(&mut self, output: OutputId, is_off: bool) {
        if std::mem::replace(&mut self.outputs[output].is_off, is_off) != is_off {
            self.review();
        }
    }

    /// Another gateway no longer answers for what it has sent on this output.
    pub fn output_withdrawn(&mut self, output: OutputId, cause: Cause) {
        let before = self.outputs[output].down.clone();
        self.set_output(output, Some(cause));
        self.set_output(output, before);
    }

    /// A reload removes these couplings, or loses what they hold.
    pub fn end_couplings(&mut self, couplings: &[CouplingId], cause: &Cause) {
        for ended in [Some(cause.clone()), None] {
            couplings.iter().for_each(|it| self.couplings[*it].ended.clone_from(&ended));
            self.review();
        }
    }

    #[inline]
    pub fn heard(&mut self, output: OutputId, now: Duration) {
        self.outputs[output].last_heard = now;
    }

    /// Who answers for a value that enters this coupling now.
    #[inline]
    pub fn origin(&self, id: CouplingId, from: OutputId) -> Origin {
        let (coupling, state) = (&self.plan.couplings[id], &self.couplings[id]);
        let is_answered = match &state.lapse {
            None => true,
            Some(_) if !self.plan.inputs[coupling.to].is_guarded() => true,
            // A part may wait for the other sources of its array to come up.
            Some(Lapse::Source(_)) => coupling.from.len() > 1 && self.doubt_of(from).is_none(),
            Some(_) => false,
        };
        if is_answered { Origin::Coupling(id, state.term) } else { Origin::Nobody }
    }

    #[inline]
    pub(super) fn answers_for(&self, origin: Origin) -> bool {
        match origin {
            Origin::Coupling(coupling, term) => self.couplings[coupling].term == term,
            Origin::Operator => self.halts.is_empty(),
            Origin::Nobody | Origin::Failsafe => false,
        }
    }
}

/// Switches.
impl Safety {
    #[inline]
    pub fn is_on(&self, coupling: CouplingId) -> bool {
        let switch = self.plan.couplings[coupling].switch;
        switch.is_none_or(|switch| self.outputs[switch.output].position == switch.on_when)
    }

    /// Takes the switches of one bag: each output, its position, and whether anyone answers for that.
    pub fn throw(&mut self, switches: &[(OutputId, bool, bool)]) {
        let is_news = |(output, position, answered): &(OutputId, bool, bool)| {
            let state = &self.outputs[*output];
            state.position != *position || state.withdrawn.is_none() != *answered
        };
        if !switches.iter().any(is_news) {
            return;
        }
        let was_on: Vec<_> = self.couplings.keys().map(|it| self.is_on(it)).collect();
        for (output, position, answered) in switches {
            let port = &self.plan.outputs[*output].port;
            let unanswered = || Cause::new(format_args!("nobody answers for {port}"));
            self.outputs[*output].position = *position;
            self.outputs[*output].withdrawn = (!answered).then(unanswered);
        }
        let was_on = |coupling: CouplingId| was_on[usize::from(coupling)];
        let plan = self.plan.clone();
        for input in &plan.inputs {
            let is_new = |it: &&CouplingId| self.is_on(**it) && !was_on(**it);
            let new: Vec<_> = input.couplings.iter().filter(is_new).copied().collect();
            self.hand_over(&input.couplings, &new, was_on);
        }
        self.review();
    }

    /// Makes one of the `new` couplings of an input the heir of those that the same bag turned off.
    fn hand_over(
        &mut self,
        all: &[CouplingId],
        new: &[CouplingId],
        was_on: impl Fn(CouplingId) -> bool,
    ) {
        let is_sound = |it: &&CouplingId| {
            self.plan.couplings[**it].from.iter().all(|from| self.doubt_of(*from).is_none())
        };
        let heir = new.iter().find(is_sound).copied();
        for coupling in all {
            let keeper = self.couplings[*coupling].heir.unwrap_or(*coupling);
            if self.is_on(*coupling) {
                self.couplings[*coupling].heir = None;
            } else if was_on(keeper) && !self.is_on(keeper) {
                self.couplings[*coupling].heir = heir;
            }
        }
        self.orders.extend(new.iter().copied().map(Order::StartAfresh));
    }

    /// Whether a switch waits to be thrown again.
    pub fn is_withdrawn(&self, output: OutputId) -> bool {
        self.outputs[output].withdrawn.is_some()
    }
}

/// Values that an input refuses.
impl Safety {
    /// Gives the time at which to call [`review_refusals`](Self::review_refusals), if the refusal matters.
    pub fn refused(&mut self, id: CouplingId, now: Duration) -> Option<Duration> {
        let timeout = self.timeout_of(id).filter(|_| self.plan.is_followed(id))?;
        Some(*self.couplings[id].refused_since.get_or_insert(now) + timeout)
    }

    /// Says when to be called again.
    pub fn review_refusals(&mut self, id: CouplingId, now: Duration) -> Option<Duration> {
        let state = &self.couplings[id];
        let since = state.refused_since.filter(|_| state.refused_too_long.is_none())?;
        let (coupling, timeout) = (&self.plan.couplings[id], self.timeout_of(id)?);
        let source = &self.plan.components[self.plan.outputs[coupling.from[0]].component];
        let is_refused = |output: OutputId| {
            let mut couplings = self.plan.outputs[output].couplings.iter();
            couplings.any(|(it, _)| self.couplings[*it].refused_since.is_some())
        };
        // Another gateway's other outputs may have other sources.
        let others = source.outputs.iter().filter(|it| !source.is_gateway && !is_refused(**it));
        let due =
            others.map(|it| self.outputs[*it].last_heard).fold(since, Duration::max) + timeout;
        if now < due {
            return Some(due);
        }
        let (name, input) = (&source.name, &self.plan.inputs[coupling.to].port);
        let cause = format!("for {timeout:?}, {name} sent only values that {input} refuses");
        self.couplings[id].refused_too_long = Some(Cause::new(cause));
        self.review();
        None
    }

    pub fn is_refusing(&self, id: CouplingId) -> bool {
        self.couplings[id].refused_too_long.is_some()
    }

    /// The input took a value of this coupling.
    #[inline]
    pub(super) fn accepted(&mut self, id: CouplingId) {
        let state = &mut self.couplings[id];
        if state.refused_since.take().is_some() && state.refused_too_long.take().is_some() {
            self.review();
        }
    }

    fn timeout_of(&self, id: CouplingId) -> Option<Duration> {
        let sources = self.plan.couplings[id].from.iter().map(|it| &self.plan.outputs[*it]);
        sources.filter_map(|output| self.plan.components[output.component].nonsense_limit).min()
    }
}

/// The gateway itself.
impl Safety {
    /// Every failsafe is sent, also one that stands already.
    pub fn halt(&mut self, halt: Halt) {
        if !self.is_halted(halt) {
            self.halts.push(halt);
        }
        self.review();
        self.withdraw_all(&halt.cause());
    }

    /// The failsafes stand until new values come.
    pub fn lift(&mut self, halt: Halt) {
        self.halts.retain(|it| *it != halt);
        self.review();
    }

    pub fn is_halted(&self, halt: Halt) -> bool {
        self.halts.contains(&halt)
    }
}
