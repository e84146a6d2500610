//! `couplings`.

use devsgw_codecs::Type;

use super::draft::Draft;
use super::references::{self, PortId};
use super::totals;
use super::{coupling_checks, ports};
use crate::plan::steps::{self, Flow, Gather, Pick, Step, derive_seed};
use crate::plan::{Coupling, InputId, OutputId, Switch};
use crate::yaml::{Fields, Item, Key, Presence, Shape, key};

const PORTS: Shape = Shape::Many(&Shape::Pattern(r"^.+\..+$"));
const KEYS: &[&[Key]] = &[&[
    key("from", PORTS, "An output, or several that each go their own way.")
        .with(Presence::ExactlyOne("source")),
    key("to", PORTS, "An input, or several that each get every value.")
        .with(Presence::ExactlyOne("target")),
    key("gather", PORTS, "In place of `from`: outputs to join into one array.")
        .with(Presence::ExactlyOne("source")),
    key("spread", PORTS, "In place of `to`: an input for each element of the array.")
        .with(Presence::ExactlyOne("target")),
    key(
        "steps",
        Shape::Many(&Shape::Variant(steps::KEYS)),
        "What happens to each value, in order.",
    ),
    key(
        "priority",
        ports::PRIORITY,
        "From `real_time` (1) to `background` (7); `data` (5) by default.",
    ),
    key("max_age", Shape::Duration, "A message that has waited this long is dropped."),
    key("when", Shape::Text, "An output that turns the coupling on with true, and off with false."),
    key(
        "unless",
        Shape::Text,
        "An output that turns the coupling off with true, and on with false.",
    ),
]];
pub const SHAPE: Shape = Shape::Either(&[Shape::Pattern(r"^.+\..+->.+\..+$"), Shape::Keys(KEYS)]);

pub fn read(item: Item<'_>, draft: &mut Draft<'_>) -> Option<()> {
    let entries = if item.is_map() { item.entries()? } else { Vec::new() };
    if let Some((name, key, _)) =
        entries.iter().find(|it| steps::KEYS.iter().any(|step| step.name == it.0))
    {
        return key
            .error_with(format!("`{name}` is a step"), format!("write `steps: [{name}: …]`"));
    }
    if item.is_map() { read_long(&item.fields(KEYS)?, draft) } else { read_short(item, draft) }
}

fn read_short(item: Item<'_>, draft: &mut Draft<'_>) -> Option<()> {
    let Some((from, to)) = item.text()?.split_once("->").map(|(from, to)| (from.trim(), to.trim()))
    else {
        return item
            .error_with("this is not a coupling", "write `component.output -> component.input`");
    };
    let runs = |from, to| {
        references::exists::<OutputId>(draft, from) && references::exists::<InputId>(draft, to)
    };
    if !runs(from, to) && runs(to, from) {
        return item.error_with(
            "this coupling runs the wrong way, from an input to an output",
            format!("did you mean `{to} -> {from}`?"),
        );
    }
    let from = references::port(draft, from, item);
    let to = references::port(draft, to, item);
    draft.totals.couplings.add(1, item)?;
    couple(&[from?], &[to?], false, item, &item.without_options().fields(KEYS)?, draft)
}

/// The ports under `each` or `joined`, and whether it was the second.
fn side<Id: PortId>(
    fields: &Fields<'_>,
    each: &str,
    joined: &str,
    draft: &Draft<'_>,
) -> Option<(Vec<Id>, bool)> {
    let (item, is_joined) = match (fields.get(each), fields.get(joined)) {
        (Some(_), Some(second)) => {
            return second
                .error(format_args!("`{joined}` stands in place of `{each}`, not beside it"));
        }
        (None, Some(item)) => (item, true),
        _ => (fields.require(each)?, false),
    };
    let found: Vec<_> =
        item.list().into_iter().map(|it| references::port(draft, it.text()?, it)).collect();
    let found: Vec<_> = found.into_iter().collect::<Option<_>>()?;
    if found.is_empty() { item.error("this names no port") } else { Some((found, is_joined)) }
}

