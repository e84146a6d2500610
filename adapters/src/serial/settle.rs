//! Waiting for a board that restarts when its port opens, and finding the start of a frame.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use devsgw_codecs::Framing;
use serial2_tokio::SerialPort;
use tokio::io::{AsyncRead, ReadBuf};
use tokio::time::{Instant, timeout};

use super::SerialSettings;

/// A silence that no frame has inside it. A USB adapter may hold bytes back for 16 ms.
const GAP: Duration = Duration::from_millis(20);
/// How much longer a port settles for want of such a silence.
const LONGEST_SEARCH: Duration = Duration::from_secs(1);
/// How much of an unfinished line is kept, to tell text from noise.
const KEPT: usize = 256;

/// Discards what comes while the port settles.
/// If that ends inside a frame, this gives the bytes of which one will end the frame.
pub(super) async fn settle(
    port: &SerialPort,
    settings: &SerialSettings,
    framing: &Framing,
) -> io::Result<Option<Vec<u8>>> {
    if settings.settle.is_zero() {
        return Ok(None);
    }
    let delimiters = framing.delimiters();
    // At a low speed, four characters take longer.
    let gap = GAP.max(Duration::from_secs(48) / settings.baud.max(1));
    let (start, mut unfinished, mut buffer) = (Instant::now(), Vec::new(), [0; 1024]);
    let is_silent = loop {
        let left = settings.settle.saturating_sub(start.elapsed());
        let Ok(read) = timeout(left.max(gap), port.read(&mut buffer)).await else { break true };
        let bytes = &buffer[..read?];
        if bytes.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        unfinished.extend_from_slice(bytes);
        let ended = unfinished.iter().rposition(|byte| delimiters.contains(byte));
        unfinished.drain(..ended.map_or(0, |at| at + 1));
        unfinished.truncate(KEPT);
        let search = if delimiters.is_empty() { LONGEST_SEARCH } else { Duration::ZERO };
        if start.elapsed() >= settings.settle.saturating_add(search) {
            break false;
        }
    };
    if !is_silent && framing.needs_pause() {
        tracing::warn!(
            "{} sends without a pause, so its frames may be cut in the wrong place: \
             give them a start word in `sends`, or use `framing: line` or `cobs`",
            settings.path.display()
        );
    }
    let is_noise = is_silent && *framing != Framing::Cobs && !could_start_line(&unfinished);
    Ok(Some(delimiters).filter(|it| !it.is_empty() && !unfinished.is_empty() && !is_noise))
}

fn could_start_line(bytes: &[u8]) -> bool {
    let is_utf8 = str::from_utf8(bytes).err().is_none_or(|error| error.error_len().is_none());
    is_utf8 && !bytes.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
}

/// Reads from the first whole frame on.
pub(super) struct WholeFrames<R> {
    pub(super) stream: R,
    /// The bytes that end the frame whose start was discarded, until one has come.
    pub(super) skips_to: Option<Vec<u8>>,
}

impl<R: AsyncRead + Unpin> AsyncRead for WholeFrames<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        while self.skips_to.is_some() {
            let mut byte = [0];
            let mut byte = ReadBuf::new(&mut byte);
            ready!(Pin::new(&mut self.stream).poll_read(cx, &mut byte))?;
            if byte
                .filled()
                .first()
                .is_none_or(|byte| self.skips_to.iter().flatten().any(|it| it == byte))
            {
                self.skips_to = None;
            }
        }
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}
