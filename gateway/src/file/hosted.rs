//! Components that live in the gateway: `model` and `events`.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_engine::Events;

use super::draft::{Direction, Draft, NewPort};
use super::ports::{self, Declared};
use super::{has_extension, parameter_paths};
use crate::plan::steps::derive_seed;
use crate::plan::{Cues, EndpointKind, Model, ModelSource, Port, Script, heap_size};
use crate::yaml::{Fields, Item, Key, Shape, Span, key};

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

/// A value is copied about ten times on its way through a gateway and a model.
const MAX_TUPLE_ITEMS: usize = 2_000_000;
/// About what a gateway keeps for a model, however small.
const HOSTING_BYTES: usize = 6500;

fn speed_and_wait(fields: &Fields<'_>) -> (f64, bool) {
    let speed = fields.read("speed", |it| it.number_in(1e-6..=1e6));
    (speed.unwrap_or(1.0), fields.read("wait", Item::flag).unwrap_or(false))
}

/// Notes files for a reload to watch, and gives a number that changes with them.
fn watch(files: Vec<PathBuf>, draft: &mut Draft<'_>) -> u64 {
    let mut hasher = DefaultHasher::new();
    for file in files {
        std::fs::metadata(&file).ok().map(|it| (it.len(), it.modified().ok())).hash(&mut hasher);
        draft.plan.files.push(file);
    }
    hasher.finish()
}

/// The same for the state graphs and macros beside a `.ma` file.
fn watch_beside(path: &Path, draft: &mut Draft<'_>) -> u64 {
    let folder = path.with_file_name(".");
    if let Some(stamp) = draft.folder_stamps.get(&folder) {
        return *stamp;
    }
    let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
    let mut files: Vec<_> =
        entries.map(|it| it.path()).filter(|it| has_extension(it, &["cdd", "inc"])).collect();
    files.sort();
    let stamp = watch(files, draft);
    draft.folder_stamps.insert(folder, stamp);
    stamp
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
        let path = item.path()?;
        let beside = if has_extension(&path, &["ma"]) { watch_beside(&path, draft) } else { 0 };
        let stamp = beside.wrapping_add(watch(vec![path.clone()], draft));
        size = std::fs::metadata(&path).map_or(0, |it| it.len() as usize);
        ModelSource::File(path, stamp)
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
        simulation.map(|it| {
            (it.outputs().to_vec(), it.inputs().to_vec(), it.warnings().to_vec(), it.memory())
        })
    });
    let (outputs, inputs, warnings, memory) =
        (*loaded).as_ref().map_err(|error| draft.report.adopt(error, blame)).ok()?;
    draft.report.adopt_warnings(warnings);
    draft.totals.model_bytes.add(memory + HOSTING_BYTES, item)?;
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
    let loaded = draft.report.once(format!("events {path:?}"), || Events::load(&path));
    let events = (*loaded)
        .as_ref()
        .map_err(|error| draft.report.adopt(error, |_| Some(item.span())))
        .ok()?;
    draft.report.count_work(8 * events.len());
    draft.report.adopt_warnings(events.warnings());
    draft
        .totals
        .event_bytes
        .add(std::fs::metadata(&path).map_or(0, |it| it.len() as usize), item)?;
    let (mut outputs, mut inputs) = (Slots::new(Direction::Output), Slots::new(Direction::Input));
    // Declared outputs exist even if this file has no event for them, so that files can be swapped.
    for port in declared.iter().filter(|it| it.direction == Direction::Output) {
        outputs.of(port.name, None);
    }
    let mut cues = Cues::default();
    for event in events.stream() {
        if heap_size(&event.value) > MAX_TUPLE_ITEMS * size_of::<Value>() {
            return item.error(format_args!(
                "line {} of {}: the tuple has more items than a gateway's limit of {MAX_TUPLE_ITEMS}",
                event.line,
                path.display()
            ));
        }
        cues.push((event.time, outputs.of(&event.port, Some(item.span())), event.value));
        event.deadline.map(|deadline| inputs.of(&deadline.port, None));
        let count = outputs.ports.len() + inputs.ports.len();
        if !draft.totals.ports.has_room_for(count) {
            return draft.totals.ports.add(count, item);
        }
    }
    for port in declared.iter().filter(|it| it.direction == Direction::Input) {
        inputs.of(port.name, None);
    }
    let mut own = std::mem::take(&mut outputs.ports);
    own.append(&mut inputs.ports);
    ports::refine(&mut own, declared);
    let is_typed = own.iter().any(|it| it.port.ty.is_some());
    for mut event in events.stream().take_while(|_| is_typed) {
        let ty = own[outputs.of(&event.port, None)].port.ty.as_ref();
        if let Some(Err(error)) = ty.map(|ty| ty.convert(&mut event.value)) {
            item.error::<()>(format_args!("line {} of {}: {error}", event.line, path.display()));
            break;
        }
    }
    let (speed, wait) = speed_and_wait(fields);
    let title = format!("events {}", path.file_name().unwrap_or_default().display());
    let expects = Some(events.clone()).filter(|it| it.deadline_count() > 0);
    let script = Script { title, cues: cues.into(), expects, speed, wait };
    draft.add_endpoint(EndpointKind::Script(script), None, item, None, own);
    Some(())
}

/// The ports of one direction, made as their names come up.
struct Slots {
    direction: Direction,
    ports: Vec<NewPort>,
    by_name: HashMap<String, usize>,
}

impl Slots {
    fn new(direction: Direction) -> Self {
        Self { direction, ports: Vec::new(), by_name: HashMap::new() }
    }

    fn of(&mut self, name: &str, span: Option<Span>) -> usize {
        *self.by_name.entry(name.to_lowercase()).or_insert_with(|| {
            let port = Port { name: name.to_owned(), ..Port::default() };
            self.ports.push(NewPort::new(port, self.direction, span));
            self.ports.len() - 1
        })
    }
}

/// An event file's deadlines count only where answers are coupled back to it.
pub fn finish(draft: &mut Draft<'_>) {
    for endpoint in &mut draft.plan.endpoints {
        if let EndpointKind::Script(script) = &mut endpoint.kind {
            let mut inputs = endpoint.inputs.iter().map(|it| &draft.plan.inputs[*it]);
            script.expects.take_if(|_| inputs.all(|it| it.couplings.is_empty()));
        }
    }
}
