//! The simulation cycle over the flattened model.

use std::collections::BTreeSet;
use std::time::Duration;

use devsgw_codecs::Value;

use crate::error::{Problem, RunError};
use crate::graph::{Graph, NodeId, PortId, TOP};
use crate::mail::Mail;
use crate::model::{Atomic, Bag, Context, Outputs, Requests};
use crate::routes::Routes;
use crate::schedule::Schedule;
use crate::structure::{Assembly, Change};
use crate::time::{NEVER, Nanos, finite};
use crate::trace::{Transition, TransitionKind};

/// Steps at one instant that make a loop, besides one for each model that a chain may need
/// and one for each input that a model may answer.
const MAX_ZERO_TIME_STEPS: usize = 100_000;
/// Further steps, in which the members of the loop are noted.
const LOOP_WATCH_STEPS: usize = 1000;

#[derive(Default)]
struct Slot {
    model: Option<Box<dyn Atomic>>,
    last: Nanos,
}

pub(crate) type Tracer = Box<dyn FnMut(&Transition) + Send>;

pub(crate) struct Kernel {
    pub assembly: Assembly,
    pub routes: Routes,
    pub mail: Mail,
    pub requests: Requests,
    pub now: Nanos,
    pub tracer: Option<Tracer>,
    /// The model whose code is running, to be named if it panics.
    pub current: NodeId,
    slots: Vec<Slot>,
    schedule: Schedule,
    batch: Vec<NodeId>,
    /// While tracing: the outputs of this step, in the order of their models.
    sent: Vec<(PortId, Value)>,
    zero_time_steps: usize,
    /// The messages that inputs have made at this instant.
    input_letters: usize,
    looping: BTreeSet<NodeId>,
}

impl Kernel {
    pub fn new(assembly: Assembly, routes: Routes) -> Self {
        Self {
            assembly,
            routes,
            mail: Mail::default(),
            requests: Requests::default(),
            now: 0,
            tracer: None,
            current: TOP,
            slots: Vec::new(),
            schedule: Schedule::default(),
            batch: Vec::new(),
            sent: Vec::new(),
            zero_time_steps: 0,
            input_letters: 0,
            looping: BTreeSet::new(),
        }
    }

    pub fn next_time(&self) -> Nanos {
        self.schedule.earliest(self.now).min(self.requests.activities.next_due())
    }

    pub fn start(&mut self) -> Result<(), RunError> {
        self.take_over_models();
        self.finish_step()
    }

    pub fn step(
        &mut self,
        now: Nanos,
        inputs: impl Iterator<Item = (PortId, Value)>,
    ) -> Result<(), RunError> {
        (self.zero_time_steps, self.input_letters) =
            if now == self.now { (self.zero_time_steps + 1, self.input_letters) } else { (0, 0) };
        self.now = now;
        self.mail.clear();
        let inputs = inputs.map(|it| (self.routes.from(TOP, it.0).unwrap_or_default(), it.1));
        if let Some(letters) =
            self.mail.post_inputs(inputs).map_err(|why| self.failure(TOP, why))?
        {
            (self.zero_time_steps, self.input_letters) = (0, self.input_letters + letters);
        }
        if !self.requests.activities.is_idle() {
            let deliver = |owner, id, outcome| self.mail.post_outcome(owner, id, outcome);
            self.requests.activities.take_due(now, deliver);
        }
        self.schedule.take_imminent(now, &mut self.batch);
        self.collect_outputs();
        if self.mail.is_overfull() {
            return Err(self.failure(self.current, self.mail.why_full()));
        }
        self.mail.collect_top_outputs();
        self.batch.clear();
        self.mail.active.drain_into(&mut self.batch);
        self.watch_for_loop()?;
        self.run_transitions();
        self.finish_step()
    }

    fn collect_outputs(&mut self) {
        self.sent.clear();
        let mut outputs = Outputs {
            node: TOP,
            graph: &self.assembly.graph,
            routes: &self.routes,
            mail: &mut self.mail,
            requests: &mut self.requests,
            traced: self.tracer.is_some().then_some(&mut self.sent),
        };
        for &node in &self.batch {
            (self.current, outputs.node) = (node, node);
            outputs.mail.active.insert(node);
            if let Some(model) = &self.slots[node as usize].model {
                model.output(&mut outputs);
            }
        }
    }

    fn run_transitions(&mut self) {
        let (now, graph) = (self.now, &self.assembly.graph);
        let requests = &mut self.requests;
        let mut cx = Context { node: TOP, now, last: now, next: NEVER, graph, requests };
        let mut sent = self.sent.drain(..).peekable();
        for &node in &self.batch {
            let Slot { model: Some(model), last } = &mut self.slots[node as usize] else {
                continue;
            };
            let bag = Bag { mail: &self.mail, node };
            let due = self.schedule.of(node);
            (self.current, cx.node) = (node, node);
            cx.last = std::mem::replace(last, now);
            cx.next = if due == now { NEVER } else { due };
            let kind = if due != now {
                model.external(&mut cx, bag);
                TransitionKind::External
            } else if bag.is_empty() {
                model.internal(&mut cx);
                TransitionKind::Internal
            } else {
                model.confluent(&mut cx, bag);
                TransitionKind::Confluent
            };
            self.schedule.set(node, now, cx.next);
            if let Some(tracer) = &mut self.tracer {
                let own = std::iter::from_fn(|| sent.next_if(|it| graph.port(it.0).owner == node));
                tracer(&record(kind, &cx, &**model, bag, own));
            }
            self.mail.inboxes[node as usize].clear();
        }
    }

