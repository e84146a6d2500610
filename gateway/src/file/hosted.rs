//! Components that live in the gateway: `model` and `events`.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use devsgw_engine::Events;

use super::draft::{Direction, Draft, NewPort};
use super::ports::{self, Declared};
use super::{has_extension, parameter_paths};
use crate::plan::steps::derive_seed;
use crate::plan::{EndpointKind, Model, ModelSource, Port, Script};
use crate::yaml::{Fields, Item, Key, Shape, key};

pub const MODEL_KEYS: &[Key] = &[
    key("model", Shape::Text, "A `.ma` or `.cdd` file, or a registered class."),
    key(
        "parameters",
        Shape::Named(&Shape::Any),
        "The class's parameters, or a `.cdd`'s variables.",
    ),
    key("confluent_window", Shape::Duration, "Events this close together count as simultaneous."),
    key("spin", Shape::Duration, "Spin for this long before each event, for precision."),
    key(
        "stuck_after",
        Shape::Duration,
        "A transition that takes longer makes it down; 2s by default.",
    ),
];
pub const EVENTS_KEYS: &[Key] = &[key("events", Shape::Text, "A `.ev` file to play.")];
pub const PACE_KEYS: &[Key] = &[
    key("speed", Shape::Between(1e-6, 1e6), "2 is twice as fast as the wall clock."),
    key("wait", Shape::Flag, "Start only when the components that it is coupled to are up."),
];

fn speed_and_wait(fields: &Fields<'_>) -> (f64, bool) {
    let speed = fields.read("speed", |it| it.number_in(1e-6..=1e6));
    (speed.unwrap_or(1.0), fields.read("wait", Item::flag).unwrap_or(false))
}

/// A model's file, and for a `.ma` the state graphs and macros beside it.
fn files_of(path: &Path) -> Vec<PathBuf> {
    let beside = has_extension(path, &["ma"])
        .then(|| std::fs::read_dir(path.with_file_name(".")).ok())
        .flatten();
    let mut files: Vec<_> = beside
        .into_iter()
        .flatten()
        .flatten()
        .map(|it| it.path())
        .filter(|it| has_extension(it, &["cdd", "inc"]))
        .collect();
    files.sort();
    files.push(path.to_owned());
    files
}

/// As a `.ma` file would have it: a list is a tuple.
fn parameter(item: Item<'_>) -> Option<String> {
    if !item.is_list() {
        return item.text().map(String::from);
    }
    Some(format!(
        "[{}]",
        item.list().into_iter().map(parameter).collect::<Option<Vec<_>>>()?.join(",")
    ))
}

pub fn read_model<'a>(
    fields: &Fields<'a>,
    declared: &[Declared<'a>],
    draft: &mut Draft<'a>,
) -> Option<()> {
    let item = fields.get("model")?;
    let mut size = 0;
    let source = if item.text()?.contains(['.', '/', '\\']) {
        let (path, mut hasher) = (item.path()?, DefaultHasher::new());
        for file in files_of(&path) {
            std::fs::metadata(&file)
                .ok()
                .inspect(|it| size += it.len() as usize)
                .map(|it| (it.len(), it.modified().ok()))
                .hash(&mut hasher);
            draft.plan.files.push(file);
        }
        ModelSource::File(path, hasher.finish())
    } else {
        ModelSource::Class(item.text()?.to_owned())
    };
    let parameters = fields.read("parameters", Item::entries).unwrap_or_default();
    let folder = fields.get("parameters").unwrap_or(item).folder();
    let (speed, wait) = speed_and_wait(fields);
    let model = Model {
        source,
        parameters: parameters
            .iter()
            .filter_map(|(name, _, it)| {
                let text = parameter_paths::resolve(name, parameter(*it)?, &folder, draft);
                Some(((*name).to_owned(), text))
            })
            .collect(),
        folder,
        seed: derive_seed(draft.seed(), &draft.component().name),
        speed,
        wait,
        confluent_window: fields.read("confluent_window", Item::duration).unwrap_or_default(),
        spin: fields.read("spin", Item::duration).unwrap_or_default(),
        stuck_after: fields.read("stuck_after", Item::period).unwrap_or(Duration::from_secs(2)),
    };
    let blame = |parameter: Option<&str>| {
        let written = parameters
            .iter()
            .find(|(name, ..)| parameter.is_some_and(|it| it.eq_ignore_ascii_case(name)));
        Some(written.map_or(item, |(_, key, _)| *key).span())
    };
    let settings =
        (&draft.component().name.clone(), item.text()?, &model.folder, &model.parameters);
    let loaded = draft.report.once(format!("model {settings:?}"), || {
        draft.report.count_work(size);
        let simulation = model.load(&draft.plan.registry);
        simulation.map(|it| (it.outputs().to_vec(), it.inputs().to_vec(), it.warnings().to_vec()))
    });
    let (outputs, inputs, warnings) =
        (*loaded).as_ref().map_err(|error| draft.report.adopt(error, blame)).ok()?;
    draft.report.adopt_warnings(warnings);
    let outputs = outputs.iter().map(|port| (port, Direction::Output));
    let all = outputs.chain(inputs.iter().map(|port| (port, Direction::Input))).map(
        |(port, direction)| {
            let port =
                Port { name: port.name.clone(), ty: port.value_type.clone(), ..Port::default() };
            NewPort::new(port, direction, Some(item.span()))
        },
    );
    let mut own: Vec<_> = all.collect();
    ports::refine(&mut own, declared);
    draft.add_endpoint(EndpointKind::Model(model), None, item, None, own);
    Some(())
}

