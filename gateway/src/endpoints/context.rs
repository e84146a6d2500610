//! What an endpoint may ask of the gateway and tell it.

use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use devsgw_adapters::{Event, Frame, Link, Readiness};
use devsgw_codecs::{Value, WireError};
use devsgw_devices::{Arena, RobotId};

use crate::plan::{self, EndpointId, Message, Plan, Port, Reason};
use crate::router::{Arrival, Cause, Holds, Incident, IncidentKind, Place, Router, Silence, Word};

/// Lets another thread act as its endpoint.
#[derive(Clone)]
pub struct Caller {
    /// The instant from which the gateway's time counts.
    pub epoch: Instant,
    /// Runs an action in the endpoint's place, unless the endpoint is gone.
    pub act: Arc<dyn Fn(Action<'_>) + Send + Sync>,
}

pub type Action<'a> = &'a mut dyn FnMut(&mut Context<'_>);

/// The next message for an endpoint, which has not left its queue yet.
pub struct Waiting<'a> {
    pub slot: usize,
    pub message: &'a Message,
    /// Whether its source still answers for it.
    pub is_answered: bool,
    /// Whether its input has no type.
    pub is_untyped: bool,
    link: Option<&'a dyn Link>,
}

impl Waiting<'_> {
    pub fn readiness(&self, channel: usize) -> Readiness {
        self.link.map_or(Readiness::NoPeer, |link| link.readiness(channel))
    }
}

/// One endpoint's view of the gateway. It names its ports by slot: their position among its own.
pub struct Context<'a> {
    id: EndpointId,
    plan: &'a Plan,
    router: &'a mut Router,
    link: Option<&'a mut Box<dyn Link>>,
    arena: &'a mut Option<(Arena, Vec<RobotId>)>,
    /// How long the frame at hand waited before it was read.
    waited: Duration,
}

impl<'a> Context<'a> {
    pub fn new(
        id: EndpointId,
        plan: &'a Plan,
        router: &'a mut Router,
        link: Option<&'a mut Box<dyn Link>>,
        arena: &'a mut Option<(Arena, Vec<RobotId>)>,
    ) -> Self {
        Self { id, plan, router, link, arena, waited: Duration::ZERO }
    }

    pub fn set_waited(&mut self, waited: Duration) {
        self.waited = waited;
    }

    fn own(&self) -> &'a plan::Endpoint {
        &self.plan.endpoints[self.id]
    }

    pub fn now(&self) -> Duration {
        self.router.now()
    }

    /// When the frame at hand reached this machine.
    pub fn arrived(&self) -> Duration {
        self.now().saturating_sub(self.waited)
    }

    /// Its component's.
    pub fn name(&self) -> &'a str {
        &self.plan.components[self.own().component].name
    }

    pub fn input(&self, slot: usize) -> &'a Port {
        &self.plan.inputs[self.own().inputs[slot]].port
    }

    pub fn output(&self, slot: usize) -> &'a Port {
        &self.plan.outputs[self.own().outputs[slot]].port
    }

    /// `incident` is called only while something records.
    pub fn note(&mut self, incident: impl FnOnce() -> Incident) {
        self.router.note(incident);
    }

    /// It did this late what was due.
    pub fn note_lag(&mut self, lag: Duration) {
        let name = self.name();
        self.note(|| Incident::new(IncidentKind::Lag, name, lag.as_secs_f64()));
    }
}

/// Up and down.
impl Context<'_> {
    /// The other side has shown that it is there.
    pub fn alive(&mut self) {
        self.router.heard(self.own().component, self.waited);
        self.router.endpoint_up(self.id);
    }

    /// It needs no connection, or has one to a broker. That is no sign of life.
    pub fn open(&mut self) {
        self.router.endpoint_up(self.id);
    }

    pub fn down(&mut self, cause: &str) {
        self.router.endpoint_down(self.id, cause);
    }

    /// The other side is new there, and may lack what stands on its inputs.
    pub fn came_back(&mut self) {
        self.router.came_back(self.id);
    }

    pub fn is_up(&self) -> bool {
        self.router.is_up(self.own().component)
    }

    pub fn neighbours_are_up(&self) -> bool {
        self.router.neighbours_are_up(self.own().component)
    }
}

