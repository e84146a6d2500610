//! Finding the port that `component.port` names.

use super::draft::{Direction, Draft};
use crate::plan::{ComponentId, EndpointKind, InputId, LATE, OutputId};
use crate::yaml::{Item, did_you_mean};

/// The id of an input or of an output.
pub trait PortId: Copy {
    const DIRECTION: Direction;
    type Opposite: PortId;

    fn named(draft: &Draft<'_>, component: ComponentId, name: &str) -> Option<Self>;

    /// A component's ports of this direction, with their names.
    fn all<'a>(draft: &'a Draft<'_>, component: ComponentId) -> Vec<(&'a str, Self)>;
}

impl PortId for InputId {
    const DIRECTION: Direction = Direction::Input;
    type Opposite = OutputId;

    fn named(draft: &Draft<'_>, component: ComponentId, name: &str) -> Option<Self> {
        draft.inputs.get(&(component, name.to_owned())).copied()
    }

    fn all<'a>(draft: &'a Draft<'_>, component: ComponentId) -> Vec<(&'a str, Self)> {
        let own = draft.plan.components[component].inputs.iter();
        own.map(|id| (&*draft.plan.inputs[*id].port.name, *id)).collect()
    }
}

impl PortId for OutputId {
    const DIRECTION: Direction = Direction::Output;
    type Opposite = InputId;

    fn named(draft: &Draft<'_>, component: ComponentId, name: &str) -> Option<Self> {
        draft.outputs.get(&(component, name.to_owned())).copied()
    }

    fn all<'a>(draft: &'a Draft<'_>, component: ComponentId) -> Vec<(&'a str, Self)> {
        let own = draft.plan.components[component].outputs.iter();
        own.map(|id| (&*draft.plan.outputs[*id].port.name, *id)).collect()
    }
}

fn find<Id: PortId>(draft: &Draft<'_>, component: ComponentId, name: &str) -> Option<Id> {
    Id::named(draft, component, name).or_else(|| {
        // As in CD++, whose files they come from.
        let mut endpoints = draft.plan.endpoints_of(&draft.plan.components[component]);
        let ignores_case =
            endpoints.any(|it| matches!(it.kind, EndpointKind::Model(_) | EndpointKind::Script(_)));
        let mut all = ignores_case.then(|| Id::all(draft, component))?.into_iter();
        all.find(|(known, _)| known.to_lowercase() == name.to_lowercase()).map(|(_, id)| id)
    })
}

/// `name` is a slice of the text of `item`.
pub fn port_of<Id: PortId>(
    draft: &Draft<'_>,
    component: ComponentId,
    name: &str,
    item: Item<'_>,
) -> Option<Id> {
    let found = find(draft, component, name);
    if found.is_none() && !draft.incomplete.contains(&component) && !draft.report.is_full() {
        let (owner, wanted, other) =
            (&draft.plan.components[component].name, Id::DIRECTION.name(), Id::Opposite::DIRECTION);
        let (message, help) = if find::<Id::Opposite>(draft, component, name).is_some() {
            let help = "messages run from an output to an input, and ports are named as the component sees them";
            (
                format!(
                    "`{name}` is an {} of `{owner}`, and an {wanted} belongs here",
                    other.name()
                ),
                help.to_owned(),
            )
        } else if name == LATE && Id::DIRECTION == Direction::Output {
            let help = "give it one, as in `deadline: { from: INPUT, to: OUTPUT, within: 20ms }`";
            (format!("`{owner}` has no `deadline`, so it is never late"), help.to_owned())
        } else {
            let known = Id::all(draft, component).into_iter().map(|(name, _)| name);
            (format!("`{owner}` has no {wanted} `{name}`"), did_you_mean(name, known))
        };
        draft.report.error(Some(item.span_of(name)), message, Some(help));
    }
    found
}

/// `text` is a slice of the text of `item`.
pub fn port<Id: PortId>(draft: &Draft<'_>, text: &str, item: Item<'_>) -> Option<Id> {
    let refuse = |part, message, help| {
        draft.report.error(Some(item.span_of(part)), message, Some(help));
        None
    };
    let Some((owner, name)) = text.split_once('.') else {
        return refuse(text, format!("`{text}` names no port"), "write `component.port`".into());
    };
    match draft.components.get(owner) {
        Some(component) => port_of(draft, *component, name, item),
        None if unknown_component_is_explained(draft) => None,
        None => {
            let known = draft.plan.components.iter().map(|it| &*it.name);
            refuse(owner, format!("there is no component `{owner}`"), did_you_mean(owner, known))
        }
    }
}

/// Enough has been said, or the missing one may be a copy that kept the name of its original.
pub fn unknown_component_is_explained(draft: &Draft<'_>) -> bool {
    let duplicates = draft.report.duplicates.borrow();
    draft.report.is_full() || duplicates.iter().any(|it| draft.components.contains_key(&**it))
}

/// Whether `text` names a port that runs this way, without a complaint if not.
pub fn exists<Id: PortId>(draft: &Draft<'_>, text: &str) -> bool {
    let found = text
        .split_once('.')
        .and_then(|(owner, name)| find::<Id>(draft, *draft.components.get(owner)?, name));
    found.is_some()
}
