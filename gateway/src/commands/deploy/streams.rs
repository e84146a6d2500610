//! The nodes' logs and standard streams, joined to this process's.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::lifeline::KEEP_ALIVE;
use crate::plan::{Network, NodeId};
use crate::runtime::logging::say;

/// A longer line is passed on in pieces.
const MAX_LINE: u64 = 1 << 20;
const FOREGROUND_POLL: Duration = Duration::from_millis(100);

/// A node's name in front of its lines.
#[derive(Clone)]
pub struct Label {
    pub name: String,
    width: usize,
}

impl Label {
    pub fn new(network: &Network, node: NodeId) -> Self {
        let width = network.nodes.iter().map(|it| it.name.chars().count()).max().unwrap_or(0);
        Self { name: network.nodes[node].name.clone(), width }
    }

    pub fn say(&self, line: impl Display) {
        say(format_args!("{:width$} | {line}", self.name, width = self.width));
    }
}

/// What has come from a node.
pub struct Heard {
    at: Mutex<Instant>,
    last_line: Mutex<String>,
    /// Output that nobody reads holds up the log too, since `ssh` carries both as one.
    is_held_up: AtomicBool,
}

impl Heard {
    pub fn new() -> Arc<Self> {
        let at = Mutex::new(Instant::now());
        Arc::new(Self { at, last_line: Mutex::default(), is_held_up: AtomicBool::new(false) })
    }

    pub fn now(&self) {
        *self.at.lock() = Instant::now();
    }

    pub fn silence(&self) -> Duration {
        if self.is_held_up.load(Relaxed) { Duration::ZERO } else { self.at.lock().elapsed() }
    }

    pub fn last_line(&self) -> String {
        self.last_line.lock().clone()
    }
}

fn next_line(stream: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut line = Vec::new();
    stream.take(MAX_LINE).read_until(b'\n', &mut line).ok().filter(|len| *len > 0).map(|_| line)
}

fn next_bytes(stream: &mut impl BufRead) -> Option<Vec<u8>> {
    let bytes = stream.fill_buf().ok().filter(|bytes| !bytes.is_empty())?.to_vec();
    stream.consume(bytes.len());
    Some(bytes)
}

pub fn show_log(log: impl Read, label: &Label, heard: &Heard) {
    let mut log = BufReader::new(log);
    while let Some(line) = next_line(&mut log) {
        heard.now();
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_end_matches(['\r', '\n']);
        // A keep-alive may land behind a line that a model has left unfinished.
        let text = line.trim_end_matches(KEEP_ALIVE);
        if !text.is_empty() {
            label.say(text);
            text.clone_into(&mut heard.last_line.lock());
        }
    }
}

/// Whole lines if other nodes write too. Alone, a node may write frames that are no lines.
pub fn pass_output(mut output: impl BufRead, is_shared: bool, heard: &Heard) {
    let next = if is_shared { next_line } else { next_bytes };
    while let Some(bytes) = next(&mut output) {
        heard.is_held_up.store(true, Relaxed);
        let mut stdout = io::stdout().lock();
        let written = stdout.write_all(&bytes).and_then(|()| stdout.flush());
        heard.now();
        heard.is_held_up.store(false, Relaxed);
        if written.is_err() {
            return;
        }
    }
}

/// A node is not in the terminal's foreground, and cannot read it by itself.
pub fn pass_input(mut input: impl Write) {
    let mut buffer = [0; 1 << 16];
    loop {
        match io::stdin().read(&mut buffer) {
            Ok(len) if len > 0 && input.write_all(&buffer[..len]).is_ok() => {}
            // What a job in the background gets from its terminal.
            Err(error) if error.raw_os_error() == Some(nix::libc::EIO) => {
                std::thread::sleep(FOREGROUND_POLL);
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            _ => return,
        }
    }
}
