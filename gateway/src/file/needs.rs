//! `needs`: how the safety rule passes through a component.

use std::collections::{BTreeSet, HashMap};

use super::draft::Draft;
use crate::plan::{ComponentId, CouplingId, Plan, Table, beside};
use crate::yaml::{Item, did_you_mean};

/// Once all components and couplings are known.
pub fn finish(draft: &mut Draft<'_>) {
    let mut direct = HashMap::<_, Vec<_>>::new();
    for from in draft.plan.components.keys() {
        for coupling in couplings_from(&draft.plan, from) {
            let to = draft.plan.inputs[draft.plan.couplings[coupling].to].component;
            if draft.needs[to].is_some() {
                direct.entry((from, to)).or_default().push(coupling);
            }
        }
    }
    for id in draft.plan.components.keys() {
        for item in draft.needs[id].map(Item::list).unwrap_or_default() {
            let Some(needed) = find(item, id, draft) else { continue };
            let couplings = match direct.get(&(needed, id)) {
                Some(couplings) => couplings.clone(),
                // A gateway that feeds it only by way of others stands for all its sources.
                None if draft.plan.components[needed].is_gateway => {
                    couplings_from(&draft.plan, needed).collect()
                }
                None => Vec::new(),
            };
            couplings.iter().for_each(|it| draft.plan.couplings[*it].is_needed = true);
            draft.plan.components[id].needed_couplings.extend(couplings);
            draft.plan.components[needed].needed_by.push(id);
            draft.needed[id].push(needed);
        }
    }
    let plan = &draft.plan;
    // A model has no timeout, and may pass on the nonsense of a source that has.
    let mut timeouts: Vec<_> =
        plan.components.iter_enumerated().filter_map(|(id, it)| Some((id, it.timeout?))).collect();
    timeouts.sort_by_key(|(_, timeout)| *timeout);
    let inherited = pass_on(plan, timeouts);
    let behind_gateways =
        plan.components.iter().filter(|it| it.is_gateway).flat_map(|it| &it.needed_by);
    let needs_gateway = pass_on(plan, behind_gateways.map(|id| (*id, ())));
    for (id, component) in draft.plan.components.iter_mut_enumerated() {
        component.nonsense_limit = component.timeout.or(inherited[id]);
        component.needs_gateway = needs_gateway[id].is_some();
    }
}

/// Gives each component the first of the `marks` that is on it, or on any that it needs.
pub fn pass_on<Mark: Copy>(
    plan: &Plan,
    marks: impl IntoIterator<Item = (ComponentId, Mark)>,
) -> Table<ComponentId, Option<Mark>> {
    let mut marked: Table<_, Option<Mark>> = beside(&plan.components);
    for (first, mark) in marks {
        let mut next = vec![first];
        while let Some(id) = next.pop() {
            if marked[id].is_none() {
                marked[id] = Some(mark);
                next.extend(&plan.components[id].needed_by);
            }
        }
    }
    marked
}

/// These components, and all that they need.
pub fn closure(
    draft: &Draft<'_>,
    first: impl IntoIterator<Item = ComponentId>,
) -> BTreeSet<ComponentId> {
    let (mut found, mut next) = (BTreeSet::new(), Vec::from_iter(first));
    while let Some(id) = next.pop() {
        if found.insert(id) {
            next.extend(&draft.needed[id]);
        }
    }
    found
}

fn find(item: Item<'_>, own: ComponentId, draft: &Draft<'_>) -> Option<ComponentId> {
    let name = item.text()?;
    match draft.components.get(name).copied() {
        Some(found) if found == own => item.error_with(
            format!("`{name}` cannot need itself"),
            "name the components that it depends on",
        ),
        Some(found) => Some(found),
        None if super::references::unknown_component_is_explained(draft) => None,
        None => {
            let owner = name.split_once('.').map(|(owner, _)| owner);
            let help = match owner.filter(|owner| draft.components.contains_key(owner)) {
                Some(owner) => format!("`needs` names components, not ports: write `{owner}`"),
                None => did_you_mean(name, draft.plan.components.iter().map(|it| &*it.name)),
            };
            item.error_with(format!("there is no component `{name}`"), help)
        }
    }
}

fn couplings_from(plan: &Plan, from: ComponentId) -> impl Iterator<Item = CouplingId> {
    let outputs = plan.components[from].outputs.iter();
    outputs.flat_map(|output| &plan.outputs[*output].couplings).map(|(it, _)| *it)
}
