//! Starting a node on this machine.

use std::ffi::OsString;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::anyhow;
use nix::fcntl::{FcntlArg, FdFlag, fcntl};

use super::process::Process;
use super::streams::{self, Label};
use super::supervision::Running;

pub fn start(
    label: Label,
    arguments: &[OsString],
    reads_input: bool,
    shares_output: bool,
) -> anyhow::Result<Running> {
    let name = label.name.clone();
    spawn(label, arguments, reads_input, shares_output)
        .map_err(|error| anyhow!("cannot start the node `{name}`: {error}"))
}

fn spawn(
    label: Label,
    arguments: &[OsString],
    reads_input: bool,
    shares_output: bool,
) -> io::Result<Running> {
    let mut command = Command::new(std::env::current_exe()?);
    // In a group of its own, it outlives `kill -9` of the whole job, and sends its failsafes.
    command.arg("run").process_group(0);
    let own_pipe = reads_input.then(io::pipe).transpose()?;
    if let Some((inherited, _)) = &own_pipe {
        fcntl(inherited.as_raw_fd(), FcntlArg::F_SETFD(FdFlag::empty()))?;
        command.arg(format!("--lifeline-from=/dev/fd/{}", inherited.as_raw_fd()));
    }
    let (mut process, input, output) = Process::spawn(command.args(arguments), label)?;
    process.pass_output(output, shares_output)?;
    let Some((_, lifeline)) = own_pipe else { return Ok(Running::new(process, input, None)) };
    std::thread::Builder::new().spawn(move || streams::pass_input(input))?;
    Ok(Running::new(process, lifeline, None))
}
