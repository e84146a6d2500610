//! `devsgw check`

use std::path::{Path, PathBuf};

use clap::Args;
use devsgw_engine::{Events, Loader, Registry, Simulation};

use super::common::{Files, Outcome, print, refuse, show_refusal, show_warnings};
use crate::file::has_extension;
use crate::runtime::logging::say;

#[derive(Args)]
pub struct Check {
    /// A gateway file, with each further one laid over it; or .ma, .cdd and .ev files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Seed all noise, loss and jitter, in place of the file's seed
    #[arg(long)]
    seed: Option<u64>,
}

impl Check {
    pub fn execute(self, registry: &Registry) -> Outcome {
        let (cdpp_files, files): (Vec<_>, Vec<_>) =
            self.files.into_iter().partition(|file| has_extension(file, &["ma", "cdd", "ev"]));
        let refused = check_each(&cdpp_files, registry)?;
        if !files.is_empty() {
            let files = Files { files, seed: self.seed };
            let plan = files.check(registry)?;
            let components = count(plan.components.len(), "component");
            let couplings = count(plan.couplings.len(), "coupling");
            print(format_args!("{}: ok, {components} and {couplings}\n", files.title()))?;
        }
        if !refused.is_empty() {
            refuse!("{} cannot be used", refused.join(", "));
        }
        Ok(())
    }
}

/// Checks model and event files, and names those that are refused.
fn check_each(files: &[PathBuf], registry: &Registry) -> Outcome<Vec<String>> {
    let load = |path: &Path| Loader::new(registry).file(path);
    let mut model = only_model(files).and_then(|path| Some((path, load(path).ok()?)));
    let mut refused = Vec::new();
    for path in files {
        let summary = if has_extension(path, &["ev"]) {
            Events::load(path).map(|events| {
                show_warnings(events.warnings());
                model.iter_mut().for_each(|(path, model)| try_events(&events, path, model));
                count(events.iter().len(), "event")
            })
        } else {
            load(path).map(|model| {
                show_warnings(model.warnings());
                let inputs = count(model.inputs().len(), "input");
                format!("{inputs} and {}", count(model.outputs().len(), "output"))
            })
        };
        match summary {
            Ok(summary) => print(format_args!("{}: ok, {summary}\n", path.display()))?,
            Err(error) => {
                show_refusal(&error);
                refused.push(path.display().to_string());
            }
        }
    }
    Ok(refused)
}

/// The model that the event files among `files` are likely meant for.
fn only_model(files: &[PathBuf]) -> Option<&Path> {
    let with = |kind| files.iter().filter(|it| has_extension(it, &[kind])).collect::<Vec<_>>();
    match (&with("ma")[..], &with("cdd")[..], &with("ev")[..]) {
        ([only], _, [_, ..]) | ([], [only], [_, ..]) => Some(only.as_path()),
        _ => None,
    }
}

/// A misfit is only a warning, since the events may be for a model that was not named.
fn try_events(events: &Events, path: &Path, model: &mut Simulation) {
    if let Err(misfit) = events.inject_into(model) {
        say(format_args!("note: these events do not fit {}", path.display()));
        show_warnings(misfit.problems());
    }
}

fn count(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
