//! Where a file leaves a gap in the safety rule.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashSet};

use devsgw_adapters::LinkSettings;

use super::draft::Draft;
use super::needs;
use crate::plan::{ComponentId, Endpoint, EndpointKind, Input, OutputId, Plan, Table, beside};

/// Whether it could die, or freeze, and stay up.
fn is_unwatched(plan: &Plan, id: ComponentId) -> bool {
    let component = &plan.components[id];
    // A person at the keyboard may be silent for long, and the end of a pipe shows.
    let can_hide = |endpoint: &Endpoint| {
        matches!(endpoint.kind, EndpointKind::Linked(_))
            && !matches!(endpoint.link, Some(LinkSettings::Stdio(..)))
    };
    component.timeout.is_none() && plan.endpoints_of(component).any(can_hide)
}

/// The owners of the outputs that feed or switch an input's couplings. The gateway owns `$up`.
fn owners<'a>(plan: &'a Plan, input: &'a Input) -> impl Iterator<Item = ComponentId> + 'a {
    let outputs = input.couplings.iter().flat_map(|coupling| {
        let coupling = &plan.couplings[*coupling];
        coupling.from.iter().copied().chain(coupling.switch.map(|it| it.output))
    });
    let outputs = outputs.map(|output| &plan.outputs[output]);
    outputs.filter(|it| !it.port.is_built_in()).map(|it| it.component)
}

/// The owners of the switches on the couplings that a component needs.
fn switchers(plan: &Plan, id: ComponentId) -> impl Iterator<Item = ComponentId> {
    let needed = plan.components[id].needed_couplings.iter();
    let switches = needed.filter_map(|it| Some(&plan.outputs[plan.couplings[*it].switch?.output]));
    switches.filter(|it| !it.port.is_built_in()).map(|it| it.component)
}

/// For each component, the first two on whose behalf it was visited. No warning depends on a third.
struct Visits(Table<ComponentId, Vec<ComponentId>>);

impl Visits {
    /// These components and all that they need, as far as there may be more to say of them.
    fn make(
        &mut self,
        draft: &Draft<'_>,
        visitor: ComponentId,
        first: impl Iterator<Item = ComponentId>,
    ) -> BTreeSet<ComponentId> {
        let (mut found, mut next) = (BTreeSet::new(), Vec::from_iter(first));
        while let Some(id) = next.pop() {
            if self.0[id].len() < 2 && !self.0[id].contains(&visitor) {
                self.0[id].push(visitor);
                found.insert(id);
                next.extend(&draft.needed[id]);
            }
        }
        found
    }
}

/// Lets the next gateway know, which alone can tell whether it matters.
pub fn mark_unwatched(draft: &mut Draft<'_>) {
    let plan = &draft.plan;
    let needing = |test: &dyn Fn(&ComponentId) -> bool| {
        needs::pass_on(plan, plan.components.keys().filter(test).map(|id| (id, ())))
    };
    let by_need = needing(&|id| is_unwatched(plan, *id));
    let by_switch_too =
        needing(&|id| switchers(plan, *id).chain([*id]).any(|it| by_need[it].is_some()));
    for id in draft.plan.inputs.keys() {
        let (plan, input) = (&draft.plan, &draft.plan.inputs[id]);
        draft.plan.inputs[id].has_unwatched_source =
            input.is_toward_gateway && owners(plan, input).any(|it| by_switch_too[it].is_some());
    }
}

