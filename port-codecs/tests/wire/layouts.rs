//! What the tests of layouts share.

use std::sync::Arc;
use std::time::Duration;

use devsgw_codecs::layout::*;

use super::*;

/// Ports from `a:i16 b:f64x2`.
pub fn ports(list: &str) -> Vec<PortFormat> {
    let port =
        |it: &str| it.split_once(':').map(|(name, of)| PortFormat::new(name, ty(of), Codec::Text));
    list.split_whitespace().map(|it| port(it).unwrap()).collect()
}

pub fn word(size: usize) -> Word {
    Word { size, endian: Endian::Little }
}

pub fn checksum(name: &str) -> Field {
    Field::Checksum(Checksum::named(name).unwrap(), Endian::Little, Stretch::default())
}

pub fn port(ports: &[PortFormat], at: usize) -> Field {
    Field::Port(PortField::new(at, ports[at].ty().clone(), RawLayout::default()))
}

/// `before`, then all the ports, then `after`.
pub fn binary(before: &[Field], list: &str, after: &[Field]) -> Arc<Layouts> {
    let ports = ports(list);
    let own: Vec<_> = (0..ports.len()).map(|at| port(&ports, at)).collect();
    let layout = FieldLayout::new([before, &own, after].concat(), RawLayout::default()).unwrap();
    Layouts::new(ports, vec![Layout::Fields(layout)]).into()
}

pub fn texts(list: &str, patterns: &[&str]) -> Arc<Layouts> {
    let ports = ports(list);
    let layouts =
        patterns.iter().map(|it| Layout::Text(TextLayout::new(it, &ports).unwrap())).collect();
    Layouts::new(ports, layouts).into()
}

/// A frame of the first layout.
pub fn write(layouts: &Layouts, values: &[Value], earlier: u64) -> Result<Vec<u8>, String> {
    let mut frame = Vec::new();
    let written =
        layouts.layouts[0].write(&layouts.ports, &|port| values.get(port), earlier, &mut frame);
    written.map(|()| frame).map_err(|error| error.to_string())
}

/// A frame's bag as `a=1 b=2`, or why it has none.
pub fn bag(layouts: &Arc<Layouts>, frame: impl AsRef<[u8]>) -> Result<String, String> {
    let mut reader = LayoutReader::new(layouts.clone());
    let fit = reader.read(frame.as_ref()).map_err(|misfit| misfit.error.to_string())?;
    let shown =
        fit.messages.iter().map(|(port, value)| format!("{}={value}", layouts.ports[*port].name));
    Ok(shown.collect::<Vec<_>>().join(" "))
}

/// A byte stream in virtual time, with a short pause of 20 ms and a long one of 200 ms.
pub struct Stream {
    deframer: Deframer,
    pub frames: Vec<Vec<u8>>,
    pub refusals: Vec<String>,
}

impl Stream {
    pub fn new(framing: Framing) -> Self {
        let [short, long] = [20, 200].map(|millis| Some(Duration::from_millis(millis)));
        let deframer = Deframer::new(framing).with_pauses(Pauses::new(short, long));
        Self { deframer, frames: Vec::new(), refusals: Vec::new() }
    }

    pub fn of(layouts: &Arc<Layouts>) -> Self {
        Self::new(Framing::Layouts(layouts.clone()))
    }

    fn with(
        &mut self,
        act: impl FnOnce(&mut Deframer, &mut dyn FnMut(&[u8], Option<WireError>)),
    ) -> &mut Self {
        act(&mut self.deframer, &mut |bytes, error| match error {
            None => self.frames.push(bytes.to_vec()),
            Some(error) => self.refusals.push(error.to_string()),
        });
        self
    }

    pub fn push(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.with(|deframer, report| assert!(deframer.push(bytes.as_ref(), report)))
    }

    /// So much time passes without a byte.
    pub fn rest(&mut self, millis: u64) -> &mut Self {
        let mut left = Duration::from_millis(millis);
        while let Some(patience) = self.deframer.patience().filter(|it| *it <= left) {
            left -= patience;
            self.with(|deframer, report| deframer.pause(report));
        }
        self
    }

    pub fn texts(&self) -> Vec<String> {
        self.frames.iter().map(|it| String::from_utf8_lossy(it).into_owned()).collect()
    }
}
