//! From a file or a class to a simulation.

use std::path::{Path, PathBuf};

use crate::cdpp::source::{MAX_MODEL_BYTES, Source};
use crate::cdpp::{cdd, ma};
use crate::error::{LoadError, Warnings};
use crate::graph::Direction;
use crate::parameters::Parameters;
use crate::registry::Registry;
use crate::simulation::Simulation;
use crate::structure::{Component, Coupled};

/// Loads models. Loading reads files and makes the models, but runs none of their transitions.
#[derive(Clone, Debug)]
pub struct Loader<'a> {
    registry: &'a Registry,
    seed: u64,
    parameters: Vec<(String, String)>,
    folder: PathBuf,
}

impl<'a> Loader<'a> {
    /// A loader with seed 0 and no parameters.
    pub fn new(registry: &'a Registry) -> Self {
        Self { registry, seed: 0, parameters: Vec::new(), folder: PathBuf::new() }
    }

    /// Sets the seed of all random numbers. The same seed gives the same run.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets a parameter of a class, the initial value of a variable or the lifetime of a state of
    /// a `.cdd`, or, as `component.parameter`, either of those within a `.ma`.
    #[must_use]
    pub fn parameter(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Sets the folder at which [`Parameters::path`] starts, for the parameters that are set here.
    #[must_use]
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..self }
    }

    /// Loads a `.ma` or `.cdd` file.
    pub fn file(&self, path: impl AsRef<Path>) -> Result<Simulation, LoadError> {
        let path = path.as_ref();
        let read = |path: &Path| Source::read(path, MAX_MODEL_BYTES);
        match path.extension().map(|it| it.to_string_lossy().to_lowercase()).as_deref() {
            Some("ma") => self.ma(&read(path)?, &|named| read(&in_any_case(named))),
            Some("cdd") => self.cdd(&read(path)?),
            _ => Err(LoadError::new(format!("`{}` is not a .ma or .cdd file", path.display()))),
        }
    }

    /// Makes a model of a registered class. Its ports are those of the simulation.
    pub fn class(&self, class: &str) -> Result<Simulation, LoadError> {
        self.alone(|top, parameters| self.registry.add(top, &name_for(class), class, parameters))
    }

    /// Loads the text of a `.ma` file. `files` holds the names and texts of its `source` files.
    pub fn ma_text(&self, text: &str, files: &[(&str, &str)]) -> Result<Simulation, LoadError> {
        let read = |path: &Path| match files.iter().find(|file| Path::new(file.0) == path) {
            Some((_, text)) => Source::new(path, text.as_bytes(), MAX_MODEL_BYTES),
            None => Err(LoadError::new(format!("there is no file `{}`", path.display()))),
        };
        self.ma(&Source::new("model.ma".as_ref(), text.as_bytes(), MAX_MODEL_BYTES)?, &read)
    }

    /// Loads the text of a `.cdd` file.
    pub fn cdd_text(&self, text: &str) -> Result<Simulation, LoadError> {
        self.cdd(&Source::new("model.cdd".as_ref(), text.as_bytes(), MAX_MODEL_BYTES)?)
    }

    fn ma(&self, source: &Source, read: &ma::ReadFile<'_>) -> Result<Simulation, LoadError> {
        Simulation::build(self.seed, |top| {
            ma::build(top, source, self.registry, &self.parameters, &self.folder, read);
        })
    }

    fn cdd(&self, source: &Source) -> Result<Simulation, LoadError> {
        let mut warnings = Warnings::default();
        let program = cdd::parse(source, &mut warnings)?;
        self.alone(|top, parameters| {
            (top.assembly.warnings, top.assembly.graph_bytes) = (warnings, source.len());
            cdd::add(top, &name_for(&program.name), &program, parameters)
        })
    }

    /// Wraps one component in a top model with the same ports.
    fn alone(
        &self,
        add: impl FnOnce(&mut Coupled<'_>, Parameters) -> Component,
    ) -> Result<Simulation, LoadError> {
        Simulation::build(self.seed, |top| {
            let model =
                add(top, Parameters::from_pairs(&self.parameters).starting_at(&self.folder));
            if model == Component::REFUSED {
                return;
            }
            let graph = &top.assembly.graph;
            let [inputs, outputs] = [Direction::Input, Direction::Output].map(|direction| {
                let ports = graph.ports_of(model.0, direction);
                ports.map(|id| graph.port(id).name.to_string()).collect::<Vec<_>>()
            });
            for name in &inputs {
                top.input(name);
                top.couple(name, (model, name.as_str()));
            }
            for name in &outputs {
                top.output(name);
                top.couple((model, name.as_str()), name);
            }
        })
    }
}

/// Models that were written on Windows name their files in any case.
fn in_any_case(path: &Path) -> PathBuf {
    let twin = path.file_name().filter(|_| !path.exists()).and_then(|name| {
        let entries = std::fs::read_dir(path.with_file_name(".")).ok()?.flatten();
        entries.map(|it| it.file_name()).filter(|it| it.eq_ignore_ascii_case(name)).min()
    });
    twin.map_or_else(|| path.into(), |name| path.with_file_name(name))
}

/// A class or a graph may be called what a component may not.
fn name_for(title: &str) -> String {
    title.chars().take(50).map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' }).collect()
}
