//! Writing a recording that is a complete MCAP file at every moment.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, anyhow};
use devsgw_codecs::{Type, Value};
use mcap::records::{MessageHeader, Metadata};
use mcap::write::NoSeek;
use mcap::{WriteOptions, Writer};
use parking_lot::Mutex;

use super::{channel, raw_image};
use crate::plan::Port;
use crate::router::feed::{Happening, Sample};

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
fn provisional_ending() -> Vec<u8> {
    let record =
        |opcode: u8, len: u64| [&[opcode][..], &len.to_le_bytes(), &vec![0; len as usize]].concat();
    [record(0x0f, 4), record(0x02, 20), mcap::MAGIC.to_vec()].concat()
}

fn format_record(format: &str, started: Duration) -> Metadata {
    let metadata = BTreeMap::from([
        ("format".into(), format.into()),
        ("started_ns".into(), started.as_nanos().to_string()),
    ]);
    Metadata { name: channel::METADATA.into(), metadata }
}

struct Channel {
    /// Keeps the address that the channel is found by from being reused.
    _port: Arc<Port>,
    ty: Type,
    id: u16,
    sequence: u32,
}

pub struct Recording {
    path: PathBuf,
    file: File,
    /// The length of the file without its ending.
    committed: u64,
    writer: Writer<NoSeek<Pending>>,
    pending: Pending,
    started: Duration,
    /// A port without a type has a channel for each type that its values had.
    channels: HashMap<usize, Vec<Channel>>,
    has_pictures: bool,
    pub messages: u64,
}

impl Recording {
    /// `started` is the date of time zero.
    pub fn create(path: &Path, overwrite: bool, started: SystemTime) -> anyhow::Result<Self> {
        let file = if overwrite { File::create(path) } else { File::create_new(path) };
        let file = file.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => {
                anyhow!("{} exists: choose another name, or add --force", path.display())
            }
            _ => anyhow!("cannot create {}: {error}", path.display()),
        })?;
        let (pending, started) = (
            Pending::default(),
            started.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default(),
        );
        let options = WriteOptions::new()
            .library(concat!("devsgw ", env!("CARGO_PKG_VERSION")))
            .disable_seeking(true);
        let mut writer = options.create(NoSeek::new(pending.clone()))?;
        writer.write_metadata(&format_record(channel::FORMAT, started))?;
        let mut recording = Self {
            path: path.to_owned(),
            file,
            committed: 0,
            writer,
            pending,
            started,
            channels: HashMap::new(),
            has_pictures: false,
            messages: 0,
        };
        recording.commit()?;
        Ok(recording)
    }

    pub fn add(&mut self, sample: &Sample) -> anyhow::Result<()> {
        match &sample.what {
            Happening::Output(port, value) => self.add_message(sample.at, port, false, value),
            Happening::Input(port, value, _) => self.add_message(sample.at, port, true, value),
            _ => Ok(()),
        }
    }

    fn add_message(
        &mut self,
        at: Duration,
        port: &Arc<Port>,
        is_input: bool,
        value: &Value,
    ) -> anyhow::Result<()> {
        let channels = self.channels.entry(Arc::as_ptr(port).addr()).or_default();
        let found = channels
            .iter()
            .position(|channel| port.ty.is_some() || channel.ty == port.type_of(value));
        if found.is_none() {
            let ty = port.type_of(value);
            let (name, schema) = match port.is_picture() {
                true => (raw_image::NAME.to_owned(), raw_image::schema()),
                false => (format!("devsgw.{ty:#}"), channel::schema(&ty)),
            };
            if port.is_picture() && !std::mem::replace(&mut self.has_pictures, true) {
                let record = format_record(channel::FORMAT_WITH_PICTURES, self.started);
                self.writer.write_metadata(&record)?;
            }
            let schema =
                self.writer.add_schema(&name, "jsonschema", schema.to_string().as_bytes())?;
            let id = self.writer.add_channel(
                schema,
                &channel::topic(port, is_input),
                "json",
                &channel::metadata(port, &ty, is_input),
            )?;
            channels.push(Channel { _port: port.clone(), ty, id, sequence: 0 });
        }
        let index = found.unwrap_or(channels.len() - 1);
        let (channel, time) = (&mut channels[index], (self.started + at).as_nanos() as u64);
        channel.sequence = channel.sequence.wrapping_add(1);
        let header = MessageHeader {
            channel_id: channel.id,
            sequence: channel.sequence,
            log_time: time,
            publish_time: time,
        };
        self.messages += 1;
        let message = match port.is_picture() {
            true => raw_image::write(self.started + at, &port.component, value)
                .with_context(|| format!("cannot record a value of {port}"))?,
            false => format!(r#"{{"value":{}}}"#, port.json(value)).into_bytes(),
        };
        self.writer.write_to_known_channel(&header, &message)?;
        let is_full = self.pending.0.lock().len() > MAX_UNCOMMITTED;
        if is_full { self.commit() } else { Ok(()) }
    }

    /// Puts all messages so far in the file, with an ending that the next commit writes over.
    pub fn commit(&mut self) -> anyhow::Result<()> {
        self.writer.flush()?;
        self.append(&provisional_ending())
    }

    /// Ends the file with its index.
    pub fn finish(mut self) -> anyhow::Result<()> {
        self.writer.finish()?;
        self.append(&[])
    }

    fn append(&mut self, ending: &[u8]) -> anyhow::Result<()> {
        let bytes = std::mem::take(&mut *self.pending.0.lock());
        if bytes.is_empty() {
            return Ok(());
        }
        let written = self.write_at_end(&[&bytes, ending].concat());
        if written.is_err() {
            // The previous ending had this room, so it fits again on a full disk.
            let _ = self
                .file
                .set_len(self.committed)
                .and_then(|()| self.write_at_end(&provisional_ending()));
        }
        self.committed += bytes.len() as u64;
        written.with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn write_at_end(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.committed))?;
        self.file.write_all(bytes)
    }
}
