//! The ports that share a link, and whether their frames can be told apart.

use std::collections::HashMap;

use devsgw_adapters::LinkSettings;
use devsgw_codecs::{Codec, Envelope, Framing, PortFormat, Type};

use super::draft::{Direction, NewPort};
use super::links::{Channel, Written};
use super::ports::Declared;
use crate::yaml::Item;

pub struct Member<'a> {
    pub declared: Declared<'a>,
    pub new: NewPort,
    pub format: PortFormat,
    pub channel: Channel,
    pub express: bool,
}

pub struct Group<'a> {
    pub written: Written<'a>,
    pub link: LinkSettings,
    pub envelope: Envelope,
    pub framing: Option<(Item<'a>, Framing)>,
    pub members: Vec<Member<'a>>,
}

impl<'a> Group<'a> {
    pub fn join(&mut self, mut other: Self) {
        let framing = |group: &Self| group.framing.as_ref().map(|(_, framing)| framing.clone());
        if other.envelope != self.envelope || framing(&other) != framing(self) {
            let (first, help) = (
                self.members[0].declared.name,
                "give the port a link of its own, or the same settings",
            );
            other.members[0].declared.key.refuse(
                format!("this shares its link with `{first}`, but not its envelope and framing"),
                help,
            );
        }
        self.members.append(&mut other.members);
    }

