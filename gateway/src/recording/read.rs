//! Reading a recording from start to end, in constant memory.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Context;
use devsgw_codecs::Value;
use mcap::McapError;
use mcap::records::Record;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::incidents::{self, IncidentMessage};
use super::message::Form;
use super::write::provisional_ending;
use super::{channel, raw_image};
use crate::plan::Port;
use crate::runtime::logging::say;

/// Far above any record that devsgw writes, so a damaged length is refused and not allocated.
const MAX_RECORD: usize = 64 << 20;
/// How often, and how far apart, a file without an ending is looked at: a commit may be under way.
const LOOKS: (u32, Duration) = (10, Duration::from_millis(5));

/// One recorded message.
pub struct Entry<'a> {
    /// From the start of the run.
    pub at: Duration,
    pub port: &'a Port,
    pub is_input: bool,
    pub value: Value,
}

enum Item<'a> {
    Message(Entry<'a>),
    Incident(Duration, &'a str, IncidentMessage),
}

enum Channel {
    /// A picture has no `form`.
    Port {
        port: Port,
        is_input: bool,
        form: Option<Form>,
    },
    Incidents(String),
}

#[derive(Default)]
struct Decoder {
    started: Option<u64>,
    format: u8,
    channels: HashMap<u16, Channel>,
}

impl Decoder {
    fn channel(&self, metadata: &BTreeMap<String, String>) -> Option<Channel> {
        if let Some(kind) = metadata.get(incidents::KIND) {
            return Some(Channel::Incidents(kind.clone()));
        }
        let (port, is_input) = channel::from_metadata(metadata)?;
        let form = match self.format {
            // In format 1, a picture is a record like any other.
            2.. if port.is_picture() => None,
            3.. => Some(Form::new(port.ty.clone()?)),
            _ => Some(Form::before_format_3(port.ty.clone()?)),
        };
        Some(Channel::Port { port, is_input, form })
    }

    fn item(&mut self, record: Record<'_>) -> anyhow::Result<Option<Item<'_>>> {
        match record {
            Record::Metadata(found) if found.name == channel::METADATA => {
                let format = found.metadata.get("format").and_then(|it| it.parse().ok());
                self.format = format
                    .filter(|it| (1..=channel::FORMAT).contains(it))
                    .context("a later devsgw made it: update this one")?;
                self.started =
                    found.metadata.get("started_ns").and_then(|nanos| nanos.parse().ok());
            }
            Record::Channel(found) => {
                let channel = self.channel(&found.metadata).context("devsgw did not make it")?;
                self.channels.insert(found.id, channel);
            }
            Record::Message { header, data } => {
                let at = Duration::from_nanos(
                    header.log_time.saturating_sub(*self.started.get_or_insert(header.log_time)),
                );
                let channel = self.channels.get(&header.channel_id);
                return Ok(Some(match channel.context("a message has no channel")? {
                    Channel::Port { port, is_input, form } => {
                        let value = form
                            .as_ref()
                            .map_or_else(|| raw_image::read(&data), |form| form.read(&data))
                            .with_context(|| format!("a message of {port} is damaged"))?;
                        Item::Message(Entry { at, port, is_input: *is_input, value })
                    }
                    Channel::Incidents(kind) => {
                        let message =
                            serde_json::from_slice(&data).context("an incident is damaged")?;
                        Item::Incident(at, kind, message)
                    }
                }));
            }
            _ => {}
        }
        Ok(None)
    }
}

/// A recording as it was when it was opened, however it grows meanwhile.
pub struct Snapshot {
    path: PathBuf,
    file: File,
    /// How many bytes no commit will change, and those that followed. A pipe has no such length.
    extent: Option<(u64, Vec<u8>)>,
}

fn unreadable(path: &Path) -> String {
    format!("cannot read the recording {}", path.display())
}

fn extent(mut file: &File) -> io::Result<Option<(u64, Vec<u8>)>> {
    if !file.metadata()?.is_file() {
        return Ok(None);
    }
    let (ending, (looks, pause)) = (provisional_ending(), LOOKS);
    for _ in 0..looks {
        let (settled, mut tail) =
            (file.metadata()?.len().saturating_sub(ending.len() as u64), Vec::new());
        file.seek(SeekFrom::Start(settled))?;
        file.take(ending.len() as u64).read_to_end(&mut tail)?;
        if tail.ends_with(mcap::MAGIC) {
            return Ok(Some((settled, tail)));
        }
        std::thread::sleep(pause);
    }
    Ok(Some((file.metadata()?.len(), Vec::new())))
}

impl Snapshot {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let open = || {
            let file = File::open(path)?;
            io::Result::Ok(Self { path: path.to_owned(), extent: extent(&file)?, file })
        };
        open().with_context(|| unreadable(path))
    }

    /// Calls `each` with every message, in order of time. Of a file that was cut off, with those it has.
    pub fn messages(
        &self,
        mut each: impl FnMut(Entry<'_>) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.read(&mut |item| match item {
            Item::Message(entry) => each(entry),
            Item::Incident(..) => Ok(()),
        })
    }

    /// The same for the incidents, each with its time and its kind.
    pub fn incidents(
        &self,
        mut each: impl FnMut(Duration, &str, IncidentMessage) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.read(&mut |item| match item {
            Item::Message(_) => Ok(()),
            Item::Incident(at, kind, message) => each(at, kind, message),
        })
    }

    fn bytes(&self) -> io::Result<impl Read> {
        let Some((settled, tail)) = &self.extent else {
            return Ok((&self.file).take(u64::MAX).chain(&[][..]));
        };
        (&self.file).rewind()?;
        Ok((&self.file).take(*settled).chain(&tail[..]))
    }

    fn read(&self, each: &mut dyn FnMut(Item<'_>) -> anyhow::Result<()>) -> anyhow::Result<()> {
        let path = &self.path;
        let unreadable = || unreadable(path);
        let mut bytes = self.bytes().with_context(unreadable)?;
        let options = LinearReaderOptions::default()
            .with_record_length_limit(MAX_RECORD)
            .with_validate_chunk_crcs(true);
        let (mut reader, mut decoder) =
            (LinearReader::new_with_options(options), Decoder::default());
        let mut progress =
            Progress { total: self.file.metadata()?.len(), done: 0, shown: Instant::now() };
        while let Some(event) = reader.next_event() {
            match event {
                Ok(LinearReadEvent::ReadRequest(need)) => {
                    let len =
                        bytes.read(reader.insert(need.max(1 << 16))).with_context(unreadable)?;
                    reader.notify_read(len);
                    progress.advance(len, path);
                }
                Ok(LinearReadEvent::Record { opcode, data }) => {
                    let record = mcap::parse_record(opcode, data).with_context(unreadable)?;
                    decoder.item(record).with_context(unreadable)?.map_or(Ok(()), &mut *each)?;
                }
                Err(McapError::UnexpectedEof) if decoder.started.is_some() => {
                    say(format_args!(
                        "warning: {} is cut off; it is read up to there",
                        path.display()
                    ));
                    break;
                }
                Err(error) => return Err(error).with_context(unreadable),
            }
        }
        Ok(())
    }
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