/// Outputs.
impl Context<'_> {
    /// Routes a value that has the type of its output.
    pub fn receive(&mut self, slot: usize, value: &Value, arrival: Arrival) {
        let arrival = Arrival { waited: self.waited, ..arrival };
        self.router.receive(self.own().outputs[slot], value, arrival);
    }

    /// Routes a value that may not have the type of its output yet.
    pub fn emit(&mut self, slot: usize, mut value: Value) {
        match self.output(slot).ty.as_ref().map(|ty| ty.convert(&mut value)) {
            Some(Err(error)) => self.refuse(Some(slot), Reason::Unfit, error, Frame::default()),
            _ => self.receive(slot, &value, Arrival::default()),
        }
    }

    /// The values since the last call were one bag.
    pub fn end_bag(&mut self) {
        self.router.end_bag();
    }

    /// Counts something that arrived and never became a message, under its output if it names one.
    pub fn refuse(
        &mut self,
        slot: Option<usize>,
        reason: Reason,
        cause: impl Display,
        frame: Frame<'_>,
    ) {
        let own = self.own();
        let place =
            slot.map_or(Place::Component(own.component), |slot| Place::Output(own.outputs[slot]));
        self.router.counters.refuse(self.now(), place, reason, cause, frame);
        if let (Place::Output(output), Reason::Undecodable | Reason::Unfit) = (place, reason) {
            self.router.output_refused(output);
        }
    }

    /// Counts a frame, or a message in one, that could not be read.
    pub fn refuse_frame(&mut self, slot: Option<usize>, error: &WireError, frame: Frame<'_>) {
        let reason =
            if error.is_unknown_port() { Reason::UnknownPort } else { Reason::Undecodable };
        self.refuse(slot, reason, error, frame);
    }

    /// A value for this output was in a frame that has been counted as unreadable.
    pub fn output_refused(&mut self, slot: usize) {
        self.router.output_refused(self.own().outputs[slot]);
    }

    /// Counts what a link turned away before it could be decoded.
    pub fn count_refusal(&mut self, event: Event<'_>) {
        match event {
            Event::Unframed(frame, error) => self.refuse(None, Reason::Undecodable, error, frame),
            Event::RetainedDropped(frame) => {
                let cause =
                    "the broker had kept it from earlier; `take_retained: true` takes such values";
                self.refuse(None, Reason::Retained, cause, frame);
            }
            Event::Unasked(frame) => {
                self.refuse(None, Reason::UnknownPort, "no output has its topic", frame);
            }
            Event::Stranger(frame) => {
                let cause = match self.plan.components[self.own().component].is_node {
                    true => "it is not from a node of this file, or is for another node",
                    false => "the sender is not in `allow_from`, or is one connection too many",
                };
                self.refuse(None, Reason::NotAllowed, cause, frame);
            }
            _ => {}
        }
    }
}

/// Inputs.
impl Context<'_> {
    /// It stays in the queue until [`sent`](Self::sent), [`not_sent`](Self::not_sent) or
    /// [`refused`](Self::refused).
    pub fn peek(&mut self) -> Option<Waiting<'_>> {
        let inputs = &self.own().inputs;
        let ((slot, message), is_answered) = self.router.peek(self.id)?;
        let is_untyped = self.plan.inputs[inputs[*slot]].port.ty.is_none();
        Some(Waiting {
            slot: *slot,
            message,
            is_answered,
            is_untyped,
            link: self.link.as_ref().map(|link| &***link),
        })
    }

    pub fn sent(&mut self) {
        self.router.sent(self.id);
    }

    pub fn not_sent(&mut self, reason: Reason) {
        self.router.not_sent(self.id, reason);
    }

    /// No source answers for it, and the other side could not be told so.
    pub fn withheld(&mut self) {
        self.not_sent(self.router.void_reason());
    }

    pub fn failsafe(&self, slot: usize) -> Option<&Value> {
        self.plan.inputs[self.own().inputs[slot]].failsafe.as_ref()
    }

    /// The endpoint can do nothing with this value.
    pub fn refused(&mut self, cause: impl Display) {
        self.router.refused(self.id, cause);
    }

    /// The same, where the endpoint has said why once and for all.
    pub fn refused_silently(&mut self) {
        self.router.refused_silently(self.id);
    }

    /// A message that was counted as sent did not arrive after all.
    pub fn retract(&mut self, slot: usize, reason: Reason, cause: impl Display) {
        self.router.retract(self.own().inputs[slot], reason, cause);
    }
}

