//! `devsgw gen`

mod c;
mod interface;
mod java;
mod layouts;
mod python;

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use devsgw_engine::Registry;

use super::common::{Files, Outcome, bad_input, print, refuse};
use crate::plan::Plan;
use interface::Interface;
use layouts::OtherSide;

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    C,
    Java,
    Python,
    Table,
}

#[derive(Args)]
pub struct Gen {
    /// C gives a header for C99 and C++11; Java, a class; Python, a module; table, lines for a program to read
    #[arg(value_enum)]
    language: Language,
    /// The gateway file
    file: PathBuf,
    /// The component that your program is
    component: String,
    /// The package of the Java class
    #[arg(long, value_name = "NAME", value_parser = java::package)]
    package: Option<String>,
}

impl Gen {
    pub fn execute(self, registry: &Registry) -> Outcome {
        if self.package.is_some() && !matches!(self.language, Language::Java) {
            refuse!("--package is for `gen java` only");
        }
        let plan = Files::one(self.file).load(registry)?;
        let source = self.language.write(&plan, &self.component, self.package.as_deref());
        print(source.map_err(bad_input)?)
    }
}

impl Language {
    fn write(self, plan: &Plan, component: &str, package: Option<&str>) -> anyhow::Result<String> {
        match (self, OtherSide::of(plan, component)?) {
            (Self::C, Some(other)) => layouts::c::write(&other),
            (Self::Java, Some(_)) => anyhow::bail!(java::NO_LAYOUTS),
            (Self::Python, Some(other)) => layouts::python::write(&other),
            (Self::Table, Some(_)) => {
                anyhow::bail!("a table is for `network-msg`, and not for layouts")
            }
            (Self::Table, None) => {
                // It says why a component has no table.
                Interface::of(plan, component)?;
                Ok(plan.port_table(interface::component(plan, component)?).unwrap_or_default())
            }
            (Self::C, None) => c::write(&Interface::of(plan, component)?.without_pictures()?),
            (Self::Java, None) => {
                java::write(&Interface::of(plan, component)?.without_pictures()?, package)
            }
            (Self::Python, None) => python::write(&Interface::of(plan, component)?),
        }
    }
}
