//! What a link needs to know of the ports on it, whatever their frames look like.

use devsgw_adapters::{LinkSettings, Password, PipeSettings, Priority, Publication, TcpSettings};
use devsgw_codecs::{Envelope, MAX_FRAME};

use super::{Channel, Written};
use crate::file::draft::{Direction, Draft};
use crate::file::ports::{self, Declared};
use crate::plan::Linked;
use crate::yaml::{Fields, Item};

impl Channel {
    /// Makes this the link's next channel of that direction.
    pub fn add_to(&self, link: &mut LinkSettings, direction: Direction, express: bool) {
        match (link, self.clone(), direction) {
            (LinkSettings::Zenoh(zenoh), Self::Key(key), Direction::Output) => {
                zenoh.subscribe.push(key)
            }
            (LinkSettings::Zenoh(zenoh), Self::Key(key), Direction::Input) => {
                zenoh.publish.push(Publication { express, ..Publication::new(key) })
            }
            (LinkSettings::Mqtt(mqtt), Self::Topic(topic), Direction::Output) => {
                mqtt.subscribe.push(topic)
            }
            (LinkSettings::Mqtt(mqtt), Self::Topic(topic), Direction::Input) => {
                mqtt.publish.push(topic)
            }
            (LinkSettings::Ble(ble, _), Self::Characteristic(uuid), Direction::Output) => {
                ble.notify.push(uuid)
            }
            (LinkSettings::Ble(ble, _), Self::Characteristic(uuid), Direction::Input) => {
                ble.write.push(uuid)
            }
            _ => {}
        }
    }
}

impl<'a> Written<'a> {
    /// The link of a port or a layout: its `own`, or else that of the component with this `name`.
    pub fn choose(
        own: Option<Self>,
        of_component: Option<&Self>,
        name: Item<'a>,
        direction: Direction,
    ) -> Option<Self> {
        own.iter().for_each(|own| own.check_direction(direction));
        own.map(|own| own.over(of_component)).or(of_component.cloned()).or_else(|| {
            let help = "add `udp`, `tcp`, `zenoh`, `mqtt`, `serial`, `rfcomm`, `ble` or `stdio`";
            name.error_with(format!("`{}` has no link", name.text()?), help)
        })
    }

    /// Whether it is no byte stream.
    pub fn is_packets(&self) -> bool {
        matches!(self.kind, "udp" | "zenoh" | "mqtt")
    }

    /// Whether it needs no framing.
    pub fn keeps_frames_apart(&self) -> bool {
        self.is_packets() || self.options.get("characteristic").is_some()
    }

    pub fn refuse_framing(&self, at: Item<'_>) {
        at.refuse(format!("`{}` keeps frames apart by itself", self.kind), "remove `framing`");
    }

    /// The link's priority, for a port that names none.
    pub fn priority(&self, port: &Declared<'_>) -> Option<Priority> {
        let own = port.options.get("priority");
        self.options.get("priority").filter(|_| own.is_none()).and_then(ports::priority)
    }

    /// `has` says whether there are ports of a direction, and `answers` whether what goes that way
    /// shows the other side where to send.
    pub fn check_udp(
        &self,
        link: &LinkSettings,
        has: impl Fn(Direction) -> bool,
        answers: impl Fn(Direction) -> bool,
    ) {
        let (at, LinkSettings::Udp(udp)) = (self.key, link) else { return };
        if has(Direction::Input) && udp.peer.is_none() && !answers(Direction::Output) {
            at.refuse("the gateway cannot learn where to send this link's inputs", "add `peer`");
        }
        if has(Direction::Output) && udp.listen.is_none() && !answers(Direction::Input) {
            at.refuse("nothing could reach the gateway with this link's outputs", "add `listen`");
        }
        if udp
            .listen
            .iter()
            .chain(&udp.peer)
            .any(|it| it.port.checked_add(udp.more_ports).is_none())
        {
            at.refuse("the consecutive ports run past 65535", "start at a lower port");
        }
    }

    /// Reads the files and the password that the link names, which only its own node has.
    pub fn check_session(&self, link: &LinkSettings, draft: &mut Draft<'_>) {
        if draft.only_node.is_some_and(|node| draft.component().node != Some(node)) {
            return;
        }
        let report = |name, checked: Result<(), String>| {
            if let Err(cause) = checked {
                self.options.get(name).unwrap_or(self.key).error::<()>(cause);
            }
        };
        match link {
            LinkSettings::Zenoh(zenoh) => report("config", zenoh.session.check()),
            LinkSettings::Mqtt(mqtt) => {
                report("tls", mqtt.check());
                let password = mqtt.password.as_ref().map_or(Ok(()), Password::check);
                report("password_env", password.map_err(String::from));
            }
            _ => {}
        }
    }

    /// Settles what depends on all the ports of the link, once `linked` has them.
    pub fn complete(
        &self,
        link: &mut LinkSettings,
        linked: &mut Linked,
        component: &Fields<'_>,
        component_has_inputs: bool,
    ) {
        let hears =
            !linked.reads.is_empty() || linked.layouts.iter().any(|it| !it.sends.is_empty());
        linked.needs_connection = true;
        match link {
            LinkSettings::Udp(udp) => {
                (linked.needs_connection, linked.answers_latest_sender) =
                    (false, udp.peer.is_none());
            }
            LinkSettings::Stdio(_, stream) if component.get("program").is_some() => {
                let reads = hears || linked.envelope == Envelope::Native;
                *link = LinkSettings::Pipes(PipeSettings { reads }, stream.clone());
            }
            LinkSettings::Mqtt(_) => {
                (linked.is_brokered, linked.max_frame) = (true, Some(MAX_FRAME));
                linked.has_keys = true;
            }
            LinkSettings::Zenoh(zenoh) => {
                super::zenoh::label(zenoh, linked);
                linked.has_keys = true;
            }
            LinkSettings::Stdio(stdio, _) => stdio.reads = hears,
            // Where a tool connects only once it has something to say, its other connection tells more.
            LinkSettings::Tcp(TcpSettings::Listen(..), _)
                if self.options.get("connect").is_some() =>
            {
                linked.needs_connection = !component_has_inputs;
            }
            _ => {}
        }
    }
}
