//! A loaded model, stepped in virtual time.

use std::collections::VecDeque;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use devsgw_codecs::{Type, Value};

use crate::cdpp::ev::Player;
use crate::cdpp::notation::is_numeric;
use crate::error::{InputError, LoadError, Problem, RunError, panic_message};
use crate::graph::{Direction, Graph, PortId, TOP};
use crate::kernel::Kernel;
use crate::routes::Routes;
use crate::structure::{Assembly, Coupled};
use crate::time::{NEVER, Nanos, finite, nanos};
use crate::trace::Transition;

/// A port of the top model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// Its position among the inputs, or among the outputs.
    pub index: usize,
    /// Its name as declared.
    pub name: String,
    /// The type that the atomic ports behind it declare, if they agree. A port without one
    /// carries numbers and tuples, as in CD++.
    pub value_type: Option<Type>,
}

/// What one step sent out of the top model.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step<'a> {
    /// Model time.
    pub time: Duration,
    /// Output indices and values: models in their declared order, each in the order it sent.
    pub outputs: &'a [(usize, Value)],
}

/// A model that is ready to run. No transition runs before the first step.
pub struct Simulation {
    pub(crate) kernel: Kernel,
    pub(crate) started: bool,
    pub(crate) player: Player,
    inputs: Vec<Port>,
    outputs: Vec<Port>,
    input_ids: Vec<PortId>,
    injected: VecDeque<(Nanos, PortId, Value)>,
    failure: Option<RunError>,
    warnings: Vec<Problem>,
}

impl Simulation {
    /// Builds the top model in Rust. To load files or classes, see [`Loader`](crate::Loader).
    pub fn build(seed: u64, build: impl FnOnce(&mut Coupled<'_>)) -> Result<Self, LoadError> {
        let mut assembly = Assembly::new(seed);
        catch_unwind(AssertUnwindSafe(|| build(&mut assembly.open(TOP)))).map_err(|panic| {
            LoadError::new(format!("building the model panicked: {}", panic_message(&*panic)))
        })?;
        let warnings = std::mem::take(&mut assembly.warnings).into_sorted();
        if let Err(error) = LoadError::check(std::mem::take(&mut assembly.problems)) {
            return Err(error.with_warnings(warnings));
        }
        let graph = &assembly.graph;
        let routes = Routes::flatten(graph).map_err(LoadError::new)?;
        let (inputs, outputs) = top_ports(graph, &routes);
        Ok(Self {
            inputs,
            outputs,
            input_ids: graph.ports_of(TOP, Direction::Input).collect(),
            warnings,
            kernel: Kernel::new(assembly, routes),
            started: false,
            player: Player::default(),
            injected: VecDeque::new(),
            failure: None,
        })
    }

    /// What in its files is likely a slip, though CD++ takes it. At most 100.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The inputs of the top model.
    pub fn inputs(&self) -> &[Port] {
        &self.inputs
    }

    /// The outputs of the top model.
    pub fn outputs(&self) -> &[Port] {
        &self.outputs
    }

    /// About how many bytes its structure and its state graphs take.
    pub fn memory(&self) -> usize {
        let Assembly { graph, graph_bytes, .. } = &self.kernel.assembly;
        graph.memory() + self.kernel.routes.memory() + 12 * graph_bytes
    }

    /// The input of that name, in any case.
    pub fn input(&self, name: &str) -> Option<&Port> {
        self.inputs.iter().find(|port| port.name.eq_ignore_ascii_case(name))
    }

    /// The output of that name, in any case.
    pub fn output(&self, name: &str) -> Option<&Port> {
        self.outputs.iter().find(|port| port.name.eq_ignore_ascii_case(name))
    }

    /// Calls `tracer` after every transition from now on.
    pub fn trace(&mut self, tracer: impl FnMut(&Transition) + Send + 'static) {
        self.kernel.tracer = Some(Box::new(tracer));
    }

    /// The time of the last step.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.kernel.now)
    }

