//! `devsgw demo`: the two gateways of `examples/epuck` in one process, over real loopback UDP.

use std::collections::BTreeMap;
use std::net::{TcpListener, UdpSocket};
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use clap::Args;
use devsgw_devices::COMMANDS;
use devsgw_engine::Registry;

use super::common::{Files, Outcome};
use super::init::{ARENA, CONTROLLER};
use super::service::{Options, Service, Woken};
use crate::router::feed::{Happening, Watcher};
use crate::runtime::logging::Spool;
use crate::runtime::{Status, brief};

const FILES: [(&str, &str); 4] = [
    ("robot.yaml", include_str!("../../../examples/epuck/robot.yaml")),
    ("controller.yaml", include_str!("../../../examples/epuck/controller.yaml")),
    CONTROLLER,
    ARENA,
];
const PAGE: &str = "127.0.0.1:7700";
const INTRODUCTION: &str = "\
A simulated e-puck sends its eight distances over UDP to a second gateway,
where a DEVS model answers with a command. Ctrl-C stops.
";

#[derive(Args)]
pub struct Demo {
    #[command(flatten)]
    options: Options,
    /// Serve no page
    #[arg(long, conflicts_with = "ui")]
    no_ui: bool,
    /// Seed the robot's start and its sensors' noise
    #[arg(long)]
    seed: Option<u64>,
}

/// Writes the example's files, with free ports in place of its own.
fn unpack(folder: &Path) -> std::io::Result<()> {
    let sockets = [UdpSocket::bind("127.0.0.1:0")?, UdpSocket::bind("127.0.0.1:0")?];
    let (robot, controller) =
        (sockets[0].local_addr()?.to_string(), sockets[1].local_addr()?.to_string());
    std::fs::create_dir(folder.join("arenas"))?;
    FILES.iter().try_for_each(|(name, text)| {
        let text = text
            .replace("${ROBOT_GATEWAY:-127.0.0.1:5000}", &robot)
            .replace("${CONTROLLER_GATEWAY:-127.0.0.1:5001}", &controller);
        std::fs::write(folder.join(name), text)
    })
}

/// Tells what the controller decides, and counts it.
struct Commentary {
    stdout: Spool,
    watcher: Watcher,
    commands: BTreeMap<String, u64>,
    latest: String,
    ahead: f64,
}

impl Commentary {
    fn follow(&mut self) -> Outcome {
        for sample in self.watcher.take().0 {
            let Happening::Input(port, value, Some(_)) = &sample.what else { continue };
            if let Some(distances) = value.as_list() {
                self.ahead = [0, 1, 6, 7]
                    .iter()
                    .filter_map(|at| distances.get(*at)?.as_f64())
                    .fold(f64::MAX, f64::min);
                continue;
            }
            let command = port.show(value);
            *self.commands.entry(command.clone()).or_default() += 1;
            if command != self.latest {
                let seen = if command == "MOVE_FORWARD" {
                    "the way is free".into()
                } else {
                    format!("obstacle at {:.1} cm", 100.0 * self.ahead)
                };
                let seconds = sample.at.as_secs_f64();
                self.stdout.push(format!("{seconds:7.2} s  {command:14} {seen}\n"));
                self.latest = command;
            }
        }
        Ok(self.stdout.check()?)
    }

    fn conclude(mut self, status: &Status) -> Outcome {
        self.follow()?;
        let figure = |name| {
            status
                .components
                .iter()
                .find_map(|it| it.figures.get(name))
                .copied()
                .unwrap_or_default()
        };
        let counts = COMMANDS
            .iter()
            .filter_map(|(name, _)| Some(format!("{name} {}", self.commands.get(*name)?)));
        let times =
            status.components.iter().flat_map(|it| &it.deadlines).find_map(|it| it.response);
        let times = times
            .map(|times| times.map(brief))
            .map(|[p50, p99, worst]| format!("p50 {p50}, p99 {p99}, worst {worst}"));
        self.stdout.push(format!(
            "\ndistance travelled  {:.2} m\ncommands            {}\ncollisions          {}\nround-trip time     {}\n",
            figure("travelled_metres"),
            counts.collect::<Vec<_>>().join(", "),
            figure("collisions"),
            times.as_deref().unwrap_or("none measured"),
        ));
        self.stdout.drain();
        Ok(self.stdout.check()?)
    }
}

impl Demo {
    pub fn execute(mut self, registry: &Registry) -> Outcome {
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        unpack(folder.path()).context("cannot unpack the example")?;
        if cfg!(feature = "web") && !self.no_ui && self.options.ui.is_none() {
            self.options.ui =
                Some(if TcpListener::bind(PAGE).is_ok() { PAGE } else { "127.0.0.1:0" }.to_owned());
        }
        let stdout = Spool::start("standard output", std::io::stdout())?;
        stdout.push(INTRODUCTION.into());
        let mut service = Service::new(&self.options)?;
        let files = |name| Files { files: vec![folder.path().join(name)], seed: self.seed };
        let (robot, controller) = (files("robot.yaml"), files("controller.yaml"));
        let (registry, far_side) = (registry.clone(), service.add_gateway()?);
        let robot = service.prepare(move || {
            far_side.apply(controller.load(&registry)?)?;
            robot.load(&registry)
        })?;
        service.start(robot, "demo".into())?;
        let watcher = service
            .live
            .with(|gateway| gateway.router.counters.feed.watch(false))
            .context("the gateway broke")?;
        let mut commentary = Commentary {
            stdout,
            watcher,
            commands: BTreeMap::new(),
            latest: String::new(),
            ahead: 0.0,
        };
        while service.wait(Some(Duration::from_millis(100))) == Woken::Tick {
            commentary.follow()?;
        }
        service.stop(|status| commentary.conclude(status))
    }
}
