//! Standard input and output.

use std::io::{self, Read, Write};
use std::sync::{Arc, Once};

use parking_lot::Mutex;

use crate::context::Context;
use crate::link::{Event, Frame, Opened};
use crate::outlet::{Order, Outlet, OutletLink, joined};
use crate::stream::{FULL_READ, READ_SIZE, Receiver, StreamSettings};
use crate::system;

/// Generous, since a pipe delivers a whole file at once.
const WINDOW: usize = 4 << 20;

/// A read of standard input cannot be interrupted, so one thread serves each link in turn.
static READER: Mutex<Option<(Receiver, Arc<Context>)>> = Mutex::new(None);

/// The gateway's own standard input and output as a link.
#[derive(Clone, Debug, PartialEq)]
pub struct StdioSettings {
    /// Whether to read. A background job that reads its terminal is stopped by the shell.
    pub reads: bool,
}

impl StdioSettings {
    pub(crate) fn open(&self, stream: &StreamSettings, context: &Arc<Context>) -> Opened {
        let outlet = Outlet::new(WINDOW, context);
        outlet.set_connected(true);
        let receiver =
            self.reads.then(|| Receiver::new(&stream.framing, Frame::default(), context));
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
        let read = io::stdin().read(&mut buffer);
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
