//! `devsgw gen`

mod c;
mod interface;
mod layouts;
mod python;

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use devsgw_engine::Registry;

use super::common::{Files, Outcome, bad_input, print};
use crate::plan::Plan;
use interface::Interface;
use layouts::OtherSide;

#[derive(Clone, Copy, ValueEnum)]
enum Language {
    C,
    Python,
}

#[derive(Args)]
pub struct Gen {
    /// C gives a header for C99 and C++11; Python, a module
    #[arg(value_enum)]
    language: Language,
    /// The gateway file
    file: PathBuf,
    /// The component that your program is
    component: String,
}

impl Gen {
    pub fn execute(self, registry: &Registry) -> Outcome {
        let plan = Files::one(self.file).load(registry)?;
        print(self.language.write(&plan, &self.component).map_err(bad_input)?)
    }
}

impl Language {
    fn write(self, plan: &Plan, component: &str) -> anyhow::Result<String> {
        match (self, OtherSide::of(plan, component)?) {
            (Self::C, Some(other)) => layouts::c::write(&other),
            (Self::Python, Some(other)) => layouts::python::write(&other),
            (Self::C, None) => c::write(&Interface::of(plan, component)?),
            (Self::Python, None) => python::write(&Interface::of(plan, component)?),
        }
    }
}
