//! `sends` and `expects`: the frames are sorted into one endpoint for each link that they use.

mod checks;
mod fields;
mod frame;
mod words;

use std::collections::HashSet;
use std::sync::Arc;

use devsgw_adapters::LinkSettings;
use devsgw_codecs::layout::{Layout, Layouts};
use devsgw_codecs::{Codec, Framing, PortFormat, Type};

use super::draft::{Direction, Draft, NewPort};
use super::links::{self, Channel, Written};
use super::ports::Declared;
use super::{formats, pauses};
use crate::plan::{EndpointKind, Expected, LaidOut, Linked, QueueRule};
use crate::yaml::{Fields, Item, Key, Shape, key};
use frame::Ports;

pub const KEYS: &[Key] = &[
    key("sends", Shape::Many(&frame::SHAPE), "The layouts of the frames that it sends."),
    key("expects", Shape::Many(&frame::SHAPE), "The layouts of the frames that it must be sent."),
];

/// Each pair of them is compared, and each frame may be tried on all.
const MAX_LAYOUTS: usize = 256;

/// A port that a layout may name.
struct Member<'a> {
    declared: Declared<'a>,
    new: NewPort,
    format: PortFormat,
}

/// One entry of `sends` or `expects`.
struct Frame<'a> {
    direction: Direction,
    options: Fields<'a>,
    written: Written<'a>,
    link: LinkSettings,
    channel: Channel,
    /// Which of the component's members it carries.
    members: Vec<usize>,
}

struct Reader<'a, 'b> {
    name: Item<'a>,
    fields: &'b Fields<'a>,
    members: Vec<Member<'a>>,
}

/// Adds the endpoints of a component's layouts, and gives back the ports that are in none.
pub fn read<'a>(
    name: Item<'a>,
    fields: &Fields<'a>,
    link: Option<&Written<'a>>,
    declared: Vec<Declared<'a>>,
    draft: &mut Draft<'a>,
) -> Vec<Declared<'a>> {
    if KEYS.iter().all(|key| fields.get(key.name).is_none()) {
        return declared;
    }
    let has_link =
        |port: &Declared<'_>| links::KEYS.iter().any(|it| port.options.get(it.name).is_some());
    let has_inputs = declared.iter().any(|port| port.direction == Direction::Input);
    let (apart, declared): (Vec<_>, Vec<_>) = declared.into_iter().partition(has_link);
    let reader = Reader { name, fields, members: declared.into_iter().map(Member::new).collect() };
    checks::foreign_keys(&reader, !apart.is_empty());

    let frames =
        [Direction::Output, Direction::Input].map(|direction| reader.frames(direction, link));
    let is_whole = frames.iter().flatten().all(Option::is_some);
    let mut groups = Vec::<Vec<Frame<'a>>>::new();
    for frame in frames.into_iter().flatten().flatten() {
        match groups.iter_mut().find(|group| group[0].link == frame.link) {
            Some(group) => group.push(frame),
            None => groups.push(vec![frame]),
        }
    }
    let mut placed = HashSet::new();
    for group in &groups {
        let mut members: Vec<_> = group.iter().flat_map(|frame| frame.members.clone()).collect();
        members.sort_unstable();
        members.dedup();
        if let Some(twice) = members.iter().find(|it| placed.contains(*it)) {
            let port = &reader.members[*twice].declared;
            port.key.refuse(
                format!("`{}` is in frames of two links", port.name),
                "give each link a port of its own",
            );
            continue;
        }
        placed.extend(members.iter().copied());
        reader.add(group, &members, has_inputs, draft);
    }
    // They get an endpoint all the same, so that couplings to them add no further error.
    let left = reader.members.iter().enumerate().filter(|(at, _)| !placed.contains(at));
    let left: Vec<_> = left.map(|(_, member)| member).collect();
    left.iter().filter(|_| is_whole).for_each(|member| checks::left_out(member));
    if !left.is_empty() {
        let ports = left.into_iter().map(|member| member.new.clone()).collect();
        draft.add_endpoint(EndpointKind::Linked(Linked::default()), None, name, None, ports);
    }
    apart
}

impl<'a> Member<'a> {
    fn new(declared: Declared<'a>) -> Self {
        let new = declared.resolve(QueueRule::default());
        // A type that was refused has a stand-in, so that the layout's other mistakes are found too.
        let ty = new.port.ty.clone().unwrap_or(Type::F64);
        let mut format = PortFormat::new(declared.name, ty, Codec::Text);
        format.names.clone_from(&new.port.names);
        Self { declared, new, format }
    }
}

