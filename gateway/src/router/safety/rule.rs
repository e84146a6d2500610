//! When a source answers, and what follows when it stops.

use super::{Cause, Halt, Lapse, Order, Safety, Silence, Standing};
use crate::plan::{CouplingId, InputId, Origin, OutputId};

impl Safety {
    /// Why a coupling's source does not answer for its values, if it does not.
    ///
    /// A restart is a lapse that lasts no time, and a gateway in between is a source like any other.
    fn lapse_of(&self, id: CouplingId) -> Option<Lapse> {
        let coupling = &self.plan.couplings[id];
        if let Some(halt) = self.halt_of(coupling.to) {
            return Some(Lapse::Halted(halt));
        }
        // It is up, and so is all that it needs; its coupling exists.
        let doubt = coupling.from.iter().find_map(|output| self.doubt_of(*output));
        if let Some(cause) = doubt.or(self.couplings[id].ended.as_ref()) {
            return Some(Lapse::Source(cause.clone()));
        }
        // Its coupling is switched on, or has handed over to one that is.
        match self.couplings[id].heir {
            Some(heir) => self.lapse_of(heir),
            None => self.switch_lapse(id),
        }
    }

    /// Each node applies a hold to its own inputs, so what is forwarded to one goes on as before.
    pub(super) fn halt_of(&self, id: InputId) -> Option<Halt> {
        let input = &self.plan.inputs[id];
        let is_forwarded = self.plan.components[input.component].is_node;
        let applies = |halt: &Halt| input.is_guarded() && !(is_forwarded && *halt == Halt::Held);
        self.halts.iter().copied().filter(applies).min()
    }

    pub(super) fn switch_lapse(&self, id: CouplingId) -> Option<Lapse> {
        let switch = self.plan.couplings[id].switch?;
        if !self.is_on(id) {
            return Some(Lapse::SwitchedOff);
        }
        // The switch's owner is up, and has not been away since it switched the coupling on.
        let withdrawn = self.outputs[switch.output].withdrawn.as_ref().filter(|_| switch.on_when);
        self.doubt_of(switch.output).or(withdrawn).cloned().map(Lapse::SwitchOwner)
    }

    pub(super) fn doubt_of(&self, id: OutputId) -> Option<&Cause> {
        let output = &self.plan.outputs[id];
        // `$up` and `$late` are the gateway's own word.
        if output.port.is_built_in() {
            return None;
        }
        self.components[output.component].doubt.as_ref().or(self.outputs[id].down.as_ref())
    }

    /// Holds every guarded input to the rule.
    pub(super) fn review(&mut self) {
        self.is_behind = false;
        self.follow_needs();
        for position in 0..self.followed.len() {
            self.review_coupling(self.followed[position]);
        }
        for position in 0..self.guarded.len() {
            self.review_input(self.guarded[position]);
        }
    }

    fn review_coupling(&mut self, id: CouplingId) {
        let (lapse, coupling) = (self.lapse_of(id), &self.plan.couplings[id]);
        let input = coupling.to;
        let sound_sources = coupling.from.iter().filter(|it| self.doubt_of(**it).is_none()).count();
        let has_lost_source =
            sound_sources < std::mem::replace(&mut self.couplings[id].sound_sources, sound_sources);
        let before = std::mem::replace(&mut self.couplings[id].lapse, lapse.clone());
        match (before, lapse) {
            (Some(_), None) => self.orders.push(Order::StartAfresh(id)),
            (None, Some(lapse)) => {
                // A new term leaves nobody to answer for the values of the old one.
                self.latest_term = self.latest_term.next();
                (self.couplings[id].term, self.couplings[id].heir) = (self.latest_term, None);
                self.orders.push(Order::Recall(id));
                if let Lapse::Source(cause) = lapse
                    && self.plan.inputs[input].is_guarded()
                    && self.has_no_source(input, &cause)
                {
                    self.withdraw(input, cause);
                }
            }
            // It gathers, and waits for another source, but must not keep this one's part.
            (Some(_), Some(_)) if has_lost_source => self.orders.push(Order::Recall(id)),
            _ => {}
        }
    }

