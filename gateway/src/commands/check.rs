//! `devsgw check`

use std::path::{Path, PathBuf};

use clap::Args;
use devsgw_engine::{Events, Loader, Problem, Registry, Simulation};

use super::common::{Files, Outcome, print, refuse, show, show_refusal, show_warnings};
use crate::file::{has_extension, is_arena, load_arena};
use crate::runtime::logging::say;

#[derive(Args)]
pub struct Check {
    /// A gateway file, with each further one laid over it; or arena, .ma, .cdd and .ev files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Seed all noise, loss and jitter, in place of the file's seed
    #[arg(long)]
    seed: Option<u64>,
    /// Fail if there is any warning
    #[arg(long)]
    deny_warnings: bool,
}

#[derive(Default)]
struct Verdicts {
    refused: Vec<String>,
    has_warnings: bool,
}

impl Check {
    pub fn execute(self, registry: &Registry) -> Outcome {
        let (cdpp_files, files): (Vec<_>, Vec<_>) =
            self.files.into_iter().partition(|file| has_extension(file, &["ma", "cdd", "ev"]));
        let (arenas, files): (Vec<_>, Vec<_>) = files.into_iter().partition(|it| is_arena(it));
        let mut verdicts = Verdicts::default();
        verdicts.check_cdpp(&cdpp_files, registry)?;
        arenas.iter().try_for_each(|path| verdicts.check_arena(path))?;
        if !files.is_empty() {
            let files = Files { files, seed: self.seed };
            let (plan, report) = files.check(registry)?;
            verdicts.has_warnings |= report.has_warnings();
            let components = count(plan.components.len(), "component");
            let couplings = count(plan.couplings.len(), "coupling");
            print(format_args!("{}: ok, {components} and {couplings}\n", files.title()))?;
        }
        if !verdicts.refused.is_empty() {
            refuse!("{} cannot be used", verdicts.refused.join(", "));
        }
        if self.deny_warnings && verdicts.has_warnings {
            refuse!("there are warnings, and --deny-warnings makes them a failure");
        }
        Ok(())
    }
}

impl Verdicts {
    fn warn(&mut self, warnings: &[Problem]) {
        self.has_warnings |= !warnings.is_empty();
        show_warnings(warnings);
    }

    /// `summary` is `None` for a file that is refused.
    fn conclude(&mut self, path: &Path, summary: Option<String>) -> Outcome {
        let Some(summary) = summary else {
            self.refused.push(path.display().to_string());
            return Ok(());
        };
        print(format_args!("{}: ok, {summary}\n", path.display()))
    }

    fn check_arena(&mut self, path: &Path) -> Outcome {
        let (arena, report) = load_arena(path);
        let size = arena.map(|arena| arena.size);
        show(&report);
        self.has_warnings |= report.has_warnings();
        self.conclude(
            path,
            size.map(|[width, height]| format!("an arena of {width} by {height} m")),
        )
    }

    fn check_cdpp(&mut self, files: &[PathBuf], registry: &Registry) -> Outcome {
        let load = |path: &Path| Loader::new(registry).file(path);
        let model = only_model(files).and_then(|path| Some((path, load(path).ok()?)));
        for path in files {
            let summary = if has_extension(path, &["ev"]) {
                Events::load(path).map(|events| {
                    self.warn(events.warnings());
                    model.iter().for_each(|(path, model)| self.try_events(&events, path, model));
                    count(events.len(), "event")
                })
            } else {
                load(path).map(|model| {
                    self.warn(model.warnings());
                    let inputs = count(model.inputs().len(), "input");
                    format!("{inputs} and {}", count(model.outputs().len(), "output"))
                })
            };
            self.conclude(path, summary.inspect_err(show_refusal).ok())?;
        }
        Ok(())
    }

    /// A misfit is only a warning, since the events may be for a model that was not named.
    fn try_events(&mut self, events: &Events, path: &Path, model: &Simulation) {
        if let Err(misfit) = events.check_against(model) {
            say(format_args!("note: these events do not fit {}", path.display()));
            self.warn(misfit.problems());
        }
    }
}

/// The model that the event files among `files` are likely meant for.
fn only_model(files: &[PathBuf]) -> Option<&Path> {
    let with = |kind| files.iter().filter(|it| has_extension(it, &[kind])).collect::<Vec<_>>();
    match (&with("ma")[..], &with("cdd")[..], &with("ev")[..]) {
        ([only], _, [_, ..]) | ([], [only], [_, ..]) => Some(only.as_path()),
        _ => None,
    }
}

fn count(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
