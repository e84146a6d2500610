//! Preparing and starting a node on another machine, in one login.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context, anyhow};

use super::bundle::{Bundle, File};
use super::process::Process;
use super::shell::{Script, Shell, Trouble};
use super::ssh::{self, Terminal};
use super::stops::Stops;
use super::streams::Label;
use super::supervision::Running;
use crate::commands::common::Outcome;

/// Each run has a new folder, named after its shell, so it finds nothing of an earlier one and
/// disturbs none that still runs. Machines may share a home folder, but not their processes.
const MAKE_FOLDERS: &str = r#"
devsgw_umask=$(umask)
umask 077
devsgw_cache=${XDG_CACHE_HOME:-$HOME/.cache}/devsgw/deploy
devsgw_runs=$devsgw_cache/runs/$(uname -n)
mkdir -p "$devsgw_cache/bin" "$devsgw_runs" && cd "$devsgw_runs" || exit 1
for devsgw_run in *; do
    devsgw_owner=${devsgw_run%.new}
    [ "$devsgw_owner" != $$ ] && kill -0 "$devsgw_owner" 2>/dev/null || rm -rf "./$devsgw_run"
done
devsgw_new=$devsgw_runs/$$.new
devsgw_forget() { :; }
trap 'rm -f "$devsgw_new"; devsgw_forget' EXIT
trap 'exit 1' HUP INT PIPE TERM
mkdir $$ && cd $$"#;
/// Builds that no deploy has used for a month are removed.
const FIND_BINARY: &str = r#"
touch -c "$devsgw_binary"
find "$devsgw_cache/bin" -type f -mtime +30 -exec rm -f {} +
[ ! -x "$devsgw_binary" ] || devsgw_answer=$(wc -c < "$devsgw_binary")"#;
const KEEP_BINARY: &str = r#"chmod 700 "$devsgw_new" && mv -f "$devsgw_new" "$devsgw_binary""#;
const TRY_BINARY: &str = r#"
devsgw_answer=$("$devsgw_binary" --version 2>&1 </dev/null) && devsgw_answer= ||
    devsgw_answer="${devsgw_answer:-status $?}""#;

/// This very program.
pub struct Build {
    bytes: Vec<u8>,
    hash: u64,
    /// As `uname -sm` has it.
    machine: String,
}

impl Build {
    pub fn own() -> anyhow::Result<Self> {
        let bytes = std::env::current_exe().and_then(std::fs::read);
        let bytes = bytes.context("cannot read this program's own file")?;
        // A build only ever hashes itself, so the method may change between builds.
        let mut hasher = DefaultHasher::new();
        hasher.write(&bytes);
        let uname = Command::new("uname").arg("-sm").output().context("cannot run `uname`")?;
        let machine = String::from_utf8_lossy(&uname.stdout).trim().to_owned();
        Ok(Self { bytes, hash: hasher.finish(), machine })
    }
}

pub struct Remote {
    target: String,
    process: Process,
    shell: Shell,
    /// Sets the variables that the files read.
    environment: Script,
}

impl Remote {
    pub fn log_in(label: Label, target: &str, build: &Build, stops: &mut Stops) -> Outcome<Self> {
        let name = label.name.clone();
        label.say(format_args!("logging in to {target}"));
        let terminal = Terminal::save();
        let (process, shell) = ssh::connect(target, label)
            .map_err(|error| anyhow!("the node `{name}`: cannot log in to {target}: {error}"))?;
        let remote = Self { target: target.into(), process, shell, environment: Script::default() };
        let ask_machine = |shell: &mut Shell| shell.ask(&Script::new("devsgw_answer=$(uname -sm)"));
        let (remote, machine) = remote
            .converse("cannot log in to", stops, ask_machine)
            .inspect_err(|_| terminal.into_iter().for_each(Terminal::restore))?;
        if machine != build.machine {
            return Err(anyhow!(
                "the node `{name}`: {target} is {machine}, and this devsgw is for {}: {BUILD_THERE}",
                build.machine
            )
            .into());
        }
        Ok(remote)
    }

    pub fn install(
        mut self,
        build: Arc<Build>,
        bundle: Bundle,
        stops: &mut Stops,
    ) -> Outcome<Self> {
        self.environment = environment(&bundle.variables);
        let (label, environment) = (self.process.label.clone(), self.environment.clone());
        let (remote, ()) = self.converse("cannot prepare", stops, move |shell| {
            shell.ask(&Script::new(MAKE_FOLDERS))?;
            install_binary(shell, &build, &label)?;
            let folder = install_files(shell, &bundle)?;
            // A shell keeps some names for itself.
            shell.ask(&Script::new("(").then(&environment).code(":)"))?;
            label.say(format_args!("the files are in {folder}"));
            Ok(())
        })?;
        Ok(remote)
    }