    fn watch_for_loop(&mut self) -> Result<(), RunError> {
        let limit = MAX_ZERO_TIME_STEPS + self.slots.len() + self.input_letters;
        let Some(excess) = self.zero_time_steps.checked_sub(limit) else { return Ok(()) };
        if excess == 0 {
            self.looping.clear();
        }
        // A model that only listens to the loop is not a part of it.
        let firing = |node: &&NodeId| self.schedule.of(**node) == self.now;
        self.looping.extend(self.mail.finished.iter().map(|outcome| outcome.0));
        self.looping.extend(self.batch.iter().filter(firing));
        if excess < LOOP_WATCH_STEPS {
            return Ok(());
        }
        let models = self.looping.iter().map(|node| self.assembly.graph.path(*node)).collect();
        Err(RunError::ZeroTimeLoop { time: Duration::from_nanos(self.now), models })
    }

    fn finish_step(&mut self) -> Result<(), RunError> {
        let mut rounds = 0;
        loop {
            if let Some((node, reason)) = self.requests.failure.take() {
                return Err(self.failure(node, reason));
            }
            let Some(&(asker, _)) = self.requests.changes.first() else { break };
            // A new model may ask for a change as it starts, and so on.
            rounds += 1;
            if rounds > LOOP_WATCH_STEPS {
                return Err(self.illegal(asker, "new models keep making changes as they start"));
            }
            self.apply_changes()?;
        }
        self.schedule.tidy(self.now);
        Ok(())
    }

    #[cold]
    fn apply_changes(&mut self) -> Result<(), RunError> {
        for (asker, change) in std::mem::take(&mut self.requests.changes) {
            self.current = asker;
            let parent = self.assembly.graph.node(asker).parent;
            if self.assembly.graph.node(parent).removed {
                continue;
            }
            self.assembly.changes += 1;
            if let Ok(change) = change.downcast::<Change>() {
                change(&mut self.assembly.open(parent));
            }
            if !self.assembly.problems.is_empty() {
                let all: Vec<_> = self.assembly.problems.iter().map(Problem::to_string).collect();
                return Err(self.illegal(asker, &all.join("; ")));
            }
        }
        let flattened = Routes::flatten(&self.assembly.graph);
        self.routes = flattened.map_err(|reason| self.illegal(self.current, &reason))?;
        self.take_over_models();
        Ok(())
    }

    /// Drops the models that were removed from the structure, and starts those that were added.
    fn take_over_models(&mut self) {
        let (now, Assembly { graph, added, removed, .. }) = (self.now, &mut self.assembly);
        self.slots.resize_with(graph.nodes.len(), Slot::default);
        self.schedule.make_room(graph.nodes.len());
        self.mail.make_room(graph.nodes.len());
        self.requests.activities.cancel_all(|owner| graph.node(owner).removed);
        for node in removed.drain(..) {
            self.slots[node as usize].model = None;
            self.schedule.set(node, now, NEVER);
            graph.recycle(node);
        }
        let graph: &Graph = graph;
        for (node, mut model) in std::mem::take(added) {
            if graph.node(node).removed {
                continue;
            }
            self.current = node;
            let requests = &mut self.requests;
            let mut cx = Context { node, now, last: now, next: NEVER, graph, requests };
            model.start(&mut cx);
            self.schedule.set(node, now, cx.next);
            if let Some(tracer) = &mut self.tracer {
                let empty = Bag { mail: &self.mail, node };
                tracer(&record(TransitionKind::Start, &cx, &*model, empty, std::iter::empty()));
            }
            self.slots[node as usize] = Slot { model: Some(model), last: now };
        }
        self.schedule.reorder(now);
    }

    pub fn failure(&self, node: NodeId, reason: String) -> RunError {
        let (time, model) = (Duration::from_nanos(self.now), self.assembly.graph.path(node));
        RunError::ModelFailed { time, model, reason }
    }

    fn illegal(&self, node: NodeId, reason: &str) -> RunError {
        let (time, model) = (Duration::from_nanos(self.now), self.assembly.graph.path(node));
        RunError::IllegalChange { time, model, reason: reason.into() }
    }
}

#[cold]
fn record(
    kind: TransitionKind,
    cx: &Context<'_>,
    model: &dyn Atomic,
    bag: Bag<'_>,
    outputs: impl Iterator<Item = (PortId, Value)>,
) -> Transition {
    let name = |port: PortId| cx.graph.port(port).name.to_string();
    let messages = bag.iter().map(|(port, value)| (name(port.0), value.clone()));
    let outcomes = bag.finished().map(|(_, outcome)| {
        ("$activity".into(), outcome.clone().unwrap_or_else(|error| error.to_string().into()))
    });
    Transition {
        time: cx.now(),
        model: cx.graph.path(cx.node),
        kind,
        outputs: outputs.map(|(port, value)| (name(port), value)).collect(),
        inputs: messages.chain(outcomes).collect(),
        state: model.describe(),
        next: finite(cx.next),
    }
}
