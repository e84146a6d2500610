//! The thread that starts one program, serves its pipes, sees it exit, and starts it again.

use std::future::pending;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use tokio::sync::{oneshot, watch};
use tokio::time::{sleep, timeout};

use super::group::Group;
use super::pauses::Pauses;
use super::pipes::Pipes;
use super::pipes::connection::Connection;
use super::{Exit, Orders, ProgramEvent, ProgramSettings, executable, log};
use crate::context::{Entered, Pending};

/// Before SIGTERM, for the program to act on the failsafes that it has just been sent.
const NOTICE: Duration = Duration::from_millis(200);
/// For its last lines to reach the log. A child that has left the group may keep the pipe open.
const LOG_TIME: Duration = Duration::from_millis(200);

pub(super) struct Supervisor {
    pub(super) name: String,
    pub(super) settings: ProgramSettings,
    pub(super) orders: watch::Receiver<Orders>,
    pub(super) tell: Box<dyn Fn(ProgramEvent) + Send>,
}

/// One start of the program. Dropping it ends what is left of it, in the order of these fields.
struct Run<'a> {
    _group: Group,
    connection: Option<Connection<'a>>,
    exit: oneshot::Receiver<io::Result<ExitStatus>>,
}

impl Supervisor {
    pub(super) fn spawn(self, working: Entered) -> io::Result<()> {
        let (sender, started) = std::sync::mpsc::channel();
        std::thread::Builder::new().name("program".into()).spawn(move || {
            match tokio::runtime::Builder::new_current_thread().enable_all().build() {
                Ok(runtime) => {
                    drop(sender);
                    runtime.block_on(self.supervise());
                }
                Err(error) => drop(sender.send(error)),
            }
            drop(working);
        })?;
        started.recv().map_or(Ok(()), Err)
    }

    async fn supervise(mut self) {
        let first = self.orders.wait_for(|it| it.may_start || it.must_end).await;
        let Ok(Orders { must_end: false, pipes, .. }) = first.map(|it| it.clone()) else { return };
        let mut pauses = Pauses::default();
        loop {
            let logs = Pending::default();
            let pause = self.run_once(pipes.as_ref(), &logs, &mut pauses).await;
            logs.wait(Instant::now() + LOG_TIME);
            let Some(pause) = pause else { return };
            if timeout(pause, self.ordered_to_end()).await.is_ok() {
                return;
            }
        }
    }

    /// Gives the pause before the next start, if there is to be one.
    async fn run_once(
        &self,
        pipes: Option<&Pipes>,
        logs: &Pending,
        pauses: &mut Pauses,
    ) -> Option<Duration> {
        let started = Instant::now();
        (self.tell)(ProgramEvent::Starting);
        let mut run = self.start(pipes, logs);
        let exit = match &mut run {
            Ok(run) => self.wait_for_exit(run).await,
            Err(error) => Some(failure(format_args!("could not be started: {error}"))),
        };
        let restart = self.orders.borrow().restart;
        let pause =
            exit.as_ref().filter(|it| restart.follows(it)).map(|_| pauses.after(started.elapsed()));
        if let Some(exit) = exit {
            (self.tell)(ProgramEvent::Exited(exit, pause));
        }
        if let Ok(Run { connection: Some(connection), .. }) = &mut run {
            connection.close("its program has ended");
        }
        pause
    }

    fn start<'a>(&self, pipes: Option<&'a Pipes>, logs: &Pending) -> io::Result<Run<'a>> {
        let mut command = Command::new(executable::find(&self.settings).map_err(io::Error::other)?);
        command.args(self.settings.words.iter().skip(1));
        command.current_dir(self.settings.folder.join("."));
        let table = ("DEVSGW_TABLE", self.orders.borrow().table.clone());
        for (name, value) in self.settings.variables.iter().chain([&table]) {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        // On a pipe, Python would keep what it prints until 8 KiB have gathered.
        if std::env::var_os("PYTHONUNBUFFERED").is_none() {
            command.env("PYTHONUNBUFFERED", "1");
        }
        command.stdin(if pipes.is_some() { Stdio::piped() } else { Stdio::null() });
        command.stdout(Stdio::piped()).stderr(Stdio::piped());

        let (group, mut child) = Group::spawn(command)?;
        let (input, mut output, errors) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let exit = await_exit(child)?;
        if let Some(errors) = errors {
            log::follow(&self.name, errors, logs.enter())?;
        }
        if let Some(output) = output.take_if(|_| !pipes.is_some_and(|it| it.reads)) {
            log::follow(&self.name, output, logs.enter())?;
        }
        let connection = pipes.map(|it| Connection::open(it, input, output)).transpose()?;
        Ok(Run { _group: group, connection, exit })
    }

    /// Gives `None` if the gateway has ordered the end.
    async fn wait_for_exit(&self, run: &mut Run<'_>) -> Option<Exit> {
        let serving = async {
            match &mut run.connection {
                Some(connection) => connection.serve().await,
                None => pending().await,
            }
        };
        let given_notice = async {
            self.ordered_to_end().await;
            sleep(NOTICE).await;
        };
        let status = tokio::select! {
            biased;
            status = &mut run.exit => status.unwrap_or_else(|error| Err(io::Error::other(error))),
            () = given_notice => return None,
            never = serving => match never {},
        };
        run.connection.iter_mut().for_each(Connection::read_rest);
        Some(describe(status))
    }

    async fn ordered_to_end(&self) {
        // An error means that the program's owner is gone, which is an order too.
        let _ = self.orders.clone().wait_for(|orders| orders.must_end).await;
    }
}

fn await_exit(mut child: Child) -> io::Result<oneshot::Receiver<io::Result<ExitStatus>>> {
    let (sender, exit) = oneshot::channel();
    let wait = move || drop(sender.send(child.wait()));
    std::thread::Builder::new().name("program-exit".into()).spawn(wait).map(|_| exit)
}

fn failure(what: impl std::fmt::Display) -> Exit {
    Exit { cause: format!("its program {what}"), is_failure: true }
}

fn describe(status: io::Result<ExitStatus>) -> Exit {
    match status.map(|it| (it.code(), it.signal().unwrap_or_default())) {
        Ok((Some(code), _)) => {
            Exit { cause: format!("its program exited with status {code}"), is_failure: code != 0 }
        }
        Ok((None, number)) => match Signal::try_from(number) {
            Ok(signal) => failure(format_args!("was killed by {signal}")),
            Err(_) => failure(format_args!("was killed by signal {number}")),
        },
        Err(error) => failure(format_args!("has ended, with no status: {error}")),
    }
}