    pub fn ports(&self, direction: Direction) -> impl Iterator<Item = &Member<'a>> {
        self.members.iter().filter(move |member| member.declared.direction == direction)
    }

    pub fn is_binary(&self) -> bool {
        matches!(self.envelope, Envelope::NetworkMsg(_) | Envelope::Native)
            || self.members.iter().any(|it| it.format.codec.is_binary())
    }

    /// The length that all received frames have.
    pub fn fixed_length(&self) -> usize {
        let mut lengths =
            self.ports(Direction::Output).map(|it| self.envelope.fixed_length(&it.format));
        let first = lengths.next().unwrap_or(Some(1));
        first.filter(|_| lengths.all(|length| length == first)).unwrap_or_else(|| {
            let at = self.framing.as_ref().map_or(self.written.key, |(item, _)| *item);
            at.refuse(
                "the outputs' frames are not all of one length",
                "use `framing: length`, or give `network-msg` a `size`",
            );
            1
        })
    }

    pub fn check(&self, read_framing: &Framing, spreads: bool) {
        self.members.iter().for_each(|member| self.check_port(member));
        [Direction::Output, Direction::Input]
            .into_iter()
            .for_each(|direction| self.check_distinct(direction));
        let has = |direction| self.ports(direction).next().is_some();
        let is_native = self.envelope == Envelope::Native;
        let answers = |other| !spreads && (has(other) || is_native);
        self.written.check_udp(&self.link, has, answers);
        // Over Zenoh, gateways ask for no receipts, and so never send a last message again.
        if let (LinkSettings::Zenoh(zenoh), true) = (&self.link, is_native)
            && let Some(endpoint) = zenoh.session.lossy_endpoint()
        {
            self.written.key.refuse(
                format!("the `native` envelope needs a Zenoh link that loses nothing, and `{endpoint}` may"),
                "use `tcp/` or `tls/`, or a `udp` or `serial` link in place of `zenoh`",
            );
        }
        // A broker hides who comes and goes, and the rule between gateways rests on knowing that.
        if is_native && matches!(self.link, LinkSettings::Mqtt(_)) {
            self.written.key.refuse(
                "the `native` envelope does not go over MQTT",
                "join gateways by `udp`, `tcp` or `zenoh`, or make them `nodes` of one file",
            );
        }
        if matches!(read_framing, Framing::Prefixes(_)) {
            self.check_splitting();
        }
        let Some((item, framing)) = &self.framing else { return };
        let takes_any_frame = matches!(framing, Framing::Cobs | Framing::Length(2.., _));
        if self.written.is_packets() {
            self.written.refuse_framing(*item);
        } else if (*framing == Framing::Line && self.is_binary())
            || (self.envelope == Envelope::Native && !takes_any_frame)
        {
            item.refuse("this framing cannot carry these binary frames", "use `length` or `cobs`");
        }
    }

    fn check_port(&self, Member { declared, format, .. }: &Member<'_>) {
        let (name, at) = (declared.name, declared.key);
        if let Err(cause) = format.codec.check(format.ty()) {
            at.refuse(format!("this codec cannot carry {}", format.ty()), cause);
        }
        match self.envelope {
            Envelope::NetworkMsg(_) if declared.options.get("id").is_none() => {
                at.refuse(
                    format!("`network-msg` needs an id for `{name}`"),
                    format!("write `{{ id: 1, type: {} }}`", format.ty()),
                );
            }
            Envelope::NetworkMsg(layout) => {
                if layout.size.is_some()
                    && matches!(format.codec, Codec::Raw(_))
                    && ends_in_bounded(format.ty())
                {
                    at.refuse(
                        format!(
                            "the zeros that fill the frame to its `size` would be items of `{name}`"
                        ),
                        "remove `size`, or use a layout with a `count`",
                    );
                }
                if layout.size.is_some()
                    && matches!(format.codec, Codec::Raw(_))
                    && format.ty().is_picture()
                {
                    at.refuse(
                        format!(
                            "the zeros that fill the frame to its `size` would be pixels of `{name}`"
                        ),
                        "remove `size`, or give the picture a link of its own",
                    );
                }
                let needed = Envelope::None.fixed_length(format).unwrap_or(0) + layout.header();
                if layout.size.is_some_and(|size| size < needed) {
                    at.refuse(
                        format!("`{name}` needs {needed} bytes, more than the envelope's `size`"),
                        "raise `size`",
                    );
                }
            }
            Envelope::Text if name.contains(',') => {
                at.refuse("in the `text` envelope a comma ends the port's name", "rename the port")
            }
            Envelope::Json if format.codec != Codec::Json => {
                at.refuse("the `json` envelope holds JSON values only", "remove `codec`")
            }
            Envelope::Native if format.codec != Codec::Postcard => {
                at.refuse("the `native` envelope holds postcard values only", "remove `codec`")
            }
            _ => {}
        }
        if let Some(length) = self.envelope.fixed_length(format).filter(|length| *length > 65_507) {
            at.refuse(
                format!("a frame of `{name}` would have {length} bytes, and the limit is 65507"),
                "split the port",
            );
        }
    }

    fn check_distinct(&self, direction: Direction) {
        let (mut ids, mut channels) = (HashMap::new(), HashMap::new());
        for Member { declared, format, channel, .. } in self.ports(direction) {
            if let (Envelope::NetworkMsg(_), Some(id)) = (self.envelope, declared.options.get("id"))
                && id
                    .scalar()
                    .is_some_and(|text| text.starts_with(|c: char| c == '-' || c.is_ascii_digit()))
                && let Some(first) = ids.insert(format.id, declared.name)
            {
                id.refuse(
                    format!("duplicate port id {}", format.id),
                    format!("`{first}` has it too"),
                );
            }
            if self.envelope == Envelope::None
                && let Some(first) = channels.insert(channel, declared.name)
            {
                declared.key.refuse(
                    format!(
                        "with no envelope, `{}` cannot be told apart from `{first}`",
                        declared.name
                    ),
                    format!(
                        "if one frame has both, give its layout: `{}: [fields: [{first}, {}]]`; \
                         if each has a frame of its own, set `envelope` to `network-msg`, `text` \
                         or `json`, or give each port its own link",
                        direction.layouts_key(),
                        declared.name
                    ),
                );
            }
        }
    }

    /// Whether `a,1b,2` can be split in one way only.
    fn check_splitting(&self) {
        let could_be_value = |text: &str| {
            let words = ["nan", "inf", "True", "False"];
            text.chars().all(|c| c.is_ascii_digit() || ".eE+-] ".contains(c))
                || words.iter().any(|word| word.ends_with(text))
        };
        let outputs: Vec<_> = self.ports(Direction::Output).collect();
        for Member { declared, format, .. } in &outputs {
            let name = declared.name;
            let swallows =
                |other: &str| other != name && name.strip_suffix(other).is_some_and(could_be_value);
            let cause = if !format.ty().all_leaves(&Type::is_numeric) {
                "its text could hold a port's name".to_owned()
            } else if let Some(other) = outputs.iter().find(|it| swallows(it.declared.name)) {
                format!("it looks like the end of a number followed by `{}`", other.declared.name)
            } else if could_be_value(name) && outputs.iter().any(|it| it.format.ty().is_list()) {
                "it looks like an element of a list".to_owned()
            } else {
                continue;
            };
            declared.key.refuse(
                format!("xDEVS runs its outputs together, and `{name}` cannot be told apart: {cause}"),
                r#"give its output handler `event_parser=lambda port, value: f"{port},{value}\n"` and set `framing: line` here"#,
            );
        }
    }
}

fn ends_in_bounded(ty: &Type) -> bool {
    match ty {
        Type::Record(_) => ty.items().last().is_some_and(ends_in_bounded),
        _ => matches!(ty, Type::Bounded(..)),
    }
}
