//! Whether what a coupling gives means the same to its input.

use devsgw_codecs::Type;

use super::draft::Draft;
use crate::plan::steps::Flow;
use crate::plan::{InputId, OutputId};
use crate::yaml::Item;

/// A field that both records have, at different positions.
fn misplaced_field<'a>(from: &'a Type, to: &Type) -> Option<&'a str> {
    if let (Type::Record(ours), Type::Record(theirs)) = (from, to) {
        let moved = |at: usize, name: &str| {
            theirs.iter().position(|(other, _)| other == name).is_some_and(|other| other != at)
        };
        if let Some((_, (name, _))) =
            ours.iter().enumerate().find(|(at, (name, _))| moved(*at, name))
        {
            return Some(name);
        }
    }
    from.items().zip(to.items()).take(64).find_map(|(from, to)| misplaced_field(from, to))
}

/// `ty` is what reaches the input, if that is known.
pub fn run(
    ty: Option<&Type>,
    flow: &Flow,
    draft: &Draft<'_>,
    from: OutputId,
    to: InputId,
    at: Item<'_>,
) {
    let (source, target) = (&draft.plan.outputs[from].port, &draft.plan.inputs[to].port);
    for (name, ours) in &flow.names {
        if let Some((_, theirs)) =
            target.names.iter().find(|(other, int)| other == name && int != ours)
        {
            let message = format!("`{name}` is {ours} on `{source}` and {theirs} on `{target}`");
            draft.report.warn(
                at.span(),
                message,
                "numbers cross, not names: make them agree, or add a `map` step",
            );
        }
    }
    let Some(ty) = ty else { return };
    let Some(wanted) = &target.ty else {
        if !ty.all_leaves(&Type::is_numeric) {
            at.refuse(
                format!("`{target}` takes numbers, and `{source}` gives {ty}"),
                "turn them into numbers with a `map` step",
            );
        }
        return;
    };
    let has = |ty: &Type, test: fn(&Type) -> bool| !ty.all_leaves(&|leaf| !test(leaf));
    if !wanted.accepts(ty) {
        let help = match (ty.is_list(), wanted.is_list()) {
            (true, _) => "take elements with a `pick` step, or use `spread`",
            (false, true) => "join several outputs with `gather`, or use a `map` step",
            (false, false) => "numbers convert only to numbers; a `map` step converts anything",
        };
        at.refuse(format!("{ty} from `{source}` cannot convert to {wanted} for `{target}`"), help);
    } else if let Some(field) = misplaced_field(ty, wanted) {
        at.refuse(
            format!("fields pair up by position, and `{field}` stands elsewhere in `{target}`"),
            format!("put them in its order with the step `pick: [{}]`", field_names(wanted)),
        );
    } else if !flow.rounded
        && ((has(ty, |it| *it == Type::F64)
            && has(wanted, |it| *it == Type::F32)
            && !has(ty, |it| *it == Type::F32))
            || (flow.computed && has(wanted, |it| matches!(it, Type::Int(_)))))
    {
        let message =
            format!("most of these values will not fit {wanted} exactly, and will be refused");
        draft.report.warn(at.span(), message, "add the step `round`");
    }
}

fn field_names(record: &Type) -> String {
    let Type::Record(fields) = record else { return String::new() };
    fields.iter().map(|(name, _)| &**name).collect::<Vec<_>>().join(", ")
}
