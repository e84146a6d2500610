//! Running the real binary. Tests wait for what they expect, never for a fixed time.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, UdpSocket};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value as Json;
use tempfile::TempDir;

/// How long anything may take before the test fails. Only a failing test waits that long.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// A path in the repository.
pub fn repo(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The first of 16 consecutive free ports, below the range that the system hands out by itself.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let is_free = |port| {
        UdpSocket::bind(("127.0.0.1", port)).is_ok()
            && TcpListener::bind(("127.0.0.1", port)).is_ok()
    };
    loop {
        let block = (std::process::id() * 577 + NEXT.fetch_add(1, Ordering::Relaxed)) % 1300;
        let port = 10_000 + 16 * block as u16;
        // Binding is itself a race with other threads' child processes, so the probe is a spare port.
        if is_free(port + 15) {
            return port;
        }
    }
}

pub fn free_address() -> String {
    format!("127.0.0.1:{}", free_port())
}

/// Polls until `check` gives something.
pub fn eventually<T>(what: impl Fn() -> String, mut check: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(Instant::now() < deadline, "timed out waiting for {}", what());
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A folder to run commands in. Gateways started in one see each other and no others.
#[derive(Clone)]
pub struct Lab {
    folder: Arc<TempDir>,
    program: PathBuf,
    env: Vec<(String, String)>,
}

impl Lab {
    pub fn new() -> Self {
        Self {
            folder: Arc::new(TempDir::new().unwrap()),
            program: env!("CARGO_BIN_EXE_devsgw").into(),
            env: Vec::new(),
        }
    }

    /// Runs one of the examples' own programs in place of `devsgw`.
    pub fn example(name: &str) -> Self {
        let program = Path::new(env!("CARGO_BIN_EXE_devsgw")).with_file_name("examples").join(name);
        assert!(
            program.exists(),
            "{} is not built: run `cargo test` without `--test`",
            program.display()
        );
        Self { program, ..Self::new() }
    }

    pub fn env(mut self, name: &str, value: impl ToString) -> Self {
        self.env.push((name.into(), value.to_string()));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(args)
            .current_dir(self.folder.path())
            .env("DEVSGW_RUNTIME_DIR", self.path("run"));
        command.env_remove("RUST_LOG").env_remove("DEVSGW_LOG").envs(self.env.clone());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn spawn(&self, args: &[&str]) -> Process {
        self.adopt(&mut self.command(args))
    }

    /// Spawns a command that the test has adjusted.
    pub fn adopt(&self, command: &mut Command) -> Process {
        let mut child = command.spawn().unwrap();
        let (stdout, stderr) = (Arc::default(), Arc::default());
        let readers = [
            child.stdout.take().map(|it| collect(it, &stdout)),
            child.stderr.take().map(|it| collect(it, &stderr)),
        ];
        Process {
            child,
            stdout,
            stderr,
            readers: readers.into_iter().flatten().collect(),
            lab: self.clone(),
        }
    }

    /// Runs a command to its end.
    pub fn run(&self, args: &[&str]) -> Ended {
        self.spawn(args).wait()
    }

    /// Spawns a command, and waits until it is ready.
    pub fn start(&self, args: &[&str]) -> Process {
        let process = self.spawn(args);
        process.wait_log("ready");
        process
    }

    /// Writes `yaml` under `version: 1` to a file of this name, and runs it.
    pub fn gateway(&self, name: &str, yaml: &str) -> Process {
        self.write(name, format!("version: 1\n{yaml}")).start(&["run", name])
    }
}

/// Runs a gateway in a folder of its own, from `gateway.yaml`.
pub fn gateway(yaml: &str) -> Process {
    Lab::new().gateway("gateway.yaml", yaml)
}

fn collect(stream: impl Read + Send + 'static, into: &Arc<Mutex<String>>) -> JoinHandle<()> {
    let into = into.clone();
    std::thread::spawn(move || {
        for line in BufReader::new(stream).split(b'\n').map_while(Result::ok) {
            into.lock().unwrap().extend([&*String::from_utf8_lossy(&line), "\n"]);
        }
    })
}

/// A running command. It is killed when this is dropped.
pub struct Process {
    pub child: Child,
    pub lab: Lab,
    stdout: Arc<Mutex<String>>,
    stderr: Arc<Mutex<String>>,
    readers: Vec<JoinHandle<()>>,
}

#[derive(Debug)]
pub struct Ended {
    /// -1 if a signal killed it.
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    /// The standard output of a command that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }

    /// Asserts the status, and that standard error holds each of `parts`.
    #[track_caller]
    pub fn fails(&self, status: i32, parts: &[&str]) {
        assert_eq!(self.status, status, "{}", self.stderr);
        parts.iter().for_each(|part| {
            assert!(self.stderr.contains(part), "no `{part}` in:\n{}", self.stderr)
        });
    }
}

impl Process {
    pub fn log(&self) -> String {
        self.stderr.lock().unwrap().clone()
    }

    pub fn output(&self) -> String {
        self.stdout.lock().unwrap().clone()
    }

    pub fn wait_log(&self, part: &str) {
        self.wait_log_times(part, 1);
    }

    pub fn wait_log_times(&self, part: &str, times: usize) {
        eventually(
            || format!("`{part}` in:\n{}", self.log()),
            || (self.log().matches(part).count() >= times).then_some(()),
        );
    }

    /// Waits for a whole line of standard output that holds `part`.
    pub fn wait_output(&self, part: &str) {
        eventually(
            || format!("`{part}` in:\n{}\n{}", self.output(), self.log()),
            || self.output().contains(part).then_some(()),
        );
    }

    pub fn type_line(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    /// One component's figures, as `top` gets them.
    pub fn component(&self, name: &str) -> Json {
        let mut socket =
            UnixStream::connect(self.lab.path(&format!("run/{}.sock", self.child.id()))).unwrap();
        socket.write_all(b"\"Status\"\n").unwrap();
        let status: Json = serde_json::from_reader(BufReader::new(socket)).unwrap();
        status["Status"]["components"]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["name"] == name)
            .unwrap()
            .clone()
    }

    /// The figures of `component.port`.
    pub fn port(&self, port: &str) -> Json {
        let (component, name) = port.split_once('.').unwrap();
        self.component(component)["ports"]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["name"] == name)
            .cloned()
            .unwrap_or_default()
    }

    /// Waits until a count of a port, such as `/sent` or `/dropped/stale`, has reached `least`.
    pub fn wait_count(&self, port: &str, pointer: &str, least: u64) -> u64 {
        let count = || self.port(port).pointer(pointer)?.as_u64().filter(|count| *count >= least);
        eventually(|| format!("{pointer} >= {least} in {}\n{}", self.port(port), self.log()), count)
    }

    /// Waits until an input stands at its failsafe, for a cause that has `part` in it.
    pub fn wait_failsafe(&self, port: &str, part: &str) {
        let stands = || self.port(port)["failsafe"].as_str()?.contains(part).then_some(());
        eventually(
            || format!("a failsafe for `{part}` in {}\n{}", self.port(port), self.log()),
            stands,
        );
    }

    /// For `epuck-sim`: waits until its wheels are at these speeds now.
    pub fn wait_wheels(&self, speeds: &str) {
        let has =
            || self.output().lines().last()?.contains(&format!("wheels {speeds} ")).then_some(());
        eventually(|| format!("wheels {speeds} in:\n{}", self.output()), has);
    }

    pub fn wait_up(&self, component: &str, up: bool) {
        let reached = || (self.component(component)["down"].is_null() == up).then_some(());
        eventually(|| format!("{component} to be up: {up}\n{}", self.log()), reached);
    }

    /// Asks it to stop, as a service manager would.
    pub fn stop(self) -> Ended {
        self.signal(Signal::SIGTERM);
        self.wait()
    }

    pub fn wait(mut self) -> Ended {
        let stderr = self.stderr.clone();
        let status = eventually(
            || format!("the exit; its log:\n{}", stderr.lock().unwrap()),
            || self.child.try_wait().unwrap(),
        );
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        Ended { status: status.code().unwrap_or(-1), stdout: self.output(), stderr: self.log() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
