//! What two plans have in common. Things are the same if they have the same name.

use std::collections::{HashMap, VecDeque};

use super::{
    Component, ComponentId, Coupling, CouplingId, Deadline, DeadlineId, Endpoint, EndpointId,
    EndpointKind, InputId, Origin, OutputId, Plan, Robot, Table, beside,
};

/// For each id of the old plan, the new one, if the thing is still there.
pub struct Renumbering<Id>(Table<Id, Option<Id>>);

impl<Id: From<usize> + Copy> Renumbering<Id>
where
    usize: From<Id>,
{
    fn by<T>(
        old: &Plan,
        new: &Plan,
        table: fn(&Plan) -> &Table<Id, T>,
        key: fn(&Plan, &T) -> String,
    ) -> Self {
        let mut renumbering = Self(beside(table(old)));
        renumbering.pair_up(old, new, table, key);
        renumbering
    }

    /// Pairs the things that have no partner yet and the same key, in their order.
    fn pair_up<T>(
        &mut self,
        old: &Plan,
        new: &Plan,
        table: fn(&Plan) -> &Table<Id, T>,
        key: fn(&Plan, &T) -> String,
    ) {
        if self.0.iter().all(Option::is_some) {
            return;
        }
        let mut is_taken: Table<Id, bool> = beside(table(new));
        self.pairs().for_each(|(_, to)| is_taken[to] = true);
        let mut free = HashMap::<_, VecDeque<_>>::new();
        for (id, thing) in table(new).iter_enumerated().filter(|(id, _)| !is_taken[*id]) {
            free.entry(key(new, thing)).or_default().push_back(id);
        }
        for (partner, thing) in self.0.iter_mut().zip(table(old)).filter(|(it, _)| it.is_none()) {
            *partner = free.get_mut(&key(old, thing)).and_then(VecDeque::pop_front);
        }
    }

    pub fn new_id(&self, old: Id) -> Option<Id> {
        self.0[old]
    }

    /// Each old id that has a new one, with that.
    pub fn pairs(&self) -> impl Iterator<Item = (Id, Id)> {
        self.0.iter_enumerated().filter_map(|(old, new)| Some((old, (*new)?)))
    }
}

/// What an endpoint of a new plan takes over from the running one, by its old id.
#[derive(Clone, Copy, PartialEq)]
pub enum Reuse {
    All(EndpointId),
    Link(EndpointId),
    Nothing,
}

impl Reuse {
    pub fn old_id(self) -> Option<EndpointId> {
        match self {
            Self::All(old) | Self::Link(old) => Some(old),
            Self::Nothing => None,
        }
    }
}

pub struct Changes {
    pub components: Renumbering<ComponentId>,
    pub inputs: Renumbering<InputId>,
    pub outputs: Renumbering<OutputId>,
    pub deadlines: Renumbering<DeadlineId>,
    /// Those between the same ports.
    pub couplings: Renumbering<CouplingId>,
    /// Those of them whose steps are the same too.
    pub steps: Renumbering<CouplingId>,
    /// For each endpoint of the new plan.
    pub endpoints: Table<EndpointId, Reuse>,
    /// For each input and output of the old plan, whether the same program is behind it in the new.
    same_input: Table<InputId, bool>,
    same_output: Table<OutputId, bool>,
}

fn ends(plan: &Plan, coupling: &Coupling) -> String {
    let from = coupling.from.iter().map(|from| plan.outputs[*from].port.to_string());
    format!("{:?} {}", from.collect::<Vec<_>>(), plan.inputs[coupling.to].port)
}

fn ends_and_steps(plan: &Plan, coupling: &Coupling) -> String {
    let from: Vec<_> = coupling.from.iter().map(|from| &plan.outputs[*from].port).collect();
    format!("{from:?} {:?} {:?}", plan.inputs[coupling.to].port, coupling.steps)
}

fn whole(plan: &Plan, coupling: &Coupling) -> String {
    let switch = coupling.switch.map(|it| (plan.outputs[it.output].port.to_string(), it.on_when));
    format!("{} {switch:?}", ends_and_steps(plan, coupling))
}

