//! Standard input and output.

use std::io::{self, Write};
use std::sync::{Arc, Once};
use std::time::Duration;

use parking_lot::Mutex;

use crate::context::Context;
use crate::link::{Event, Frame, Opened};
use crate::outlet::{Order, Outlet, OutletLink, joined};
use crate::stream::{FULL_READ, READ_SIZE, Receiver, StreamSettings};
use crate::system;

/// Generous, since a pipe delivers a whole file at once.
const WINDOW: usize = 4 << 20;

const IN_BACKGROUND: &str = "the gateway is in the background: bring it back with `fg`";

/// A read of standard input cannot be interrupted, so one thread serves each link in turn.
static READER: Mutex<Option<(Receiver, Arc<Context>)>> = Mutex::new(None);

/// The gateway's own standard input and output as a link.
#[derive(Clone, Debug, PartialEq)]
pub struct StdioSettings {
    /// Whether to read. A background job cannot read its terminal.
    pub reads: bool,
}

impl StdioSettings {
    pub(crate) fn open(&self, stream: &StreamSettings, context: &Arc<Context>) -> Opened {
        let outlet = Outlet::new(WINDOW, context);
        outlet.set_connected(true);
        let receiver = self.reads.then(|| Receiver::new(stream, Frame::default(), context));
        let context = context.clone();
        Opened::new(OutletLink(outlet.clone()), move || {
            context.spawn_thread("stdout", move || {
                outlet.context.connected();
                if let Some(receiver) = receiver {
                    static START: Once = Once::new();
                    *READER.lock() = Some((receiver, outlet.context.clone()));
                    START.call_once(|| drop(std::thread::spawn(read)));
                }
                write(&outlet);
            });
        })
    }
}

fn read() {
    let mut buffer = [0; READ_SIZE];
    loop {
        let patience = READER.lock().as_ref().and_then(|(receiver, _)| receiver.patience());
        let Some(read) = read_within(patience, &mut buffer) else {
            READER.lock().iter_mut().for_each(|(receiver, _)| receiver.pause());
            continue;
        };
        if read.as_ref().is_err_and(is_for_being_in_background) {
            wait_for_foreground();
            continue;
        }
        let Some((receiver, context)) = &mut *READER.lock() else { return };
        let cause = match read {
            Ok(0) => {
                receiver.finish(true);
                "standard input ended".to_owned()
            }
            Ok(len) => match receiver.push(&buffer[..len]) {
                Ok(()) => {
                    // A terminal hands over one line a read, however many wait.
                    if len < FULL_READ && system::unread_input() == 0 {
                        receiver.report_drained();
                    }
                    continue;
                }
                Err(cause) => cause,
            },
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => format!("standard input: {error}"),
        };
        return context.tell(Event::Disconnected(&cause));
    }
}

/// Gives `None` if nothing comes for `patience`. It goes round the standard library's buffer, which
/// `poll` would not see.
#[cfg(unix)]
fn read_within(patience: Option<Duration>, buffer: &mut [u8]) -> Option<io::Result<usize>> {
    use std::os::fd::{AsFd, AsRawFd};

    use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

    let stdin = io::stdin();
    let millis = patience.map(|it| it.as_micros().div_ceil(1000));
    if let Some(timeout) = millis.map(|it| PollTimeout::try_from(it).unwrap_or(PollTimeout::MAX))
        && poll(&mut [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)], timeout) == Ok(0)
    {
        return None;
    }
    Some(nix::unistd::read(stdin.as_raw_fd(), buffer).map_err(io::Error::from))
}

#[cfg(not(unix))]
fn read_within(_patience: Option<Duration>, buffer: &mut [u8]) -> Option<io::Result<usize>> {
    Some(io::Read::read(&mut io::stdin(), buffer))
}

/// Whether this process is in the foreground, if standard input is its terminal.
fn is_in_foreground() -> Option<bool> {
    #[cfg(unix)]
    return nix::unistd::tcgetpgrp(io::stdin()).ok().map(|group| group == nix::unistd::getpgrp());
    #[cfg(not(unix))]
    None
}

/// `fg` may have come since the read, so it is enough that the terminal is still there.
fn is_for_being_in_background(error: &io::Error) -> bool {
    #[cfg(unix)]
    return error.raw_os_error() == Some(libc::EIO) && is_in_foreground().is_some();
    #[cfg(not(unix))]
    {
        let _ = error;
        false
    }
}

/// Keeps the component down until `fg`, which sends a running job no signal.
fn wait_for_foreground() {
    let mut told: Option<Arc<Context>> = None;
    loop {
        if let Some((receiver, context)) = &mut *READER.lock() {
            // A reload may bring a new link, which starts as connected.
            if !told.as_ref().is_some_and(|told| Arc::ptr_eq(told, context)) {
                receiver.finish(false);
                context.tell(Event::Disconnected(IN_BACKGROUND));
                told = Some(context.clone());
            }
        }
        std::thread::sleep(Duration::from_millis(100));
        match (is_in_foreground(), &told) {
            (Some(false), _) => {}
            (Some(true), Some(context)) => return context.connected(),
            _ => return,
        }
    }
}

fn write(outlet: &Outlet) {
    while let Order::Send(frames) = outlet.next_order_blocking() {
        let mut stdout = io::stdout();
        if let Err(error) = stdout.write_all(&joined(&frames)).and_then(|()| stdout.flush()) {
            outlet.context.lose(frames.len(), format_args!("standard output: {error}"));
            outlet.set_connected(false);
            return outlet.context.tell(Event::Disconnected("standard output was closed"));
        }
        outlet.sent(&frames);
    }
}
