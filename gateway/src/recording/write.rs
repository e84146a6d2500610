//! Writing a recording that is a complete MCAP file at every moment.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, bail};
use devsgw_codecs::Value;
use mcap::records::{MessageHeader, Metadata};
use mcap::write::NoSeek;
use mcap::{WriteOptions, Writer};
use parking_lot::Mutex;

use super::message::Form;
use super::{OutputFile, channel, incidents, raw_image};
use crate::plan::Port;
use crate::router::feed::{Happening, Sample};
use crate::router::{Incident, IncidentKind};

/// More bytes than this are committed unasked, or pictures in virtual time would fill the memory.
const MAX_UNCOMMITTED: usize = 8 << 20;

/// What the MCAP writer has produced and the file does not have yet.
#[derive(Clone, Default)]
struct Pending(Arc<Mutex<Vec<u8>>>);

impl Write for Pending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The shortest legal ending: a Data End record, a Footer that names no summary, and the magic.
pub(super) fn provisional_ending() -> Vec<u8> {
    let record =
        |opcode: u8, len: u64| [&[opcode][..], &len.to_le_bytes(), &vec![0; len as usize]].concat();
    [record(0x0f, 4), record(0x02, 20), mcap::MAGIC.to_vec()].concat()
}

fn format_record(started: Duration) -> Metadata {
    let metadata = BTreeMap::from([
        ("format".into(), channel::FORMAT.to_string()),
        ("started_ns".into(), started.as_nanos().to_string()),
    ]);
    Metadata { name: channel::METADATA.into(), metadata }
}

/// Each commit writes over the ending of the one before, which these cannot do.
#[cfg(unix)]
fn is_pipe(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    path.metadata().is_ok_and(|it| it.file_type().is_fifo() || it.file_type().is_socket())
}

#[cfg(not(unix))]
fn is_pipe(_path: &Path) -> bool {
    false
}

struct Channel {
    id: u16,
    sequence: u32,
}

impl Channel {
    fn next_header(&mut self, date: Duration) -> MessageHeader {
        self.sequence = self.sequence.wrapping_add(1);
        let time = date.as_nanos() as u64;
        MessageHeader {
            channel_id: self.id,
            sequence: self.sequence,
            log_time: time,
            publish_time: time,
        }
    }
}

struct PortChannel {
    /// Keeps the address that the channel is found by from being reused.
    _port: Arc<Port>,
    form: Form,
    channel: Channel,
}

pub struct Recording {
    output: OutputFile,
    /// The length of the file without its ending; 0 while it still has its old content.
    committed: u64,
    has_begun: bool,
    writer: Writer<NoSeek<Pending>>,
    pending: Pending,
    started: Duration,
    /// A port without a type has a channel for each type that its values had.
    channels: HashMap<usize, Vec<PortChannel>>,
    incidents: HashMap<IncidentKind, Channel>,
    pub messages: u64,
}

impl Recording {
    /// Claims the file. Dropped before [`begin`](Self::begin), this leaves all as it was.
    /// `inputs` are the files that the run reads, and `started` is the date of time zero.
    pub fn prepare(
        path: &Path,
        force: bool,
        inputs: &[PathBuf],
        started: SystemTime,
    ) -> anyhow::Result<Self> {
        let shown = path.display();
        if is_pipe(path) {
            bail!(
                "{shown} is a pipe or a socket: record to a file, which can be read while it grows"
            );
        }
        let mut output = OutputFile::claim(path, force, inputs)?;
        if output.is_standard_stream() {
            bail!(
                "{shown} is also this command's standard input, output or error: choose another name"
            );
        }
        output.file.rewind().with_context(|| format!("{shown} is no file to record to"))?;
        let (pending, started) = (
            Pending::default(),
            started.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default(),
        );
        let options = WriteOptions::new()
            .library(concat!("devsgw ", env!("CARGO_PKG_VERSION")))
            .disable_seeking(true);
        let mut writer = options.create(NoSeek::new(pending.clone()))?;
        writer.write_metadata(&format_record(started))?;
        let mut recording = Self {
            output,
            committed: 0,
            has_begun: false,
            writer,
            pending,
            started,
            channels: HashMap::new(),
            incidents: HashMap::new(),
            messages: 0,
        };
        // So a full disk is found before any link opens.
        if !recording.output.has_content() {
            recording.write_out()?;
        }
        Ok(recording)
    }

