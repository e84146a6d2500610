//! What goes to a broker on one connection, kept until the broker has confirmed it.
//!
//! A frozen broker's system still takes bytes, so a write proves nothing. QoS 0 has no answer of
//! its own, and is confirmed by the answer to a ping that follows it.

use std::collections::VecDeque;

use bytes::BytesMut;
use rumqttc::{Packet, Publish, QoS};
use tokio::time::Instant;

use super::{MqttSettings, Topic};
use crate::outlet::{Outlet, OwnedFrame};

/// Mosquitto takes 20 unfinished publications from one client.
const MAX_IN_FLIGHT: usize = 16;

impl Topic {
    pub(super) fn level(&self) -> QoS {
        match self.qos {
            0 => QoS::AtMostOnce,
            1 => QoS::AtLeastOnce,
            _ => QoS::ExactlyOnce,
        }
    }
}

pub(super) struct Outbox<'a> {
    settings: &'a MqttSettings,
    outlet: &'a Outlet,
    /// Packets that are not written yet.
    pub(super) bytes: BytesMut,
    waiting: VecDeque<OwnedFrame>,
    /// Those with QoS 1 or 2, with their packet ids, the oldest first.
    in_flight: VecDeque<(u16, Instant, OwnedFrame)>,
    unpinged: Vec<OwnedFrame>,
    /// The ping that is not answered yet, and the frames before it.
    ping: Option<(Instant, Vec<OwnedFrame>)>,
    last_ping: Instant,
    last_id: u16,
    /// Whether the latest frame on the will's channel is another than the will.
    is_will_needed: bool,
}

impl<'a> Outbox<'a> {
    pub(super) fn new(settings: &'a MqttSettings, outlet: &'a Outlet) -> Self {
        Self {
            settings,
            outlet,
            bytes: BytesMut::new(),
            waiting: VecDeque::new(),
            in_flight: VecDeque::new(),
            unpinged: Vec::new(),
            ping: None,
            last_ping: Instant::now(),
            last_id: 0,
            is_will_needed: false,
        }
    }

    pub(super) fn put(&mut self, packet: Packet) -> Result<(), String> {
        let written = packet.write(&mut self.bytes, usize::MAX);
        written.map(drop).map_err(|error| format!("cannot write an MQTT packet: {error}"))
    }

    pub(super) fn take(&mut self, frames: Vec<OwnedFrame>) {
        self.waiting.extend(frames);
    }

    /// Turns the frames that may go now into packets, and pings if that is due.
    pub(super) fn advance(&mut self) -> Result<(), String> {
        let now = Instant::now();
        while self.in_flight.len() < MAX_IN_FLIGHT
            && let Some(frame) = self.waiting.pop_front()
        {
            if let Some(will) = self.settings.will.as_ref().filter(|it| it.channel == frame.channel)
            {
                self.is_will_needed = will.payload != frame.bytes;
            }
            let topic = &self.settings.publish[frame.channel];
            let mut publish = Publish::new(&topic.name, topic.level(), &*frame.bytes);
            publish.retain = topic.is_retained;
            if topic.qos == 0 {
                self.unpinged.push(frame);
            } else {
                publish.pkid = self.next_id();
                self.in_flight.push_back((publish.pkid, now, frame));
            }
            self.put(Packet::Publish(publish))?;
        }
        if self.next_ping().is_some_and(|at| at <= now || !self.unpinged.is_empty()) {
            (self.ping, self.last_ping) = (Some((now, std::mem::take(&mut self.unpinged))), now);
            self.put(Packet::PingReq)?;
        }
        Ok(())
    }

    pub(super) fn next_id(&mut self) -> u16 {
        loop {
            self.last_id = self.last_id % u16::MAX + 1;
            if self.in_flight.iter().all(|(id, ..)| *id != self.last_id) {
                return self.last_id;
            }
        }
    }

    pub(super) fn next_ping(&self) -> Option<Instant> {
        self.ping.is_none().then(|| self.last_ping + self.settings.keepalive / 2)
    }

    /// When the oldest packet left that is still not answered.
    pub(super) fn unanswered_since(&self) -> Option<Instant> {
        let oldest = self.in_flight.front().map(|(_, at, _)| *at);
        oldest.into_iter().chain(self.ping.as_ref().map(|(at, _)| *at)).min()
    }

    pub(super) fn ping_answered(&mut self) {
        if let Some((_, frames)) = self.ping.take() {
            self.outlet.sent(&frames);
        }
    }

    pub(super) fn acknowledged(&mut self, id: u16) {
        let position = self.in_flight.iter().position(|(it, ..)| *it == id);
        if let Some((.., frame)) = position.and_then(|at| self.in_flight.remove(at)) {
            self.outlet.sent(&[frame]);
        }
    }

    pub(super) fn unconfirmed(&self) -> usize {
        let pinged = self.ping.as_ref().map_or(0, |(_, frames)| frames.len());
        self.waiting.len() + self.in_flight.len() + self.unpinged.len() + pinged
    }

    /// Takes leave, which makes the broker discard the will, unless that has work to do.
    pub(super) fn take_leave(&mut self) -> Result<(), String> {
        if self.is_will_needed { Ok(()) } else { self.put(Packet::Disconnect) }
    }
}

/// Nothing of one connection goes out on the next.
impl Drop for Outbox<'_> {
    fn drop(&mut self) {
        self.outlet.context.lose(self.unconfirmed(), "the broker did not confirm them");
    }
}
