//! Trying a draft as `check` and `run` would: the real compiler, deframer and reader.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, ensure};
use devsgw_adapters::StreamSettings;
use devsgw_codecs::layout::{LayoutReader, Layouts};
use devsgw_codecs::{Deframer, Value, WireError};

use super::capture::Capture;
use super::draft::Draft;
use super::source::Source;
use super::spelling::{glimpse, plural};
use crate::file::{self, Request};

#[derive(Default)]
pub struct Trial {
    pub read: usize,
    pub refused: usize,
    /// The first frames that were refused.
    pub unread: Vec<Vec<u8>>,
    /// By the port's name.
    pub values: HashMap<String, Vec<Value>>,
    read_bytes: usize,
    /// What a board prints as it starts, before the first frame that is read.
    noise_bytes: usize,
    refused_bytes: usize,
}

/// The draft's layouts and how its stream is cut, unless `check` has anything to say.
fn compile(
    draft: &Draft,
    source: &Source,
) -> anyhow::Result<(Arc<Layouts>, Option<StreamSettings>)> {
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let path = folder.path().join("guess.yaml");
    std::fs::write(&path, draft.render(source, None))?;
    let request = Request { files: vec![path], is_check: true, ..Request::default() };
    let (plan, report) = file::compile(&request);
    let findings = report.render(false);
    ensure!(findings.is_empty(), "{findings}");
    let found = plan.iter().flat_map(|plan| &plan.endpoints).find_map(|endpoint| {
        let stream = endpoint.link.clone()?.stream_mut().cloned();
        Some((endpoint.layouts()?.sends.first()?.clone(), stream))
    });
    found.context("the file has no layouts")
}

fn replay(
    capture: &Capture,
    first_byte: usize,
    stream: StreamSettings,
    report: &mut dyn FnMut(&[u8], Option<WireError>),
) {
    let mut deframer = Deframer::new(stream.framing).with_pauses(stream.pauses);
    for (mut silence, place) in capture.pieces.iter().cloned() {
        while let Some(patience) = deframer.patience().filter(|it| *it <= silence) {
            silence -= patience;
            deframer.pause(report);
        }
        let start = first_byte.clamp(place.start, place.end);
        if !deframer.push(&capture.bytes[start..place.end], report) {
            return;
        }
    }
    // The end of the capture may cut a frame short, which is no fault of the draft.
    deframer.finish(deframer.awaits_pause(), &mut |frame, error| {
        if error.is_none() {
            report(frame, None);
        }
    });
}

impl Trial {
    pub fn run(draft: &Draft, source: &Source, capture: &Capture) -> anyhow::Result<Self> {
        let (layouts, stream) = compile(draft, source)?;
        let (mut trial, mut reader) = (Self::default(), LayoutReader::new(layouts.clone()));
        let mut values = vec![Vec::new(); layouts.ports.len()];
        let is_stream = stream.is_some();
        let mut take = |frame: &[u8], error: Option<WireError>| {
            let Some(fit) = error.is_none().then(|| reader.read(frame).ok()).flatten() else {
                return trial.refuse(frame);
            };
            fit.messages.iter().for_each(|(port, value)| values[*port].push(value.clone()));
            // What a stream has before its first frame is one piece, however it was cut.
            if is_stream && trial.read == 0 {
                trial.refused = trial.refused.min(1);
            }
            trial.read += 1;
            trial.read_bytes += frame.len();
        };
        match stream {
            Some(stream) => replay(capture, draft.first_byte, stream, &mut take),
            None => capture.datagrams().into_iter().for_each(|frame| take(frame, None)),
        }
        trial.values = layouts.ports.iter().map(|port| port.name.clone()).zip(values).collect();
        Ok(trial)
    }

    fn refuse(&mut self, frame: &[u8]) {
        self.refused += 1;
        *if self.read == 0 { &mut self.noise_bytes } else { &mut self.refused_bytes } +=
            frame.len();
        if self.unread.len() < 3 {
            self.unread.push(frame.to_vec());
        }
    }

    /// The frames and the values that were read.
    pub fn gain(&self) -> (usize, usize) {
        (self.read, self.values.values().map(Vec::len).sum())
    }

    pub fn is_convincing(&self) -> bool {
        self.read_bytes >= 2 * self.refused_bytes && 8 * self.read_bytes >= self.noise_bytes
    }

    pub fn summary(&self) -> String {
        let few = if (1..10).contains(&self.read) { ", too few to be sure" } else { "" };
        format!("reads {} of {}{few}", self.read, plural(self.read + self.refused, "frame"))
    }

    /// What a port was given, for a comment.
    pub fn values_of(&self, port: &str) -> String {
        let Some(values @ [first, ..]) = self.values.get(port).map(Vec::as_slice) else {
            return String::new();
        };
        let spell = |value: &Value| match value {
            // An `f32` has come as an `f64`, whose further digits mean nothing.
            Value::Float(real) if f64::from(*real as f32) == *real && real.abs() < 1e7 => {
                format!("{:?}", *real as f32)
            }
            Value::Bytes(bytes) => glimpse(bytes),
            other => glimpse(other.to_string().as_bytes()),
        };
        if values.len() > 1 && values.iter().all(|value| value == first) {
            return format!("always {}", spell(first));
        }
        let is_number = |value: &&Value| match value {
            Value::Float(real) => !real.is_nan(),
            other => matches!(other, Value::Int(_)),
        };
        let mut numbers: Vec<_> = values.iter().filter(is_number).collect();
        numbers.sort_by(|a, b| a.as_f64().unwrap_or(0.0).total_cmp(&b.as_f64().unwrap_or(0.0)));
        match numbers[..] {
            [least, .., most] => {
                format!("first {}; from {} to {}", spell(first), spell(least), spell(most))
            }
            _ => format!("first {}", spell(first)),
        }
    }
}
