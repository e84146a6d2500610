//! `devsgw export`

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use devsgw_codecs::{Type, Value};
use devsgw_engine::format_event;

use super::common::{Outcome, bad_input, refuse};
use crate::file::has_extension;
use crate::plan::{Pattern, Port};
use crate::recording::{Entry, OutputFile, Snapshot};
use crate::yaml::did_you_mean;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Csv,
    /// A CD++ event file
    Ev,
}

#[derive(Args)]
pub struct Export {
    /// What `--record` wrote
    recording: PathBuf,
    /// A component, a component.port, or either with * and ?; all ports by default
    pattern: Option<String>,
    /// By default `ev` if the output's name ends so, and otherwise `csv`
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Only what was sent to components
    #[arg(long, conflicts_with = "outputs")]
    inputs: bool,
    /// Only what came from components
    #[arg(long)]
    outputs: bool,
    /// Lag, missed deadlines, failsafes and steps of the wall clock, in place of the messages
    #[arg(long, conflicts_with_all = ["inputs", "outputs"])]
    incidents: bool,
    /// Write to this file in place of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Let it replace a file
    #[arg(long, requires = "output")]
    force: bool,
}

/// Text that a spreadsheet would run as a formula gets a leading apostrophe.
fn inert(text: &str) -> String {
    let mark = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("{mark}{text}")
}

fn seconds(time: Duration) -> String {
    format!("{}.{:09}", time.as_secs(), time.subsec_nanos())
}

fn cells(ty: &Type, value: &Value, row: &mut Vec<String>) {
    match value {
        Value::List(items) => {
            // What follows an array of varying length stays in its column.
            let end = row.len() + ty.leaf_count();
            ty.items().zip(items).for_each(|(ty, item)| cells(ty, item, row));
            row.resize(end, String::new());
        }
        Value::Text(text) => row.push(inert(text)),
        Value::Float(float) if *ty == Type::F32 => row.push((*float as f32).to_string()),
        _ => row.push(value.to_string()),
    }
}

impl Export {
    pub fn execute(self) -> Outcome {
        let named_ev = self.output.as_ref().is_some_and(|it| has_extension(it, &["ev"]));
        let format = self.format.unwrap_or(if named_ev { Format::Ev } else { Format::Csv });
        let pattern = Pattern::new(self.pattern.as_deref());
        let recording = Snapshot::open(&self.recording).map_err(bad_input)?;
        match (self.incidents, format) {
            (true, Format::Ev) => {
                refuse!("an event file holds only messages: export incidents as CSV")
            }
            (true, Format::Csv) => return self.write_incidents(&recording, &pattern),
            (false, _) => {}
        }
        // A component's event file is what it was given, unless more is said.
        let only_inputs = self.inputs
            || (format == Format::Ev
                && !self.outputs
                && self.pattern.as_ref().is_none_or(|it| !it.contains('.')));
        let is_chosen = |port: &Port, is_input: bool| {
            let wanted = if is_input { !self.outputs } else { !only_inputs };
            wanted
                && (format == Format::Csv || !port.is_built_in())
                && pattern.matches(&port.component, Some(&port.name))
        };
        // The first pass finds all that could go wrong, before anything is written.
        let mut ports = BTreeMap::new();
        recording
            .messages(|Entry { port, is_input, .. }| {
                let width = port.ty.as_ref().map_or(1, Type::leaf_count);
                ports.entry((port.to_string(), is_input, width)).or_insert_with(|| port.clone());
                Ok(())
            })
            .map_err(bad_input)?;
        let chosen: Vec<_> =
            ports.iter().filter(|((_, is_input, _), port)| is_chosen(port, *is_input)).collect();
        if let (Some(written), true) = (&self.pattern, chosen.is_empty()) {
            refuse!(
                "no such message is recorded; {}",
                did_you_mean(written, ports.keys().map(|(name, ..)| &**name))
            );
        }
        if format == Format::Ev {
            check_events(chosen.iter().map(|(_, port)| *port))?;
        }
        let mut out = self.open()?;
        let each = |write: &mut dyn FnMut(Entry<'_>) -> anyhow::Result<()>| {
            recording.messages(|entry| {
                if is_chosen(entry.port, entry.is_input) { write(entry) } else { Ok(()) }
            })
        };
        if format == Format::Ev {
            each(&mut |it| {
                Ok(format_event(it.at, &it.port.name, &it.value)
                    .map_or(Ok(()), |line| writeln!(out, "{line}"))?)
            })?;
        } else {
            let width = chosen.iter().map(|((.., width), _)| *width).max().unwrap_or(1);
            let values = (0..width).map(|index| {
                if width == 1 { "value".to_owned() } else { format!("value_{index}") }
            });
            write_row(
                &mut out,
                ["time", "component", "port", "direction"]
                    .map(String::from)
                    .into_iter()
                    .chain(values)
                    .collect(),
            )?;
            each(&mut |Entry { at, port, is_input, value }| {
                let direction = if is_input { "input" } else { "output" };
                let mut row =
                    vec![seconds(at), inert(&port.component), inert(&port.name), direction.into()];
                cells(&port.type_of(&value), &value, &mut row);
                row.resize(4 + width, String::new());
                write_row(&mut out, row)
            })?;
        }
        Ok(out.flush()?)
    }

