//! Reading a recording from start to end, in constant memory.

use std::collections::HashMap;
use std::fs::File;
use std::io::{IsTerminal, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use devsgw_codecs::{Codec, Type, Value};
use mcap::McapError;
use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::{channel, raw_image};
use crate::plan::Port;
use crate::runtime::logging::say;

/// Far above any record that devsgw writes, so a damaged length is refused and not allocated.
const MAX_RECORD: usize = 64 << 20;

/// One recorded message.
pub struct Entry<'a> {
    /// From the start of the run.
    pub at: Duration,
    pub port: &'a Port,
    pub is_input: bool,
    pub value: Value,
}

/// What a channel's messages look like.
enum Form {
    /// The record `{value: …}`.
    Wrapped(Type),
    RawImage,
}

impl Form {
    fn read(&self, data: &[u8]) -> anyhow::Result<Value> {
        let Self::Wrapped(ty) = self else { return raw_image::read(data) };
        let mut message = Value::default();
        Codec::Json.decode(ty, data, &mut message)?;
        Ok(message.as_list().and_then(|fields| fields.first()).cloned().unwrap_or_default())
    }
}

#[derive(Default)]
struct Decoder {
    started: Option<u64>,
    /// In format 1, a picture is a record like any other.
    has_raw_images: bool,
    /// Each port, whether it is an input, and the form of its messages.
    channels: HashMap<u16, (Port, bool, Form)>,
}

impl Decoder {
    fn entry(&mut self, record: Record<'_>) -> anyhow::Result<Option<Entry<'_>>> {
        match record {
            Record::Metadata(found) if found.name == channel::METADATA => {
                self.has_raw_images = match found.metadata.get("format").map(String::as_str) {
                    Some(channel::FORMAT) => false,
                    Some(channel::FORMAT_WITH_PICTURES) => true,
                    _ => bail!("a later devsgw made it: update this one"),
                };
                self.started =
                    found.metadata.get("started_ns").and_then(|nanos| nanos.parse().ok());
            }
            Record::Channel(found) => {
                let (port, is_input) =
                    channel::from_metadata(&found.metadata).context("devsgw did not make it")?;
                let fields = port.ty.iter().map(|ty| ("value".into(), ty.clone()));
                let form = match self.has_raw_images && port.is_picture() {
                    true => Form::RawImage,
                    false => Form::Wrapped(Type::Record(fields.collect())),
                };
                self.channels.insert(found.id, (port, is_input, form));
            }
            Record::Message { header, data } => {
                let (port, is_input, form) =
                    self.channels.get(&header.channel_id).context("a message has no channel")?;
                let value =
                    form.read(&data).with_context(|| format!("a message of {port} is damaged"))?;
                let at = Duration::from_nanos(
                    header.log_time.saturating_sub(*self.started.get_or_insert(header.log_time)),
                );
                return Ok(Some(Entry { at, port, is_input: *is_input, value }));
            }
            _ => {}
        }
        Ok(None)
    }
}

/// Calls `each` with every message, in order of time. Of a file that was cut off, with those it has.
pub fn read(
    path: &Path,
    mut each: impl FnMut(Entry<'_>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let unreadable = || format!("cannot read the recording {}", path.display());
    let mut file = File::open(path).with_context(unreadable)?;
    let options = LinearReaderOptions::default()
        .with_record_length_limit(MAX_RECORD)
        .with_validate_chunk_crcs(true);
    let (mut reader, mut decoder) = (LinearReader::new_with_options(options), Decoder::default());
    let mut progress = Progress { total: file.metadata()?.len(), done: 0, shown: Instant::now() };
    while let Some(event) = reader.next_event() {
        match event {
            Ok(LinearReadEvent::ReadRequest(need)) => {
                let len = file.read(reader.insert(need.max(1 << 16))).with_context(unreadable)?;
                reader.notify_read(len);
                progress.advance(len, path);
            }
            Ok(LinearReadEvent::Record { opcode, data }) => {
                let record = mcap::parse_record(opcode, data).with_context(unreadable)?;
                decoder.entry(record).with_context(unreadable)?.map_or(Ok(()), &mut each)?;
            }
            Err(McapError::UnexpectedEof) if decoder.started.is_some() => {
                say(format_args!("warning: {} is cut off; it is read up to there", path.display()));
                break;
            }
            Err(error) => return Err(error).with_context(unreadable),
        }
    }
    Ok(())
}

/// Says how far a long read has come.
struct Progress {
    total: u64,
    done: u64,
    shown: Instant,
}

impl Progress {
    fn advance(&mut self, bytes: usize, path: &Path) {
        self.done += bytes as u64;
        let interval = Duration::from_secs(if std::io::stderr().is_terminal() { 1 } else { 5 });
        if self.shown.elapsed() >= interval {
            self.shown = Instant::now();
            say(format_args!(
                "reading {}: {}%",
                path.display(),
                100 * self.done / self.total.max(1)
            ));
        }
    }
}
