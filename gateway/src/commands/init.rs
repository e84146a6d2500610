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
    gateway: &'static str,
    /// The files that it names, and the program at its other end.
    beside: &'static [(&'static str, &'static str)],
    /// What to do then, a line each, for someone who has only these files. `FILE` is the gateway file.
    next: &'static [&'static str],
}

impl Template {
    const fn next(self, next: &'static [&'static str]) -> Self {
        Self { next, ..self }
    }
}

/// A name, what it is for, the example's folder, its gateway file, and the files to put beside it.
macro_rules! template {
    ($name:literal, $about:literal, $folder:literal, $gateway:literal $(, $file:literal)*) => {
        Template {
            name: $name,
            about: $about,
            gateway: example!($folder, "/", $gateway),
            beside: &[$(($file, example!($folder, "/", $file))),*],
            next: &[RUN],
        }
    };
}

const RUN: &str = "devsgw run FILE";
const ADAPTERS: &str = "get devsgw's source, and set ADAPTERS to its folder adapters/simulators";

/// Each is an example, so the tests that run the examples cover them.
#[rustfmt::skip]
const TEMPLATES: &[Template] = &[
    template!("udp", "The keyboard and a program that speaks UDP", "udp", "gateway.yaml"),
    template!("zenoh", "A C struct over UDP on one side, JSON over Zenoh on the other",
        "udp-zenoh", "gateway.yaml", "driver.c", "controller.py")
        .next(&[RUN, "in a second terminal: cc driver.c -o driver && ./driver",
            "in a third: pip install eclipse-zenoh && python controller.py"]),
    Template {
        beside: &[CONTROLLER, ARENA],
        ..template!("epuck", "An e-puck and a controller to edit", "epuck", "gateway.yaml")
    },
    template!("arduino", "The keyboard and an Arduino sketch",
        "arduino", "gateway.yaml", "board/board.ino")
        .next(&["upload board/board.ino with the Arduino IDE, and close its Serial Monitor",
            "BOARD=/dev/ttyACM0 devsgw run FILE, with the port that the IDE shows",
            "once the board answers, type: left,120"]),
    template!("simulink", "Simulink with UDP Send, UDP Receive, Byte Pack and Byte Unpack",
        "simulink", "gateway.yaml", "model.m")
        .next(&["devsgw run FILE --ui 127.0.0.1:7700",
            "run model.m in MATLAB or Octave, or give your model the blocks listed in FILE"]),
    template!("c", "A controller in C, for `devsgw gen c`", "c", "gateway.yaml", "controller.c")
        .next(&["devsgw gen c FILE controller > ports.h", RUN,
            "in a second terminal: cc controller.c -o controller && ./controller"]),
    template!("powerdevs", "PowerDEVS with the NetSend and NetReceive blocks",
        "powerdevs", "gateway.yaml", "obstacle.pdm", "obstacle.stm", "obstacle.h", "obstacle.cpp")
        .next(&["add the blocks to PowerDEVS, as docs/tools/powerdevs.md in devsgw's source says",
            "copy obstacle.h and obstacle.cpp beside them, into atomics/devsgw", RUN,
            "open obstacle.pdm in PowerDEVS, and simulate it"]),
    template!("powerdevs-uba", "PowerDEVS with the readudp and sendudp blocks",
        "powerdevs", "gateway-uba.yaml"),
    template!("ecdpp", "ECD++", "ecdpp", "gateway.yaml", "controller.cpp")
        .next(&[ADAPTERS,
            "g++ -pthread -I $ADAPTERS/c -I $ADAPTERS/ecdpp controller.cpp -o controller",
            RUN, "in a second terminal: ./controller"]),
    template!("xdevs", "xDEVS.py with devsgw's handlers",
        "xdevs", "gateway.yaml", "obstacle.py", "run.py")
        .next(&[ADAPTERS, "pip install xdevs $ADAPTERS/python", RUN,
            "in a second terminal: python run.py"]),
    template!("xdevs-stock", "xDEVS.py with its own TCP handlers",
        "xdevs", "gateway-stock.yaml", "obstacle.py", "run_stock.py")
        .next(&[RUN, "in a second terminal: pip install xdevs && python run_stock.py"]),
    template!("cadmium", "Cadmium v2", "cadmium", "gateway.yaml", "controller.cpp")
        .next(&[ADAPTERS,
            "compile controller.cpp like any Cadmium model, with -I $ADAPTERS/c -I $ADAPTERS/cadmium",
            RUN, "in a second terminal: ./controller"]),
    template!("pythonpdevs", "PythonPDEVS", "pythonpdevs", "gateway.yaml", "controller.py")
        .next(&[ADAPTERS, "install PythonPDEVS, and: pip install $ADAPTERS/python", RUN,
            "in a second terminal: python controller.py"]),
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
