//! From a frame to the messages in it.

use std::collections::HashMap;

use super::mismatch::{envelope_cure, type_of};
use super::network_msg::type_cure;
use super::{Envelope, PortFormat, native};
use crate::codec::{json, printed_text};
use crate::user_text::{closest, excerpt};
use crate::{MAX_FRAME, Type, Value, WireError};

/// How many ports a sender is told of at once. The others follow when those are mended.
const MAX_MISFITS: usize = 8;
/// No file has a longer name for a port.
const MAX_NAME: usize = 100;

/// One thing that a frame held. Ports are indices into the reader's list.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub enum Found<'a> {
    /// A native header. Its messages follow.
    Header(native::Header),
    /// A port and its value.
    Message(usize, &'a Value),
    /// A frame, or one message of a bag, that could not be read; with its port if that could.
    Refused(Option<usize>, WireError),
    /// A port's first value looks like nonsense, and this change of settings would make sense of it.
    Doubt(usize, String),
    /// Said once: the port's frames have spare bytes that make sense as this other type.
    Longer(usize, String),
    /// A native frame with another gateway's state.
    State(native::Header, native::State),
    /// A native frame with messages that are sent again. They follow.
    Resend(native::Header, native::Resend),
}

/// Reads the frames of one link. It allocates nothing for numbers in binary codecs.
#[derive(Debug)]
pub struct FrameReader {
    envelope: Envelope,
    ports: Vec<PortFormat>,
    latest: Vec<Option<Value>>,
    /// For each port, whether its spare bytes have had their warning.
    was_longer: Vec<bool>,
    by_id: Vec<(i32, usize)>,
    by_name: HashMap<String, usize>,
    /// For each port, the last fingerprint that was not its own, and the type that it stands for.
    other_types: HashMap<usize, ([u8; 2], Option<Type>)>,
    misfits: Vec<native::Misfit>,
}

impl FrameReader {
    /// A reader for the frames of these outputs.
    pub fn new(envelope: Envelope, ports: Vec<PortFormat>) -> Self {
        let mut by_id: Vec<_> = ports.iter().map(|port| port.id).zip(0..).collect();
        by_id.sort_unstable();
        let by_name = ports.iter().map(|port| port.name.clone()).zip(0..).collect();
        Self {
            envelope,
            latest: vec![None; ports.len()],
            was_longer: vec![false; ports.len()],
            ports,
            by_id,
            by_name,
            other_types: HashMap::new(),
            misfits: Vec::new(),
        }
    }

