//! The e-puck 2's other radio firmwares, which stream instead of answering.

use std::time::Duration;

use super::binary::{put, put_sensors};
use super::board::Board;
use super::senses::Sensing;
use crate::wire::{Protocol, signed_words, wifi};

// Neither pace is documented. BLE pauses for 50 ms after each reading.
const WIFI_CYCLE: Duration = Duration::from_millis(10);
const WIFI_IMAGE_CYCLE: Duration = Duration::from_millis(140);
const BLE_CYCLE: Duration = Duration::from_millis(65);

pub(super) struct Radio {
    pub next_packet: Option<Duration>,
    protocol: Protocol,
    /// The WiFi command that is coming in.
    partial: Vec<u8>,
    /// The last whole one, which is applied again on every cycle, one-shot bits and all.
    command: Vec<u8>,
}

impl Radio {
    pub fn new(protocol: Protocol) -> Option<Self> {
        let radio = Self { next_packet: None, protocol, partial: Vec::new(), command: Vec::new() };
        (protocol != Protocol::Sercom).then_some(radio)
    }

    pub fn hang_up(&mut self) {
        self.next_packet = None;
        self.partial.clear();
    }

    /// Sends at most one cycle's packets, however long nobody has asked.
    pub fn exchange(
        &mut self,
        board: &mut Board,
        now: Duration,
        request: &[u8],
        sensing: &mut Sensing<'_>,
        reply: &mut Vec<u8>,
    ) {
        if self.protocol == Protocol::Ble {
            if !request.is_empty() {
                board.drive(signed_words(request).map(i32::from));
            }
            if self.next_packet.is_none_or(|due| due <= now) {
                put(reply, &board.proximity(sensing.get()));
                self.next_packet = Some(now + BLE_CYCLE);
            }
            return;
        }
        for &byte in request {
            self.partial.push(byte);
            if self.partial.len() == wifi::COMMAND_LEN {
                let packet = std::mem::take(&mut self.partial);
                if packet[0] == wifi::COMMAND {
                    board.set_actuators(&packet[2..]);
                    self.command = packet;
                    self.next_packet.get_or_insert(now);
                }
            }
        }
        if self.next_packet.is_some_and(|due| due <= now) {
            self.next_packet = self.wifi_cycle(board, sensing, reply).map(|cycle| now + cycle);
        }
    }

    /// Returns the time until the next cycle, if there is one.
    fn wifi_cycle(
        &self,
        board: &mut Board,
        sensing: &mut Sensing<'_>,
        reply: &mut Vec<u8>,
    ) -> Option<Duration> {
        board.set_actuators(&self.command[2..]);
        let wants = |bit: u8| self.command[1] & bit != 0;
        let mut cycle = None;
        if wants(wifi::WANT_IMAGES) {
            reply.push(wifi::IMAGE);
            reply.resize(reply.len() + wifi::IMAGE_LEN, 0);
            cycle = Some(WIFI_IMAGE_CYCLE);
        }
        if wants(wifi::WANT_SENSORS) {
            let senses = sensing.get();
            reply.push(wifi::SENSORS);
            put_sensors(reply, board, senses);
            reply.extend([senses.button.into(), 0]);
            cycle = cycle.or(Some(WIFI_CYCLE));
        }
        reply.extend(cycle.is_none().then_some(wifi::EMPTY));
        cycle
    }
}
