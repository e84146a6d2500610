//! The e-puck 2's WiFi radio: each cycle reads one command, and sends what the last one fetched.

use std::collections::VecDeque;
use std::time::Duration;

use super::inner_link::InnerLink;
use super::processor::Processor;
use super::senses::Sensing;
use crate::wire::{to_rgb565, wifi};

const REST: Duration = Duration::from_millis(10);
/// The vendor gives about seven pictures a second.
const IMAGE_TIME: Duration = Duration::from_millis(125);
/// The socket's buffer. TCP would hold back the rest, which here is dropped by whole commands.
const MAX_UNREAD: usize = 256 * wifi::COMMAND_LEN;
const ZOOM: usize = 4;

#[derive(Clone, Copy)]
enum Phase {
    Read(Duration),
    SendImage(Duration),
    /// It waits for the sensors, and reads no command meanwhile.
    Fetch,
}

pub(super) struct WifiRadio {
    pub link: InnerLink,
    /// `None` without a host.
    phase: Option<Phase>,
    /// It finds that out when it next sends. What it has not read by then is lost.
    host_has_gone: bool,
    unread: VecDeque<u8>,
    wishes: u8,
    /// Both are fetched when the ones before them are sent, however long ago that was.
    sensors: Option<Vec<u8>>,
    image: Vec<u8>,
}

impl WifiRadio {
    pub fn new(now: Duration) -> Self {
        Self {
            link: InnerLink::new(now),
            phase: None,
            host_has_gone: false,
            unread: VecDeque::new(),
            wishes: 0,
            sensors: None,
            image: vec![0; wifi::IMAGE_LEN],
        }
    }

    pub fn hang_up(&mut self) {
        self.host_has_gone = true;
    }

    pub fn next_wake(&self) -> Option<Duration> {
        let own = match self.phase {
            Some(Phase::Read(time) | Phase::SendImage(time)) => Some(time),
            Some(Phase::Fetch) | None => None,
        };
        own.into_iter().chain(self.link.next_wake()).min()
    }

    pub fn exchange(
        &mut self,
        processor: &mut Processor,
        now: Duration,
        request: &[u8],
        sensing: &mut Sensing<'_>,
        reply: &mut Vec<u8>,
    ) {
        let next = |radio: &Self, processor: &Processor| {
            radio.next_wake().into_iter().chain(processor.next_wake()).min()
        };
        while let Some(at) = next(self, processor).filter(|at| *at <= now) {
            self.sensors = self.link.step(processor, at, sensing).or(self.sensors.take());
            self.step(at, sensing, reply);
        }
        if !request.is_empty() && std::mem::take(&mut self.host_has_gone) {
            self.close();
        }
        self.unread.extend(request);
        while self.unread.len() > MAX_UNREAD {
            self.unread.drain(..wifi::COMMAND_LEN);
        }
        if self.phase.is_none() && self.unread.len() >= wifi::COMMAND_LEN {
            self.phase = Some(Phase::Read(now));
        }
    }

    fn close(&mut self) {
        self.phase = None;
        self.unread.clear();
    }

    fn step(&mut self, now: Duration, sensing: &mut Sensing<'_>, reply: &mut Vec<u8>) {
        if matches!(self.phase, Some(Phase::Read(time)) if time <= now) {
            self.read_command();
            self.phase = Some(match self.wishes & wifi::WANT_IMAGES {
                0 => Phase::Fetch,
                _ => Phase::SendImage(now + IMAGE_TIME),
            });
            if self.wishes == 0 {
                self.send(wifi::EMPTY, &[], reply);
            }
        }
        if matches!(self.phase, Some(Phase::SendImage(time)) if time <= now) {
            let [width, height] = wifi::IMAGE_SIZE;
            let next = sensing.picture(width, height, ZOOM).into_iter().flat_map(to_rgb565);
            let image = std::mem::replace(&mut self.image, next.collect());
            self.phase = Some(Phase::Fetch);
            self.send(wifi::IMAGE, &image, reply);
        }
        if let Some(mut sensors) =
            self.sensors.take_if(|_| matches!(self.phase, Some(Phase::Fetch)))
        {
            self.link.ask_at(now);
            self.phase = Some(Phase::Read(now + REST));
            if self.wishes & wifi::WANT_SENSORS != 0 {
                sensors.insert(sensors.len() - 1, sensing.get().button.into());
                self.send(wifi::SENSORS, &sensors, reply);
            }
        }
    }

    fn read_command(&mut self) {
        if self.unread.len() >= wifi::BACKLOG * wifi::COMMAND_LEN {
            let older = (self.unread.len() - 1) / wifi::COMMAND_LEN;
            self.unread.drain(..older * wifi::COMMAND_LEN);
        }
        if self.unread.len() >= wifi::COMMAND_LEN {
            let command: Vec<_> = self.unread.drain(..wifi::COMMAND_LEN).collect();
            self.wishes = command[1];
            self.link.actuators.copy_from_slice(&command[2..]);
        }
    }

    fn send(&mut self, kind: u8, payload: &[u8], reply: &mut Vec<u8>) {
        if self.host_has_gone {
            return self.close();
        }
        reply.push(kind);
        reply.extend(payload);
    }
}
