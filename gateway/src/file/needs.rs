//! `needs`: how the safety rule passes through a component.

use std::collections::BTreeSet;

use super::draft::Draft;
use crate::plan::{ComponentId, CouplingId, Plan};
use crate::yaml::{Item, did_you_mean};

/// Once all components and couplings are known.
pub fn finish(draft: &mut Draft<'_>) {
    for id in draft.plan.components.keys() {
        for item in draft.needs[id].map(Item::list).unwrap_or_default() {
            let Some(needed) = find(item, id, draft) else { continue };
            let couplings = couplings_between(&draft.plan, needed, id);
            couplings.iter().for_each(|it| draft.plan.couplings[*it].is_needed = true);
            draft.plan.components[id].needed_couplings.extend(couplings);
            draft.plan.components[needed].needed_by.push(id);
            draft.needed[id].push(needed);
        }
    }
    // A model has no timeout, and may pass on the nonsense of a source that has.
    for id in draft.plan.components.keys() {
        let components = &draft.plan.components;
        let inherited =
            || closure(draft, [id]).into_iter().filter_map(|it| components[it].timeout).min();
        let nonsense_limit = components[id].timeout.or_else(inherited);
        let needed = closure(draft, draft.needed[id].iter().copied());
        let needs_gateway = needed.into_iter().any(|it| components[it].is_gateway);
        let component = &mut draft.plan.components[id];
        (component.nonsense_limit, component.needs_gateway) = (nonsense_limit, needs_gateway);
    }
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

/// A gateway that feeds the component only by way of others stands for all its sources.
fn couplings_between(plan: &Plan, from: ComponentId, to: ComponentId) -> Vec<CouplingId> {
    let outputs = plan.components[from].outputs.iter();
    let all = outputs.flat_map(|output| &plan.outputs[*output].couplings).map(|(it, _)| *it);
    let is_direct = |it: &CouplingId| plan.inputs[plan.couplings[*it].to].component == to;
    let takes_all = plan.components[from].is_gateway && !all.clone().any(|it| is_direct(&it));
    all.filter(|it| takes_all || is_direct(it)).collect()
}