    fn write_incidents(&self, recording: &Snapshot, pattern: &Pattern) -> Outcome {
        let mut components = BTreeSet::new();
        let mut is_known = self.pattern.is_none();
        // As for messages, a first pass finds all that could go wrong.
        let mut consider = |component: &str, port: &str| {
            is_known |= pattern.matches(component, Some(port));
            components.insert(component.to_owned());
            Ok(())
        };
        recording.messages(|it| consider(&it.port.component, &it.port.name)).map_err(bad_input)?;
        recording.incidents(|_, _, it| consider(&it.component, &it.port)).map_err(bad_input)?;
        if let (Some(written), false) = (&self.pattern, is_known) {
            let names = components.iter().map(|it| &**it).filter(|it| !it.is_empty());
            refuse!("nothing of `{written}` is recorded; {}", did_you_mean(written, names));
        }
        let mut out = self.open()?;
        let heading = ["time", "kind", "component", "port", "value", "detail"];
        write_row(&mut out, heading.map(String::from).into())?;
        recording.incidents(|at, kind, it| {
            // A step of the clock concerns every component.
            if !it.component.is_empty() && !pattern.matches(&it.component, Some(&it.port)) {
                return Ok(());
            }
            let [kind, component, port, detail] =
                [kind, &it.component, &it.port, &it.detail].map(inert);
            write_row(
                &mut out,
                vec![seconds(at), kind, component, port, it.value.to_string(), detail],
            )
        })?;
        Ok(out.flush()?)
    }

    fn open(&self) -> Outcome<BufWriter<Box<dyn Write>>> {
        let Some(path) = &self.output else {
            return Ok(BufWriter::new(Box::new(io::stdout().lock())));
        };
        let inputs = std::slice::from_ref(&self.recording);
        let mut output = OutputFile::claim(path, self.force, inputs).map_err(bad_input)?;
        output.replace(&[])?;
        output.keep();
        // The copy keeps the claim.
        Ok(BufWriter::new(Box::new(output.file.try_clone()?)))
    }
}

fn write_row(out: &mut impl Write, row: Vec<String>) -> anyhow::Result<()> {
    let mut line = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    line.write_record(row)?;
    Ok(out.write_all(&line.into_inner()?)?)
}

fn check_events<'a>(ports: impl Iterator<Item = &'a Port>) -> Outcome {
    let mut owners = BTreeMap::new();
    for port in ports {
        let is_word = port.name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
        if !is_word || port.ty.as_ref().is_some_and(|ty| !ty.all_leaves(&Type::is_numeric)) {
            refuse!(
                "an event file holds numbers on ports with plain names, so not `{port}`: narrow the pattern, or export CSV"
            );
        }
        if let Some(other) = owners
            .insert(port.name.to_lowercase(), &port.component)
            .filter(|it| **it != port.component)
        {
            refuse!(
                "`{other}` and `{}` both have a port `{}`: name one component",
                port.component,
                port.name
            );
        }
    }
    Ok(())
}
