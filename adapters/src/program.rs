//! Programs that the gateway starts, watches and ends.

#[cfg(unix)]
mod executable;
#[cfg(unix)]
mod group;
#[cfg(unix)]
mod log;
#[cfg(unix)]
mod pauses;
pub(crate) mod pipes;
#[cfg(unix)]
mod supervisor;

use std::fmt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use devsgw_codecs::user_text::excerpt;
use tokio::sync::watch;

use crate::context::{Context, Pending};
use crate::link::OpenError;

/// Longer than any end takes, unless the system cannot kill the program.
const END_TIME: Duration = Duration::from_secs(3);

/// What to run, and where.
#[derive(Clone, Debug, PartialEq)]
pub struct ProgramSettings {
    /// The executable, then its arguments.
    pub words: Vec<String>,
    /// Its working folder, at which a first word with a slash starts too.
    pub folder: PathBuf,
    /// When it is started again.
    pub restart: Restart,
    /// Environment variables that tell it of its link. One without a value is removed.
    pub variables: Vec<(&'static str, Option<String>)>,
    /// Its ports, for `DEVSGW_TABLE`. A change is no reason to restart it.
    pub table: Option<String>,
}

impl ProgramSettings {
    /// Whether a process that was started for one serves for the other.
    pub fn runs_the_same_as(&self, other: &Self) -> bool {
        self.words == other.words
            && self.folder == other.folder
            && self.variables == other.variables
    }
}

impl fmt::Display for ProgramSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&excerpt(&self.words.join(" ")))
    }
}

/// When a program that has exited is started again.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Restart {
    /// In no case.
    #[default]
    Never,
    /// Unless its status was 0.
    OnFailure,
    /// In any case.
    Always,
}

impl Restart {
    /// Whether a new start follows this exit.
    pub fn follows(self, exit: &Exit) -> bool {
        self == Self::Always || (self == Self::OnFailure && exit.is_failure)
    }
}

/// How a program came to an end that the gateway did not ask for.
#[derive(Clone, Debug)]
pub struct Exit {
    /// In words, such as "its program exited with status 3".
    pub cause: String,
    /// Whether it was anything but status 0.
    pub is_failure: bool,
}

/// What a program's thread tells the gateway.
#[derive(Debug)]
pub enum ProgramEvent {
    /// It is about to start. This comes before anything that it sends.
    Starting,
    /// It has exited, and starts again after the pause if there is one.
    Exited(Exit, Option<Duration>),
}

#[derive(Clone, Default)]
#[cfg_attr(not(unix), allow(dead_code))]
struct Orders {
    may_start: bool,
    must_end: bool,
    restart: Restart,
    table: Option<String>,
    pipes: Option<pipes::Pipes>,
}

/// A program and the thread that looks after it. Dropping this ends the program.
pub struct Program {
    orders: watch::Sender<Orders>,
    working: Pending,
}

impl Program {
    /// Finds the executable, and starts nothing yet. `name` starts each of its log lines.
    pub fn prepare(
        name: &str,
        settings: &ProgramSettings,
        tell: impl Fn(ProgramEvent) + Send + 'static,
    ) -> Result<Self, OpenError> {
        #[cfg(unix)]
        {
            executable::find(settings).map_err(OpenError::Other)?;
            let (orders, received) = watch::channel(Orders {
                restart: settings.restart,
                table: settings.table.clone(),
                ..Orders::default()
            });
            let working = Pending::default();
            let supervisor = supervisor::Supervisor {
                name: name.to_owned(),
                settings: settings.clone(),
                orders: received,
                tell: Box::new(tell),
            };
            supervisor
                .spawn(working.enter())
                .map_err(|error| OpenError::Other(format!("cannot start a thread: {error}")))?;
            Ok(Self { orders, working })
        }
        #[cfg(not(unix))]
        {
            let _ = (name, settings, tell);
            Err(OpenError::Unsupported("`program` needs Unix: remove it, and start that yourself"))
        }
    }

    /// Starts it without waiting. If one of its component's `links` is of pipes, it gets those.
    pub fn start<'a>(&self, mut links: impl Iterator<Item = &'a Context>) {
        let pipes = links.find_map(|link| link.pipes.get()?.upgrade());
        self.orders.send_modify(|orders| (orders.may_start, orders.pipes) = (true, pipes));
    }

    /// Takes what counts only at the next exit or start.
    pub fn update(&self, settings: &ProgramSettings) {
        self.orders.send_modify(|orders| {
            orders.restart = settings.restart;
            orders.table.clone_from(&settings.table);
        });
    }

    /// Gives each a moment to read its last inputs, then SIGTERM, then SIGKILL, and waits for that.
    pub fn end_all(programs: &[Self]) {
        programs.iter().for_each(|it| it.orders.send_modify(|orders| orders.must_end = true));
        let deadline = Instant::now() + END_TIME;
        programs.iter().for_each(|it| it.working.wait(deadline));
    }
}

/// A program's standard input and output as a link.
#[derive(Clone, Debug, PartialEq)]
pub struct PipeSettings {
    /// Whether its standard output carries frames. Otherwise that goes to the log.
    pub reads: bool,
}
