//! Moving frames through the pipes of one process.

use std::convert::Infallible;
use std::future::pending;
use std::io;
use std::os::fd::AsRawFd;
use std::process::{ChildStdin, ChildStdout};
use std::time::Duration;

use tokio::net::unix::pipe;
use tokio::time::sleep;

use super::Pipes;
use crate::link::{Event, Frame};
use crate::stream::{READ_SIZE, Receiver, write_to};

/// A pipe closes just before its program's exit shows, and the exit is the better cause.
const EXIT_TIME: Duration = Duration::from_millis(50);
/// The most that a pipe can hold. A child that the program left behind may write for ever.
const PIPE_CAPACITY: usize = 1 << 20;

pub(crate) struct Connection<'a> {
    pipes: &'a Pipes,
    input: Option<pipe::Sender>,
    output: Option<pipe::Receiver>,
    receiver: Receiver,
}

impl<'a> Connection<'a> {
    pub(crate) fn open(
        pipes: &'a Pipes,
        input: Option<ChildStdin>,
        output: Option<ChildStdout>,
    ) -> io::Result<Self> {
        let input = input.map(|it| pipe::Sender::from_owned_fd(it.into())).transpose()?;
        let output = output.map(|it| pipe::Receiver::from_owned_fd(it.into())).transpose()?;
        let context = &pipes.outlet.context;
        let receiver = Receiver::new(&pipes.stream, Frame::default(), context);
        pipes.outlet.set_connected(true);
        context.connected();
        Ok(Self { pipes, input, output, receiver })
    }

    /// Goes on until it is dropped. A write that fails must not cost what is still to be read.
    pub(crate) async fn serve(&mut self) -> Infallible {
        let Self { pipes: Pipes { outlet, stream, .. }, input, output, receiver } = self;
        let writing = async {
            let Some(input) = input.take() else { return };
            write_to(input, || 0, outlet, &stream.farewell).await;
            outlet.set_connected(false);
        };
        let reading = async {
            let Some(pipe) = output.as_mut() else { return };
            let cause = receiver.read_from(pipe).await;
            // If its frames could no longer be told apart, the program's next write now fails.
            *output = None;
            sleep(EXIT_TIME).await;
            outlet.context.tell(Event::Disconnected(&cause));
        };
        tokio::join!(writing, reading);
        pending().await
    }

    /// Delivers what a program that has exited left in its pipe.
    pub(crate) fn read_rest(&mut self) {
        let Some(pipe) = &self.output else { return };
        let mut buffer = [0; READ_SIZE];
        for _ in 0..PIPE_CAPACITY / READ_SIZE {
            // Tokio's own read would trust its last poll, which may be older than the last write.
            match nix::unistd::read(pipe.as_raw_fd(), &mut buffer) {
                Ok(len @ 1..) if self.receiver.push(&buffer[..len]).is_ok() => {}
                _ => break,
            }
        }
        self.receiver.finish_at_end();
    }

    /// Ends the link's connection. The program can still write, without harm, until this is dropped.
    pub(crate) fn close(&mut self, cause: &str) {
        self.receiver.finish(false);
        self.pipes.outlet.set_connected(false);
        self.pipes.outlet.context.tell(Event::Disconnected(cause));
    }
}