/// The safety rule between gateways.
impl Context<'_> {
    /// The other gateway no longer answers for what it has sent on this output.
    pub fn output_withdrawn(&mut self, slot: usize, cause: Cause) {
        self.router.output_withdrawn(self.own().outputs[slot], cause);
    }

    /// It says that no source of this output answers there, or that one does again.
    pub fn set_output(&mut self, slot: usize, down: Option<Cause>) {
        self.router.set_output(self.own().outputs[slot], down);
    }

    /// Whether an input here needs this output's next value, even if that is the same as the last.
    pub fn is_wanted(&self, slot: usize) -> bool {
        self.router.is_wanted(self.own().outputs[slot])
    }

    pub fn feeds_failsafe(&self, slot: usize) -> bool {
        let mut couplings = self.plan.outputs[self.own().outputs[slot]].couplings.iter();
        couplings.any(|(it, _)| self.plan.inputs[self.plan.couplings[*it].to].failsafe.is_some())
    }

    /// Whether the [`word`](Self::word) on an input has changed since the last call.
    pub fn take_news(&mut self) -> bool {
        self.router.take_news(self.id)
    }

    pub fn word(&self, slot: usize) -> Word {
        self.router.word(self.own().inputs[slot])
    }

    pub fn has_unwatched_source(&self, slot: usize) -> bool {
        self.plan.inputs[self.own().inputs[slot]].has_unwatched_source
    }

    /// The other gateway needs this input's next value, even if that is the same as the last.
    pub fn want_value(&mut self, slot: usize) {
        self.router.want_value(self.own().inputs[slot]);
    }

    pub fn set_output_off(&mut self, slot: usize, is_off: bool) {
        self.router.set_output_off(self.own().outputs[slot], is_off);
    }
}

/// Between the nodes of one file.
impl Context<'_> {
    /// The state of the component that has this output: why it does not answer.
    pub fn mirror(&mut self, slot: usize, silence: Option<Silence>) {
        self.router.mirror(self.own().outputs[slot], silence);
    }

    /// That component was away for a moment, unseen.
    pub fn mirror_restart(&mut self, slot: usize) {
        self.router.mirror_restart(self.own().outputs[slot]);
    }

    pub fn is_switch(&self, slot: usize) -> bool {
        self.plan.outputs[self.own().outputs[slot]].is_switch
    }

    pub fn has_retained(&self, slot: usize) -> bool {
        self.router.has_retained(self.own().inputs[slot])
    }

    /// Sends the input's latest value again, if that throws a switch there.
    pub fn repeat_switch(&mut self, slot: usize) {
        let input = self.own().inputs[slot];
        if self.plan.inputs[input].forwards_switch {
            self.router.send_retained(input);
        }
    }

    pub fn node_restarted(&mut self) {
        self.router.lose_node(self.own().component, "restarted");
    }

    pub fn holds(&self) -> &Holds {
        self.router.holds()
    }

    pub fn merge_holds(&mut self, pressed: &[u64], released: &[u64]) {
        self.router.merge_holds(pressed, released);
    }
}

/// The link, or the arena in its place.
impl Context<'_> {
    pub fn readiness(&self, channel: usize) -> Readiness {
        self.link.as_ref().map_or(Readiness::NoPeer, |link| link.readiness(channel))
    }

    pub fn send(&mut self, frame: Frame<'_>) {
        self.show_frame(false, frame.bytes);
        if let Some(link) = &mut self.link {
            link.send(frame);
        }
    }

    pub fn show_frame(&mut self, incoming: bool, bytes: &[u8]) {
        self.router.counters.feed.publish_frame(self.now(), self.name(), incoming, bytes);
    }

    /// A valid frame came from `origin`.
    pub fn heard_from(&mut self, origin: Option<SocketAddr>) {
        if let Some((link, origin)) = self.link.as_mut().zip(origin) {
            link.heard_from(origin);
        }
    }

    pub fn reconnect(&mut self) {
        if let Some(link) = &mut self.link {
            link.reconnect();
        }
    }

    pub fn set_robot_instant(&mut self, robot: usize, is_instant: bool) {
        if let Some((arena, ids)) = self.arena {
            arena.set_instant(ids[robot], is_instant);
        }
    }

    /// Gives a simulated robot a request, or none. Gives what it has sent, and when it is next due.
    pub fn ask_arena(&mut self, robot: usize, request: &[u8]) -> (Vec<u8>, Option<Duration>) {
        let mut reply = Vec::new();
        let Some((arena, ids)) = self.arena else { return (reply, None) };
        arena.exchange(ids[robot], self.router.now(), request, &mut reply);
        (reply, arena.next_wake(ids[robot]))
    }
}
