//! The safety rule: an input that has a failsafe keeps a value only while that value's source
//! answers for it.
//!
//! The router tells this module what happens, and carries out its [`Order`]s. Nothing else decides
//! a failsafe. `rule` and `needs` are the rule itself, `sources` takes the news of components and switches, and
//! `inputs` knows whose value stands where.

mod carry_over;
mod inputs;
mod needs;
mod rule;
mod sources;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::plan::{ComponentId, CouplingId, InputId, Origin, OutputId, Plan, Table, Term, beside};
pub use inputs::Word;

/// Why a source does not answer.
#[derive(Clone, Debug, PartialEq)]
pub struct Cause {
    pub text: Arc<str>,
    /// How many gateways the news has come through.
    pub distance: u8,
}

impl Cause {
    pub fn new(text: impl fmt::Display) -> Self {
        Self { text: text.to_string().into(), distance: 0 }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = if self.distance > 0 { "at another gateway, " } else { "" };
        write!(f, "{place}{}", self.text)
    }
}

/// Why no source of an input answers at present.
#[derive(Clone, Debug, PartialEq)]
pub struct Silence {
    pub cause: Cause,
    /// Whether it only has no coupling that is on; or for a mirrored component, whether that is up.
    pub is_off: bool,
}

/// Why the gateway answers for nobody. The first that holds is the one that is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Halt {
    Stopping,
    Held,
    Suspended,
}

/// What the router must do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// Nobody answers any more for what is on its way along this coupling.
    Recall(CouplingId),
    /// What this coupling's steps remember no longer says what its input holds.
    StartAfresh(CouplingId),
    SendFailsafe(InputId),
    /// The gateway behind this input must hear the new [`Word`] on it.
    Tell(InputId),
}

/// Why a coupling's values do not stand.
#[derive(Clone, Debug, PartialEq)]
enum Lapse {
    Halted(Halt),
    Source(Cause),
    SwitchedOff,
    SwitchOwner(Cause),
}

#[derive(Clone, Default)]
struct ComponentState {
    down: Option<Cause>,
    /// `down`, or the same of a component that it needs.
    doubt: Option<Cause>,
    /// Whether that is for a switch, so that another source's value may end it.
    is_cut_off: bool,
}

#[derive(Clone, Default)]
struct OutputState {
    /// For another gateway's output: why nobody there answers.
    down: Option<Cause>,
    last_heard: Duration,
    /// As a switch: its latest value, and why nobody answers for that.
    position: bool,
    withdrawn: Option<Cause>,
    /// Nothing feeds it in its gateway. That is passed on, since a model further on may have its value.
    is_off: bool,
}

#[derive(Clone, Default)]
struct CouplingState {
    term: Term,
    lapse: Option<Lapse>,
    /// How many of its sources are not in doubt.
    sound_sources: usize,
    /// Set only while a reload ends it.
    ended: Option<Cause>,
    /// The coupling that took over when this one was switched off.
    heir: Option<CouplingId>,
    /// When the first of the values came that its input has refused since it last took one.
    refused_since: Option<Duration>,
    /// Set once that has lasted for the source's `timeout`.
    refused_too_long: Option<Cause>,
}

#[derive(Clone, Default)]
enum Standing {
    #[default]
    Nothing,
    Value(Origin),
    /// The failsafe stands, or for an input without one, the next gateway's does.
    Withdrawn(Cause),
}

/// How far a failsafe has got.
#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Queued,
    InLink,
    Delivered,
    Missed,
}

#[derive(Clone, Default)]
struct InputState {
    standing: Standing,
    failsafe: Option<Progress>,
    /// Whether the destination has had a value since the last failsafe that reached it.
    exposed: bool,
    /// For an input toward a gateway, as that gateway was last told.
    silence: Option<Silence>,
}

/// Knows whose value stands on each input. It does no I/O and reads no clock.
pub struct Safety {
    plan: Arc<Plan>,
    halts: Vec<Halt>,
    components: Table<ComponentId, ComponentState>,
    outputs: Table<OutputId, OutputState>,
    couplings: Table<CouplingId, CouplingState>,
    inputs: Table<InputId, InputState>,
    /// The inputs that the rule applies to.
    guarded: Vec<InputId>,
    /// The couplings to those, and to the components that need their sources.
    followed: Vec<CouplingId>,
    latest_term: Term,
    /// Whether components have come up since the last review.
    is_behind: bool,
    orders: Vec<Order>,
}

impl Safety {
    /// Every component starts down.
    pub fn new(plan: &Arc<Plan>) -> Self {
        let unheard = |name| ComponentState {
            down: Some(Cause::new(format_args!("{name} is not up yet"))),
            ..ComponentState::default()
        };
        let unanswered =
            CouplingState { lapse: Some(Lapse::SwitchedOff), ..CouplingState::default() };
        let mut safety = Self {
            halts: Vec::new(),
            components: plan.components.iter().map(|it| unheard(&it.name)).collect(),
            outputs: beside(&plan.outputs),
            couplings: plan.couplings.iter().map(|_| unanswered.clone()).collect(),
            inputs: beside(&plan.inputs),
            guarded: plan.inputs.keys().filter(|it| plan.inputs[*it].is_guarded()).collect(),
            followed: plan.couplings.keys().filter(|it| plan.is_followed(*it)).collect(),
            latest_term: Term::default(),
            is_behind: false,
            orders: Vec::new(),
            plan: plan.clone(),
        };
        safety.review();
        safety
    }

    /// What there is to do since the last call.
    #[inline]
    pub fn take_orders(&mut self) -> Vec<Order> {
        std::mem::take(&mut self.orders)
    }
}
