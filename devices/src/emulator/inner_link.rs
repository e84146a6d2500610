//! How the WiFi and BLE radios talk to the robot's processor: all sensors for all actuators.

use std::time::Duration;

use super::processor::Processor;
use super::senses::Sensing;
use crate::wire::{BYTE_TIME, RADIO_PAUSE, SENSOR_BLOCK_LEN, actuators, op};

const REPLY_TIMEOUT: Duration = Duration::from_millis(50);
/// A reply is good if the line then stays silent for this long.
const SILENCE: Duration = Duration::from_millis(5);

#[derive(Clone, Copy)]
enum Phase {
    Ask,
    AwaitReply,
    AwaitSilence,
}

pub(super) struct InnerLink {
    /// Sent in every exchange, with whatever one-time bits are set in it.
    pub actuators: [u8; actuators::LEN],
    pub loses_byte: bool,
    /// What it does, and when that is next looked at.
    phase: Option<(Phase, Duration)>,
    heard: Vec<u8>,
}

impl InnerLink {
    /// The first exchange comes at boot, whether a host is there or not.
    pub fn new(now: Duration) -> Self {
        let (actuators, phase) = ([0; actuators::LEN], Some((Phase::Ask, now)));
        Self { actuators, loses_byte: false, phase, heard: Vec::new() }
    }

    pub fn ask_at(&mut self, time: Duration) {
        self.phase = Some((Phase::Ask, time));
    }

    pub fn next_wake(&self) -> Option<Duration> {
        self.phase.map(|(_, time)| time)
    }

    /// Gives the sensors once an exchange has gone well. It tries until one does.
    pub fn step(
        &mut self,
        processor: &mut Processor,
        now: Duration,
        sensing: &mut Sensing<'_>,
    ) -> Option<Vec<u8>> {
        processor.run(now, sensing);
        processor.uart.take_sent(now, &mut self.heard);
        if self.loses_byte && self.heard.pop().is_some() {
            self.loses_byte = false;
        }
        let (phase, time) = self.phase?;
        match phase {
            Phase::AwaitReply if self.heard.len() >= SENSOR_BLOCK_LEN => {
                self.phase = Some((Phase::AwaitSilence, now + SILENCE));
            }
            _ if now < time => {}
            Phase::Ask => {
                let request =
                    [&[op::ALL_SENSORS, op::ALL_ACTUATORS][..], &self.actuators, &[op::END]]
                        .concat();
                processor.uart.receive(now, &request);
                let written = now + BYTE_TIME * request.len() as u32;
                self.phase = Some(match self.heard.len() {
                    // A reply that came too late still lies in the buffer.
                    SENSOR_BLOCK_LEN.. => (Phase::AwaitSilence, written + SILENCE),
                    _ => (Phase::AwaitReply, written + REPLY_TIMEOUT),
                });
            }
            Phase::AwaitReply | Phase::AwaitSilence => return self.conclude(processor, now),
        }
        None
    }

    fn conclude(&mut self, processor: &Processor, now: Duration) -> Option<Vec<u8>> {
        if let Some((_, end)) = processor.uart.next_piece().filter(|(start, _)| *start < now) {
            self.phase = Some((Phase::AwaitSilence, end + SILENCE));
            return None;
        }
        let reply = Some(std::mem::take(&mut self.heard)).filter(|it| it.len() == SENSOR_BLOCK_LEN);
        self.phase = reply.is_none().then_some((Phase::Ask, now + RADIO_PAUSE));
        reply
    }
}
