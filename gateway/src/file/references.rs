//! Finding the port that `component.port` names.

use super::draft::{Direction, Draft};
use crate::plan::EndpointKind;
use crate::yaml::{Item, did_you_mean};

/// The names and indices of a component's inputs or outputs.
fn ports<'a>(
    draft: &'a Draft<'_>,
    component: usize,
    direction: Direction,
) -> impl Iterator<Item = (&'a str, usize)> + Clone {
    let (plan, own) = (&draft.plan, &draft.plan.components[component]);
    let is_input = direction == Direction::Input;
    let range = if is_input { own.inputs.clone() } else { own.own_outputs() };
    range.map(move |at| {
        (&*if is_input { &plan.inputs[at].port } else { &plan.outputs[at].port }.name, at)
    })
}

fn find(draft: &Draft<'_>, component: usize, name: &str, direction: Direction) -> Option<usize> {
    draft.ports.get(&(component, direction, name.to_owned())).copied().or_else(|| {
        // As in CD++, whose files they come from.
        let mut endpoints =
            draft.plan.endpoints[draft.plan.components[component].endpoints.clone()].iter();
        let ignores_case =
            endpoints.any(|it| matches!(it.kind, EndpointKind::Model(_) | EndpointKind::Script(_)));
        let mut all = ports(draft, component, direction).filter(|_| ignores_case);
        all.find(|(known, _)| known.to_lowercase() == name.to_lowercase()).map(|(_, index)| index)
    })
}

/// `name` is a slice of the text of `item`.
pub fn port_of(
    draft: &Draft<'_>,
    component: usize,
    name: &str,
    direction: Direction,
    item: Item<'_>,
) -> Option<usize> {
    let found = find(draft, component, name, direction);
    if found.is_none() && !draft.incomplete.contains(&component) {
        let (owner, wanted, other) =
            (&draft.plan.components[component].name, direction.name(), direction.opposite());
        let (message, help) = if find(draft, component, name, other).is_some() {
            let help = "messages run from an output to an input, and ports are named as the component sees them";
            (
                format!(
                    "`{name}` is an {} of `{owner}`, and an {wanted} belongs here",
                    other.name()
                ),
                help.to_owned(),
            )
        } else {
            let known = ports(draft, component, direction).map(|(name, _)| name);
            (format!("`{owner}` has no {wanted} `{name}`"), did_you_mean(name, known))
        };
        draft.report.error(Some(item.span_of(name)), message, Some(help));
    }
    found
}

/// `text` is a slice of the text of `item`.
pub fn port(draft: &Draft<'_>, text: &str, direction: Direction, item: Item<'_>) -> Option<usize> {
    let refuse = |part, message, help| {
        draft.report.error(Some(item.span_of(part)), message, Some(help));
        None
    };
    let Some((owner, name)) = text.split_once('.') else {
        return refuse(text, format!("`{text}` names no port"), "write `component.port`".into());
    };
    match draft.components.get(owner) {
        Some(component) => port_of(draft, *component, name, direction, item),
        None => {
            let known = draft.plan.components.iter().map(|it| &*it.name);
            refuse(owner, format!("there is no component `{owner}`"), did_you_mean(owner, known))
        }
    }
}

/// Whether `text` names a port that runs this way, without a complaint if not.
pub fn exists(draft: &Draft<'_>, text: &str, direction: Direction) -> bool {
    let found = text
        .split_once('.')
        .and_then(|(owner, name)| find(draft, *draft.components.get(owner)?, name, direction));
    found.is_some()
}
