//! A component behind a link: its ports are sorted into one endpoint for each link that they use.

use std::time::Duration;

use devsgw_adapters::LinkSettings;
use devsgw_codecs::{Codec, Endian, Envelope, Framing, PortFormat, Type};

use super::draft::{Direction, Draft, NewPort};
use super::linked_checks::{Group, Member};
use super::links::{self, Written};
use super::ports::Declared;
use super::profile::{self, Profile};
use super::{doubts, formats, layouts, pauses};
use crate::plan::{EndpointKind, Linked, Peer, Transport};
use crate::yaml::{Fields, Item, Key, Shape, key};

pub const KEYS: &[Key] = &[
    key("profile", Shape::Choice(profile::NAMES), "Presets what this tool needs."),
    key("pace", Shape::Duration, "The least time between two messages on each of its links."),
    key("pause", Shape::Duration, "On a byte stream, the silence that ends a partial frame."),
    key(
        "heartbeat",
        Shape::Duration,
        "With the native envelope; a quarter of `timeout` by default.",
    ),
];

/// For a component with heartbeats that names no timeout.
const NATIVE_TIMEOUT: Duration = Duration::from_secs(1);
/// Each number that is spread takes a socket and a thread.
const MAX_SPREAD: usize = 256;

struct Reader<'a, 'b> {
    name: String,
    fields: &'b Fields<'a>,
    link: Option<Written<'a>>,
    profile: Profile,
    /// How many consecutive UDP ports the outputs and the inputs have taken.
    spread: [u16; 2],
}

