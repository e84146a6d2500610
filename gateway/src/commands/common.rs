//! What the commands share: failing with a status, printing, and loading gateway files.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::anyhow;
use clap::Args;
use devsgw_engine::{LoadError, Problem, Registry};

use crate::file::{self, Request, has_extension};
use crate::plan::Plan;
use crate::runtime::logging::{say, use_colour};
use crate::yaml::{Report, did_you_mean};

pub struct Failure {
    pub status: u8,
    pub error: anyhow::Error,
}

pub type Outcome<T = ()> = Result<T, Failure>;

/// Any error is a run that failed, unless it goes through [`bad_input`].
impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { status: 1, error: error.into() }
    }
}

/// Bad usage or a bad file.
pub fn bad_input(error: impl Into<anyhow::Error>) -> Failure {
    Failure { status: 2, error: error.into() }
}

macro_rules! refuse {
    ($($words:tt)*) => { return Err($crate::commands::common::bad_input(anyhow::anyhow!($($words)*))) };
}
pub(super) use refuse;

impl Failure {
    /// `devsgw tap | head` is no failure.
    pub fn is_broken_pipe(&self) -> bool {
        self.error
            .chain()
            .filter_map(|cause| cause.downcast_ref::<io::Error>())
            .any(|it| it.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// Unlike `print!`, it survives a closed pipe.
pub fn print(text: impl Display) -> Outcome {
    let mut stdout = io::stdout().lock();
    Ok(write!(stdout, "{text}").and_then(|()| stdout.flush())?)
}

/// Shows what a report holds.
pub fn show(report: &Report) {
    let text = report.render(use_colour());
    if !text.is_empty() {
        say(text.strip_suffix('\n').unwrap_or(&text));
    }
}

/// Shows why a model or an event file was refused.
pub fn show_refusal(error: &LoadError) {
    let report = Report::default();
    report.adopt(error, |_| None);
    show(&report);
}

/// Shows the likely slips in a model or an event file.
pub fn show_warnings(warnings: &[Problem]) {
    let report = Report::default();
    report.adopt_warnings(warnings);
    show(&report);
}

#[derive(Args, Clone)]
pub struct Files {
    /// A gateway file; each further one is laid over it
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Seed all noise, loss and jitter, in place of the file's seed
    #[arg(long)]
    pub seed: Option<u64>,
}

impl Files {
    pub fn one(file: PathBuf) -> Self {
        Self { files: vec![file], seed: None }
    }

    pub fn title(&self) -> String {
        self.files.iter().map(|file| file.display().to_string()).collect::<Vec<_>>().join(" ")
    }

    /// Shows all errors and warnings, and gives the plan if there was no error.
    pub fn load(&self, registry: &Registry) -> Outcome<Plan> {
        Ok(self.compile(registry, false, None)?.0)
    }

    /// What this process runs: one node's part of the plan, or else all of it.
    pub fn load_part(&self, registry: &Registry, node: Option<&str>) -> Outcome<Plan> {
        let (plan, _) = self.compile(registry, false, node)?;
        let nodes = &plan.network.nodes;
        let Some(name) = node else {
            if let Some(clash) = &plan.network.clash {
                refuse!("in one process, {clash}: run each node with --node, or give each its own");
            }
            return Ok(plan);
        };
        match nodes.position(|node| node.name == name) {
            Some(own) => Ok(plan.part_of(own)),
            None if nodes.is_empty() => {
                refuse!("{} has no `nodes`: run it without --node", self.title())
            }
            None => refuse!(
                "there is no node `{name}`; {}",
                did_you_mean(name, nodes.iter().map(|it| &*it.name))
            ),
        }
    }

    /// The same as `load`, with the warnings that a running gateway leaves to the one that they concern.
    pub fn check(&self, registry: &Registry) -> Outcome<(Plan, Report)> {
        self.compile(registry, true, None)
    }

    fn compile(
        &self,
        registry: &Registry,
        is_check: bool,
        node: Option<&str>,
    ) -> Outcome<(Plan, Report)> {
        let is_model = |file: &&PathBuf| has_extension(file, &["ma", "cdd", "ev"]);
        if let Some(file) = self.files.iter().find(is_model) {
            refuse!(
                "{} is not a gateway file: use `devsgw simulate`, or name it in one under `model` or `events`",
                file.display()
            );
        }
        let (plan, report) = file::compile(&Request {
            files: self.files.clone(),
            seed: self.seed,
            registry: registry.clone(),
            is_check,
            node: node.map(String::from),
        });
        show(&report);
        let plan = plan.ok_or_else(|| bad_input(anyhow!("{} cannot be used", self.title())))?;
        Ok((plan, report))
    }
}
