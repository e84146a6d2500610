//! The command line.

mod check;
mod common;
mod demo;
#[cfg(unix)]
mod deploy;
mod epuck_sim;
mod export;
#[cfg(unix)]
mod fatal_signals;
mod generate;
mod graph;
#[cfg(unix)]
mod hangup;
#[cfg(unix)]
mod hold;
mod init;
#[cfg(unix)]
mod job_control;
mod keys;
mod reload;
#[cfg(unix)]
mod remote;
mod replay;
mod run;
mod scan;
mod service;
mod signals;
mod simulate;
mod sniff;
#[cfg(unix)]
mod top;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use devsgw_engine::Registry;
use tracing::Level;

use crate::file;
use crate::runtime::logging::{self, say};
use common::{Failure, Files, Outcome, print};

/// A real-time gateway between DEVS simulators and robots
#[derive(Parser)]
#[command(
    name = "devsgw",
    version,
    after_help = "New here? Try `devsgw demo`, then `devsgw init`."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FileKind {
    Gateway,
    Arena,
}

#[derive(Subcommand)]
enum Command {
    /// Run the obstacle-avoidance case study with a simulated e-puck
    Demo(demo::Demo),
    /// Write a gateway file to start from, with all that its tool needs
    Init(init::Init),
    /// Write the code that joins other tools, for a project that exists
    Adapters(init::Adapters),
    /// Report every mistake in a gateway, model or event file, without opening any link
    Check(check::Check),
    /// Run a gateway file
    Run(run::Run),
    /// Write the certificates for mutual TLS between a file's nodes
    Keys(Files),
    /// Start every node of a gateway file, over ssh where it says so
    #[cfg(unix)]
    Deploy(deploy::Deploy),
    /// Run a model, or a whole gateway file, in virtual time
    Simulate(simulate::Simulate),
    /// Print the messages of a running gateway
    #[cfg(unix)]
    Tap(remote::Tap),
    /// Inject a value into a running gateway
    #[cfg(unix)]
    Send(remote::Send),
    /// Show live figures of a running gateway
    #[cfg(unix)]
    Top(top::Top),
    /// The emergency stop: send every failsafe, and take nothing else on those inputs
    #[cfg(unix)]
    Hold(hold::Gateways),
    /// End the emergency stop
    #[cfg(unix)]
    Release(hold::Gateways),
    /// Run a gateway file with a recording in place of some components
    Replay(replay::Replay),
    /// Turn a recording into CSV or a CD++ event file
    Export(export::Export),
    /// Write a component's typed ports in C, Python or Java
    Gen(generate::Gen),
    /// Find Bluetooth devices and serial ports
    Scan(scan::Scan),
    /// Show what arrives on a link, and guess a gateway file that reads it
    Sniff(sniff::Sniff),
    /// Serve a simulated e-puck on a pty or a TCP port
    EpuckSim(epuck_sim::EpuckSim),
    /// Draw a gateway file as Mermaid or DOT
    Graph(graph::Graph),
    /// Print the JSON Schema of gateway files, or of arena files
    Schema {
        #[arg(value_enum, default_value = "gateway")]
        of: FileKind,
    },
    /// Print completions for a shell
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

pub fn main(registry: Registry) -> ExitCode {
    devsgw_adapters::system::spare_address_space();
    let command = Cli::parse().command;
    // These two have their own account of what happens, on standard output.
    let is_quiet = matches!(command, Command::Demo(_) | Command::Simulate(_));
    // Dropped after the log, so that a fault ends the process only when all is said.
    let _faults = signals::FaultRelease;
    let _log = logging::start(if is_quiet { Level::WARN } else { Level::INFO });
    match execute(command, &registry) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) if failure.is_broken_pipe() => ExitCode::SUCCESS,
        Err(Failure { status: 0, error }) => {
            say(error);
            ExitCode::SUCCESS
        }
        Err(Failure { status, error }) => {
            say(format_args!("error: {error:#}"));
            status.into()
        }
    }
}

fn execute(command: Command, registry: &Registry) -> Outcome {
    if matches!(command, Command::Demo(_) | Command::Run(_) | Command::Replay(_)) {
        logging::never_block()?;
    }
    match command {
        Command::Demo(demo) => demo.execute(registry),
        Command::Init(init) => init.execute(),
        Command::Adapters(adapters) => adapters.execute(),
        Command::Check(check) => check.execute(registry),
        Command::Run(run) => run.execute(registry),
        Command::Keys(files) => keys::execute(&files, registry),
        #[cfg(unix)]
        Command::Deploy(deploy) => deploy.execute(registry),
        Command::Simulate(simulate) => simulate.execute(registry),
        #[cfg(unix)]
        Command::Tap(tap) => tap.execute(),
        #[cfg(unix)]
        Command::Send(send) => send.execute(),
        #[cfg(unix)]
        Command::Top(top) => top.execute(),
        #[cfg(unix)]
        Command::Hold(gateways) => gateways.hold(),
        #[cfg(unix)]
        Command::Release(gateways) => gateways.release(),
        Command::Replay(replay) => replay.execute(registry),
        Command::Export(export) => export.execute(),
        Command::Gen(generate) => generate.execute(registry),
        Command::Scan(scan) => scan.execute(),
        Command::Sniff(sniff) => sniff.execute(),
        Command::EpuckSim(simulator) => simulator.execute(),
        Command::Graph(graph) => graph.execute(registry),
        Command::Schema { of: FileKind::Gateway } => print(format_args!("{:#}\n", file::schema())),
        Command::Schema { of: FileKind::Arena } => {
            print(format_args!("{:#}\n", file::arena_schema()))
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "devsgw", &mut script);
            print(String::from_utf8_lossy(&script))
        }
    }
}
