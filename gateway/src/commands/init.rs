//! `devsgw init`

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};

use super::common::{Outcome, print, refuse};
use crate::logging::say;

macro_rules! example {
    ($path:literal) => {
        include_str!(concat!("../../../examples/", $path))
    };
}

pub const CONTROLLER: (&str, &str) = ("controller.cdd", example!("epuck/controller.cdd"));
pub const ARENA: (&str, &str) = ("arenas/room.yaml", example!("epuck/arenas/room.yaml"));

struct Template {
    name: &'static str,
    about: &'static str,
    gateway: &'static str,
    /// The files that it names.
    beside: &'static [(&'static str, &'static str)],
}

const fn template(name: &'static str, about: &'static str, gateway: &'static str) -> Template {
    Template { name, about, gateway, beside: &[] }
}

/// Each is an example, so the tests that run the examples cover them.
const TEMPLATES: &[Template] = &[
    template("udp", "The keyboard and a program that speaks UDP", example!("udp/gateway.yaml")),
    template(
        "zenoh",
        "A C struct over UDP on one side, JSON over Zenoh on the other",
        example!("udp-zenoh/gateway.yaml"),
    ),
    Template {
        beside: &[CONTROLLER, ARENA],
        ..template("epuck", "An e-puck and a controller to edit", example!("epuck/gateway.yaml"))
    },
    template(
        "powerdevs",
        "PowerDEVS with the NetSend and NetReceive blocks",
        example!("powerdevs/gateway.yaml"),
    ),
    template(
        "powerdevs-uba",
        "PowerDEVS with the readudp and sendudp blocks",
        example!("powerdevs/gateway-uba.yaml"),
    ),
    template("ecdpp", "ECD++", example!("ecdpp/gateway.yaml")),
    template("xdevs", "xDEVS.py with devsgw's handlers", example!("xdevs/gateway.yaml")),
    template(
        "xdevs-stock",
        "xDEVS.py with its own TCP handlers",
        example!("xdevs/gateway-stock.yaml"),
    ),
    template("cadmium", "Cadmium v2", example!("cadmium/gateway.yaml")),
    template("pythonpdevs", "PythonPDEVS", example!("pythonpdevs/gateway.yaml")),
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
        say(format_args!("next: devsgw run {}", self.output.display()));
        Ok(())
    }
}
