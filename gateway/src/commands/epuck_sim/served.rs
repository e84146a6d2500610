//! One robot of the arena, its host, and what is printed of it.

use std::fmt::Display;
use std::time::Duration;

use devsgw_devices::{Arena, RobotId, RobotSnapshot};

use super::hosts::{Host, News};
use crate::commands::common::{Outcome, print};
use crate::runtime::logging::say;

pub struct Served {
    pub id: RobotId,
    /// A robot that is alone has none.
    name: Option<String>,
    host: Option<Host>,
    wheels: [i16; 2],
    /// The bytes that were dropped because the host did not read.
    dropped: usize,
}

impl Served {
    pub fn new(id: RobotId, name: Option<String>) -> Self {
        Self { id, name, host: None, wheels: [0, 0], dropped: 0 }
    }

    fn label(&self, separator: &str) -> String {
        self.name.as_ref().map(|name| format!("{name}{separator}")).unwrap_or_default()
    }

    pub fn announce(&self, component: impl Display) {
        say(format_args!("ready: {}{component}", self.label(": ")));
    }

    /// Brings it up to `now`, and sends its host what is due.
    pub fn turn(&mut self, arena: &mut Arena, now: Duration, news: Option<News>) {
        let (mut request, mut reply) = (Vec::new(), Vec::new());
        match news {
            Some(News::Connected(host)) => self.host = Some(host),
            Some(News::Sent(bytes)) => request = bytes,
            Some(News::Gone) => {
                self.host = None;
                arena.hang_up(self.id);
            }
            None => {}
        }
        arena.exchange(self.id, now, &request, &mut reply);
        if let (Some(host), len @ 1..) = (&self.host, reply.len())
            && !host.send(reply)
        {
            if self.dropped == 0 {
                let label = self.label(": ");
                say(format_args!("warning: {label}the host does not read, so replies are dropped"));
            }
            self.dropped += len;
        }
    }

    pub fn print_change(&mut self, now: Duration, seen: &RobotSnapshot) -> Outcome {
        if std::mem::replace(&mut self.wheels, seen.wheels) == seen.wheels {
            return Ok(());
        }
        let ([left, right], time, label) = (seen.wheels, now.as_secs_f64(), self.label(" "));
        let (x, y) = (seen.pose.x, seen.pose.y);
        print(format_args!("{time:.3} {label}wheels {left} {right} at {x:.3} {y:.3}\n"))
    }

    pub fn sum_up(&self, seen: &RobotSnapshot) {
        let (label, travelled) = (self.label(": "), seen.travelled);
        if self.dropped > 0 {
            say(format_args!("warning: {label}{} bytes of replies were dropped", self.dropped));
        }
        say(format_args!("{label}travelled {travelled:.2} m, collisions {}", seen.collisions));
    }
}
