//! The protocol on one connection: logging in, subscribing, and the answer to each packet.

use std::collections::HashSet;

use devsgw_codecs::{MAX_FRAME, WireError};
use rumqttc::{
    Connect, ConnectReturnCode, LastWill, Packet, PubAck, PubComp, PubRec, PubRel, Publish, QoS,
    SubAck, Subscribe, SubscribeFilter, SubscribeReasonCode,
};
use tokio::time::Instant;

use super::MqttSettings;
use super::inbox::Incoming;
use super::outbox::Outbox;
use crate::link::{Event, Frame};
use crate::outlet::Outlet;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    LoggingIn,
    Subscribing,
    Ready,
}

pub(super) struct Session<'a> {
    settings: &'a MqttSettings,
    outlet: &'a Outlet,
    pub(super) outbox: Outbox<'a>,
    pub(super) stage: Stage,
    began: Instant,
    /// The ids of publications with QoS 2 that have been delivered, and may come again.
    unreleased: HashSet<u16>,
}

impl<'a> Session<'a> {
    /// The session is a clean one, so that the broker keeps no command for the gateway's return.
    pub(super) fn begin(
        settings: &'a MqttSettings,
        client_id: &str,
        outlet: &'a Outlet,
    ) -> Result<Self, String> {
        let mut connect = Connect::new(client_id);
        connect.clean_session = true;
        connect.keep_alive = settings.keepalive.as_secs().try_into().unwrap_or(u16::MAX);
        connect.last_will = settings.will.as_ref().map(|will| {
            let topic = &settings.publish[will.channel];
            LastWill::new(&topic.name, &*will.payload, topic.level(), topic.is_retained)
        });
        match (&settings.user, &settings.password) {
            (Some(user), Some(it)) => connect.set_credentials(user, it.reveal()?.to_owned()),
            (Some(user), None) => connect.set_username(user),
            (None, _) => connect.clear_auth(),
        };
        let mut outbox = Outbox::new(settings, outlet);
        outbox.put(Packet::Connect(connect))?;
        let (stage, began) = (Stage::LoggingIn, Instant::now());
        Ok(Self { settings, outlet, outbox, stage, began, unreleased: HashSet::new() })
    }

    /// When the broker will have taken too long to answer.
    pub(super) fn deadline(&self) -> Option<Instant> {
        let since = match self.stage {
            Stage::Ready => self.outbox.unanswered_since()?,
            _ => self.began,
        };
        Some(since + self.settings.keepalive)
    }

    pub(super) fn handle(&mut self, incoming: Incoming) -> Result<(), String> {
        let packet = match incoming {
            Incoming::Publish(publish, length) if self.stage != Stage::LoggingIn => {
                return self.receive(&publish, length);
            }
            Incoming::Publish(publish, _) => Packet::Publish(publish),
            Incoming::Packet(packet) => packet,
        };
        match (packet, self.stage) {
            (Packet::ConnAck(answer), Stage::LoggingIn) => self.logged_in(answer.code)?,
            (Packet::SubAck(answer), Stage::Subscribing) => self.subscribed(&answer)?,
            (Packet::PingResp, _) => self.outbox.ping_answered(),
            (Packet::PubAck(PubAck { pkid }) | Packet::PubComp(PubComp { pkid }), _) => {
                self.outbox.acknowledged(pkid);
            }
            (Packet::PubRec(it), _) => self.outbox.put(Packet::PubRel(PubRel::new(it.pkid)))?,
            (Packet::PubRel(it), _) => {
                self.unreleased.remove(&it.pkid);
                self.outbox.put(Packet::PubComp(PubComp::new(it.pkid)))?;
            }
            (other, _) => {
                let kind = other.packet_type();
                return Err(format!("it sent a {kind:?} packet, as no MQTT broker would"));
            }
        }
        Ok(())
    }

    fn logged_in(&mut self, code: ConnectReturnCode) -> Result<(), String> {
        use ConnectReturnCode::*;
        let MqttSettings { user, password, subscribe, .. } = self.settings;
        let refusal = match code {
            Success if subscribe.is_empty() => {
                self.become_ready();
                return Ok(());
            }
            Success => {
                let filters =
                    subscribe.iter().map(|it| SubscribeFilter::new(it.name.clone(), it.level()));
                let request = Subscribe { pkid: self.outbox.next_id(), filters: filters.collect() };
                self.stage = Stage::Subscribing;
                return self.outbox.put(Packet::Subscribe(request));
            }
            RefusedProtocolVersion => "the broker does not speak MQTT 3.1.1",
            BadClientId => "the broker refused the client id, or the `keepalive`",
            ServiceUnavailable => "the broker says that it is unavailable",
            _ if password.is_some() => "the broker refused the user or the password",
            _ if user.is_some() => "the broker refused the user: give the link `password_env`",
            _ => "the broker refused a login without a password: give `user` and `password_env`",
        };
        Err(refusal.to_owned())
    }

    fn subscribed(&mut self, answer: &SubAck) -> Result<(), String> {
        for (at, topic) in self.settings.subscribe.iter().enumerate() {
            if !matches!(answer.return_codes.get(at), Some(SubscribeReasonCode::Success(_))) {
                self.outbox.take_leave()?;
                return Err(format!("the broker refused the subscription to `{}`", topic.name));
            }
        }
        self.become_ready();
        Ok(())
    }

    fn become_ready(&mut self) {
        self.stage = Stage::Ready;
        self.outlet.set_connected(true);
        self.outlet.context.connected();
    }

    fn receive(&mut self, publish: &Publish, length: usize) -> Result<(), String> {
        match publish.qos {
            QoS::AtMostOnce => {}
            QoS::AtLeastOnce => self.outbox.put(Packet::PubAck(PubAck::new(publish.pkid)))?,
            QoS::ExactlyOnce => {
                self.outbox.put(Packet::PubRec(PubRec::new(publish.pkid)))?;
                if !self.unreleased.insert(publish.pkid) {
                    return Ok(());
                }
            }
        }
        let topics = &self.settings.subscribe;
        let channel = topics.iter().position(|it| it.name.as_bytes() == publish.topic);
        let frame = Frame { bytes: &publish.payload, ..Frame::default() };
        let Some(channel) = channel else {
            self.outlet.context.tell(Event::Unasked(frame));
            return Ok(());
        };
        let frame = Frame { channel, ..frame };
        self.outlet.context.tell(match publish.retain {
            true if !topics[channel].is_retained => Event::RetainedDropped(frame),
            _ if length > MAX_FRAME => {
                let cause = format!("a payload of {length} bytes, and the limit is {MAX_FRAME}");
                Event::Unframed(Frame { bytes: &[], ..frame }, WireError::Malformed(cause))
            }
            true => Event::Retained(frame),
            false => Event::Received(frame),
        });
        Ok(())
    }
}