/// With `beyond`, also the gaps that matter only if an actuator is behind what has no failsafe here.
pub fn warn(draft: &Draft<'_>, beyond: bool) {
    let plan = &draft.plan;
    let own = plan.inputs.iter().filter(|it| it.failsafe.is_some());
    let onward =
        plan.inputs.iter().filter(|it| beyond && it.failsafe.is_none() && it.is_toward_gateway);
    let mut told = BTreeSet::new();
    let [mut as_source, mut as_answerer] = [(); 2].map(|()| Visits(beside(&plan.components)));
    endless_repeats(draft, beyond);
    for input in own.chain(onward) {
        let harm = harm(plan, input);
        // All whose fall would take the input's value back, also by a switch before a model.
        let sources = as_source.make(draft, input.component, owners(plan, input));
        let answerers = sources.into_iter().flat_map(|it| switchers(plan, it).chain([it]));
        for id in as_answerer.make(draft, input.component, answerers) {
            let (name, span) = (&plan.components[id].name, draft.names[id].span());
            if is_unwatched(plan, id) && told.insert((id, id)) {
                let fate = match plan
                    .endpoints_of(&plan.components[id])
                    .next()
                    .and_then(|it| it.link.as_ref())
                {
                    _ if plan.components[id].program.is_some() => "freezes without exiting",
                    Some(LinkSettings::Udp(_) | LinkSettings::Mqtt(_)) => "dies",
                    _ => "freezes or is cut off",
                };
                let message = format!("if `{name}` {fate}, nothing will notice, and {harm}");
                draft.report.warn(span, message, "give it a `timeout`, such as `timeout: 500ms`");
            }
            let mut unneeded = unneeded_feeders(draft, id);
            unneeded.retain(|feeder| *feeder != input.component && told.insert((id, *feeder)));
            if let Some(first) = unneeded.first() {
                let names =
                    draft.needed[id].iter().chain(&unneeded).map(|it| &*plan.components[*it].name);
                let list = names.collect::<Vec<_>>().join(", ");
                draft.report.warn(
                    span,
                    format!("if `{}` goes down, the model `{name}` stays up, and {harm}", plan.components[*first].name),
                    format!("give `{name}` the key `needs: [{list}]`; or `needs: []` if it is safe by itself"),
                );
            }
        }
    }
}

/// A board that stops when its commands cease would never see them cease.
fn endless_repeats(draft: &Draft<'_>, beyond: bool) {
    let plan = &draft.plan;
    let is_repeated = |input: &Input| {
        let layouts = plan.endpoints[input.endpoint].layouts();
        (beyond && input.repeat.is_some()) || layouts.is_some_and(|it| it.is_periodic(input.slot))
    };
    for input in plan.inputs.iter().filter(|it| !it.is_guarded() && is_repeated(it)) {
        let can_end =
            |it: &ComponentId| plan.endpoints_of(&plan.components[*it]).any(|it| it.link.is_some());
        if let Some(source) = owners(plan, input).find(can_end) {
            let (source, port) = (&plan.components[source].name, &input.port);
            let message =
                format!("if `{source}` goes down, `{port}` gets its last value again and again");
            draft.report.warn(
                draft.names[input.component].span(),
                message,
                "give the input a `failsafe`",
            );
        }
    }
}

fn harm(plan: &Plan, input: &Input) -> String {
    let name = &plan.components[input.component].name;
    match plan.endpoints[input.endpoint].kind {
        EndpointKind::Robot(_) => format!("`{name}` will drive on"),
        _ if input.failsafe.is_some() => format!("`{}` will not get its failsafe", input.port),
        _ => format!("a robot behind `{name}` would drive on"),
    }
}

/// The components that feed a model and can go down, without the model either needing or hearing of it.
fn unneeded_feeders(draft: &Draft<'_>, id: ComponentId) -> Vec<ComponentId> {
    let (plan, model) = (&draft.plan, &draft.plan.components[id]);
    let is_kind = |id: ComponentId, test: fn(&EndpointKind) -> bool| {
        plan.endpoints_of(&plan.components[id]).any(|it| test(&it.kind))
    };
    let needs_nothing = draft.needs[id].is_some_and(|it| it.is_list() && it.list().is_empty());
    if needs_nothing || !is_kind(id, |it| matches!(it, EndpointKind::Model(_))) {
        return Vec::new();
    }
    let inputs = model.inputs.iter().map(|input| &plan.inputs[*input]);
    let couplings = inputs.clone().flat_map(|input| &input.couplings);
    let heard: HashSet<OutputId> =
        couplings.flat_map(|it| &plan.couplings[*it].from).copied().collect();
    let named: HashSet<_> = draft.needed[id].iter().chain([&id]).collect();
    let needed = LazyCell::new(|| needs::closure(draft, [id]));
    let feeders =
        inputs.filter(|input| input.failsafe.is_none()).flat_map(|input| &input.couplings);
    let feeders = feeders.flat_map(|it| &plan.couplings[*it].from).map(|it| &plan.outputs[*it]);
    let feeders: BTreeSet<_> =
        feeders.filter(|it| !it.port.is_built_in()).map(|it| it.component).collect();
    let is_gap = |feeder: &ComponentId| {
        !named.contains(feeder)
            && !heard.contains(&plan.components[*feeder].up)
            && !is_kind(*feeder, |it| matches!(it, EndpointKind::Script(_)))
            && !needed.contains(feeder)
    };
    feeders.into_iter().filter(is_gap).collect()
}