    /// The position of the port of this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// Reports what `frame` holds, in order. `channel` is its port if the envelope names none.
    pub fn read(&mut self, channel: usize, frame: &[u8], report: &mut impl FnMut(Found<'_>)) {
        if let Err(error) = self.open(channel, frame, report) {
            report(Found::Refused(None, self.explain(error, frame)));
        }
    }

    /// The ports of another gateway whose messages were refused since the last call.
    pub fn take_misfits(&mut self) -> Vec<native::Misfit> {
        std::mem::take(&mut self.misfits)
    }

    /// Another envelope explains a frame better than any change within this one.
    #[cold]
    fn explain(&self, error: WireError, frame: &[u8]) -> WireError {
        match (envelope_cure(self.envelope, frame, |name| self.by_name.contains_key(name)), error) {
            (None, error) => error,
            (cure, WireError::WithCure(error, _)) => error.with_cure(cure),
            (cure, error) => error.with_cure(cure),
        }
    }

    fn open(
        &mut self,
        channel: usize,
        frame: &[u8],
        report: &mut impl FnMut(Found<'_>),
    ) -> Result<(), WireError> {
        if frame.len() > MAX_FRAME {
            return Err(WireError::TooLong(frame.len()));
        }
        match self.envelope {
            Envelope::None if channel >= self.ports.len() => {
                return Err(WireError::malformed("no output is declared on this link"));
            }
            Envelope::None => self.decode(channel, frame, frame, report),
            Envelope::NetworkMsg(layout) => {
                let id = layout.read_id(frame)?;
                let index = self.with_id(id).ok_or_else(|| {
                    let endian = layout.endian.opposite().name();
                    WireError::UnknownId(id).with_cure(self.with_id(id.swap_bytes()).map(|_| {
                        format!(
                            "it would fit in the other byte order: \
                             set `envelope: {{ network-msg: {{ endian: {endian} }} }}`"
                        )
                    }))
                })?;
                let bytes = frame.get(layout.header()..).unwrap_or_default();
                self.deliver(index, frame, bytes, report, |port, value| {
                    layout.read_value(port, frame, value)
                });
            }
            Envelope::Text => {
                let comma = frame.iter().position(|byte| *byte == b',');
                let comma = comma.ok_or_else(|| WireError::malformed("expected `port,value`"))?;
                let index = self.named(printed_text(&frame[..comma])?.trim())?;
                self.decode(index, frame, &frame[comma + 1..], report);
            }
            Envelope::Json => {
                let text = json::quote_non_finite(printed_text(frame)?);
                let object: json::Object<'_> = json::parse(&text)?;
                let name = object.field("port")?.get();
                let index = self.named(&json::parse(name).unwrap_or_else(|_| name.to_owned()))?;
                self.decode(index, frame, object.field("value")?.get().as_bytes(), report);
            }
            Envelope::Native => {
                let (header, preamble, mut items) = native::Header::read(frame)?;
                report(match preamble {
                    native::Preamble::None => Found::Header(header),
                    native::Preamble::State(state) => Found::State(header, state),
                    native::Preamble::Resend(resend) => Found::Resend(header, resend),
                });
                while !items.is_empty() {
                    self.native_item(frame, native::read_item(&mut items)?, report);
                }
            }
        }
        Ok(())
    }

    fn native_item(
        &mut self,
        frame: &[u8],
        item: native::Item<'_>,
        report: &mut impl FnMut(Found<'_>),
    ) {
        let (name, fingerprint, bytes) = item;
        match self.named(name) {
            Ok(index) if self.ports[index].fingerprint() == fingerprint => {
                self.decode(index, frame, bytes, report);
            }
            Ok(index) => {
                self.note_misfit(name, Some(self.ports[index].ty().to_string()));
                report(Found::Refused(Some(index), self.other_type(index, fingerprint, bytes)));
            }
            Err(error) => {
                self.note_misfit(name, None);
                report(Found::Refused(None, error));
            }
        }
    }

    fn note_misfit(&mut self, port: &str, own_type: Option<String>) {
        let misfit = native::Misfit {
            port: port.chars().take(MAX_NAME).collect(),
            own_type: own_type.as_deref().map(excerpt),
        };
        if self.misfits.len() < MAX_MISFITS && !self.misfits.contains(&misfit) {
            self.misfits.push(misfit);
        }
    }

    fn other_type(&mut self, index: usize, fingerprint: [u8; 2], bytes: &[u8]) -> WireError {
        if self.other_types.get(&index).is_none_or(|(known, _)| *known != fingerprint) {
            self.other_types.insert(index, (fingerprint, type_of(fingerprint, bytes)));
        }
        let (name, own) = (&self.ports[index].name, self.ports[index].ty());
        WireError::Malformed(match &self.other_types[&index].1 {
            Some(other) => format!(
                "the other gateway sends `{name}` as {other}, and here it is {own}: make the two files agree"
            ),
            None => format!(
                "the other gateway gives `{name}` another type than {own}; its own log names both"
            ),
        })
    }

    fn with_id(&self, id: i32) -> Option<usize> {
        self.by_id.binary_search_by_key(&id, |(id, _)| *id).ok().map(|found| self.by_id[found].1)
    }

    fn named(&self, name: &str) -> Result<usize, WireError> {
        self.position(name).ok_or_else(|| {
            // Bounded, because a stranger's flood of wrong names pays for it too.
            let near = closest(name, self.ports.iter().take(32).map(|port| &*port.name));
            WireError::UnknownPort(excerpt(name))
                .with_cure(near.map(|near| format!("did you mean `{near}`?")))
        })
    }

    fn decode(
        &mut self,
        index: usize,
        frame: &[u8],
        bytes: &[u8],
        report: &mut impl FnMut(Found<'_>),
    ) {
        self.deliver(index, frame, bytes, report, |port, value| port.decode(bytes, value));
    }

    /// `bytes` are the part of `frame` that holds the value.
    fn deliver(
        &mut self,
        index: usize,
        frame: &[u8],
        bytes: &[u8],
        report: &mut impl FnMut(Found<'_>),
        decode: impl FnOnce(&PortFormat, &mut Value) -> Result<(), WireError>,
    ) {
        let (port, first) = (&self.ports[index], self.latest[index].is_none());
        let value = self.latest[index].get_or_insert_default();
        if let Err(error) = decode(port, value) {
            self.latest[index].take_if(|_| first);
            return report(Found::Refused(Some(index), self.explain(error, frame)));
        }
        if first {
            let unpadded = matches!(self.envelope, Envelope::NetworkMsg(layout) if layout.pad == 0);
            // Text may be a port's very value.
            let other_envelope = envelope_cure(self.envelope, frame, |_| false)
                .filter(|_| port.codec.is_binary() && port.ty().all_leaves(&Type::is_numeric));
            let advice =
                other_envelope.map(String::from).or_else(|| port.doubt(bytes, value, unpadded));
            if let Some(advice) = advice.filter(|_| self.envelope != Envelope::Native) {
                report(Found::Doubt(index, advice));
            }
        }
        if matches!(self.envelope, Envelope::NetworkMsg(_))
            && !self.was_longer[index]
            && let Some(advice) = type_cure(port, bytes)
        {
            self.was_longer[index] = true;
            report(Found::Longer(index, advice));
        }
        report(Found::Message(index, value));
    }
}
