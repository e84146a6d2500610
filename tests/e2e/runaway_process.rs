//! Whatever happens to the gateway's own process, it leaves no robot driving.
#![cfg(target_os = "linux")]

mod blocked;

use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, PipeReader, PipeWriter, Write};
use std::net::TcpStream;
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::fcntl::OFlag;
use nix::libc;
use nix::pty::{PtyMaster, grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::signal::{Signal, kill};
use nix::sys::stat::Mode;
use nix::unistd::{Pid, mkfifo};

use self::blocked::Pipe;
use crate::harness::*;

const DEVSGW: &str = env!("CARGO_BIN_EXE_devsgw");
const RUN: &[&str] = &["run", "g.yaml"];

/// A robot in a process of its own, and `g.yaml`, which lets a pilot drive it over TCP.
struct Track {
    lab: Lab,
    robot: Process,
    address: String,
    pilot: Option<TcpStream>,
}

impl Track {
    fn new() -> Self {
        Self::in_lab(Lab::new())
    }

    fn in_lab(lab: Lab) -> Self {
        let robot = lab.start(&["epuck-sim", "--pty", "tty"]);
        let track = Self { lab, robot, address: free_address(), pilot: None };
        track.lab.write("g.yaml", track.file("speed", ""));
        track
    }

    /// The pilot drives by `port`. Its other output is coupled to nothing, which earns a warning.
    fn file(&self, port: &str, more_components: &str) -> String {
        format!(
            "version: 1
couplings: [pilot.{port} -> robot.speed]
components:
  robot: {{ device: epuck, serial: {{ path: tty }} }}
  pilot: {{ tcp: {{ listen: {} }}, envelope: text, outputs: {{ speed: i16x2, spare: i16x2 }} }}
  {more_components}",
            self.address
        )
    }

    fn wheels(&self) -> String {
        self.robot.output().lines().last().unwrap_or_default().to_owned()
    }

    /// Asks for a speed until the wheels have it.
    fn drive_by(&mut self, port: &str, speed: u16) {
        let connect = || TcpStream::connect(&self.address).ok();
        let pilot = self.pilot.take().unwrap_or_else(|| eventually(|| "a gateway".into(), connect));
        eventually(
            || format!("speed {speed} in:\n{}", self.robot.output()),
            || {
                (&pilot).write_all(format!("{port},{speed} -{speed}\n").as_bytes()).unwrap();
                self.wheels().contains(&format!("wheels {speed} -{speed}")).then_some(())
            },
        );
        self.pilot = Some(pilot);
    }

    fn drive(&mut self, speed: u16) {
        self.drive_by("speed", speed);
    }

    fn wait_stopped(&mut self) {
        eventually(
            || format!("the wheels to stop in:\n{}", self.robot.output()),
            || self.wheels().contains("wheels 0 0").then_some(()),
        );
        self.pilot = None;
    }

    /// Runs `words` in the lab, with no signal ignored, whatever the tests were started with.
    fn command(&self, words: &[&str]) -> Command {
        let (usual, mut command) = (self.lab.command(&[]), Command::new("env"));
        command.arg("--default-signal").args(words).current_dir(self.lab.path(""));
        command.env_remove("RUST_LOG").env_remove("DEVSGW_LOG");
        command.envs(usual.get_envs().filter_map(|(name, value)| Some((name, value?))));
        command.stdin(Stdio::null()).stdout(Stdio::piped());
        command.stderr(Stdio::piped());
        command
    }

    fn log(&self) -> String {
        std::fs::read_to_string(self.lab.path("log")).unwrap_or_default()
    }

    /// For a gateway whose standard error is the file `log`.
    fn wait_log(&self, part: &str) {
        let seen = || self.log().contains(part).then_some(());
        eventually(|| format!("`{part}` in:\n{}", self.log()), seen);
    }
}

/// A pty, and the program whose controlling terminal it is.
struct Terminal {
    keyboard: Option<PtyMaster>,
    leader: Process,
}

impl Terminal {
    fn run(track: &Track, words: &[&str]) -> Self {
        // If another test's child inherited this end, the terminal would never close.
        let keyboard = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        grantpt(&keyboard).and_then(|()| unlockpt(&keyboard)).unwrap();
        let mut options = OpenOptions::new();
        options.read(true).write(true).custom_flags(libc::O_NOCTTY);
        let screen = options.open(ptsname_r(&keyboard).unwrap()).unwrap();
        let mut command = track.command(&[&["setsid", "--ctty"], words].concat());
        command.env("HISTFILE", "").env("TERM", "dumb").env("DEVSGW", DEVSGW);
        command.stdin(screen.try_clone().unwrap()).stdout(screen.try_clone().unwrap());
        Self { keyboard: Some(keyboard), leader: track.lab.adopt(command.stderr(screen)) }
    }

    /// Starts a gateway from an interactive shell; `rest` ends its command line.
    fn shell(track: &Track, rest: &str) -> (Self, Job) {
        let mut terminal = Self::run(track, &["bash", "--norc", "--noprofile", "-i"]);
        terminal.press(&format!("(echo $BASHPID >pid; exec \"$DEVSGW\" run g.yaml) {rest}\n"));
        let pid = || std::fs::read_to_string(track.lab.path("pid")).ok()?.trim().parse().ok();
        let pid = Pid::from_raw(eventually(|| "the shell to start the job".into(), pid));
        (terminal, Job { pid, lab: track.lab.clone() })
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
    }

    /// Returns once the shell has run `line`.
    fn enter(&mut self, line: &str) {
        self.press(&format!("{line}; echo >entered\n"));
        let entered = self.leader.lab.path("entered");
        eventually(|| format!("the shell to run `{line}`"), || std::fs::remove_file(&entered).ok());
    }

    fn close(&mut self) {
        self.keyboard = None;
    }
}

/// A gateway that a shell has started. It is killed when this is dropped.
struct Job {
    pid: Pid,
    lab: Lab,
}

impl Job {
    /// A process that has ended has no folder, and a later one with its id has another.
    fn is_alive(&self) -> bool {
        let folder = Path::new(&format!("/proc/{}/cwd", self.pid)).canonicalize();
        folder.is_ok_and(|folder| folder == self.lab.path("").canonicalize().unwrap())
    }

    fn wait_frozen(&self) {
        let status = || std::fs::read_to_string(format!("/proc/{}/status", self.pid)).unwrap();
        eventually(status, || status().contains("T (stopped)").then_some(()));
    }

    fn wait_ended(&self) {
        eventually(|| "the gateway to end".into(), || (!self.is_alive()).then_some(()));
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if self.is_alive() {
            let _ = kill(self.pid, Signal::SIGKILL);
        }
    }
}

#[test]
fn a_closed_terminal_stops_the_wheels() {
    let mut track = Track::new();
    let mut terminal = Terminal::run(&track, &[DEVSGW, "run", "g.yaml"]);
    track.drive(300);
    terminal.close();
    track.wait_stopped();
    assert_eq!(terminal.leader.wait().status, 1);
}

#[test]
fn a_closed_terminal_with_a_shell_in_between_stops_the_wheels() {
    for rest in ["2>log", "2>log &"] {
        let mut track = Track::new();
        let (mut terminal, job) = Terminal::shell(&track, rest);
        track.drive(300);
        terminal.close();
        track.wait_stopped();
        job.wait_ended();
        track.wait_log("error: stopped by SIGHUP: its terminal was closed");
    }
}

#[test]
fn a_sighup_reloads_while_the_terminal_is_there_and_stops_if_it_then_closes() {
    let mut track = Track::new();
    // A disowned job gets no further SIGHUP when the terminal closes.
    let (mut terminal, job) = Terminal::shell(&track, "2>log & disown");
    track.drive(300);
    track.lab.write("g.yaml", track.file("spare", ""));
    kill(job.pid, Signal::SIGHUP).unwrap();
    track.drive_by("spare", 200);

    kill(job.pid, Signal::SIGHUP).unwrap();
    eventually(|| track.log(), || (track.log().matches("reloaded").count() == 2).then_some(()));
    terminal.close();
    track.wait_stopped();
    job.wait_ended();
}

#[test]
fn a_sighup_reloads_long_after_a_disowned_gateway_lost_its_terminal() {
    let mut track = Track::new();
    let (mut terminal, job) = Terminal::shell(&track, "2>log & disown");
    track.drive(300);
    terminal.close();
    track.wait_log("the terminal has closed");
    // The rule itself is one of time, and a longer sleep changes nothing.
    std::thread::sleep(Duration::from_secs(2));
    track.lab.write("g.yaml", track.file("spare", ""));
    kill(job.pid, Signal::SIGHUP).unwrap();
    track.drive_by("spare", 200);
}

#[test]
fn under_nohup_a_closed_terminal_only_reloads() {
    let mut track = Track::new();
    let mut terminal = Terminal::run(&track, &["nohup", DEVSGW, "run", "g.yaml"]);
    track.drive(300);
    track.lab.write("g.yaml", track.file("spare", ""));
    terminal.close();
    track.drive_by("spare", 200);
    terminal.leader.stop().ok();
}

#[test]
fn without_a_terminal_a_sighup_reloads() {
    let mut track = Track::new();
    let gateway = track.lab.adopt(&mut track.command(&["setsid", DEVSGW, "run", "g.yaml"]));
    track.drive(300);
    track.lab.write("g.yaml", track.file("spare", ""));
    gateway.signal(Signal::SIGHUP);
    track.drive_by("spare", 200);
    gateway.stop().ok();
}

const CTRL_C: &str = "\x03";
const CTRL_Z: &str = "\x1a";

#[test]
fn ctrl_z_stops_the_wheels_and_fg_lets_them_be_driven_again() {
    let mut track = Track::new();
    let (mut terminal, job) = Terminal::shell(&track, "");
    for speed in [300, 200] {
        track.drive(speed);
        terminal.press(CTRL_Z);
        job.wait_frozen();
        track.wait_stopped();
        terminal.press("fg\n");
    }
    track.drive(100);
    terminal.press(CTRL_C);
    track.wait_stopped();
    job.wait_ended();
}

#[test]
fn a_gateway_frozen_by_ctrl_z_ends_with_its_terminal() {
    let mut track = Track::new();
    let (mut terminal, job) = Terminal::shell(&track, "2>log");
    track.drive(300);
    terminal.press(CTRL_Z);
    job.wait_frozen();
    terminal.close();
    job.wait_ended();
    // The shell sends both SIGHUP and SIGTERM, and either leads to the closing table.
    track.wait_log("robot.speed  ");
}

#[test]
fn a_background_job_that_reads_and_writes_its_terminal_does_not_freeze() {
    let mut track = Track::new();
    track.lab.write("g.yaml", track.file("speed", "desk: { stdio: {}, outputs: { x: i32 } }"));
    let (mut terminal, job) = Terminal::shell(&track, "");
    track.drive(300);
    terminal.press(CTRL_Z);
    job.wait_frozen();
    track.wait_stopped();
    terminal.enter("stty tostop; bg");
    track.drive(200);
    // Only a gateway that still runs can answer the pilot's leaving.
    track.pilot = None;
    track.wait_stopped();
    terminal.enter("kill %1");
    job.wait_ended();
}

#[test]
fn a_sigcont_that_comes_before_the_gateway_has_frozen_is_not_lost() {
    // The gateway waits for the blocked log between the failsafes and freezing.
    let (mut track, stderr) = (Track::new(), Pipe::full());
    let mut command = track.command(&[DEVSGW, "run", "g.yaml"]);
    let gateway = track.lab.adopt(command.process_group(0).stderr(stderr.end()));
    track.drive(300);
    gateway.signal(Signal::SIGTSTP);
    track.wait_stopped();
    gateway.signal(Signal::SIGCONT);
    track.drive(200);
}

#[test]
fn ctrl_z_with_no_shell_to_continue_the_gateway_does_not_freeze_it() {
    let mut track = Track::new();
    let mut terminal = Terminal::run(&track, &[DEVSGW, "run", "g.yaml"]);
    track.drive(300);
    terminal.press(CTRL_Z);
    eventually(|| "a stop".into(), || track.robot.output().contains("wheels 0 0").then_some(()));
    track.drive(200);
}

#[test]
fn every_signal_that_would_end_the_gateway_stops_the_wheels_first() {
    use Signal::*;
    let requests = [SIGINT, SIGTERM, SIGQUIT].map(|signal| (signal as i32, None));
    let strays = [SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU, SIGPWR, SIGIO, SIGSTKFLT];
    let faults = [SIGABRT, SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP, SIGSYS];
    let named = strays.into_iter().chain(faults).map(|it| (it as i32, Some(it.to_string())));
    let real_time =
        [libc::SIGRTMIN(), libc::SIGRTMAX()].map(|it| (it, Some(format!("signal {it}"))));

    let mut track = Track::new();
    for (number, name) in requests.into_iter().chain(named).chain(real_time) {
        let gateway = track.lab.adopt(&mut track.command(&[DEVSGW, "run", "g.yaml"]));
        gateway.wait_log("ready");
        track.drive(300);
        let kill = format!("kill -{number} {}", gateway.child.id());
        assert!(Command::new("bash").args(["-c", &kill]).status().unwrap().success());
        let ended = gateway.wait();
        match name {
            Some(name) => ended.fails(1, &["robot.speed", &format!("error: stopped by {name}\n")]),
            None => ended.fails(0, &["robot.speed"]),
        }
        track.wait_stopped();
    }
}

#[test]
fn a_signal_that_was_ignored_from_the_start_stays_ignored() {
    let mut track = Track::new();
    let mut command = track.command(&["--ignore-signal=USR1", DEVSGW, "run", "g.yaml"]);
    let gateway = track.lab.adopt(&mut command);
    track.drive(300);
    gateway.signal(Signal::SIGUSR1);
    track.drive(200);
    gateway.stop().ok();
}

#[test]
fn a_model_that_failed_fails_the_run_after_the_table() {
    let mut gateway = Lab::example("faulty-models").gateway(
        "g.yaml",
        "components:
  fragile: { model: Fragile }
  desk: { stdio: {}, outputs: { ask: i32 } }
couplings: [desk.ask -> fragile.in]",
    );
    gateway.type_line("ask,13");
    gateway.wait_log("fragile is down");
    let ended = gateway.stop();
    ended.fails(1, &["thread 'model' panicked at", "desk.ask  "]);
    let last = ended.stderr.lines().last().unwrap();
    assert!(last.starts_with("error: ") && last.contains("fragile"), "{}", ended.stderr);
}

#[test]
fn a_model_that_ends_the_process_stops_the_wheels_first() {
    let mut track = Track::in_lab(Lab::example("faulty-models"));
    let file = track.file("speed", "fragile: { model: Fragile }");
    let file = file.replace("spare: i16x2", "ask: i32").replace("]", ", pilot.ask -> fragile.in]");
    track.lab.write("g.yaml", file);
    for (number, words) in
        [(42, "called `exit`"), (134, "stopped by SIGABRT"), (139, "has overflowed its stack")]
    {
        let gateway = track.lab.start(RUN);
        track.drive(300);
        track.pilot.as_ref().unwrap().write_all(format!("ask,{number}\n").as_bytes()).unwrap();
        let ended = gateway.wait();
        assert!(ended.status != 0 && ended.stderr.contains(words), "{ended:?}");
        track.wait_stopped();
    }
}