pub fn read<'a>(
    key: Item<'a>,
    fields: &Fields<'a>,
    mut declared: Vec<Declared<'a>>,
    draft: &mut Draft<'a>,
) -> Option<()> {
    let profile = fields.get("profile").map_or(Some(Profile::default()), profile::read);
    let link = links::find(fields);
    let readable = link.is_some() && profile.is_some();
    let name = draft.component().name.clone();
    let mut reader = Reader {
        name,
        fields,
        link: link.flatten(),
        profile: profile.unwrap_or_default(),
        spread: [0; 2],
    };
    if declared.is_empty() {
        // Then what stands there in place of ports has had its error.
        if ["inputs", "outputs"].iter().filter_map(|name| fields.get(name)).any(Item::is_list) {
            return None;
        }
        return key.error_with(
            format!("`{}` has no ports", reader.name),
            "give it `inputs` or `outputs`; or make it a `model`, `events` or `device`",
        );
    }

    let has_inputs = declared.iter().any(|port| port.direction == Direction::Input);
    if readable {
        declared = layouts::read(key, fields, reader.link.as_ref(), declared, draft);
    }
    let (mut groups, mut unplaced) = (Vec::<Group<'a>>::new(), Vec::new());
    for port in declared {
        if let Some(initial) =
            port.options.key("initial").filter(|_| readable && port.direction == Direction::Input)
        {
            let help = "it is what a frame of `expects` holds at first; remove it";
            draft.report.warn(initial.span(), "`initial` does nothing here", help);
        }
        let new = port.resolve(reader.profile.queue);
        let placed = readable.then(|| reader.place(key, &port, new.clone())).flatten();
        match placed {
            None => unplaced.push(new),
            Some(own) => match groups
                .iter_mut()
                .find(|group| !reader.profile.spreads && group.link == own.link)
            {
                Some(group) => group.join(own),
                None => groups.push(own),
            },
        }
    }
    if unplaced.is_empty() {
        doubts::of_component(fields, &groups);
    }
    for group in groups {
        reader.add(group, has_inputs, draft);
    }
    // They have had their error, and couplings to them should not add another.
    if !unplaced.is_empty() {
        draft.add_endpoint(EndpointKind::Linked(Linked::default()), None, key, None, unplaced);
    }
    Some(())
}

impl<'a> Reader<'a, '_> {
    /// A group of this port alone.
    fn place(
        &mut self,
        component: Item<'a>,
        port: &Declared<'a>,
        mut new: NewPort,
    ) -> Option<Group<'a>> {
        let own = links::find(&port.options)?;
        let written = Written::choose(own.clone(), self.link.as_ref(), component, port.direction)?;
        if let Some(wanted) = self.profile.link.filter(|wanted| *wanted != written.kind) {
            return written.key.error(format_args!("this profile's tool speaks `{wanted}`"));
        }
        let setting = |name| port.options.get(name).or(self.fields.get(name));
        let for_people = written.kind == "stdio" && setting("codec").is_none();
        let usual = self.profile.envelope.unwrap_or(if for_people {
            Envelope::Text
        } else {
            Envelope::None
        });
        let envelope = setting("envelope").map_or(Some(usual), formats::envelope);
        let mut link = written.settings(&self.name, port.direction)?;
        let (envelope, framing) =
            (envelope?, setting("framing").and_then(|item| Some((item, formats::framing(item)?))));
        let codec = setting("codec").map(|item| formats::codec(item, envelope));
        let is_bare_mqtt = written.kind == "mqtt" && envelope == Envelope::None;
        let usual = if is_bare_mqtt { Codec::Text } else { envelope.default_codec() };
        let codec = codec.unwrap_or(Some(self.profile.codec.unwrap_or(usual)))?;

        // A type that was refused has a stand-in, so that the port's other mistakes are found too.
        let mut format =
            PortFormat::new(port.name, new.port.ty.clone().unwrap_or(Type::Bool), codec);
        format.id = port.options.read("id", |it| it.integer(i32::MIN..=i32::MAX)).unwrap_or(0);
        format.is_exact = setting("exact").and_then(Item::flag).unwrap_or(false);
        format.names.clone_from(&new.port.names);
        if let (LinkSettings::Udp(udp), true) = (&mut link, self.profile.spreads) {
            let count = spread_count(format.ty(), port.key)?;
            let taken = &mut self.spread[usize::from(port.direction == Direction::Input)];
            if own.is_none() {
                *udp = udp.shifted(*taken);
                *taken = taken.saturating_add(count);
            }
            *if port.direction == Direction::Input { &mut udp.listen } else { &mut udp.peer } =
                None;
            udp.more_ports = count - 1;
        }
        new.priority = written.priority(port).unwrap_or(new.priority);
        let express =
            port.options.get("express").or(written.options.get("express")).and_then(Item::flag);
        let channel = written.channel(&self.name, port.name, port.direction)?;
        let member = Member {
            declared: port.clone(),
            new,
            format,
            channel,
            express: express.unwrap_or(false),
        };
        Some(Group { written, link, envelope, framing, members: vec![member] })
    }

    fn add(&self, mut group: Group<'a>, component_has_inputs: bool, draft: &mut Draft<'a>) {
        let (read_framing, framing) = self.framings(&group);
        group.check(&read_framing, self.profile.spreads);
        group.written.check_session(&group.link, draft);
        let [reads, writes] = [Direction::Output, Direction::Input]
            .map(|direction| self.formats(&mut group, direction));
        let mut linked = Linked {
            envelope: group.envelope,
            framing,
            spreads: self.profile.spreads && group.members[0].format.ty().item_count().is_some(),
            max_frame: self.profile.max_frame,
            reads: reads.into_iter().map(|(format, _)| format).collect(),
            writes,
            ..Linked::default()
        };
        let hears = !linked.reads.is_empty();
        let pauses = pauses::read(self.fields, &group.written, &group.link, &read_framing, hears);
        group.written.complete(&mut group.link, &mut linked, self.fields, component_has_inputs);
        if let Some(stream) = group.link.stream_mut() {
            (stream.framing, stream.pauses) = (read_framing, pauses);
        }
        let kind = match group.envelope {
            Envelope::Native => EndpointKind::Gateway(self.peer(linked, &group.link, draft)),
            _ => EndpointKind::Linked(linked),
        };
        let pace = self.fields.read("pace", Item::duration).or(self.profile.pace);
        let ports = group.members.into_iter().map(|member| member.new).collect();
        draft.add_endpoint(kind, Some(group.link), group.written.key, pace, ports);
    }

    fn peer(&self, formats: Linked, link: &LinkSettings, draft: &mut Draft<'a>) -> Peer {
        let period = self.fields.read("heartbeat", Item::period);
        let usual = period.map_or(NATIVE_TIMEOUT, |it| 4 * it);
        let timeout = *draft.component().timeout.get_or_insert(usual);
        Peer {
            formats,
            transport: match link {
                LinkSettings::Udp(_) => Transport::Datagrams,
                LinkSettings::Zenoh(_) => Transport::Zenoh,
                _ => Transport::Stream,
            },
            heartbeat: period.unwrap_or(timeout / 4),
            timeout,
            has_own_timeout: self.fields.get("timeout").is_some(),
            node: None,
        }
    }

    /// The formats of one direction with their channels, which this also adds to the link.
    fn formats(&self, group: &mut Group<'a>, direction: Direction) -> Vec<(PortFormat, usize)> {
        let (mut channels, mut formats) = (Vec::new(), Vec::new());
        for member in group.members.iter().filter(|it| it.declared.direction == direction) {
            let Member { format, channel, express, .. } = member;
            if self.profile.spreads && format.ty().item_count().is_some() {
                return format
                    .ty()
                    .items()
                    .map(|ty| PortFormat::new(&format.name, ty.clone(), format.codec))
                    .zip(0..)
                    .collect();
            }
            let known = channels.iter().position(|known| *known == channel);
            formats.push((format.clone(), known.unwrap_or(channels.len())));
            if known.is_some() {
                continue;
            }
            channels.push(channel);
            channel.add_to(&mut group.link, direction, *express);
        }
        formats
    }

    /// For what is received, and for what is sent.
    fn framings(&self, group: &Group<'a>) -> (Framing, Framing) {
        let chosen = group.framing.as_ref().map(|(_, framing)| framing.clone());
        if self.profile.unterminated {
            let prefixes =
                group.ports(Direction::Output).map(|it| format!("{},", it.format.name)).collect();
            return (chosen.unwrap_or(Framing::Prefixes(prefixes)), Framing::Chunks);
        }
        let has_boundaries = group.written.is_packets();
        let is_sized =
            group.members.iter().all(|it| group.envelope.fixed_length(&it.format).is_some());
        let usual = match group.envelope {
            _ if group.written.keeps_frames_apart() => Framing::Chunks,
            _ if !group.is_binary() => Framing::Line,
            Envelope::None if is_sized => Framing::Fixed(0),
            Envelope::NetworkMsg(layout) if layout.size.is_some() => Framing::Fixed(0),
            _ => Framing::Length(4, Endian::Little),
        };
        match chosen.filter(|_| !has_boundaries).unwrap_or(usual) {
            Framing::Fixed(0) => (Framing::Fixed(group.fixed_length()), Framing::Chunks),
            framing => (framing.clone(), framing),
        }
    }
}

fn spread_count(ty: &Type, at: Item<'_>) -> Option<u16> {
    let is_flat =
        ty.is_numeric() || (ty.item_count().is_some() && ty.items().all(Type::is_numeric));
    if !is_flat || ty.leaf_count() > MAX_SPREAD {
        return at.error(format_args!(
            "PowerDEVS's blocks carry a number, or an array of up to {MAX_SPREAD}, and this is {ty}"
        ));
    }
    u16::try_from(ty.leaf_count()).ok()
}