    /// The shell waits for the node, and then removes its keys.
    pub fn start(self, arguments: &[OsString], shares_output: bool) -> anyhow::Result<Running> {
        let Self { target, mut process, mut shell, environment } = self;
        let run = Script::new(r#"(umask "$devsgw_umask"; set -- "$devsgw_binary"; "#)
            .then(&environment)
            .code(r#"exec "$1" run"#);
        let run = arguments.iter().fold(run, |run, argument| run.code(" ").word(argument));
        // If `ssh` has ended meanwhile, its status tells so.
        let _ = shell.tell(&run.code("); exit"));
        process.heard.now();
        process.pass_output(shell.output, shares_output)?;
        Ok(Running::new(process, shell.input, Some(target)))
    }

    /// A stop meanwhile kills `ssh`, and so ends the conversation.
    fn converse<T: Send + 'static>(
        self,
        failing: &str,
        stops: &mut Stops,
        work: impl FnOnce(&mut Shell) -> Result<T, Trouble> + Send + 'static,
    ) -> Outcome<(Self, T)> {
        let Self { target, process, mut shell, environment } = self;
        let (outcome, shell) = stops.during(move || (work(&mut shell), shell))?;
        let cause = match outcome {
            Ok(output) => return Ok((Self { target, process, shell, environment }, output)),
            Err(Trouble::Other(cause)) => cause,
            Err(Trouble::Ended) => Some(process.last_words())
                .filter(|words| !words.is_empty())
                .unwrap_or_else(|| "the connection was closed".into()),
        };
        Err(anyhow!("the node `{}`: {failing} {target}: {cause}", process.label.name).into())
    }
}

const BUILD_THERE: &str = "build devsgw there, and start each node with `devsgw run --node`";

fn install_binary(shell: &mut Shell, build: &Build, label: &Label) -> Result<(), Trouble> {
    let name = format!("devsgw_binary=$devsgw_cache/bin/devsgw-{:016x}", build.hash);
    // A loss of power may have cut it short.
    if shell.ask(&Script::new(&name).code(FIND_BINARY))?.parse() != Ok(build.bytes.len()) {
        label.say(format_args!("copying devsgw, {} MB", build.bytes.len().div_ceil(1_000_000)));
        shell.send(&build.bytes, &Script::new(r#""$devsgw_new""#))?;
        shell.ask(&Script::new(KEEP_BINARY))?;
    }
    match shell.ask(&Script::new(TRY_BINARY))?.as_str() {
        "" => Ok(()),
        complaint => Err(Trouble::Other(format!(
            "this devsgw does not run there ({complaint}): if that system is older, {BUILD_THERE}"
        ))),
    }
}

/// Leaves the shell in the working folder, and gives its path.
fn install_files(shell: &mut Shell, bundle: &Bundle) -> Result<String, Trouble> {
    let folder = place(&bundle.working_folder);
    let enter = Script::new("mkdir -p ").then(&folder).code(" && cd ").then(&folder);
    let entered = shell.ask(&enter.code(" && devsgw_answer=$(pwd)"))?;
    let secrets = bundle.files.iter().filter(|file| file.is_secret);
    let forget = secrets.fold(Script::new("devsgw_forget() { rm -f"), |forget, file| {
        forget.code(" ").then(&place(&file.path))
    });
    shell.ask(&forget.code("; }"))?;
    bundle.files.iter().try_for_each(|file| install_file(shell, file))?;
    Ok(entered)
}

fn install_file(shell: &mut Shell, file: &File) -> Result<(), Trouble> {
    let bytes = std::fs::read(&file.path)
        .map_err(|error| Trouble::Other(format!("cannot read {}: {error}", file.path.display())))?;
    shell.ask(&Script::new("mkdir -p ").then(&place(&file.path.with_file_name(""))))?;
    shell.send(&bytes, &place(&file.path))?;
    if file.is_executable && !file.is_secret {
        shell.ask(&Script::new("chmod 700 ").then(&place(&file.path)))?;
    }
    Ok(())
}

/// A relative path that no tool takes for an option.
fn place(path: &Path) -> Script {
    Script::default().word(Path::new(".").join(path))
}

/// Not with `env`, whose arguments other users can see.
fn environment(variables: &[(String, Option<String>)]) -> Script {
    variables.iter().fold(Script::default(), |script, (name, value)| match value {
        Some(value) => script.code("export ").word(format!("{name}={value}")).code(" && "),
        None => script.code("unset ").word(name).code(" && "),
    })
}