    /// The time of the next step, or `None` if all models are passive and no input waits.
    pub fn next_time(&self) -> Option<Duration> {
        let injected = self.injected.front().map_or(NEVER, |input| input.0);
        let injected = injected.min(self.player.next_time());
        finite(if self.started { self.kernel.next_time().min(injected) } else { 0 })
    }

    /// Schedules an input. Those of one time form one bag, in the order given.
    pub fn inject(
        &mut self,
        time: Duration,
        port: usize,
        value: impl Into<Value>,
    ) -> Result<(), InputError> {
        let value = self.admit_at(time, port, value.into())?;
        self.enqueue(nanos(time), port, value);
        Ok(())
    }

    pub(crate) fn admit_at(
        &self,
        time: Duration,
        port: usize,
        value: Value,
    ) -> Result<Value, InputError> {
        let value = self.admit(port, value)?;
        (self.kernel.now..NEVER)
            .contains(&nanos(time))
            .then_some(value)
            .ok_or(InputError::OutOfTime)
    }

    pub(crate) fn admit(&self, port: usize, mut value: Value) -> Result<Value, InputError> {
        match &self.inputs.get(port).ok_or(InputError::NoSuchPort(port))?.value_type {
            Some(value_type) => value_type.convert(&mut value)?,
            None if is_numeric(&value) => {}
            None => return Err(InputError::NotNumeric),
        }
        Ok(value)
    }

    pub(crate) fn enqueue(&mut self, time: Nanos, port: usize, value: Value) {
        let position = self.injected.partition_point(|input| input.0 <= time);
        self.injected.insert(position, (time, self.input_ids[port], value));
    }

    /// Does the next step, or gives `None` if there is none. The first only starts the models.
    pub fn step(&mut self) -> Result<Option<Step<'_>>, RunError> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let Some(time) = self.next_time() else { return Ok(None) };
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            if !std::mem::replace(&mut self.started, true) {
                return self.kernel.start();
            }
            let due = self.injected.iter().take_while(|input| input.0 == nanos(time)).count();
            let injected = self.injected.drain(..due).map(|it| (it.1, it.2));
            let played = self.player.take(nanos(time)).map(|it| (self.input_ids[it.0], it.1));
            self.kernel.step(nanos(time), injected.chain(played))
        }));
        let outcome = outcome.unwrap_or_else(|panic| {
            let reason = format!("it panicked: {}", panic_message(&*panic));
            Err(self.kernel.failure(self.kernel.current, reason))
        });
        if let Err(failure) = outcome {
            self.kernel.requests.activities.cancel_all(|_| true);
            return Err(self.failure.insert(failure).clone());
        }
        Ok(Some(Step { time, outputs: &self.kernel.mail.top_outputs }))
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("now", &self.now()).finish_non_exhaustive()
    }
}

fn top_ports(graph: &Graph, routes: &Routes) -> (Vec<Port>, Vec<Port>) {
    let describe = |index, id, behind: &[PortId]| {
        let mut types = behind.iter().filter_map(|id| graph.port(*id).value_type.as_deref());
        let agreed = types.next().filter(|first| types.all(|other| other == *first));
        Port { index, name: graph.port(id).name.to_string(), value_type: agreed.cloned() }
    };
    let inputs = graph.ports_of(TOP, Direction::Input).enumerate().map(|(index, id)| {
        let targets = routes.from(TOP, id).unwrap_or_default().iter().filter(|it| it.node != TOP);
        describe(index, id, &targets.map(|it| it.port).collect::<Vec<_>>())
    });
    let mut senders = vec![Vec::new(); graph.ports_of(TOP, Direction::Output).count()];
    for (id, port) in (0..).zip(&graph.ports).filter(|it| it.1.value_type.is_some()) {
        let targets = routes.from(port.owner, id).unwrap_or_default();
        for target in targets.iter().filter(|it| it.node == TOP) {
            senders[target.port as usize].push(id);
        }
    }
    let outputs = graph.ports_of(TOP, Direction::Output).enumerate();
    (inputs.collect(), outputs.map(|(index, id)| describe(index, id, &senders[index])).collect())
}