    /// Takes the place of what the file held.
    pub fn begin(&mut self) -> anyhow::Result<()> {
        if !self.has_begun {
            self.write_out()?;
            self.output.keep();
            self.has_begun = true;
        }
        Ok(())
    }

    pub fn add(&mut self, sample: &Sample) -> anyhow::Result<()> {
        let date = self.started + sample.at;
        match &sample.what {
            Happening::Output(port, value) => self.add_message(date, port, false, value),
            Happening::Input(port, value, _) => self.add_message(date, port, true, value),
            Happening::Incident(incident) => self.add_incident(date, incident),
            _ => Ok(()),
        }?;
        let is_full = self.pending.0.lock().len() > MAX_UNCOMMITTED;
        if is_full { self.commit() } else { Ok(()) }
    }

    fn add_message(
        &mut self,
        date: Duration,
        port: &Arc<Port>,
        is_input: bool,
        value: &Value,
    ) -> anyhow::Result<()> {
        let channels = self.channels.entry(Arc::as_ptr(port).addr()).or_default();
        let found = channels
            .iter()
            .position(|channel| port.ty.is_some() || *channel.form.ty() == port.type_of(value));
        if found.is_none() {
            let form = Form::new(port.type_of(value));
            let (name, schema) = match port.is_picture() {
                true => (raw_image::NAME.to_owned(), raw_image::schema()),
                false => (format!("devsgw.{:#}", form.ty()), form.schema()),
            };
            let schema =
                self.writer.add_schema(&name, "jsonschema", schema.to_string().as_bytes())?;
            let id = self.writer.add_channel(
                schema,
                &channel::topic(port, is_input),
                "json",
                &channel::metadata(port, form.ty(), is_input),
            )?;
            channels.push(PortChannel {
                _port: port.clone(),
                form,
                channel: Channel { id, sequence: 0 },
            });
        }
        let index = found.unwrap_or(channels.len() - 1);
        let PortChannel { form, channel, .. } = &mut channels[index];
        self.messages += 1;
        let message = match port.is_picture() {
            true => raw_image::write(date, &port.component, value)
                .with_context(|| format!("cannot record a value of {port}"))?,
            false => form.write(value, || port.json(value)).into_bytes(),
        };
        Ok(self.writer.write_to_known_channel(&channel.next_header(date), &message)?)
    }

    fn add_incident(&mut self, date: Duration, incident: &Incident) -> anyhow::Result<()> {
        let channel = match self.incidents.entry(incident.kind) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let schema = incidents::schema().to_string();
                let schema = self.writer.add_schema(
                    incidents::SCHEMA_NAME,
                    "jsonschema",
                    schema.as_bytes(),
                )?;
                let metadata =
                    BTreeMap::from([(incidents::KIND.into(), incident.kind.name().into())]);
                let id = self.writer.add_channel(
                    schema,
                    &incidents::topic(incident.kind),
                    "json",
                    &metadata,
                )?;
                new.insert(Channel { id, sequence: 0 })
            }
        };
        let message = incidents::write(incident)?;
        Ok(self.writer.write_to_known_channel(&channel.next_header(date), &message)?)
    }

    /// Once it has begun, puts all messages so far in the file.
    pub fn commit(&mut self) -> anyhow::Result<()> {
        if self.has_begun { self.write_out() } else { Ok(()) }
    }

    /// Writes what is pending, with an ending that the next call writes over.
    fn write_out(&mut self) -> anyhow::Result<()> {
        self.writer.flush()?;
        self.append(&provisional_ending())
    }

    /// Ends the file with its index.
    pub fn finish(mut self) -> anyhow::Result<()> {
        self.begin()?;
        self.writer.finish()?;
        self.append(&[])
    }

    fn append(&mut self, ending: &[u8]) -> anyhow::Result<()> {
        let bytes = std::mem::take(&mut *self.pending.0.lock());
        if bytes.is_empty() {
            return Ok(());
        }
        let with_ending = [&bytes, ending].concat();
        if self.committed == 0 {
            self.output.replace(&with_ending)?;
        } else if let Err(error) = self.write_at_end(&with_ending) {
            // The previous ending had this room, so it fits again on a full disk.
            let _ = self
                .output
                .file
                .set_len(self.committed)
                .and_then(|()| self.write_at_end(&provisional_ending()));
            return Err(error).context(format!("cannot write {}", self.output.path.display()));
        }
        self.committed += bytes.len() as u64;
        Ok(())
    }

    fn write_at_end(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.output.file.seek(SeekFrom::Start(self.committed))?;
        self.output.file.write_all(bytes)
    }
}
