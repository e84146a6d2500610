//! `devsgw init` and `devsgw adapters`

mod templates;

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};
use devsgw_adapters::simulators;

use super::common::{Outcome, bad_input, print, refuse};
use crate::recording::ensure_unclaimed;
use crate::runtime::logging::say;
pub use templates::{ARENA, CONTROLLER};
use templates::{TEMPLATES, Template};

const DEFAULT_FILE: &str = "gateway.yaml";
const PYTHON_PACKAGE: &str = "python/devsgw/";

#[derive(Args)]
pub struct Init {
    /// What to start from
    #[arg(default_value = "udp", value_parser = PossibleValuesParser::new(TEMPLATES.iter().map(|it| PossibleValue::new(it.name).help(it.about))))]
    template: String,
    /// Where to write the gateway file, with the other files beside it; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = DEFAULT_FILE)]
    output: PathBuf,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

#[derive(Args)]
pub struct Adapters {
    /// Where to write them, a folder for each tool or language
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Replace files that differ
    #[arg(long)]
    force: bool,
}

/// Also a link that leads nowhere.
fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn write(path: &Path, text: &str, force: bool) -> anyhow::Result<()> {
    let write = || -> io::Result<()> {
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        // Removed first, so that a link is replaced and not what it leads to.
        if force && exists(path) {
            std::fs::remove_file(path)?;
        }
        let mut options = File::options();
        #[cfg(unix)]
        if text.starts_with("#!") {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o777);
        }
        options.write(true).create_new(true).open(path)?.write_all(text.as_bytes())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

impl Template {
    /// All but the gateway file.
    fn files(&self) -> impl Iterator<Item = (String, &'static str)> {
        let own = self.beside.iter().map(|(name, text)| ((*name).to_owned(), *text));
        own.chain(simulators::FILES.iter().filter_map(|(path, text)| {
            let is_named = |it: &&str| path == it || (it.ends_with('/') && path.starts_with(it));
            match path.strip_prefix(PYTHON_PACKAGE).filter(|_| self.has_python_package) {
                Some(module) => Some((format!("devsgw/{module}"), *text)),
                None => {
                    self.adapters.iter().any(is_named).then(|| (format!("adapters/{path}"), *text))
                }
            }
        }))
    }
}

impl Init {
    pub fn execute(self) -> Outcome {
        let template =
            TEMPLATES.iter().find(|it| it.name == self.template).context("no such template")?;
        if self.output.as_os_str() == "-" {
            return print(template.gateway);
        }
        let own_name = self.output.file_name().unwrap_or_default().to_string_lossy();
        // Another character could mean something to make or to a shell.
        let is_plain = own_name.chars().all(|c| c.is_alphanumeric() || "._-".contains(c));
        let beside = template.files().map(|(name, text)| {
            let names_it = is_plain && matches!(&*name, "Makefile" | "README.md");
            let text = if names_it { text.replace(DEFAULT_FILE, &own_name) } else { text.into() };
            (self.output.with_file_name(name), text)
        });
        let beside: Vec<_> = beside.collect();
        if beside.iter().any(|(path, _)| *path == self.output) {
            refuse!("the template has a {} of its own: choose another name", self.output.display());
        }
        let replaced = beside.iter().map(|(path, _)| path).filter(|_| self.force);
        replaced
            .chain([&self.output])
            .try_for_each(|it| ensure_unclaimed(it))
            .map_err(bad_input)?;
        if exists(&self.output) && !self.force {
            refuse!(
                "{} exists: choose another name with -o, or add --force",
                self.output.display()
            );
        }
        for (path, text) in
            [(self.output.clone(), template.gateway.into())].into_iter().chain(beside)
        {
            if self.force || !exists(&path) {
                write(&path, &text, self.force)?;
                say(format_args!("wrote {}", path.display()));
            } else if std::fs::read(&path).is_ok_and(|it| it == text.as_bytes()) {
                say(format_args!("kept {}", path.display()));
            } else {
                say(format_args!(
                    "kept {}, which is not the template's; --force replaces it",
                    path.display()
                ));
            }
        }
        self.say_next(template);
        Ok(())
    }

    fn say_next(&self, template: &Template) {
        let file = self.output.file_name().unwrap_or_default().to_string_lossy();
        let folder = self.output.parent().filter(|it| !it.as_os_str().is_empty());
        let go_there = folder.map(|it| format!("cd {}", it.display()));
        let steps = template.next.iter().map(|step| step.replace("FILE", &file));
        for (index, step) in go_there.into_iter().chain(steps).enumerate() {
            say(format_args!("{}: {step}", if index == 0 { "next" } else { "then" }));
        }
    }
}

impl Adapters {
    pub fn execute(self) -> Outcome {
        let files = simulators::FILES.iter().map(|(path, text)| (self.folder.join(path), *text));
        let new: Vec<_> = files
            .filter(|(path, text)| !std::fs::read(path).is_ok_and(|it| it == text.as_bytes()))
            .collect();
        new.iter().try_for_each(|(path, _)| ensure_unclaimed(path)).map_err(bad_input)?;
        if let Some((path, _)) = new.iter().find(|(path, _)| exists(path) && !self.force) {
            refuse!(
                "{} exists and differs, so nothing was written: add --force to replace it",
                path.display()
            );
        }
        new.iter().try_for_each(|(path, text)| write(path, text, self.force))?;
        say(format_args!(
            "wrote {} of {} files to {}",
            new.len(),
            simulators::FILES.len(),
            self.folder.display()
        ));
        Ok(())
    }
}