impl<'a> Reader<'a, '_> {
    /// Those of `members` that have this direction.
    fn only(&self, direction: Direction, members: impl Iterator<Item = usize>) -> Vec<usize> {
        members.filter(|it| self.members[*it].declared.direction == direction).collect()
    }

    fn ports(&self, direction: Direction, members: &[usize]) -> Ports<'a> {
        let others = self.members.iter().filter(|it| it.declared.direction != direction);
        Ports {
            direction,
            formats: members.iter().map(|it| self.members[*it].format.clone()).collect(),
            opposite: others.map(|it| it.declared.name).collect(),
        }
    }

    /// `None` stands for one with a mistake.
    fn frames(&self, direction: Direction, link: Option<&Written<'a>>) -> Vec<Option<Frame<'a>>> {
        let Some(list) = self.fields.get(direction.layouts_key()) else { return Vec::new() };
        if list.list().len() > MAX_LAYOUTS {
            return vec![
                list.error(format_args!("a component has at most {MAX_LAYOUTS} layouts each way")),
            ];
        }
        let members = self.only(direction, 0..self.members.len());
        let ports = self.ports(direction, &members);
        let frame = |item| {
            let options = frame::options(item)?;
            let layout = frame::read(&options, &ports);
            let written = Written::choose(links::find(&options)?, link, self.name, direction)?;
            let component = self.name.text()?;
            Some(Frame {
                direction,
                link: written.settings(component, direction)?,
                channel: written.channel(component, direction.layouts_key(), direction)?,
                members: layout?.ports().into_iter().map(|port| members[port]).collect(),
                options,
                written,
            })
        };
        list.list().into_iter().map(frame).collect()
    }

    /// The frames of one direction, each with its channel, which this also adds to the link.
    /// They are read a second time, so that they name their ports by the slots of this link.
    fn layouts<'f>(
        group: &'f [Frame<'a>],
        ports: &Ports<'_>,
        link: &mut LinkSettings,
    ) -> Vec<(&'f Frame<'a>, Layout, usize)> {
        let (mut channels, mut layouts) = (Vec::new(), Vec::new());
        for frame in group.iter().filter(|frame| frame.direction == ports.direction) {
            if !channels.contains(&&frame.channel) {
                channels.push(&frame.channel);
                let express = frame.written.options.read("express", Item::flag);
                frame.channel.add_to(link, frame.direction, express.unwrap_or(false));
            }
            let channel = channels.iter().position(|it| **it == frame.channel).unwrap_or(0);
            layouts.extend(frame::read(&frame.options, ports).map(|it| (frame, it, channel)));
        }
        layouts
    }

    /// For what is received, and for what is sent. `None` leaves it to the layouts.
    fn framings(&self, written: &Written<'_>) -> Option<(Framing, Framing)> {
        let given = self.fields.get("framing");
        given.filter(|_| written.is_packets()).inspect(|item| written.refuse_framing(*item));
        match given.and_then(formats::framing) {
            Some(Framing::Fixed(0)) => None,
            Some(fixed @ Framing::Fixed(_)) => Some((fixed, Framing::Chunks)),
            Some(framing) => Some((framing.clone(), framing)),
            None => written.keeps_frames_apart().then_some((Framing::Chunks, Framing::Chunks)),
        }
    }

    fn add(&self, group: &[Frame<'a>], members: &[usize], has_inputs: bool, draft: &mut Draft<'a>) {
        let (written, mut link) = (&group[0].written, group[0].link.clone());
        let framings = self.framings(written);
        let [outputs, inputs] = [Direction::Output, Direction::Input]
            .map(|direction| self.only(direction, members.iter().copied()));
        let (reads, writes) =
            (self.ports(Direction::Output, &outputs), self.ports(Direction::Input, &inputs));
        let (sends, expects) =
            (Self::layouts(group, &reads, &mut link), Self::layouts(group, &writes, &mut link));
        checks::readable(&sends, &reads.formats, framings.as_ref().map(|(read, _)| read));

        let mut channels = Vec::<Layouts>::new();
        for (_, layout, channel) in sends {
            channels.resize_with(channels.len().max(channel + 1), || {
                Layouts::new(reads.formats.clone(), Vec::new())
            });
            channels[channel].layouts.push(layout);
        }
        let inputs: Vec<_> = inputs.iter().map(|it| &self.members[*it]).collect();
        let initial = |it: &&Member<'_>| {
            it.declared
                .options
                .read("initial", |item| item.value(Some(it.format.ty()), &it.format.names))
        };
        let expected = |(frame, layout, channel): &(&Frame<'_>, Layout, usize)| Expected {
            layout: layout.clone(),
            channel: *channel,
            every: frame.options.read("every", Item::period),
        };
        let laid_out = LaidOut {
            sends: channels.into_iter().map(Arc::new).collect(),
            expects: expects.iter().map(expected).collect(),
            initial: inputs.iter().map(initial).collect(),
            inputs: writes.formats,
            pace: self.fields.read("pace", Item::duration),
            ends_json: framings.is_none(),
        };
        let by_layouts = laid_out.sends.first().cloned().map_or(Framing::Chunks, Framing::Layouts);
        let (read_framing, framing) = framings.unwrap_or((by_layouts, Framing::Chunks));
        checks::writable(&expects, &laid_out, &inputs, &framing);

        let has = |direction| group.iter().any(|frame| frame.direction == direction);
        written.check_udp(&link, has, has);
        written.check_session(&link, draft);
        let pauses =
            pauses::read(self.fields, written, &link, &read_framing, has(Direction::Output));
        let is_stream = laid_out.ends_json;
        let mut linked =
            Linked { framing, reads: reads.formats, layouts: Some(laid_out), ..Linked::default() };
        written.complete(&mut link, &mut linked, self.fields, has_inputs);
        if let Some(stream) = link.stream_mut() {
            // BLE takes `Chunks` to mean that a frame must not be split.
            let is_unread = is_stream && read_framing == Framing::Chunks;
            (stream.framing, stream.pauses) =
                (if is_unread { Framing::Line } else { read_framing }, pauses);
        }
        let port = |member: &usize| {
            let Member { declared, new, .. } = &self.members[*member];
            NewPort { priority: written.priority(declared).unwrap_or(new.priority), ..new.clone() }
        };
        let ports = members.iter().map(port).collect();
        draft.add_endpoint(EndpointKind::Linked(linked), Some(link), written.key, None, ports);
    }
}