fn read_long(fields: &Fields<'_>, draft: &mut Draft<'_>) -> Option<()> {
    let (from, to) = (side(fields, "from", "gather", draft), side(fields, "to", "spread", draft));
    let ((from, gathers), (to, spreads)) = (from?, to?);
    let (count, gathered) =
        if gathers { (to.len(), from.len() - 1) } else { (from.len().saturating_mul(to.len()), 0) };
    let words = gathered + fields.get("steps").map_or(0, totals::words);
    draft.totals.couplings.add(count, fields.item)?;
    draft.totals.coupling_words.add(words.saturating_mul(count), fields.item)?;
    for sources in from.chunks(if gathers { from.len() } else { 1 }) {
        for targets in to.chunks(if spreads { to.len() } else { 1 }) {
            couple(sources, targets, spreads, fields.item, fields, draft)?;
        }
    }
    Some(())
}

/// The type of several ports' values in one list, if all have a type.
fn joined<'a>(types: impl Iterator<Item = &'a Option<Type>>) -> Option<Type> {
    types.cloned().collect::<Option<_>>().map(Type::tuple)
}

fn couple(
    from: &[OutputId],
    to: &[InputId],
    spreads: bool,
    at: Item<'_>,
    fields: &Fields<'_>,
    draft: &mut Draft<'_>,
) -> Option<()> {
    let plan = &draft.plan;
    let (source, target) = (&plan.outputs[from[0]].port, &plan.inputs[to[0]].port);
    let gathers = fields.get("gather").is_some();
    let mut flow = Flow {
        ty: source.ty.clone(),
        destination: target.ty.clone(),
        delayed: draft.delayed.clone(),
        ..Flow::default()
    };
    let (mut steps, mut labels) = (Vec::<Box<dyn Step>>::new(), Vec::new());
    if gathers {
        flow.ty = joined(from.iter().map(|it| &plan.outputs[*it].port.ty));
        steps.push(Box::new(Gather::new(from.len())));
        labels.push("gather".to_owned());
    } else {
        flow.names.clone_from(&source.names);
    }
    if spreads {
        flow.destination = joined(to.iter().map(|it| &plan.inputs[*it].port.ty));
    } else {
        flow.destination_names.clone_from(&target.names);
    }
    let mut typed = true;
    for (position, item) in
        fields.get("steps").map(Item::list).unwrap_or_default().into_iter().enumerate()
    {
        flow.seed = derive_seed(draft.seed(), &format!("{source} {target} {position}"));
        let Some((name, step)) = steps::read(item, &mut flow) else {
            (typed, flow.ty) = (false, None);
            continue;
        };
        steps.push(step);
        labels.push(name.to_owned());
    }
    let (priority, max_age) =
        (fields.read("priority", ports::priority), fields.read("max_age", Item::period));
    let switch = switch(fields, draft);
    if let Some(ty) = flow.ty.as_ref().filter(|ty| spreads && !ty.takes_items(to.len())) {
        return at.error(format_args!("{ty} cannot be spread over {} inputs", to.len()));
    }
    for (position, input) in to.iter().copied().enumerate() {
        let (mut steps, mut labels, mut ty) = (steps.clone(), labels.clone(), flow.ty.as_ref());
        if spreads {
            ty = ty.and_then(|ty| ty.item(position));
            steps.push(Box::new(Pick::One(position)));
            labels.push(format!("[{position}]"));
        }
        if typed {
            coupling_checks::run(ty, &flow, draft, from[0], input, at);
        }
        let priority = priority.unwrap_or(draft.plan.inputs[input].priority);
        let coupling = Coupling {
            from: from.to_vec(),
            to: input,
            steps,
            labels,
            priority,
            max_age,
            switch,
            is_needed: false,
        };
        draft.add_coupling(coupling, at.span());
    }
    Some(())
}

fn switch(fields: &Fields<'_>, draft: &Draft<'_>) -> Option<Switch> {
    let (item, on_when) = match (fields.get("when"), fields.get("unless")) {
        (Some(_), Some(second)) => {
            return second.error("a coupling has `when` or `unless`, not both");
        }
        (when, unless) => (when.or(unless)?, when.is_some()),
    };
    let output: OutputId = references::port(draft, item.text()?, item)?;
    match &draft.plan.outputs[output].port.ty {
        Some(ty) if !ty.is_numeric() => {
            item.error(format_args!("a switch is a boolean or a number, and this is {ty}"))
        }
        _ => Some(Switch { output, on_when }),
    }
}
