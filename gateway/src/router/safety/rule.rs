//! When a source answers, and what follows when it stops.

use super::{Cause, Halt, Lapse, Order, Safety, Standing};
use crate::plan::{ComponentId, CouplingId, InputId, Origin, OutputId};

/// Models that need each other across gateways would keep each other down for ever with the echo
/// of one fault. News from this far away is taken for such an echo.
const MAX_DISTANCE: u8 = 32;

impl Safety {
    /// Why a coupling's source does not answer for its values, if it does not.
    ///
    /// A restart is a lapse that lasts no time, and a gateway in between is a source like any other.
    fn lapse_of(&self, id: CouplingId) -> Option<Lapse> {
        let (coupling, state) = (&self.plan.couplings[id], &self.couplings[id]);
        if let Some(halt) = self.halts.iter().min() {
            return Some(Lapse::Halted(*halt));
        }
        // It is up, and so is all that it needs; its coupling exists.
        let doubt = coupling.from.iter().find_map(|output| self.doubt_of(*output));
        if let Some(cause) = doubt.or(state.ended.as_ref()) {
            return Some(Lapse::Source(cause.clone()));
        }
        // Its coupling is switched on, or has handed over to one that is.
        let switch = coupling.switch?;
        if !self.is_on(id) {
            return state.heir.map_or(Some(Lapse::SwitchedOff), |heir| self.lapse_of(heir));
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
        self.follow_needs();
        let plan = self.plan.clone();
        for switch in plan.couplings.iter().filter_map(|coupling| coupling.switch) {
            if let Some(cause) = self.doubt_of(switch.output).cloned() {
                self.outputs[switch.output].withdrawn = Some(cause);
            }
        }
        for position in 0..self.guarded.len() {
            let input = self.guarded[position];
            for coupling in &plan.inputs[input].couplings {
                self.review_coupling(*coupling, input);
            }
            self.review_input(input);
        }
    }

    fn review_coupling(&mut self, id: CouplingId, input: InputId) {
        let lapse = self.lapse_of(id);
        let before = std::mem::replace(&mut self.couplings[id].lapse, lapse.clone());
        match (before, lapse) {
            (Some(_), None) => self.orders.push(Order::StartAfresh(id)),
            (None, Some(lapse)) => {
                // A new term leaves nobody to answer for the values of the old one.
                self.latest_term = self.latest_term.next();
                (self.couplings[id].term, self.couplings[id].heir) = (self.latest_term, None);
                self.orders.push(Order::Recall(id));
                if let Lapse::Source(cause) = lapse
                    && self.has_no_source(input, &cause)
                {
                    self.withdraw(input, cause);
                }
            }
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
            let down = self.why_nobody_answers(input);
            if std::mem::replace(&mut self.inputs[input].down, down) != self.inputs[input].down {
                self.orders.push(Order::Tell(input));
            }
        }
    }

    fn why_not_standing(&self, origin: Origin) -> Option<Cause> {
        let coupling = origin.coupling();
        if self.answers_for(origin) {
            // It has sent, within its timeout, something other than values that the input refuses.
            return self.couplings[coupling?].refused_too_long.clone();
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
    fn why_nobody_answers(&self, input: InputId) -> Option<Cause> {
        let couplings = &self.plan.inputs[input].couplings;
        let mut lapses = couplings.iter().map(|it| &self.couplings[*it].lapse);
        if lapses.clone().any(Option::is_none) {
            return None;
        }
        let gone = couplings.iter().zip(&mut lapses).find_map(|(coupling, lapse)| {
            self.explain(*coupling).filter(|_| *lapse != Some(Lapse::SwitchedOff))
        });
        match &self.inputs[input].standing {
            Standing::Withdrawn(cause) => gone.or_else(|| Some(cause.clone())),
            _ => gone,
        }
    }

    fn explain(&self, id: CouplingId) -> Option<Cause> {
        Some(match self.couplings[id].lapse.as_ref()? {
            Lapse::Halted(halt) => halt.cause(),
            Lapse::Source(cause) | Lapse::SwitchOwner(cause) => cause.clone(),
            Lapse::SwitchedOff => {
                let switch = &self.plan.outputs[self.plan.couplings[id].switch?.output].port;
                Cause::new(format_args!("{switch} switched its coupling off"))
            }
        })
    }

    /// Passes each doubt on to the components that need the doubted one.
    fn follow_needs(&mut self) {
        let mut doubted = Vec::new();
        for id in self.components.keys() {
            let doubt = self.components[id].down.as_ref().or_else(|| self.doubt_of_feeds(id));
            self.components[id].doubt = doubt.cloned();
            doubted.extend(self.components[id].doubt.is_some().then_some(id));
        }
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
            let outputs = self.plan.couplings[*coupling].from.iter();
            let beyond = outputs.filter_map(|output| self.outputs[*output].down.as_ref());
            beyond.chain(&self.couplings[*coupling].refused_too_long)
        });
        doubts.filter(|cause| cause.distance < MAX_DISTANCE).min_by_key(|cause| cause.distance)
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
