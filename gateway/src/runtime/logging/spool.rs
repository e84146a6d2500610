//! Text on its way to a stream that may block, such as a terminal after Ctrl-S.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Write};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

/// Beyond these the oldest text goes, so that the closing words always find room.
const CAPACITY: usize = 4096;
/// A long text is written in pieces, so that a slow stream can be told from a blocked one.
const PIECE: usize = 1024;
/// A stream that takes nothing for this long is blocked.
const PATIENCE: Duration = Duration::from_secs(1);
const RETRY_PERIOD: Duration = Duration::from_millis(10);

#[derive(Default)]
struct State {
    waiting: VecDeque<String>,
    /// How many lines are missing before the first that waits.
    dropped: usize,
    is_writing: bool,
    error: Option<io::Error>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    pushed: Condvar,
    progressed: Condvar,
}

/// Writes texts in their order, on a thread that lasts as long as the process.
pub struct Spool(Arc<Shared>);

impl Spool {
    /// `name` is what a user calls the stream.
    pub fn start(name: &'static str, stream: impl Write + Send + 'static) -> io::Result<Self> {
        let shared = Arc::new(Shared::default());
        let own = shared.clone();
        std::thread::Builder::new().name(name.into()).spawn(move || own.serve(name, stream))?;
        Ok(Self(shared))
    }

    /// Never waits for the stream.
    pub fn push(&self, text: String) {
        let mut state = self.0.state.lock();
        if state.waiting.len() == CAPACITY {
            state.dropped += state.waiting.pop_front().map_or(0, |oldest| oldest.lines().count());
        }
        state.waiting.push_back(text);
        self.0.pushed.notify_one();
    }

    /// Waits until all is written, or the stream is blocked.
    pub fn drain(&self) {
        let mut state = self.0.state.lock();
        while state.is_writing || !state.waiting.is_empty() {
            if self.0.progressed.wait_for(&mut state, PATIENCE).timed_out() {
                return;
            }
        }
    }

    /// Fails if a write has failed since the last call.
    pub fn check(&self) -> io::Result<()> {
        self.0.state.lock().error.take().map_or(Ok(()), Err)
    }
}

impl Shared {
    fn serve(&self, name: &str, mut stream: impl Write) {
        loop {
            let (dropped, mut text) = self.next();
            if dropped > 0 {
                text = format!(
                    "{dropped} log lines were dropped, because {name} was not being read\n{text}"
                );
            }
            let written = self.write(&mut stream, text.as_bytes());
            let mut state = self.state.lock();
            state.is_writing = false;
            if let Err(error) = written {
                state.error = Some(error);
            }
            self.progressed.notify_all();
        }
    }

    /// Waits for a text, and gives it with the number of lines that are missing before it.
    fn next(&self) -> (usize, String) {
        let mut state = self.state.lock();
        loop {
            if let Some(text) = state.waiting.pop_front() {
                state.is_writing = true;
                return (std::mem::take(&mut state.dropped), text);
            }
            self.pushed.wait(&mut state);
        }
    }

    fn write(&self, stream: &mut impl Write, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match stream.write(&bytes[..bytes.len().min(PIECE)]) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(len) => {
                    bytes = &bytes[len..];
                    self.progressed.notify_all();
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                // Another program that shares the stream has made it non-blocking.
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    std::thread::sleep(RETRY_PERIOD)
                }
                Err(error) => return Err(error),
            }
        }
        stream.flush()
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Read};

    use super::*;

    #[test]
    fn a_blocked_stream_loses_the_oldest_lines_and_is_told_how_many() {
        let (mut reader, writer) = io::pipe().unwrap();
        let spool = Spool::start("the pipe", writer).unwrap();
        spool.push("x".repeat(4 << 20) + "\n");
        reader.read_exact(&mut [0]).unwrap();
        (0..CAPACITY + 3).for_each(|number| spool.push(format!("{number}\n")));
        spool.drain();

        let mut lines = BufReader::new(reader).lines().map(Result::unwrap).skip(1);
        let note = lines.next().unwrap();
        assert_eq!(note, "3 log lines were dropped, because the pipe was not being read");
        (3..CAPACITY + 3).for_each(|number| assert_eq!(lines.next().unwrap(), number.to_string()));
    }
}