/// The ports that the file's events name are its outputs; those that its deadlines name, its inputs.
pub fn read_events<'a>(
    fields: &Fields<'a>,
    declared: &[Declared<'a>],
    draft: &mut Draft<'a>,
) -> Option<()> {
    let item = fields.get("events")?;
    let path = item.path()?;
    draft.plan.files.push(path.clone());
    let loaded =
        draft.report.once(format!("events {path:?}"), || Events::load(&path).map(Arc::new));
    let events = (*loaded)
        .as_ref()
        .map_err(|error| draft.report.adopt(error, |_| Some(item.span())))
        .ok()?;
    draft.report.count_work(8 * events.iter().count());
    draft.report.adopt_warnings(events.warnings());
    let slot = |ports: &mut Vec<NewPort>, name: &str, direction, span| {
        ports
            .iter()
            .position(|it| it.port.name.to_lowercase() == name.to_lowercase())
            .unwrap_or_else(|| {
                ports.push(NewPort::new(
                    Port { name: name.to_owned(), ..Port::default() },
                    direction,
                    span,
                ));
                ports.len() - 1
            })
    };
    let (mut own, mut inputs, mut cues) = (Vec::new(), Vec::new(), Vec::new());
    // Declared outputs exist even if this file has no event for them, so that files can be swapped.
    for port in declared.iter().filter(|it| it.direction == Direction::Output) {
        slot(&mut own, port.name, Direction::Output, None);
    }
    for event in events.iter() {
        cues.push((
            event.time,
            slot(&mut own, &event.port, Direction::Output, Some(item.span())),
            event.value.clone(),
        ));
        event
            .deadline
            .as_ref()
            .map(|deadline| slot(&mut inputs, &deadline.port, Direction::Input, None));
    }
    for port in declared.iter().filter(|it| it.direction == Direction::Input) {
        slot(&mut inputs, port.name, Direction::Input, None);
    }
    own.append(&mut inputs);
    ports::refine(&mut own, declared);
    for (event, (_, slot, value)) in events.iter().zip(&cues) {
        if let Some(Err(error)) =
            own[*slot].port.ty.as_ref().map(|ty| ty.convert(&mut value.clone()))
        {
            item.error::<()>(format_args!("line {} of {}: {error}", event.line, path.display()));
            break;
        }
    }
    let (speed, wait) = speed_and_wait(fields);
    let title = format!("events {}", path.file_name().unwrap_or_default().display());
    let script = Script { title, cues: cues.into(), expects: Some(events.clone()), speed, wait };
    draft.add_endpoint(EndpointKind::Script(script), None, item, None, own);
    Some(())
}

/// An event file's deadlines count only where answers are coupled back to it.
pub fn finish(draft: &mut Draft<'_>) {
    for (index, endpoint) in draft.plan.endpoints.iter_mut_enumerated() {
        if let EndpointKind::Script(script) = &mut endpoint.kind {
            let answered =
                draft.plan.couplings.iter().any(|it| draft.plan.inputs[it.to].endpoint == index);
            script.expects.take_if(|_| !answered);
        }
    }
}
