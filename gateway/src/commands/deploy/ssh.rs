//! The system's `ssh`, with a POSIX shell at its other end.

use std::fs::File;
use std::process::Command;

use anyhow::bail;
use nix::sys::signal::{SigSet, SigmaskHow, Signal};
use nix::sys::termios::{self, SetArg, Termios};

use super::process::Process;
use super::shell::Shell;
use super::streams::Label;

/// `ssh` stays in the terminal's foreground to ask for a password, so Ctrl-C reaches it too. It
/// must live on to bring the node's last lines. Ignoring the signals lasts through a script that
/// wraps `ssh`, and blocking them also holds for a shared connection's client, which sets handlers.
const IGNORING_STOPS: &str = r#"trap '' HUP INT QUIT TERM TSTP; exec ssh "$@""#;
const STOPS: [Signal; 5] =
    [Signal::SIGHUP, Signal::SIGINT, Signal::SIGQUIT, Signal::SIGTERM, Signal::SIGTSTP];
/// The times only bound the login and the copying, and leave room to type a jump host's password.
const OPTIONS: [&str; 4] =
    ["-T", "-oRemoteCommand=none", "-oConnectTimeout=30", "-oServerAliveInterval=15"];
/// All that the login shell sees, whichever language it speaks.
const REMOTE_COMMAND: &str = "exec sh";

pub fn connect(target: &str, label: Label) -> anyhow::Result<(Process, Shell)> {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    if !std::env::split_paths(&folders).any(|folder| folder.join("ssh").is_file()) {
        bail!("there is no `ssh` on the PATH: install OpenSSH's client");
    }
    let mut command = Command::new("/bin/sh");
    command.args(["-c", IGNORING_STOPS, "ssh"]).args(OPTIONS).args(["--", target, REMOTE_COMMAND]);
    let mask = SigSet::from_iter(STOPS).thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let spawned = Process::spawn(&mut command, label);
    mask.thread_set_mask()?;
    let (process, input, output) = spawned?;
    Ok((process, Shell::new(input, output)))
}

/// The terminal's settings. An `ssh` that is killed at its prompt leaves the echo off.
pub struct Terminal(File, Termios);

impl Terminal {
    pub fn save() -> Option<Self> {
        let terminal = File::open("/dev/tty").ok()?;
        let is_ours = nix::unistd::tcgetpgrp(&terminal).ok()? == nix::unistd::getpgrp();
        let settings = termios::tcgetattr(&terminal).ok().filter(|_| is_ours)?;
        Some(Self(terminal, settings))
    }

    /// Also drops a password that is half typed.
    pub fn restore(self) {
        let _ = termios::tcsetattr(&self.0, SetArg::TCSAFLUSH, &self.1);
    }
}
