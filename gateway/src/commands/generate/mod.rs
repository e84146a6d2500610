//! `devsgw gen`

mod c;
mod interface;
mod python;

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use devsgw_engine::Registry;

use super::common::{Files, Outcome, bad_input, print};
use interface::Interface;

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
        let source =
            Interface::of(&plan, &self.component).and_then(|interface| match self.language {
                Language::C => c::write(&interface),
                Language::Python => python::write(&interface),
            });
        print(source.map_err(bad_input)?)
    }
}