fn deadline(plan: &Plan, deadline: &Deadline) -> String {
    format!("{} {}", plan.inputs[deadline.input].port, plan.outputs[deadline.output].port)
}

impl Changes {
    /// The `broken` endpoints of the old plan are started afresh, though nothing of them changed.
    pub fn between(old: &Plan, new: &Plan, broken: &[EndpointId]) -> Self {
        let mut steps = Renumbering::by(old, new, |plan| &plan.couplings, whole);
        steps.pair_up(old, new, |plan| &plan.couplings, ends_and_steps);
        let mut couplings = Renumbering(steps.0.clone());
        couplings.pair_up(old, new, |plan| &plan.couplings, ends);
        let inputs = Renumbering::by(old, new, |plan| &plan.inputs, |_, it| it.port.to_string());
        let outputs = Renumbering::by(old, new, |plan| &plan.outputs, |_, it| it.port.to_string());

        let endpoints = reuses(old, new, broken);
        let (mut same_input, mut same_output) = (beside(&old.inputs), beside(&old.outputs));
        for (after, reuse) in new.endpoints.iter().zip(&endpoints) {
            let Some(before) = reuse.old_id().map(|id| &old.endpoints[id]) else { continue };
            // A new layout may wait for a value, and until then could not carry a failsafe.
            let goes_on = after
                .layouts()
                .is_none_or(|it| before.layouts().is_some_and(|old| it.goes_on_from(old)));
            for input in &before.inputs {
                same_input[*input] =
                    goes_on && inputs.new_id(*input).is_some_and(|it| after.inputs.contains(&it));
            }
            for output in &before.outputs {
                same_output[*output] =
                    outputs.new_id(*output).is_some_and(|it| after.outputs.contains(&it));
            }
        }
        Self {
            components: Renumbering::by(old, new, |plan| &plan.components, |_, it| it.name.clone()),
            deadlines: Renumbering::by(old, new, |plan| &plan.deadlines, deadline),
            inputs,
            outputs,
            couplings,
            steps,
            endpoints,
            same_input,
            same_output,
        }
    }

    pub fn keeps_link_of_input(&self, old: InputId) -> bool {
        self.same_input[old]
    }

    pub fn keeps_link_of_output(&self, old: OutputId) -> bool {
        self.same_output[old]
    }

    /// An origin of the old plan, in the new plan's ids.
    pub fn origin(&self, origin: Origin) -> Origin {
        let Origin::Coupling(old, term) = origin else { return origin };
        self.couplings.new_id(old).map_or(Origin::Nobody, |new| Origin::Coupling(new, term))
    }
}

/// Another program gets new links, so that nothing of the former one is taken for its own.
fn same_program(old: &Component, new: &Component) -> bool {
    match (&old.program, &new.program) {
        (Some(old), Some(new)) => old.runs_the_same_as(new),
        (old, new) => old == new,
    }
}

fn reuses(old: &Plan, new: &Plan, broken: &[EndpointId]) -> Table<EndpointId, Reuse> {
    let mut free: Vec<_> =
        old.endpoints.iter_enumerated().filter(|(id, _)| !broken.contains(id)).collect();
    let reuse = |endpoint: &Endpoint| {
        let same_link = |(_, before): &(_, &Endpoint)| {
            before.link == endpoint.link
                && before.is_gateway() == endpoint.is_gateway()
                && old.components[before.component].name == new.components[endpoint.component].name
                && same_program(
                    &old.components[before.component],
                    &new.components[endpoint.component],
                )
        };
        let Some((id, before)) = free.iter().position(same_link).map(|at| free.remove(at)) else {
            return Reuse::Nothing;
        };
        let is_simulated =
            matches!(endpoint.kind, EndpointKind::Robot(Robot { simulated: Some(_), .. }));
        if before.kind == endpoint.kind && (!is_simulated || old.world == new.world) {
            Reuse::All(id)
        } else if endpoint.link.is_some() {
            Reuse::Link(id)
        } else {
            Reuse::Nothing
        }
    };
    new.endpoints.iter().map(reuse).collect()
}
