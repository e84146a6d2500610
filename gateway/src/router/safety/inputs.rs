//! Whose value stands on each input, and how far its failsafe has got.

use super::{Cause, Halt, Order, Progress, Safety, Silence, Standing};
use crate::plan::{CouplingId, InputId, Message, Origin};

/// What the gateway behind an input must know to apply the rule there.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Word {
    /// Why the values that were sent no longer stand.
    pub withdrawn: Option<Cause>,
    pub silence: Option<Silence>,
}

impl Safety {
    /// Takes back what stands on an input.
    pub(super) fn withdraw(&mut self, id: InputId, cause: Cause) {
        let input = &self.plan.inputs[id];
        self.inputs[id].standing = Standing::Withdrawn(cause);
        if input.is_toward_gateway {
            self.orders.push(Order::Tell(id));
        }
        self.orders.extend(input.couplings.iter().copied().map(Order::StartAfresh));
        self.queue_failsafe(id);
    }

    pub(super) fn withdraw_all(&mut self, cause: &Cause) {
        for id in self.guarded.clone() {
            let input = &self.plan.inputs[id];
            let is_unused =
                input.couplings.is_empty() && matches!(self.inputs[id].standing, Standing::Nothing);
            if self.halt_of(id).is_some() && !(is_unused && input.starts_safe) {
                self.withdraw(id, cause.clone());
            }
        }
    }

    fn queue_failsafe(&mut self, id: InputId) {
        if self.plan.inputs[id].failsafe.is_some()
            && self.inputs[id].failsafe.replace(Progress::Queued) != Some(Progress::Queued)
        {
            self.orders.push(Order::SendFailsafe(id));
        }
    }

    /// A reload takes the destination out of this gateway's reach.
    pub fn leave(&mut self, id: InputId) {
        if self.plan.inputs[id].is_guarded()
            && matches!(self.inputs[id].standing, Standing::Value(_))
        {
            self.withdraw(id, Cause::new("a reload changed its link"));
        }
    }

    /// The destination is back, and may have missed or forgotten the failsafe that stands.
    pub fn came_back(&mut self, id: InputId) {
        if self.failsafe_cause(id).is_some() {
            self.queue_failsafe(id);
        }
    }

    /// Whether a message may come to stand on this input. A repeat cannot undo a withdrawal.
    #[inline]
    pub fn is_answered(&self, id: InputId, message: &Message) -> bool {
        self.answers_for(message.origin)
            && !(message.is_repeat && matches!(self.inputs[id].standing, Standing::Withdrawn(_)))
    }

    /// Whether the rule keeps a message from this input.
    #[inline]
    pub fn is_void(&self, id: InputId, message: &Message) -> bool {
        let input = &self.plan.inputs[id];
        let is_needed =
            || message.origin.coupling().is_some_and(|it| self.plan.couplings[it].is_needed);
        let is_barred = input.failsafe.is_some() || (!input.is_toward_gateway && is_needed());
        is_barred && !message.is_failsafe() && !self.is_answered(id, message)
    }

    /// The same as it enters a coupling. A model would make a value that nobody answers for its own.
    #[inline]
    pub fn is_barred(&self, id: CouplingId, message: &Message) -> bool {
        let coupling = &self.plan.couplings[id];
        let feeds_model = coupling.is_needed && !self.plan.inputs[coupling.to].is_guarded();
        self.is_void(coupling.to, message) || (feeds_model && message.origin == Origin::Nobody)
    }

    /// The endpoint took a message.
    #[inline]
    pub fn sent(&mut self, id: InputId, message: &Message) {
        let Message { origin, is_repeat, .. } = *message;
        if origin == Origin::Failsafe {
            let has_link = self.plan.endpoints[self.plan.inputs[id].endpoint].link.is_some();
            self.advance(id, if has_link { Progress::InLink } else { Progress::Delivered });
        } else if self.is_answered(id, message) {
            if let Some(coupling) = origin.coupling().filter(|_| !is_repeat) {
                self.accepted(coupling);
            }
            let state = &mut self.inputs[id];
            (state.standing, state.failsafe, state.exposed) = (Standing::Value(origin), None, true);
            if self.components[self.plan.inputs[id].component].is_cut_off {
                self.review();
            }
        }
    }

    /// A value found nobody. Another gateway, or a model that needs one, answers only for its
    /// latest value. The one before may have had another source, and must not stand when the
    /// destination returns.
    pub fn value_missed(&mut self, id: InputId, message: &Message) {
        let Standing::Value(Origin::Coupling(standing, _)) = self.inputs[id].standing else {
            return;
        };
        let source = &self.plan.components
            [self.plan.outputs[self.plan.couplings[standing].from[0]].component];
        let is_newer = message.origin.coupling() == Some(standing) && !message.is_repeat;
        if (source.is_gateway || source.needs_gateway)
            && is_newer
            && self.plan.inputs[id].is_guarded()
        {
            self.withdraw(
                id,
                Cause::new(format_args!("it missed the latest value of {}", source.name)),
            );
        }
    }

    /// The failsafe found nobody, or was refused.
    pub fn failsafe_missed(&mut self, id: InputId) {
        self.advance(id, Progress::Missed);
    }

    /// The input's link has lost frames, or else has written all that it took.
    pub fn link_done(&mut self, id: InputId, has_lost: bool) {
        let progress = self.inputs[id].failsafe;
        // A closing link may still find that what it wrote never arrived.
        let is_last = has_lost && self.is_halted(Halt::Stopping) && progress.is_some();
        if progress == Some(Progress::InLink) || is_last {
            self.advance(id, if has_lost { Progress::Missed } else { Progress::Delivered });
        }
    }

    fn advance(&mut self, id: InputId, progress: Progress) {
        let is_final = progress == Progress::Delivered && !self.is_halted(Halt::Stopping);
        let state = &mut self.inputs[id];
        state.failsafe = Some(progress);
        state.exposed &= !is_final;
    }

    /// Why the input stands at its failsafe, if it does.
    pub fn failsafe_cause(&self, id: InputId) -> Option<&Cause> {
        match &self.inputs[id].standing {
            Standing::Withdrawn(cause) if self.plan.inputs[id].failsafe.is_some() => Some(cause),
            _ => None,
        }
    }

    pub fn is_in_link(&self, id: InputId) -> bool {
        self.inputs[id].failsafe == Some(Progress::InLink)
    }

    pub fn is_missed(&self, id: InputId) -> bool {
        self.inputs[id].failsafe == Some(Progress::Missed)
    }

    /// Whether the destination may still be acting on a value that was taken back.
    pub fn is_undelivered(&self, id: InputId) -> bool {
        let state = &self.inputs[id];
        state.exposed && state.failsafe.is_some_and(|it| it != Progress::Delivered)
    }

    /// Whether a value on this coupling would be delivered now.
    pub fn admits(&self, id: CouplingId) -> bool {
        self.is_on(id) && self.couplings[id].lapse.is_none()
    }

    pub fn word(&self, id: InputId) -> Word {
        let state = &self.inputs[id];
        let withdrawn = match &state.standing {
            Standing::Withdrawn(cause) => Some(cause.clone()),
            _ => None,
        };
        Word { withdrawn, silence: state.silence.clone() }
    }
}
