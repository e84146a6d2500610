//! `devsgw init`

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};

use super::common::{Outcome, print, refuse};
use crate::runtime::logging::say;

macro_rules! example {
    ($($part:literal),+) => {
        include_str!(concat!("../../../examples/", $($part),+))
    };
}

pub const CONTROLLER: (&str, &str) = ("controller.cdd", example!("epuck/controller.cdd"));
pub const ARENA: (&str, &str) = ("arenas/room.yaml", example!("epuck/arenas/room.yaml"));

struct Template {
    name: &'static str,
    about: &'static str,
    folder: &'static str,
    gateway: &'static str,
    /// The files that it names, and the program at its other end.
    beside: &'static [(&'static str, &'static str)],
}

/// A name, what it is for, the example's folder, its gateway file, and the files to put beside it.
macro_rules! template {
    ($name:literal, $about:literal, $folder:literal, $gateway:literal $(, $file:literal)*) => {
        Template {
            name: $name,
            about: $about,
            folder: $folder,
            gateway: example!($folder, "/", $gateway),
            beside: &[$(($file, example!($folder, "/", $file))),*],
        }
    };
}

/// Each is an example, so the tests that run the examples cover them.
#[rustfmt::skip]
const TEMPLATES: &[Template] = &[
    template!("udp", "The keyboard and a program that speaks UDP", "udp", "gateway.yaml"),
    template!("zenoh", "A C struct over UDP on one side, JSON over Zenoh on the other",
        "udp-zenoh", "gateway.yaml", "driver.c", "controller.py"),
    Template {
        beside: &[CONTROLLER, ARENA],
        ..template!("epuck", "An e-puck and a controller to edit", "epuck", "gateway.yaml")
    },
    template!("c", "A controller in C, for `devsgw gen c`", "c", "gateway.yaml", "controller.c"),
    template!("powerdevs", "PowerDEVS with the NetSend and NetReceive blocks",
        "powerdevs", "gateway.yaml", "obstacle.pdm", "obstacle.stm", "obstacle.h", "obstacle.cpp"),
    template!("powerdevs-uba", "PowerDEVS with the readudp and sendudp blocks",
        "powerdevs", "gateway-uba.yaml"),
    template!("ecdpp", "ECD++", "ecdpp", "gateway.yaml", "controller.cpp"),
    template!("xdevs", "xDEVS.py with devsgw's handlers",
        "xdevs", "gateway.yaml", "obstacle.py", "run.py"),
    template!("xdevs-stock", "xDEVS.py with its own TCP handlers",
        "xdevs", "gateway-stock.yaml", "obstacle.py", "run_stock.py"),
    template!("cadmium", "Cadmium v2", "cadmium", "gateway.yaml", "controller.cpp"),
    template!("pythonpdevs", "PythonPDEVS", "pythonpdevs", "gateway.yaml", "controller.py"),
];

#[derive(Args)]
pub struct Init {
    /// What to start from
    #[arg(default_value = "udp", value_parser = PossibleValuesParser::new(TEMPLATES.iter().map(|it| PossibleValue::new(it.name).help(it.about))))]
    template: String,
    /// Where to write it; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "gateway.yaml")]
    output: PathBuf,
}

impl Init {
    pub fn execute(self) -> Outcome {
        let template =
            TEMPLATES.iter().find(|it| it.name == self.template).context("no such template")?;
        if self.output.as_os_str() == "-" {
            return print(template.gateway);
        }
        if self.output.exists() {
            refuse!("{} exists: choose another name with -o", self.output.display());
        }
        let beside =
            template.beside.iter().map(|(name, text)| (self.output.with_file_name(name), *text));
        for (path, text) in [(self.output.clone(), template.gateway)].into_iter().chain(beside) {
            if path.exists() {
                say(format_args!("kept {}", path.display()));
                continue;
            }
            let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
            let written = folder.and_then(|()| File::create_new(&path)?.write_all(text.as_bytes()));
            written.with_context(|| format!("cannot write {}", path.display()))?;
            say(format_args!("wrote {}", path.display()));
        }
        let has_program = template
            .beside
            .iter()
            .any(|(name, _)| !name.ends_with(".cdd") && !name.ends_with(".yaml"));
        let then = if has_program {
            format!(", and start the other side as examples/{}/README.md says", template.folder)
        } else {
            String::new()
        };
        say(format_args!("next: devsgw run {}{then}", self.output.display()));
        Ok(())
    }
}