    /// An input on which no source's value stands takes the fall of any source as its own.
    fn has_no_source(&self, input: InputId, fall: &Cause) -> bool {
        match self.inputs[input].standing {
            Standing::Value(origin) => origin == Origin::Operator,
            Standing::Nothing => {
                let input = &self.plan.inputs[input];
                // Another gateway also reports sources that have never been up.
                input.failsafe.is_some() && !input.starts_safe && fall.distance == 0
            }
            Standing::Withdrawn(_) => false,
        }
    }

    fn review_input(&mut self, input: InputId) {
        if let Standing::Value(origin) = self.inputs[input].standing
            && let Some(cause) = self.why_not_standing(origin)
        {
            self.withdraw(input, cause);
        }
        if self.plan.inputs[input].is_toward_gateway {
            let silence = self.why_nobody_answers(input);
            if std::mem::replace(&mut self.inputs[input].silence, silence)
                != self.inputs[input].silence
            {
                self.orders.push(Order::Tell(input));
            }
        }
    }

    fn why_not_standing(&self, origin: Origin) -> Option<Cause> {
        let coupling = origin.coupling();
        if self.answers_for(origin) {
            // It has sent, within its timeout, something other than values that the input refuses.
            let state = &self.couplings[coupling?];
            let heirs = || self.couplings[state.heir?].refused_too_long.as_ref();
            return state.refused_too_long.as_ref().or_else(heirs).cloned();
        }
        let explained = coupling.and_then(|coupling| self.explain(coupling));
        let halted = || self.halts.iter().min().map(|halt| halt.cause());
        Some(
            explained
                .or_else(halted)
                .unwrap_or_else(|| Cause::new("a reload changed its coupling")),
        )
    }

    /// What a model that `needs` this gateway must know.
    fn why_nobody_answers(&self, input: InputId) -> Option<Silence> {
        if let Some(component) = self.plan.inputs[input].mirrors {
            let halt = self.halt_of(input);
            let is_up = self.components[component].down.is_none() && halt != Some(Halt::Stopping);
            let cause =
                halt.map(Halt::cause).or_else(|| self.components[component].doubt.clone())?;
            return Some(Silence { cause, is_off: is_up });
        }
        let couplings = &self.plan.inputs[input].couplings;
        let is_off = |it: &&CouplingId| match &self.couplings[**it].lapse {
            Some(lapse) => *lapse == Lapse::SwitchedOff,
            None => self.plan.couplings[**it].from.iter().any(|from| self.outputs[*from].is_off),
        };
        if couplings.iter().any(|it| self.couplings[*it].lapse.is_none() && !is_off(&it)) {
            return None;
        }
        let fault = couplings.iter().find(|it| !is_off(it));
        let cause = fault.or(couplings.first()).and_then(|coupling| self.explain(*coupling));
        let uncoupled =
            || Cause::new(format_args!("nothing is coupled to {}", self.plan.inputs[input].port));
        Some(Silence { cause: cause.unwrap_or_else(uncoupled), is_off: fault.is_none() })
    }

    fn explain(&self, id: CouplingId) -> Option<Cause> {
        self.describe(id, self.couplings[id].lapse.as_ref()?)
    }

    pub(super) fn describe(&self, id: CouplingId, lapse: &Lapse) -> Option<Cause> {
        Some(match lapse {
            Lapse::Halted(halt) => halt.cause(),
            Lapse::Source(cause) | Lapse::SwitchOwner(cause) => cause.clone(),
            Lapse::SwitchedOff => {
                let switch = &self.plan.outputs[self.plan.couplings[id].switch?.output].port;
                Cause::new(format_args!("{switch} switched its coupling off"))
            }
        })
    }
}

impl Halt {
    pub(super) fn cause(self) -> Cause {
        Cause::new(match self {
            Self::Stopping => "the gateway stopped",
            Self::Held => "the emergency stop was pressed",
            Self::Suspended => "the gateway was suspended",
        })
    }
}
