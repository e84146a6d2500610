//! A child of `deploy`: a node that runs here, or the `ssh` that leads to one.

use std::io::{self, BufRead, BufReader};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::streams::{self, Heard, Label};

/// Whatever a child has started may keep its pipes open for ever.
const LAST_WORDS: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(5);

/// It is killed when it is dropped.
pub struct Process {
    pub label: Label,
    pub heard: Arc<Heard>,
    child: Child,
    readers: Vec<JoinHandle<()>>,
}

impl Process {
    /// Its log is shown from now on.
    pub fn spawn(
        command: &mut Command,
        label: Label,
    ) -> io::Result<(Self, ChildStdin, BufReader<ChildStdout>)> {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn()?;
        let pipes = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let mut process = Self { label, heard: Heard::new(), child, readers: Vec::new() };
        let (Some(input), Some(output), Some(log)) = pipes else {
            return Err(io::Error::other("it has no pipes"));
        };
        let label = process.label.clone();
        process.read(move |heard| streams::show_log(log, &label, heard))?;
        Ok((process, input, BufReader::new(output)))
    }

    pub fn pass_output(
        &mut self,
        output: impl BufRead + Send + 'static,
        is_shared: bool,
    ) -> io::Result<()> {
        self.read(move |heard| streams::pass_output(output, is_shared, heard))
    }

    fn read(&mut self, reader: impl FnOnce(&Heard) + Send + 'static) -> io::Result<()> {
        let heard = self.heard.clone();
        self.readers.push(thread::Builder::new().spawn(move || reader(&heard))?);
        Ok(())
    }

    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok().flatten()
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }

    /// Whether all that it has written is passed on, or no more is to be expected.
    pub fn has_said_all(&self) -> bool {
        self.readers.iter().all(JoinHandle::is_finished) || self.heard.silence() > LAST_WORDS
    }

    /// Why it ended, in its own words.
    pub fn last_words(&self) -> String {
        let since = Instant::now();
        while !self.readers.iter().all(JoinHandle::is_finished) && since.elapsed() < LAST_WORDS {
            thread::sleep(POLL);
        }
        self.heard.last_line()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}
