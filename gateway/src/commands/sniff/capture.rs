//! What arrived, and when.

use std::ops::Range;
use std::time::Duration;

const MAX_BYTES: usize = 1 << 20;
/// The least silence that is taken for a pause between frames.
const PAUSE: Duration = Duration::from_millis(4);

#[derive(Clone, Default)]
pub struct Capture {
    pub bytes: Vec<u8>,
    /// Each datagram, or each read of a stream: the silence before it, and its place in `bytes`.
    pub pieces: Vec<(Duration, Range<usize>)>,
}

impl Capture {
    pub fn add(&mut self, silence: Duration, bytes: &[u8]) {
        self.pieces.push((silence, self.bytes.len()..self.bytes.len() + bytes.len()));
        self.bytes.extend_from_slice(bytes);
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() >= MAX_BYTES
    }

    /// As much of its start as can be tried again and again.
    pub fn head(&self) -> Self {
        let mut head = Self::default();
        for (silence, place) in self.pieces.iter().take(4000).take_while(|it| it.1.start < 1 << 16)
        {
            head.add(*silence, &self.bytes[place.clone()]);
        }
        head
    }

    pub fn datagrams(&self) -> Vec<&[u8]> {
        self.pieces.iter().map(|(_, place)| &self.bytes[place.clone()]).collect()
    }

    /// The usual silence between frames, if there are such.
    pub fn pause(&self) -> Option<Duration> {
        let silences = self.pieces.iter().skip(1).map(|(silence, _)| *silence);
        let mut pauses: Vec<_> = silences.filter(|it| *it >= PAUSE).collect();
        pauses.sort();
        // A slow line also has short silences inside its frames, so this is one of the longer.
        (pauses.len() >= 3).then(|| pauses[pauses.len() * 3 / 4])
    }

    /// A `pause` for a gateway file that ends frames where they ended here.
    pub fn pause_setting(&self) -> Option<(String, String)> {
        let usual = self.pause()?;
        let key = format!("pause: {}ms", (usual / 3).as_millis().clamp(2, 200));
        Some((key, format!("guess: only pauses, of about {usual:.0?}, show where frames start")))
    }

    /// The runs of bytes between pauses.
    pub fn bursts(&self) -> Vec<Range<usize>> {
        let least = self.pause().map_or(PAUSE, |pause| (pause / 3).max(PAUSE));
        let mut bursts: Vec<Range<usize>> = Vec::new();
        for (silence, place) in &self.pieces {
            match bursts.last_mut() {
                Some(last) if *silence < least => last.end = place.end,
                _ => bursts.push(place.clone()),
            }
        }
        bursts
    }
}
